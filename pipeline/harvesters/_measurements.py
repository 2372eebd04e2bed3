"""From measured points, in any order and with noise, to a curve that never falls."""

import numpy as np

from pipeline.harvesters._base import ROUNDING, Floats
from pipeline.readers import Table, some

NOISE = 0.02
"""A fall up to this share of the peak comes from measuring or digitising, not from the device."""


class Measurements:
    """A table's points by rising input, after the origin."""

    def __init__(self, table: Table, input_w: Floats, output_w: Floats, *, level: bool) -> None:
        self.table, self.order = table, np.argsort(input_w, kind="stable")
        self.input_w = np.append(0.0, input_w[self.order])
        self.output_w = np.append(0.0, output_w[self.order])
        noise_w = NOISE * self.output_w.max()
        is_origin = (self.input_w == 0) & (np.abs(self.output_w) <= noise_w)
        settled_w = np.where(is_origin, 0.0, self.output_w)
        self.levelled_w: Floats = np.maximum.accumulate(settled_w)

        is_new = np.diff(self.input_w) > 0
        differs = np.abs(np.diff(settled_w)) > ROUNDING * np.abs(settled_w[1:])
        self.clashes = 1 + np.flatnonzero(~is_new & differs)
        """The points with the input of the one before, and another output."""
        is_fall = self.levelled_w - settled_w > noise_w * (1 + ROUNDING)
        self.falls = np.flatnonzero(is_fall & (not level))
        """Those that may not be levelled."""
        self.is_kept = np.append(True, is_new)
        self.make_a_curve = not (self.clashes.size or self.falls.size)

    def curve(self) -> tuple[Floats, Floats]:
        """Return the levelled points without repeats, or say why they make no curve."""
        error, mw = self.table.source.error, 1e3 * self.output_w
        if self.levelled_w[-1] == 0:
            raise error(
                "every output is zero or negative. Check the unit with harvester.output_unit, or "
                "choose another column with harvester.output_column."
            )
        for point in self.clashes:
            raise error(
                f"{self._place(point)} has the same input as {self._place(point - 1)}, "
                f"{1e3 * self.input_w[point]:.6g} mW, but another output. Keep one output for "
                "each input."
            )
        for point in self.falls:
            if mw[point] < 0:
                raise error(
                    f"the output at {self._place(point)} is negative: {mw[point]:.6g} mW. Check "
                    "harvester.output_unit. If it is only noise, harvester.level=true raises it."
                )
            peak = int(np.argmax(mw[:point]))
            raise error(
                f"the output falls at {self._place(point)}: {mw[point]:.6g} mW, after "
                f"{mw[peak]:.6g} mW at {self._place(peak)}. Efficiency may fall, but output power "
                f"only by noise, up to {NOISE:.0%} of its peak. If these rows are one curve, "
                "harvester.level=true raises each output to the largest before it."
            )
        return self.input_w[self.is_kept], self.levelled_w[self.is_kept]

    def notes(self) -> tuple[str, ...]:
        change_w = np.abs(self.levelled_w - self.output_w)
        changed = np.flatnonzero(change_w > ROUNDING * self.levelled_w)
        if not changed.size:
            return ()
        return (
            f"The curve is levelled at {some([self._place(point) for point in changed], 6)}, by up "
            f"to {100 * change_w.max() / self.levelled_w[-1]:.2g}% of its peak: an output is "
            "raised to the largest before it, or to 0.",
        )

    def _place(self, point: int | np.intp) -> str:
        return self.table.place(self.order[point - 1]) if point else "the origin"
