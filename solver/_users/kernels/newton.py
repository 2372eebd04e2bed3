"""Newton's equations for the optimality conditions of a `Relaxation`.

For each inequality they say: change of price + stiffness × change of amount = target, where the
stiffness is price / amount. The variables of the pairs, the subcarriers and the points are
eliminated. That leaves a small dense system, whose unknowns are the changes of these, in order:

    λ_o           each option's weight
    γ_k, γ_0, c   the prices of the limits
    π_k           the prices of received power
    v_k           each user's term of the bound
"""

from typing import NamedTuple

import numpy as np

from solver._codes import Floats
from solver._kernels.jit import allocating_kernel, kernel, vector_kernel
from solver._users.kernels.arguments import Relaxation, SharedProblem
from solver._users.kernels.iterate import NO_FLOOR, Derived, Inequalities, Iterate
from solver._users.kernels.linear import dot, factorise


class Linearisation(NamedTuple):
    """The coefficients of Newton's equations at an iterate."""

    stiffness: Inequalities
    marginal_rate: Floats  # each pair's 1 / (f + P)
    share_response: Floats  # ∂x/∂φ at a fixed u
    power_response: Floats  # −∂P/∂p
    time_response: Floats  # how much of a subcarrier's time is freed as its u rises
    matrix: Floats  # the lower triangle of the dense system, and then its factors


@allocating_kernel
def linearise(
    problem: SharedProblem,
    relaxation: Relaxation,
    now: Iterate,
    derived: Derived,
    linear: Linearisation,
) -> None:
    """Fill in `linear`, and factorise its dense system."""
    (users, subcarriers), (options, points) = problem.gain.shape, relaxation.point_received.shape
    matrix, stiffness = linear.matrix, linear.stiffness
    work = np.zeros(subcarriers + len(matrix))
    sum_row = options + users  # the row of γ_0
    matrix[:] = 0.0
    _divide(now.price.all, now.amount.all, stiffness.all)
    with_u, with_p = np.zeros((sum_row + 1, subcarriers)), np.zeros((sum_row + 1, subcarriers))
    _add_pairs(relaxation, now, derived, linear, with_u, with_p)
    _add_subcarriers(problem, linear, with_u, with_p, np.ones(subcarriers), work)

    for floor_row in range(options, sum_row):  # γ_0 acts like all γ_k together
        for j in range(sum_row):
            matrix[sum_row, j] += matrix[max(floor_row, j), min(floor_row, j)]
        for row in range(sum_row + 1, sum_row + 2 + users):
            matrix[row, sum_row] += matrix[row, floor_row]
    for floor_row in range(options, sum_row):
        matrix[sum_row, sum_row] += matrix[sum_row, floor_row]
    for j in range(users + 2):
        matrix[options + j, options + j] += 1 / stiffness.limit[j]

    for o, k in enumerate(relaxation.option_user):
        received_row, y = sum_row + 2 + k, relaxation.point_received[o]
        response, mean = _mean_over_points(stiffness.point[o * points :], y)
        matrix[o, o] -= 1 / response
        matrix[received_row, o] -= mean
        matrix[received_row + users, o] = -1.0
        for j in range(points):
            matrix[received_row, received_row] += (
                (y[j] - mean) * (y[j] - mean) / stiffness.point[o * points + j]
            )
    factorise(matrix, options, work)


@vector_kernel
def _divide(left: Floats, right: Floats, quotient: Floats) -> None:
    """Divide two arrays into a third."""
    for j in range(quotient.size):
        quotient[j] = left[j] / right[j]


