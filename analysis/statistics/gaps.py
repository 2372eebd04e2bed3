"""How far an own scheme stays from the proven bound: 1 − mean objective / mean bound."""

import numpy as np
import polars as pl

from analysis.statistics.intervals import Estimate, lenient, wilson
from analysis.statistics.matrices import Matrices
from analysis.statistics.moments import Floats, Moments
from analysis.statistics.tally import Tally


class Shortfalls(Tally):
    """A realization where nothing is feasible adds to neither mean, and is left out."""

    COLUMNS = ("objective", "bound")

    def __init__(self, points: int) -> None:
        self.answered = Moments.empty(points, 3)  # shortfall, objective and bound
        self.failed = Moments.empty(points, 1)  # bound

    def add(self, rows: Matrices) -> None:
        objective, bound = rows["objective"], rows["bound"]
        quantities = [bound - objective, objective, bound]
        self.answered[rows.points] += Moments.of(quantities, objective != 0)
        self.failed[rows.points] += Moments.of([bound], (objective == 0) & (bound != 0))

    def columns(self) -> list[pl.Series]:
        """The gap g is where the residual, shortfall − g × bound, has a mean of zero.

        So that mean's interval, over the mean bound, is the gap's. It is a mixture of failures
        and answers, as in `intervals.mixture`. But one failure can outweigh a small gap, so a kind
        that was never seen counts too: as a failure, or an optimal answer, at the mean bound.
        """
        answered, failed = self.answered, self.failed
        count = answered.count + failed.count
        shortfall, _, bound = np.hsplit(answered.total, 3)
        bounds = np.where(bound + failed.total > 0, bound + failed.total, np.nan)
        gap, scale = (shortfall + failed.total) / bounds, bounds / np.maximum(count, 1)

        # The three sums of squares give the covariance, as shortfall + objective = bound.
        weights = np.hstack([1 - gap, gap, gap * (gap - 1)])
        squares = np.maximum((weights * answered.squares).sum(axis=1, keepdims=True), 0)
        answers = _sample(answered.count, shortfall - gap * bound, squares)
        failures = _sample(failed.count, (1 - gap) * failed.total, (1 - gap) ** 2 * failed.squares)

        share = wilson(failed.count, count)
        p = share.sample.mean
        step = np.where(p > 0, failures.mean, (1 - gap) * scale)
        step -= np.where(p < 1, answers.mean, -gap * scale)
        within = np.hypot(
            np.where(p > 0, p * lenient(failures).above, 0),
            np.where(p < 1, (1 - p) * lenient(answers).above, 0),
        )
        below, above = (np.hypot(within, step * by) / scale for by in (share.below, share.above))
        unknown = np.where(count > 1, 0, np.nan)
        sample = Moments(count, gap, 0 * gap, (answers + failures).squares / scale**2)
        # An answer may pass the bound by its tolerance.
        least = np.minimum(gap, 0)
        return Estimate(sample, below + unknown, above + unknown).columns(["gap"], least, 1)


def _sample(count: Floats, total: Floats, squares: Floats) -> Moments:
    return Moments(count, total / np.maximum(count, 1), np.zeros_like(total), squares)
