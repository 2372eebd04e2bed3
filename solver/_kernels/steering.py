"""Guesses: where the best ρ lies, and where a solve should start. Only speed depends on them."""

import math

from solver._kernels.jit import step
from solver._kernels.problem import CAP, CEILING, FLOOR, INSIDE, Problem, Solution, Start
from solver._tolerances import TINY


@step
def first_guess(problem: Problem) -> tuple[float, Start]:
    """Spread evenly the power that suits a flat channel, and split off what C1 needs of it."""
    n, total, face = problem.tones, problem.cap, CAP
    if problem.amplifier > 0 and problem.circuit > 0:
        balance = problem.circuit / problem.amplifier
        nats = math.log(balance / (n * problem.mean_floor))
        efficient = balance / max(0.86 * nats - 0.8, 1.0)  # near Lambert's W for usual SNRs
        if efficient < total:
            total, face = efficient, INSIDE
    rho = problem.radio_min / (problem.mean_gain * total + problem.noise)
    return min(rho, 0.9), Start(FLOOR if rho > 0.9 else face, 1.0, total / n)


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
