"""Branch and bound over the users' ratios, their received powers and the owners."""

import heapq
import math
from dataclasses import dataclass, field

import numpy as np

from solver._codes import Floats
from solver._tolerances import EPSILON, RESULT_TOLERANCE, TINY
from solver._users.branching import narrowed, split
from solver._users.kernels.proof import dual_bound
from solver._users.kernels.types import Indices, Region, SharedProblem
from solver._users.problem import (
    Answer,
    at_least,
    at_most,
    harvest,
    least_consumed,
    most_rate,
    sinr_per_watt,
    within_harvest_limits,
)
from solver._users.relaxation import Mixture, relax
from solver._users.rounding import rounded_owners, rounded_ratios

_POWER_TOLERANCE = 1e-10  # to which the powers are solved, once the ratios and owners are chosen
_ACCEPTED_MISS = RESULT_TOLERANCE / 2  # of a limit, which has already been eased a little


@dataclass(order=True, frozen=True)
class Node:
    """A region that may hold a better answer. The one with the highest bound sorts first."""

    negated_bound: float
    region: Region = field(compare=False)
    q: float = field(compare=False)  # a guess at its best efficiency, or 0 to maximise the rate
    guesses: Floats = field(compare=False)  # users × two values of ρ that are likely to be good


class BranchAndBound:
    """The search of one realization.

    Attributes:
        answer: The best allocation so far, or None.
        nodes: How many relaxations have been solved.
    """

    def __init__(
        self, problem: SharedProblem, root: Region, is_efficiency: bool, max_gap: float
    ) -> None:
        """Start a search of `root`, in which consumed power must stay above zero."""
        self.answer: Answer | None = None
        self.nodes = 0
        self._problem, self._is_efficiency = problem, is_efficiency
        self._max_gap = max(max_gap, RESULT_TOLERANCE / 2)
        self._tolerance = max(min(max_gap, 1e-3) / 30, _POWER_TOLERANCE)
        self._least_consumed = least_consumed(problem, root) * (1 - 1e-9) if is_efficiency else 1.0
        self._most_consumed = (
            problem.circuit + problem.amplifier * problem.cap if is_efficiency else 1.0
        )
        self._unsplit_bound = -math.inf  # the highest bound of the regions that cannot be split
        bound = most_rate(problem, root) / self._least_consumed * (1 + 1e-12)
        q, guesses = _first_guess(problem, root)
        self._open = [Node(-bound, root, q if is_efficiency else 0.0, guesses)]

    @property
    def bound(self) -> float:
        """A proven bound on the objective. It is −∞ if no allocation is feasible."""
        found = self.answer.objective if self.answer else -math.inf
        return max(
            found, self._unsplit_bound, -self._open[0].negated_bound if self._open else found
        )

    def run(self, max_nodes: int) -> None:
        """Search until the answer is within the gap, no node is left, or `max_nodes` are solved."""
        while (
            self._open
            and self.nodes < max_nodes
            and not self._is_close(-self._open[0].negated_bound)
        ):
            self.nodes += 1
            for child in self._children(heapq.heappop(self._open)):
                heapq.heappush(self._open, child)

    @property
    def _cutoff(self) -> float:
        """The objective below which a region holds nothing of use."""
        return self.answer.objective if self.answer else 0.0

    def _is_close(self, bound: float) -> bool:
        """Return whether the answer lies within the wanted gap of this bound."""
        return self.answer is not None and bound <= self.answer.objective * (1 + self._max_gap)

    def _children(self, node: Node) -> list[Node]:
        """Bound a node, try the allocations that it suggests, and return what is left of it."""
        problem, region, users = self._problem, node.region, len(node.guesses)
        options = _options(problem, region, node.guesses)
        mixture = relax(problem, region, options, node.q, self._tolerance, self._cutoff)
        prices = mixture.prices
        rate = np.log1p(sinr_per_watt(problem, region.rho[:, 0]) * mixture.power) * mixture.share
        tolerance = self._tolerance * float(rate.sum()) / users
        excess, terms, best_rho = dual_bound(problem, region, prices, np.zeros(users), tolerance)
        consumed = self._least_consumed if excess > 0 else self._most_consumed
        proven = prices.consumed * (1 + 4 * EPSILON) + excess / consumed
        bound = float(np.fmin(-node.negated_bound, proven))
        if bound < self._cutoff:
            return []

        rho = rounded_ratios(problem, region, mixture)
        for owner in rounded_owners(problem, region, mixture, rho):
            if not self._is_close(bound):
                self._try(region, rho, owner, prices.consumed)
        parts = [region]
        if not self._is_close(bound):
            smaller = self._narrowed(region, mixture, tolerance)
            if smaller is None:
                return []
            parts = [smaller]
            if not _has_shrunk(region, smaller):
                parts = split(problem, smaller, mixture, terms, best_rho)
        if not parts:
            self._unsplit_bound = max(self._unsplit_bound, bound)
        guesses = np.column_stack((rho, best_rho))
        left = (within_harvest_limits(problem, part) for part in parts)
        return [Node(-bound, part, prices.consumed, guesses) for part in left if part is not None]

    def _narrowed(self, region: Region, mixture: Mixture, tolerance: float) -> Region | None:
        """Return the part of a region that may beat the answer, or None if none may."""
        problem, prices, target = self._problem, mixture.prices, self._cutoff
        if self.answer is None:
            return region
        if self._is_efficiency:
            # An allocation beats the efficiency q exactly if its R − qD is above zero. Where the
            # cap binds, its price takes up the change of q.
            cap = prices.cap
            if mixture.power.sum() > problem.cap / 2:
                cap = max(cap + (prices.consumed - target) * problem.amplifier, 0.0)
            prices, target = prices._replace(consumed=target, cap=cap), 0.0
        return narrowed(problem, region, mixture, prices, target, tolerance)

    def _try(self, region: Region, rho: Floats, owner: Indices, q: float) -> None:
        """Solve for the powers at these ratios and owners, and keep the result if it is the best."""
        problem = self._problem
        owns = (owner == np.arange(len(rho))[:, None]) & region.may_own
        fixed = Region(np.column_stack((rho, rho)), region.received, owns)
        power = relax(problem, fixed, rho[:, None], q, _POWER_TOLERANCE, self._cutoff).power
        rates = (np.log1p(sinr_per_watt(problem, rho) * power) * owns).sum(axis=1)
        inputs, sent = rho * (problem.gain @ power + problem.received_noise), power.sum()
        harvested, allowed = harvest(problem, inputs), 1 + _ACCEPTED_MISS
        is_feasible = (
            sent <= problem.cap * allowed
            and (np.append(rates, rates.sum()) * allowed >= problem.rate_min).all()
            and (harvested * allowed >= harvest(problem, problem.input_min)).all()
            and (harvested <= harvest(problem, np.array(problem.input_max)) * allowed).all()
        )
        objective = float(rates.sum())
        if self._is_efficiency:
            objective /= float(problem.circuit + problem.amplifier * sent - harvested.sum())
        if is_feasible and (self.answer is None or objective > self.answer.objective):
            self.answer = Answer(objective, power, rho, np.where(owns.any(axis=0), owner, -1))


