"""The best allocation at one ρ if H_min, H_max or the cap on transmit power binds.

Such a constraint is one edge of the polygon in the plane of useful and wasted power. Where two
constraints bind, two edges meet in a corner. See "On an edge" in docs/method.md.
"""

import math
from typing import NamedTuple

from solver._codes import Floats
from solver._kernels.interior import MAX_PASSES, ROUNDING, Candidate, SolveOptions, is_linear
from solver._kernels.jit import kernel
from solver._kernels.problem import (
    HARVEST_MAX,
    HARVEST_MIN,
    NO_CONSTRAINT,
    POWER_CAP,
    FixedRhoProblem,
    Problem,
    WarmStart,
    WaterLevel,
    consumed,
)
from solver._kernels.subchannels import WaterFillingSums, negative_power, water_filling_sums
from solver._tolerances import EPSILON, RATE_ACCEPTED, TINY

_NEGATIVE_POWER = 1e-11  # negative power up to this share of the cap counts as zero
_NEWTON_ONLY_STEPS = 10  # after this many steps, every other one is a bisection


class Edge(NamedTuple):
    """The line useful + on_cap × wasted = budget, between two corners of the polygon."""

    binding: int
    on_cap: float  # 1 on the cap and 0 otherwise; also the least price ratio
    budget: float
    least_wasted: float  # at the corner where H_max binds too
    most_wasted: float  # at the corner where the cap meets a limit of C1
    cost: float  # the consumed power per wasted watt, along the edge


class EdgePoint(NamedTuple):
    """The allocation on the edge at one price ratio, and its derivatives by that ratio."""

    resolved: bool  # whether the level step keeps the same subchannels active
    water: WaterLevel  # with no step on the price ratio yet
    sums: WaterFillingSums
    level: float  # after its step
    rate: float
    wasted: float
    level_rise: float  # the level's relative rise per unit of price ratio
    wasted_fall: float  # the fall of wasted power per unit of price ratio
    marginal_rate: float  # the rate that one more wasted watt brings


class NewtonStep(NamedTuple):
    """A Newton step on the price ratio, and the constraint that cut it short."""

    step: float
    # HARVEST_MAX at the corner `least_wasted`, HARVEST_MIN at `most_wasted`, or else NO_CONSTRAINT.
    corner: int
    rate_binds: bool
    above_harvest_max: bool  # the whole edge exceeds H_max
    price_error: float  # the largest relative change of any subchannel's price


@kernel
def solve_edge(
    problem: Problem,
    fixed: FixedRhoProblem,
    subchannels: Floats,
    start: WarmStart,
    options: SolveOptions,
) -> Candidate:
    """Return the best allocation on the edge `start.binding`, by Newton's method in a bracket.

    The unknown is the price ratio. A higher one wastes less power, which lowers both the rate and
    the consumption. So it should rise while efficiency grows and C4 holds, between the edge's
    corners.
    """
    edge = _edge(problem, fixed, start.binding)
    price_ratio, level = max(start.price_ratio, edge.on_cap), start.level
    below, above, steps, rate_without_waste = -1.0, math.inf, 0, -1.0
    for passes in range(MAX_PASSES):
        point = _point_on_edge(
            problem, fixed, edge, subchannels, price_ratio, level, rate_without_waste
        )
        if point.sums.dd == 0:
            rate_without_waste = point.rate
        newton = _newton_step(problem, fixed, edge, point, options)
        safe = _keeps_active_subchannels(point, newton)
        small = safe or _is_rounding(point, newton) or above - below <= ROUNDING * below
        if small and is_linear(problem, fixed, options, point.sums, newton.price_error):
            water = _after_step(point, newton)  # applied to the sums, with no further pass
            if (
                safe
                or not negative_power(subchannels, fixed.t, water) > _NEGATIVE_POWER * problem.cap
            ):
                return _with_prices(problem, fixed, edge, point, newton, options)
            # On a high noise floor, one rounding error can be much power, so switch that subchannel
            # off. If its water is too deep for that, the step is large enough to take.
            if passes % 8 < 7:
                level = point.water.level * (1 - EPSILON)
                continue
        below, above = (price_ratio, above) if newton.step > 0 else (below, price_ratio)
        if above - below <= EPSILON * below or not point.resolved:
            break
        steps += 1
        guess = _next_price_ratio(edge, point, newton)
        if not below < guess < above or (steps > _NEWTON_ONLY_STEPS and steps % 2 == 1):
            guess = _bisect(below, above, edge.on_cap)
        level = point.level * min(max(1 + point.level_rise * (guess - price_ratio), 0.25), 4.0)
        price_ratio = guess
    return _not_converged(edge, point)


