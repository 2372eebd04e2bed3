"""Guesses: where the best ρ lies, and where a solve should start. Only speed depends on them."""

import math

from solver._kernels.jit import step
from solver._kernels.problem import CAP, CEILING, FLOOR, INSIDE, Problem, Solution, Start
from solver._tolerances import TINY


@step
def _likely_power(problem: Problem) -> float:
    """The transmit power that suits a flat channel, and leaves C1 some room."""
    if problem.amplifier == 0 or problem.circuit <= 0:
        return problem.cap
    balance = problem.circuit / problem.amplifier
    nats = math.log(balance / (problem.tones * problem.mean_floor))
    efficient = balance / max(0.86 * nats - 0.8, 1.0)  # near Lambert's W for usual SNRs
    return min(max(efficient, 2 * (problem.radio_min - problem.noise)), problem.cap)


@step
def _is_strong(problem: Problem, total: float) -> bool:
    return total > 10 * problem.tones * problem.mean_floor and not problem.equal_power


@step
def first_guess(problem: Problem, first: float, last: float) -> tuple[float, Start]:
    """Split off what C1 needs of evenly spread power, unless gathering that power is cheaper."""
    total = _likely_power(problem)
    rho = problem.radio_min / (problem.mean_gain * total + problem.noise)
    edge = problem.radio_min / (total + problem.noise)  # below this ρ, C1 is out of reach
    if edge < 1 and _is_strong(problem, total):
        # The rate then goes as ln(1 − edge / ρ) − ln(interference + t), whose peak is a root.
        root = math.sqrt(1 + (edge * problem.interference - 1) * (1 - edge))
        rho = min(rho, 1 - (1 - edge) / (1 + root)) if root > 0 else min(rho, 0.9)
    else:
        rho = min(rho, 0.9)
    rho = min(max(rho, problem.neighbour, first), last)
    return rho, _start(problem, total, rho)


@step
def _start(problem: Problem, total: float, rho: float) -> Start:
    """Gather as much of the power on the strongest tones as C1 needs."""
    n, mean = problem.tones, problem.mean_gain
    useful = problem.radio_min / rho - problem.noise if rho > 0 else 0.0
    gathered = (useful / total - mean) / (1 - mean)  # from 0 for even powers to 1
    if not useful > 1.001 * mean * total:
        return Start(CAP if total == problem.cap else INSIDE, 1.0, total / n)
    if not (0 < gathered < 1 and _is_strong(problem, total)):
        return Start(FLOOR, 1.0, total / n)
    level = total * (1 / n + gathered * gathered)  # a rough fit to fading channels
    g = level * n / (total * (1 - gathered))  # of a typical tone
    return Start(FLOOR, (g - mean) / (1 - mean), level)


@step
def start_from(problem: Problem, solution: Solution, rho: float) -> Start:
    """Move a solution's prices to `rho`, to first order."""
    proof, trend = solution.proof, solution.trend
    if problem.equal_power:
        return Start(solution.face, 1.0, solution.water.level)
    free = solution.useful + problem.noise - trend.compliance * proof.window_price
    face, window_price = CAP if proof.cap_price > 0 else INSIDE, 0.0
    if problem.radio_min > rho * free:
        face, window_price = FLOOR, (problem.radio_min / rho - free) / trend.compliance
    elif problem.radio_max < rho * free:
        face, window_price = CEILING, (problem.radio_max / rho - free) / trend.compliance
    change = window_price - proof.window_price + proof.q * problem.harvest * (rho - solution.rho)
    spill_price = proof.q * problem.amplifier + proof.cap_price
    spill_price = _moved(spill_price, change * trend.cap_share)
    level = 1 / _moved(trend.useful_price, change * (trend.cap_share - 1))
    if not 0 < level < math.inf or not 0 <= spill_price < math.inf:
        return Start(face, 1.0, solution.water.level)
    return Start(face, spill_price * level, level)


@step
def _moved(price: float, change: float) -> float:
    """Add a change in a way that keeps the price positive, and within a factor of 16."""
    share = min(abs(change) / max(price, TINY), 15.0)
    return price * (1 + share) if change > 0 else price / (1 + share)


@step
def forecast(problem: Problem, solution: Solution) -> float:
    """The ρ at which the slope vanishes in a local model of `solution`."""
    proof, trend, rest = solution.proof, solution.trend, 1 - solution.rho
    refund = proof.q * problem.harvest
    radio = solution.useful + problem.noise
    free = radio - trend.compliance * proof.window_price  # what would arrive without C1
    if trend.loss <= 0:
        return 1.0

    # While C1 is slack, the harvest's refund balances the loss: a quadratic in t.
    ratio = rest * refund * max(free, 0.0) / trend.loss
    half = ratio * trend.mean_sigma / 2
    growth = half + math.sqrt(half * half + ratio * max(1 - trend.mean_sigma, 0.0))
    rho = max(1 - rest / max(growth, TINY), 0.0)
    if rho * free >= problem.radio_min or problem.radio_min == 0:
        return min(rho, problem.radio_max / max(free, TINY))

    # At C1's floor it is a cubic in the power w that is left for the decoder.
    floor = problem.radio_min
    root = free - trend.compliance * refund * solution.rho - floor
    a = (1 - trend.mean_sigma) / rest + trend.mean_sigma
    b = trend.mean_sigma * floor
    target = floor * trend.loss * trend.compliance
    w = max(root, radio * rest)
    for _ in range(3):
        cubic = (w - root) * w * (a * w + b) - target
        w -= cubic / ((2 * w - root) * (a * w + b) + (w - root) * w * a)
    return floor / (floor + w) if w > 0 else solution.rho
