"""The columns that figures show, each with its label and unit."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from analysis.figures.plotting.chart import Scale
from analysis.statistics.moments import Floats
from pipeline.store.columns import CAPACITY, EFFICIENCY


def times(factor: float) -> Callable[[Floats], Floats]:
    return lambda values: values * factor


def dbm(watts: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10(watts) + 30)


@dataclass(frozen=True)
class Measure:
    column: str
    scale: Scale
    convert: Callable[[Floats], Floats] = np.asarray

    def values(self, rows: pl.DataFrame) -> Floats:
        values = self._converted(rows[self.column])
        return np.where(np.isfinite(values), values, np.nan)

    def band(self, rows: pl.DataFrame) -> tuple[Floats, Floats] | None:
        if f"{self.column}_lo" not in rows.columns:
            return None
        lo, hi = (self._converted(rows[self.column + end]) for end in ("_lo", "_hi"))
        return np.minimum(lo, hi), np.maximum(lo, hi)

    def _converted(self, column: pl.Series) -> Floats:
        return self.convert(column.cast(pl.Float64).to_numpy())


def amount(label: str) -> Scale:
    return Scale(label=label, non_negative=True)


MEASURES: Mapping[str, Measure] = {
    "efficiency": Measure(EFFICIENCY, amount("Energy efficiency (Mbit/J)"), times(1e-6)),
    "capacity": Measure(CAPACITY, amount("Capacity (Mbit/s)"), times(1e-6)),
    "harvested": Measure("harvested_w", Scale(label="Harvested power (dBm)"), dbm),
    "splitting": Measure("rho", amount("Splitting ratio ρ")),
    "transmit": Measure("transmit_w", Scale(label="Transmit power (dBm)"), dbm),
    "feasible": Measure("feasible", amount("Feasible realizations (%)"), times(100)),
}
