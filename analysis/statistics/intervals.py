"""95% confidence intervals. NaN stands for "unknown" throughout, and becomes null in tables."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from analysis.statistics.moments import Floats, Moments
from analysis.statistics.quantiles import Z, student_quantile


@dataclass(frozen=True)
class Estimate:
    """The means of `sample`, and how far their intervals reach to either side."""

    sample: Moments
    below: Floats
    above: Floats

    def columns(
        self, names: Sequence[str], least: float | Floats = -np.inf, most: float = np.inf
    ) -> list[pl.Series]:
        """NAME, NAME_se, NAME_lo and NAME_hi for each quantity, whose range is known."""
        mean = self.sample.mean
        parts = {
            "": mean,
            "_se": self.sample.standard_error,
            "_lo": np.maximum(mean - self.below, least),
            "_hi": np.minimum(mean + self.above, most),
        }
        return [
            pl.Series(name + suffix, values[:, column], nan_to_null=True)
            for column, name in enumerate(names)
            for suffix, values in parts.items()
        ]


def student(sample: Moments) -> Estimate:
    """Student's t interval; unknown with fewer than two observations."""
    margin = student_quantile(np.maximum(sample.count - 1, 1)) * sample.standard_error
    return Estimate(sample, margin, margin)


def wilson(hits: Floats, trials: Floats) -> Estimate:
    """Wilson's score interval for a share."""
    sample = Moments.constant(1.0, hits) + Moments.constant(0.0, trials - hits)
    n = np.where(trials > 0, trials, np.nan)
    share = hits / n
    shift = (0.5 - share) * Z**2 / (n + Z**2)
    margin = Z * np.sqrt(n * share * (1 - share) + Z**2 / 4) / (n + Z**2)
    below = np.where(hits == 0, 0.0, margin - shift)
    return Estimate(sample, below, np.where(hits == trials, 0.0, margin + shift))


def paired_share(gained: Floats, lost: Floats, trials: Floats) -> Estimate:
    """A difference of paired shares: the normal interval after adding one gain and one loss."""
    same = Moments.constant(0.0, trials - gained - lost)
    sample = Moments.constant(1.0, gained) + Moments.constant(-1.0, lost) + same
    centre = (gained - lost) / (trials + 2)
    margin = Z * np.sqrt(((gained + lost + 2) / (trials + 2) - centre**2) / (trials + 2))
    shift = centre - sample.mean
    return Estimate(sample, np.maximum(margin - shift, 0), np.maximum(margin + shift, 0))


def mixture(first: Estimate, second: Estimate) -> Estimate:
    """The mean over two kinds of observation, p μ₁ + (1 − p) μ₂.

    Each of p, μ₁ and μ₂ moves the mean by its own interval's reach, and the three moves add in
    quadrature, separately for each side (the method of variance estimates recovery, MOVER).
    Wilson's interval for p keeps the result honest when one kind is rare. A kind that was never
    seen adds nothing.
    """
    sample = first.sample + second.sample
    share = wilson(first.sample.count, sample.count)
    p, gap = share.sample.mean, first.sample.mean - second.sample.mean

    def reach(of_first: Floats, of_second: Floats, of_share: Floats) -> Floats:
        mixed = np.sqrt((p * of_first) ** 2 + ((1 - p) * of_second) ** 2 + (gap * of_share) ** 2)
        return np.select(
            [second.sample.count == 0, first.sample.count == 0], [of_first, of_second], mixed
        )

    return Estimate(
        sample,
        reach(first.below, second.below, np.where(gap > 0, share.below, share.above)),
        reach(first.above, second.above, np.where(gap > 0, share.above, share.below)),
    )


def zero_inflated(feasible: Moments, trials: Floats) -> Estimate:
    """The mean of a non-negative quantity that counts as zero where it is infeasible.

    Fewer than two feasible observations say too little about its size to bound it above.
    """
    estimate = mixture(student(feasible), _zeros(trials - feasible.count))
    known = feasible.count > 1
    return Estimate(
        estimate.sample,
        np.where(known, estimate.below, estimate.sample.mean),
        np.where(known, estimate.above, np.nan),
    )


def paired_amount(both: Moments, one: Moments, trials: Floats) -> Estimate:
    """A mean difference, from the trials where `both` sides, or just `one`, are feasible.

    The second kind is often rare and large, which a plain t interval handles badly.
    """
    agreeing = mixture(lenient(both), _zeros(trials - both.count - one.count))
    estimate = mixture(lenient(one), agreeing)
    unknown = np.where(both.count + one.count > 1, 0.0, np.nan)
    return Estimate(estimate.sample, estimate.below + unknown, estimate.above + unknown)


def lenient(sample: Moments) -> Estimate:
    """Student's interval, or ±100% for a lone observation, which shows no spread."""
    margin = np.where(sample.count == 1, np.abs(sample.mean), student(sample).above)
    return Estimate(sample, margin, margin)


def _zeros(count: Floats) -> Estimate:
    return Estimate(Moments.constant(0.0, count), np.zeros_like(count), np.zeros_like(count))
