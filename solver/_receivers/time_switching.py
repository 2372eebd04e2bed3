"""The receiver that harvests for the share τ of the time, and decodes for the rest."""

import math
from collections.abc import Callable

import numpy as np

from solver._codes import Floats
from solver._harvester import Harvester
from solver._kernel_types import KernelBatch, Segments
from solver._link import Link
from solver._receivers._base import Performance, ReceivedTotals, Receiver
from solver._segments import whole_curve


class TimeSwitching(Receiver):
    """A receiver that switches its antenna between the harvester and the decoder."""

    has_slots = True

    def performance(
        self,
        link: Link,
        h: Callable[[Floats], Floats],
        totals: ReceivedTotals,
        rho: Floats,
        slot_w: Floats,
    ) -> Performance:
        return Performance(
            (1 - rho) * totals.sent_w + rho * slot_w,
            (1 - rho) * totals.capacity_bps,
            rho * h(totals.best_gain * slot_w + totals.noise_w),
            np.maximum(totals.sent_w, slot_w),
        )

    def why_not_continuous(self, link: Link) -> str | None:
        if link.peak_ratio * link.p_max_w < math.inf:
            return None
        return (
            "m=0, a continuous τ, needs a peak limit: without one τ can fall to zero and never "
            "reach an optimum. Give m a grid, or set a finite peak_ratio and P_max."
        )

    def segments(self, link: Link, harvester: Harvester | None) -> Segments:
        return whole_curve(link, harvester)

    def solve(self, batch: KernelBatch, results: Floats, power: Floats) -> None:
        from solver._kernels.time_switching import solve_batch

        solve_batch(batch, results, power)


RECEIVER = TimeSwitching()
