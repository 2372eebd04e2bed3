"""Weak duality: which values of ρ a solved point rules out. docs/method.md derives each bound.

Each bound gives an *excess* over a range of ρ. If it is at most zero, nothing in that range clears
the bar.
"""

import math
from typing import NamedTuple

from solver._kernels.jit import step
from solver._kernels.problem import Point, Problem
from solver._tolerances import RATE_SHADE, TINY


class Bar(NamedTuple):
    """What an allocation must clear to be worth finding."""

    objective: float
    rate: float  # which follows from that objective, or from C4


@step
def excess(point: Point, bar: Bar) -> float:
    """Whatever clears the bar has rate − q × consumed > bar.rate × (1 − q / bar.objective)."""
    if point.proof.q > bar.objective:
        return math.inf
    return point.proof.surplus - bar.rate * (1 - point.proof.q / max(bar.objective, TINY))


@step
def own_bound(problem: Problem, point: Point) -> float:
    """The most that the objective can be at the point's own ρ."""
    q, surplus = point.proof.q, max(point.proof.surplus, 0.0)
    if math.isnan(q + point.proof.surplus):  # never let a failed solve pass for a proof
        return math.inf
    rate_min = problem.rate_min * (1 + RATE_SHADE)
    by_rate = q / (1 - surplus / rate_min) if surplus < rate_min else math.inf
    return min(q + surplus / problem.consumed_min, by_rate)


@step
def _pull(problem: Problem, point: Point) -> float:
    """The window's price × the limit that it prices: the surplus holds a term −pull / ρ."""
    price = point.proof.window_price
    if price == 0:
        return 0.0
    return price * (problem.radio_min if price > 0 else problem.radio_max)


@step
def _gain_slope(problem: Problem, point: Point) -> float:
    refund = point.proof.q * problem.harvest * (point.useful + problem.noise)
    return refund + _pull(problem, point) / max(point.rho * point.rho, TINY)


@step
def slope(problem: Problem, point: Point) -> float:
    """The surplus's derivative in ρ. It has the sign of the objective's."""
    return _gain_slope(problem, point) - point.trend.loss / (1 - point.rho)


@step
def _peak(linear: float, quadratic: float, near: float, far: float) -> float:
    """The maximum of linear·x + quadratic·x² over near ≤ x ≤ far."""
    if quadratic >= 0:
        return max(near * (linear + quadratic * near), far * (linear + quadratic * far))
    x = min(max(-0.5 * linear / quadratic, near), far)
    return x * (linear + quadratic * x)


@step
def rise_beyond(problem: Problem, point: Point, first: float, last: float) -> float:
    """Bound the surplus's rise from `point` to any ρ in a range on one side of it.

    With the multipliers held, the surplus lies under a parabola in ρ that needs no further pass.
    """
    rho, trend, rest = point.rho, point.trend, 1 - point.rho
    drift = point.proof.q * problem.harvest / trend.useful_price  # of the prices, per unit of ρ
    if trend.leverage == math.inf or drift * (last - rho) > 0.5:
        return math.inf
    pull = _pull(problem, point)
    bend = drift * drift * trend.leverage
    if pull != 0:
        bend -= pull / (rho * rho * (last if pull > 0 else first))
    doubt = 2 * problem.subcarriers * point.proof.blur * (1 / rest + drift)
    gain, loss = _gain_slope(problem, point), trend.loss / rest
    faint = max(trend.exposure - trend.loss, 0.0)  # Σ σ_i x_i, which vanishes at a high SNR
    if first < rho:
        bend += (faint + trend.dry / 2) / (rest * rest) - trend.exposure / (2 * rest * (1 - first))
        return _peak(loss - gain + doubt, bend, rho - last, rho - first)
    near, far = first - rho, last - rho
    noise_bend = faint / (rest * (1 - last)) - trend.exposure / (2 * rest * rest)
    with_noise = _peak(gain - loss + doubt, bend + noise_bend, near, far)
    return min(with_noise, _peak(gain + doubt, bend, near, far))  # noise only lowers the rate


@step
def excess_between(
    problem: Problem, left: Point, right: Point, first: float, last: float, bar: Bar
) -> float:
    """Bound the excess over a range between two points, by interpolating their multipliers.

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
    bulge = stray * (max(left.useful, right.useful) + problem.noise)
    bulge += problem.subcarriers * drift * drift / 4

    easing = _pull(problem, left) * (1 - left.rho) / max(left.rho, TINY)
    easing -= _pull(problem, right) * (1 - right.rho) / right.rho
    if easing > 0:
        bulge += easing * stretch / max(left.rho, TINY)

    near = (first - left.rho) / ((1 - first) * stretch)
    far = (last - left.rho) / ((1 - last) * stretch)
    return at_left + _peak(at_right - at_left + bulge, -bulge, near, far)
