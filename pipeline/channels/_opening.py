"""From a file and its settings to a recording, which is kept for as long as the file stays."""

import math
from functools import lru_cache, partial

import numpy as np

from pipeline.channels._axes import Axes, kept_antennas, kept_subcarriers, parts_advice, resolve
from pipeline.channels._block import Antennas
from pipeline.channels._recording import Recording
from pipeline.readers import InputFile, read_array


@lru_cache(maxsize=8)
def open_channel(
    source: InputFile,
    kind: str | None,
    given: Axes,
    kept: tuple[str | tuple[int, ...] | None, int | None, int | None],
    skip_empty: bool,
) -> Recording:
    array = read_array(source)
    values, axes = array.values(), resolve(source, array, given)
    selection, rx, tx = kept
    count = partial(kept_antennas, source, values.shape, axes)
    antennas = Antennas(count("rx", rx), count("tx", tx))
    if np.iscomplexobj(values) or axes.complex is not None:
        kind = "complex"
    elif min(antennas) > 1:
        raise source.error(
            f"its values are real, but {antennas.rx} × {antennas.tx} antennas need their phases. "
            "Give complex H, or its parts along channel.complex_axis, or keep a single antenna "
            "on one side."
        )
    elif kind is None:
        raise source.error(
            parts_advice(source, values, axes)
            or "its values are real, and could be powers, amplitudes or decibels. "
            "Set channel.kind to power, amplitude or db."
        )
    return Recording(
        source=source,
        array=array,
        shape=values.shape,
        axes=axes,
        kept=kept_subcarriers(source, axes.length("subcarrier", values.shape), selection),
        antennas=antennas,
        kind=kind,
        skip_empty=skip_empty,
    )


@lru_cache(maxsize=8)
def open_interference(source: InputFile, kind: str, given: Axes, channel: Recording) -> Recording:
    array = read_array(source)
    values = array.values()
    if given.subcarrier is None and values.shape == channel.shape:
        given = given._replace(subcarrier=channel.axes.subcarrier)
    axes = resolve(source, array, given)
    width = axes.length("subcarrier", values.shape)
    rows = values.size // width // axes.length("complex", values.shape)
    used = len(channel.scan.rows)
    if array.extents is None:
        is_aligned = rows == math.prod(channel.grid)
        fits = is_aligned or rows in (1, used)
    else:
        fits = is_aligned = np.array_equal(array.extents, np.asarray(channel.array.extents))
    if width not in (channel.width, len(channel.kept)) or not fits:
        raise source.error(
            f"it has {rows:,} × {width:,} values (realizations × subcarriers), and the channel has "
            f"{used:,} × {channel.width:,}. Give one row in all or one for each realization, which "
            f"all antennas share, or check {source.key('subcarrier_axis')}."
        )
    return Recording(
        source=source,
        array=array,
        shape=values.shape,
        axes=axes,
        kept=channel.kept if width == channel.width else np.arange(width),
        antennas=Antennas(1, 1),
        kind="complex" if np.iscomplexobj(values) or axes.complex is not None else kind,
        only=channel.scan.rows if is_aligned else None,
    )
