"""How often an allocation designed for the linear harvester misses H_min on a real curve."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from analysis.statistics.design import IDEAL, SPLITTING, SWITCHING, Design
from analysis.statistics.intervals import wilson
from analysis.statistics.matrices import Matrices
from analysis.statistics.moments import Floats
from analysis.statistics.pairs import HARVEST_MIN, linear_harvester
from analysis.statistics.tally import Tally

_TOLERANCE = 1e-9  # relative, as for every constraint


@dataclass(frozen=True, kw_only=True)
class Swap:
    """The real curve of `point`, put behind the allocations of its `linear` counterpart."""

    point: int
    linear: int
    receiver: str
    slope: float
    need_w: float
    most_w: float
    curve_w: Floats
    """A row of inputs and a row of outputs."""

    def __bytes__(self) -> bytes:
        link = self.linear, self.receiver, self.slope, self.need_w, self.most_w
        return repr(link).encode() + self.curve_w.tobytes()

    def tried(self, linear_w: Floats, rho: Floats) -> list[int]:
        """How many of these allocations miss, and of how many the rows can't tell."""
        time = rho if self.receiver == SWITCHING else 1  # H = τ h(x)
        inputs_w, outputs_w = self.curve_w
        real_w = time * np.interp(linear_w / (self.slope * time), inputs_w, outputs_w)
        # An own scheme may be feasible a little below the need, which is not the curve's fault.
        short = real_w < np.minimum(linear_w, self.need_w) * (1 - _TOLERANCE)
        # The ideal receiver discards what exceeds H_max: its input may have been larger.
        hidden = (self.receiver == IDEAL) & (linear_w >= self.most_w * (1 - _TOLERANCE))
        return [int(short.sum()), int((short & hidden).sum())]


def swaps(design: Design) -> Iterator[Swap]:
    linear, curves = linear_harvester(design), {}
    for number, point in enumerate(design.points if "harvester" in design.axes else ()):
        curve = design.sweeps.get(point, {}).get("harvester_curve")
        counterpart, receiver = point.moved(linear), design.receiver(point)
        if not curve or counterpart not in design.number:
            continue
        settings = design.settings(counterpart)
        need_dbm, slope = settings.get(HARVEST_MIN), settings.get("link.harvest_efficiency")
        known = receiver in (SPLITTING, SWITCHING, IDEAL)
        if need_dbm is None or not slope or not known:
            continue
        if id(curve) not in curves:
            curves[id(curve)] = np.array([curve["input_w"], curve["output_w"]], np.float64)
        yield Swap(
            point=number,
            linear=design.number[counterpart],
            receiver=receiver,
            slope=slope,
            need_w=_watts(need_dbm),
            most_w=_watts(settings.get("link.harvest_max_dbm")),
            curve_w=curves[id(curve)],
        )


class Misses(Tally):
    def __init__(self, points: int) -> None:
        self.counts = np.zeros((points, 3))  # feasible linear designs, misses, and undecided ones

    def add(self, rows: Matrices, swaps: Sequence[Swap]) -> None:
        row_of, feasible = {point: row for row, point in enumerate(rows.points)}, rows.feasible
        for number, swap in enumerate(swaps):
            if (row := row_of.get(swap.linear)) is not None:
                linear_w, rho = (rows[key][row, feasible[row]] for key in ("harvested_w", "rho"))
                self.counts[number] += [len(linear_w), *swap.tried(linear_w, rho)]

    def table(self, design: Design) -> pl.DataFrame:
        """`missed` is a share of the allocations that the linear model calls feasible."""
        designed, missed, undecided = np.hsplit(self.counts, 3)
        known = pl.Series((designed > 0)[:, 0] & (undecided == 0)[:, 0])
        columns = wilson(missed, designed).columns(["missed"], 0, 1)
        return design.frame(design.points).hstack(columns).filter(known)


def _watts(dbm: float | None) -> float:
    return math.inf if dbm is None else 10 ** (dbm / 10 - 3)
