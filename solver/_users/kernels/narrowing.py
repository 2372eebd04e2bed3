"""The narrowing of a region to the part that can hold an allocation with R − qD above a target."""

import numpy as np

from solver._codes import Floats
from solver._kernels.jit import entry_point
from solver._kernels.ratios import after, before, near
from solver._users.kernels.arguments import Prices, Region, SharedProblem
from solver._users.kernels.proof import (
    bound_between,
    rate_term,
    user_term,
    watt_prices,
)

_TRIES = 10  # the intervals of ρ that are tested from each end of a range


@entry_point
def narrow_ratios(problem: SharedProblem, region: Region, prices: Prices, needed: Floats) -> None:
    """Drop from both ends of each user's range the ρ at which its term is at most `needed`."""
    users, ratios = len(needed), problem.ratios
    watt_price = watt_prices(problem, prices, np.zeros(users))
    for k in range(users):
        term = user_term(problem, region, prices, watt_price, k)
        for side in range(2):
            step = (region.rho[k, 1] - region.rho[k, 0]) / 2
            for _ in range(_TRIES):
                low, high = region.rho[k, 0], region.rho[k, 1]
                if low == high:
                    break
                a = near(ratios, high - step, after(ratios, low), high) if side else low
                b = high if side else near(ratios, low + step, low, before(ratios, high))
                rate_a = rate_term(problem, prices, term, a)
                rate_b = rate_term(problem, prices, term, b)
                if bound_between(problem, region, prices, k, a, b, rate_a, rate_b) <= needed[k]:
                    region.rho[k, side] = before(ratios, a) if side else after(ratios, b)
                    step = min(step, (region.rho[k, 1] - region.rho[k, 0]) / 2)
                else:
                    step /= 2