@kernel
def _add_pairs(
    relaxation: Relaxation,
    now: Iterate,
    derived: Derived,
    linear: Linearisation,
    with_u: Floats,
    with_p: Floats,
) -> None:
    """Eliminate each pair's share and power.

    `with_u` and `with_p` receive how each subcarrier's u and p are coupled to each λ_o and γ_k, and
    in their last row to that p.
    """
    matrix, stiffness, options = linear.matrix, linear.stiffness, relaxation.option_user.size
    for i in range(linear.time_response.size):
        linear.time_response[i], with_p[-1, i] = 1 / stiffness.idle[i], 1 / stiffness.unowned[i]
    for m, i in enumerate(relaxation.pair_subcarrier):
        o, rate, power = relaxation.pair_option[m], derived.pair_rate[m], now.amount.power[m]
        k = relaxation.option_user[o]
        floor_row, weight = options + k, 1 + now.price.limit[k] + now.price.limit[-2]
        marginal = linear.marginal_rate[m] = 1 / (relaxation.pair_floor[m] + power)
        response = linear.share_response[m] = 1 / (stiffness.share[m] + stiffness.spare[m])
        linear.power_response[m] = 1 / (weight * marginal * marginal + stiffness.power[m])
        power_part = now.amount.share[m] * linear.power_response[m]
        share_per_weight = response * stiffness.spare[m]  # ∂x/∂λ
        matrix[o, o] -= share_per_weight * stiffness.share[m]
        matrix[floor_row, o] += share_per_weight * rate
        matrix[floor_row, floor_row] += response * rate * rate + power_part * marginal * marginal
        with_u[o, i], with_p[o, i] = share_per_weight, -share_per_weight * power
        with_u[floor_row, i] += response * rate
        with_p[floor_row, i] -= response * rate * power + power_part * marginal
        with_u[-1, i] -= response * power
        with_p[-1, i] += response * power * power + power_part
        linear.time_response[i] += response


@kernel
def _add_subcarriers(
    problem: SharedProblem,
    linear: Linearisation,
    with_u: Floats,
    with_p: Floats,
    ones: Floats,
    work: Floats,
) -> None:
    """Eliminate each u_i, and write each p_i as q ε + c − Σ π_k a_ki."""
    (users, subcarriers), matrix, cap_row = problem.gain.shape, linear.matrix, len(with_u)
    for column in range(cap_row):
        _divide(with_u[column], linear.time_response, work[:subcarriers])
        for i in range(subcarriers):
            with_p[column, i] -= work[i] * with_u[-1, i]
        for row in range(column, cap_row - 1):
            matrix[row, column] -= dot(work, with_u[row], subcarriers)
    for j in range(users + 1):
        sign, slope = (-1.0, problem.gain[j - 1]) if j else (1.0, ones)  # ∂p/∂π or ∂p/∂c
        for column in range(cap_row - 1):
            matrix[cap_row + j, column] = sign * dot(with_p[column], slope, subcarriers)
        for i in range(subcarriers):
            work[i] = sign * slope[i] * with_p[-1, i]
        matrix[cap_row + j, cap_row] = dot(work, ones, subcarriers)
        for k in range(j):
            matrix[cap_row + j, cap_row + 1 + k] = -dot(work, problem.gain[k], subcarriers)


@kernel
def _mean_over_points(stiffness: Floats, values: Floats) -> tuple[float, float]:
    """Return the sum of 1 / stiffness over an option's points, and the mean that it weights."""
    total = weighted = 0.0
    for j, value in enumerate(values):
        total += 1 / stiffness[j]
        weighted += value / stiffness[j]
    return total, weighted / total


