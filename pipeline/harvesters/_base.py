"""The base class of all harvester models, and the curve that a model gives to the solver."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from pipeline.readers import ROUNDING
from pipeline.schema import settings


@dataclass(frozen=True, kw_only=True)
class HarvesterCurve:
    """Harvested power against radio power: straight between the points, flat past the last one."""

    input_w: tuple[float, ...]
    """The radio power at each point. It rises strictly from 0."""
    output_w: tuple[float, ...]
    """The harvested power at each point. It starts at 0 and never falls."""
    digests: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of each input file, by the setting that names it."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


@settings
class HarvesterModel(ABC):
    """The settings of a harvester model. A model only has to give its `curve`."""

    @abstractmethod
    def curve(self) -> HarvesterCurve | None:
        """Build the model's curve.

        Returns:
            The curve, or None for the linear harvester, whose efficiency is part of the link.

        Raises:
            InputError: The settings or the file give no valid curve.
        """


def passivity_warnings(
    input_w: NDArray[np.float64], output_w: NDArray[np.float64], advice: str
) -> tuple[str, ...]:
    """Return a warning that ends in `advice` if a curve gives out more than it takes in.

    Efficiency is monotonic along a straight segment, so its peak is at one of the points.
    """
    peak = 1 + int(np.argmax(output_w[1:] / input_w[1:]))
    if output_w[peak] <= input_w[peak] * (1 + ROUNDING):
        return ()
    return (
        f"The harvester is not passive: it gives out more than it takes in, "
        f"{1e3 * output_w[peak]:.4g} mW for {1e3 * input_w[peak]:.4g} mW. {advice}",
    )
