"""The user's own channels, measured or simulated, and optionally their interference."""

import math
import re
from collections.abc import Iterator
from dataclasses import fields, replace
from functools import cached_property, lru_cache
from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from pipeline.channels import _doubts
from pipeline.channels._axes import Axes
from pipeline.channels._base import Channel, Fading, RxAntennas, Survey, TxAntennas
from pipeline.channels._block import Antennas, Block, Floats, Stream
from pipeline.channels._dependence import is_dependent
from pipeline.channels._opening import open_channel, open_interference
from pipeline.channels._recording import Recording, Rows
from pipeline.defaults import of_option
from pipeline.errors import InputError
from pipeline.readers import DecimalMark, FileName, InputFile, Name
from pipeline.schema import Decibels, from_db, settings

_PATH_LOSS = ("distance_m", "carrier_hz", "breakpoint_m", "antenna_gain_db")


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
Kind = Literal["power", "amplitude", "db"]


@settings
class Model(Channel):
    path: Annotated[FileName, Field(title="Channel file (file)")]
    variable: Annotated[Name | None, Field(title="Variable")]
    kind: Annotated[Kind | None, Field(title="Kind of values (kind)")]
    subcarrier_axis: Annotated[int | None, Field(title="Subcarrier axis")]
    complex_axis: Annotated[int | None, Field(title="Complex axis")] = None
    rx_axis: Annotated[int | None, Field(title="Receive antennas' axis (rx axis)")] = None
    tx_axis: Annotated[int | None, Field(title="Transmit antennas' axis (tx axis)")] = None
    subcarriers: Annotated[Selection | None, Field(title="Kept subcarriers (subcarriers)")]
    rx_antennas: RxAntennas = None
    tx_antennas: TxAntennas = None
    skip_empty: Annotated[bool, Field(title="Empty realizations left out (skip empty)")] = False
    shuffle: Annotated[bool, Field(title="Shuffled")] = False
    normalize: Annotated[bool, Field(title="Normalized")]
    offset_db: Annotated[Decibels, Field(title="Gain offset (offset)")] = 0.0
    header: Annotated[bool | None, Field(title="Header")]
    index_column: Annotated[bool | None, Field(title="Index column")]
    decimal: Annotated[DecimalMark | None, Field(title="Decimal mark")]

    interference_path: Annotated[FileName | None, Field(title="Interference file")]
    interference_variable: Annotated[Name | None, Field(title="Interference variable")]
    interference_kind: Annotated[Literal[Kind, "dbm"] | None, Field(title="Kind of interference")]
    interference_subcarrier_axis: Annotated[int | None, Field(title="Interference subcarrier axis")]
    interference_complex_axis: Annotated[int | None, Field(title="Interference complex axis")] = (
        None
    )
    interference_normalize: Annotated[bool, Field(title="Interference normalized")]
    interference_header: Annotated[bool | None, Field(title="Interference header")]
    interference_index_column: Annotated[bool | None, Field(title="Interference index column")]
    interference_decimal: Annotated[DecimalMark | None, Field(title="Interference decimal mark")]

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

    @property
    def antennas(self) -> Antennas:
        return self._channel().antennas

    def survey(self) -> Survey:
        self.check_size(len(self._channel().kept))
        return _survey(self, self._channel(), self._interference())

    def mean_gain(self) -> float:
        return super().mean_gain() if self.normalize else from_db(self.offset_db)

    def fading(self, block: Block) -> Fading:
        channel = self._channel()
        return channel.fading(self._rows(channel, block), channel.unit if self.normalize else 1.0)

    def interference_power(self, block: Block) -> Floats:
        interference = self._interference()
        if interference is None:
            return super().interference_power(block)
        is_shared = len(interference.scan.rows) == 1
        rows = interference.scan.rows if is_shared else self._rows(interference, block)
        unit = interference.mean if self.interference_normalize else 1.0
        power = interference.fading(rows, unit)[:, :, 0, 0]
        return power.repeat(len(block), axis=0) if is_shared else power

    def _rows(self, recording: Recording, block: Block) -> Rows:
        rows, drawn = recording.scan.rows, np.arange(block.start, block.stop)
        return rows[_shuffled(block.seed, len(rows))[drawn] if self.shuffle else drawn]

    def _channel(self) -> Recording:
        axes = Axes(self.subcarrier_axis, self.rx_axis, self.tx_axis, self.complex_axis)
        kept = (self.subcarriers, self.rx_antennas, self.tx_antennas)
        return open_channel(self._source(""), self.kind, axes, kept, self.skip_empty)

    def _interference(self) -> Recording | None:
        if self.interference_path is None:
            return None
        axes = Axes(self.interference_subcarrier_axis, complex=self.interference_complex_axis)
        kind = self.interference_kind or "power"
        return open_interference(self._source("interference_"), kind, axes, self._channel())

    @cached_property
    def _first_seen(self) -> dict[str, tuple[int, ...]]:
        return {}

    def _source(self, of: str) -> InputFile:
        """The file whose settings begin with `of`, if it is still as this model saw it first."""
        alike = {n: getattr(self, of + n) for n in ("path", "header", "index_column", "decimal")}
        source = InputFile(prefix=f"channel.{of}", part=getattr(self, f"{of}variable"), **alike)
        found = source.stat()
        stamp = (found.st_dev, found.st_ino, found.st_size, found.st_mtime_ns)
        if self._first_seen.setdefault(source.path, stamp) != stamp:
            raise source.error("the file changed while it was in use. Run the command again.")
        return replace(source, stamp=stamp)


