"""The optimum at one ρ, with its proof: an active-set walk over the faces of the polygon."""

import math

from solver._kernels.equal import solve_equal
from solver._kernels.faces import Fill, Goal, fill_edge, fill_inside
from solver._kernels.jit import step
from solver._kernels.problem import (
    CAP,
    CEILING,
    FLOOR,
    INSIDE,
    Point,
    Problem,
    Proof,
    Split,
    Trend,
    consumed,
    split_at,
)
from solver._kernels.steering import Start
from solver._names import Floats
from solver._tolerances import EDGE, EPSILON, EXACT, RATE_ACCEPTED, RATE_SHADE, TINY

_BLURRED = 1e-4  # far more than an exact solve leaves


@step
def solve_at(problem: Problem, tones: Floats, rho: float, start: Start, goal: Goal) -> Point:
    """Solve from any `start`, which changes the work and not the answer."""
    split = split_at(problem, rho)
    if problem.equal_power:
        return solve_equal(problem, split, tones, start.level, goal.tolerance)
    point = _walk(problem, split, tones, start, goal)
    if point.proof.blur > _BLURRED and goal.tolerance <= EXACT:
        # Where one gain takes all the power, C1 and the cap can be the same constraint, and their
        # prices are not unique. A slightly wider window parts them, and its bound still holds.
        _, t, low, high, idle, spill_cost, useful_cost = split
        low, high = max(low - EDGE * problem.cap, 0.0), high + EDGE * problem.cap
        wider = Split(rho, t, low, high, idle, spill_cost, useful_cost)
        return _walk(problem, wider, tones, start, goal)
    return point


@step
def _walk(problem: Problem, split: Split, tones: Floats, start: Start, goal: Goal) -> Point:
    face, tilt, level = _existing(problem, split, start.face), start.tilt, start.level
    visited = 0
    while True:
        visited |= 1 << face
        if face == INSIDE:
            fill = fill_inside(problem, split, tones, level, goal)
        else:
            fill = fill_edge(problem, split, tones, face, tilt, level, goal)
        onward = _existing(problem, split, fill.next_face)
        # Only rounding leads back to an earlier face, which then shares the optimum. If that is
        # the inside, end there: its proof needs no price, so no sign can be wrong.
        if visited & (1 << onward) and (onward != INSIDE or face == INSIDE):
            return _point(problem, split, face, fill)
        face, tilt, level = onward, fill.water.tilt, fill.water.level


@step
def _existing(problem: Problem, split: Split, face: int) -> int:
    """Replace a face that can't hold the optimum at this ρ."""
    if (face == FLOOR and split.low <= 0) or (face == CEILING and split.high >= problem.cap):
        face = INSIDE
    return CAP if face == INSIDE and split.useful_cost <= 0 else face


@step
def _point(problem: Problem, split: Split, face: int, fill: Fill) -> Point:
    sums, water = fill.sums, fill.water
    top = water.level + water.lift
    spent = consumed(split, fill.spilled, fill.useful)
    cap_price, window_price, blur = fill.cap_price, fill.window_price, fill.blur
    surplus = fill.rate - fill.q * spent
    if not fill.settled:  # the prices still give a bound: add what the slack is worth
        corner = split.low if window_price >= 0 else split.high
        surplus += cap_price * (problem.cap - corner - fill.spilled) + (corner - fill.useful) / top
        if face == INSIDE or corner == math.inf:
            surplus = math.inf
    elif fill.next_face != face and face != INSIDE:  # zero the price whose sign rounding flipped
        error = min(cap_price, 0.0) if face == CAP else window_price
        cap_price, window_price = max(cap_price, 0.0), window_price if face == CAP else 0.0
        blur += abs(error) * top / max(min(water.tilt, 1.0), TINY)
    surplus += problem.subcarriers * blur * blur if blur < 0.5 else math.inf

    # Second derivatives of the dual function, in units of level².
    cc = max(sums.c - water.tilt * sums.cd, 0.0)
    cap_share = (cc + sums.cd) / (cc + 2 * sums.cd + sums.dd) if cap_price > 0 else 0.0
    compliance = top * top * max(cc - cap_share * (cc + sums.cd), EPSILON * cc)
    dry = problem.subcarriers - sums.wet
    trend = Trend(
        1 / top,
        (sums.loss * water.level + sums.exposure * water.lift) / top,
        sums.exposure,
        sums.exposure_squared / max(sums.exposure, TINY),
        cc + dry,
        dry,
        compliance,
        cap_share,
    )
    # The inside must not round away a rate that an edge has just accepted.
    accepted = 1 - RATE_SHADE if face == INSIDE else RATE_ACCEPTED
    feasible = fill.settled and fill.rate >= problem.rate_min * accepted
    value = max(fill.rate, 0.0) / spent if feasible else -1.0
    proof = Proof(fill.q, cap_price, window_price, surplus, blur)
    return Point(split.rho, value, fill.rate, fill.useful, face, water, proof, trend)