@kernel
def _edge(problem: Problem, fixed: FixedRhoProblem, binding: int) -> Edge:
    """Return the edge on which this constraint binds."""
    if binding == POWER_CAP:
        cost = fixed.wasted_cost - fixed.useful_cost
        return Edge(
            binding, 1.0, problem.cap, problem.cap - fixed.high, problem.cap - fixed.low, cost
        )
    budget = fixed.low if binding == HARVEST_MIN else fixed.high
    return Edge(binding, 0.0, budget, -math.inf, problem.cap - budget, fixed.wasted_cost)


@kernel
def _point_on_edge(
    problem: Problem,
    fixed: FixedRhoProblem,
    edge: Edge,
    subchannels: Floats,
    price_ratio: float,
    level: float,
    rate_without_waste: float,
) -> EdgePoint:
    """Return the allocation on the edge at this price ratio, by finding its water level.

    Power is linear in the level while the same subchannels stay active. All price ratios that waste
    nothing give the same powers, and rounding must not tell them apart. So they all get the rate
    `rate_without_waste`, once that is no longer negative.
    """
    for passes in range(MAX_PASSES):
        sums = water_filling_sums(subchannels, fixed.t, price_ratio, level)
        slope = sums.c + edge.on_cap * sums.d  # how much more budget a unit of level uses
        missing = edge.budget - sums.useful - edge.on_cap * sums.wasted
        level_step = missing / slope if slope > 0 else sums.margin
        stale = slope == 0 or abs(level_step) > max(0.75 * sums.margin, 2 * EPSILON * level)
        stale = stale and not (level_step > 0 and sums.active == problem.n)
        if not stale or passes == MAX_PASSES - 1:
            break
        level = max(level + level_step, level * ROUNDING)

    new_level, rise = level + level_step, (sums.cd + edge.on_cap * sums.dd) / slope
    rate = sums.rate + sums.active * math.log1p(level_step / level)
    return EdgePoint(
        resolved=not stale,
        water=WaterLevel(price_ratio, level, level_step, 0.0),
        sums=sums,
        level=new_level,
        rate=rate_without_waste if sums.dd == 0 and rate_without_waste >= 0 else rate,
        wasted=sums.wasted + level_step * sums.d,
        level_rise=rise,
        wasted_fall=max(new_level * (sums.dd - sums.d * rise), EPSILON * new_level * sums.dd, TINY),
        marginal_rate=(price_ratio - edge.on_cap) / new_level,
    )


@kernel
def _dinkelbach_q(
    problem: Problem,
    fixed: FixedRhoProblem,
    edge: Edge,
    options: SolveOptions,
    rate: float,
    wasted: float,
) -> float:
    """Return Dinkelbach's q: the one that was asked for, or else the efficiency at this point."""
    consumption = consumed(fixed, wasted, edge.budget - edge.on_cap * wasted)
    return rate / max(consumption, problem.consumed_min) if options.q < 0 else options.q


@kernel
def _newton_step(
    problem: Problem, fixed: FixedRhoProblem, edge: Edge, point: EdgePoint, options: SolveOptions
) -> NewtonStep:
    """Return the step to where a wasted watt is worth its cost, or to C4 or a corner if nearer."""
    price_ratio = point.water.price_ratio
    q = _dinkelbach_q(problem, fixed, edge, options, point.rate, point.wasted)
    to_lowest = edge.on_cap - price_ratio
    stiffness = max(1 + to_lowest * point.level_rise, EPSILON)
    step = (q * edge.cost - point.marginal_rate) * point.level / stiffness

    to_rate = _step_to(
        point.rate, problem.rate_min, max(point.marginal_rate * point.wasted_fall, TINY)
    )
    if point.sums.dd == 0 and point.rate >= problem.rate_min * RATE_ACCEPTED:  # it costs no rate
        to_rate = math.inf
    rate_binds, corner = to_rate < step and problem.rate_min > 0, NO_CONSTRAINT
    if rate_binds:
        step = to_rate
    to_least = _step_to(point.wasted, edge.least_wasted, point.wasted_fall)
    to_most = _step_to(point.wasted, edge.most_wasted, point.wasted_fall)
    if to_least < step:
        step, corner, rate_binds = to_least, HARVEST_MAX, False
    if to_most > max(step, to_lowest):
        step, corner = to_most, HARVEST_MIN
    step = max(step, to_lowest)
    spread = (1 - problem.weakest) / (problem.weakest + price_ratio * (1 - problem.weakest))
    return NewtonStep(step, corner, rate_binds, to_least < to_lowest, abs(step) * spread)


