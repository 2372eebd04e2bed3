"""The best ρ: branch and bound, which ends when every unsolved value has been ruled out."""

import math
from typing import NamedTuple

from solver._kernels.bounds import Bar, excess, excess_between, own_bound, rise_beyond, slope
from solver._kernels.faces import Goal
from solver._kernels.fixed import solve_at
from solver._kernels.jit import kernel, step
from solver._kernels.problem import CAP, Problem, Solution, Start
from solver._kernels.ratios import after, at_least, before, is_continuous, near, tolerance
from solver._kernels.steering import first_guess, forecast, start_from
from solver._names import Floats
from solver._records import Ratios
from solver._tolerances import EXACT, RATE_ACCEPTED, RATE_SLACK, ROUGH

_MAX_SCOUTS = 6
_MAX_CONTINUOUS_SOLVES = 100_000  # usually tens; past this the result is `not_converged`


class Range(NamedTuple):
    """The unsolved values `first` to `last`. At either end of the search, `left` is `right`."""

    first: float
    last: float
    left: Solution
    right: Solution
    depth: int


@kernel
def search(
    problem: Problem,
    tones: Floats,
    ratios: Ratios,
    first: float,
    last: float,
    rival: float,
    exhaustive: bool,
) -> tuple[Solution, float]:
    """Return the best solution found, and a bound on the objective from `first` to `last`.

    Values that can't beat `rival`, an objective reached elsewhere, need not be solved.
    """
    margin = 1 + tolerance(ratios)
    # Find every separate ρ whose rate would be accepted. A continuous search needs room to end.
    rate_min = problem.rate_min * (1 + (RATE_SLACK if is_continuous(ratios) else -RATE_SLACK))
    rho, start = _scout(problem, tones, ratios, first, first if exhaustive else last)
    best = solution = _solve(problem, tones, rho, start)
    pending = [Range(first, last, solution, solution, 0)]
    todo, bound, solves = pending.pop(), 0.0, 1

    while True:
        if solution.value > best.value:
            best = solution
        bound = max(bound, own_bound(problem, solution))
        objective = max(best.value, rival, 0.0) * margin
        bar = Bar(objective, max(rate_min, objective * problem.consumed_min))
        rises = slope(problem, solution) > 0
        for upper in (not rises, rises):  # uphill is taken first: a better solution rules out more
            low = after(ratios, rho) if upper else todo.first
            high = todo.last if upper else before(ratios, rho)
            if low > high or (not exhaustive and _rules_out(problem, solution, low, high, bar)):
                continue
            if upper:
                right = todo.right if todo.right.rho > rho else solution
                pending.append(Range(low, high, solution, right, todo.depth + 1))
            else:
                left = todo.left if todo.left.rho < rho else solution
                pending.append(Range(low, high, left, solution, todo.depth + 1))
        while True:
            if len(pending) == 0:
                return best, max(bound, objective)
            todo = pending.pop()
            if exhaustive or _is_open(problem, todo, bar):
                break

        solves += 1
        if solves > _MAX_CONTINUOUS_SOLVES and is_continuous(ratios):
            return best, math.inf
        rho = todo.first if exhaustive else near(ratios, _aim(problem, todo), todo.first, todo.last)
        closest = todo.left if rho - todo.left.rho < todo.right.rho - rho else todo.right
        solution = _solve(problem, tones, rho, start_from(problem, closest, rho))


@step
def is_delicate(problem: Problem, solution: Solution) -> bool:
    """Whether rounding may decide if C4 is met, or C4 amplifies it a thousandfold."""
    undecided = abs(solution.rate / problem.rate_min - RATE_ACCEPTED) < RATE_SLACK / 4
    return undecided or not solution.proof.q >= 1e-3 * solution.value


@step
def _solve(problem: Problem, tones: Floats, rho: float, start: Start) -> Solution:
    solution = solve_at(problem, tones, rho, start, Goal(EXACT, -1.0))
    if not is_delicate(problem, solution):
        return solution
    # From a fixed start, the answer can't depend on the search's path.
    return solve_at(problem, tones, rho, first_guess(problem, rho, rho)[1], Goal(EXACT, -1.0))


@step
def _rules_out(problem: Problem, solution: Solution, first: float, last: float, bar: Bar) -> bool:
    return excess(solution, bar) + rise_beyond(problem, solution, first, last) <= 0


@step
def _is_open(problem: Problem, todo: Range, bar: Bar) -> bool:
    """Whether the range may still hold something that clears the bar."""
    first, last, left, right, _ = todo
    if _rules_out(problem, left, first, last, bar):
        return False
    return left.rho == right.rho or not (
        _rules_out(problem, right, first, last, bar)
        or excess_between(problem, left, right, first, last, bar) <= 0
    )


@step
def _scout(
    problem: Problem, tones: Floats, ratios: Ratios, first: float, last: float
) -> tuple[float, Start]:
    """Close in on a peak with rough solves, of about one pass each."""
    rho, start = first_guess(problem, first, last)
    if first == last or ratios.listed.size > 0:
        return near(ratios, rho, first, last), start
    if problem.amplifier == 0 and start.face == CAP:  # plain water-filling is exact in one pass
        return near(ratios, at_least(ratios, rho), first, last), start
    close = 1 / ratios.m if ratios.m > 0 else 0.0
    for _ in range(_MAX_SCOUTS):
        solution = solve_at(problem, tones, rho, start, Goal(ROUGH, -1.0))
        # Go at most most of the way to either end: the model is poor there.
        aim = max(forecast(problem, solution), first + (rho - first) / 16)
        aim = min(aim, last - (last - rho) / 16)
        if not abs(aim - rho) > close + 0.02 * min(rho, 1 - rho):
            break
        rho, start = aim, start_from(problem, solution, aim)
    rho = near(ratios, aim, first, last)
    return rho, start_from(problem, solution, rho)


@step
def _aim(problem: Problem, todo: Range) -> float:
    """Where to solve next: at a forecast peak, or else where it best shrinks the range."""
    first, last, left, right, depth = todo
    climbs_right = left.rho < first and slope(problem, left) > 0
    climbs_left = right.rho > last and slope(problem, right) < 0
    if (climbs_right or climbs_left) and (depth < 4 or depth % 2 == 0):
        from_left = climbs_right and (not climbs_left or left.value > right.value)
        peak = forecast(problem, left if from_left else right)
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
