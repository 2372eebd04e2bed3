"""The paper's receiver: the share ρ of the signal is harvested, and the rest decoded."""

from collections.abc import Callable

from solver._link import Link
from solver._names import Floats
from solver._receivers._base import Flows, Receiver, Totals


class PowerSplitting(Receiver):
    def decoded_share(self, rho: Floats) -> Floats:
        return 1 - rho

    def flows(
        self, link: Link, h: Callable[[Floats], Floats], totals: Totals, rho: Floats, slot_w: Floats
    ) -> Flows:
        return Flows(
            totals.sent_w, totals.capacity_bps, h(rho * (totals.signal_w + totals.noise_w))
        )


RECEIVER = PowerSplitting()
