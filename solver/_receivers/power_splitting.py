"""The paper's receiver: the share ρ of the signal is harvested, and the rest decoded."""

from collections.abc import Callable

from solver._harvester import Harvester
from solver._link import Link
from solver._names import Floats
from solver._receivers._base import Flows, Receiver, Totals
from solver._records import Job, Segments
from solver._segments import whole_curve, within_limits


class PowerSplitting(Receiver):
    def decoded_share(self, rho: Floats) -> Floats:
        return 1 - rho

    def flows(
        self, link: Link, h: Callable[[Floats], Floats], totals: Totals, rho: Floats, slot_w: Floats
    ) -> Flows:
        return Flows(
            totals.sent_w, totals.capacity_bps, h(rho * (totals.signal_w + totals.noise_w))
        )

    def segments(self, link: Link, harvester: Harvester | None) -> Segments:
        return within_limits(link, whole_curve(link, harvester))

    def solve(self, job: Job, answers: Floats, power: Floats) -> None:
        from solver._kernels.splitting import solve_job

        solve_job(job, answers, power)


RECEIVER = PowerSplitting()
