"""The variables of the interior-point method: their layout, their start, and how good they are.

Every inequality of a `Relaxation` has an *amount*, which is its primal variable or slack, and a
*price*, which is its multiplier. Both stay positive, and the method drives their product to zero.
docs/users-method.md defines the symbols.
"""

import math
from typing import NamedTuple

import numpy as np

from solver._codes import Floats
from solver._kernels.jit import allocating_kernel, kernel
from solver._users.kernels.arguments import Relaxation, SharedProblem
from solver._users.kernels.linear import dot

NO_FLOOR = -1.0
"""This replaces a rate floor of zero. It always has slack, so its price falls to zero."""

# Each amount × price starts at this many nats, or at this share of a subcarrier's rate if less.
_FIRST_PRODUCT = 0.3
_FIRST_FLOOR_PRICE = 0.05


class Inequalities(NamedTuple):
    """One number for each inequality, such as its amount or its price."""

    all: Floats  # the fields below are views of this
    share: Floats  # a pair's share of the time, x
    spare: Floats  # λ_o − x, where λ_o is the weight of the pair's option; its price is (φ − u)₊
    power: Floats  # a pair's power P
    point: Floats  # a point's weight
    idle: Floats  # the time in which a subcarrier has no owner; its price is u_i
    unowned: Floats  # the power that it carries for the harvesters alone; its price is p_i
    limit: Floats  # the slack of each rate floor and of the cap; their prices are γ_k, γ_0 and c


class Iterate(NamedTuple):
    """The variables, or a step in them."""

    amount: Inequalities
    price: Inequalities
    received_price: Floats  # π_k
    user_term: Floats  # v_k


class Derived(NamedTuple):
    """The rates, residuals and sums that `assess` computes from an iterate."""

    pair_rate: Floats  # ln(1 + P/f)
    pair_residual: Floats  # by how much the prices of `share` and `spare` miss φ − u
    point_residual: Floats  # by how much a point's price misses its distance below v_k
    option_weight: Floats  # λ_o
    user_term: Floats  # the least v_k that the prices allow
    power: Floats  # the mean power of each subcarrier


class Assessment(NamedTuple):
    """The objective of an iterate, its dual bound, and its distance from feasibility."""

    rate: float  # R
    consumed: float  # D
    bound: float  # G, over the relaxation's options and points only
    violation: float  # the largest relative miss of a constraint


@allocating_kernel
def new_inequalities(problem: SharedProblem, relaxation: Relaxation) -> Inequalities:
    """Return a zero for each inequality."""
    (users, subcarriers), pairs = problem.gain.shape, relaxation.pair_floor.size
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
def new_iterate(problem: SharedProblem, relaxation: Relaxation) -> Iterate:
    """Return an iterate of zeros."""
    amount, price = new_inequalities(problem, relaxation), new_inequalities(problem, relaxation)
    return Iterate(amount, price, np.zeros(len(problem.gain)), np.zeros(len(problem.gain)))


