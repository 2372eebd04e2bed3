"""The optimum of the scheme `equal_power` at one ρ.

For this scheme, gains are relative to their mean and not to the best one. So all of its power is
useful, and the total power is the only unknown.
"""

import math

from solver._codes import Floats
from solver._kernels.jit import kernel
from solver._kernels.problem import (
    HARVEST_MAX,
    HARVEST_MIN,
    NO_CONSTRAINT,
    POWER_CAP,
    Derivatives,
    FixedRhoProblem,
    Problem,
    Proof,
    Solution,
    WaterLevel,
    consumed,
    lagrangian,
)
from solver._kernels.subchannels import equal_power_sums
from solver._tolerances import EPSILON, RATE_ACCEPTED

_MAX_PASSES = 300


@kernel
def solve_equal(
    problem: Problem, fixed: FixedRhoProblem, subchannels: Floats, start: float, tolerance: float
) -> Solution:
    """Return the best total power, found by Newton's method from `start` watts per subchannel.

    The power rises while C4 fails or efficiency still grows, within the limits of C1 to C3. A step
    that leaves the bracket around the optimum is replaced by a bisection. `tolerance` is the
    relative size of step at which the iteration ends.
    """
    n, cost = problem.n, fixed.useful_cost
    least, most = fixed.low, min(fixed.high, problem.cap)
    total = min(max(start * n, least), most)
    below, above = -1.0, math.inf
    for passes in range(_MAX_PASSES):
        rate, price, curvature, loss = equal_power_sums(subchannels, fixed.t, total / n)
        price, curvature = price / n, curvature / (n * n)
        consumption = consumed(fixed, 0.0, total)
        to_peak = (price - cost * rate / max(consumption, problem.consumed_min)) / curvature
        to_rate = (problem.rate_min - rate) / price
        guess = min(max(total + max(to_peak, to_rate), least), most)
        below, above = (total, above) if guess > total else (below, total)
        small = abs(guess - total) <= tolerance * total or above - below <= 4 * EPSILON * below
        if small or passes == _MAX_PASSES - 1:
            break
        if not below < guess < above or (passes > 10 and passes % 2 == 1):
            low, high = max(below, least), min(above, most)
            guess = math.sqrt(low) * math.sqrt(high) if low > 0 else high / 16
        total = guess

    # The last step changes the price by this share.
    last_change = abs(guess - total) * curvature / price
    rate, total = rate + price * (guess - total), guess
    consumption = consumed(fixed, 0.0, total)
    feasible = rate >= problem.rate_min * RATE_ACCEPTED
    q = rate / consumption if feasible else 0.0
    binding, excess = NO_CONSTRAINT, price - q * cost
    if excess > 0 and total == most:
        binding = POWER_CAP if most == problem.cap else HARVEST_MAX
    elif excess < 0 and total == least and least > 0:
        binding = HARVEST_MIN
    elif excess < 0 and to_rate > to_peak:
        q = price / cost
    price_error = last_change + (abs(price - q * cost) / price if binding == NO_CONSTRAINT else 0.0)
    proof = Proof(
        q,
        excess if binding == POWER_CAP else 0.0,
        -excess if binding in (HARVEST_MIN, HARVEST_MAX) else 0.0,
        lagrangian(rate, consumption, q)
        + (n * price_error * price_error if price_error < 0.5 else math.inf),
        price_error,
    )
    # The infinite sensitivity tells `bounds` that these prices bound no other ρ on their own.
    derivatives = Derivatives(
        useful_price=price,
        loss=loss,
        sigma=loss,
        mean_sigma=loss / n,
        sensitivity=math.inf,
        idle=0.0,
        useful_per_price=1 / curvature,
        cap_share=1.0 if binding == POWER_CAP else 0.0,
    )
    value = rate / consumption if feasible else -1.0
    return Solution(
        fixed.rho,
        value,
        rate,
        total,
        binding,
        WaterLevel(1.0, total / n, 0.0, 0.0),
        proof,
        derivatives,
    )
