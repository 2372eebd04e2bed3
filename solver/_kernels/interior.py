"""The best allocation at one ρ if none of C1 to C3 binds: the interior of their polygon.

`edge` handles the case that one of them binds, and uses the types here. Both end with a Newton step
that is small enough to be applied to the sums, without another pass over the subchannels.
"""

import math
from typing import NamedTuple

from solver._codes import Floats
from solver._kernels.jit import kernel
from solver._kernels.problem import (
    HARVEST_MAX,
    HARVEST_MIN,
    NO_CONSTRAINT,
    POWER_CAP,
    FixedRhoProblem,
    Problem,
    WaterLevel,
    consumed,
)
from solver._kernels.subchannels import WaterFillingSums, water_filling_sums
from solver._tolerances import EPSILON, TINY

MAX_PASSES = 1000  # far more than bisection over all doubles takes
ROUNDING = 16 * EPSILON  # relative changes below this are rounding
FIND_Q = -1.0  # see `SolveOptions`
# If consumed power exceeds its lower bound by this factor, a solve must be more exact.
_LOOSE_BOUND = 1e4


class Candidate(NamedTuple):
    """The best allocation if one given constraint binds, or none does, with its prices."""

    converged: bool  # False if float64 is too coarse, below about −150 dB of SNR
    next_binding: int  # the constraint to try next; the same one if this is the optimum
    water: WaterLevel
    sums: WaterFillingSums
    rate: float
    wasted: float
    useful: float
    q: float
    cap_price: float
    harvest_price: float
    price_error: float


class SolveOptions(NamedTuple):
    """The accuracy and the objective of a solve at one ρ."""

    tolerance: float
    # For q ≥ 0, maximise rate − q × consumed, as in one round of Dinkelbach's algorithm. For
    # FIND_Q, which is negative, maximise rate / consumed.
    q: float


@kernel
def is_linear(
    problem: Problem,
    fixed: FixedRhoProblem,
    options: SolveOptions,
    sums: WaterFillingSums,
    price_error: float,
) -> bool:
    """Return whether a Newton step is small enough to apply without another pass.

    The step moves each price by the share `price_error`, and the rate must follow it linearly.
    """
    allowed = options.tolerance * sums.rate
    if consumed(fixed, sums.wasted, sums.useful) > _LOOSE_BOUND * problem.consumed_min:
        allowed /= _LOOSE_BOUND  # the bound divides what is left by consumed_min
    return problem.n * price_error * price_error <= allowed or price_error <= ROUNDING


@kernel
def solve_interior(
    problem: Problem,
    fixed: FixedRhoProblem,
    subchannels: Floats,
    level: float,
    options: SolveOptions,
) -> Candidate:
    """Return the best allocation under the rate floor (C4) alone.

    If a harvest limit (C1) or the cap on power (C2, C3) stops it, the result names that constraint.
    With C1 to C3 slack, the prices are in proportion to the costs, so the water level is the only
    unknown. Every condition on it is convex and increasing, so Newton's method descends to the
    root.
    """
    price_ratio = fixed.wasted_cost / fixed.useful_cost
    for passes in range(MAX_PASSES):
        sums = water_filling_sums(subchannels, fixed.t, price_ratio, level)
        if sums.active == 0 and passes < MAX_PASSES - 1:
            level += sums.margin
            continue
        consumption = consumed(fixed, sums.wasted, sums.useful)
        per_q = consumption / max(sums.rate, TINY) if options.q < 0 else 1 / options.q
        level_step, binding = per_q / fixed.useful_cost - level, NO_CONSTRAINT
        shortfall = (problem.rate_min - sums.rate) / sums.active
        to_rate = level * math.expm1(shortfall)
        rate_binds = to_rate > level_step and problem.rate_min > 0
        if rate_binds:
            level_step = to_rate
        to_cap = (problem.cap - sums.useful - sums.wasted) / (sums.c + sums.d)
        if to_cap < level_step:
            level_step, binding = to_cap, POWER_CAP
        if fixed.high < sums.useful + level_step * sums.c:
            level_step, binding = (fixed.high - sums.useful) / sums.c, HARVEST_MAX
        if fixed.low > sums.useful + level_step * sums.c and binding != POWER_CAP:
            level_step, binding = (fixed.low - sums.useful) / sums.c, HARVEST_MIN
        price_error = abs(level_step) / level
        same_active = abs(level_step) <= max(0.75 * sums.margin, ROUNDING * level)
        converged = same_active and is_linear(problem, fixed, options, sums, price_error)
        if converged or passes == MAX_PASSES - 1:
            break
        level = max(level + level_step, level * ROUNDING)

    rate = sums.rate + sums.active * math.log1p(level_step / level)
    wasted, useful = sums.wasted + level_step * sums.d, sums.useful + level_step * sums.c
    q = 1 / (fixed.useful_cost * (level + level_step))
    if options.q < 0 and binding == NO_CONSTRAINT and not rate_binds:
        q = rate / consumed(fixed, wasted, useful)
    water = WaterLevel(price_ratio, level, level_step, 0.0)
    return Candidate(
        converged, binding, water, sums, rate, wasted, useful, q, 0.0, 0.0, price_error
    )
