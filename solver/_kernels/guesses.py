"""Guesses of the best ρ, and of where a solve should start. They affect only the speed."""

import math

from solver._kernels.jit import kernel
from solver._kernels.problem import (
    HARVEST_MAX,
    HARVEST_MIN,
    NO_CONSTRAINT,
    POWER_CAP,
    Problem,
    Solution,
    WarmStart,
)
from solver._tolerances import TINY


@kernel
def _likely_power(problem: Problem) -> float:
    """Return a transmit power that suits a flat channel and is well above what H_min needs."""
    if problem.amplifier == 0 or problem.circuit <= 0:
        return problem.cap
    balance = problem.circuit / problem.amplifier
    nats = math.log(balance / (problem.n * problem.mean_floor))
    efficient = balance / max(0.86 * nats - 0.8, 1.0)  # near Lambert's W for usual SNRs
    return min(max(efficient, 2 * (problem.rf_input_min - problem.noise)), problem.cap)


@kernel
def _is_high_snr(problem: Problem, total: float) -> bool:
    """Return whether this total power gives a high SNR, and the scheme may spread it unevenly."""
    return total > 10 * problem.n * problem.mean_floor and not problem.equal_power


@kernel
def first_guess(problem: Problem, first: float, last: float) -> tuple[float, WarmStart]:
    """Return a ρ from `first` to `last`, and a start for its solve, from no solution at all.

    It is the ρ at which evenly spread power just meets H_min. At a high SNR it may be lower,
    because moving power to the strongest subchannels then costs little rate.
    """
    total = _likely_power(problem)
    rho = problem.rf_input_min / (problem.mean_gain * total + problem.noise)
    least_rho = problem.rf_input_min / (total + problem.noise)  # below this ρ, C1 is out of reach
    if least_rho < 1 and _is_high_snr(problem, total):
        # The rate then goes as ln(1 − least_rho / ρ) − ln(interference + t). Its peak solves a
        # quadratic equation.
        root = math.sqrt(1 + (least_rho * problem.interference - 1) * (1 - least_rho))
        rho = min(rho, 1 - (1 - least_rho) / (1 + root)) if root > 0 else min(rho, 0.9)
    else:
        rho = min(rho, 0.9)
    rho = min(max(rho, problem.previous_rho, first), last)
    return rho, _start(problem, total, rho)


@kernel
def _start(problem: Problem, total: float, rho: float) -> WarmStart:
    """Return a start that moves as much power to the strongest subchannels as H_min needs."""
    n, mean = problem.n, problem.mean_gain
    useful = problem.rf_input_min / rho - problem.noise if rho > 0 else 0.0
    concentration = (useful / total - mean) / (1 - mean)  # from 0 for even powers to 1
    if not useful > 1.001 * mean * total:
        return WarmStart(POWER_CAP if total == problem.cap else NO_CONSTRAINT, 1.0, total / n)
    if not (0 < concentration < 1 and _is_high_snr(problem, total)):
        return WarmStart(HARVEST_MIN, 1.0, total / n)
    level = total * (1 / n + concentration * concentration)  # a rough fit to fading channels
    g = level * n / (total * (1 - concentration))  # g_i of a typical subchannel
    return WarmStart(HARVEST_MIN, (g - mean) / (1 - mean), level)


@kernel
def start_from(problem: Problem, solution: Solution, rho: float) -> WarmStart:
    """Return a start for a solve at `rho`, by extrapolating a solution's prices linearly."""
    proof, derivatives = solution.proof, solution.derivatives
    if problem.equal_power:
        return WarmStart(solution.binding, 1.0, solution.water.level)
    rf_input = solution.useful + problem.noise
    # This much would reach the harvester if C1 did not bind.
    free_input = rf_input - derivatives.useful_per_price * proof.harvest_price
    binding = POWER_CAP if proof.cap_price > 0 else NO_CONSTRAINT
    harvest_price = 0.0
    if problem.rf_input_min > rho * free_input:
        binding = HARVEST_MIN
        harvest_price = (problem.rf_input_min / rho - free_input) / derivatives.useful_per_price
    elif problem.rf_input_max < rho * free_input:
        binding = HARVEST_MAX
        harvest_price = (problem.rf_input_max / rho - free_input) / derivatives.useful_per_price
    change = harvest_price - proof.harvest_price + proof.q * problem.harvest * (rho - solution.rho)
    wasted_price = proof.q * problem.amplifier + proof.cap_price
    wasted_price = _damped_change(wasted_price, change * derivatives.cap_share)
    level = 1 / _damped_change(derivatives.useful_price, change * (derivatives.cap_share - 1))
    if not 0 < level < math.inf or not 0 <= wasted_price < math.inf:
        return WarmStart(binding, 1.0, solution.water.level)
    return WarmStart(binding, wasted_price * level, level)


@kernel
def _damped_change(price: float, change: float) -> float:
    """Return the price plus a change, damped to stay positive and within a factor of 16."""
    share = min(abs(change) / max(price, TINY), 15.0)
    return price * (1 + share) if change > 0 else price / (1 + share)


@kernel
def predict_peak(problem: Problem, solution: Solution) -> float:
    """Return the ρ at which a local model of the objective around `solution` has its peak."""
    proof, derivatives, rest = solution.proof, solution.derivatives, 1 - solution.rho
    harvest_credit = proof.q * problem.harvest
    rf_input = solution.useful + problem.noise
    # This much would reach the harvester if C1 did not bind.
    free_input = rf_input - derivatives.useful_per_price * proof.harvest_price
    if derivatives.loss <= 0:
        return 1.0

    # While C1 is slack, the extra harvest balances the lost rate. That is a quadratic in t.
    ratio = rest * harvest_credit * max(free_input, 0.0) / derivatives.loss
    half = ratio * derivatives.mean_sigma / 2
    growth = half + math.sqrt(half * half + ratio * max(1 - derivatives.mean_sigma, 0.0))
    rho = max(1 - rest / max(growth, TINY), 0.0)
    if rho * free_input >= problem.rf_input_min or problem.rf_input_min == 0:
        return min(rho, problem.rf_input_max / max(free_input, TINY))

    # Where H_min binds, the balance is a cubic in the power w that is left for the decoder.
    least_input = problem.rf_input_min
    root = free_input - derivatives.useful_per_price * harvest_credit * solution.rho - least_input
    a = (1 - derivatives.mean_sigma) / rest + derivatives.mean_sigma
    b = derivatives.mean_sigma * least_input
    target = least_input * derivatives.loss * derivatives.useful_per_price
    w = max(root, rf_input * rest)
    for _ in range(3):
        cubic = (w - root) * w * (a * w + b) - target
        w -= cubic / ((2 * w - root) * (a * w + b) + (w - root) * w * a)
    return least_input / (least_input + w) if w > 0 else solution.rho
