"""The receiver that decodes and harvests the same signal, and discards what exceeds H_max."""

import math
from collections.abc import Callable

import numpy as np

from solver._arguments import frozen
from solver._harvester import Harvester
from solver._link import Link
from solver._names import Floats
from solver._receivers._base import Flows, Receiver, Totals
from solver._records import Answer, Job, Ratios, Segments
from solver._segments import whole_curve, within_limits

_HALF = Ratios(0.0, frozen(np.array([0.5])))


class Ideal(Receiver):
    has_ratio = False

    def flows(
        self, link: Link, h: Callable[[Floats], Floats], totals: Totals, rho: Floats, slot_w: Floats
    ) -> Flows:
        harvested = np.minimum(h(totals.signal_w + totals.noise_w), link.harvest_max_w)
        return Flows(totals.sent_w, totals.capacity_bps, harvested)

    def segments(self, link: Link, harvester: Harvester | None) -> Segments:
        x, y, slope = allowed = within_limits(link, whole_curve(link, harvester))
        if slope.size == 0 or x[-1] == math.inf:
            return allowed
        return Segments(np.append(x, math.inf), np.append(y, y[-1]), np.append(slope, 0.0))

    def solve(self, job: Job, answers: Floats, power: Floats) -> None:
        """It is a splitter at ρ = ½ with half the processing noise, whose harvester is h(2x)."""
        from solver._kernels.splitting import solve_job

        x, y, slope = job.segments
        splitter = job._replace(
            hardware=job.hardware._replace(processing_noise=job.hardware.processing_noise / 2),
            segments=Segments(x / 2, y, slope * 2),
            ratios=_HALF,
        )
        solve_job(splitter, answers, power)
        answers[Answer._fields.index("rho")] = math.nan


RECEIVER = Ideal()
