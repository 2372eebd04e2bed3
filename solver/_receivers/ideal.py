"""The receiver that decodes and harvests the same signal, and discards what exceeds H_max."""

from collections.abc import Callable

import numpy as np

from solver._link import Link
from solver._names import Floats
from solver._receivers._base import Flows, Receiver, Totals


class Ideal(Receiver):
    has_ratio = False

    def flows(
        self, link: Link, h: Callable[[Floats], Floats], totals: Totals, rho: Floats, slot_w: Floats
    ) -> Flows:
        harvested = np.minimum(h(totals.signal_w + totals.noise_w), link.harvest_max_w)
        return Flows(totals.sent_w, totals.capacity_bps, harvested)


RECEIVER = Ideal()
