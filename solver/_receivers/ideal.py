"""The receiver that decodes and harvests the same signal, and discards what exceeds H_max."""

import math
from collections.abc import Callable

import numpy as np

from solver._arguments import read_only
from solver._codes import Floats
from solver._harvester import Harvester
from solver._kernel_types import KernelBatch, KernelResult, Ratios, Segments
from solver._link import Link
from solver._receivers._base import Performance, ReceivedTotals, Receiver
from solver._segments import whole_curve, within_limits

_HALF = Ratios(0.0, read_only(np.array([0.5])))


class Ideal(Receiver):
    """The usual upper bound on what a receiver can do. No circuit achieves it."""

    has_ratio = False

    def performance(
        self,
        link: Link,
        h: Callable[[Floats], Floats],
        totals: ReceivedTotals,
        rho: Floats,
        slot_w: Floats,
    ) -> Performance:
        harvested = np.minimum(h(totals.signal_w + totals.noise_w), link.harvest_max_w)
        return Performance(totals.sent_w, totals.capacity_bps, harvested)

    def segments(self, link: Link, harvester: Harvester | None) -> Segments:
        """Return the part of the curve that meets C1, continued flat where power is discarded."""
        x, y, slope = allowed = within_limits(link, whole_curve(link, harvester))
        if slope.size == 0 or x[-1] == math.inf:
            return allowed
        return Segments(np.append(x, math.inf), np.append(y, y[-1]), np.append(slope, 0.0))

    def solve(self, batch: KernelBatch, results: Floats, power: Floats) -> None:
        """Solve the equivalent splitter: ρ = ½, half the processing noise, harvester h(2x)."""
        from solver._kernels.power_splitting import solve_batch

        x, y, slope = batch.segments
        splitter = batch._replace(
            params=batch.params._replace(processing_noise=batch.params.processing_noise / 2),
            segments=Segments(x / 2, y, slope * 2),
            ratios=_HALF,
        )
        solve_batch(splitter, results, power)
        results[KernelResult._fields.index("rho")] = math.nan


RECEIVER = Ideal()
