"""`swipt explain`: draw one stored realization again, solve it, and show it in full."""

import math
import re
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

import analysis
from pipeline.errors import InputError, RunError
from pipeline.running import replay
from pipeline.store.points import show
from solver import Result, solve
from solver.sweeps import CONSTRAINTS, MULTIPLIERS
from swipt.cli._terminal import opened, pairs, print_table, warn

_COMPARED = ("rho", "transmit_w", "capacity_bps", "harvested_w", "energy_efficiency_bpj")
_TOLERANCE = 1e-9
_PLOTTED_SPLITS = 1000
_NAMES = ("C1", "C2", "C4", "C3", "C1")  # in the order of CONSTRAINTS


def explain(out: str, settings: Sequence[str]) -> None:
    dataset = opened(out)
    stored = dataset.stored
    given = pairs(settings, ("realization", *replay.keys(stored.manifest)))
    if not given.get("realization", "").isdecimal():
        raise InputError("Say which row to explain with realization=N, a whole number from 0.")
    realization = int(given["realization"])
    case = replay.find(stored, given)
    point, scenario, search, link = case.point, case.scenario, case.scenario.search, case.link
    title = f"realization={realization} {point}"
    rows = dataset.without_damage(lambda: stored.rows_at(point, realization, realization + 1))
    if not rows:
        raise InputError(f"{stored.out} has no row {title}. `swipt status` shows what it holds.")
    row = rows[realization]

    draw = scenario.source.draw(realization, realization + 1)
    gain, interference = draw.gain[0], draw.interference[0] * scenario.interference_scale
    solve_it = partial(solve, gain, interference, link, case.scheme, harvester=search.harvester)
    result = solve_it(m=search.m, rho=search.rho, method=search.method)

    print(title, end="\n\n")
    differing = _print_comparison(row, result, case.scheme)
    if not math.isnan(result.rho):
        _print_constraints(result)

    best = float(result.rho)
    splits = np.asarray(search.rho) if search.rho is not None else _grid(search.m, best)
    curve = [solve_it(rho=rho) for rho in splits]
    efficiency = [float(r.energy_efficiency_bpj) / 1e6 if r.feasible else math.nan for r in curve]
    figure = analysis.replay_figure(
        title, gain, result.power_w, splits, efficiency, best, "Efficiency (Mbit/J)"
    )
    values = "_".join([str(realization), *map(show, point)])
    name = "figures/explain_" + re.sub(r"[^\w.+-]+", "-", values)[:150]
    try:
        for kind, content in figure.items():
            stored.out.replace(f"{name}.{kind}", content)
        print(f"\nFigure: {stored.out}/{name}.png")
    except OSError as error:
        warn(f"The figure could not be written to {stored.out}: {error.strerror or error}.")
    if differing:
        raise RunError(
            f"The replay does not match the stored row in {', '.join(differing)}. The file or the "
            "manifest was changed, or another version of swipt gave a wrong result."
        )
    print(f"The replay matches the stored row to {_TOLERANCE:.0e}.")


def _grid(m: int, best: float) -> Any:
    steps = m if 0 < m < _PLOTTED_SPLITS else _PLOTTED_SPLITS
    splits = np.arange(steps) / steps
    return splits if math.isnan(best) else np.union1d(splits, [best])


def _print_comparison(row: dict[str, Any], result: Result, scheme: str) -> list[str]:
    """Print the stored row beside the new result, and return the fields that differ."""
    lines = [("status", row["status"], str(result.status))]
    differing = [] if row["status"] == result.status else ["status"]
    for field in _COMPARED:
        old, new = math.nan if row[field] is None else row[field], getattr(result, field)
        lines.append((field, f"{old:.12g}", f"{new:.12g}"))
        is_promised = field == ("capacity_bps" if scheme == "capacity" else "energy_efficiency_bpj")
        if is_promised and not np.isclose(old, new, rtol=_TOLERANCE, atol=0, equal_nan=True):
            differing.append(field)
    lines += [(f, "", f"{getattr(result, f):.12g}") for f in ("consumed_w", "upper_bound")]
    lines.append(("idle subcarriers", "", str(np.count_nonzero(result.power_w == 0))))
    print_table(["", "stored", "solved again"], lines)
    return differing


def _print_constraints(result: Result) -> None:
    print()
    print_table(
        ["constraint", "binding", "multiplier", "value"],
        (
            [
                f"{name} {limit}",
                "yes" if result.binding[limit] else "no",
                multiplier,
                f"{result.multipliers[multiplier]:.6g}",
            ]
            for name, limit, multiplier in zip(_NAMES, CONSTRAINTS, MULTIPLIERS, strict=True)
        ),
    )
