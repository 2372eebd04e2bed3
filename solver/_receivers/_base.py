"""What a receiver must say about itself. docs/receivers.md has the equations."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solver._harvester import Harvester
from solver._link import Link
from solver._names import Floats
from solver._records import Job, Segments


class Totals(NamedTuple):
    """`Measured`, for a batch and in SI units."""

    capacity_bps: Floats
    sent_w: Floats
    signal_w: Floats
    noise_w: Floats
    best_gain: Floats


class Flows(NamedTuple):
    """What the constraints limit."""

    transmit_w: Floats
    capacity_bps: Floats
    harvested_w: Floats
    peak_w: Floats | None = None  # the stronger slot's power, if C7 applies


class Receiver(ABC):
    has_ratio = True
    """Whether it has a ρ or τ to choose."""
    has_slots = False
    """Whether it harvests in a slot of its own, with a power E that C7 limits."""

    def why_not_continuous(self, link: Link) -> str | None:
        """Why a continuous ratio is refused on this link, if it is."""
        return None

    def decoded_share(self, rho: Floats) -> Floats:
        """The share of the signal that reaches the decoder while it runs."""
        return np.ones_like(rho)

    @abstractmethod
    def flows(
        self, link: Link, h: Callable[[Floats], Floats], totals: Totals, rho: Floats, slot_w: Floats
    ) -> Flows:
        """Its equations, for a harvester whose output at the radio power x is h(x)."""

    @abstractmethod
    def segments(self, link: Link, harvester: Harvester | None) -> Segments:
        """The harvester's curve as its kernel is to search it."""

    @abstractmethod
    def solve(self, job: Job, answers: Floats, power: Floats) -> None:
        """Call its kernel, which is imported only now. `solve_rows` says what that must do."""
