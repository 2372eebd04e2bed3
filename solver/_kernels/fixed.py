"""The optimum at one ρ, with its proof: an active-set walk over the faces of the polygon."""

import math

from solver._kernels.edge import fill_edge
from solver._kernels.equal import solve_equal
from solver._kernels.faces import Fill, Goal, fill_inside
from solver._kernels.jit import step
from solver._kernels.problem import (
    CAP,
    CEILING,
    FLOOR,
    INSIDE,
    Problem,
    Proof,
    Solution,
    Split,
    Start,
    Trend,
    consumed,
    split_at,
    surplus_of,
)
from solver._names import Floats
from solver._tolerances import EDGE, EPSILON, EXACT, PROMISE, RATE_ACCEPTED, RATE_SLACK, TINY


@step
def solve_at(problem: Problem, tones: Floats, rho: float, start: Start, goal: Goal) -> Solution:
    split = split_at(problem, rho)
    if problem.equal_power:
        return solve_equal(problem, split, tones, start.level, goal.tolerance)
    solution = _walk(problem, split, tones, start, goal)
    overpriced = goal.q < 0 and solution.proof.q > solution.value * (1 + PROMISE / 10) > 0
    inexact = problem.tones * solution.proof.price_error**2 > 10 * EXACT * solution.rate
    if (inexact or overpriced) and goal.tolerance <= EXACT:
        # Where one gain takes all the power, C1 and the cap can be the same constraint, and their
        # prices are not unique. A slightly wider window parts them, and its bound still holds.
        _, t, low, high, fixed_cost, spill_cost, useful_cost = split
        low, high = max(low - EDGE * problem.cap, 0.0), high + EDGE * problem.cap
        wider = Split(rho, t, low, high, fixed_cost, spill_cost, useful_cost)
        return _walk(problem, wider, tones, start, goal)
    if (
        solution.face == FLOOR
        and solution.value < 0
        and solution.proof.surplus > problem.rate_min > 0
    ):
        # Doubles could not resolve the floor's corner with the cap. Come to it along the cap.
        other = _walk(problem, split, tones, Start(CAP, 1.0, solution.water.level), goal)
        return other if other.proof.surplus < solution.proof.surplus else solution
    return solution


@step
def _walk(problem: Problem, split: Split, tones: Floats, start: Start, goal: Goal) -> Solution:
    face, tilt, level = _existing(problem, split, start.face), start.tilt, start.level
    visited = 0
    while True:
        visited |= 1 << face
        if face == INSIDE:
            fill = fill_inside(problem, split, tones, level, goal)
        else:
            fill = fill_edge(problem, split, tones, Start(face, tilt, level), goal)
        onward = _existing(problem, split, fill.next_face)
        # Only rounding leads back to an earlier face, which then shares the optimum. If that is
        # the inside, end there: its proof needs no price, so no sign can be wrong.
        if visited & (1 << onward) and (onward != INSIDE or face == INSIDE):
            return _solution(problem, split, face, fill)
        face, tilt, level = onward, fill.water.tilt, fill.water.level


@step
def _existing(problem: Problem, split: Split, face: int) -> int:
    """Replace a face that can't hold the optimum at this ρ."""
    if (face == FLOOR and split.low <= 0) or (face == CEILING and split.high >= problem.cap):
        face = INSIDE
    return CAP if face == INSIDE and split.useful_cost <= 0 else face


@step
def _solution(problem: Problem, split: Split, face: int, fill: Fill) -> Solution:
    sums, water = fill.sums, fill.water
    top = water.level + water.level_step
    spent = consumed(split, fill.spilled, fill.useful)
    cap_price, window_price, price_error = fill.cap_price, fill.window_price, fill.price_error
    surplus = surplus_of(fill.rate, spent, fill.q)
    if not fill.settled:  # the prices still give a bound: add what the slack is worth
        corner = split.low if window_price >= 0 else split.high
        surplus += cap_price * (problem.cap - corner - fill.spilled) + (corner - fill.useful) / top
        if face == INSIDE or corner == math.inf:
            surplus = math.inf
    elif fill.next_face != face and face != INSIDE:  # zero the price whose sign rounding flipped
        error = min(cap_price, 0.0) if face == CAP else window_price
        cap_price, window_price = max(cap_price, 0.0), window_price if face == CAP else 0.0
        price_error += abs(error) * top / max(min(water.tilt, 1.0), TINY)
    surplus += problem.tones * price_error * price_error if price_error < 0.5 else math.inf

    # Second derivatives of the dual function, in units of level².
    cc = max(sums.c - water.tilt * sums.cd, 0.0)
    cap_share = (cc + sums.cd) / (cc + 2 * sums.cd + sums.dd) if cap_price > 0 else 0.0
    compliance = top * top * max(cc - cap_share * (cc + sums.cd), EPSILON * cc)
    idle = problem.tones - sums.active
    trend = Trend(
        1 / top,
        (sums.loss * water.level + sums.sigma * water.level_step) / top,
        sums.sigma,
        sums.sigma_squared / max(sums.sigma, TINY),
        cc + idle,
        idle,
        compliance,
        cap_share,
    )
    # The inside must not round away a rate that an edge has just accepted.
    accepted = 1 - RATE_SLACK if face == INSIDE else RATE_ACCEPTED
    feasible = fill.settled and fill.rate >= problem.rate_min * accepted
    value = max(fill.rate, 0.0) / spent if feasible else -1.0
    proof = Proof(fill.q, cap_price, window_price, surplus, price_error)
    return Solution(split.rho, value, fill.rate, fill.useful, face, water, proof, trend)
