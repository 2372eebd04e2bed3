"""The proof of a bound on R − qD over a region, from any prices. docs/users-method.md derives it.

    G = Σ u_i + Σ_k max over ρ of [ Σ_i (φ_ki(ρ) − u_i)₊ + ψ_k(ρ) ]
        + Σ π_k N_k + c × cap − q P_C − γ_0 R_min − Σ γ_k R_min,k

Each term is moved up by more than rounding can move it down.
"""

import math
from typing import NamedTuple

import numpy as np

from solver._codes import Floats
from solver._kernels.binary_search import count_up_to
from solver._kernels.jit import allocating_kernel, entry_point, kernel
from solver._kernels.ratios import after, before, near
from solver._tolerances import EPSILON, TINY
from solver._users.kernels.arguments import Indices, Prices, Region, SharedProblem

_MAX_RATIOS = 200  # the most values of ρ at which one user's term is evaluated


class UserTerm(NamedTuple):
    """What one user's term of G depends on, apart from ρ."""

    user: int
    weight: float  # 1 + γ_0 + γ_k
    watt_price: Floats  # p_i
    subcarriers: Indices  # those with φ_ki > u_i at the lowest ρ; the others add nothing at any ρ


@entry_point
def dual_bound(
    problem: SharedProblem, region: Region, prices: Prices, reward: Floats, tolerance: float
) -> tuple[float, Floats, Floats]:
    """Return G, which bounds R − qD + Σ reward_k y_k for every feasible allocation in the region.

    Also return each user's term, and the ρ at which it is largest. `tolerance` is by how many nats
    each term may exceed its true maximum.
    """
    users, subcarriers = problem.gain.shape
    watt_price = watt_prices(problem, prices, reward)
    gains, losses = prices.cap * problem.cap, prices.consumed * problem.circuit
    for i in range(subcarriers):
        gains += prices.subcarrier[i] + max(-watt_price[i], 0.0) * problem.cap
    for k in range(users + 1):
        losses += prices.rate[k] * problem.rate_min[k]
    terms, best_rho = np.empty(users), np.empty(users)
    for k in range(users):
        term = user_term(problem, region, prices, watt_price, k)
        terms[k], best_rho[k] = _maximum_over_ratios(problem, region, prices, term, tolerance)
        for value in (terms[k], (prices.received[k] + reward[k]) * problem.received_noise[k]):
            gains, losses = gains + max(value, 0.0), losses + max(-value, 0.0)
    return gains * (1 + rounding(problem)) - losses * (1 - rounding(problem)), terms, best_rho


@kernel
def rounding(problem: SharedProblem) -> float:
    """Return a bound on the relative rounding error of a sum over the subcarriers and users."""
    users, subcarriers = problem.gain.shape
    return float(subcarriers + 3 * users + 16) * EPSILON


@allocating_kernel
def watt_prices(problem: SharedProblem, prices: Prices, reward: Floats) -> Floats:
    """Return p_i = q ε + c − Σ_k (π_k + reward_k) a_ki, rounded down."""
    users, subcarriers = problem.gain.shape
    error, price = (users + 4) * EPSILON, np.empty(subcarriers)
    price[:] = (prices.consumed * problem.amplifier + prices.cap) * (1 - error)
    for k in range(users):
        paid = prices.received[k] + reward[k] + error * (abs(prices.received[k]) + abs(reward[k]))
        for i in range(subcarriers):
            price[i] -= paid * problem.gain[k, i]
    return price


@kernel
def sinr_per_watt(problem: SharedProblem, k: int, i: int, rho: float) -> float:
    """Return Γ_ki(ρ)."""
    noise = problem.noise[k, i] + problem.processing_noise / max(1 - rho, TINY)
    return float(problem.gain[k, i] / noise)


@kernel
def water_filling(weight: float, sinr: float, price: float, cap: float) -> float:
    """Return φ, the maximum of weight × ln(1 + P sinr) − price₊ × P for P from 0 to `cap`."""
    price = max(price, TINY)
    if weight * sinr <= price:
        return 0.0
    power = min(weight / price - 1 / sinr, cap)
    return weight * math.log1p(power * sinr) - price * power


@allocating_kernel
def user_term(
    problem: SharedProblem, region: Region, prices: Prices, watt_price: Floats, k: int
) -> UserTerm:
    """Return what the term of user k depends on."""
    weight = (1 + prices.rate[-1] + prices.rate[k]) * (1 + rounding(problem))
    subcarriers, count = np.empty(watt_price.size, np.intp), 0
    for i in range(watt_price.size):
        if region.may_own[k, i]:
            sinr = sinr_per_watt(problem, k, i, region.rho[k, 0])
            if water_filling(weight, sinr, watt_price[i], problem.cap) > prices.subcarrier[i]:
                subcarriers[count] = i
                count += 1
    return UserTerm(k, weight, watt_price, subcarriers[:count])


