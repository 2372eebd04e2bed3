"""The optimum at one ρ and its proof, by an active-set method.

The method assumes that one of C1 to C3 binds, or none, and solves that case. If a price comes out
with the wrong sign, it moves on to the constraint that the sign points to.
"""

import math

from solver._codes import Floats
from solver._kernels.edge import solve_edge
from solver._kernels.equal_power import solve_equal
from solver._kernels.interior import Candidate, SolveOptions, solve_interior
from solver._kernels.jit import kernel
from solver._kernels.problem import (
    HARVEST_MAX,
    HARVEST_MIN,
    NO_CONSTRAINT,
    POWER_CAP,
    Derivatives,
    FixedRhoProblem,
    Problem,
    Proof,
    Solution,
    WarmStart,
    consumed,
    fix_rho,
    lagrangian,
)
from solver._tolerances import (
    EPSILON,
    EXACT_TOLERANCE,
    FEASIBILITY_SLACK,
    RATE_ACCEPTED,
    RATE_SLACK,
    RESULT_TOLERANCE,
    TINY,
)


@kernel
def solve_at(
    problem: Problem, subchannels: Floats, rho: float, start: WarmStart, options: SolveOptions
) -> Solution:
    """Return the optimum at this ρ. If rounding spoils its proof, solve a second time."""
    fixed = fix_rho(problem, rho)
    if problem.equal_power:
        return solve_equal(problem, fixed, subchannels, start.level, options.tolerance)
    solution = _active_set(problem, fixed, subchannels, start, options)
    overpriced = (
        options.q < 0 and solution.proof.q > solution.value * (1 + RESULT_TOLERANCE / 10) > 0
    )
    inexact = problem.n * solution.proof.price_error**2 > 10 * EXACT_TOLERANCE * solution.rate
    if (inexact or overpriced) and options.tolerance <= EXACT_TOLERANCE:
        # Where one subchannel takes all the power, C1 and the cap can be the same constraint, and
        # their prices are not unique. Slightly wider limits on C1 separate them, and a bound for
        # the wider limits also holds for the true ones.
        _, t, low, high, fixed_cost, wasted_cost, useful_cost = fixed
        low = max(low - FEASIBILITY_SLACK * problem.cap, 0.0)
        high = high + FEASIBILITY_SLACK * problem.cap
        wider = FixedRhoProblem(rho, t, low, high, fixed_cost, wasted_cost, useful_cost)
        return _active_set(problem, wider, subchannels, start, options)
    if (
        solution.binding == HARVEST_MIN
        and solution.value < 0
        and solution.proof.dual_value > problem.rate_min > 0
    ):
        # Rounding hid the corner where H_min meets the cap. Approach it along the cap instead.
        other = _active_set(
            problem, fixed, subchannels, WarmStart(POWER_CAP, 1.0, solution.water.level), options
        )
        return other if other.proof.dual_value < solution.proof.dual_value else solution
    return solution


@kernel
def _active_set(
    problem: Problem,
    fixed: FixedRhoProblem,
    subchannels: Floats,
    start: WarmStart,
    options: SolveOptions,
) -> Solution:
    """Return the optimum, by trying constraints in turn until the prices have the right signs."""
    binding, visited = _possible_constraint(problem, fixed, start.binding), 0
    price_ratio, level = start.price_ratio, start.level
    while True:
        visited |= 1 << binding
        if binding == NO_CONSTRAINT:
            candidate = solve_interior(problem, fixed, subchannels, level, options)
        else:
            start = WarmStart(binding, price_ratio, level)
            candidate = solve_edge(problem, fixed, subchannels, start, options)
        next_binding = _possible_constraint(problem, fixed, candidate.next_binding)
        # Only rounding leads back to a constraint that was tried, and both then give the optimum.
        # If it leads back to the interior, end there: that proof has no price of the wrong sign.
        if visited & (1 << next_binding) and (
            next_binding != NO_CONSTRAINT or binding == NO_CONSTRAINT
        ):
            return _solution(problem, fixed, binding, candidate)
        binding = next_binding
        price_ratio, level = candidate.water.price_ratio, candidate.water.level


@kernel
def _possible_constraint(problem: Problem, fixed: FixedRhoProblem, binding: int) -> int:
    """Return the constraint to try: the given one, unless it cannot bind at this ρ."""
    if (binding == HARVEST_MIN and fixed.low <= 0) or (
        binding == HARVEST_MAX and fixed.high >= problem.cap
    ):
        binding = NO_CONSTRAINT
    return POWER_CAP if binding == NO_CONSTRAINT and fixed.useful_cost <= 0 else binding


@kernel
def _solution(
    problem: Problem, fixed: FixedRhoProblem, binding: int, candidate: Candidate
) -> Solution:
    """Return the last candidate as a solution, with its dual value and its derivatives."""
    sums, water = candidate.sums, candidate.water
    new_level = water.level + water.level_step
    consumption = consumed(fixed, candidate.wasted, candidate.useful)
    cap_price, harvest_price = candidate.cap_price, candidate.harvest_price
    price_error = candidate.price_error
    dual_value = lagrangian(candidate.rate, consumption, candidate.q)
    # The prices still give a bound, once each is multiplied by its constraint's slack.
    if not candidate.converged:
        corner = fixed.low if harvest_price >= 0 else fixed.high
        dual_value += (
            cap_price * (problem.cap - corner - candidate.wasted)
            + (corner - candidate.useful) / new_level
        )
        if binding == NO_CONSTRAINT or corner == math.inf:
            dual_value = math.inf
    # Rounding flipped the sign of a price, so set that price to zero.
    elif candidate.next_binding != binding and binding != NO_CONSTRAINT:
        error = min(cap_price, 0.0) if binding == POWER_CAP else harvest_price
        cap_price = max(cap_price, 0.0)
        harvest_price = harvest_price if binding == POWER_CAP else 0.0
        price_error += abs(error) * new_level / max(min(water.price_ratio, 1.0), TINY)
    dual_value += problem.n * price_error * price_error if price_error < 0.5 else math.inf

    # Second derivatives of the dual function, in units of level².
    cc = max(sums.c - water.price_ratio * sums.cd, 0.0)
    cap_share = (cc + sums.cd) / (cc + 2 * sums.cd + sums.dd) if cap_price > 0 else 0.0
    useful_per_price = new_level * new_level * max(cc - cap_share * (cc + sums.cd), EPSILON * cc)
    idle = problem.n - sums.active
    derivatives = Derivatives(
        useful_price=1 / new_level,
        loss=(sums.loss * water.level + sums.sigma * water.level_step) / new_level,
        sigma=sums.sigma,
        mean_sigma=sums.sigma_squared / max(sums.sigma, TINY),
        sensitivity=cc + idle,
        idle=idle,
        useful_per_price=useful_per_price,
        cap_share=cap_share,
    )
    # The interior must not reject, by rounding, a rate that an edge has just accepted.
    accepted = 1 - RATE_SLACK if binding == NO_CONSTRAINT else RATE_ACCEPTED
    feasible = candidate.converged and candidate.rate >= problem.rate_min * accepted
    value = max(candidate.rate, 0.0) / consumption if feasible else -1.0
    proof = Proof(candidate.q, cap_price, harvest_price, dual_value, price_error)
    return Solution(
        fixed.rho, value, candidate.rate, candidate.useful, binding, water, proof, derivatives
    )
