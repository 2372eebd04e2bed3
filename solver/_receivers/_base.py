"""What a receiver must say about itself. docs/receivers.md has the equations."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solver._link import Link
from solver._names import Floats


class Totals(NamedTuple):
    """Sums over the subcarriers under the powers P_i, one for each realization."""

    capacity_bps: Floats  # Σ W log2(1 + P_i Γ_i)
    sent_w: Floats  # Σ P_i
    signal_w: Floats  # A = Σ a_i P_i
    noise_w: Floats  # N = Σ (σa² + I_i)
    best_gain: Floats  # a_max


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

    def decoded_share(self, rho: Floats) -> Floats:
        """The share of the signal that reaches the decoder while it runs."""
        return np.ones_like(rho)

    @abstractmethod
    def flows(
        self, link: Link, h: Callable[[Floats], Floats], totals: Totals, rho: Floats, slot_w: Floats
    ) -> Flows:
        """Its equations, for a harvester whose output at the radio power x is h(x)."""
