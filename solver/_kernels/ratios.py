"""Finding one's way among `Ratios`."""

import math

import numpy as np

from solver._kernels.jit import step
from solver._names import Floats
from solver._records import Ratios
from solver._tolerances import CONTINUOUS_GAP, EDGE, EPSILON, GRID_GAP

LAST = 1 - EPSILON / 2


@step
def is_continuous(ratios: Ratios) -> bool:
    return ratios.m == 0 and ratios.listed.size == 0


@step
def tolerance(ratios: Ratios) -> float:
    return CONTINUOUS_GAP if is_continuous(ratios) else GRID_GAP


@step
def at_least(ratios: Ratios, rho: float) -> float:
    """The first allowed value from `rho` up; 1 or more if there is none."""
    if ratios.m > 0:
        k: float = np.rint(rho * ratios.m)
        return (k if k / ratios.m >= rho else k + 1) / ratios.m
    if ratios.listed.size == 0:
        return rho
    index = _count_below(ratios.listed, rho)
    return ratios.listed[index] if index < ratios.listed.size else math.inf


@step
def at_most(ratios: Ratios, rho: float) -> float:
    """The first allowed value from `rho` down; negative if there is none."""
    rho = min(rho, LAST)
    if ratios.m > 0:
        k: float = np.rint(rho * ratios.m)
        return (k if k / ratios.m <= rho else k - 1) / ratios.m
    if ratios.listed.size == 0:
        return rho
    index = _count_below(ratios.listed, np.nextafter(rho, 1.0))
    return ratios.listed[index - 1] if index > 0 else -1.0


@step
def allowed(
    ratios: Ratios, low: float, high: float, signal: float, noise: float
) -> tuple[float, float]:
    """The first and last ρ at which up to `signal` watts, plus `noise`, can fit C1's window.

    If there is none, first > last.
    """
    # A continuous ρ would use up all the slack, which a steep harvester curve magnifies.
    reach = (signal + noise) * (1 + (EPSILON if is_continuous(ratios) else EDGE))
    least = min(low / reach, 1.0) if low > 0 else 0.0
    most = high * (1 + EDGE) / noise if noise > 0 else 1.0
    return at_least(ratios, least), at_most(ratios, most)


@step
def after(ratios: Ratios, rho: float) -> float:
    return at_least(ratios, rho + 0.5 / ratios.m if ratios.m > 0 else np.nextafter(rho, 2.0))


@step
def before(ratios: Ratios, rho: float) -> float:
    return at_most(ratios, rho - 0.5 / ratios.m if ratios.m > 0 else np.nextafter(rho, -1.0))


@step
def near(ratios: Ratios, rho: float, first: float, last: float) -> float:
    """An allowed value close to `rho`, between the allowed values `first` and `last`."""
    if not rho > first:
        return first
    if rho >= last:
        return last
    if ratios.m > 0:
        k: float = np.rint(rho * ratios.m)
        return k / ratios.m
    return at_least(ratios, rho)


@step
def _count_below(levels: Floats, rho: float) -> int:
    low, high = 0, levels.size
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if levels[middle] < rho else (low, middle)
    return low
