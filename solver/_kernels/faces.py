"""What solving on one face of the polygon returns, and how its inside is solved.

Each face ends with a Newton step so small that it can be applied to the sums, with no further
pass. It returns the allocation, its prices, and the face that their signs point to.
"""

import math
from typing import NamedTuple

from solver._kernels.jit import step
from solver._kernels.problem import CAP, CEILING, FLOOR, INSIDE, Problem, Split, Water, consumed
from solver._kernels.tones import Sums, pour
from solver._names import Floats
from solver._tolerances import EPSILON, TINY

MAX_PASSES = 1000  # far more than bisection over all doubles takes
ROUNDING = 16 * EPSILON  # relative changes below this are rounding
_LOOSE = 1e4  # a lower bound on consumed power that falls short by more needs more exact solves


class Fill(NamedTuple):
    settled: bool  # False if doubles can't resolve the water's depth: below about −150 dB of SNR
    next_face: int
    water: Water
    sums: Sums
    rate: float
    spilled: float
    useful: float
    q: float
    cap_price: float
    window_price: float
    price_error: float


class Goal(NamedTuple):
    tolerance: float
    q: float  # maximise rate − q × consumed, a Dinkelbach round; if negative, their ratio


@step
def is_linear(problem: Problem, split: Split, goal: Goal, sums: Sums, price_error: float) -> bool:
    """Whether a step that moves each price by the share `price_error` changes the rate linearly."""
    allowed = goal.tolerance * sums.rate
    if consumed(split, sums.spilled, sums.useful) > _LOOSE * problem.consumed_min:
        allowed /= _LOOSE  # the bound divides what is left by consumed_min
    return problem.tones * price_error * price_error <= allowed or price_error <= ROUNDING


@step
def fill_inside(problem: Problem, split: Split, tones: Floats, level: float, goal: Goal) -> Fill:
    """Where nothing but C4 binds, prices are in proportion to costs and only the level is free.

    Every condition on it is convex and increasing, so Newton's method descends to the root.
    """
    tilt = split.spill_cost / split.useful_cost
    for passes in range(MAX_PASSES):
        sums = pour(tones, split.t, tilt, level)
        if sums.active == 0 and passes < MAX_PASSES - 1:
            level += sums.margin
            continue
        spent = consumed(split, sums.spilled, sums.useful)
        per_q = spent / max(sums.rate, TINY) if goal.q < 0 else 1 / goal.q
        level_step, face = per_q / split.useful_cost - level, INSIDE
        shortfall = (problem.rate_min - sums.rate) / sums.active
        to_rate = level * math.expm1(shortfall)
        rate_binds = to_rate > level_step and problem.rate_min > 0
        if rate_binds:
            level_step = to_rate
        to_cap = (problem.cap - sums.useful - sums.spilled) / (sums.c + sums.d)
        if to_cap < level_step:
            level_step, face = to_cap, CAP
        if split.high < sums.useful + level_step * sums.c:
            level_step, face = (split.high - sums.useful) / sums.c, CEILING
        if split.low > sums.useful + level_step * sums.c and face != CAP:
            level_step, face = (split.low - sums.useful) / sums.c, FLOOR
        price_error = abs(level_step) / level
        same_tones = abs(level_step) <= max(0.75 * sums.margin, ROUNDING * level)
        settled = same_tones and is_linear(problem, split, goal, sums, price_error)
        if settled or passes == MAX_PASSES - 1:
            break
        level = max(level + level_step, level * ROUNDING)

    rate = sums.rate + sums.active * math.log1p(level_step / level)
    spilled, useful = sums.spilled + level_step * sums.d, sums.useful + level_step * sums.c
    q = 1 / (split.useful_cost * (level + level_step))
    if goal.q < 0 and face == INSIDE and not rate_binds:
        q = rate / consumed(split, spilled, useful)
    water = Water(tilt, level, level_step, 0.0)
    return Fill(settled, face, water, sums, rate, spilled, useful, q, 0.0, 0.0, price_error)
