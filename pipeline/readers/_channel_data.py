"""Interpret a file's array as realizations × subcarriers × rx × tx, and check its values.

The array may be larger than the memory, so it is only ever read a few realizations at a time.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.readers._array import Array, Floats, Numbers, Shape
from pipeline.readers._axes import (
    Axes,
    complex_parts_advice,
    kept_antennas,
    kept_subcarriers,
    resolve_axes,
)
from pipeline.readers._formats import read_array
from pipeline.readers._input_file import InputFile, shape_text
from pipeline.wording import counted

Rows = NDArray[np.intp]
"""The numbers of some rows in the file's order. A row is one user's realization."""

MAX_POWER = 1e100
"""This is far above any measurement, and low enough that no sum or product overflows."""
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
"""The kinds of values, and how messages call them."""


class ChannelScan(NamedTuple):
    """The statistics that one pass over a channel file gives."""

    rows: Rows
    """The numbers of the file's rows that are used."""
    levels: Floats
    """The mean amplitude of each of them."""
    power: Floats
    """Their mean power, as subcarriers × rx × tx."""
    empty: int
    """How many realizations are all zero or all NaN, whether they are used or not."""
    jumps: int
    """How many realizations differ from the one before by more than `JUMP`."""


@dataclass(frozen=True, kw_only=True, eq=False)
class ChannelData:
    """A file's array of channels or of interference, with the meaning of its axes and values."""

    source: InputFile
    array: Array
    shape: Shape
    axes: Axes
    kind: str
    """One of `KINDS`."""
    interleaved: bool
    """Whether real and imaginary parts alternate along the subcarriers' axis."""
    selection: str | tuple[int, ...] | None = None
    """The setting `channel.subcarriers`."""
    antennas: tuple[int, int] = (1, 1)
    """How many receive and transmit antennas are kept."""
    skip_empty: bool = False
    only_rows: Rows | None = None
    """The realizations to use, if another file decides that."""

    @cached_property
    def digest(self) -> str:
        """The SHA-256 of the file."""
        return self.source.digest()

    @property
    def width(self) -> int:
        """The number of subcarriers in the file, kept or not."""
        return self.axes.length("subcarrier", self.shape) // (2 if self.interleaved else 1)

    @cached_property
    def subcarriers(self) -> NDArray[np.intp]:
        """The numbers of the subcarriers that are kept."""
        return kept_subcarriers(self.source, self.width, self.selection)

    @property
    def realization_shape(self) -> Shape:
        """The array's shape, with 1 for each axis that holds neither realizations nor users."""
        return tuple(1 if axis in self.axes.within_row else n for axis, n in enumerate(self.shape))

    @cached_property
    def scan(self) -> ChannelScan:
        """The file's statistics. Computing them checks every value that is used."""
        rows = self._stored_rows() if self.only_rows is None else self.only_rows
        total, means, jumps = np.zeros((len(self.subcarriers), *self.antennas)), [np.empty(0)], 0
        previous = None  # the last row of the piece before
        for power in map(self.power, self._pieces(rows)):
            total += power.sum(axis=0)
            amplitude = np.sqrt(power, out=power).reshape(len(power), -1)
            means.append(amplitude.mean(axis=1))
            before = amplitude[:1] if previous is None else previous
            changes = np.abs(np.diff(amplitude, axis=0, prepend=before)).mean(axis=1)
            jumps += int(np.count_nonzero(changes > JUMP * means[-1]))
            previous = amplitude[-1:]
        levels = np.concatenate(means)
        is_empty = (levels if self.antennas == self._all_antennas else self._row_powers) == 0
        if self.skip_empty:
            rows, levels = rows[~is_empty], levels[~is_empty]
        return ChannelScan(rows, levels, total / max(len(rows), 1), int(is_empty.sum()), jumps)

    @cached_property
    def _all_positions(self) -> Rows:
        """Where each stored row is in `scan.rows`, or -1, as realizations × users."""
        found = np.full(self.realization_shape, -1)
        found.flat[self.scan.rows] = np.arange(len(self.scan.rows))
        users = self.axes.length("user", self.shape)
        found = np.moveaxis(found, self.axes.user or 0, -1).reshape(-1, users)
        return found[:, np.any(found >= 0, axis=0)]  # without the users that are empty throughout

    @cached_property
    def complete_realizations(self) -> Rows:
        """The numbers of the stored realizations in which every user's row is used."""
        return np.flatnonzero(np.all(self._all_positions >= 0, axis=1))

    @cached_property
    def positions(self) -> Rows:
        """Where each user's realizations are in `scan.rows`, as realizations × users."""
        if self.axes.user is None:
            return np.arange(len(self.scan.rows))[:, np.newaxis]
        if not len(self.complete_realizations):
            raise self.source.error(
                "no realization holds a channel for each of its users. Check channel.user_axis."
            )
        return self._all_positions[self.complete_realizations]

    def positions_for(self, channel: "ChannelData") -> Rows:
        """Return the positions in this file's `scan.rows` for a channel's realizations × users.

        The result has the shape of `channel.positions`. If this is an interference file with one
        row for each realization, all users get that same row.
        """
        if len(self.scan.rows) == len(channel.scan.rows):
            return channel.positions
        return np.broadcast_to(self.positions, channel.positions.shape)

    def of_first_user(self, channel: "ChannelData") -> "ChannelData":
        """Return the data with only those rows that the channel's first user takes."""
        if channel.axes.user is None or len(self.scan.rows) == 1:
            return self
        rows = self.scan.rows[self.positions_for(channel)[:, 0]]
        return replace(self, only_rows=rows, skip_empty=False)

    @cached_property
    def mean_power(self) -> float:
        """The mean power of the values that are kept."""
        return float(self.scan.power.mean())

    @cached_property
    def reference_power(self) -> float:
        """The mean power that `channel.normalize` divides by.

        It is the mean over all antennas in the file, kept or not. So an antenna's gains do not
        depend on how many others are kept.
        """
        if self._all_antennas == (1, 1):
            return self.mean_power
        return float(self._row_powers.sum()) / len(self.scan.rows)

    @property
    def _all_antennas(self) -> tuple[int, int]:
        """The numbers of receive and transmit antennas in the file, kept or not."""
        return self.axes.length("rx", self.shape), self.axes.length("tx", self.shape)

    @cached_property
    def _row_powers(self) -> Floats:
        """Each stored row's mean power over all pairs of antennas, kept or not.

        Invalid values are left out, and so are pairs that are zero on every subcarrier of the row.
        """
        whole, means = replace(self, antennas=self._all_antennas), []
        for power, counts in map(whole._unchecked_power, whole._pieces(self._stored_rows())):
            counts &= np.any(counts & (power > 0), axis=1, keepdims=True)
            total = power.sum(axis=(1, 2, 3), where=counts)
            means.append(total / np.maximum(counts.sum(axis=(1, 2, 3)), 1))
        return np.concatenate(means)

    def _pieces(self, rows: Rows) -> Iterator[Rows]:
        """Split the realizations into pieces that are small enough to hold."""
        step = max(1, _PIECE_VALUES // (self.width * math.prod(self.antennas)))
        return (rows[start : start + step] for start in range(0, len(rows), step))

    def values(self, rows: Rows) -> Numbers:
        """Return the kept values of these realizations, as realizations × subcarriers × rx × tx."""
        # Four axes of length 1 stand in for those that the file lacks.
        values, spare = self.array.values()[..., None, None, None, None], len(self.shape)
        named = [spare + i if axis is None else axis for i, axis in enumerate(self.axes.within_row)]
        stored = np.moveaxis(values, named, range(-4, 0))
        if self.interleaved:
            pairs = stored.reshape(*stored.shape[:-4], self.width, 2, *self._all_antennas)
            stored = np.moveaxis(pairs, -3, -1)
        low, high, (rx, tx) = self.subcarriers.min(), self.subcarriers.max() + 1, self.antennas
        stored = stored[..., low:high, :rx, :tx, :]
        band = np.asarray(stored[np.unravel_index(rows, stored.shape[:-4])])
        found: Numbers = band.take(self.subcarriers - low, axis=1)
        if found.shape[-1] == 2:
            found = found.astype(np.float64, order="C").view(np.complex128)
        return found[..., 0]

    def power(self, rows: Rows) -> Floats:
        """Return the linear powers of these rows, as realizations × subcarriers × rx × tx.

        Raises:
            InputError: A value gives a power that is NaN, negative or above `MAX_POWER`.
        """
        power, is_valid = self._unchecked_power(rows)
        if self.skip_empty and not is_valid.all():
            is_empty = np.all(np.isnan(power) | (power == 0), axis=(1, 2, 3))
            power[is_empty], is_valid[is_empty] = 0, True
        if not is_valid.all():
            row, *index = np.argwhere(~is_valid)[0]
            fault = self._invalid_value_text(self.values(rows)[row], tuple(index))
            raise self.source.error(f"{self._place(rows[row], *index)}: {fault}")
        return power

    def _unchecked_power(self, rows: Rows) -> tuple[Floats, NDArray[np.bool_]]:
        """Return the powers of these realizations, and which of them are valid."""
        values = self.values(rows)
        with np.errstate(over="ignore", invalid="ignore"):
            power: Floats = values.real.astype(np.float64)
            if self.kind == "complex":
                power = power**2 + values.imag.astype(np.float64) ** 2
            elif self.kind == "amplitude":
                power = np.where(values < 0, -1, power**2)
            elif self.kind != "power":
                power = 10 ** ((power - 30 * (self.kind == "dbm")) / 10)
        return power, (power >= 0) & (power <= MAX_POWER)

    def describe(self) -> str:
        """Return a sentence that says how the file was understood."""
        count, users = self.positions.shape
        sizes = [counted(count, "realization")]
        if self.axes.user is not None:
            sizes.append(f"{counted(users, 'user')} (axis {self.axes.user})")
        kept, stored = (len(self.subcarriers), *self.antennas), (self.width, *self._all_antennas)
        for what, axis, used, total in zip(
            ("subcarriers", "rx", "tx"), self.axes, kept, stored, strict=False
        ):
            if axis is not None:
                sizes.append(
                    f"{used:,}{f' of {total:,}' if used < total else ''} {what} (axis {axis})"
                )
        return (
            f"{self.source.path}: {self.array.origin}, shape {self.shape}, {KINDS[self.kind]}; "
            f"{' × '.join(sizes)}."
        )

    def _stored_rows(self) -> Rows:
        """Return the numbers of all rows in the file, except those that are only padding.

        Padding arises where the cells of a MATLAB file, called packets, differ in size.
        """
        rows, shapes = np.arange(math.prod(self.realization_shape)), self.array.packet_shapes
        if shapes is None:
            return rows
        needed = (self.axes.length("subcarrier", self.shape), *self.antennas, 2)
        for name, axis, least in zip(Axes._fields, self.axes, needed, strict=False):
            if axis is not None:
                self._check_packets(shapes, name, axis, least)
        packet, *index = np.unravel_index(rows, self.realization_shape)
        return rows[np.all(np.transpose(index) < shapes[packet], axis=1)]

    def _check_packets(self, shapes: Rows, name: str, axis: int, least: int) -> None:
        """Raise `InputError` if packets of unequal shape are too short along one axis.

        Args:
            shapes: The shape of each packet.
            name: What the axis holds, as a field of `Axes`.
            axis: The axis of the stacked array. Axis 0 counts the packets, and is always refused.
            least: The length that each packet needs along it, unless the packet is empty.
        """
        lengths = shapes[:, axis - 1]
        short = np.flatnonzero((lengths > 0) & (lengths < least))
        if axis and not short.size:
            return
        odd = short[0] if axis else np.flatnonzero(np.any(shapes != shapes[0], axis=1))[0]
        full = lengths.argmax() if axis else 0
        sizes = " and ".join(f"packet {i + 1} is {shape_text(shapes[i])}" for i in (full, odd))
        fewer = f", or keep fewer with channel.{name}_antennas" if name in ("rx", "tx") else ""
        raise self.source.error(
            f"its packets differ in size: {sizes}. They may differ only along axes of "
            f"realizations. Check {self.source.key(f'{name}_axis')}, or save packets of one "
            f"size{fewer}."
        )

    def _place(self, row: int, subcarrier: int, rx: int, tx: int) -> str:
        """Say where in the file one of the kept values is."""
        along = (self.subcarriers[subcarrier] * (2 if self.interleaved else 1), rx, tx)
        named = dict(zip(self.axes, along, strict=False))
        index = enumerate(np.unravel_index(row, self.realization_shape))
        return self.array.place(tuple(int(named.get(axis, at)) for axis, at in index))

    def _invalid_value_text(self, realization: Numbers, index: tuple[int, ...]) -> str:
        """Say why the value at `index` of a realization is no valid power, and how to fix that."""
        value, key = realization[index], self.source.key("kind")
        drop = "leave that subcarrier out with channel.subcarriers"
        if np.isnan(realization).all() and not self.source.is_interference:
            skip = self.source.setting("skip_empty", True)
            return f"this whole realization is NaN. Leave it out with {skip}."
        if np.isnan(value):
            nothing = "-inf" if self.kind in ("db", "dbm") else "0"
            return f"the value is NaN. Write {nothing} for an idle subcarrier, or {drop}."
        if self.kind in ("power", "amplitude") and value < 0:
            in_db = self.source.setting("kind", "dbm" if self.source.is_interference else "db")
            in_db += " for dBm, or db for dBW" if self.source.is_interference else ""
            parts = complex_parts_advice(self.source, self.array.values(), self.axes)
            advice = f", and {parts}" if parts else f". If the values are in dB, set {in_db}."
            return f"the {self.kind} {value:g} is negative{advice}"
        size = "infinite" if np.isinf(value) else "too large"
        return f"{value:g} is {size} as {KINDS[self.kind]}. Correct it, check {key}, or {drop}."


@lru_cache(maxsize=8)
def read_channel(
    source: InputFile,
    kind: str | None,
    axes: Axes,
    *,
    interleaved: bool,
    subcarriers: str | tuple[int, ...] | None,
    antennas: tuple[int | None, int | None],
    skip_empty: bool,
) -> ChannelData:
    """Read a file of channels. The result is cached for as long as `source.state` is the same.

    Args:
        source: The file, and the variable in it.
        kind: What real values are: "power", "amplitude" or "db". Complex values need none.
        axes: The axes that the user has named.
        interleaved: Whether real and imaginary parts alternate along the subcarriers.
        subcarriers: Which to keep, as "start:stop" or by their numbers. None keeps all.
        antennas: How many receive and transmit antennas to keep. None keeps all.
        skip_empty: Whether to leave out realizations that are all zero or all NaN.

    Returns:
        The channels. Their values are checked when `scan` is first used.

    Raises:
        InputError: The file cannot be read, is ambiguous, or does not fit these settings.
    """
    data = _interpret(source, read_array(source), kind or "", axes, interleaved)
    rx = kept_antennas(source, data.shape, data.axes, "rx", antennas[0])
    tx = kept_antennas(source, data.shape, data.axes, "tx", antennas[1])
    if data.kind != "complex" and min(rx, tx) > 1:
        raise source.error(
            f"its values are real, but {rx} × {tx} antennas need their phases. Give complex H, or "
            "its parts along channel.complex_axis, or keep a single antenna on one side."
        )
    if not data.kind:
        raise source.error(
            complex_parts_advice(source, data.array.values(), data.axes)
            or "its values are real, and could be powers, amplitudes or decibels. "
            "Set channel.kind to power, amplitude or db."
        )
    return replace(data, selection=subcarriers, antennas=(rx, tx), skip_empty=skip_empty)


@lru_cache(maxsize=8)
def read_interference(
    source: InputFile, kind: str, axes: Axes, *, interleaved: bool, channel: ChannelData
) -> ChannelData:
    """Read a file of interference, and line it up with a file of channels.

    The arguments are those of `read_channel`, and `kind` may also be "dbm".

    Returns:
        The interference on the channel's kept subcarriers: one row, one for each realization, or
        one for each user in each realization.

    Raises:
        InputError: The file cannot be read, or its size does not fit the channel's.
    """
    array = read_array(source)
    if axes.subcarrier is None and array.values().shape == channel.shape:
        axes = axes._replace(subcarrier=channel.axes.subcarrier)
    data = _interpret(source, array, kind, axes, interleaved)
    rows, used = math.prod(data.realization_shape), len(channel.positions)
    users, only_rows = channel.axes.length("user", channel.shape), None
    if array.packet_shapes is not None:
        is_aligned = np.array_equal(array.packet_shapes, np.asarray(channel.array.packet_shapes))
    elif users > 1:  # an equal count is not enough, as the users may lie along another axis
        lengths, channel_lengths = (
            [n for n in each.realization_shape if n > 1] for each in (data, channel)
        )
        is_aligned = lengths == channel_lengths
    else:
        is_aligned = rows == math.prod(channel.realization_shape)
    if is_aligned:
        only_rows = channel.scan.rows
        data = replace(data, axes=data.axes._replace(user=_matching_user_axis(channel, data)))
    elif array.packet_shapes is None and rows * users == math.prod(channel.realization_shape):
        only_rows = channel.complete_realizations
    fits = only_rows is not None or (array.packet_shapes is None and rows in (1, used))
    if data.width not in (channel.width, len(channel.subcarriers)) or not fits:
        per_user = " For a row for each user, give it the channel's shape." if users > 1 else ""
        raise source.error(
            f"it has {rows:,} × {data.width:,} values (realizations × subcarriers), and the "
            f"channel has {used:,} × {channel.width:,}. Give one row in all or one for each "
            f"realization, which all antennas share, or check {source.key('subcarrier_axis')}."
            f"{per_user}"
        )
    selection = channel.selection if data.width == channel.width else None
    return replace(data, selection=selection, only_rows=only_rows)


def _matching_user_axis(channel: ChannelData, aligned: ChannelData) -> int | None:
    """Return the axis of an interference file that matches the channel's axis of users, or None.

    The rows of `aligned` are in the channel's order, so their axes longer than 1 match one to one.
    """
    if channel.axes.length("user", channel.shape) == 1:
        return None
    axes, channel_axes = (
        np.flatnonzero(np.array(data.realization_shape) > 1) for data in (aligned, channel)
    )
    return int(axes[channel_axes == channel.axes.user][0])


def _interpret(
    source: InputFile, array: Array, kind: str, given: Axes, interleaved: bool
) -> ChannelData:
    """Return an array as `ChannelData`, with its axes resolved and its kind of values settled.

    The kind is "complex" if the values are complex or stored as parts, whatever `kind` says.
    """
    values, axes = array.values(), resolve_axes(source, array, given)
    is_complex = np.iscomplexobj(values) or axes.complex is not None
    length = axes.length("subcarrier", values.shape)
    if interleaved and (is_complex or length % 2):
        found = "are complex already" if is_complex else f"number {length:,}, which is odd"
        raise source.error(
            f"{source.key('interleaved')}=true joins the real values along the subcarriers' axis "
            f"in pairs, but these {found}. Leave it out, or check {source.key('subcarrier_axis')}."
        )
    return ChannelData(
        source=source,
        array=array,
        shape=values.shape,
        axes=axes,
        kind="complex" if is_complex or interleaved else kind,
        interleaved=interleaved,
    )
