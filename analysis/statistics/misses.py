"""How often an allocation designed for the linear harvester misses H_min on a real curve."""

from collections import defaultdict

import numpy as np
import polars as pl

from analysis.dataset import Values
from analysis.statistics.design import Design
from analysis.statistics.intervals import wilson
from analysis.statistics.matrices import Matrices
from analysis.statistics.pairs import HARVEST_MIN, linear_harvester
from pipeline.store.points import Point

_TOLERANCE = 1e-9  # relative, as for every constraint


class Misses:
    """For each point with a real curve, counts the misses in its linear counterpart's rows."""

    def __init__(self, design: Design) -> None:
        self._design = design
        self._real: dict[Values, list[Point]] = defaultdict(list)
        self._missed, self._designed = np.zeros((2, len(design.points), 1))
        linear = linear_harvester(design)
        for point in design.points if "harvester" in design.axes else ():
            if design.sweeps.get(point, {}).get("harvester_curve"):
                self._real[point.moved(linear)].append(point)

    def add(self, matrices: Matrices) -> None:
        design = self._design
        for row, linear in enumerate(matrices.part.points):
            for real in self._real.get(linear, ()):
                need_dbm = design.setting(real, HARVEST_MIN)
                slope = design.setting(real, "link.harvest_efficiency")
                if need_dbm is None or not slope:
                    continue
                radio_w = matrices.values["harvested_w"][row, matrices.feasible[row]] / slope
                curve = design.sweeps[real]["harvester_curve"]
                output_w = np.interp(radio_w, curve["input_w"], curve["output_w"])
                need_w = 10 ** (need_dbm / 10 - 3) * (1 - _TOLERANCE)
                self._missed[design.number[real]] += np.count_nonzero(output_w < need_w)
                self._designed[design.number[real]] += len(radio_w)

    def table(self) -> pl.DataFrame:
        """`missed` is a share of the allocations that the linear model calls feasible."""
        columns = wilson(self._missed, self._designed).columns(["missed"], 0, 1)
        return self._design.frame(self._design.points).with_columns(columns).drop_nulls("missed")
