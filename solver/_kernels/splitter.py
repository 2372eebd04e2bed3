"""The values of ρ that a search may use: a grid, a list, or every double. Never 1."""

import math
from typing import NamedTuple

import numpy as np

from solver._kernels.jit import step
from solver._names import Floats
from solver._tolerances import EDGE, EPSILON

LAST = 1 - EPSILON / 2


class Splitter(NamedTuple):
    m: float  # grid intervals; 0 for a list or a continuous ρ
    levels: Floats  # the sorted list; empty for a grid or a continuous ρ


@step
def is_continuous(splitter: Splitter) -> bool:
    return splitter.m == 0 and splitter.levels.size == 0


@step
def at_least(splitter: Splitter, rho: float) -> float:
    """The first allowed value from `rho` up; 1 or more if there is none."""
    if splitter.m > 0:
        k: float = np.rint(rho * splitter.m)
        return (k if k / splitter.m >= rho else k + 1) / splitter.m
    if splitter.levels.size == 0:
        return rho
    index = _count_below(splitter.levels, rho)
    return splitter.levels[index] if index < splitter.levels.size else math.inf


@step
def at_most(splitter: Splitter, rho: float) -> float:
    """The first allowed value from `rho` down; negative if there is none."""
    rho = min(rho, LAST)
    if splitter.m > 0:
        k: float = np.rint(rho * splitter.m)
        return (k if k / splitter.m <= rho else k - 1) / splitter.m
    if splitter.levels.size == 0:
        return rho
    index = _count_below(splitter.levels, np.nextafter(rho, 1.0))
    return splitter.levels[index - 1] if index > 0 else -1.0


@step
def allowed(
    splitter: Splitter, low: float, high: float, signal: float, noise: float
) -> tuple[float, float]:
    """The first and last ρ at which up to `signal` watts, plus `noise`, can fit C1's window.

    If there is none, first > last.
    """
    # A continuous ρ would use up all the slack, which a steep harvester curve magnifies.
    reach = (signal + noise) * (1 + (4 * EPSILON if is_continuous(splitter) else EDGE))
    least = min(low / reach, 1.0) if low > 0 else 0.0
    most = high * (1 + EDGE) / noise if noise > 0 else 1.0
    return at_least(splitter, least), at_most(splitter, most)


@step
def after(splitter: Splitter, rho: float) -> float:
    return at_least(splitter, rho + 0.5 / splitter.m if splitter.m > 0 else np.nextafter(rho, 2.0))


@step
def before(splitter: Splitter, rho: float) -> float:
    return at_most(splitter, rho - 0.5 / splitter.m if splitter.m > 0 else np.nextafter(rho, -1.0))


@step
def near(splitter: Splitter, rho: float, first: float, last: float) -> float:
    """An allowed value close to `rho`, between the allowed values `first` and `last`."""
    if not rho > first:
        return first
    if rho >= last:
        return last
    if splitter.m > 0:
        k: float = np.rint(rho * splitter.m)
        return k / splitter.m
    return at_least(splitter, rho)


@step
def _count_below(levels: Floats, rho: float) -> int:
    low, high = 0, levels.size
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if levels[middle] < rho else (low, middle)
    return low