@kernel
def rate_term(problem: SharedProblem, prices: Prices, term: UserTerm, rho: float) -> float:
    """Return Σ_i (φ_ki(ρ) − u_i)₊."""
    total = 0.0
    for i in term.subcarriers:
        sinr = sinr_per_watt(problem, term.user, i, rho)
        value = water_filling(term.weight, sinr, term.watt_price[i], problem.cap)
        total += max(value - prices.subcarrier[i], 0.0)
    return total


@kernel
def harvest_term(
    problem: SharedProblem, region: Region, prices: Prices, k: int, a: float, b: float, fall: float
) -> float:
    """Return the maximum of ψ_k(ρ) − fall × (ρ − a) for ρ from a to b, or −∞ if none meets C1.

    It lies where the harvester's input x = ρ y is at a knot, at a limit, or at a corner of the
    ranges of ρ and y. For each such x the best ρ has a closed form.
    """
    error, price = rounding(problem), prices.received[k]
    y_low, y_high = region.received[k, 0] * (1 - error), region.received[k, 1] * (1 + error)
    x_low, x_high = max(problem.input_min[k], a * y_low), min(problem.input_max, b * y_high)
    if x_low > x_high:
        return -math.inf
    corners = (x_low, x_high, a * y_high, b * y_low)
    first, last = count_up_to(problem.curve_input, x_low), count_up_to(problem.curve_input, x_high)
    best = -math.inf
    for j in range(first - 4, last):  # the four corners, and then the knots between the limits
        x = (
            problem.curve_input[j]
            if j >= first
            else min(max(corners[first - 1 - j], x_low), x_high)
        )
        rho = math.sqrt(price * x / fall) if price * x > 0 else 0.0
        rho = max(min(rho, b, x / max(y_low, TINY)), a, x / max(y_high, TINY))
        y = x / rho if rho > 0 else (y_low if price > 0 else y_high)
        income = prices.consumed * _harvest(problem, x * (1 + error)) * (1 + error)
        best = max(best, income - price * y + error * abs(price) * y - fall * (rho - a))
    return best


@kernel
def bound_between(
    problem: SharedProblem,
    region: Region,
    prices: Prices,
    k: int,
    a: float,
    b: float,
    rate_a: float,
    rate_b: float,
) -> float:
    """Return a bound on the term of user k for ρ from a to b, given `rate_term` at both ends.

    That sum is convex in t = 1/(1 − ρ), so it lies under its chord. The chord is concave in ρ, so
    it lies under its tangent at a.
    """
    if after(problem.ratios, a) >= b:
        at_a = rate_a + harvest_term(problem, region, prices, k, a, a, 0.0)
        return max(at_a, rate_b + harvest_term(problem, region, prices, k, b, b, 0.0))
    fall = max(rate_a - rate_b, 0.0) * (1 - b) / ((b - a) * (1 - a))
    return rate_a + harvest_term(problem, region, prices, k, a, b, fall)


@allocating_kernel
def _maximum_over_ratios(
    problem: SharedProblem, region: Region, prices: Prices, term: UserTerm, tolerance: float
) -> tuple[float, float]:
    """Return a bound on a user's term over its range of ρ, and the best ρ that was evaluated.

    The interval with the highest bound is halved, until that bound is close to a value at a ρ.
    """
    k, ratios = term.user, problem.ratios
    rho, rate, bound = np.empty(_MAX_RATIOS), np.empty(_MAX_RATIOS), np.empty(_MAX_RATIOS)
    end = np.empty(_MAX_RATIOS, np.intp)  # interval j runs from rho[j] to rho[end[j]]
    rho[0], rho[1], end[1] = region.rho[k, 1], region.rho[k, 0], 0
    top = 1  # the interval with the highest bound
    best, best_rho = -math.inf, rho[1]
    for new in range(_MAX_RATIOS):
        if new > 1:  # the first two values are the ends of the range
            a, b = rho[top], rho[end[top]]
            if bound[top] <= best + tolerance or after(ratios, a) >= b:
                break
            rho[new] = near(ratios, (a + b) / 2, after(ratios, a), before(ratios, b))
            end[new], end[top] = end[top], new
        rate[new] = rate_term(problem, prices, term, rho[new])
        value = rate[new] + harvest_term(problem, region, prices, k, rho[new], rho[new], 0.0)
        if value > best:
            best, best_rho = value, rho[new]
        if new > 0:
            for j in (top, new):
                a, b = rho[j], rho[end[j]]
                bound[j] = bound_between(problem, region, prices, k, a, b, rate[j], rate[end[j]])
            for j in range(1, new + 1):
                top = j if bound[j] > bound[top] else top
    return bound[top], best_rho


@kernel
def _harvest(problem: SharedProblem, x: float) -> float:
    """Return the harvester's output h(x)."""
    inputs, outputs = problem.curve_input, problem.curve_output
    j = count_up_to(inputs, x)
    if j == inputs.size:
        return float(outputs[-1])
    share = (x - inputs[j - 1]) / (inputs[j] - inputs[j - 1])
    return float(outputs[j - 1] + share * (outputs[j] - outputs[j - 1]))