def _first_guess(problem: SharedProblem, root: Region) -> tuple[float, Floats]:
    """Return the best efficiency of even powers, and for each user two values of ρ to try."""
    sinr = (sinr_per_watt(problem, root.rho[:, 0]) * root.may_own).max(axis=0)
    sent = problem.cap * 0.4 ** np.arange(16)
    rate = np.log1p(np.outer(sent / sinr.size, sinr)).sum(axis=1)
    efficiency = rate / (problem.circuit + problem.amplifier * sent)
    received = sent[efficiency.argmax()] * problem.gain.mean(axis=1) + problem.received_noise
    least = problem.input_min / np.maximum(received, TINY)
    rho = np.minimum(np.maximum(least, root.rho[:, 0]), root.rho[:, 1])
    return max(float(efficiency.max()), TINY), np.column_stack((rho, (rho + root.rho[:, 1]) / 2))


def _options(problem: SharedProblem, region: Region, guesses: Floats) -> Floats:
    """Return a sorted row of ρ for each user: its ends, its guesses, and two next to the first."""
    low, high = region.rho[:, :1], region.rho[:, 1:]
    guesses = np.fmin(np.fmax(guesses, low), high)
    centre = guesses[:, :1]
    reach = 0.15 * np.minimum(centre + 0.1, 1 - centre)
    below = at_most(problem.ratios, np.maximum((low + centre) / 2, centre - reach))
    above = at_least(problem.ratios, np.minimum((high + centre) / 2, centre + reach))
    rho = np.hstack((low, below, at_least(problem.ratios, guesses), above, high))
    return np.sort(np.minimum(np.maximum(rho, low), high), axis=1)


def _has_shrunk(region: Region, smaller: Region) -> bool:
    """Return whether narrowing has gained so much that a new bound is better than a split."""
    before, after = (np.diff(r.rho) * np.diff(r.received) for r in (region, smaller))
    return bool(after.sum() < 0.5 * before.sum())