@kernel
def _step_to(value: float, target: float, fall: float) -> float:
    """Return the step that takes a falling `value` to `target`, or 0 if they differ by rounding."""
    miss = value - target
    return 0.0 if abs(miss) <= ROUNDING * value else miss / fall


@kernel
def _keeps_active_subchannels(point: EdgePoint, newton: NewtonStep) -> bool:
    """Return whether the step is sure to switch no subchannel on or off."""
    moved = abs(point.water.level_step) + newton.price_error * point.water.level
    return moved <= 0.75 * point.sums.margin


@kernel
def _is_rounding(point: EdgePoint, newton: NewtonStep) -> bool:
    """Return whether the step is too small to change the result by more than rounding."""
    return newton.step * newton.step * point.wasted_fall <= ROUNDING * ROUNDING * point.level


@kernel
def _after_step(point: EdgePoint, newton: NewtonStep) -> WaterLevel:
    """Return the allocation after the step."""
    price_ratio, level, level_step, _ = point.water
    level_step += point.level * point.level_rise * newton.step
    return WaterLevel(price_ratio, level, level_step, newton.step * point.level / level)


@kernel
def _next_price_ratio(edge: Edge, point: EdgePoint, newton: NewtonStep) -> float:
    """Return the price ratio that Newton's method tries next."""
    price_ratio, change = point.water.price_ratio, newton.step
    # Wasted power falls like 1 / price_ratio, so Newton's method does better on its inverse.
    if newton.corner == HARVEST_MIN:
        change *= max(point.wasted / max(edge.most_wasted, TINY), 0.25)
    return min(max(price_ratio + change, edge.on_cap), 1000 * (price_ratio + 1))


@kernel
def _bisect(below: float, above: float, least: float) -> float:
    """Return a price ratio inside the bracket. It halves the bracket on a log scale."""
    if below < least:
        return least
    if above == math.inf:
        return 16 * (below + 1)
    return math.sqrt(below) * math.sqrt(above) if below > 0 else above / 16


@kernel
def _with_prices(
    problem: Problem,
    fixed: FixedRhoProblem,
    edge: Edge,
    point: EdgePoint,
    newton: NewtonStep,
    options: SolveOptions,
) -> Candidate:
    """Return the allocation after the last step, with its prices.

    A price of the wrong sign shows that another constraint binds in place of this one.
    """
    rate = point.rate - point.marginal_rate * point.wasted_fall * newton.step
    wasted = point.wasted - point.wasted_fall * newton.step
    if newton.corner == HARVEST_MIN:
        wasted = edge.most_wasted
    useful_price = (1 - point.level_rise * newton.step) / point.level
    above_lowest = point.water.price_ratio - edge.on_cap
    marginal_rate = above_lowest * useful_price + newton.step / point.level
    q = _dinkelbach_q(problem, fixed, edge, options, rate, wasted)
    if rate < problem.rate_min * RATE_ACCEPTED:
        q = 0.0
    elif newton.rate_binds and marginal_rate < q * edge.cost:
        q = max(marginal_rate, 0.0) / edge.cost

    # What a wasted watt is worth beyond its cost is the price of the constraint at the corner.
    corner_price = 0.0 if newton.corner == NO_CONSTRAINT else marginal_rate - q * edge.cost
    if edge.binding == POWER_CAP:
        harvest_price = corner_price
        cap_price = useful_price - q * fixed.useful_cost + harvest_price
        next_binding = newton.corner if cap_price < 0 else POWER_CAP
        if newton.above_harvest_max:
            next_binding = HARVEST_MAX
    else:
        cap_price = corner_price
        harvest_price = q * fixed.useful_cost + cap_price - useful_price
        wrong_sign = harvest_price < 0 if edge.binding == HARVEST_MIN else harvest_price > 0
        next_binding = edge.binding
        if wrong_sign and fixed.low < fixed.high:
            next_binding = POWER_CAP if newton.corner == HARVEST_MIN else NO_CONSTRAINT
    useful = edge.budget - edge.on_cap * wasted
    return Candidate(
        True, next_binding, _after_step(point, newton), point.sums, rate, wasted, useful,
        q, cap_price, harvest_price, newton.price_error,
    )  # fmt: skip


@kernel
def _not_converged(edge: Edge, point: EdgePoint) -> Candidate:
    """Return the last point of an iteration that failed, with prices that give it at q = 0."""
    price_ratio, useful = point.water.price_ratio, edge.budget - edge.on_cap * point.wasted
    return Candidate(
        False, edge.binding, point.water, point.sums, point.rate, point.wasted, useful,
        0.0, price_ratio / point.level, (price_ratio - 1) / point.level, 0.0,
    )  # fmt: skip
