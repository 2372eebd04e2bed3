"""An array from a file as realizations × subcarriers × rx × tx, checked and read in pieces."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from pipeline.channels._axes import Axes, Shape, parts_advice
from pipeline.channels._base import Fading
from pipeline.channels._block import Antennas, Floats
from pipeline.readers import Array, InputFile

Rows = NDArray[np.intp]
"""Realizations, numbered as in the file."""

MAX_POWER = 1e100
"""Far above any measurement, and low enough that no sum or product overflows."""
JUMP = 0.1
"""A realization is a new channel if its amplitudes differ by this share from the one before."""
_PIECE_VALUES = 2**20

KINDS = {
    "complex": "complex H",
    "power": "power",
    "amplitude": "amplitude",
    "db": "power in dB",
    "dbm": "power in dBm",
}


@dataclass(frozen=True, kw_only=True)
class Scan:
    """What one pass over a recording finds."""

    rows: Rows
    """Those that are used."""
    levels: Floats
    """The mean amplitude of each."""
    power: Floats
    """Their mean power, as subcarriers × rx × tx."""
    empty: int
    """How many realizations are all zero or all NaN, whether used or not."""
    jumps: int


@dataclass(frozen=True, kw_only=True, eq=False)
class Recording:
    source: InputFile
    array: Array
    shape: Shape
    axes: Axes
    kept: NDArray[np.intp]
    """The subcarriers."""
    antennas: Antennas
    kind: str
    skip_empty: bool = False
    only: Rows | None = None
    """The realizations to use, if another recording decides that."""

    @cached_property
    def digest(self) -> str:
        return self.source.digest()

    @property
    def width(self) -> int:
        return self.axes.length("subcarrier", self.shape)

    @cached_property
    def grid(self) -> Shape:
        """The shape with only the realizations' axes at their lengths."""
        return tuple(1 if axis in self.axes else n for axis, n in enumerate(self.shape))

    @cached_property
    def scan(self) -> Scan:
        """Computing it checks every value that is used."""
        rows = self._present() if self.only is None else self.only
        total, levels = np.zeros((len(self.kept), *self.antennas)), np.empty(len(rows))
        jumps, step = 0, max(1, _PIECE_VALUES // (self.width * math.prod(self.antennas)))
        for start in range(0, len(rows), step):
            power = self.power(rows[start : start + step])
            total += power.sum(axis=0)
            amplitude = np.sqrt(power, out=power).reshape(len(power), -1)
            levels[start : start + step] = level = amplitude.mean(axis=1)
            changes = np.abs(np.diff(amplitude, axis=0)).mean(axis=1)
            jumps += int(np.count_nonzero(changes > JUMP * level[1:]))
        is_empty = (levels if self.antennas == self._all_antennas else self._pair_powers) == 0
        empty = int(np.count_nonzero(is_empty))
        if self.skip_empty:
            rows, levels = rows[~is_empty], levels[~is_empty]
        mean = total / max(len(rows), 1)
        return Scan(rows=rows, levels=levels, power=mean, empty=empty, jumps=jumps)

    @cached_property
    def mean(self) -> float:
        return float(self.scan.power.mean())

    @cached_property
    def unit(self) -> float:
        """The mean power of all the file's antennas, so that adding one never lowers a gain."""
        if math.prod(self._all_antennas) == 1:
            return self.mean
        return float(self._pair_powers.sum()) / len(self.scan.rows)

    @property
    def _all_antennas(self) -> Antennas:
        return Antennas(self.axes.length("rx", self.shape), self.axes.length("tx", self.shape))

    @cached_property
    def _pair_powers(self) -> Floats:
        """Each realization's mean power over the pairs that it has, whether kept or not."""
        whole, rows = replace(self, antennas=self._all_antennas), self._present()
        means, step = [], max(1, _PIECE_VALUES // (self.width * math.prod(whole.antennas)))
        for start in range(0, len(rows), step):
            power, counts = whole._unchecked(rows[start : start + step])
            counts &= np.any(counts & (power > 0), axis=1, keepdims=True)
            total = power.sum(axis=(1, 2, 3), where=counts)
            means.append(total / np.maximum(counts.sum(axis=(1, 2, 3)), 1))
        return np.concatenate(means)

    def fading(self, rows: Rows, unit: float) -> Fading:
        """Return these realizations, with `unit` as the unit of power."""
        if min(self.antennas) == 1:
            return self.power(rows) / unit
        return self._values(rows).astype(np.complex128) / math.sqrt(unit)

    def _unchecked(self, rows: Rows) -> tuple[Floats, NDArray[np.bool_]]:
        """Return the powers, and which of them are valid."""
        values = self._values(rows)
        with np.errstate(over="ignore", invalid="ignore"):
            power: Floats = values.real.astype(np.float64)
            if self.kind == "complex":
                power = power**2 + values.imag.astype(np.float64) ** 2
            elif self.kind == "amplitude":
                power = np.where(values < 0, -1, power**2)
            elif self.kind != "power":
                power = 10 ** ((power - 30 * (self.kind == "dbm")) / 10)
        return power, (power >= 0) & (power <= MAX_POWER)

    def power(self, rows: Rows) -> Floats:
        power, valid = self._unchecked(rows)
        if valid.all():
            return power
        if self.skip_empty:
            is_void = np.all(np.isnan(power) | (power == 0), axis=(1, 2, 3))
            power[is_void], valid[is_void] = 0, True
        if not valid.all():
            row, *entry = np.argwhere(~valid)[0]
            self._refuse(rows[row], self._values(rows)[row], tuple(entry))
        return power

    def describe(self) -> str:
        def counted(kept: int, name: str, what: str) -> str:
            stored = self.axes.length(name, self.shape)
            share = f"{kept:,} of {stored:,}" if kept < stored else f"{kept:,}"
            axis = getattr(self.axes, name)
            return "" if axis is None else f" × {share} {what} (axis {axis})"

        count, (rx, tx) = len(self.scan.rows), self.antennas
        return (
            f"{self.source.path}: {self.array.origin}, shape {self.shape}, {KINDS[self.kind]}; "
            f"{count:,} realization{'s' * (count > 1)}"
            f"{counted(len(self.kept), 'subcarrier', 'subcarriers')}"
            f"{counted(rx, 'rx', 'rx')}{counted(tx, 'tx', 'tx')}."
        )

    def _values(self, rows: Rows) -> NDArray[Any]:
        values, spare = self.array.values()[..., None, None, None, None], len(self.shape)
        last = [spare + i if axis is None else axis for i, axis in enumerate(self.axes)]
        low, high = self.kept.min(), self.kept.max() + 1
        rx, tx = self.antennas
        stored = np.moveaxis(values, last, range(-4, 0))[..., low:high, :rx, :tx, :]
        band = np.asarray(stored[np.unravel_index(rows, stored.shape[:-4])])
        found: NDArray[Any] = band.take(self.kept - low, axis=1)
        if self.axes.complex is not None:
            found = found.astype(np.float64, order="C").view(np.complex128)
        return found[..., 0]

    def _present(self) -> Rows:
        """Return the realizations that are not the padding of a smaller packet."""
        rows, extents = np.arange(math.prod(self.grid)), self.array.extents
        if extents is None:
            return rows
        needed = Axes(self.width, *self.antennas, complex=2)
        for name, axis, least in zip(Axes._fields, self.axes, needed, strict=True):
            if axis is not None:
                self._check_extents(extents, name, axis, least)
        packet, *index = np.unravel_index(rows, self.grid)
        return rows[np.all(np.transpose(index) < extents[packet], axis=1)]

    def _check_extents(self, extents: Rows, name: str, axis: int, least: int | None) -> None:
        lengths = extents[:, axis - 1]
        short = np.flatnonzero((lengths > 0) & (lengths < (least or 0)))
        if axis and not short.size:
            return
        odd = short[0] if axis else np.flatnonzero(np.any(extents != extents[0], axis=1))[0]
        full = lengths.argmax() if axis else 0
        sizes = (f"packet {i + 1} is ({' × '.join(map(str, extents[i]))})" for i in (full, odd))
        fewer = f", or keep fewer with channel.{name}_antennas" * (name in ("rx", "tx"))
        raise self.source.error(
            f"its packets differ in size: {' and '.join(sizes)}. They may differ only along axes "
            f"of realizations. Check {self.source.key(f'{name}_axis')}, or save packets of one "
            f"size{fewer}."
        )

    def _refuse(self, row: int, values: NDArray[Any], entry: tuple[int, ...]) -> NoReturn:
        """Say what is wrong with one entry of the realization `values`."""
        index = [int(along) for along in np.unravel_index(row, self.grid)]
        for axis, at in zip(self.axes, (self.kept[entry[0]], *entry[1:]), strict=False):
            if axis is not None:
                index[axis] = int(at)
        value, key = values[entry], self.source.key("kind")
        drop = "leave that subcarrier out with channel.subcarriers"
        if np.isnan(values).all() and not self.source.is_interference:
            fault = "this whole realization is NaN. Leave it out with channel.skip_empty=true."
        elif np.isnan(value):
            nothing = "-inf" if self.kind in ("db", "dbm") else "0"
            fault = f"the value is NaN. Write {nothing} for an idle subcarrier, or {drop}."
        elif self.kind in ("power", "amplitude") and value < 0:
            fix = f"{key}=dbm for dBm, or db for dBW" if "interference" in key else f"{key}=db"
            parts = parts_advice(self.source, self.array.values(), self.axes)
            fault = f"the {self.kind} {value:g} is negative"
            fault += f", and {parts}" if parts else f". If the values are in dB, set {fix}."
        else:
            size = "infinite" if np.isinf(value) else "too large"
            fault = (
                f"{value:g} is {size} as {KINDS[self.kind]}. Correct it, check {key}, or {drop}."
            )
        raise self.source.error(f"{self.array.place(tuple(index))}: {fault}")
