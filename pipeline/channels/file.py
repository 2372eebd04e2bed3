"""Channels from a user's file, measured or simulated, and optionally their interference.

`pipeline.readers` parses the files. This model scales their values and picks the realizations.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from functools import cached_property, lru_cache
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field

from pipeline import readers
from pipeline.channels._base import Channel, Fading, FileSummary, RxAntennas, TxAntennas
from pipeline.channels._block import Antennas, Block, Floats, Placement, Stream
from pipeline.defaults import option_settings
from pipeline.errors import InputError, setting
from pipeline.readers import Axes, ChannelData, DecimalMark, FileName, InputFile, Name
from pipeline.schema import Decibels, settings
from pipeline.units import from_db, to_db

_PATH_LOSS = (
    "distance_m",
    "distance_max_m",
    "carrier_hz",
    "breakpoint_m",
    "path_loss_exponent",
    "antenna_gain_db",
)


def _as_selection(value: object) -> object:
    """Check the setting `channel.subcarriers`, which is "start:stop" or a list of numbers."""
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
    """The model of `channel=file`. docs/channels.md explains its settings."""

    path: Annotated[FileName, Field(title="Channel file (file)")]
    variable: Annotated[Name | None, Field(title="Variable")]
    kind: Annotated[Kind | None, Field(title="Kind of values (kind)")]
    subcarrier_axis: Annotated[int | None, Field(title="Subcarrier axis")]
    complex_axis: Annotated[int | None, Field(title="Complex axis")] = None
    interleaved: Annotated[bool, Field(title="Interleaved parts (interleaved)")] = False
    rx_axis: Annotated[int | None, Field(title="Receive antennas' axis (rx axis)")] = None
    tx_axis: Annotated[int | None, Field(title="Transmit antennas' axis (tx axis)")] = None
    user_axis: Annotated[int | None, Field(title="Users' axis (user axis)")] = None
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
    interference_interleaved: Annotated[bool, Field(title="Interference interleaved")] = False
    interference_normalize: Annotated[bool, Field(title="Interference normalized")]
    interference_header: Annotated[bool | None, Field(title="Interference header")]
    interference_index_column: Annotated[bool | None, Field(title="Interference index column")]
    interference_decimal: Annotated[DecimalMark | None, Field(title="Interference decimal mark")]

    def __post_init__(self) -> None:
        Channel.__post_init__(self)
        if self.shadowing and not self.normalize:
            raise InputError(
                "channel.shadowing=true is part of the path loss, which applies to a file only "
                f"with {setting('channel.normalize', True)}."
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
        return Antennas(*self._channel().antennas)

    def file_summary(self) -> FileSummary:
        self.check_size(len(self._channel().subcarriers))
        return _summarise_files(self, self._channel(), self._interference())

    def check_users(self, users: Sequence[Placement]) -> list[str]:
        data, warnings = self._channel(), super().check_users(users)
        stored = data.positions.shape[1]
        if self.user_axis is not None and len(users) > stored:
            raise data.source.error(
                f"it has {stored:,} along channel.user_axis={self.user_axis}, and {len(users)} "
                "users are asked for. Ask for fewer, or check that axis."
            )
        if self.user_axis is None and len(users) > 1:
            warnings.append(
                f"{self.path} is read without a users' axis, so each user takes its realizations "
                "in another random order. If it holds several users, set channel.user_axis."
            )
        if not self.normalize and any(user.distance_m or user.distance_max_m for user in users):
            warnings.append(
                "The users' distances have no effect here: the path loss applies to a file only "
                "with channel.normalize=true."
            )
        return warnings

    def mean_fading_power(self) -> float:
        return 1.0 if self.normalize else self._channel().reference_power

    def mean_gain(self, distance_m: float | None = None) -> float:
        return super().mean_gain(distance_m) if self.normalize else from_db(self.offset_db)

    def fading(self, block: Block) -> Fading:
        data = self._channel()
        if data.kind != "complex":
            return self.fading_power(block)
        h = data.values(self._rows(data, block)).astype(np.complex128)
        return h / math.sqrt(data.reference_power if self.normalize else 1.0)

    def fading_power(self, block: Block) -> Fading:
        data = self._channel()
        power = data.power(self._rows(data, block))
        return power / data.reference_power if self.normalize else power

    def interference_power(self, block: Block) -> Floats:
        data = self._interference()
        if data is None:
            return super().interference_power(block)
        is_shared = len(data.scan.rows) == 1  # one row serves all realizations
        power = data.power(data.scan.rows if is_shared else self._rows(data, block))[:, :, 0, 0]
        power = power / (data.mean_power if self.interference_normalize else 1.0)
        return power.repeat(len(block), axis=0) if is_shared else power

    def _rows(self, data: ChannelData, block: Block) -> NDArray[np.intp]:
        """Return the numbers of the file's rows that hold the block's realizations for its user."""
        positions, drawn = data.positions_for(self._channel()), np.arange(block.start, block.stop)
        # Without a users' axis, the users sample the same rows independently.
        key, user = (block.user.key, 0) if self.user_axis is None else ((), block.user_index)
        if self.shuffle or key:
            drawn = _shuffled(block.seed, key, len(positions))[drawn]
        return np.asarray(data.scan.rows[positions[drawn, user]])

    def _channel(self) -> ChannelData:
        """Return the channel file's data. The reader caches it, so the model need not hold it."""
        return readers.read_channel(
            self._input_file(""),
            self.kind,
            Axes(
                self.subcarrier_axis, self.rx_axis, self.tx_axis, self.complex_axis, self.user_axis
            ),
            interleaved=self.interleaved,
            subcarriers=self.subcarriers,
            antennas=(self.rx_antennas, self.tx_antennas),
            skip_empty=self.skip_empty,
        )

    def _interference(self) -> ChannelData | None:
        """Return the interference file's data, if there is such a file."""
        if self.interference_path is None:
            return None
        return readers.read_interference(
            self._input_file("interference_"),
            self.interference_kind or "power",
            Axes(self.interference_subcarrier_axis, complex=self.interference_complex_axis),
            interleaved=self.interference_interleaved,
            channel=self._channel(),
        )

    @cached_property
    def _first_states(self) -> dict[str, tuple[int, ...]]:
        """The `InputFile.state` of each file when this model first used it, by the file's path."""
        return {}

    def _input_file(self, prefix: str) -> InputFile:
        """Return the channel file for the prefix "", or the other file for "interference_".

        Raises:
            InputError: The file is missing, or has changed since this model first used it.
        """
        names = ("path", "variable", "header", "index_column", "decimal")
        source = InputFile(
            prefix=f"channel.{prefix}", **{name: getattr(self, prefix + name) for name in names}
        )
        status = source.stat()
        state = (status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns)
        if self._first_states.setdefault(source.path, state) != state:
            raise source.error("the file changed while it was in use. Run the command again.")
        return replace(source, state=state)


