"""An array from a file, seen as powers: realizations × subcarriers, checked and read in pieces."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.channels._base import Floats
from pipeline.readers import Array, InputFile

MAX_SUBCARRIERS = 65_536
MAX_POWER = 1e100
"""Far above any measurement, and low enough that no sum or product overflows."""
_PIECE_VALUES = 2**20

KINDS = {
    "complex": "complex H",
    "power": "power",
    "amplitude": "amplitude",
    "db": "power in dB",
    "dbm": "power in dBm",
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Recording:
    source: InputFile
    array: Array
    shape: tuple[int, ...]
    axis: int
    """Of the subcarriers. The other axes become realizations, the last of them fastest."""
    kept: NDArray[np.intp]
    kind: str

    @property
    def realizations(self) -> int:
        return math.prod(self.shape) // self.shape[self.axis]

    @cached_property
    def digest(self) -> str:
        return self.source.digest()

    @cached_property
    def profile(self) -> Floats:
        """The mean power of each kept subcarrier. Computing it checks every value."""
        total = np.zeros(len(self.kept))
        step = max(1, _PIECE_VALUES // self.shape[self.axis])
        for start in range(0, self.realizations, step):
            total += self.power(start, min(start + step, self.realizations)).sum(axis=0)
        return total / self.realizations

    @property
    def mean(self) -> float:
        return float(self.profile.mean())

    def power(self, start: int, stop: int) -> Floats:
        """Return realizations `start` to `stop` (excluded)."""
        stored = np.moveaxis(self.array.values(), self.axis, -1)[np.newaxis]
        rows = np.unravel_index(np.arange(start, stop), stored.shape[:-1])
        values = np.asarray(stored[rows]).take(self.kept, axis=1)
        power = _to_power(values, self.kind)
        valid = (power >= 0) & (power <= MAX_POWER)
        if self.kind == "amplitude":
            valid &= values >= 0
        if not valid.all():
            row, column = np.argwhere(~valid)[0]
            index = [int(along[row]) for along in rows[1:]]
            index.insert(self.axis, int(self.kept[column]))
            raise self.source.error(
                f"{self.array.place(tuple(index))}: {self._fault(values[row, column])}"
            )
        return power

    def describe(self) -> str:
        width = self.shape[self.axis]
        kept = f"{len(self.kept):,} of {width:,}" if len(self.kept) < width else f"{width:,}"
        return (
            f"{self.source.path}: {self.array.origin}, shape {self.shape}, {KINDS[self.kind]}; "
            f"{self.realizations:,} realization{'s' * (self.realizations > 1)} × {kept} "
            f"subcarriers (axis {self.axis})."
        )

    def _fault(self, value: Any) -> str:
        drop = "leave that subcarrier out with channel.subcarriers"
        if np.isnan(value):
            return f"the value is NaN. Write 0 for an idle subcarrier, or {drop}."
        if self.kind in ("power", "amplitude") and value < 0:
            key = self.source.key("kind")
            fix = f"{key}=dbm for dBm, or db for dBW" if "interference" in key else f"{key}=db"
            return f"the {self.kind} {value:g} is negative. If the values are in dB, set {fix}."
        return (
            f"{value:g} is {'infinite' if np.isinf(value) else 'too large'} as "
            f"{KINDS[self.kind]}. Correct it, check {self.source.key('kind')}, or {drop}."
        )


def subcarrier_axis(
    source: InputFile, array: Array, shape: tuple[int, ...], axis: int | None
) -> int:
    key = source.key("subcarrier_axis")
    choices = ", ".join(f"{index} (length {length:,})" for index, length in enumerate(shape))
    if axis is not None:
        if not -len(shape) <= axis < len(shape):
            raise source.error(f"{key}={axis} is not an axis of it. Choose from {choices}.")
        return axis % len(shape)
    if len(shape) == 1 or shape[1:] == (1,):  # a vector is one realization
        return 0
    if len(shape) > 2 or array.rows_are_subcarriers:
        why = f"it has {len(shape)} axes" if len(shape) > 2 else "its rows are labelled like them"
        raise source.error(
            f"it is unclear which axis holds the subcarriers, as {why}. "
            f"Set {key} to one of {choices}."
        )
    return 1


def kept_subcarriers(
    source: InputFile, width: int, selection: str | tuple[int, ...] | None
) -> NDArray[np.intp]:
    kept: range | tuple[int, ...]
    if isinstance(selection, tuple):
        kept, last = selection, max(selection)
    else:
        start, stop = (selection or ":").split(":")
        kept = range(int(start or 0), int(stop or width))
        last = max(kept.start, kept.stop - 1)
    if last >= width:
        raise source.error(
            f"channel.subcarriers asks for subcarrier {last}, but it has {width:,}, numbered "
            f"0 to {width - 1}. Keep fewer, or check {source.key('subcarrier_axis')}."
        )
    if len(kept) > MAX_SUBCARRIERS:
        raise source.error(
            f"it has {len(kept):,} subcarriers, and the limit is {MAX_SUBCARRIERS:,}. "
            f"Check {source.key('subcarrier_axis')}, or keep fewer with channel.subcarriers."
        )
    return np.array(kept, dtype=np.intp)


def _to_power(values: NDArray[Any], kind: str) -> Floats:
    with np.errstate(over="ignore", invalid="ignore"):
        power: Floats = values.real.astype(np.float64)
        if kind == "complex":
            power = power**2 + values.imag.astype(np.float64) ** 2
        elif kind == "amplitude":
            power = power**2
        elif kind != "power":
            power = 10 ** ((power - 30 * (kind == "dbm")) / 10)
    return power
