"""Warnings about a recording that was read, but may not be what its owner thinks it is."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from pipeline.channels._axes import parts_advice
from pipeline.channels._block import Floats
from pipeline.channels._recording import KINDS, Recording
from pipeline.readers import UNITS

JUNK_BINS, JUNK_POWER = 0.1, 0.8
"""A warning is due if this share of the subcarriers holds this share of the power."""
_FEWEST_BINS = 8
_STANDS_OUT = 10


def of_any_file(recording: Recording, kind: str | None) -> Iterator[str]:
    """`kind` is the setting as it was given."""
    source = recording.source
    yield from recording.array.warnings
    if recording.kind == "complex" and kind not in (None, "amplitude"):
        yield (
            f"{source.key('kind')}={kind} is ignored: {source.path} holds complex values, whose "
            "power is their squared magnitude."
        )
    is_signed = recording.kind in ("db", "dbm")
    if is_signed and (advice := parts_advice(source, recording.array.values(), recording.axes)):
        yield f"{source.path} is read as decibels, but {advice}"
    power = recording.scan.power
    if recording.kind == "db" and power.max() == 1 and power.min() < 0.5:
        yield (
            f"{source.path} has a subcarrier at 0 dB throughout, above the others. If it is "
            "idle, write -inf there, or leave it out with channel.subcarriers."
        )
    for name, shape in recording.array.delays.items():
        if recording.width in shape:
            yield (
                f"{source.path} also holds delays, {name}, and has as many as subcarriers: "
                f"{recording.width:,}. If these are paths, the results mean nothing. Transform "
                'them first: see "Impulse responses" in docs/channels.md.'
            )
            break


def of_the_unit(recording: Recording, is_rescaled: bool) -> Iterator[str]:
    """Where a table's header names another unit than its values are read in."""
    source, unit, kind = recording.source, recording.array.unit, recording.kind
    if not unit or kind == "complex":
        return
    read = f"{source.path} is labelled in {UNITS[unit]}, and read as {KINDS[kind]}"
    if unit.startswith("db") != kind.startswith("db"):
        right = "dbm" if unit == "dbm" and source.is_interference else "db"
        yield f"{read}. Set {source.key('kind')}={right if unit.startswith('db') else 'power'}."
    elif is_rescaled or unit == "db":
        return
    elif not source.is_interference:
        yield (
            f"{read}: a received power, taken as the gain. Correct for the unit and the transmit "
            "power with channel.offset_db, or set channel.normalize=true."
        )
    elif not unit.startswith("db"):
        yield f"{read} in watts. Save it in watts, or in dBm."
    elif (unit == "dbm") != (kind == "dbm"):
        yield f"{read}, 30 dB off. Set {source.key('kind')}={unit.removesuffix('w')}."


def of_a_channel(channel: Recording) -> Iterator[str]:
    scan, path = channel.scan, channel.source.path
    if scan.empty and not channel.skip_empty:
        yield (
            f"{scan.empty:,} of the {len(scan.rows):,} realizations in {path} are all zero, and "
            "count as infeasible. If they only pad absent antennas or users, leave them out with "
            "channel.skip_empty=true."
        )
    for side, power in (("rx", scan.power.sum(axis=(0, 2))), ("tx", scan.power.sum(axis=(0, 1)))):
        if absent := np.count_nonzero(power == 0):
            fix = f"Keep the others with channel.{side}_antennas={len(power) - absent}."
            yield (
                f"{absent} of the {len(power)} {side} antennas in {path} are zero throughout, yet "
                f"count as antennas. {'Remove them.' if power[-absent:].any() else fix}"
            )
    yield from _of_junk(channel, scan.power.mean(axis=(1, 2)))


def _of_junk(channel: Recording, power: Floats) -> Iterator[str]:
    peaks = _peaks(power)
    if not peaks.any():
        return
    path, is_strong = channel.source.path, power > _STANDS_OUT * np.median(power[power > 0])
    if not _peaks(power * is_strong).any():
        strong = channel.kept[is_strong]
        if _is_a_band(strong):
            band = f"{strong.min()}:{strong.max() + 1}"
            yield (
                f"Subcarriers {band} of {path} stand far above the others, as a narrow packet does "
                f"in a wide capture. If they are the signal, set channel.subcarriers={band}."
            )
            return
        if _is_a_band((strong + channel.width // 2) % channel.width):  # around bin 0 of an FFT
            return
    bins = np.sort(channel.kept[peaks])
    listed = ", ".join(map(str, bins[:12])) + " …" * (len(bins) > 12)
    yield (
        f"{len(bins)} of {len(power):,} subcarriers ({listed}) hold "
        f"{power[peaks].sum() / power.sum():.1%} of the power in {path}, as junk bins do. "
        "If they are junk, keep the others with channel.subcarriers."
    )


def _peaks(power: Floats) -> NDArray[np.bool_]:
    """Mark the few subcarriers that hold most of the power, if there are such."""
    active = np.sort(power[power > 0])
    if len(active) < _FEWEST_BINS:
        return np.zeros(len(power), bool)
    rest = active[: -max(1, int(JUNK_BINS * len(active)))]
    peaks: NDArray[np.bool_] = power > max(rest[-1], _STANDS_OUT * rest.mean())
    return peaks & bool(power[peaks].sum() >= JUNK_POWER * power.sum())


def _is_a_band(bins: NDArray[np.intp]) -> bool:
    return len(bins) >= _FEWEST_BINS and bool(np.ptp(bins) < 2 * len(bins))
