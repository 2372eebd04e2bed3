"""The quantiles behind a 95% interval. SciPy's take longer to import than a small study to run."""

import math
from functools import cache

import numpy as np

from analysis.statistics.moments import Floats

Z = 1.959963984540054
"""A normal variable is within ±Z with the probability `_COVERAGE`."""

_COVERAGE = 0.95
_SERIES_FROM = 300  # degrees of freedom, from which the series is right to the last digit or two
_SERIES = (  # Fisher's, in powers of 1 / freedom
    Z,
    (Z**3 + Z) / 4,
    (5 * Z**5 + 16 * Z**3 + 3 * Z) / 96,
    (3 * Z**7 + 19 * Z**5 + 17 * Z**3 - 15 * Z) / 384,
    (79 * Z**9 + 776 * Z**7 + 1482 * Z**5 - 1920 * Z**3 - 945 * Z) / 92160,
    (27 * Z**11 + 339 * Z**9 + 930 * Z**7 - 1782 * Z**5 - 765 * Z**3 + 17955 * Z) / 368640,
)


def student_quantile(freedom: Floats) -> Floats:
    """Z's counterpart in Student's distribution, for whole degrees of freedom."""
    distinct, places = np.unique(freedom, return_inverse=True)
    return np.array([_student(int(each)) for each in distinct])[places].reshape(freedom.shape)


@cache
def _student(freedom: int) -> float:
    """With t = √ν tan θ, the density of θ is in proportion to cos^(ν−1) θ.

    Its integral is concave, so Newton's method converges from the series' estimate.
    """
    estimate = sum(term / freedom**power for power, term in enumerate(_SERIES))
    if freedom >= _SERIES_FROM:
        return estimate
    angle, step = math.atan(estimate / math.sqrt(freedom)), math.inf
    covered = _COVERAGE * _cosine_integral(freedom - 1, math.pi / 2)
    while abs(step) > 1e-9:  # the error after a step is about its square
        step = (covered - _cosine_integral(freedom - 1, angle)) / math.cos(angle) ** (freedom - 1)
        angle += step
    return math.sqrt(freedom) * math.tan(angle)


def _cosine_integral(power: int, angle: float) -> float:
    """Of cos^power from 0 to `angle`, by the reduction formula."""
    sine, cosine = math.sin(angle), math.cos(angle)
    integral = sine if power % 2 else angle
    for k in range(2 + power % 2, power + 1, 2):
        integral = (sine * cosine ** (k - 1) + (k - 1) * integral) / k
    return integral
