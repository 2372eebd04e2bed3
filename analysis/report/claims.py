"""Check the paper's claims against the data, each by a stated criterion.

A claim is checked in the paper's scenario only, and there separately for every value of the axes
that it does not speak of. It holds if it passes wherever the sweep can decide it. `_CLAIMS`, at the
end, gives each claim's criterion and the function that yields its findings.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Any

import polars as pl

from analysis.figures.grid import SMALL_LOSS
from analysis.statistics import PAPER_GRIDS, Pair, Summary, finest, in_scenario, paper_schemes
from analysis.words import Labeller, rounded
from pipeline.store import CAPACITY, EFFICIENCY
from pipeline.wording import counted

UNCOVERED = "not covered by this sweep"
Row = dict[str, Any]

_POWER, _INR = "p_max_dbm", "inr_db"
_HARVEST, _CHANGE = "harvested_w", "efficiency_change"

# The numbers that the paper states.
_ROUNDS = 5
_FEASIBLE_FROM_DBM = 10
_SATURATED_FROM_DBM = 24
_WEAK_INR_DB = 10

# The thresholds that we chose where the paper gives only words.
_CONVERGED = 1e-4
_SIMILAR_ROUNDS = 3
_SAME = 0.005
_FAR_BEHIND = 0.05
_HIGH_POWER_DBM = 30
_RISING_BELOW_DBM = 20
_INR_STEP_DB = 10
_DOMINANT_INR_DB = 40
_LITTLE_RHO = 0.2
_GROWTH = 2


@dataclass(frozen=True)
class Finding:
    """The result of checking a claim on one part of the sweep."""

    where: str
    """The values of the axes that the claim does not speak of."""
    numbers: str
    """The measured numbers that the result rests on, as text for the report."""
    passed: bool | None
    """None if the finding is only context, or too uncertain to decide."""


@dataclass(frozen=True)
class Claim:
    """A statement of the paper, our criterion for it, and what the data show."""

    statement: str
    criterion: str
    findings: Sequence[Finding]

    @property
    def verdict(self) -> str:
        """Whether the claim holds, in words."""
        decided = [finding.passed for finding in self.findings if finding.passed is not None]
        if not decided:
            return UNCOVERED
        return "holds" if all(decided) else "does not hold"


def check_claims(summary: Summary) -> list[Claim]:
    """Return each of the paper's claims with its findings in a dataset.

    The list is empty if no row lies in the paper's scenario.
    """
    summary = _in_paper_scenario(summary)
    if summary.curves.is_empty():
        return []
    return [Claim(text, criterion, list(check(summary))) for text, criterion, check in _CLAIMS]


def _in_paper_scenario(summary: Summary) -> Summary:
    """Return the summary, reduced to the points that lie in the paper's scenario.

    The pairs that compare such a point with a receiver without a harvester are kept too. An entry
    is renamed to its type, "efficiency" or "capacity", so that the checks can find it.
    """
    design, types = summary.design, paper_schemes(summary.design)
    points = {
        point
        for point in design.points
        if point["scheme"] in types and in_scenario(design.settings(point))
    }
    by_type = pl.col("scheme").replace(types)

    def rows_of(table: pl.DataFrame) -> pl.DataFrame:
        keep = [design.points[number] in points for number in design.numbers(table)]
        return table.filter(pl.Series(keep, dtype=pl.Boolean)).with_columns(by_type)

    def renamed(pair: Pair) -> Pair:
        sides = (
            point.with_values({"scheme": types[point["scheme"]]})
            for point in (pair.point, pair.reference)
        )
        return Pair(pair.comparison, *sides)

    paired = [
        number
        for number, pair in enumerate(summary.pairs)
        if pair.reference in points and (pair.point in points or pair.comparison == "no_harvester")
    ]
    return replace(
        summary,
        curves=rows_of(summary.curves),
        convergence=rows_of(summary.convergence),
        pairs=[renamed(summary.pairs[number]) for number in paired],
        differences=summary.differences[paired].with_columns(by_type),
    )


def _converges(summary: Summary) -> Iterator[Finding]:
    """Check that the efficiency is close to the optimum after the paper's number of rounds."""
    for where, rows in _row_groups(summary, summary.convergence, _INR, _POWER):
        if gaps := [row["gap"] for row in rows if row["round"] == _ROUNDS]:
            numbers = f"largest relative gap {max(gaps):.2g} over {counted(len(gaps), 'point')}"
            yield Finding(where, numbers, max(gaps) <= _CONVERGED)


