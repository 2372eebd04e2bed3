"""The receiver that harvests for the share τ of the time, and decodes for the rest."""

from collections.abc import Callable

import numpy as np

from solver._link import Link
from solver._names import Floats
from solver._receivers._base import Flows, Receiver, Totals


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


RECEIVER = TimeSwitching()
