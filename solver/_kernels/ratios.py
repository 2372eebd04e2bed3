"""Look-ups in the allowed values of ρ or τ, which are a grid, a list or a continuous range."""

import math

import numpy as np

from solver._kernel_types import Ratios
from solver._kernels.binary_search import count_up_to
from solver._kernels.jit import kernel
from solver._tolerances import (
    CONTINUOUS_GAP,
    EPSILON,
    FEASIBILITY_SLACK,
    GRID_GAP,
    MAX_RATIO,
    RATE_SLACK,
)


@kernel
def is_continuous(ratios: Ratios) -> bool:
    """Return whether every value from 0 to below 1 is allowed."""
    return ratios.m == 0 and ratios.listed.size == 0


@kernel
def tolerance(ratios: Ratios) -> float:
    """Return the relative gap between objective and bound at which a search ends."""
    return CONTINUOUS_GAP if is_continuous(ratios) else GRID_GAP


@kernel
def searched_rate(ratios: Ratios, rate_min: float) -> float:
    """Return the least rate for which a search must look.

    On a grid or list, it must find every ratio whose rate would be accepted. A continuous search
    needs a slightly higher rate, or it would never end.
    """
    return rate_min * (1 + (RATE_SLACK if is_continuous(ratios) else -RATE_SLACK))


@kernel
def at_least(ratios: Ratios, rho: float) -> float:
    """Return the smallest allowed value that is at least `rho`, or 1 or more if there is none."""
    if ratios.m > 0:
        k: float = np.rint(rho * ratios.m)
        return (k if k / ratios.m >= rho else k + 1) / ratios.m
    if ratios.listed.size == 0:
        return rho
    index = count_up_to(ratios.listed, np.nextafter(rho, -1.0))
    return ratios.listed[index] if index < ratios.listed.size else math.inf


@kernel
def at_most(ratios: Ratios, rho: float) -> float:
    """Return the largest allowed value up to `rho`, or a negative one if there is none."""
    rho = min(rho, MAX_RATIO)
    if ratios.m > 0:
        k: float = np.rint(rho * ratios.m)
        return (k if k / ratios.m <= rho else k - 1) / ratios.m
    if ratios.listed.size == 0:
        return rho
    index = count_up_to(ratios.listed, rho)
    return ratios.listed[index - 1] if index > 0 else -1.0


@kernel
def allowed(
    ratios: Ratios, low: float, high: float, signal: float, noise: float
) -> tuple[float, float]:
    """Return the first and last ρ at which the harvester's input can lie from `low` to `high`.

    The antenna receives `noise` watts, and up to `signal` watts more. If no ρ will do, the
    first is above the last.
    """
    # A continuous ρ would use up all the slack, which a steep harvester curve magnifies.
    reach = (signal + noise) * (1 + (EPSILON if is_continuous(ratios) else FEASIBILITY_SLACK))
    least = min(low / reach, 1.0) if low > 0 else 0.0
    most = high * (1 + FEASIBILITY_SLACK) / noise if noise > 0 else 1.0
    return at_least(ratios, least), at_most(ratios, most)


@kernel
def after(ratios: Ratios, rho: float) -> float:
    """Return the next allowed value above `rho`."""
    return at_least(ratios, rho + 0.5 / ratios.m if ratios.m > 0 else np.nextafter(rho, 2.0))


@kernel
def before(ratios: Ratios, rho: float) -> float:
    """Return the next allowed value below `rho`."""
    return at_most(ratios, rho - 0.5 / ratios.m if ratios.m > 0 else np.nextafter(rho, -1.0))


@kernel
def near(ratios: Ratios, rho: float, first: float, last: float) -> float:
    """Return an allowed value close to `rho`, between the allowed values `first` and `last`."""
    if not rho > first:
        return first
    if rho >= last:
        return last
    if ratios.m > 0:
        k: float = np.rint(rho * ratios.m)
        return k / ratios.m
    return at_least(ratios, rho)
