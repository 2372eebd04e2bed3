"""The columns that figures show, each with its label and unit."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from analysis.figures.plotting.chart import Numbers, Scale
from analysis.figures.plotting.selection import Selection
from analysis.statistics.design import IDEAL, SPLITTING, SWITCHING
from analysis.words import prefix
from pipeline.store.columns import CAPACITY, EFFICIENCY

AS_ZERO = "An infeasible realization counts as zero."
_GAP = (
    "How far each own scheme stays below the proven bound on its objective: 1 − mean objective / "
    "mean bound. A broken constraint or a missing answer counts as zero, and so widens the gap."
)
_RATIO = {
    SPLITTING: "ρ is the share of the received power that goes to the harvester.",
    SWITCHING: "τ is the share of the time that goes to the harvester.",
    IDEAL: "The ideal receiver has no such ratio.",
}
_WIDE_GAPS = 100  # gaps that span this factor get a logarithmic scale


def times(factor: float) -> Callable[[Numbers], Numbers]:
    return lambda values: values * factor


def dbm(watts: Numbers) -> Numbers:
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10(watts) + 30)


@dataclass(frozen=True)
class Measure:
    column: str
    scale: Scale
    convert: Callable[[Numbers], Numbers] = np.asarray
    caption: str = ""
    among: pl.Expr | None = None
    """The rows for which it has a meaning."""

    def rows(self, table: pl.DataFrame) -> pl.DataFrame:
        return table if self.among is None else table.filter(self.among)

    def values(self, rows: pl.DataFrame) -> Numbers:
        values = self._converted(rows[self.column])
        return np.where(np.isfinite(values), values, np.nan)

    def band(self, rows: pl.DataFrame) -> tuple[Numbers, Numbers] | None:
        if f"{self.column}_lo" not in rows.columns:
            return None
        lo, hi = (self._converted(rows[self.column + end]) for end in ("_lo", "_hi"))
        falling = hi < lo
        return np.where(falling, hi, lo), np.where(falling, lo, hi)

    def _converted(self, column: pl.Series) -> Numbers:
        return self.convert(column.cast(pl.Float64).to_numpy())


def amount(label: str) -> Scale:
    return Scale(label=label, non_negative=True)


def measures(selection: Selection, *, decibels: bool = True) -> dict[str, Measure]:
    """By the names that `y=` takes. Without `decibels`, powers are on a scale that has a zero."""
    curves, words = selection.all_curves, selection.words

    def mean(column: str, title: str, unit: str, usual: float) -> Measure:
        caption = f"Mean {title.lower()}{', averaged in watts' * (unit == 'W')}. {AS_ZERO}"
        if unit == "W" and decibels and selection.decibels:
            return Measure(column, Scale(label=f"{title} (dBm)"), dbm, caption)
        top = curves[column].fill_null(0).to_numpy().max()
        letter, size = prefix(top if top and not 0.01 <= top / usual < 1e4 else usual)
        return Measure(column, amount(f"{title} ({letter}{unit})"), times(1 / size), caption)

    def share(column: str, title: str, caption: str) -> Measure:
        return Measure(column, amount(f"{title} (%)"), times(100), caption)

    ratio = " ".join(text for receiver, text in _RATIO.items() if receiver in words.receivers)
    found = {
        "efficiency": mean(EFFICIENCY, "Energy efficiency", "bit/J", 1e6),
        "capacity": mean(CAPACITY, "Capacity", "bit/s", 1e6),
        "harvested": mean("harvested_w", "Harvested power", "W", 1e-3),
        "transmit": mean("transmit_w", "Transmit power", "W", 1e-3),
        "splitting": Measure(
            "rho",
            amount(words.ratio_title),
            caption=f"Mean {words.ratio} over the feasible realizations. {ratio}",
            among=selection.receiver != IDEAL,
        ),
        "feasible": share(
            "feasible", "Feasible realizations", "The share that meets every constraint."
        ),
        "outage": Measure(
            "outage",
            amount("Outage probability"),
            caption="The share of realizations that are not feasible.",
        ),
    }
    if "gap" in curves:
        gap = share("gap", "Gap to the proven bound", _GAP)
        gaps = selection.curves["gap"].drop_nulls().to_numpy()
        if len(gaps) and gaps.max() > max(_WIDE_GAPS * gaps.min(), 1e-3):
            gap = replace(gap, scale=replace(gap.scale, kind="symlog"))
        found["gap"] = replace(gap, among=pl.col("scheme").is_in(selection.own_schemes))
    return found
