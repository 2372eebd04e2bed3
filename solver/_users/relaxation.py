"""The convex relaxation of a region, and what its solution gives each user."""

from typing import NamedTuple

import numpy as np

from solver._codes import Floats
from solver._tolerances import TINY
from solver._users.kernels.interior_point import solve_relaxation
from solver._users.kernels.types import Prices, Region, Relaxation, SharedProblem
from solver._users.problem import harvest

_MOST_KNOTS = 24  # of the harvester's knots, each option gets at most this many as points


class Mixture(NamedTuple):
    """The solution of a relaxation, in which each user may mix several values of ρ."""

    prices: Prices
    user_term: Floats  # each user's term of the bound, over these values of ρ only
    power: Floats
    received: Floats  # y_k
    share: Floats  # users × subcarriers: the share of the time in which each owns each
    rho: Floats  # users × options, like the fields below
    weight: Floats
    weighted_received: Floats
    weighted_harvest: Floats


def relax(
    problem: SharedProblem, region: Region, rho: Floats, q: float, tolerance: float, cutoff: float
) -> Mixture:
    """Solve the relaxation in which each user mixes the values in its sorted row of `rho`.

    The last three arguments are those of `solve_relaxation`.
    """
    is_option = np.ones(rho.shape, bool)
    is_option[:, 1:] = rho[:, 1:] > rho[:, :-1]
    user, ratio = np.nonzero(is_option)[0].copy(), rho[is_option]
    received = _points(problem, region.received[user], problem.input_min[user], ratio)
    harvested = harvest(problem, ratio[:, None] * received)
    option, subcarrier = (np.ascontiguousarray(a) for a in np.nonzero(region.may_own[user]))
    behind = problem.processing_noise / np.maximum(1 - ratio, TINY)
    pair = user[option], subcarrier
    floor = (problem.noise[pair] + behind[option]) / problem.gain[pair]
    relaxation = Relaxation(user, received, harvested, option, subcarrier, floor)
    found = solve_relaxation(problem, relaxation, q, tolerance, cutoff)

    weights = found.point_weight.reshape(received.shape)
    sums = np.zeros((3, *rho.shape))
    sums[:, is_option] = np.array([weights, weights * received, weights * harvested]).sum(axis=2)
    share = np.zeros(problem.gain.shape)
    np.add.at(share, pair, found.pair_share)
    total = problem.gain @ found.power + problem.received_noise
    return Mixture(found.prices, found.user_term, found.power, total, share, rho, *sums)


def _points(problem: SharedProblem, received: Floats, input_min: Floats, rho: Floats) -> Floats:
    """Return for each option the ends of its range of y, and the y of the knots between them."""
    low = np.maximum(received[:, 0], input_min / np.maximum(rho, TINY))
    high = np.maximum(np.fmin(received[:, 1], problem.input_max / rho), low)
    first = problem.curve_input.searchsorted(rho * low, "right")
    inside = problem.curve_input.searchsorted(rho * high) - first
    count = min(inside.max(), _MOST_KNOTS)
    if count <= 0:
        return np.column_stack((low, high))
    chosen = first[:, None] + np.outer(inside, np.arange(count) + 0.5) // count
    knots = problem.curve_input.take(chosen.astype(np.intp), mode="clip")
    inner = np.clip(knots / np.maximum(rho, TINY)[:, None], low[:, None], high[:, None])
    return np.column_stack((low, inner, high))
