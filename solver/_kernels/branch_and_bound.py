"""The search for the best ρ: branch and bound, until every unsolved value is ruled out."""

import math
from typing import NamedTuple

from solver._codes import Floats
from solver._kernel_types import Ratios
from solver._kernels.bounds import Target, excess, excess_between, own_bound, rise_beyond, slope
from solver._kernels.fixed_rho import solve_at
from solver._kernels.guesses import first_guess, predict_peak, start_from
from solver._kernels.interior import FIND_Q, SolveOptions
from solver._kernels.jit import allocating_kernel, kernel
from solver._kernels.problem import POWER_CAP, Problem, Solution, WarmStart
from solver._kernels.ratios import (
    after,
    at_least,
    before,
    is_continuous,
    near,
    searched_rate,
    tolerance,
)
from solver._tolerances import COARSE_TOLERANCE, EXACT_TOLERANCE, RATE_ACCEPTED, RATE_SLACK

_MAX_COARSE_SOLVES = 6
_MAX_CONTINUOUS_SOLVES = 100_000  # usually tens; past this the result is `not_converged`


class RhoInterval(NamedTuple):
    """The unsolved values of ρ from `first` to `last`, with the nearest solution on each side.

    At either end of the search there is only one such solution, and `left` equals `right`.
    """

    first: float
    last: float
    left: Solution
    right: Solution
    depth: int  # how many splits led to this interval


@allocating_kernel
def search(
    problem: Problem,
    subchannels: Floats,
    ratios: Ratios,
    first: float,
    last: float,
    incumbent: float,
    exhaustive: bool,
) -> tuple[Solution, float]:
    """Return the best solution for ρ from `first` to `last`, and a bound on the objective there.

    `incumbent` is an objective that was reached elsewhere. Values of ρ that cannot beat it need not
    be solved. With `exhaustive`, every value is solved all the same.
    """
    margin = 1 + tolerance(ratios)
    rate_min = searched_rate(ratios, problem.rate_min)
    rho, start = _coarse_search(problem, subchannels, ratios, first, first if exhaustive else last)
    best = solution = _solve(problem, subchannels, rho, start)
    # Numba infers the list's type from a first element.
    pending = [RhoInterval(first, last, solution, solution, 0)]
    interval, bound, solves = pending.pop(), 0.0, 1

    while True:
        if solution.value > best.value:
            best = solution
        bound = max(bound, own_bound(problem, solution))
        objective = max(best.value, incumbent, 0.0) * margin
        target = Target(objective, max(rate_min, objective * problem.consumed_min))
        rises = slope(problem, solution) > 0
        # The uphill side is pushed last and so solved first: a better solution rules out more.
        for upper in (not rises, rises):
            low = after(ratios, rho) if upper else interval.first
            high = interval.last if upper else before(ratios, rho)
            if low > high or (not exhaustive and _rules_out(problem, solution, low, high, target)):
                continue
            if upper:
                right = interval.right if interval.right.rho > rho else solution
                pending.append(RhoInterval(low, high, solution, right, interval.depth + 1))
            else:
                left = interval.left if interval.left.rho < rho else solution
                pending.append(RhoInterval(low, high, left, solution, interval.depth + 1))
        while True:
            if len(pending) == 0:
                return best, max(bound, objective)
            interval = pending.pop()
            if exhaustive or _may_beat_target(problem, interval, target):
                break

        solves += 1
        if solves > _MAX_CONTINUOUS_SOLVES and is_continuous(ratios):
            return best, math.inf
        rho = interval.first
        if not exhaustive:
            rho = near(ratios, _next_rho(problem, interval), interval.first, interval.last)
        left, right = interval.left, interval.right
        closest = left if rho - left.rho < right.rho - rho else right
        solution = _solve(problem, subchannels, rho, start_from(problem, closest, rho))


@kernel
def is_ill_conditioned(problem: Problem, solution: Solution) -> bool:
    """Return whether rounding may decide if C4 is met, or C4 magnifies rounding a thousandfold."""
    undecided = abs(solution.rate / problem.rate_min - RATE_ACCEPTED) < RATE_SLACK / 4
    return undecided or not solution.proof.q >= 1e-3 * solution.value


