"""Bounds from weak duality, by which a solution at one ρ rules out other values of ρ.

The *excess* at some ρ is the dual function there, less the value that an allocation would need to
reach the target. Where the excess is at most zero, no allocation reaches the target. docs/method.md
derives each bound.
"""

import math
from typing import NamedTuple

from solver._kernels.jit import kernel
from solver._kernels.problem import Problem, Solution
from solver._tolerances import RATE_SLACK, TINY


class Target(NamedTuple):
    """The objective that an allocation must exceed to improve on the best one so far."""

    objective: float
    rate: float  # the least rate that this objective and C4 imply


@kernel
def excess(solution: Solution, target: Target) -> float:
    """Return the excess at the solution's own ρ.

    An allocation that beats the target has

        rate − q × consumed > target.rate × (1 − q / target.objective).
    """
    if solution.proof.q > target.objective:
        return math.inf
    return solution.proof.dual_value - target.rate * (
        1 - solution.proof.q / max(target.objective, TINY)
    )


@kernel
def own_bound(problem: Problem, solution: Solution) -> float:
    """Return an upper bound on the objective at the solution's own ρ."""
    proof, rate_min = solution.proof, problem.rate_min * (1 + RATE_SLACK)
    return objective_bound(proof.q, proof.dual_value, problem.consumed_min, rate_min)


@kernel
def objective_bound(q: float, dual_value: float, consumed_min: float, rate_min: float) -> float:
    """Return an upper bound on rate / consumed, given that rate − q × consumed ≤ dual_value."""
    if math.isnan(q + dual_value):  # never let a failed solve pass for a proof
        return math.inf
    dual_value = max(dual_value, 0.0)
    by_rate = q / (1 - dual_value / rate_min) if dual_value < rate_min else math.inf
    return min(q + dual_value / consumed_min, by_rate)


@kernel
def _harvest_term(problem: Problem, solution: Solution) -> float:
    """Return C1's price times the limit that binds. The dual function has a term of −this / ρ."""
    price = solution.proof.harvest_price
    if price == 0:
        return 0.0
    return price * (problem.rf_input_min if price > 0 else problem.rf_input_max)


@kernel
def _harvest_slope(problem: Problem, solution: Solution) -> float:
    """Return the part of the dual function's derivative in ρ that comes from harvesting more."""
    harvest_credit = solution.proof.q * problem.harvest * (solution.useful + problem.noise)
    return harvest_credit + _harvest_term(problem, solution) / max(
        solution.rho * solution.rho, TINY
    )


@kernel
def slope(problem: Problem, solution: Solution) -> float:
    """Return the dual function's derivative in ρ, which has the sign of the objective's."""
    return _harvest_slope(problem, solution) - solution.derivatives.loss / (1 - solution.rho)


@kernel
def _parabola_max(linear: float, quadratic: float, near: float, far: float) -> float:
    """Return the maximum of linear·x + quadratic·x² over near ≤ x ≤ far."""
    if quadratic >= 0:
        return max(near * (linear + quadratic * near), far * (linear + quadratic * far))
    x = min(max(-0.5 * linear / quadratic, near), far)
    return x * (linear + quadratic * x)


@kernel
def rise_beyond(problem: Problem, solution: Solution, first: float, last: float) -> float:
    """Return a bound on how much the dual function rises from `solution` to any ρ in an interval.

    The interval from `first` to `last` must lie on one side of the solution. With the multipliers
    held fixed, the dual function lies under a parabola in ρ, whose coefficients are already known.
    """
    rho, derivatives, rest = solution.rho, solution.derivatives, 1 - solution.rho
    # The prices change by at most this share per unit of ρ.
    drift = solution.proof.q * problem.harvest / derivatives.useful_price
    if derivatives.sensitivity == math.inf or drift * (last - rho) > 0.5:
        return math.inf
    harvest_term = _harvest_term(problem, solution)
    curvature = drift * drift * derivatives.sensitivity
    if harvest_term != 0:
        curvature -= harvest_term / (rho * rho * (last if harvest_term > 0 else first))
    slope_error = 2 * problem.n * solution.proof.price_error * (1 / rest + drift)
    gain, loss = _harvest_slope(problem, solution), derivatives.loss / rest
    # This is Σ σ_i x_i, which vanishes at a high SNR.
    low_snr_term = max(derivatives.sigma - derivatives.loss, 0.0)
    if first < rho:
        curvature += (low_snr_term + derivatives.idle / 2) / (rest * rest) - derivatives.sigma / (
            2 * rest * (1 - first)
        )
        return _parabola_max(loss - gain + slope_error, curvature, rho - last, rho - first)
    near, far = first - rho, last - rho
    noise_curvature = low_snr_term / (rest * (1 - last)) - derivatives.sigma / (2 * rest * rest)
    with_noise = _parabola_max(gain - loss + slope_error, curvature + noise_curvature, near, far)
    # More noise only lowers the rate, so the parabola that ignores it is a bound too.
    return min(with_noise, _parabola_max(gain + slope_error, curvature, near, far))


@kernel
def excess_between(
    problem: Problem, left: Solution, right: Solution, first: float, last: float, target: Target
) -> float:
    """Return a bound on the excess over an interval of ρ that lies between two solutions.

    Their multipliers are interpolated. With t = 1 / (1 − ρ), the dual function is convex in the
    prices and t together, so it lies under its chord in t. The terms that are not linear in t add
    at most a parabola.
    """
    at_left, at_right = excess(left, target), excess(right, target)
    width = right.rho - left.rho
    growth = width / (1 - right.rho)  # t grows by this share from left to right

    # At the interpolation weight θ, the prices lie within θ(1 − θ) × deviation of their chord.
    q_left, q_right = left.proof.q, right.proof.q
    deviation = problem.harvest * width * max(max(q_left, q_right) * growth + q_left - q_right, 0.0)
    drift = deviation / min(left.derivatives.useful_price, right.derivatives.useful_price)
    if drift > 2 or max(at_left, at_right) == math.inf:
        return math.inf
    above_chord = deviation * (max(left.useful, right.useful) + problem.noise)
    above_chord += problem.n * drift * drift / 4

    harvest_term_change = _harvest_term(problem, left) * (1 - left.rho) / max(left.rho, TINY)
    harvest_term_change -= _harvest_term(problem, right) * (1 - right.rho) / right.rho
    if harvest_term_change > 0:
        above_chord += harvest_term_change * growth / max(left.rho, TINY)

    near = (first - left.rho) / ((1 - first) * growth)
    far = (last - left.rho) / ((1 - last) * growth)
    return at_left + _parabola_max(at_right - at_left + above_chord, -above_chord, near, far)