def _converges_alike(summary: Summary) -> Iterator[Finding]:
    """Check that the number of rounds to converge varies little with INR and P_max."""
    for where, rows in _row_groups(summary, summary.convergence, _INR, _POWER):
        needed: dict[tuple[float, float], int] = {}
        for row in rows:
            point, is_unconverged = (row[_INR], row[_POWER]), row["gap"] > _CONVERGED
            needed[point] = max(needed.get(point, 1), row["round"] + 1 if is_unconverged else 1)
        if all(len(set(values)) > 1 for values in zip(*needed, strict=True)):
            fewest, most = min(needed.values()), max(needed.values())
            last = max(row["round"] for row in rows)
            numbers = f"{fewest} to {most if most <= last else f'over {last}'} rounds"
            yield Finding(where, numbers, most - fewest <= _SIMILAR_ROUNDS)


def _coarse_grid_suffices(summary: Summary) -> Iterator[Finding]:
    """Check that the paper's coarse grid of ρ loses little efficiency against its fine one."""
    coarse, fine = PAPER_GRIDS
    pairs = summary.compared("m", m=fine).filter(pl.col("m") == coarse)
    for where, rows in _row_groups(summary, pairs.drop_nulls(_CHANGE), _POWER):
        for row in rows:
            if row[_POWER] < _FEASIBLE_FROM_DBM:
                numbers = (
                    f"{_change_text(row)}, feasible share {_signed_text(row, 'feasible', 100)}%"
                )
                yield Finding(where, f"below the claim's range, {numbers}", None)
        if claimed := [row for row in rows if row[_POWER] >= _FEASIBLE_FROM_DBM]:
            worst = min(claimed, key=lambda row: row[_CHANGE])
            passed = -worst[_CHANGE] <= SMALL_LOSS
            yield Finding(where, f"worst {_change_text(worst)}", passed)


def _infeasible_at_low_power(summary: Summary) -> Iterator[Finding]:
    """Check that no realization is feasible below the paper's lowest P_max."""
    low = summary.curves.filter(pl.col(_POWER) < _FEASIBLE_FROM_DBM).drop_nulls("feasible")
    for where, rows in _row_groups(summary, low, _POWER):
        shares = (
            f"{_mean_text(row, 'feasible', 100)}% at {row[_POWER]:g} dBm" for row in rows[-4:]
        )
        yield Finding(
            where, f"feasible: {', '.join(shares)}", not any(row["feasible"] for row in rows)
        )


def _saturates(summary: Summary) -> Iterator[Finding]:
    """Check that efficiency and capacity rise with P_max, and then stay level."""
    for where, rows in _row_groups(summary, summary.curves.drop_nulls(EFFICIENCY), _POWER):
        if len(rows) < 3 or rows[0][_POWER] >= _RISING_BELOW_DBM or not rows[-1][EFFICIENCY]:
            continue
        if rows[-2][_POWER] < _SATURATED_FROM_DBM:
            continue
        for column, unit in (EFFICIENCY, "Mbit/J"), (CAPACITY, "Mbit/s"):
            first, last = rows[0][column], rows[-1][column]
            falls = any(_exceeds(a, b, column) for a, b in itertools.pairwise(rows))
            flat = not _exceeds(rows[-1], rows[-2], column)
            start = next(row[_POWER] for row in rows if row[column] >= (1 - _SAME) * last)
            shape = "falls on the way" if falls else f"level from {start:g} dBm"
            ends = " to ".join(_mean_text(row, column, 1e-6) for row in (rows[0], rows[-1]))
            numbers = f"{ends} {unit}, {shape if flat else 'still rising'}"
            rises = last > (1 + _SAME) * first
            yield Finding(where, numbers, rises and flat and not falls)


