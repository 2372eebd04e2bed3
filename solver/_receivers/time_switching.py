"""The receiver that harvests for the share τ of the time, and decodes for the rest."""

import math
from collections.abc import Callable

import numpy as np

from solver._harvester import Harvester
from solver._link import Link
from solver._names import Floats
from solver._receivers._base import Flows, Receiver, Totals
from solver._records import Job, Segments
from solver._segments import whole_curve


class TimeSwitching(Receiver):
    has_slots = True

    def flows(
        self, link: Link, h: Callable[[Floats], Floats], totals: Totals, rho: Floats, slot_w: Floats
    ) -> Flows:
        return Flows(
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

    def solve(self, job: Job, answers: Floats, power: Floats) -> None:
        from solver._kernels.switching import solve_job

        solve_job(job, answers, power)


RECEIVER = TimeSwitching()
