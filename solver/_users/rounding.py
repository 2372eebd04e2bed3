"""The step from a relaxation's mixture to one ρ for each user and one owner for each subcarrier."""

from collections.abc import Iterator

import numpy as np

from solver._codes import Flags, Floats
from solver._tolerances import TINY
from solver._users.kernels.arguments import Indices, Region, SharedProblem
from solver._users.problem import (
    at_least,
    at_most,
    harvest,
    processing_noise_at,
    rate_weights,
    sinr_per_watt,
    water_filling,
    watt_prices,
)
from solver._users.relaxation import Mixture

_SMALL_MISS = 1e-4  # the powers can usually make up for a limit that is missed by this share


def rates_at(problem: SharedProblem, mixture: Mixture, rho: Floats) -> Floats:
    """Return the weighted rate of each user's shares at the mixture's powers, for a row of ρ."""
    processing_noise = processing_noise_at(problem, rho)
    user, subcarrier = pair = np.nonzero(
        mixture.share > 0.01 * mixture.share.max(axis=1, keepdims=True)
    )
    signal, noise = problem.gain[pair] * mixture.power[subcarrier], problem.noise[pair]
    rates = np.log1p(signal[:, None] / (noise[:, None] + processing_noise[user]))
    weights = np.zeros((len(rho), user.size))
    weights[user, np.arange(user.size)] = rate_weights(mixture.prices)[user] * mixture.share[pair]
    return weights @ rates


def rounded_ratios(problem: SharedProblem, region: Region, mixture: Mixture) -> Floats:
    """Return the ρ that suits each user best if the powers and the shares stay as they are."""
    y, ratios = np.maximum(mixture.received, TINY), problem.ratios
    allowed_miss = _SMALL_MISS if ratios.listed.size else 0.0
    least = at_least(ratios, problem.input_min / y * (1 - allowed_miss))
    most = at_most(ratios, problem.input_max / y * (1 + allowed_miss))
    mean = mixture.mean_rho
    rho = np.column_stack((mixture.rho, least, at_least(ratios, mean), at_most(ratios, mean)))
    rho = np.maximum(np.minimum(rho, most[:, None]), least[:, None])
    rho = np.minimum(np.maximum(rho, region.rho[:, :1]), region.rho[:, 1:])
    income = mixture.prices.consumed * harvest(problem, rho * y[:, None])
    best = (rates_at(problem, mixture, rho) + income).argmax(axis=1)
    return np.take_along_axis(rho, best[:, None], axis=1).ravel()


def rounded_owners(
    problem: SharedProblem, region: Region, mixture: Mixture, rho: Floats
) -> Iterator[Indices]:
    """Yield one or two ways to give each subcarrier an owner, or −1 if nobody may own it."""
    sinr, floors = sinr_per_watt(problem, rho) * region.may_own, problem.rate_min[:-1]
    can_own = sinr.any(axis=0)
    if not floors.any():  # then the highest SINR is best at any power
        yield np.where(can_own, sinr.argmax(axis=0), -1)
        return
    weight, price = rate_weights(mixture.prices)[:, None], watt_prices(problem, mixture.prices)
    rate, value = water_filling(weight, sinr, price, problem.cap)
    has_share = mixture.share.max(axis=0) > 0.1 / len(rho)
    owner = np.where(has_share, mixture.share.argmax(axis=0), (weight * sinr).argmax(axis=0))
    repaired = _meeting_floors(owner, floors, rate, value, region.may_own)
    yield np.where(can_own, repaired, -1)
    if (repaired != owner).any():  # more power may cost less than another subcarrier
        yield np.where(can_own, owner, -1)


def _meeting_floors(
    owner: Indices, floors: Floats, rate: Floats, value: Floats, may_own: Flags
) -> Indices:
    """Move subcarriers to the users that miss their floors, at the least loss of value for a nat.

    A move must shrink the sum of the squared relative shortfalls, so the moves come to an end.
    """
    owner, index = owner.copy(), np.arange(owner.size)
    scale = np.where(floors > 0, 1 / np.maximum(floors, TINY), 0.0)
    for _ in index:
        held = rate[owner, index]
        shortfall = (floors - np.bincount(owner, held, len(floors))) * scale
        # These are the shortfalls of both users after subcarrier i has moved to user k.
        of_taker = np.maximum(shortfall[:, None] - rate * scale[:, None], 0.0)
        of_giver = np.maximum(shortfall[owner] + held * scale[owner], 0.0)
        before = np.maximum(shortfall, 0.0) ** 2
        improvement = before[:, None] - of_taker**2 + before[owner] - of_giver**2
        improvement[owner, index] = 0.0
        helps = may_own & (improvement > _SMALL_MISS**2)
        if not helps.any():
            break
        loss = np.maximum(value[owner, index] - value, 0.0) + 1e-6 * value.max()
        k, i = np.unravel_index(np.where(helps, loss / improvement, np.inf).argmin(), rate.shape)
        owner[i] = k
    return owner
