"""Newton's equations for the optimality conditions of a `Relaxation`.

Every inequality has an amount and a price, both positive, whose product is driven to zero. Those of
the pairs, the subcarriers and the points are eliminated. What remains is a small dense system, whose
unknowns are the changes of these, in this order:

    λ_o   each option's weight          γ_k, γ_0, c   the prices of the limits
    π_k   the prices of received power  v_k           each user's term of the bound
"""

from typing import NamedTuple

import numpy as np

from solver._codes import Floats
from solver._kernels.jit import allocating_kernel, kernel
from solver._users.kernels.linear import dot, factorise
from solver._users.kernels.types import Relaxation, SharedProblem


class Inequalities(NamedTuple):
    """One number for each inequality: its amount, its price, or a change of either."""

    all: Floats  # the fields below are views of this
    share: Floats  # a pair's share of the time x ≥ 0
    spare: Floats  # λ_o − x ≥ 0, whose price is (φ − u)₊
    power: Floats  # a pair's power P ≥ 0
    point: Floats  # a point's weight ν ≥ 0
    idle: Floats  # the time in which a subcarrier has no owner, whose price is u_i
    unowned: Floats  # the power that it carries for the harvesters alone, whose price is p_i
    limit: Floats  # the slack of each rate floor and of the cap, whose prices are γ_k, γ_0 and c


class Iterate(NamedTuple):
    """The variables of the interior-point method, or a step in them."""

    amount: Inequalities
    price: Inequalities
    received_price: Floats  # π_k
    user_term: Floats  # v_k


class Linearisation(NamedTuple):
    """What Newton's equations need to know of an iterate."""

    rate: Floats  # each pair's ln(1 + P/f)
    pair_residual: Floats  # by how much the prices of `share` and `spare` miss φ − u
    point_residual: Floats  # by how much a point's price misses its distance below v_k
    share_response: Floats  # ∂x/∂φ at a fixed u
    power_response: Floats  # −∂P/∂p
    subcarrier_response: Floats  # by how much a subcarrier's time is freed as u rises
    factors: Floats  # the factorised dense system


@allocating_kernel
def new_inequalities(relaxation: Relaxation, users: int, subcarriers: int) -> Inequalities:
    """Return a zero for each inequality."""
    pairs = relaxation.pair_floor.size
    idle = 3 * pairs + relaxation.point_received.size
    limit = idle + 2 * subcarriers
    flat = np.zeros(limit + users + 2)
    return Inequalities(
        flat,
        flat[:pairs],
        flat[pairs : 2 * pairs],
        flat[2 * pairs : 3 * pairs],
        flat[3 * pairs : idle],
        flat[idle : idle + subcarriers],
        flat[idle + subcarriers : limit],
        flat[limit:],
    )


