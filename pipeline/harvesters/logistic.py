"""The logistic rectifier of arXiv:1509.02956, sampled into straight segments.

    Ψ(x) = M / (1 + exp(−a (x − b))),   Ω = 1 / (1 + exp(a b)),   output = (Ψ − M Ω) / (1 − Ω)

Below, the input is t = a x, the midpoint is c = a b, and the output is a share of M.
"""

import math
from functools import lru_cache
from typing import Annotated

import numpy as np
from pydantic import Field

from pipeline.errors import InputError
from pipeline.harvesters._base import Characteristic, Floats, Rectifier, passivity_warnings
from pipeline.schema import settings

FLOOR = 1e-9
"""Below this share of M, the error is relative to the floor. That bounds the number of points."""
MAX_MIDPOINT = 1e6
"""A larger a b is a step, whose edge float64 cannot sample."""

# Where a chord is compared with the curve, and the room left for what lies between those places.
# The chord from the origin has its largest relative error next to the origin.
_PROBES = np.concatenate([np.geomspace(1e-9, 1 / 128, 16), np.arange(1, 64) / 64])
_MARGIN = 0.98


@settings
class Model(Rectifier):
    saturation_w: Annotated[float, Field(ge=1e-30, le=1e30)]
    steepness_per_w: Annotated[float, Field(ge=1e-30, le=1e30)]
    midpoint_w: Annotated[float, Field(ge=0)]
    sampling_error: Annotated[float, Field(ge=1e-7, le=1e-2)]

    def __post_init__(self) -> None:
        if self.steepness_per_w * self.midpoint_w > MAX_MIDPOINT:
            raise InputError(
                f"harvester.steepness_per_w × harvester.midpoint_w is above {MAX_MIDPOINT:,.0f}, "
                "which makes the curve a step. Lower one of them, or use harvester=table."
            )

    def curve(self) -> Characteristic:
        midpoint = self.steepness_per_w * self.midpoint_w
        t = np.array(_knots(midpoint, self.sampling_error))
        input_w, output_w = t / self.steepness_per_w, self.saturation_w * _share(t, midpoint)
        note = (
            f"Logistic harvester: {len(t):,} points, within {self.sampling_error:g} of the model, "
            f"with a peak efficiency of {np.max(output_w[1:] / input_w[1:]):.1%}."
        )
        advice = "Lower harvester.saturation_w, or raise harvester.midpoint_w."
        return Characteristic(
            input_w=tuple(input_w.tolist()),
            output_w=tuple(output_w.tolist()),
            notes=(note,),
            warnings=passivity_warnings(input_w, output_w, advice),
        )


def _share(t: Floats, midpoint: float) -> Floats:
    """Return the output as (1 − e^−t) / (1 + e^(c − t)), which neither cancels nor overflows."""
    share: Floats = -np.expm1(-t) * np.exp(-np.logaddexp(0, midpoint - t))
    return share


@lru_cache(maxsize=256)
def _knots(midpoint: float, error: float) -> tuple[float, ...]:
    """Walk up the curve, each time with the longest chord (to 1%) that keeps the error."""
    allowed = _MARGIN * error
    # The curve is within (1 + e^c) e^−t of saturation, so it can stay flat from here on.
    end = float(np.logaddexp(0, midpoint)) - math.log(allowed)

    def fits(start: float, step: float) -> bool:
        low, high = _share(np.array([start, start + step]), midpoint)
        exact = _share(start + step * _PROBES, midpoint)
        chord = low + (high - low) * _PROBES
        return bool(np.all(np.abs(chord - exact) <= allowed * np.maximum(exact, FLOOR)))

    knots, step = [0.0], end
    while (start := knots[-1]) < end:
        while step < end - start and fits(start, step):
            step *= 1.05
        step = min(step, end - start)
        while not fits(start, step):
            step *= 0.99
        knots.append(start + step if step < end - start else end)
    return tuple(knots)
