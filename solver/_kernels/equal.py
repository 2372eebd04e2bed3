"""Scheme `equal_power` at one ρ. All its power is useful, with a_max standing for the mean gain."""

import math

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
    Trend,
    Water,
    consumed,
    surplus_of,
)
from solver._kernels.tones import spread_evenly
from solver._names import Floats
from solver._tolerances import EPSILON, RATE_ACCEPTED

_MAX_PASSES = 300


@step
def solve_equal(problem: Problem, split: Split, tones: Floats, each: float, tol: float) -> Solution:
    """Raise the power, from `each` per tone, while C4 fails or efficiency rises."""
    n, cost = problem.tones, split.useful_cost
    least, most = split.low, min(split.high, problem.cap)
    total = min(max(each * n, least), most)
    below, above = -1.0, math.inf
    for passes in range(_MAX_PASSES):
        rate, price, bend, loss = spread_evenly(tones, split.t, total / n)
        price, bend = price / n, bend / (n * n)
        spent = consumed(split, 0.0, total)
        to_peak = (price - cost * rate / max(spent, problem.consumed_min)) / bend
        to_rate = (problem.rate_min - rate) / price
        guess = min(max(total + max(to_peak, to_rate), least), most)
        below, above = (total, above) if guess > total else (below, total)
        small = abs(guess - total) <= tol * total or above - below <= 4 * EPSILON * below
        if small or passes == _MAX_PASSES - 1:
            break
        if not below < guess < above or (passes > 10 and passes % 2 == 1):
            low, high = max(below, least), min(above, most)
            guess = math.sqrt(low) * math.sqrt(high) if low > 0 else high / 16
        total = guess

    stride = abs(guess - total) * bend / price  # the price's relative change over the last step
    rate, total = rate + price * (guess - total), guess
    spent = consumed(split, 0.0, total)
    feasible = rate >= problem.rate_min * RATE_ACCEPTED
    q = rate / spent if feasible else 0.0
    face, excess = INSIDE, price - q * cost
    if excess > 0 and total == most:
        face = CAP if most == problem.cap else CEILING
    elif excess < 0 and total == least and least > 0:
        face = FLOOR
    elif excess < 0 and to_rate > to_peak:
        q = price / cost
    price_error = stride + (abs(price - q * cost) / price if face == INSIDE else 0.0)
    proof = Proof(
        q,
        excess if face == CAP else 0.0,
        -excess if face in (FLOOR, CEILING) else 0.0,
        surplus_of(rate, spent, q)
        + (n * price_error * price_error if price_error < 0.5 else math.inf),
        price_error,
    )
    # An infinite sensitivity: these prices say nothing beyond a solved neighbour.
    trend = Trend(price, loss, loss, loss / n, math.inf, 0.0, 1 / bend, 1.0 if face == CAP else 0.0)
    value = rate / spent if feasible else -1.0
    return Solution(
        split.rho, value, rate, total, face, Water(1.0, total / n, 0.0, 0.0), proof, trend
    )