@allocating_kernel
def factorise_system(
    problem: SharedProblem, relaxation: Relaxation, now: Iterate, linear: Linearisation
) -> None:
    """Fill in the responses and the factors of `linear`."""
    (users, subcarriers), (options, points) = problem.gain.shape, relaxation.point_received.shape
    amount, price, matrix = now.amount, now.price, linear.factors
    total, cap = options + users, options + users + 1  # the rows of γ_0 and c
    matrix[:] = 0.0

    # How each λ_o and γ_k is coupled to each subcarrier's u and p, and those two to each other.
    with_u, with_p = np.zeros((total, subcarriers)), np.zeros((total, subcarriers))
    uu, up, pp = linear.subcarrier_response, np.zeros(subcarriers), np.zeros(subcarriers)
    for i in range(subcarriers):
        uu[i], pp[i] = amount.idle[i] / price.idle[i], amount.unowned[i] / price.unowned[i]
    for m in range(relaxation.pair_floor.size):
        o, i = relaxation.pair_option[m], relaxation.pair_subcarrier[m]
        k, rate, power = relaxation.option_user[o], linear.rate[m], amount.power[m]
        at_zero, at_full = price.share[m] / amount.share[m], price.spare[m] / amount.spare[m]
        response = linear.share_response[m] = 1 / (at_zero + at_full)
        slope, weight = 1 / (relaxation.pair_floor[m] + power), 1 + price.limit[k] + price.limit[-2]
        linear.power_response[m] = power / (weight * slope * slope * power + price.power[m])
        filling, follows = amount.share[m] * linear.power_response[m], response * at_full
        matrix[o, o] -= follows * at_zero
        matrix[options + k, o] += follows * rate
        matrix[options + k, options + k] += response * rate * rate + filling * slope * slope
        with_u[o, i], with_p[o, i] = follows, -follows * power
        with_u[options + k, i] += response * rate
        with_p[options + k, i] -= response * rate * power + filling * slope
        uu[i] += response
        up[i] -= response * power
        pp[i] += response * power * power + filling

    # Eliminate each u_i, and write each p_i as q ε + c − Σ π_k a_ki.
    work = np.zeros(max(subcarriers, len(matrix)))
    p_by_price = np.zeros((users + 1, subcarriers))
    for i in range(subcarriers):
        pp[i] -= up[i] * up[i] / uu[i]
        for j in range(users + 1):
            p_by_price[j, i] = -problem.gain[j - 1, i] if j else 1.0
    for column in range(total):
        for i in range(subcarriers):
            work[i] = with_u[column, i] / uu[i]
            with_p[column, i] -= work[i] * up[i]
        for row in range(column, total):
            matrix[row, column] -= dot(work, with_u[row], subcarriers)
        for j in range(users + 1):
            matrix[cap + j, column] = dot(with_p[column], p_by_price[j], subcarriers)
    for column in range(users + 1):
        for i in range(subcarriers):
            work[i] = pp[i] * p_by_price[column, i]
        for j in range(column, users + 1):
            matrix[cap + j, cap + column] = dot(work, p_by_price[j], subcarriers)

    # γ_0 acts like all γ_k together.
    for own in range(options, total):
        for j in range(total):
            matrix[total, j] += matrix[max(own, j), min(own, j)]
        for row in range(cap, cap + users + 1):
            matrix[row, total] += matrix[row, own]
    for own in range(options, total):
        matrix[total, total] += matrix[total, own]
    for j in range(users + 2):
        matrix[options + j, options + j] += amount.limit[j] / price.limit[j]

    for o in range(options):
        received = cap + 1 + relaxation.option_user[o]
        response, mean = _mean_over_points(now, o, relaxation.point_received[o])
        matrix[o, o] -= 1 / response
        matrix[received, o] -= mean
        matrix[received + users, o] = -1.0
        for j in range(points):
            e, offset = o * points + j, relaxation.point_received[o, j] - mean
            matrix[received, received] += amount.point[e] / price.point[e] * offset * offset
    factorise(matrix, options, work)


@kernel
def _mean_over_points(now: Iterate, option: int, values: Floats) -> tuple[float, float]:
    """Return the sum of amount / price over an option's points, and the mean that it weights."""
    total = weighted = 0.0
    for j in range(values.size):
        e = option * values.size + j
        total += now.amount.point[e] / now.price.point[e]
        weighted += now.amount.point[e] / now.price.point[e] * values[j]
    return total, weighted / total