@lru_cache(maxsize=2)
def _shuffled(seed: int, count: int) -> Rows:
    return np.argsort(Stream.SHUFFLE.bits(seed).random_raw(count), kind="stable")


@lru_cache(maxsize=8)
def _survey(model: Model, channel: Recording, interference: Recording | None) -> Survey:
    if channel.mean == 0:
        raise channel.source.error(
            "every gain is zero. Check channel.variable and channel.subcarriers."
        )
    notes = [*_channel_notes(model, channel)]
    warnings = [*_doubts.of_any_file(channel, model.kind), *_doubts.of_a_channel(channel)]
    warnings += _doubts.of_the_unit(channel, model.normalize or model.offset_db != 0)
    if model.subcarriers is not None and channel.array.has_gaps:
        warnings.append(
            f"channel.subcarriers counts only the {channel.width:,} columns of gains in "
            f"{model.path}, not the others between them. Check that it names those you mean."
        )
    interference_w = None
    if interference:
        interference_w = None if model.interference_normalize else interference.mean
        notes += _interference_notes(model, interference)
        warnings += _doubts.of_any_file(interference, model.interference_kind)
        warnings += _doubts.of_the_unit(interference, model.interference_normalize)
    recordings = [each for each in (channel, interference) if each]
    dependent = next(filter(is_dependent, recordings), None)
    if dependent:
        # A street changes smoothly or fades anew at each step. A slot's symbols repeat, then jump.
        are_repeats = 1 < dependent.scan.jumps <= len(dependent.scan.rows) / 2
        if model.shuffle and not are_repeats:
            notes.append("The rows are shuffled. Intervals are those of the mean over this file.")
        else:
            warnings.append(
                f"Neighbouring rows of {dependent.source.path} correlate, so the intervals, which "
                "take them as independent, are too narrow. For honest ones, keep only rows that "
                "are far apart in time or space."
            )
    return Survey(
        realizations=len(channel.scan.rows),
        subcarriers=len(channel.kept),
        digests={each.source.key("path"): each.digest for each in recordings},
        interference_w=interference_w,
        dependent=dependent is not None and not model.shuffle,
        notes=tuple(notes),
        warnings=(*warnings, *_idle_warnings(model)),
    )


def _channel_notes(model: Model, channel: Recording) -> Iterator[str]:
    yield f"Channel {channel.describe()}"
    yield from channel.array.notes
    if channel.array.is_matlab_matrix and model.subcarrier_axis is None and min(channel.shape) > 1:
        yield (
            "Its columns are taken as the subcarriers. MATLAB's toolboxes and QuaDRiGa put them "
            "in rows: for those, set channel.subcarrier_axis=0."
        )
    if model.skip_empty and channel.scan.empty:
        yield f"Empty realizations left out (channel.skip_empty=true): {channel.scan.empty:,}."
    mean_db = 10 * math.log10(channel.unit if model.normalize else channel.mean)
    if model.normalize:
        scaling = "scaled to unit mean power, then the path loss applies (channel.normalize=true)"
    else:
        mean_db += model.offset_db
        how = f"with channel.offset_db={model.offset_db:g}" if model.offset_db else "as it is"
        scaling = f"used {how}, with no path loss (channel.normalize=false)"
    yield f"Mean gain {mean_db:.2f} dB, {scaling}."


def _interference_notes(model: Model, interference: Recording) -> Iterator[str]:
    yield f"Interference {interference.describe()}"
    yield from interference.array.notes
    if not model.interference_normalize:
        scaling = "W, used as it is in place of inr_db (channel.interference_normalize=false)"
    elif interference.mean > 0:
        scaling = "in the file, scaled to inr_db (channel.interference_normalize=true)"
    else:
        raise interference.source.error(
            "it is zero throughout, so it cannot be scaled to an INR. "
            "Set channel.interference_normalize=false."
        )
    yield f"Mean interference {interference.mean:.4g} {scaling}."


def _idle_warnings(model: Model) -> Iterator[str]:
    """Warn of the settings that were changed to no effect."""
    if model.normalize:
        idle = {"offset_db": "channel.normalize=true undoes it. Use channel.antenna_gain_db"}
    else:
        why = "the path loss applies to a file only with channel.normalize=true"
        idle = dict.fromkeys(_PATH_LOSS, why)
        idle["antenna_gain_db"] += ". To scale its own gains, use channel.offset_db"
    if model.interference_path is None:
        of_a_file = (f.name for f in fields(model) if f.name.startswith("interference_"))
        idle |= dict.fromkeys(of_a_file, "there is no channel.interference_path")
    else:
        idle["interference"] = "the interference is that of channel.interference_path"
    for name, why in idle.items():
        if getattr(model, name) != of_option("channel", "file")[f"channel.{name}"]:
            yield f"channel.{name} has no effect here: {why}."
