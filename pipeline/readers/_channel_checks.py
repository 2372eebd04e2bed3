"""Warn of channel files that can be read, but probably do not hold what the user thinks."""

import math
from collections.abc import Iterator
from contextvars import Context

import numpy as np
from numpy.typing import NDArray

from pipeline.readers._array import Floats
from pipeline.readers._axes import complex_parts_advice
from pipeline.readers._channel_data import KINDS, ChannelData

JUNK_BINS, JUNK_POWER = 0.1, 0.8
"""A warning is given if this share of the subcarriers holds this share of the power."""
_FEWEST_BINS = 8
_PEAK_RATIO = 10  # of a peak's power to that of an ordinary subcarrier
_UNIT_NAMES = {"dbm": "dBm", "dbw": "dBW", "db": "dB", "mw": "mW", "uw": "µW", "nw": "nW"}

STANDARD_ERRORS = 3.5
LEAST_CORRELATION = 0.2
LEAST_INFLATION = 1.5
"""The factor by which that correlation between neighbours raises the variance of a mean."""
_MOST_RANKS = 2**16


def reading_warnings(data: ChannelData, given_kind: str | None, is_rescaled: bool) -> Iterator[str]:
    """Yield a warning for each sign that a file's values are not what the settings say.

    Args:
        data: A file of channels or of interference.
        given_kind: The setting `kind`, as the user gave it.
        is_rescaled: Whether a setting rescales the values, so that their unit's size is harmless.
    """
    source, power = data.source, data.scan.power
    yield from data.array.warnings
    if data.kind == "complex" and given_kind not in (None, "amplitude"):
        yield (
            f"{source.key('kind')}={given_kind} is ignored: {source.path} holds complex values, "
            "whose power is their squared magnitude."
        )
    # Warnings are stored, so their advice is made in a new context, which has the shell's syntax.
    if data.kind in ("db", "dbm") and (
        advice := Context().run(complex_parts_advice, source, data.array.values(), data.axes)
    ):
        yield f"{source.path} is read as decibels, but {advice}"
    if data.kind == "db" and power.max() == 1 and power.min() < 0.5:
        yield (
            f"{source.path} has a subcarrier at 0 dB throughout, above the others. If it is "
            "idle, write -inf there, or leave it out with channel.subcarriers."
        )
    if delays := [name for name, shape in data.array.delays.items() if data.width in shape]:
        yield (
            f"{source.path} also holds delays, {delays[0]}, and has as many as subcarriers: "
            f"{data.width:,}. If these are paths, the results mean nothing. Transform "
            'them first: see "Impulse responses" in docs/channels.md.'
        )
    units = [unit for unit in data.array.units if unit in _UNIT_NAMES]
    if units and data.kind != "complex":
        yield from _unit_warnings(data, units[0], is_rescaled)


def _unit_warnings(data: ChannelData, unit: str, is_rescaled: bool) -> Iterator[str]:
    """Warn if the unit in a table's header is not the one that its values are read in."""
    source, kind = data.source, data.kind
    read = f"{source.path} is labelled in {_UNIT_NAMES[unit]}, and read as {KINDS[kind]}"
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


def gain_warnings(channel: ChannelData) -> Iterator[str]:
    """Yield a warning for realizations, antennas or subcarriers that seem to hold no channel."""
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
    yield from _peak_warnings(channel, scan.power.mean(axis=(1, 2)))
    if channel.selection is not None and channel.array.skips_columns:
        yield (
            f"channel.subcarriers counts only the {channel.width:,} columns of gains in "
            f"{path}, not the others between them. Check that it names those you mean."
        )


