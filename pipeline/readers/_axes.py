"""Work out which axis of a channel array is which, and how much of each axis is kept."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.readers._array import Array, Numbers, Shape
from pipeline.readers._input_file import InputFile
from solver.sweeps import MAX_RX_ANTENNAS, MAX_SUBCARRIERS, MAX_TX_ANTENNAS

_SAMPLE_SIZE = 4096


class Axes(NamedTuple):
    """Which axis of an array holds what, as settings such as `channel.rx_axis` give it.

    None means that no such axis is named. All remaining axes are flattened into realizations, with
    the last one varying fastest.
    """

    subcarrier: int | None
    rx: int | None = None
    tx: int | None = None
    complex: int | None = None
    """An axis of length 2 that holds the real and the imaginary part."""
    user: int | None = None

    @property
    def within_row(self) -> tuple[int | None, ...]:
        """The axes of one row, which is one user's realization."""
        return self.subcarrier, self.rx, self.tx, self.complex

    def length(self, name: str, shape: Shape) -> int:
        """Return the length of the named axis in an array of this shape, or 1 if there is none."""
        axis: int | None = getattr(self, name)
        return 1 if axis is None else shape[axis]


def resolve_axes(source: InputFile, array: Array, given: Axes) -> Axes:
    """Return the given axes as numbers from 0, with the subcarriers' axis detected if it is None.

    Raises:
        InputError: An axis is out of range or named twice, the complex axis does not fit the
            values, or the subcarriers' axis is ambiguous.
    """
    values = array.values()
    shape, names = values.shape, dict[int, str]()
    for name, axis in given._asdict().items():
        if axis is None:
            continue
        setting = f"{source.key(f'{name}_axis')}={axis}"
        if not -len(shape) <= axis < len(shape):
            raise source.error(f"{setting} is not an axis of it. Choose from {_axes_text(shape)}.")
        if (other := names.setdefault(axis % len(shape), name)) != name:
            raise source.error(
                f"{setting} is the same axis as {source.key(f'{other}_axis')}. Its axes are "
                f"{_axes_text(shape)}."
            )
    if given.complex is not None and (np.iscomplexobj(values) or shape[given.complex] != 2):
        raise source.error(
            f"{source.key('complex_axis')} is for real values, with their real and imaginary parts "
            f"on an axis of length 2. These are {values.dtype}, with the axes {_axes_text(shape)}."
        )
    if given.subcarrier is None:
        names[_subcarrier_axis(source, array, shape, names)] = "subcarrier"
    return Axes(**{name: axis for axis, name in names.items()})


def _subcarrier_axis(source: InputFile, array: Array, shape: Shape, taken: dict[int, str]) -> int:
    """Return the axis of the subcarriers, or raise `InputError` if it is ambiguous.

    It is one of the axes that are not `taken`: the only one longer than 1, or the second of two.
    """
    free = [axis for axis in range(len(shape)) if axis not in taken]
    long = [axis for axis in free if shape[axis] > 1]
    if not free:
        raise source.error("no axis is left for the subcarriers. Save it with one, if of length 1.")
    if array.rows_are == "realizations" and long == [0]:
        raise source.error(
            "its rows are labelled as times, places or realizations, and it has one gain in each. "
            f"If that is the channel's only subcarrier, set {source.setting('subcarrier_axis', 1)}."
        )
    if len(long) < 2:  # a vector is one realization
        return (long or free)[-1]
    if array.rows_are == "subcarriers":
        raise source.error(
            f"its rows are labelled like subcarriers. If each of its {shape[1]:,} columns of gains "
            f"is a realization, set {source.setting('subcarrier_axis', 0)}. If they are not all "
            "gains, label them."
        )
    if len(free) > 2 or {"rx", "tx"} & set(taken.values()):
        raise source.error(
            f"it is unclear which of its {len(shape)} axes holds the subcarriers. "
            f"Set {source.key('subcarrier_axis')} to one of {_axes_text(shape, long)}."
        )
    return free[1]


def _axes_text(shape: Shape, axes: list[int] | None = None) -> str:
    """Return text such as "0 (length 4), 1 (length 64)" for some axes, or by default for all."""
    return ", ".join(f"{axis} (length {shape[axis]:,})" for axis in axes or range(len(shape)))


def kept_subcarriers(
    source: InputFile, width: int, selection: str | tuple[int, ...] | None
) -> NDArray[np.intp]:
    """Return the numbers of the subcarriers that `channel.subcarriers` keeps, of `width` in all."""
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


def kept_antennas(source: InputFile, shape: Shape, axes: Axes, side: str, asked: int | None) -> int:
    """Return how many antennas of the side "rx" or "tx" are kept: as many as asked for, or all."""
    stored, limit = axes.length(side, shape), MAX_RX_ANTENNAS if side == "rx" else MAX_TX_ANTENNAS
    if asked and asked > stored:
        has = "has one without" if getattr(axes, side) is None else f"has {stored} along"
        raise source.error(
            f"channel.{side}_antennas={asked}, but it {has} channel.{side}_axis. Ask for "
            f"fewer, or set that to the antennas' axis among {_axes_text(shape)}."
        )
    if not asked and stored > limit:
        raise source.error(
            f"it has {stored:,} antennas along channel.{side}_axis, and the limit is {limit}. "
            f"Check that axis, or keep the first few with channel.{side}_antennas."
        )
    return asked or stored


def complex_parts_advice(source: InputFile, values: Numbers, axes: Axes) -> str | None:
    """Return advice on what to set if real values look like the parts of complex numbers, or None.

    Both such parts and decibels can be negative. Values count as parts if they are mostly small, or
    if they lie on both sides of zero and are whole numbers or have an axis of length 2.
    """
    sample = values.flat[:: values.size // _SAMPLE_SIZE | 1].astype(np.float64)
    sample = sample[np.isfinite(sample) & (sample != 0)]
    if not np.any(sample < 0):
        return None
    pairs = [axis for axis, length in enumerate(values.shape) if length == 2 and axis not in axes]
    is_small, is_whole = np.median(np.abs(sample)) < 1, np.all(sample == np.round(sample))
    is_centred = 0.2 < np.mean(sample < 0) < 0.8
    if not (is_small or (is_centred and (is_whole or (pairs and values.ndim > 2)))):
        return None
    ends = [axis for axis in pairs if axis in (0, values.ndim - 1)]
    on_axis = " or ".join(source.setting("complex_axis", axis) for axis in ends or pairs)
    return (
        "its signed values look like real and imaginary parts. "
        + (f"If they lie on an axis, set {on_axis}. " if pairs else "")
        + f"If they alternate along the subcarriers, set {source.setting('interleaved', True)}. "
        f"Use {source.key('kind')} only if they really are decibels."
    )
