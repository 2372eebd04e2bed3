"""Branch and bound over the users' ratios, their received powers and the owners."""

import heapq
import math
from dataclasses import dataclass, field

import numpy as np

from solver._codes import Floats
from solver._tolerances import EPSILON, RESULT_TOLERANCE, TINY
from solver._users.branching import narrowed, owner_scores, split_owners, split_ranges
from solver._users.kernels.arguments import Prices, Region, SharedProblem
from solver._users.kernels.proof import dual_bound
from solver._users.powers import POWER_TOLERANCE, best_powers
from solver._users.problem import (
    Answer,
    at_least,
    at_most,
    best_sinr_per_watt,
    least_consumed,
    most_rate,
    within_harvest_limits,
)
from solver._users.relaxation import Mixture, relax
from solver._users.rounding import rounded_owners, rounded_ratios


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
        self._tolerance = max(min(max_gap, 1e-3) / 30, POWER_TOLERANCE)
        self._least_consumed = least_consumed(problem, root) * (1 - 1e-9) if is_efficiency else 1.0
        supply = problem.circuit + problem.amplifier * problem.cap
        self._most_consumed = supply if is_efficiency else 1.0
        self._unsplit_bound = -math.inf  # the highest bound of the regions that cannot be split
        bound = most_rate(problem, root) / self._least_consumed * (1 + 1e-12)
        q, guesses = _first_guess(problem, root)
        self._open = [Node(-bound, root, q if is_efficiency else 0.0, guesses)]

    @property
    def bound(self) -> float:
        """A proven bound on the objective. It is −∞ if no allocation is feasible."""
        found = self.answer.objective if self.answer else -math.inf
        waiting = -self._open[0].negated_bound if self._open else -math.inf
        return max(found, waiting, self._unsplit_bound)

    def run(self, max_nodes: int) -> None:
        """Search until the answer is within the gap, no node is left, or `max_nodes` are solved."""
        while self._open and self.nodes < max_nodes:
            if self._is_close(-self._open[0].negated_bound):
                break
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
        problem, region = self._problem, node.region
        options = _options(problem, region, node.guesses)
        # The first node assumes that no user needs much more than the ρ that was guessed for it.
        likely = 1 - (1 - node.guesses[:, 0]) * 0.7 if self.nodes == 1 else region.rho[:, 1]
        rival = best_sinr_per_watt(problem, region, likely) * (1 - 1e-9)
        # With the owners settled, a looser solve could leave a gap that no split would close.
        tolerance = self._tolerance if region.may_own.sum(axis=0).max() > 1 else POWER_TOLERANCE
        mixture = relax(problem, region, options, node.q, tolerance, self._cutoff, rival)
        proven, terms, best_rho = self._proven_bound(region, mixture)
        bound = float(np.fmin(-node.negated_bound, proven))
        if bound < self._cutoff:
            return []

        rho = rounded_ratios(problem, region, mixture)
        at_fixed_rho = self._try_allocations(region, mixture, rho, bound)
        parts = [region]
        if not self._is_close(bound):
            smaller = self._narrowed(region, mixture)
            if smaller is None:
                return []
            parts = [smaller]
            if not _has_shrunk(region, smaller):
                parts = split_ranges(problem, smaller, mixture, terms, best_rho)
                by_owner = self._split_owners(smaller, mixture, at_fixed_rho, bound, bool(parts))
                parts = by_owner or parts
            if not parts and (np.diff(smaller.received) < 0.9 * np.diff(region.received)).any():
                parts = [smaller]  # the bound may stem from a bend of the curve that is now cut off
        if not parts:
            self._unsplit_bound = max(self._unsplit_bound, bound)
        q = max(mixture.prices.consumed, TINY) if self._is_efficiency else 0.0
        guesses = np.column_stack((rho, best_rho))
        left = (within_harvest_limits(problem, part) for part in parts)
        return [Node(-bound, part, q, guesses) for part in left if part is not None]

    def _split_owners(
        self,
        region: Region,
        mixture: Mixture,
        at_fixed_rho: Mixture,
        bound: float,
        can_split_range: bool,
    ) -> list[Region]:
        """Split on an owner if sharing subcarriers causes the gap, or else return no parts.

        It does if most of the gap remains in `at_fixed_rho`, which has one ρ for each user, or if
        a user meets much of its floor with the lesser share of a subcarrier. If no range can be
        split instead, any sharing is reason enough.
        """
        if not self._problem.rate_min[:-1].any():  # then sharing gains nothing at fixed ratios
            return []
        gap_remains = at_fixed_rho.objective > (bound + self._cutoff) / 2
        mixture, least = (at_fixed_rho, 1e-6) if gap_remains else (mixture, 0.2)
        score = owner_scores(self._problem, region, mixture)
        if score.max() <= (least if can_split_range else 0.0):
            return []
        return split_owners(region, mixture, int(score.argmax()))

    def _proven_bound(self, region: Region, mixture: Mixture) -> tuple[float, Floats, Floats]:
        """Return a bound on the objective in a region, and the other results of `dual_bound`."""
        problem, prices, no_reward = self._problem, mixture.prices, np.zeros(len(region.rho))
        tolerance = self._term_tolerance(mixture)
        excess, terms, best_rho = dual_bound(problem, region, prices, no_reward, tolerance)
        bound = self._objective_bound(prices.consumed, excess)
        if self._is_efficiency and excess > 0 and mixture.consumed > 1.5 * self._least_consumed:
            # A slightly higher q should bring G below zero, which needs no lower bound on D.
            prices = self._prices_at(mixture, prices.consumed + 1.2 * excess / mixture.consumed)
            excess = dual_bound(problem, region, prices, no_reward, tolerance)[0]
            bound = min(bound, self._objective_bound(prices.consumed, excess))
        return bound, terms, best_rho

    def _objective_bound(self, q: float, excess: float) -> float:
        """Return the bound on R/D, or on R, that follows from R − qD ≤ `excess`."""
        consumed = self._least_consumed if excess > 0 else self._most_consumed
        return q * (1 + 4 * EPSILON) + excess / consumed

    def _term_tolerance(self, mixture: Mixture) -> float:
        """Return by how many nats the proof may overstate each user's term."""
        rate = mixture.objective * (mixture.consumed if self._is_efficiency else 1.0)
        return self._tolerance * abs(rate) / len(mixture.rho)

    def _prices_at(self, mixture: Mixture, q: float) -> Prices:
        """Return the mixture's prices with another q.

        A cap that binds takes up the change. Otherwise each u_i follows the cost of its power.
        """
        problem, prices, cap = self._problem, mixture.prices, mixture.prices.cap
        if mixture.power.sum() > 0.99 * problem.cap:
            cap = max(cap + (prices.consumed - q) * problem.amplifier, 0.0)
        price_rise = (q - prices.consumed) * problem.amplifier + cap - prices.cap
        subcarrier = np.fmax(prices.subcarrier - price_rise * mixture.power, 0.0)
        return prices._replace(consumed=q, cap=cap, subcarrier=subcarrier)

    def _try_allocations(
        self, region: Region, mixture: Mixture, rho: Floats, bound: float
    ) -> Mixture:
        """Round a mixture at these ratios, and keep any allocation that beats the answer.

        Return the mixture whose owners were rounded. With rate floors it has only these ratios.
        """
        problem, q = self._problem, mixture.prices.consumed
        if problem.rate_min[:-1].any() and (region.rho[:, 0] < region.rho[:, 1]).any():
            mixture = relax(problem, region, rho[:, None], q, self._tolerance, self._cutoff)
        for owner in rounded_owners(problem, region, mixture, rho):
            if self._is_close(bound) or mixture.objective < self._cutoff:
                break
            found = best_powers(problem, region, rho, owner, q, self._cutoff)
            if found and (self.answer is None or found.objective > self.answer.objective):
                self.answer = found
        return mixture

    def _narrowed(self, region: Region, mixture: Mixture) -> Region | None:
        """Return the part of a region that may beat the answer, or None if none may."""
        if self.answer is None:
            return region
        prices, target = mixture.prices, self.answer.objective
        if self._is_efficiency:  # an allocation beats the efficiency q if its R − qD is above zero
            prices, target = self._prices_at(mixture, target), 0.0
        return narrowed(
            self._problem, region, mixture, prices, target, self._term_tolerance(mixture)
        )


def _first_guess(problem: SharedProblem, root: Region) -> tuple[float, Floats]:
    """Return the best efficiency of even powers, and for each user two values of ρ to try."""
    sinr = best_sinr_per_watt(problem, root, root.rho[:, 0])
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