@allocating_kernel
def complete_step(
    problem: SharedProblem,
    relaxation: Relaxation,
    now: Iterate,
    linear: Linearisation,
    change: Inequalities,
    dq: float,
    unknowns: Floats,
    step: Iterate,
) -> Floats:
    """Fill in the whole `step` from the unknowns of the dense system.

    `change` is by how much each product of an amount and its price should change, and `dq` is the
    step in q.

    Returns:
        By how much the step falls short of each equation of the dense system. With the unknowns at
        zero, that is the system's right-hand side.
    """
    (users, subcarriers), (options, points) = problem.gain.shape, relaxation.point_received.shape
    amount, price, d_amount, d_price = now.amount, now.price, step.amount, step.price
    total, cap = options + users, options + users + 1
    short, du, dp = np.zeros(unknowns.size), d_price.idle, d_price.unowned
    for j in range(users + 2):
        d_price.limit[j] = unknowns[options + j]
        d_amount.limit[j] = (change.limit[j] - amount.limit[j] * d_price.limit[j]) / price.limit[j]
        limit = problem.rate_min[j] if j <= users else -problem.cap
        short[options + j] = limit + amount.limit[j] + d_amount.limit[j]
    for i in range(subcarriers):
        du[i] = change.idle[i] / price.idle[i] + (amount.idle[i] - 1)
        dp[i] = problem.amplifier * dq + unknowns[cap]
    for k in range(users):
        step.received_price[k] = unknowns[cap + 1 + k]
        step.user_term[k] = unknowns[cap + 1 + users + k]
        for i in range(subcarriers):
            dp[i] -= step.received_price[k] * problem.gain[k, i]

    pull = d_amount.share  # first, what pulls each share up at a fixed u
    for m in range(pull.size):
        o, i = relaxation.pair_option[m], relaxation.pair_subcarrier[m]
        dw = unknowns[options + relaxation.option_user[o]] + unknowns[total]
        pull[m] = change.share[m] / amount.share[m] - change.spare[m] / amount.spare[m]
        pull[m] += linear.pair_residual[m] + linear.rate[m] * dw - amount.power[m] * dp[i]
        follows = price.spare[m] / amount.spare[m] * unknowns[o]
        du[i] += amount.share[m] + linear.share_response[m] * (pull[m] + follows)
    sent = np.zeros(subcarriers)
    for i in range(subcarriers):
        du[i] /= linear.subcarrier_response[i]
        d_amount.idle[i] = (change.idle[i] - amount.idle[i] * du[i]) / price.idle[i]
        d_amount.unowned[i] = (change.unowned[i] - amount.unowned[i] * dp[i]) / price.unowned[i]
        sent[i] = amount.unowned[i] + d_amount.unowned[i]
    for m in range(pull.size):
        o, i = relaxation.pair_option[m], relaxation.pair_subcarrier[m]
        own, share, power = options + relaxation.option_user[o], amount.share[m], amount.power[m]
        net, response, slope = (
            pull[m] - du[i],
            linear.share_response[m],
            1 / (relaxation.pair_floor[m] + power),
        )
        d_share = response * (net + price.spare[m] / amount.spare[m] * unknowns[o])
        d_spare = response * (price.share[m] / share * unknowns[o] - net)
        push = change.power[m] / power + slope * (unknowns[own] + unknowns[total]) - dp[i]
        d_power = linear.power_response[m] * push
        d_amount.share[m], d_amount.spare[m], d_amount.power[m] = d_share, d_spare, d_power
        sent[i] += (share + d_share) * power + share * d_power
        rate = (share + d_share) * linear.rate[m] + share * slope * d_power
        short[own] -= rate
        short[total] -= rate
        short[o] -= (change.spare[m] - price.spare[m] * d_spare) / amount.spare[m]
    for i in range(subcarriers):
        short[cap] += sent[i]
    for k in range(users):
        short[cap + 1 + k] = -problem.received_noise[k] - dot(problem.gain[k], sent, subcarriers)
        short[cap + 1 + users + k] = -1.0

    for o in range(options):
        k, pull = relaxation.option_user[o], d_amount.point[o * points : (o + 1) * points]
        for j in range(points):
            e = o * points + j
            pull[j] = change.point[e] / amount.point[e] + linear.point_residual[e]
            pull[j] += dq * relaxation.point_harvest[o, j]
            pull[j] -= step.received_price[k] * relaxation.point_received[o, j]
        response, mean = _mean_over_points(now, o, pull)
        short[o] += step.user_term[k] - mean + unknowns[o] / response
        for j in range(points):
            e = o * points + j
            pull[j] = amount.point[e] / price.point[e] * (pull[j] - mean + unknowns[o] / response)
            short[cap + 1 + k] += (amount.point[e] + pull[j]) * relaxation.point_received[o, j]
            short[cap + 1 + users + k] += amount.point[e] + pull[j]
    for j in range(3 * amount.share.size + amount.point.size):
        d_price.all[j] = (change.all[j] - price.all[j] * d_amount.all[j]) / amount.all[j]
    return short