def _peak_warnings(channel: ChannelData, power: Floats) -> Iterator[str]:
    """Yield a warning if a few subcarriers hold most of the power.

    Adjacent ones of similar power suggest a narrow packet in a wide capture. Scattered ones suggest
    bins that hold no channel. `power` is the mean power of each kept subcarrier.
    """
    peaks = _peaks(power)
    if not peaks.any():
        return
    path, is_strong = channel.source.path, power > _PEAK_RATIO * np.median(power[power > 0])
    strong, are_level = channel.subcarriers[is_strong], not _peaks(power * is_strong).any()
    shifted = (strong + channel.width // 2) % channel.width  # an FFT's band wraps around bin 0
    if are_level and _is_a_band(strong):
        band = f"{strong.min()}:{strong.max() + 1}"
        yield (
            f"Subcarriers {band} of {path} stand far above the others, as a narrow packet does "
            f"in a wide capture. If they are the signal, set channel.subcarriers={band}."
        )
    elif not (are_level and _is_a_band(shifted)):
        bins = np.sort(channel.subcarriers[peaks])
        listed = ", ".join(map(str, bins[:12])) + (" …" if len(bins) > 12 else "")
        yield (
            f"{len(bins)} of {len(power):,} subcarriers ({listed}) hold "
            f"{power[peaks].sum() / power.sum():.1%} of the power in {path}, as junk bins do. "
            "If they are junk, keep the others with channel.subcarriers."
        )


def _peaks(power: Floats) -> NDArray[np.bool_]:
    """Return a mask of the few subcarriers that hold most of the power. It may be all False."""
    active = np.sort(power[power > 0])
    if len(active) < _FEWEST_BINS:
        return np.zeros(len(power), bool)
    rest = active[: -max(1, int(JUNK_BINS * len(active)))]
    peaks: NDArray[np.bool_] = power > max(rest[-1], _PEAK_RATIO * rest.mean())
    return peaks & bool(power[peaks].sum() >= JUNK_POWER * power.sum())


def _is_a_band(bins: NDArray[np.intp]) -> bool:
    """Return whether these subcarriers are many, and fill over half of the range they span."""
    return len(bins) >= _FEWEST_BINS and bool(np.ptp(bins) < 2 * len(bins))


def rows_are_dependent(data: ChannelData) -> bool:
    """Return whether realizations correlate in the file's order, or along any one of its axes.

    Both tests use the ranks of the realizations' mean amplitudes, so they hold for any
    distribution. The correlation must be large enough to matter for the confidence intervals, and
    so large that independent rows show it in under one file in a hundred.
    """
    scan = data.scan
    sorted_sample = np.sort(scan.levels[:: len(scan.levels) // _MOST_RANKS | 1])
    ranks = np.searchsorted(sorted_sample, scan.levels).astype(np.float64)
    if _block_means_vary(ranks):
        return True
    # Rows of zeros that pad absent antennas are alike in every packet, and prove nothing.
    grid = np.full(data.realization_shape, np.nan)
    grid.flat[scan.rows] = np.where(scan.levels > 0, ranks, np.nan)
    return any(_neighbours_correlate(np.moveaxis(grid, axis, 0)) for axis in range(grid.ndim))


def _block_means_vary(ranks: Floats) -> bool:
    """Return whether the means of 2, 4, 8 … successive rows vary more than chance allows."""
    means, expected = ranks, ranks.var()
    while len(means) >= 8 and expected > 0:
        means, expected = (means[:-1:2] + means[1::2]) / 2, expected / 2
        inflation = means.var(ddof=1) / expected
        spread = 2 / (9 * (len(means) - 1))  # the cube root of χ² is nearly normal
        by_chance = (1 - spread + STANDARD_ERRORS * math.sqrt(spread)) ** 3
        if inflation > max(by_chance, LEAST_INFLATION):
            return True
    return False


def _neighbours_correlate(ranks: Floats) -> bool:
    """Return whether neighbours along the first axis correlate. NaN marks a row that is unused."""
    both = ~np.isnan(ranks[1:] + ranks[:-1])
    before, after = ranks[:-1][both], ranks[1:][both]
    if len(before) < 2 or not before.var() * after.var():
        return False
    by_chance = STANDARD_ERRORS / math.sqrt(len(before))
    return bool(np.corrcoef(before, after)[0, 1] > max(by_chance, LEAST_CORRELATION))
