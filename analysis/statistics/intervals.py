"""Compute 95% confidence intervals. Each function handles many samples at once.

NaN stands for "unknown" throughout, and becomes null in the tables.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from analysis.statistics.moments import Floats, Moments

_QUANTILE = 0.975
_Z = 1.959963984540054  # that quantile of the normal distribution


@dataclass(frozen=True)
class Estimate:
    """The means of some samples, with their confidence intervals.

    Attributes:
        sample: The samples' moments.
        below: The distance from each mean to the lower end of its interval.
        above: The distance to the upper end.
    """

    sample: Moments
    below: Floats
    above: Floats

    def columns(
        self, name: str, least: float | Floats = -np.inf, most: float = np.inf
    ) -> list[pl.Series]:
        """Return the mean, its standard error and its interval as four columns.

        They are NAME, NAME_se, NAME_lo and NAME_hi. The interval is clipped to `least` and `most`.
        """
        mean = self.sample.mean
        columns = {
            name: mean,
            f"{name}_se": self.sample.standard_error,
            f"{name}_lo": np.maximum(mean - self.below, least),
            f"{name}_hi": np.minimum(mean + self.above, most),
        }
        return [pl.Series(key, values, nan_to_null=True) for key, values in columns.items()]


def student(sample: Moments) -> Estimate:
    """Return Student's t interval, which is unknown with fewer than two observations."""
    from scipy.special import stdtrit  # here, so that an engine's workers need not load SciPy

    margin = stdtrit(np.maximum(sample.count - 1, 1), _QUANTILE) * sample.standard_error
    return Estimate(sample, margin, margin)


def student_or_full_size(sample: Moments) -> Estimate:
    """Return Student's t interval, or ±100% for a single observation, which shows no spread."""
    margin = np.where(sample.count == 1, np.abs(sample.mean), student(sample).above)
    return Estimate(sample, margin, margin)


def wilson(hits: Floats, trials: Floats) -> Estimate:
    """Return Wilson's score interval for the share `hits / trials`."""
    sample = Moments.constant(1.0, hits) + Moments.constant(0.0, trials - hits)
    n = np.where(trials > 0, trials, np.nan)
    share = hits / n
    shift = (0.5 - share) * _Z**2 / (n + _Z**2)
    margin = _Z * np.sqrt(n * share * (1 - share) + _Z**2 / 4) / (n + _Z**2)
    below = np.where(hits == 0, 0.0, margin - shift)
    return Estimate(sample, below, np.where(hits == trials, 0.0, margin + shift))


def paired_share(gained: Floats, lost: Floats, trials: Floats) -> Estimate:
    """Return the interval for a difference of two paired shares, `(gained - lost) / trials`.

    It is the normal interval after adding one gain and one loss, as Bonett and Price propose.
    """
    same = Moments.constant(0.0, trials - gained - lost)
    sample = Moments.constant(1.0, gained) + Moments.constant(-1.0, lost) + same
    centre = (gained - lost) / (trials + 2)
    margin = _Z * np.sqrt(((gained + lost + 2) / (trials + 2) - centre**2) / (trials + 2))
    shift = centre - sample.mean
    return Estimate(sample, np.maximum(margin - shift, 0), np.maximum(margin + shift, 0))


def mixture(first: Estimate, second: Estimate) -> Estimate:
    """Return the interval for the mean over two kinds of observation, p μ₁ + (1 − p) μ₂.

    Moving p, μ₁ or μ₂ to an end of its own interval moves the mean. The three moves add in
    quadrature, separately for each side (the method of variance estimates recovery, MOVER).
    Wilson's interval for p keeps the coverage when one kind is rare. A kind that was never seen
    adds nothing.
    """
    sample = first.sample + second.sample
    share = wilson(first.sample.count, sample.count)
    p, step = share.sample.mean, first.sample.mean - second.sample.mean

    def margin(of_first: Floats, of_second: Floats, of_share: Floats) -> Floats:
        mixed = np.sqrt((p * of_first) ** 2 + ((1 - p) * of_second) ** 2 + (step * of_share) ** 2)
        return np.select(
            [second.sample.count == 0, first.sample.count == 0], [of_first, of_second], mixed
        )

    return Estimate(
        sample,
        margin(first.below, second.below, np.where(step > 0, share.below, share.above)),
        margin(first.above, second.above, np.where(step > 0, share.above, share.below)),
    )


def zero_inflated(feasible: Moments, trials: Floats, least: float = 0.0) -> Estimate:
    """Return the interval for the mean of a quantity that counts as zero where it is infeasible.

    Fewer than two feasible observations say too little about its size. The interval then has no
    upper end, and its lower end is `least`, if the quantity has such a least value.
    """
    estimate = mixture(student(feasible), _zeros(trials - feasible.count))
    known = feasible.count > 1
    to_least = estimate.sample.mean - least if np.isfinite(least) else np.nan
    return Estimate(
        estimate.sample,
        np.where(known, estimate.below, to_least),
        np.where(known, estimate.above, np.nan),
    )


def paired_amount(both: Moments, one: Moments, trials: Floats) -> Estimate:
    """Return the interval for a mean difference between two points.

    Args:
        both: The differences in the trials where both points are feasible.
        one: The differences where only one is. These are often rare and large, which a plain t
            interval handles badly.
        trials: The number of all trials. The difference is zero in the remaining ones.
    """
    agreeing = mixture(student_or_full_size(both), _zeros(trials - both.count - one.count))
    estimate = mixture(student_or_full_size(one), agreeing)
    unknown = np.where(both.count + one.count > 1, 0.0, np.nan)
    return Estimate(estimate.sample, estimate.below + unknown, estimate.above + unknown)


def _zeros(count: Floats) -> Estimate:
    """Return the estimate for samples that hold `count` zeros each, whose interval has no width."""
    return Estimate(Moments.constant(0.0, count), np.zeros_like(count), np.zeros_like(count))
