"""The convex relaxation of a region, and what its solution gives each user."""

from typing import NamedTuple

import numpy as np

from solver._codes import Floats
from solver._tolerances import TINY
from solver._users.kernels.arguments import Prices, Region, Relaxation, SharedProblem
from solver._users.kernels.interior_point import solve_relaxation
from solver._users.problem import (
    harvest,
    processing_noise_at,
    rate_weights,
    received_power,
    water_filling,
    watt_prices,
)

_MAX_KNOTS = 24  # of the harvester's knots, each option gets at most this many as points
_MAX_PRICE = 1e150  # higher prices could overflow in the proof


class Mixture(NamedTuple):
    """The solution of a relaxation, in which each user may mix several values of ρ."""

    prices: Prices
    objective: float  # an estimate of the relaxation's optimum, which is no proven bound
    consumed: float  # D
    user_term: Floats  # each user's term of the bound, over these values of ρ only
    power: Floats
    received: Floats  # y_k
    share: Floats  # users × subcarriers: the share of the time in which each owns each
    rho: Floats  # users × options, like the fields below
    weight: Floats  # each option's part in its user's mixture; a row adds up to 1
    weighted_received: Floats  # that weight × the option's y
    weighted_harvest: Floats  # that weight × the option's harvest

    @property
    def mean_rho(self) -> Floats:
        """Each user's ρ, averaged with the weights of its options."""
        mean: Floats = (self.weight * self.rho).sum(axis=1)
        return mean


def relax(
    problem: SharedProblem,
    region: Region,
    rho: Floats,
    q: float,
    tolerance: float,
    cutoff: float,
    rival_sinr: Floats | float = 0.0,
) -> Mixture:
    """Solve the relaxation in which each user mixes the values in its sorted row of `rho`.

    Args:
        problem, region: The realization, and the part of its allocations to relax.
        rho: The values of ρ, as users × options. A row may repeat a value.
        q, tolerance, cutoff: As for `solve_relaxation`.
        rival_sinr: For each subcarrier, a Γ that some user is expected to have. A user with a
            lower Γ and no rate floor would never own it, so that pair is left out.
    """
    is_option = np.ones(rho.shape, bool)
    is_option[:, 1:] = rho[:, 1:] > rho[:, :-1]
    user, ratio = np.flatnonzero(is_option) // rho.shape[1], rho[is_option]
    received = _points(problem, region.received[user], problem.input_min[user], ratio)
    harvested = harvest(problem, ratio[:, None] * received)
    noise = problem.noise[user] + processing_noise_at(problem, ratio[:, None])
    sinr = (problem.gain * region.may_own)[user] / noise
    is_beaten = (sinr < rival_sinr) & (problem.rate_min[user, None] == 0)
    option, subcarrier = np.divmod(np.flatnonzero((sinr > TINY) & ~is_beaten), sinr.shape[1])
    origin, floor = region.received[:, 0].copy(), 1 / sinr[option, subcarrier]
    points = received - origin[user, None]
    relaxation = Relaxation(user, origin, points, harvested, option, subcarrier, floor)
    found = solve_relaxation(problem, relaxation, q, tolerance, cutoff)

    prices = found.prices
    if is_beaten.any():  # each u_i must also cover the pairs that were left out
        best = (sinr * is_beaten).max(axis=0)
        weight = rate_weights(prices)[problem.rate_min[:-1] == 0].max()
        value = water_filling(weight, best, watt_prices(problem, prices), problem.cap)[1]
        prices = prices._replace(subcarrier=np.fmax(prices.subcarrier, value))
    if not abs(np.hstack(prices)).max() < _MAX_PRICE:  # any prices will do, if they are numbers
        prices = Prices(q, 0.0, *(np.zeros_like(price) for price in prices[2:]))
    weights = found.point_weight.reshape(received.shape)
    sums = np.zeros((3, *rho.shape))
    sums[:, is_option] = np.array([weights, weights * received, weights * harvested]).sum(axis=2)
    share = np.zeros(problem.gain.shape)
    np.add.at(share, (user[option], subcarrier), found.pair_share)
    consumed = max(problem.circuit + problem.amplifier * found.power.sum() - sums[2].sum(), TINY)
    return Mixture(
        prices,
        prices.consumed + found.bound / consumed if q > 0 else found.bound,
        consumed,
        found.user_term - prices.received * origin,
        found.power,
        received_power(problem, found.power),
        share,
        rho,
        *sums,
    )


def _points(problem: SharedProblem, received: Floats, input_min: Floats, rho: Floats) -> Floats:
    """Return for each option the ends of its range of y, and the y of the knots between them."""
    low = np.maximum(received[:, 0], input_min / np.maximum(rho, TINY))
    high = np.maximum(np.fmin(received[:, 1], problem.input_max / rho), low)
    first = problem.curve_input.searchsorted(rho * low, "right")
    inside = problem.curve_input.searchsorted(rho * high) - first
    count = min(inside.max(), _MAX_KNOTS)
    if count <= 0:
        return np.column_stack((low, high))
    chosen = first[:, None] + np.outer(inside, np.arange(count) + 0.5) // count
    knots = problem.curve_input.take(chosen.astype(np.intp), mode="clip")
    inner = np.clip(knots / np.maximum(rho, TINY)[:, None], low[:, None], high[:, None])
    return np.column_stack((low, inner, high))