@kernel
def _solve(problem: Problem, subchannels: Floats, rho: float, start: WarmStart) -> Solution:
    """Return the optimum at this ρ to full accuracy."""
    solution = solve_at(problem, subchannels, rho, start, SolveOptions(EXACT_TOLERANCE, FIND_Q))
    if not is_ill_conditioned(problem, solution):
        return solution
    # From a fixed start, the result cannot depend on the search's path.
    start = first_guess(problem, rho, rho)[1]
    return solve_at(problem, subchannels, rho, start, SolveOptions(EXACT_TOLERANCE, FIND_Q))


@kernel
def _rules_out(
    problem: Problem, solution: Solution, first: float, last: float, target: Target
) -> bool:
    """Return whether this solution proves that no ρ from `first` to `last` beats the target."""
    return excess(solution, target) + rise_beyond(problem, solution, first, last) <= 0


@kernel
def _may_beat_target(problem: Problem, interval: RhoInterval, target: Target) -> bool:
    """Return whether no bound rules out the interval, so that it may still beat the target."""
    first, last, left, right, _ = interval
    if _rules_out(problem, left, first, last, target):
        return False
    return left.rho == right.rho or not (
        _rules_out(problem, right, first, last, target)
        or excess_between(problem, left, right, first, last, target) <= 0
    )


@kernel
def _coarse_search(
    problem: Problem, subchannels: Floats, ratios: Ratios, first: float, last: float
) -> tuple[float, WarmStart]:
    """Return a ρ near a peak of the objective, and a start for its solve.

    It is found by a few coarse solves, each of which takes about one pass over the subchannels.
    """
    rho, start = first_guess(problem, first, last)
    if first == last or ratios.listed.size > 0:
        return near(ratios, rho, first, last), start
    # Classical water-filling is exact after one pass, so a coarse solve would save nothing.
    if problem.amplifier == 0 and start.binding == POWER_CAP:
        return near(ratios, at_least(ratios, rho), first, last), start
    close = 1 / ratios.m if ratios.m > 0 else 0.0
    for _ in range(_MAX_COARSE_SOLVES):
        solution = solve_at(
            problem, subchannels, rho, start, SolveOptions(COARSE_TOLERANCE, FIND_Q)
        )
        # Stop short of either end of the interval, where the local model is poor.
        guess = max(predict_peak(problem, solution), first + (rho - first) / 16)
        guess = min(guess, last - (last - rho) / 16)
        if not abs(guess - rho) > close + 0.02 * min(rho, 1 - rho):
            break
        rho, start = guess, start_from(problem, solution, guess)
    rho = near(ratios, guess, first, last)
    return rho, start_from(problem, solution, rho)


@kernel
def _next_rho(problem: Problem, interval: RhoInterval) -> float:
    """Return the ρ to solve next: a predicted peak, or one that best divides the interval."""
    first, last, left, right, depth = interval
    climbs_right = left.rho < first and slope(problem, left) > 0
    climbs_left = right.rho > last and slope(problem, right) < 0
    if (climbs_right or climbs_left) and (depth < 4 or depth % 2 == 0):
        from_left = climbs_right and (not climbs_left or left.value > right.value)
        peak = predict_peak(problem, left if from_left else right)
        if left.rho == right.rho or left.rho < peak < right.rho:
            return peak

    # Steps are taken on the odds ρ / (1 − ρ), which spread both ends of the scale.
    low, high = left.rho / (1 - left.rho), right.rho / (1 - right.rho)
    if right.rho < first:
        odds = max(8 * low, 1 / 8)
    elif left.rho > last:
        odds = high / 8 if first > 0 else 0.0
    else:
        low = max(low, high / 256)
        odds = math.sqrt(low * high)
        if not (climbs_left and climbs_right):  # bounds are loosest beside the better solution
            odds = math.sqrt(odds * (low if left.value > right.value else high))
    return odds / (1 + odds)
