"""Convert between decibels and linear powers."""

import math


def from_db(decibels: float) -> float:
    """Return the power ratio that a number of decibels stands for."""
    return float(10.0 ** (decibels / 10))


def to_db(ratio: float) -> float:
    """Return a power ratio in decibels."""
    return 10 * math.log10(ratio)


def watts(dbm: float) -> float:
    """Return a power in dBm as watts."""
    return from_db(dbm - 30)


def limit_w(dbm: float | None, lifted: float) -> float:
    """Convert a limit from dBm to watts. For None, which means no limit, return `lifted`."""
    return lifted if dbm is None else watts(dbm)
