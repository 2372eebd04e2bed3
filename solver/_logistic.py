"""The logistic rectifier of arXiv:1509.02956, sampled into straight segments.

    Ψ(x) = M / (1 + exp(−a (x − b))),   Ω = 1 / (1 + exp(a b)),   output = (Ψ − M Ω) / (1 − Ω)

Below, the input is t = a x, the midpoint is c = a b, and the output is a share of M.
"""

import math
from functools import lru_cache
from numbers import Real

import numpy as np

from solver._codes import Floats

_FLOOR = 1e-9  # below this share of M the error is relative to it, which bounds the points
_MAX_MIDPOINT = 1e6  # a larger a b is a step, whose edge float64 cannot sample

# Where a chord is compared with the curve, and the room left for what lies between those places.
# The chord from the origin has its largest relative error next to the origin.
_PROBES = np.concatenate([np.geomspace(1e-9, 1 / 128, 16), np.arange(1, 64) / 64])
_MARGIN = 0.98


def points(
    saturation_w: float, steepness_per_w: float, midpoint_w: float, sampling_error: float
) -> tuple[Floats, Floats]:
    """Return the input and output powers of the sampled curve. See `Harvester.logistic`."""
    saturation = _within("saturation_w", saturation_w, 1e-30, 1e30)
    steepness = _within("steepness_per_w", steepness_per_w, 1e-30, 1e30)
    midpoint = steepness * _within("midpoint_w", midpoint_w, 0, math.inf)
    if midpoint > _MAX_MIDPOINT:
        raise ValueError(
            f"steepness_per_w × midpoint_w is above {_MAX_MIDPOINT:,.0f}, which makes the curve a "
            "step. Lower one of them, or give the curve as a table of points."
        )
    t = np.array(_knots(midpoint, _within("sampling_error", sampling_error, 1e-7, 1e-2)))
    return t / steepness, saturation * _share(t, midpoint)


def _within(name: str, value: object, least: float, most: float) -> float:
    """Return the value as a float, or raise a ValueError if it is not a number in this range."""
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= float(value) <= most:
        raise ValueError(f"{name} must be a number from {least:g} to {most:g}, not {value!r}.")
    return float(value)


def _share(t: Floats, midpoint: float) -> Floats:
    """Return the output as (1 − e^−t) / (1 + e^(c − t)), which neither cancels nor overflows."""
    share: Floats = -np.expm1(-t) * np.exp(-np.logaddexp(0, midpoint - t))
    return share


@lru_cache(maxsize=256)
def _knots(midpoint: float, error: float) -> tuple[float, ...]:
    """Return the inputs at which to sample the curve.

    Each chord is the longest, to within 1%, whose relative error stays below `error`.
    """
    allowed = _MARGIN * error
    # The curve is within (1 + e^c) e^−t of saturation, so it can stay flat from here on.
    end = float(np.logaddexp(0, midpoint)) - math.log(allowed)

    def fits(start: float, step: float) -> bool:
        """Return whether the chord from `start` over this step keeps the allowed error."""
        low, high = _share(np.array([start, start + step]), midpoint)
        exact = _share(start + step * _PROBES, midpoint)
        chord = low + (high - low) * _PROBES
        return bool(np.all(np.abs(chord - exact) <= allowed * np.maximum(exact, _FLOOR)))

    knots, step = [0.0], end
    while (start := knots[-1]) < end:
        while step < end - start and fits(start, step):
            step *= 1.05
        step = min(step, end - start)
        while not fits(start, step):
            step *= 0.99
        knots.append(start + step if step < end - start else end)
    return tuple(knots)
