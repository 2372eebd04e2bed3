"""The paper's receiver: the share ρ of the signal is harvested, and the rest decoded."""

from collections.abc import Callable

from solver._codes import Floats
from solver._harvester import Harvester
from solver._kernel_types import KernelBatch, Segments
from solver._link import Link
from solver._receivers._base import Performance, ReceivedTotals, Receiver
from solver._segments import whole_curve, within_limits


class PowerSplitting(Receiver):
    """A receiver with a power splitter between its antenna and its decoder."""

    def decoded_share(self, rho: Floats) -> Floats:
        return 1 - rho

    def performance(
        self,
        link: Link,
        h: Callable[[Floats], Floats],
        totals: ReceivedTotals,
        rho: Floats,
        slot_w: Floats,
    ) -> Performance:
        return Performance(
            totals.sent_w, totals.capacity_bps, h(rho * (totals.signal_w + totals.noise_w))
        )

    def segments(self, link: Link, harvester: Harvester | None) -> Segments:
        return within_limits(link, whole_curve(link, harvester))

    def solve(self, batch: KernelBatch, results: Floats, power: Floats) -> None:
        from solver._kernels.power_splitting import solve_batch

        solve_batch(batch, results, power)


RECEIVER = PowerSplitting()