@lru_cache(maxsize=32)  # an order for each user
def _shuffled(seed: int, user_key: tuple[int, ...], count: int) -> NDArray[np.intp]:
    """Return a permutation of range(count) that depends only on the seed and the user."""
    return np.argsort(Stream.SHUFFLE.bits(seed, user_key).random_raw(count), kind="stable")


@lru_cache(maxsize=8)
def _summarise_files(
    model: Model, channel: ChannelData, interference: ChannelData | None
) -> FileSummary:
    """Check all values of the model's files, and collect the notes and warnings about them."""
    if channel.mean_power == 0:
        raise channel.source.error(
            "every gain is zero. Check channel.variable and channel.subcarriers."
        )
    notes = [*_channel_notes(model, channel)]
    warnings = [
        *readers.reading_warnings(channel, model.kind, model.normalize or model.offset_db != 0),
        *readers.gain_warnings(channel),
    ]
    is_in_watts = not model.interference_normalize
    if interference:
        notes += _interference_notes(interference, is_in_watts)
        warnings += readers.reading_warnings(interference, model.interference_kind, not is_in_watts)
    files = [each for each in (channel, interference) if each]
    # Users differ in their mean gains, which says nothing about successive realizations.
    of_one_user = [each.of_first_user(channel) for each in files]
    if dependent := next(filter(readers.rows_are_dependent, of_one_user), None):
        # Along a street, the channel changes smoothly or anew at each step. The symbols of a slot
        # repeat one channel and then jump, and shuffling does not make such copies independent.
        has_repeats = 1 < dependent.scan.jumps <= len(dependent.scan.rows) / 2
        if model.shuffle and not has_repeats:
            notes.append("The rows are shuffled. Intervals are those of the mean over this file.")
        else:
            warnings.append(
                f"Neighbouring rows of {dependent.source.path} correlate, so the intervals, which "
                "take them as independent, are too narrow. For correct ones, keep only rows that "
                "are far apart in time or space."
            )
    return FileSummary(
        realizations=len(channel.positions),
        subcarriers=len(channel.subcarriers),
        digests={each.source.key("path"): each.digest for each in files},
        interference_w=interference.mean_power if interference and is_in_watts else None,
        dependent=dependent is not None and not model.shuffle,
        notes=tuple(notes),
        warnings=(*warnings, *_unused_setting_warnings(model)),
    )


