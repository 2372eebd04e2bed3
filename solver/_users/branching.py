"""The ways to make a region smaller: narrowing it by a proof, and splitting it in two."""

import numpy as np

from solver._codes import Floats
from solver._tolerances import TINY
from solver._users.kernels.arguments import Prices, Region, SharedProblem
from solver._users.kernels.narrowing import narrow_ratios
from solver._users.kernels.proof import dual_bound
from solver._users.problem import (
    harvest,
    rate_weights,
    sinr_per_watt,
    water_filling,
    watt_prices,
    within_harvest_limits,
)
from solver._users.relaxation import Mixture
from solver._users.rounding import rates_at

_MIN_WIDTH = 1e-13  # a range of a smaller relative width is not split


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
    sinr = sinr_per_watt(problem, mixture.mean_rho) * region.may_own
    sinr = sinr[owner, np.arange(subcarriers)]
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


def owner_scores(problem: SharedProblem, region: Region, mixture: Mixture) -> Floats:
    """Return how much the mixture relies on sharing each subcarrier in time.

    That is the rate of all but its main user, as a share of their floors and of the whole rate.
    """
    rate = np.log1p(sinr_per_watt(problem, region.rho[:, 0]) * mixture.power) * mixture.share
    floors, whole = problem.rate_min[:-1, None], rate.sum()
    rate[mixture.share.argmax(axis=0), np.arange(mixture.power.size)] = 0.0
    score = (rate / whole + np.where(floors > 0, np.minimum(rate / floors, 1.0), 0.0)).sum(axis=0)
    return np.where(region.may_own.sum(axis=0) > 1, np.nan_to_num(score), 0.0)


def split_owners(region: Region, mixture: Mixture, i: int) -> list[Region]:
    """Split the region by whether the main user of subcarrier i owns it."""
    k = np.where(region.may_own[:, i], mixture.share[:, i], -1.0).argmax()
    first, second = region.may_own.copy(), region.may_own.copy()
    first[:, i], second[k, i] = np.arange(len(first)) == k, False
    return [region._replace(may_own=first), region._replace(may_own=second)]


def split_ranges(
    problem: SharedProblem, region: Region, mixture: Mixture, terms: Floats, best_rho: Floats
) -> list[Region]:
    """Split the range of ρ or of y in which the relaxation seems to gain the most from mixing.

    `terms` and `best_rho` come from `dual_bound`. Return no parts if no range is worth splitting.
    """
    prices, weight, y = mixture.prices, mixture.weight, mixture.received
    (low, high), (y_low, y_high) = region.rho.T, region.received.T

    def mean(values: Floats) -> Floats:
        return np.asarray((weight * values).sum(axis=1))

    def spread(values: Floats) -> Floats:
        return mean(abs(values - mean(values)[:, None]))

    harvests = harvest(problem, mixture.rho * y[:, None])
    # Three estimates of what a split would gain, in nats: the part of the bound that lies at a ρ or
    # y that is no option, the harvest that comes from mixing y, and the gain from mixing ρ.
    beyond_options = np.maximum(terms - mixture.user_term, 0.0)
    from_mixed_y = prices.consumed * abs(mixture.weighted_harvest.sum(axis=1) - mean(harvests))
    rates = rates_at(problem, mixture, mixture.rho)
    received_spread = abs(mixture.weighted_received - weight * y[:, None]).sum(axis=1)
    from_mixed_rho = spread(rates) + prices.consumed * spread(harvests)
    from_mixed_rho += abs(prices.received) * received_spread
    knots = problem.curve_input
    is_bent = knots.searchsorted(high * y_high) > knots.searchsorted(low * y_low, "right")
    is_bent &= (prices.consumed > 0) & (y_high - y_low > _MIN_WIDTH * y_high)
    is_wide = high - low > _MIN_WIDTH * high
    by_rho = np.where(is_wide, np.nan_to_num(from_mixed_rho + beyond_options), -1.0)
    by_y = np.where(is_bent, np.nan_to_num(from_mixed_y + beyond_options / 2), -1.0)
    if max(by_rho.max(), by_y.max()) < 0:
        return []
    if by_y.max() > by_rho.max():
        k, first, second = by_y.argmax(), region.received.copy(), region.received.copy()
        first[k, 1] = second[k, 0] = _inside(y[k], y_low[k], y_high[k])
        return [region._replace(received=first), region._replace(received=second)]
    k, first, second = by_rho.argmax(), region.rho.copy(), region.rho.copy()
    used = mixture.rho[k, ~(weight[k] < 1e-5)]
    between = (used.min() + used.max() + 2 * mixture.mean_rho[k]) / 4
    wanted = best_rho[k] if beyond_options[k] > from_mixed_rho[k] else between
    cut = _inside(wanted, low[k], high[k])
    first[k, 1] = second[k, 0] = cut
    if (listed := problem.ratios.listed).size:
        index = listed.searchsorted(cut, "right")
        first[k, 1], second[k, 0] = listed[index - 1], listed[index]
    return [region._replace(rho=first), region._replace(rho=second)]


def _inside(value: float, low: float, high: float) -> float:
    """Return the value, moved away from the ends of its range so that a cut there gains enough."""
    margin = 0.15 * (high - low)
    return float(np.fmin(np.fmax(value, low + margin), high - margin))
