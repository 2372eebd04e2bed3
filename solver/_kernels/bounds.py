"""Weak duality: which values of ρ a solution rules out. docs/method.md derives each bound.

Each bound gives an *excess* over a range of ρ. If it is at most zero, nothing in that range clears
the bar.
"""

import math
from typing import NamedTuple

from solver._kernels.jit import step
from solver._kernels.problem import Problem, Solution
from solver._tolerances import RATE_SLACK, TINY


class Bar(NamedTuple):
    """What an allocation must clear to be worth finding."""

    objective: float
    rate: float  # which follows from that objective, or from C4


@step
def excess(solution: Solution, bar: Bar) -> float:
    """Whatever clears the bar has rate − q × consumed > bar.rate × (1 − q / bar.objective)."""
    if solution.proof.q > bar.objective:
        return math.inf
    return solution.proof.surplus - bar.rate * (1 - solution.proof.q / max(bar.objective, TINY))


@step
def own_bound(problem: Problem, solution: Solution) -> float:
    """The most that the objective can be at the solution's own ρ."""
    q, surplus = solution.proof.q, max(solution.proof.surplus, 0.0)
    if math.isnan(q + solution.proof.surplus):  # never let a failed solve pass for a proof
        return math.inf
    rate_min = problem.rate_min * (1 + RATE_SLACK)
    by_rate = q / (1 - surplus / rate_min) if surplus < rate_min else math.inf
    return min(q + surplus / problem.consumed_min, by_rate)


@step
def _window_term(problem: Problem, solution: Solution) -> float:
    """The window's price × the limit that it prices: the surplus holds a term −window_term / ρ."""
    price = solution.proof.window_price
    if price == 0:
        return 0.0
    return price * (problem.radio_min if price > 0 else problem.radio_max)


@step
def _gain_slope(problem: Problem, solution: Solution) -> float:
    refund = solution.proof.q * problem.harvest * (solution.useful + problem.noise)
    return refund + _window_term(problem, solution) / max(solution.rho * solution.rho, TINY)


@step
def slope(problem: Problem, solution: Solution) -> float:
    """The surplus's derivative in ρ. It has the sign of the objective's."""
    return _gain_slope(problem, solution) - solution.trend.loss / (1 - solution.rho)


@step
def _peak(linear: float, quadratic: float, near: float, far: float) -> float:
    """The maximum of linear·x + quadratic·x² over near ≤ x ≤ far."""
    if quadratic >= 0:
        return max(near * (linear + quadratic * near), far * (linear + quadratic * far))
    x = min(max(-0.5 * linear / quadratic, near), far)
    return x * (linear + quadratic * x)


@step
def rise_beyond(problem: Problem, solution: Solution, first: float, last: float) -> float:
    """Bound the surplus's rise from `solution` to any ρ in a range on one side of it.

    With the multipliers held, the surplus lies under a parabola in ρ that needs no further pass.
    """
    rho, trend, rest = solution.rho, solution.trend, 1 - solution.rho
    drift = solution.proof.q * problem.harvest / trend.useful_price  # of the prices, per unit of ρ
    if trend.sensitivity == math.inf or drift * (last - rho) > 0.5:
        return math.inf
    window_term = _window_term(problem, solution)
    bend = drift * drift * trend.sensitivity
    if window_term != 0:
        bend -= window_term / (rho * rho * (last if window_term > 0 else first))
    slope_error = 2 * problem.tones * solution.proof.price_error * (1 / rest + drift)
    gain, loss = _gain_slope(problem, solution), trend.loss / rest
    faint = max(trend.sigma - trend.loss, 0.0)  # Σ σ_i x_i, which vanishes at a high SNR
    if first < rho:
        bend += (faint + trend.idle / 2) / (rest * rest) - trend.sigma / (2 * rest * (1 - first))
        return _peak(loss - gain + slope_error, bend, rho - last, rho - first)
    near, far = first - rho, last - rho
    noise_bend = faint / (rest * (1 - last)) - trend.sigma / (2 * rest * rest)
    with_noise = _peak(gain - loss + slope_error, bend + noise_bend, near, far)
    return min(with_noise, _peak(gain + slope_error, bend, near, far))  # noise only lowers the rate


@step
def excess_between(
    problem: Problem, left: Solution, right: Solution, first: float, last: float, bar: Bar
) -> float:
    """Bound the excess over a range between two solutions, by interpolating their multipliers.

    The dual function is convex in the prices and t together, so it lies under its chord in t. What
    is not linear in t adds at most a parabola.
    """
    at_left, at_right = excess(left, bar), excess(right, bar)
    width = right.rho - left.rho
    stretch = width / (1 - right.rho)  # t grows by this share from left to right

    # The prices stray from their own chord by at most θ(1 − θ) × stray.
    q_left, q_right = left.proof.q, right.proof.q
    stray = problem.harvest * width * max(max(q_left, q_right) * stretch + q_left - q_right, 0.0)
    drift = stray / min(left.trend.useful_price, right.trend.useful_price)
    if drift > 2 or max(at_left, at_right) == math.inf:
        return math.inf
    above_chord = stray * (max(left.useful, right.useful) + problem.noise)
    above_chord += problem.tones * drift * drift / 4

    easing = _window_term(problem, left) * (1 - left.rho) / max(left.rho, TINY)
    easing -= _window_term(problem, right) * (1 - right.rho) / right.rho
    if easing > 0:
        above_chord += easing * stretch / max(left.rho, TINY)

    near = (first - left.rho) / ((1 - first) * stretch)
    far = (last - left.rho) / ((1 - last) * stretch)
    return at_left + _peak(at_right - at_left + above_chord, -above_chord, near, far)