def _channel_notes(model: Model, channel: ChannelData) -> Iterator[str]:
    """Yield the notes that say how the channel file was understood and scaled."""
    yield from (f"Channel {channel.describe()}", *channel.array.notes)
    if channel.array.is_matlab_matrix and model.subcarrier_axis is None and min(channel.shape) > 1:
        yield (
            "Its columns are taken as the subcarriers. MATLAB's toolboxes and QuaDRiGa put them "
            "in rows: for those, set channel.subcarrier_axis=0."
        )
    if model.skip_empty and channel.scan.empty:
        yield f"Empty realizations left out (channel.skip_empty=true): {channel.scan.empty:,}."
    if model.normalize:
        yield (
            f"Mean gain {to_db(channel.reference_power):.2f} dB, scaled to unit mean power, then "
            "the path loss applies (channel.normalize=true)."
        )
    else:
        how = f"with channel.offset_db={model.offset_db:g}" if model.offset_db else "as it is"
        yield (
            f"Mean gain {to_db(channel.mean_power) + model.offset_db:.2f} dB, used {how}, with no "
            "path loss (channel.normalize=false)."
        )


def _interference_notes(interference: ChannelData, is_in_watts: bool) -> list[str]:
    """Return the notes that say how the interference file was understood and scaled."""
    if not is_in_watts and interference.mean_power == 0:
        raise interference.source.error(
            "it is zero throughout, so it cannot be scaled to an INR. "
            f"Set {setting('channel.interference_normalize', False)}."
        )
    scaling = (
        "W, used as it is in place of inr_db (channel.interference_normalize=false)"
        if is_in_watts
        else "in the file, scaled to inr_db (channel.interference_normalize=true)"
    )
    return [
        f"Interference {interference.describe()}",
        *interference.array.notes,
        f"Mean interference {interference.mean_power:.4g} {scaling}.",
    ]


def _unused_setting_warnings(model: Model) -> Iterator[str]:
    """Yield a warning for each setting that was changed, but has no effect beside the others."""
    if model.normalize:
        unused = {"offset_db": "channel.normalize=true undoes it. Use channel.antenna_gain_db"}
    else:
        why = "the path loss applies to a file only with channel.normalize=true"
        unused = dict.fromkeys(_PATH_LOSS, why)
        unused["antenna_gain_db"] += ". To scale its own gains, use channel.offset_db"
    if model.interference_path is None:
        of_a_file = (f.name for f in fields(model) if f.name.startswith("interference_"))
        unused |= dict.fromkeys(of_a_file, "there is no channel.interference_path")
    else:
        unused["interference"] = "the interference is that of channel.interference_path"
    for name, why in unused.items():
        if getattr(model, name) != option_settings("channel", "file")[f"channel.{name}"]:
            yield f"channel.{name} has no effect here: {why}."