def _interference_hurts(summary: Summary) -> Iterator[Finding]:
    """Check that efficiency falls as the INR rises."""
    for where, rows in _row_groups(summary, _at_top_power(summary.curves), _INR):
        if rows[-1][_INR] - rows[0][_INR] < _INR_STEP_DB or not any(
            row[EFFICIENCY] for row in rows
        ):
            continue
        rises = any(_exceeds(b, a, EFFICIENCY) for a, b in itertools.pairwise(rows))
        falls = _exceeds(rows[0], rows[-1], EFFICIENCY)
        is_uncertain = (
            _chance_difference(rows[0], rows[-1], EFFICIENCY) > _SAME * rows[0][EFFICIENCY]
        )
        numbers = "; ".join(
            f"{_mean_text(row, EFFICIENCY, 1e-6)} Mbit/J at {_inr_text(row)}" for row in rows[:8]
        )
        yield Finding(
            where, numbers, None if is_uncertain and not (rises or falls) else falls and not rises
        )


def _baseline_falls_behind(summary: Summary) -> Iterator[Finding]:
    """Check that maximising capacity costs efficiency only at a high P_max."""
    for where, rows in _row_groups(summary, _baseline_differences(summary), _POWER):
        low = [row for row in rows if row[_POWER] < _SATURATED_FROM_DBM]
        if low and rows[-1][_POWER] >= _HIGH_POWER_DBM:
            worst = max(low, key=lambda row: abs(row[_CHANGE]))
            matches = abs(worst[_CHANGE]) <= _SAME
            behind = rows[-1][_CHANGE] <= -_FAR_BEHIND
            numbers = f"at worst {_change_text(worst)}, then {_change_text(rows[-1])}"
            yield Finding(where, numbers, matches and behind)


def _baseline_has_more_capacity(summary: Summary) -> Iterator[Finding]:
    """Check that the scheme `capacity` has more capacity than the optimum at a high P_max."""
    for where, rows in _row_groups(summary, _baseline_differences(summary), _POWER):
        if (top := rows[-1])[_POWER] >= _HIGH_POWER_DBM:
            numbers = f"{_signed_text(top, CAPACITY, 1e-6)} Mbit/s at {top[_POWER]:g} dBm"
            yield Finding(
                where, numbers, _is_above_zero(top[f"{CAPACITY}_lo"], top[f"{CAPACITY}_hi"])
            )


def _interference_is_harvested(summary: Summary) -> Iterator[Finding]:
    """Check that ρ and the harvest are small under weak interference, and grow under strong."""
    for where, rows in _row_groups(summary, _at_top_power(summary.curves), _INR):
        rows = [row for row in rows if row["rho"] is not None]
        weak = [row for row in rows if row[_INR] <= _WEAK_INR_DB]
        if not weak or not _interference_dominates(strong := rows[-1]):
            continue
        rho, harvest = (max(weak, key=itemgetter(key)) for key in ("rho", _HARVEST))
        grows = all(
            strong[key] > _GROWTH * row[key] for key, row in (("rho", rho), (_HARVEST, harvest))
        )
        numbers = (
            f"ρ ≤ {_mean_text(rho, 'rho')} and at most {_mean_text(harvest, _HARVEST, 1e3)} mW "
            f"up to {_inr_text(weak[-1])}; ρ = {_mean_text(strong, 'rho')} and "
            f"{_mean_text(strong, _HARVEST, 1e3)} mW at {_inr_text(strong)}"
        )
        yield Finding(where, numbers, rho["rho"] <= _LITTLE_RHO and grows)


