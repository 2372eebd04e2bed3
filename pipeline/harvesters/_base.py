"""What every harvester model shares: the curve that it hands to the solver."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from pipeline.schema import settings

Floats = NDArray[np.float64]

ROUNDING = 1e-12
"""Relative differences up to this come from converting units, not from the device."""


@dataclass(frozen=True, kw_only=True)
class Characteristic:
    """Harvested against radio power: straight between the points, flat past the last one."""

    input_w: tuple[float, ...]
    """Strictly increasing, from 0."""
    output_w: tuple[float, ...]
    """Non-decreasing, from 0."""
    digests: dict[str, str] = field(default_factory=dict)
    """SHA-256 of each input file, by the setting that names it."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


@settings
class Rectifier(ABC):
    @abstractmethod
    def curve(self) -> Characteristic | None:
        """Return the curve, or None for the link's own linear harvester."""


def passivity_warnings(input_w: Floats, output_w: Floats, advice: str) -> tuple[str, ...]:
    """Warn if a curve from the origin gives out more than it takes in.

    Efficiency is monotonic along a straight segment, so its peak is at one of the points.
    """
    peak = 1 + int(np.argmax(output_w[1:] / input_w[1:]))
    if output_w[peak] <= input_w[peak] * (1 + ROUNDING):
        return ()
    return (
        f"The harvester is not passive: it gives out more than it takes in, "
        f"{1e3 * output_w[peak]:.4g} mW for {1e3 * input_w[peak]:.4g} mW. {advice}",
    )
