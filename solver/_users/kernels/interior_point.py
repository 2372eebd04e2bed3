"""A primal-dual interior-point method for a `Relaxation`, with Mehrotra's corrector.

Nothing here is trusted: `proof` checks the prices, and the powers are measured afresh.
"""

import math
from typing import NamedTuple

import numpy as np

from solver._codes import Floats
from solver._kernels.jit import allocating_kernel, entry_point, kernel
from solver._users.kernels.linear import dot, solve_factorised
from solver._users.kernels.newton import (
    Iterate,
    Linearisation,
    complete_step,
    factorise_system,
    new_inequalities,
)
from solver._users.kernels.types import Prices, Relaxation, RelaxedSolution, SharedProblem

_MOST_ITERATIONS = 80
_PATIENCE = 5  # the most iterations in a row that may pass without a smaller error


class Standing(NamedTuple):
    """How good an iterate is."""

    rate: float  # R
    consumed: float  # D
    bound: float  # G, over the relaxation's options and points only
    violation: float  # the largest relative miss of a constraint


@entry_point
def solve_relaxation(
    problem: SharedProblem,
    relaxation: Relaxation,
    q: float,
    tolerance: float,
    cutoff: float,
) -> RelaxedSolution:
    """Maximise the efficiency from the guess `q`, or the rate if q = 0.

    It stops within the share `tolerance` of the optimum, or once its bound falls below `cutoff`.
    If it gets to neither, it returns its best iterate.
    """
    users, subcarriers = problem.gain.shape
    pairs, size = relaxation.pair_floor.size, relaxation.option_user.size + 3 * users + 2
    now, step = _new_iterate(problem, relaxation), _new_iterate(problem, relaxation)
    change = new_inequalities(relaxation, users, subcarriers)
    linear = Linearisation(
        np.zeros(pairs),
        np.zeros(pairs),
        np.zeros(relaxation.point_received.size),
        np.zeros(pairs),
        np.zeros(pairs),
        np.zeros(subcarriers),
        np.zeros((size, size)),
    )
    terms, power, zeros = np.zeros(users), np.zeros(subcarriers), np.zeros(size)
    amount, price, count = now.amount.all, now.price.all, change.all.size
    scale = _start(problem, relaxation, q, now, linear)
    best = _solution(problem, relaxation, q, now, terms, power)
    least_error, stalled = math.inf, 0
    for _ in range(_MOST_ITERATIONS):
        rate, consumed, bound, violation = _assess(
            problem, relaxation, q, now, linear, terms, power
        )
        dq = rate / consumed - q if q > 0 and consumed > 0 else 0.0  # Dinkelbach's step
        dq = max(dq, -0.9 * q)
        slack = dot(amount, price, count)
        miss = max(slack, abs(bound - rate + q * consumed), abs(dq) * consumed)
        error = max(miss / max(rate, 1e-6 * scale), violation)
        is_cut_off = bound < cutoff
        if q > 0:
            most = problem.circuit + problem.amplifier * problem.cap
            is_cut_off = bound < 0 and q + bound / most < cutoff
        stalled = 0 if error < least_error or error > 1e-4 else stalled + 1
        if error < least_error or is_cut_off or (least_error > 1e-4 and error < math.inf):
            best, least_error = _solution(problem, relaxation, q, now, terms, power), error
        if is_cut_off or not error > tolerance or stalled > _PATIENCE:
            break

        factorise_system(problem, relaxation, now, linear)
        length = 1.0
        for is_corrector in range(2):
            target = 0.0
            if is_corrector:
                for j in range(count):
                    target += (amount[j] + length * step.amount.all[j]) * (
                        price[j] + length * step.price.all[j]
                    )
                target = max((target / slack) ** 2, 0.01) * slack / count
            for j in range(count):
                second_order = is_corrector * length * step.amount.all[j] * step.price.all[j]
                change.all[j] = target - amount[j] * price[j] - second_order
            unknowns = complete_step(problem, relaxation, now, linear, change, dq, zeros, step)
            solve_factorised(linear.factors, unknowns)
            complete_step(problem, relaxation, now, linear, change, dq, unknowns, step)
            length = _step_length(relaxation, now, step)
        q += length * dq
        for j in range(count):
            amount[j] += length * step.amount.all[j]
            price[j] += length * step.price.all[j]
        for k in range(users):
            now.received_price[k] += length * step.received_price[k]
            now.user_term[k] += length * step.user_term[k]
    return best