def _harvesting_pays(summary: Summary) -> Iterator[Finding]:
    """Check that the optimum beats a receiver without a harvester under strong interference."""
    design = summary.design
    optima = [pair.reference for pair in summary.pairs if pair.comparison == "no_harvester"]
    pairs = summary.compared("no_harvester").with_columns(design.frame(optima))
    pairs = _at_top_power(pairs).drop_nulls(_CHANGE)
    for where, rows in _row_groups(summary, pairs, _INR):
        for row in rows:
            # The stored change is the other way round: no harvester, as a share of the optimum.
            gain, lo, hi = _scaled_estimate(row, _CHANGE, -100)
            numbers = f"{_signed_text(row, _CHANGE, -100)}% at {_inr_text(row)}"
            if lo is not None and hi is not None:
                numbers += " (95% interval {1}% to {2}%)".format(*rounded(gain, lo, hi))
            yield Finding(
                where, numbers, _is_above_zero(lo, hi) if _interference_dominates(row) else None
            )


def _row_groups(
    summary: Summary, table: pl.DataFrame, *along: str
) -> Iterator[tuple[str, list[Row]]]:
    """Yield a table's rows on the finest grid of ρ, grouped by all axes but those in `along`.

    Each group is a description of its values, and its rows sorted by `along`. Only the rows of the
    scheme `efficiency` are used, unless the table holds differences between schemes.
    """
    axes = summary.design.axes
    if "comparison" not in table.columns or (table["comparison"] != "scheme").any():
        table = table.filter(pl.col("scheme") == "efficiency")
    if table.is_empty():
        return
    table = table.filter(pl.col("m") == finest(table["m"]))
    others = [axis for axis in axes if axis not in along]
    named = [axis for axis in others if axis in (_INR, _POWER) or table[axis].n_unique() > 1]
    for part in table.sort(along, maintain_order=True).partition_by(others):
        rows = part.to_dicts()
        yield Labeller(summary.labels).describe({axis: rows[0][axis] for axis in named}), rows


def _baseline_differences(summary: Summary) -> pl.DataFrame:
    """Return the paired differences of the scheme `capacity` from the scheme `efficiency`."""
    pairs = summary.compared("scheme", scheme="efficiency")
    return pairs.filter(pl.col("scheme") == "capacity").drop_nulls(_CHANGE)


def _at_top_power(table: pl.DataFrame) -> pl.DataFrame:
    """Return the rows at the highest P_max among those that were run with the most INRs.

    A dataset that was extended may have a higher P_max with only some of the INRs.
    """
    table = table.drop_nulls(EFFICIENCY)
    inrs = pl.col(_INR).n_unique().over(_POWER)
    return table.filter(inrs == inrs.max()).filter(pl.col(_POWER) == pl.col(_POWER).max())


def _chance_difference(a: Row, b: Row, column: str) -> float:
    """Return how far apart two means could be by chance, if their draws were independent."""
    if any(row[f"{column}_se"] is None for row in (a, b)):
        return math.inf
    return 2 * math.hypot(a[f"{column}_se"], b[f"{column}_se"])


def _exceeds(a: Row, b: Row, column: str) -> bool:
    """Return whether a's mean is above b's by more than the tolerance and more than chance."""
    return bool(a[column] - b[column] > max(_SAME * a[column], _chance_difference(a, b, column)))


def _is_above_zero(lo: float | None, hi: float | None) -> bool | None:
    """Return whether an interval lies above zero, or None if it holds zero or is unknown."""
    return None if lo is None or hi is None or lo <= 0 < hi else lo > 0


def _interference_dominates(row: Row) -> bool:
    """Return whether a row's INR and P_max are both high enough for the claims on harvesting."""
    return bool(row[_INR] >= _DOMINANT_INR_DB and row[_POWER] >= _SATURATED_FROM_DBM)


def _inr_text(row: Row) -> str:
    """Return a row's INR as text, such as "INR 10 dB"."""
    return Labeller({_INR: "INR"}).describe({_INR: row[_INR]})


def _change_text(row: Row) -> str:
    """Return a row's change in efficiency as text, such as "−3% efficiency at 30 dBm"."""
    return f"{_signed_text(row, _CHANGE, 100)}% efficiency at {row[_POWER]:g} dBm"


def _scaled_estimate(
    row: Row, column: str, scale: float
) -> tuple[float, float | None, float | None]:
    """Return a mean and the lower and upper ends of its interval, all multiplied by `scale`."""
    ends = ("_lo", "_hi") if scale > 0 else ("_hi", "_lo")
    lo, hi = (None if row[column + end] is None else scale * row[column + end] for end in ends)
    return scale * row[column], lo, hi


