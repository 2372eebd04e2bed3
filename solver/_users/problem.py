"""The conversion of a band into the problems that the kernels take, and their simple bounds."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from solver._arguments import read_only
from solver._codes import Floats
from solver._harvester import Harvester
from solver._kernel_types import Ratios
from solver._link import Link
from solver._search import Search
from solver._tolerances import EPSILON, MAX_RATIO, TINY
from solver._users.band import Band
from solver._users.kernels.arguments import Indices, Prices, Region, SharedProblem
from solver._users.user import User, least_harvest_w

LIMIT_SLACK = 1e-10
"""Every limit is eased by this share, so that one at the very edge still leaves room to search."""

_MAX_INPUT_W = 1e100  # where the line of the linear harvester ends


class HarvesterKnots(NamedTuple):
    """A harvester's knots, and the inputs at which its output meets C1."""

    input_w: Floats
    output_w: Floats
    input_min: Floats  # for each user; infinite if the curve never reaches its H_min
    input_max: float


class Answer(NamedTuple):
    """A feasible allocation, and its objective in nats or in nats per watt."""

    objective: float
    power: Floats
    rho: Floats
    owner: Indices


def nats_per_bps(link: Link, subcarriers: int) -> float:
    """Return the factor that turns a capacity in bit/s into a sum of ln(1 + SINR)."""
    return subcarriers * math.log(2) / link.bandwidth_hz


def problems_of(band: Band, search: Search) -> Iterator[tuple[SharedProblem, Region]]:
    """Yield each realization as a problem, with the region of all its allocations.

    The ideal receiver is a splitter with ρ = 1 whose noise all lies ahead of the split, so that ρ
    does not change its SINR.
    """
    link, users, is_ideal = band.link, band.users, search.receiver == "ideal"
    realizations, subcarriers = band.shape
    curve, ratios = _curve(link, users, search.harvester, is_ideal), _ratios(search)
    ends = (0.0, MAX_RATIO)
    if search.m or search.rho is not None:  # an empty list gives an empty range
        ends = (ratios.listed[0], ratios.listed[-1]) if ratios.listed.size else (1.0, 0.0)
    ranges = {"both": (1.0, 1.0) if is_ideal else ends, "data": (0.0, 0.0), "energy": (1.0, 1.0)}
    rho = np.array([ranges[user.role] for user in users])
    decodes = np.array([[user.decodes] for user in users])
    floors = np.array([*(user.r_min_bps for user in users), link.r_min_bps])
    cap = link.transmit_cap_w * (1 + LIMIT_SLACK)
    ahead, behind = (link.processing_noise_w, 0.0) if is_ideal else (0.0, link.processing_noise_w)
    for row in range(realizations):
        gain = np.array([each.gain[row] for each in band.channels])
        interference = [each.interference[row % len(each.interference)] for each in band.channels]
        noise = link.antenna_noise_w + np.array(interference)
        problem = SharedProblem(
            gain=gain,
            noise=link.snr_gap * (noise + ahead),
            processing_noise=link.snr_gap * behind,
            received_noise=noise.sum(axis=1),
            curve_input=curve.input_w,
            curve_output=curve.output_w,
            input_min=curve.input_min,
            input_max=curve.input_max,
            rate_min=floors * nats_per_bps(link, subcarriers) * (1 - LIMIT_SLACK),
            cap=cap,
            circuit=link.circuit_power_w,
            amplifier=1 / link.amplifier_efficiency,
            ratios=ratios,
        )
        signal = np.outer(gain.max(axis=1), (0.0, cap))
        yield (
            problem,
            Region(rho.copy(), problem.received_noise[:, None] + signal, decodes & (gain > 0)),
        )


def _ratios(search: Search) -> Ratios:
    """Return the allowed values of ρ as a list, which is empty if ρ is continuous."""
    if search.rho is None:
        return Ratios(0.0, read_only(np.arange(search.m) / max(search.m, 1)))
    listed = np.asarray(search.rho)
    return Ratios(0.0, read_only(listed[listed < 1]))


@lru_cache(maxsize=64)
def _curve(
    link: Link, users: tuple[User, ...], harvester: Harvester | None, is_ideal: bool
) -> HarvesterKnots:
    """Return the harvester's curve. That of the ideal receiver is flat from H_max on."""
    line = harvester or Harvester([_MAX_INPUT_W], [link.harvest_efficiency * _MAX_INPUT_W])
    x, y = np.array(line.input_w), np.array(line.output_w)
    least = line.input_for([least_harvest_w(user, link) * (1 - LIMIT_SLACK) for user in users])
    most = link.harvest_max_w
    if most >= y[-1]:
        return HarvesterKnots(x, y, least, math.inf)
    if is_ideal:
        x, y = np.append(x[y < most], line.input_for(most)), np.append(y[y < most], most)
        return HarvesterKnots(x, y, least, math.inf)
    last_at_most = float(x[y <= most][-1])  # the curve may be flat at H_max
    return HarvesterKnots(
        x, y, least, max(line.input_for(min(most * (1 + LIMIT_SLACK), y[-1])), last_at_most)
    )


def harvest(problem: SharedProblem, rf_input: Floats) -> Floats:
    """Return the harvester's output for each input."""
    return np.interp(rf_input, problem.curve_input, problem.curve_output)