@allocating_kernel
def _new_iterate(problem: SharedProblem, relaxation: Relaxation) -> Iterate:
    """Return an iterate of zeros."""
    users, subcarriers = problem.gain.shape
    amount = new_inequalities(relaxation, users, subcarriers)
    price = new_inequalities(relaxation, users, subcarriers)
    return Iterate(amount, price, np.zeros(users), np.zeros(users))


@allocating_kernel
def _start(
    problem: SharedProblem,
    relaxation: Relaxation,
    q: float,
    now: Iterate,
    linear: Linearisation,
) -> float:
    """Set a first iterate, with even shares and one price for all watts. Return a typical rate."""
    (users, subcarriers), (options, points) = problem.gain.shape, relaxation.point_received.shape
    amount, price, even = now.amount, now.price, problem.cap / subcarriers
    choices, claims, floor = np.zeros(users), np.zeros(subcarriers), np.zeros(subcarriers)
    for o in range(options):
        choices[relaxation.option_user[o]] += 1
    floor[:] = math.inf
    for m in range(relaxation.pair_floor.size):
        i = relaxation.pair_subcarrier[m]
        claims[i] += 1 / choices[relaxation.option_user[relaxation.pair_option[m]]]
        floor[i] = min(floor[i], relaxation.pair_floor[m])
    scale = watt_price = 0.0
    for i in range(subcarriers):
        scale += math.log1p(even / floor[i])
        watt_price = max(watt_price, 1 / (floor[i] + even))
    if scale == 0:
        scale, watt_price = 1.0, 1 / problem.cap
    product = 0.3 * min(scale / subcarriers, 1.0)

    for j in range(users + 1):
        has_floor = problem.rate_min[j] > 0
        amount.limit[j] = scale / users if j < users else scale
        price.limit[j] = 0.05 if has_floor else product / amount.limit[j]
    amount.limit[-1], price.limit[-1] = problem.cap / 2, watt_price
    price.unowned[:] = watt_price + q * problem.amplifier
    amount.power[:], price.power[:] = 1.0, product
    _fill_water(relaxation, now, linear)
    for m in range(relaxation.pair_floor.size):
        i = relaxation.pair_subcarrier[m]
        price.idle[i] = max(price.idle[i], _pair_value(relaxation, now, linear, m))
    for i in range(subcarriers):
        price.idle[i] += product
        amount.idle[i] = product / price.idle[i] * 0.5 if claims[i] else 1.0
        amount.unowned[i] = product / price.unowned[i]
    surplus = np.zeros(options)
    for m in range(relaxation.pair_floor.size):
        o, i = relaxation.pair_option[m], relaxation.pair_subcarrier[m]
        weight = 1 / choices[relaxation.option_user[o]]
        if claims[i] < 1.5:
            amount.idle[i] = 1 - claims[i] / 2
        amount.share[m] = weight * (1 - amount.idle[i]) / claims[i]
        amount.spare[m] = weight - amount.share[m]
        price.spare[m] = product / amount.spare[m]
        price.share[m] = price.spare[m] + price.idle[i] - _pair_value(relaxation, now, linear, m)
        surplus[o] += price.spare[m]
    for o in range(options):
        k = relaxation.option_user[o]
        for j in range(points):
            amount.point[o * points + j] = 1 / (choices[k] * points)
            value = surplus[o] + q * relaxation.point_harvest[o, j]
            price.point[o * points + j] = -value
            now.user_term[k] = max(now.user_term[k], value + product * choices[k] * points)
    for e in range(price.point.size):
        price.point[e] += now.user_term[relaxation.option_user[e // points]]
    return scale


@kernel
def _fill_water(relaxation: Relaxation, now: Iterate, linear: Linearisation) -> None:
    """Give each pair the power that suits its prices, keeping that power × its price as it is."""
    amount, price = now.amount, now.price
    for m in range(relaxation.pair_floor.size):
        k, floor = relaxation.option_user[relaxation.pair_option[m]], relaxation.pair_floor[m]
        p, product = price.unowned[relaxation.pair_subcarrier[m]], amount.power[m] * price.power[m]
        # The power solves weight / (floor + P) + product / P = p, which is a quadratic.
        b = 1 + price.limit[k] + price.limit[-2] + product - p * floor
        root = math.sqrt(b * b + 4 * p * product * floor)
        amount.power[m] = (b + root) / (2 * p) if b > 0 else 2 * product * floor / (root - b)
        price.power[m] = product / amount.power[m]
        sinr = amount.power[m] / floor
        linear.rate[m] = math.log(1 + sinr) if sinr > 1 else math.log1p(sinr)


@kernel
def _pair_value(relaxation: Relaxation, now: Iterate, linear: Linearisation, m: int) -> float:
    """Return a pair's weighted rate less the cost of its power, which tends to φ."""
    price, k = now.price, relaxation.option_user[relaxation.pair_option[m]]
    cost = price.unowned[relaxation.pair_subcarrier[m]] * now.amount.power[m]
    return float((1 + price.limit[k] + price.limit[-2]) * linear.rate[m] - cost)


@allocating_kernel
def _assess(
    problem: SharedProblem,
    relaxation: Relaxation,
    q: float,
    now: Iterate,
    linear: Linearisation,
    terms: Floats,
    power: Floats,
) -> Standing:
    """Return how good the iterate is. Fill in the rates, the residuals, `terms` and `power`."""
    (users, subcarriers), (options, points) = problem.gain.shape, relaxation.point_received.shape
    amount, price = now.amount, now.price
    _fill_water(relaxation, now, linear)
    bound, sent = price.limit[-1] * problem.cap - q * problem.circuit, 0.0
    for i in range(subcarriers):
        power[i] = amount.unowned[i]
        bound += price.idle[i]
    rates, surplus, priced_surplus = np.zeros(users + 1), np.zeros(options), np.zeros(options)
    for m in range(relaxation.pair_floor.size):
        o, i = relaxation.pair_option[m], relaxation.pair_subcarrier[m]
        net = _pair_value(relaxation, now, linear, m) - price.idle[i]
        linear.pair_residual[m] = net + price.share[m] - price.spare[m]
        surplus[o] += max(net + amount.power[m] * price.power[m], 0.0)
        priced_surplus[o] += price.spare[m]
        power[i] += amount.share[m] * amount.power[m]
        rates[relaxation.option_user[o]] += amount.share[m] * linear.rate[m]
    terms[:] = -math.inf
    harvested, claimed = 0.0, np.zeros(users)
    for o in range(options):
        k = relaxation.option_user[o]
        for j in range(points):
            e, y, h = (
                o * points + j,
                relaxation.point_received[o, j],
                relaxation.point_harvest[o, j],
            )
            value = q * h - now.received_price[k] * y
            linear.point_residual[e] = priced_surplus[o] + value - now.user_term[k] + price.point[e]
            terms[k] = max(terms[k], surplus[o] + value)
            harvested += amount.point[e] * h
            claimed[k] += amount.point[e] * y
    for i in range(subcarriers):
        sent += power[i]
    violation = sent / problem.cap - 1
    for k in range(users):
        received = problem.received_noise[k] + dot(problem.gain[k], power, subcarriers)
        if received > 0:
            violation = max(violation, abs(claimed[k] / received - 1))
        bound += terms[k] + now.received_price[k] * problem.received_noise[k]
        rates[users] += rates[k]
    for j in range(users + 1):
        bound -= price.limit[j] * problem.rate_min[j]
        if problem.rate_min[j] > 0:
            violation = max(violation, 1 - rates[j] / problem.rate_min[j])
    consumed = problem.circuit + problem.amplifier * sent - harvested
    return Standing(rates[users], consumed, bound, violation)


@kernel
def _step_length(relaxation: Relaxation, now: Iterate, step: Iterate) -> float:
    """Return the share of a step that keeps all amounts and prices well above zero.

    It also limits the rise of each water level, which is the reciprocal of a price.
    """
    fall = 0.0
    for j in range(now.amount.all.size):
        fall = max(fall, -step.amount.all[j] / now.amount.all[j])
        fall = max(fall, -step.price.all[j] / now.price.all[j])
    for m in range(relaxation.pair_floor.size):
        rise = step.amount.power[m] / (relaxation.pair_floor[m] + now.amount.power[m])
        fall = max(fall, rise / 0.7)
    return min(1.0, 0.99 / fall)


@allocating_kernel
def _solution(
    problem: SharedProblem,
    relaxation: Relaxation,
    q: float,
    now: Iterate,
    terms: Floats,
    power: Floats,
) -> RelaxedSolution:
    """Return a copy of what the search needs of an iterate."""
    limit = now.price.limit
    prices = Prices(
        q, limit[-1], limit[:-1].copy(), now.received_price.copy(), now.price.idle.copy()
    )
    return RelaxedSolution(
        prices, terms.copy(), now.amount.point.copy(), now.amount.share.copy(), power.copy()
    )
