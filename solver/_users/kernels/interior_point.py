"""A primal-dual interior-point method for a `Relaxation`, with Mehrotra's corrector.

Nothing here is trusted: `proof` checks the prices, and the powers are measured afresh.
"""

import math

import numpy as np

from solver._kernels.jit import allocating_kernel, entry_point, kernel, vector_kernel
from solver._users.kernels.arguments import Prices, Relaxation, RelaxedSolution, SharedProblem
from solver._users.kernels.iterate import (
    Derived,
    Inequalities,
    Iterate,
    assess,
    new_inequalities,
    new_iterate,
    start,
)
from solver._users.kernels.linear import dot, solve_factorised
from solver._users.kernels.newton import Linearisation, complete_step, linearise

_MAX_ITERATIONS = 80
_SMALL_ERROR = 1e-6  # below this error only rounding makes an iterate worse
_MAX_STALLED = 4  # the most iterations in a row that may then pass without a smaller error
_MAX_FALL = 0.99  # one step takes at most this share of an amount or a price
_MAX_RISE = 0.7  # and adds at most this share to a water level


@entry_point
def solve_relaxation(
    problem: SharedProblem, relaxation: Relaxation, q: float, tolerance: float, cutoff: float
) -> RelaxedSolution:
    """Maximise the efficiency from the guess `q`, or the rate if q = 0.

    It stops within the share `tolerance` of the optimum, or once its bound on the objective falls
    below `cutoff`. If it gets to neither, it returns its best iterate.
    """
    now, step = new_iterate(problem, relaxation), new_iterate(problem, relaxation)
    target = new_inequalities(problem, relaxation)
    derived, linear = _workspace(problem, relaxation)
    size, count = len(linear.matrix), target.all.size
    zeros, unknowns, residual = np.zeros(size), np.zeros(size), np.zeros(size)
    most_consumed = problem.circuit + problem.amplifier * problem.cap if q > 0 else 1.0
    typical_rate = start(problem, relaxation, q, now, derived)
    best, stalled = _solution(q, math.inf, now, derived), 0
    least_error = last_estimate = math.inf
    for _ in range(_MAX_ITERATIONS):
        rate, consumed, bound, violation = assess(problem, relaxation, q, now, derived)
        # Each iteration also takes a step of Dinkelbach's method.
        dq = max(rate / consumed - q, -0.9 * q) if q > 0 and consumed > 0 else 0.0
        complementarity = dot(now.amount.all, now.price.all, count)
        gap = abs(bound - rate + q * consumed)
        scale = max(rate, 1e-9 * typical_rate)
        error = max(max(complementarity, gap, abs(dq) * consumed) / scale, violation)
        is_cut_off = q + bound / most_consumed < cutoff and (q == 0 or bound < 0)
        stalled += least_error < _SMALL_ERROR
        # Near a limit's edge the error stays large for long, while the bound falls steadily.
        estimate = q + bound / consumed if q > 0 else bound
        has_fallen = estimate < last_estimate and violation < 1e-3 and least_error > _SMALL_ERROR
        if error < least_error or has_fallen or is_cut_off:
            best, last_estimate = _solution(q, bound, now, derived), estimate
            least_error, stalled = min(error, least_error), 0
        if is_cut_off or not error > tolerance or stalled > _MAX_STALLED:
            break

        linearise(problem, relaxation, now, derived, linear)
        length = product = 0.0
        for is_corrector in (False, True):
            if is_corrector:
                predicted = _complementarity_after(now, step, length)
                centring = max((predicted / complementarity) ** 2, 0.01)
                # Products that vanish long before the equations hold would block every step.
                product = max(centring * complementarity, min(0.05 * gap, complementarity)) / count
            _set_target(now, step, length, product, target)
            # The residual at zero is the right-hand side, which the solve turns into the unknowns.
            complete_step(
                problem, relaxation, now, derived, linear, target, dq, zeros, step, unknowns
            )
            solve_factorised(linear.matrix, unknowns)
            complete_step(
                problem, relaxation, now, derived, linear, target, dq, unknowns, step, residual
            )
            length = _step_length(now, step, linear)
        q += length * dq
        _advance(now, step, length)
    return best


@allocating_kernel
def _workspace(problem: SharedProblem, relaxation: Relaxation) -> tuple[Derived, Linearisation]:
    """Return the arrays that each iteration fills."""
    (users, subcarriers), pairs = problem.gain.shape, relaxation.pair_floor.size
    options, points = relaxation.option_user.size, relaxation.point_received.size
    derived = Derived(
        np.zeros(pairs),
        np.zeros(pairs),
        np.zeros(points),
        np.zeros(options),
        np.zeros(users),
        np.zeros(subcarriers),
    )
    return derived, Linearisation(
        new_inequalities(problem, relaxation),
        np.zeros(pairs),
        np.zeros(pairs),
        np.zeros(pairs),
        np.zeros(subcarriers),
        np.zeros((options + 3 * users + 2, options + 3 * users + 2)),
    )


@vector_kernel
def _set_target(
    now: Iterate, step: Iterate, length: float, product: float, target: Inequalities
) -> None:
    """Set the right-hand sides that take each amount × price to `product`.

    They allow for the second-order effect of the predictor `step`, taken to this length.
    """
    for j in range(target.all.size):
        second_order = length * step.amount.all[j] * step.price.all[j]
        target.all[j] = (product - second_order) / now.amount.all[j] - now.price.all[j]


@vector_kernel
def _complementarity_after(now: Iterate, step: Iterate, length: float) -> float:
    """Return the sum of amount × price after this share of a step."""
    total = 0.0
    for j in range(now.amount.all.size):
        amount = now.amount.all[j] + length * step.amount.all[j]
        total += amount * (now.price.all[j] + length * step.price.all[j])
    return total


@kernel
def _step_length(now: Iterate, step: Iterate, linear: Linearisation) -> float:
    """Return the longest share of a step that keeps to `_MAX_FALL` and `_MAX_RISE`."""
    length = 1.0
    for values, changes in ((now.amount.all, step.amount.all), (now.price.all, step.price.all)):
        for j in range(values.size):
            if -length * changes[j] > _MAX_FALL * values[j]:
                length = -_MAX_FALL * values[j] / changes[j]
    for m, marginal in enumerate(linear.marginal_rate):
        if length * step.amount.power[m] * marginal > _MAX_RISE:
            length = _MAX_RISE / (step.amount.power[m] * marginal)
    return length


@kernel
def _advance(now: Iterate, step: Iterate, length: float) -> None:
    """Take this share of a step."""
    for values, changes in (
        (now.amount.all, step.amount.all),
        (now.price.all, step.price.all),
        (now.received_price, step.received_price),
        (now.user_term, step.user_term),
    ):
        for j in range(values.size):
            values[j] += length * changes[j]


@allocating_kernel
def _solution(q: float, bound: float, now: Iterate, derived: Derived) -> RelaxedSolution:
    """Return a copy of what the search needs of an iterate."""
    limit, amount = now.price.limit, now.amount
    prices = Prices(
        q, limit[-1], limit[:-1].copy(), now.received_price.copy(), now.price.idle.copy()
    )
    terms, power = derived.user_term.copy(), derived.power.copy()
    return RelaxedSolution(prices, bound, terms, amount.point.copy(), amount.share.copy(), power)
