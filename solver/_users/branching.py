"""The ways to make a region smaller: narrowing it by a proof, and splitting it in two."""

import numpy as np

from solver._codes import Floats
from solver._tolerances import TINY
from solver._users.kernels.narrowing import narrow_ratios
from solver._users.kernels.proof import dual_bound
from solver._users.kernels.types import Prices, Region, SharedProblem
from solver._users.problem import harvest, sinr_per_watt, within_harvest_limits
from solver._users.relaxation import Mixture
from solver._users.rounding import rate_weights, rates_at, water_filling, watt_prices

_FINEST = 1e-13  # a range of a smaller relative width is not split


def narrowed(
    problem: SharedProblem,
    region: Region,
    mixture: Mixture,
    prices: Prices,
    target: float,
    tolerance: float,
) -> Region | None:
    """Return a part of the region that holds all its allocations with R − qD above `target`.

    Return None if there is none. q is that of `prices`.
    """
    users = len(region.rho)
    bound, terms, _ = dual_bound(problem, region, prices, np.zeros(users), tolerance)
    excess = bound - target
    if excess <= 0:
        return None
    if not np.isfinite(excess):
        return region
    region = region._replace(rho=region.rho.copy(), received=region.received.copy())
    narrow_ratios(problem, region, prices, terms - excess - 1e-14 * (abs(terms) + abs(bound)))
    _narrow_received(problem, region, mixture, prices, target, excess)
    return within_harvest_limits(problem, region)


def _narrow_received(
    problem: SharedProblem,
    region: Region,
    mixture: Mixture,
    prices: Prices,
    target: float,
    excess: float,
) -> None:
    """Narrow each range of y_k in place.

    If G bounds R − qD + δ y_k, then δ y_k < G − `target` wherever R − qD > `target`. That holds for
    any δ and any prices. The ones here would be best if G were quadratic in δ.
    """
    users, subcarriers = problem.gain.shape
    owner = mixture.share.argmax(axis=0)
    rho = (mixture.weight * mixture.rho).sum(axis=1)
    sinr = (sinr_per_watt(problem, rho) * region.may_own)[owner, np.arange(subcarriers)]
    weight, price = rate_weights(prices)[owner], watt_prices(problem, prices)
    response = np.where(weight * sinr > price, weight / price**2, 0.0) + TINY  # −∂P/∂p
    gain, cap_rise = problem.gain, np.zeros(users)
    if mixture.power.sum() > 0.999 * problem.cap:  # then c moves too, to keep the sum of the powers
        cap_rise = gain @ response / response.sum()
        gain = gain - cap_rise[:, None]
    size = np.sqrt(2 * excess / (gain**2 @ response))
    value = water_filling(weight, sinr, price, problem.cap)[1]
    for side, sign in enumerate((-1.0, 1.0)):
        reward = sign * np.minimum(size, 0.8 / np.maximum((sign * gain / price).max(axis=1), TINY))
        cap = np.maximum(prices.cap + reward * cap_rise, 0.0)
        moved = price + (cap - prices.cap)[:, None] - reward[:, None] * problem.gain
        rise = water_filling(weight, sinr, np.maximum(moved, TINY), problem.cap)[1] - value
        subcarrier = np.maximum(prices.subcarrier + rise, 0.0)
        for k in np.flatnonzero(np.isfinite(reward) & (reward != 0) & (region.rho[:, 1] > 0)):
            shifted = prices._replace(cap=cap[k], subcarrier=subcarrier[k])
            rewards = np.where(np.arange(users) == k, reward[k], 0.0)
            bound = dual_bound(problem, region, shifted, rewards, 0.1 * excess / users)[0]
            end = (bound - target) / reward[k]
            if sign * end < sign * region.received[k, side]:
                region.received[k, side] = end


def split(
    problem: SharedProblem, region: Region, mixture: Mixture, terms: Floats, best_rho: Floats
) -> list[Region]:
    """Return two parts that cover the region, or none if it cannot be split.

    It splits a user's ρ, a user's y or a subcarrier's owners, whichever the relaxation seems to
    gain most from mixing. `terms` and `best_rho` come from `dual_bound`.
    """
    prices, weight, y = mixture.prices, mixture.weight, mixture.received
    (low, high), (y_low, y_high) = region.rho.T, region.received.T
    rho = np.minimum(np.maximum((weight * mixture.rho).sum(axis=1), low), high)

    def spread(values: Floats) -> Floats:
        """Return the weighted mean distance of each row from its weighted mean."""
        mean = (weight * values).sum(axis=1, keepdims=True)
        return np.asarray((weight * abs(values - mean)).sum(axis=1))

    harvests = harvest(problem, mixture.rho * y[:, None])
    unseen = np.maximum(terms - mixture.user_term, 0.0)  # lies at a ρ or y that is no option
    overstated = prices.consumed * abs(
        mixture.weighted_harvest.sum(axis=1) - (weight * harvests).sum(axis=1)
    )
    y_spread = abs(mixture.weighted_received - weight * y[:, None]).sum(axis=1)
    mixed = spread(rates_at(problem, mixture, mixture.rho)) + prices.consumed * spread(harvests)
    mixed += abs(prices.received) * y_spread
    by_rho = np.where(high - low > _FINEST * high, mixed + unseen + TINY, -1.0)
    by_y = np.where(y_high - y_low > _FINEST * y_high, overstated + unseen / 2, -1.0)

    sinr = sinr_per_watt(problem, rho) * region.may_own
    rate = np.log1p(sinr * mixture.power)
    stake = (prices.rate[:-1, None] * rate * mixture.share).max(axis=0)
    shared = mixture.share.sum(axis=0) - mixture.share.max(axis=0)
    is_open = (region.may_own.sum(axis=0) > 1) & problem.rate_min[:-1].any()
    by_owner = np.where(is_open, shared * stake, -1.0)

    scores = [np.nan_to_num(score).max() for score in (by_rho, by_owner, by_y)]
    if max(scores) < 0:
        return []
    first, second = (Region(*(array.copy() for array in region)) for _ in range(2))
    match np.argmax(scores):
        case 0:
            k = by_rho.argmax()
            cut = _inside(best_rho[k] if unseen[k] > mixed[k] else rho[k], low[k], high[k])
            first.rho[k, 1] = second.rho[k, 0] = cut
            if (listed := problem.ratios.listed).size:
                index = listed.searchsorted(cut, "right")
                first.rho[k, 1], second.rho[k, 0] = listed[index - 1], listed[index]
        case 1:
            i = by_owner.argmax()
            k = np.where(region.may_own[:, i], mixture.share[:, i], -1.0).argmax()
            first.may_own[:, i] = np.arange(len(rho)) == k
            second.may_own[k, i] = False
        case _:
            k = by_y.argmax()
            first.received[k, 1] = second.received[k, 0] = _inside(y[k], y_low[k], y_high[k])
    return [first, second]


def _inside(value: float, low: float, high: float) -> float:
    """Return the value, moved away from the ends of its range so that a cut there makes progress."""
    margin = 0.02 * (high - low)
    return float(np.fmin(np.fmax(value, low + margin), high - margin))
