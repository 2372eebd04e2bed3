"""The user's own channels, measured or simulated, and optionally their interference."""

import math
import re
from functools import cached_property, lru_cache
from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator

from pipeline.channels import rayleigh
from pipeline.channels._base import Block, Floats, Survey
from pipeline.channels._recording import Recording, kept_subcarriers, subcarrier_axis
from pipeline.errors import InputError
from pipeline.readers import DecimalMark, FileName, InputFile, Name, read_array
from pipeline.schema import settings

JUNK_BINS, JUNK_POWER = 0.1, 0.8
"""A warning is due if this share of the subcarriers holds this share of the power."""


def _as_selection(value: object) -> object:
    if isinstance(value, str) and (ends := re.fullmatch(r"([0-9]*):([0-9]*)", value)):
        if ends[2] and int(ends[2]) <= int(ends[1] or 0):
            raise ValueError("should end after it starts, as the end is excluded")
        return value
    if isinstance(value, list | tuple) and value and all(type(i) is int for i in value):
        if min(value) < 0 or len(set(value)) < len(value):
            raise ValueError("should count from 0 and name no subcarrier twice")
        return tuple(value)
    raise ValueError('should be a range such as "134:251" (quoted in YAML) or a list such as [0,2]')


Selection = Annotated[str | tuple[int, ...], BeforeValidator(_as_selection)]
Stamp = tuple[int, int, int, int]


@settings
class Model(rayleigh.Model):
    path: FileName
    variable: Name | None
    kind: Literal["power", "amplitude", "db"] | None
    subcarrier_axis: int | None
    subcarriers: Selection | None
    normalize: bool
    header: bool | None
    index_column: bool | None
    decimal: DecimalMark | None

    interference_path: FileName | None
    interference_variable: Name | None
    interference_kind: Literal["power", "amplitude", "db", "dbm"] | None
    interference_subcarrier_axis: int | None
    interference_normalize: bool
    interference_header: bool | None
    interference_index_column: bool | None
    interference_decimal: DecimalMark | None

    def __post_init__(self) -> None:
        if self.shadowing and not self.normalize:
            raise InputError(
                "channel.shadowing=true is part of the path loss, which applies to a file only "
                "with channel.normalize=true."
            )
        if self.interference_path is None and (
            self.interference_variable or self.interference_kind or self.interference_normalize
        ):
            raise InputError(
                "channel.interference_variable, channel.interference_kind and "
                "channel.interference_normalize describe a file. Name it with "
                "channel.interference_path, which may be the same as channel.path."
            )

    def survey(self) -> Survey:
        channel, interference = self._channel(), self._interference()
        if channel.mean == 0:
            raise channel.source.error(
                "every gain is zero. Check channel.variable and channel.subcarriers."
            )
        scaling = (
            "scaled to unit mean power, then the path loss applies (channel.normalize=true)"
            if self.normalize
            else "used as it is, with no path loss (channel.normalize=false)"
        )
        notes = [
            f"Channel {channel.describe()}",
            *channel.array.notes,
            f"Mean gain {10 * math.log10(channel.mean):.2f} dB, {scaling}.",
        ]
        warnings = [*_kind_warnings(channel, self.kind), *_junk_warnings(channel)]
        digests = {"channel.path": channel.digest}
        interference_w = None
        if interference:
            interference_w = None if self.interference_normalize else interference.mean
            notes += self._interference_notes(interference)
            warnings += _kind_warnings(interference, self.interference_kind)
            digests["channel.interference_path"] = interference.digest
        return Survey(
            realizations=channel.realizations,
            subcarriers=len(channel.kept),
            digests=digests,
            interference_w=interference_w,
            notes=tuple(notes),
            warnings=tuple(warnings),
        )

    def gain(self, block: Block) -> Floats:
        if self.normalize:
            return super().gain(block)
        return self._channel().power(block.start, block.stop)

    def fading(self, block: Block) -> Floats:
        channel = self._channel()
        return channel.power(block.start, block.stop) / channel.mean

    def interference_of(self, block: Block) -> Floats:
        interference = self._interference()
        if interference is None:
            return super().interference_of(block)
        if interference.realizations == 1:
            power = interference.power(0, 1).repeat(len(block), axis=0)
        else:
            power = interference.power(block.start, block.stop)
        return power / interference.mean if self.interference_normalize else power

    def _channel(self) -> Recording:
        source = InputFile(
            path=self.path,
            prefix="channel.",
            part=self.variable,
            header=self.header,
            index_column=self.index_column,
            decimal=self.decimal,
        )
        stamp = self._stamp(source)
        return _open_channel(source, stamp, self.kind, self.subcarrier_axis, self.subcarriers)

    def _interference(self) -> Recording | None:
        if self.interference_path is None:
            return None
        source = InputFile(
            path=self.interference_path,
            prefix="channel.interference_",
            part=self.interference_variable,
            header=self.interference_header,
            index_column=self.interference_index_column,
            decimal=self.interference_decimal,
        )
        kind, axis = self.interference_kind or "power", self.interference_subcarrier_axis
        return _open_interference(source, self._stamp(source), kind, axis, self._channel())

    @cached_property
    def _first_seen(self) -> dict[str, Stamp]:
        return {}

    def _stamp(self, source: InputFile) -> Stamp:
        """Identify a file's state, and refuse another state than this model saw first."""
        found = source.stat()
        stamp = (found.st_dev, found.st_ino, found.st_size, found.st_mtime_ns)
        if self._first_seen.setdefault(source.path, stamp) != stamp:
            raise source.error("the file changed while it was in use. Run the command again.")
        return stamp

    def _interference_notes(self, interference: Recording) -> list[str]:
        if not self.interference_normalize:
            scaling = "W, used as it is in place of inr_db (channel.interference_normalize=false)"
        elif interference.mean > 0:
            scaling = "in the file, scaled to inr_db (channel.interference_normalize=true)"
        else:
            raise interference.source.error(
                "it is zero throughout, so it cannot be scaled to an INR. "
                "Set channel.interference_normalize=false."
            )
        return [
            f"Interference {interference.describe()}",
            *interference.array.notes,
            f"Mean interference {interference.mean:.4g} {scaling}.",
        ]