def _mean_text(row: Row, column: str, scale: float = 1) -> str:
    """Return a scaled mean as text, to the digits that its interval supports."""
    return rounded(*_scaled_estimate(row, column, scale))[0]


def _signed_text(row: Row, column: str, scale: float) -> str:
    """Return a scaled mean as text, with a plus sign if it is positive."""
    return ("+" if scale * row[column] > 0 else "") + _mean_text(row, column, scale)


_CLAIMS: Sequence[tuple[str, str, Callable[[Summary], Iterator[Finding]]]] = (
    (
        f"Dinkelbach's method converges within {_ROUNDS} rounds",
        f"After round {_ROUNDS} the mean efficiency is within {_CONVERGED:.2%} of the optimum at "
        "every point. The rounds are traced with ρ at its optimum and an exact inner solve, "
        "whatever the sweep's method.",
        _converges,
    ),
    (
        "INR and P_max hardly change that speed",
        f"The rounds needed to come that close differ by at most {_SIMILAR_ROUNDS}. Needs two "
        "values of each.",
        _converges_alike,
    ),
    (
        "M = {} loses little against M = {}".format(*PAPER_GRIDS),
        f"The paired loss in efficiency is at most {SMALL_LOSS:.0%} at every P_max from "
        f"{_FEASIBLE_FROM_DBM} dBm, the range that the paper calls feasible. Needs both grids.",
        _coarse_grid_suffices,
    ),
    (
        f"Nothing is feasible below P_max = {_FEASIBLE_FROM_DBM} dBm",
        "No realization is feasible at any such point.",
        _infeasible_at_low_power,
    ),
    (
        "Efficiency rises with P_max, then saturates; so does capacity",
        f"Both end more than {_SAME:.1%} higher than they start, never fall, and are level over "
        f"the last step; a step within {_SAME:.1%} or two standard errors is level. Needs a P_max "
        f"below {_RISING_BELOW_DBM} dBm and two from {_SATURATED_FROM_DBM} dBm.",
        _saturates,
    ),
    (
        "Interference lowers efficiency",
        f"At the highest P_max, efficiency falls from the lowest INR to the highest by more than "
        f"{_SAME:.1%} and two standard errors, and no step rises by as much. Needs two INRs "
        f"{_INR_STEP_DB} dB or more apart.",
        _interference_hurts,
    ),
    (
        f"The capacity baseline matches below {_SATURATED_FROM_DBM} dBm, then falls far behind",
        f"Its paired efficiency is within {_SAME:.1%} at every lower P_max, and at least "
        f"{_FAR_BEHIND:.0%} behind at the highest. Needs both schemes, up to {_HIGH_POWER_DBM} dBm "
        "or more.",
        _baseline_falls_behind,
    ),
    (
        "The baseline has more capacity at high P_max",
        "At the highest P_max the interval of the paired difference lies above zero. Needs both "
        f"schemes at {_HIGH_POWER_DBM} dBm or more.",
        _baseline_has_more_capacity,
    ),
    (
        f"Little is harvested at INR ≤ {_WEAK_INR_DB} dB; ρ and harvest grow when interference "
        "dominates",
        f"At the highest P_max, mean ρ is at most {_LITTLE_RHO} at those INRs, and both ρ and "
        f"harvest are over {_GROWTH} times as large at the highest INR. Needs an INR of "
        f"{_DOMINANT_INR_DB} dB or more, and a P_max of {_SATURATED_FROM_DBM} dBm or more.",
        _interference_is_harvested,
    ),
    (
        "Harvesting raises efficiency when interference dominates",
        "The interval of the optimum's paired gain over a receiver without a harvester (ρ = 0, no "
        f"required harvest) lies above zero, at the highest P_max and every INR from "
        f"{_DOMINANT_INR_DB} dB. Needs that receiver, as in study=baselines, and a P_max of "
        f"{_SATURATED_FROM_DBM} dBm or more.",
        _harvesting_pays,
    ),
)