@allocating_kernel
def start(
    problem: SharedProblem, relaxation: Relaxation, q: float, now: Iterate, derived: Derived
) -> float:
    """Set a first iterate, with even shares and one price for all watts. Return a typical rate."""
    (users, subcarriers), (options, points) = problem.gain.shape, relaxation.point_received.shape
    amount, price, even = now.amount, now.price, problem.cap / subcarriers
    option_count, contenders, sinr = np.zeros(users), np.zeros(subcarriers), np.zeros(subcarriers)
    for k in relaxation.option_user:
        option_count[k] += 1
    for m, i in enumerate(relaxation.pair_subcarrier):
        contenders[i] += 1 / option_count[relaxation.option_user[relaxation.pair_option[m]]]
        sinr[i] = max(sinr[i], 1 / relaxation.pair_floor[m])
    typical_rate = watt_price = 0.0
    for i in range(subcarriers):
        typical_rate += math.log1p(even * sinr[i])
        watt_price = max(watt_price, sinr[i] / (1 + even * sinr[i]))
    if typical_rate == 0:
        typical_rate, watt_price = 1.0, 1 / problem.cap
    product = _FIRST_PRODUCT * min(typical_rate / subcarriers, 1.0)

    for j in range(users + 1):
        has_floor = problem.rate_min[j] > 0
        rate = typical_rate / users if j < users else typical_rate
        amount.limit[j] = rate if has_floor else rate - NO_FLOOR
        price.limit[j] = _FIRST_FLOOR_PRICE if has_floor else product / amount.limit[j]
    amount.limit[-1], price.limit[-1] = problem.cap / 2, watt_price
    price.unowned[:] = watt_price + q * problem.amplifier
    amount.power[:], price.power[:] = 1.0, product
    value, surplus = np.zeros(amount.power.size), np.zeros(options)
    _update_powers(relaxation, now, derived.pair_rate, value)
    for m, i in enumerate(relaxation.pair_subcarrier):
        price.idle[i] = max(price.idle[i], value[m])
    for i in range(subcarriers):
        price.idle[i] += product
        amount.idle[i] = max(product / price.idle[i] / 2, 1 - contenders[i] / 2)
        amount.unowned[i] = product / price.unowned[i]
    for m, i in enumerate(relaxation.pair_subcarrier):
        o = relaxation.pair_option[m]
        weight = 1 / option_count[relaxation.option_user[o]]
        amount.share[m] = weight * (1 - amount.idle[i]) / contenders[i]
        amount.spare[m] = weight - amount.share[m]
        price.spare[m] = product / amount.spare[m]
        price.share[m] = price.spare[m] + price.idle[i] - value[m]
        surplus[o] += price.spare[m]
    for e in range(options * points):
        o, k = e // points, relaxation.option_user[e // points]
        amount.point[e] = 1 / (option_count[k] * points)
        price.point[e] = -surplus[o] - q * relaxation.point_harvest[o, e % points]
        now.user_term[k] = max(now.user_term[k], product / amount.point[e] - price.point[e])
    for e in range(options * points):
        price.point[e] += now.user_term[relaxation.option_user[e // points]]
    return typical_rate


@kernel
def _update_powers(relaxation: Relaxation, now: Iterate, rate: Floats, value: Floats) -> None:
    """Give each pair the power that suits its prices, keeping that power × its price as it is.

    Fill in each pair's rate, and its weighted rate less the cost of its power, which tends to φ.
    """
    amount, price = now.amount, now.price
    for m, floor in enumerate(relaxation.pair_floor):
        k = relaxation.option_user[relaxation.pair_option[m]]
        weight = 1 + price.limit[k] + price.limit[-2]
        p, product = price.unowned[relaxation.pair_subcarrier[m]], amount.power[m] * price.power[m]
        # The power solves weight / (floor + P) + product / P = p, which is a quadratic.
        b = weight + product - p * floor
        root = math.sqrt(b * b + 4 * p * product * floor)
        power = (b + root) / (2 * p) if b > 0 else 2 * product * floor / (root - b)
        amount.power[m], price.power[m] = power, product / power
        rate[m] = math.log(1 + power / floor) if power > floor else math.log1p(power / floor)
        value[m] = weight * rate[m] - p * power


@allocating_kernel
def assess(
    problem: SharedProblem, relaxation: Relaxation, q: float, now: Iterate, derived: Derived
) -> Assessment:
    """Return how good the iterate is, and fill in what follows from it."""
    (users, subcarriers), (options, points) = problem.gain.shape, relaxation.point_received.shape
    amount, price = now.amount, now.price
    rates, surplus, priced_surplus = np.zeros(users + 1), np.zeros(options), np.zeros(options)
    _sum_over_pairs(relaxation, now, derived, rates, surplus, priced_surplus)
    derived.user_term[:], derived.option_weight[:] = -math.inf, 0.0
    harvested, point_received = 0.0, np.zeros(users)
    for o, k in enumerate(relaxation.option_user):
        for j in range(points):
            e, y = o * points + j, relaxation.point_received[o, j]
            value = q * relaxation.point_harvest[o, j] - now.received_price[k] * y
            derived.point_residual[e] = (
                priced_surplus[o] + value - now.user_term[k] + price.point[e]
            )
            derived.user_term[k] = max(derived.user_term[k], surplus[o] + value)
            derived.option_weight[o] += amount.point[e]
            harvested += amount.point[e] * relaxation.point_harvest[o, j]
            point_received[k] += amount.point[e] * y

    bound, sent = price.limit[-1] * problem.cap - q * problem.circuit, 0.0
    for i in range(subcarriers):
        bound += price.idle[i]
        sent += derived.power[i]
    violation = sent / problem.cap - 1
    for k in range(users):
        signal, noise = dot(problem.gain[k], derived.power, subcarriers), problem.received_noise[k]
        if signal + noise > 0:
            miss = signal + (noise - relaxation.received_origin[k]) - point_received[k]
            violation = max(violation, abs(miss) / (signal + noise))
        bound += derived.user_term[k]
        bound += now.received_price[k] * (noise - relaxation.received_origin[k])
        rates[users] += rates[k]
    for j in range(users + 1):
        if problem.rate_min[j] > 0:
            bound -= price.limit[j] * problem.rate_min[j]
            violation = max(violation, 1 - rates[j] / problem.rate_min[j])
    consumed = problem.circuit + problem.amplifier * sent - harvested
    return Assessment(float(rates[users]), consumed, bound, violation)


@kernel
def _sum_over_pairs(
    relaxation: Relaxation,
    now: Iterate,
    derived: Derived,
    rates: Floats,
    surplus: Floats,
    priced_surplus: Floats,
) -> None:
    """Add up each user's rate, and each option's Σ (φ − u)₊ and its prices of `spare`."""
    amount, price, residual = now.amount, now.price, derived.pair_residual
    _update_powers(relaxation, now, derived.pair_rate, residual)
    for i in range(derived.power.size):
        derived.power[i] = amount.unowned[i]
    for m, i in enumerate(relaxation.pair_subcarrier):
        o, net = relaxation.pair_option[m], residual[m] - price.idle[i]
        residual[m] = net + price.share[m] - price.spare[m]
        surplus[o] += max(net + amount.power[m] * price.power[m], 0.0)
        priced_surplus[o] += price.spare[m]
        derived.power[i] += amount.share[m] * amount.power[m]
        rates[relaxation.option_user[o]] += amount.share[m] * derived.pair_rate[m]
