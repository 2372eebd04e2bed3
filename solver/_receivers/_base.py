"""The interface that every receiver implements. docs/receivers.md has their equations."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solver._codes import Floats
from solver._harvester import Harvester
from solver._kernel_types import KernelBatch, Segments
from solver._link import Link


class ReceivedTotals(NamedTuple):
    """Sums over the subchannels for each realization, before the receiver divides the signal.

    They are the fields of `AllocationSums`, with the rate in bit/s.
    """

    capacity_bps: Floats
    sent_w: Floats
    signal_w: Floats
    noise_w: Floats
    best_gain: Floats


class Performance(NamedTuple):
    """What an allocation achieves on each realization, as far as the constraints limit it."""

    transmit_w: Floats
    capacity_bps: Floats
    harvested_w: Floats
    peak_w: Floats | None = None  # the stronger slot's power, if C7 applies


class Receiver(ABC):
    """A way to divide the received signal between the decoder and the harvester."""

    has_ratio = True
    """Whether the receiver has a ρ or τ to choose."""
    has_slots = False
    """Whether the receiver harvests in a slot of its own, with a power E that C7 limits."""

    def why_not_continuous(self, link: Link) -> str | None:
        """Return the reason why this link cannot have a continuous ratio, or None if it can."""
        return None

    def decoded_share(self, rho: Floats) -> Floats:
        """Return the share of the signal that reaches the decoder while it is decoding."""
        return np.ones_like(rho)

    @abstractmethod
    def performance(
        self,
        link: Link,
        h: Callable[[Floats], Floats],
        totals: ReceivedTotals,
        rho: Floats,
        slot_w: Floats,
    ) -> Performance:
        """Apply the receiver's equations to allocations.

        Args:
            link: The noise, the hardware and the limits.
            h: The harvester's output as a function of its RF input power.
            totals: The allocations' sums over the subchannels.
            rho: ρ or τ for each realization.
            slot_w: The power of the harvesting slot for each realization.

        Returns:
            The transmit power, the capacity and the harvest.
        """

    @abstractmethod
    def segments(self, link: Link, harvester: Harvester | None) -> Segments:
        """Return the part of the harvester's curve that the receiver's kernel searches."""

    @abstractmethod
    def solve(self, batch: KernelBatch, results: Floats, power: Floats) -> None:
        """Solve a batch into `results` and `power`, as `_kernels.batch.solve_each` describes.

        Import the kernel inside this method, so that Numba is imported only when it is needed.
        """