@kernel
def complete_step(
    problem: SharedProblem,
    relaxation: Relaxation,
    now: Iterate,
    derived: Derived,
    linear: Linearisation,
    target: Inequalities,
    dq: float,
    unknowns: Floats,
    step: Iterate,
    residual: Floats,
) -> None:
    """Fill in the whole `step` from the unknowns of the dense system and the change `dq` of q.

    `residual` receives by how much the step misses each equation of that system. With the unknowns
    at zero, that is its right-hand side.
    """
    (users, subcarriers), (options, points) = problem.gain.shape, relaxation.point_received.shape
    amount, d_amount, d_price, stiffness = now.amount, step.amount, step.price, linear.stiffness
    dp = d_price.unowned
    cap_row = options + users + 1
    received_row, term_row = cap_row + 1, cap_row + 1 + users  # those of the first user
    residual[:] = 0.0
    for j in range(users + 2):
        d_price.limit[j] = unknowns[options + j]
        d_amount.limit[j] = (target.limit[j] - d_price.limit[j]) / stiffness.limit[j]
        limit = (problem.rate_min[j] or NO_FLOOR) if j <= users else -problem.cap
        residual[options + j] = limit + amount.limit[j] + d_amount.limit[j]
    dp[:] = problem.amplifier * dq + unknowns[cap_row]
    for k in range(users):
        step.received_price[k] = unknowns[received_row + k]
        step.user_term[k] = unknowns[term_row + k]
        for i in range(subcarriers):
            dp[i] -= step.received_price[k] * problem.gain[k, i]

    sent = d_amount.unowned  # it holds the subcarriers' new powers until they have been summed
    for i in range(subcarriers):
        sent[i] = amount.unowned[i] + (target.unowned[i] - dp[i]) / stiffness.unowned[i]
    _step_pairs(relaxation, now, derived, linear, target, unknowns, step, sent, residual)
    for k in range(users):
        noise = problem.received_noise[k] - relaxation.received_origin[k]
        residual[received_row + k] = -noise - dot(problem.gain[k], sent, subcarriers)
        residual[term_row + k] = -1.0
    for i in range(subcarriers):
        residual[cap_row] += sent[i]
        d_amount.unowned[i] = (target.unowned[i] - dp[i]) / stiffness.unowned[i]
        d_amount.idle[i] = (target.idle[i] - d_price.idle[i]) / stiffness.idle[i]

    for o, k in enumerate(relaxation.option_user):
        first, y = o * points, relaxation.point_received[o]
        rhs = d_amount.point[first : first + points]  # it holds the right-hand sides at first
        for j in range(points):
            rhs[j] = target.point[first + j] + derived.point_residual[first + j]
            rhs[j] += dq * relaxation.point_harvest[o, j] - step.received_price[k] * y[j]
        response, mean = _mean_over_points(stiffness.point[first:], rhs)
        residual[o] += step.user_term[k] - mean + unknowns[o] / response
        for j in range(points):
            e = first + j
            d_amount.point[e] = (rhs[j] - mean + unknowns[o] / response) / stiffness.point[e]
            residual[received_row + k] += (amount.point[e] + d_amount.point[e]) * y[j]
            residual[term_row + k] += amount.point[e] + d_amount.point[e]
    for j in range(3 * amount.share.size + amount.point.size):
        d_price.all[j] = target.all[j] - stiffness.all[j] * d_amount.all[j]


@kernel
def _step_pairs(
    relaxation: Relaxation,
    now: Iterate,
    derived: Derived,
    linear: Linearisation,
    target: Inequalities,
    unknowns: Floats,
    step: Iterate,
    sent: Floats,
    residual: Floats,
) -> None:
    """Fill in the steps of each u_i and of the pairs' amounts, and add the pairs to the sums."""
    amount, d_amount, stiffness = now.amount, step.amount, linear.stiffness
    du, dp, d_limit = step.price.idle, step.price.unowned, step.price.limit
    options, users = relaxation.option_user.size, step.user_term.size
    share_rhs, weight_rhs = d_amount.share, d_amount.spare  # until the second loop overwrites them
    for i in range(du.size):
        du[i] = target.idle[i] / stiffness.idle[i] + (amount.idle[i] - 1)
    for m, i in enumerate(relaxation.pair_subcarrier):
        o = relaxation.pair_option[m]
        d_weight = d_limit[relaxation.option_user[o]] + d_limit[users]
        d_value = derived.pair_rate[m] * d_weight - amount.power[m] * dp[i]
        share_rhs[m] = target.share[m] - target.spare[m] + derived.pair_residual[m] + d_value
        weight_rhs[m] = unknowns[o] + (derived.option_weight[o] - amount.share[m] - amount.spare[m])
        du[i] += amount.share[m] + linear.share_response[m] * (
            share_rhs[m] + stiffness.spare[m] * weight_rhs[m]
        )
    _divide(du, linear.time_response, du)
    for m, i in enumerate(relaxation.pair_subcarrier):
        o, share, net = relaxation.pair_option[m], amount.share[m], share_rhs[m] - du[i]
        k, marginal = relaxation.option_user[o], linear.marginal_rate[m]
        d_share = linear.share_response[m] * (stiffness.spare[m] * weight_rhs[m] + net)
        d_spare = linear.share_response[m] * (stiffness.share[m] * weight_rhs[m] - net)
        power_rhs = target.power[m] + marginal * (d_limit[k] + d_limit[users]) - dp[i]
        d_power = linear.power_response[m] * power_rhs
        d_amount.share[m], d_amount.spare[m], d_amount.power[m] = d_share, d_spare, d_power
        sent[i] += (share + d_share) * amount.power[m] + share * d_power
        rate = (share + d_share) * derived.pair_rate[m] + share * marginal * d_power
        residual[options + k] -= rate
        residual[options + users] -= rate
        residual[o] -= target.spare[m] - stiffness.spare[m] * d_spare