def received_power(problem: SharedProblem, power: Floats) -> Floats:
    """Return each user's y_k: the signal, interference and noise at its antenna."""
    return problem.gain @ power + problem.received_noise


def processing_noise_at(problem: SharedProblem, rho: Floats) -> Floats:
    """Return for each ρ the noise ahead of the splitter that equals the processing noise."""
    return problem.processing_noise / np.maximum(1 - rho, TINY)


def sinr_per_watt(problem: SharedProblem, rho: Floats) -> Floats:
    """Return Γ_ki as users × subcarriers, for one ρ of each user."""
    return problem.gain / (problem.noise + processing_noise_at(problem, rho)[:, None])


def best_sinr_per_watt(problem: SharedProblem, region: Region, rho: Floats) -> Floats:
    """Return for each subcarrier the highest Γ_ki of the users that may own it."""
    best: Floats = (sinr_per_watt(problem, rho) * region.may_own).max(axis=0)
    return best


def watt_prices(problem: SharedProblem, prices: Prices) -> Floats:
    """Return the price of one watt on each subcarrier, kept above zero.

    That is p_i in docs/users-method.md.
    """
    plain = prices.consumed * problem.amplifier + prices.cap
    return np.maximum(plain - prices.received @ problem.gain, 1e-15 * plain)


def water_filling(
    weight: Floats | float, sinr: Floats, price: Floats, cap: float
) -> tuple[Floats, Floats]:
    """Return the rate ln(1 + P Γ), and φ = weight × rate − price × P, at the P that maximises φ.

    The power P lies between 0 and `cap`.
    """
    power = np.minimum(np.maximum(weight / price - 1 / sinr, 0.0), cap)
    rate = np.log1p(power * sinr)
    return rate, weight * rate - price * power


def rate_weights(prices: Prices) -> Floats:
    """Return each user's 1 + γ_0 + γ_k."""
    weights: Floats = 1 + prices.rate[-1] + prices.rate[:-1]
    return weights


def at_least(ratios: Ratios, rho: Floats) -> Floats:
    """Round each ρ up to an allowed value, or down to the last one."""
    listed = ratios.listed
    return listed.take(listed.searchsorted(rho), mode="clip") if listed.size else rho


def at_most(ratios: Ratios, rho: Floats) -> Floats:
    """Round each ρ down to an allowed value, or up to the first one."""
    listed = ratios.listed
    return listed.take(listed.searchsorted(rho, "right") - 1, mode="clip") if listed.size else rho


def within_harvest_limits(problem: SharedProblem, region: Region) -> Region | None:
    """Return the region without the ρ and y at which C1 cannot hold, or None if none is left."""
    (low, high), (y_low, y_high) = region.rho.T, region.received.T
    x_min, x_max = problem.input_min * (1 - 8 * EPSILON), problem.input_max * (1 + 8 * EPSILON)
    least = x_min / np.maximum(y_high, TINY)
    most = x_max / y_low if x_max else 1.0 * (y_low == 0)  # avoids 0 / 0
    is_free = low < high  # a fixed ρ need not be one of the allowed values
    low = np.where(is_free, np.maximum(low, at_least(problem.ratios, least)), low)
    high = np.where(is_free, np.minimum(high, at_most(problem.ratios, most)), high)
    y_low = np.maximum(y_low, x_min / np.maximum(high, TINY))
    y_high = np.fmin(y_high, x_max / low)
    if ((low > high) | (y_low > y_high)).any():
        return None
    return Region(np.column_stack((low, high)), np.column_stack((y_low, y_high)), region.may_own)


def most_rate(problem: SharedProblem, region: Region) -> float:
    """Return a crude bound on R, which gives every subcarrier all the power and its best user."""
    sinr = best_sinr_per_watt(problem, region, region.rho[:, 0])
    return float(np.log1p(problem.cap * sinr).sum())


def least_consumed(problem: SharedProblem, region: Region) -> float:
    """Return a lower bound on the consumed power D of every allocation in the region.

    It is the better of two. One lets each user receive all the power on its own best subcarrier.
    The other sends it on one subcarrier for all, to harvesters of the curve's best efficiency.
    """
    rho, noise, best = region.rho[:, 1], problem.received_noise, problem.gain.max(axis=1)
    least_sent = min(((region.received[:, 0] - noise) / np.maximum(best, TINY)).max(), problem.cap)
    knots = np.append(problem.curve_input, problem.input_max)
    corners = (knots / rho[:, None] - noise[:, None]) / best[:, None]  # D is linear between these
    sent = np.append(
        corners[(corners > least_sent) & (corners < problem.cap)], [least_sent, problem.cap]
    )
    inputs = np.minimum(rho * (np.outer(sent, best) + noise), problem.input_max)
    apart = (problem.amplifier * sent - harvest(problem, inputs).sum(axis=1)).min()
    efficiency = (problem.curve_output[1:] / problem.curve_input[1:]).max(initial=0.0)
    per_watt = problem.amplifier - efficiency * (rho @ problem.gain).max()
    together = min(per_watt * least_sent, per_watt * problem.cap) - efficiency * (rho @ noise)
    return float(problem.circuit + max(apart, together))
