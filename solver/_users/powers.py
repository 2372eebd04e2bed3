"""The best powers for given ratios and owners, and the check that they meet every limit."""

import numpy as np

from solver._codes import Flags, Floats
from solver._tolerances import RESULT_TOLERANCE, TINY
from solver._users.kernels.arguments import Indices, Region, SharedProblem
from solver._users.problem import Answer, harvest, received_power, sinr_per_watt
from solver._users.relaxation import relax

POWER_TOLERANCE = 1e-10
"""The relative error to which the powers are solved."""

_ACCEPTED_MISS = RESULT_TOLERANCE / 2  # the share by which an answer may miss an eased limit
_MAX_CORRECTIONS = 20


def best_powers(
    problem: SharedProblem, region: Region, rho: Floats, owner: Indices, q: float, cutoff: float
) -> Answer | None:
    """Return a feasible allocation with these ratios and owners, or None if none is found.

    `q` and `cutoff` are those of `solve_relaxation`. The answer is the best in the region, unless
    the harvester's curve is not concave there.
    """
    owns = (owner == np.arange(len(rho))[:, None]) & region.may_own
    fixed = Region(np.column_stack((rho, rho)), region.received, owns)
    mixture = relax(problem, fixed, rho[:, None], q, POWER_TOLERANCE, cutoff)
    if not mixture.objective >= cutoff:
        return None
    sinr, power = sinr_per_watt(problem, rho) * owns, mixture.power
    is_tight = np.zeros(3 * len(rho) + 2, bool)
    for _ in range(_MAX_CORRECTIONS):
        rates, sent = np.log1p(sinr * power).sum(axis=1), power.sum()
        harvested = harvest(problem, rho * received_power(problem, power))
        if _is_feasible(problem, sent, rates, harvested):
            consumed = problem.circuit + problem.amplifier * sent - harvested.sum()
            objective = rates.sum() / consumed if q > 0 else rates.sum()
            return Answer(float(objective), power, rho, np.where(owns.any(axis=0), owner, -1))
        power = _corrected(problem, rho, sinr, power, is_tight)
        if not np.isfinite(power).all():
            break
    return None


def _is_feasible(problem: SharedProblem, sent: float, rates: Floats, harvested: Floats) -> bool:
    """Return whether an allocation meets the cap, the rate floors and C1."""
    allowed = 1 + _ACCEPTED_MISS
    return bool(
        sent <= problem.cap * allowed
        and (np.append(rates, rates.sum()) * allowed >= problem.rate_min).all()
        and (harvested * allowed >= harvest(problem, problem.input_min)).all()
        and (harvested <= harvest(problem, np.array(problem.input_max)) * allowed).all()
    )


def _corrected(
    problem: SharedProblem, rho: Floats, sinr: Floats, power: Floats, is_tight: Flags
) -> Floats:
    """Return the powers after one damped Newton step to the limits that they miss.

    With a limit at the very edge of what is feasible, prices grow so large that rounding stops the
    interior-point method short of it. This step needs no prices. `is_tight` remembers which limits
    have been missed, so that a later step does not undo an earlier one.
    """
    rates, marginal = np.log1p(sinr * power).sum(axis=1), sinr / (1 + sinr * power)
    inputs, input_slope = rho * received_power(problem, power), rho[:, None] * problem.gain
    # Each row is one limit, written as value ≥ least.
    value = np.hstack((rates, rates.sum(), inputs, -inputs, -power.sum()))
    most = np.full(len(rho), problem.input_max)
    least = np.hstack((problem.rate_min, problem.input_min, -most, -problem.cap))
    slope = np.vstack(
        (marginal, marginal.sum(axis=0), input_slope, -input_slope, -np.ones(power.size))
    )
    is_tight |= value < least
    size, metric = np.maximum(abs(least[is_tight]), TINY), power * power.sum()
    slope, shortfall = slope[is_tight] / size[:, None], (least - value)[is_tight] / size
    # The damping keeps the step short where the limits' slopes are nearly dependent.
    matrix = slope * metric @ slope.T + 0.01 * abs(shortfall).max(initial=0) * np.eye(size.size)
    if not (np.isfinite(matrix).all() and shortfall.max(initial=0) < 0.5):
        return np.full(power.size, np.nan)
    step = metric * (np.linalg.lstsq(matrix, shortfall)[0] @ slope)
    corrected: Floats = np.maximum(power + step, 0.01 * power)
    return corrected