@lru_cache(maxsize=8)
def _open_channel(
    source: InputFile, stamp: Stamp, kind: str | None, axis: int | None, selection: Selection | None
) -> Recording:
    array = read_array(source)
    values = array.values()
    axis = subcarrier_axis(source, array, values.shape, axis)
    if np.iscomplexobj(values):
        kind = "complex"
    elif kind is None:
        raise source.error(
            "its values are real, and could be powers, amplitudes or decibels. "
            "Set channel.kind to power, amplitude or db."
        )
    kept = kept_subcarriers(source, values.shape[axis], selection)
    return Recording(
        source=source, array=array, shape=values.shape, axis=axis, kept=kept, kind=kind
    )


@lru_cache(maxsize=8)
def _open_interference(
    source: InputFile, stamp: Stamp, kind: str, axis: int | None, channel: Recording
) -> Recording:
    array = read_array(source)
    values = array.values()
    shape = values.shape
    if axis is None and shape == channel.shape:
        axis = channel.axis
    axis = subcarrier_axis(source, array, shape, axis)
    width, rows = shape[axis], values.size // shape[axis]
    channel_width = channel.shape[channel.axis]
    if width not in (channel_width, len(channel.kept)) or rows not in (1, channel.realizations):
        raise source.error(
            f"it has {rows:,} × {width:,} values (realizations × subcarriers), and the channel has "
            f"{channel.realizations:,} × {channel_width:,}. Give one row in all or one for each "
            f"realization, or check {source.key('subcarrier_axis')}."
        )
    kept = channel.kept if width == channel_width else np.arange(width)
    kind = "complex" if np.iscomplexobj(values) else kind
    return Recording(source=source, array=array, shape=shape, axis=axis, kept=kept, kind=kind)


def _kind_warnings(recording: Recording, given: str | None) -> list[str]:
    if recording.kind != "complex" or given in (None, "amplitude"):
        return []
    return [
        f"{recording.source.key('kind')}={given} is ignored: {recording.source.path} holds "
        "complex values, whose power is their squared magnitude."
    ]


def _junk_warnings(channel: Recording) -> list[str]:
    power = channel.profile
    active = np.count_nonzero(power)
    if active < 8:
        return []
    order = np.argsort(-power, kind="stable")[:active]
    few = max(1, int(JUNK_BINS * active))
    peaks = order[:few][power[order[:few]] > 10 * power[order[few:]].mean()]
    share = power[peaks].sum() / power.sum()
    if share < JUNK_POWER:
        return []
    listed = ", ".join(map(str, np.sort(channel.kept[peaks[:12]]))) + " …" * (len(peaks) > 12)
    return [
        f"{len(peaks)} of {len(power):,} subcarriers ({listed}) hold {share:.1%} of the power in "
        f"{channel.source.path}, as junk bins do. Keep the others with channel.subcarriers."
    ]
