"""The indoor models A to F of IEEE 802.11-03/940r4.

The numbers are those of quadriga-lib (github.com/stjaeckel/quadriga-lib, commit 3cd46a2,
src/ieee_channel_model_functions.hpp).
"""

from dataclasses import dataclass

import numpy as np

from pipeline.channels._block import Floats


@dataclass(frozen=True, kw_only=True)
class Profile:
    """The power delay profile of one TGn model, with its path-loss parameters."""

    breakpoint_m: float
    k_db: float
    """The K factor of the first tap, up to the break point."""
    shadowing_far_db: float
    delays_ns: tuple[int, ...]
    clusters_db: dict[int, tuple[float, ...]]
    """The powers of each cluster on consecutive taps, by the delay at which they begin."""

    def powers(self) -> Floats:
        """Return each tap's share of the power. With one antenna, the clusters simply add."""
        power = np.zeros(len(self.delays_ns))
        for delay_ns, cluster_db in self.clusters_db.items():
            first = self.delays_ns.index(delay_ns)
            power[first : first + len(cluster_db)] += 10 ** (np.array(cluster_db) / 10)
        return power / float(power.sum())


# fmt: off
PROFILES = {
    "A": Profile(
        breakpoint_m=5, k_db=0, shadowing_far_db=4,
        delays_ns=(0,),
        clusters_db={0: (0.0,)},
    ),
    "B": Profile(
        breakpoint_m=5, k_db=0, shadowing_far_db=4,
        delays_ns=(0, 10, 20, 30, 40, 50, 60, 70, 80),
        clusters_db={
            0: (0.0, -5.4, -10.8, -16.2, -21.7),
            20: (-3.2, -6.3, -9.4, -12.5, -15.6, -18.7, -21.8),
        },
    ),
    "C": Profile(
        breakpoint_m=5, k_db=0, shadowing_far_db=5,
        delays_ns=(0, 10, 20, 30, 40, 50, 60, 70, 80, 90, 110, 140, 170, 200),
        clusters_db={
            0: (0.0, -2.1, -4.3, -6.5, -8.6, -10.8, -13.0, -15.2, -17.3, -19.5),
            60: (-5.0, -7.2, -9.3, -11.5, -13.7, -15.8, -18.0, -20.2),
        },
    ),
    "D": Profile(
        breakpoint_m=10, k_db=3, shadowing_far_db=5,
        delays_ns=(0, 10, 20, 30, 40, 50, 60, 70, 80, 90, 110, 140, 170, 200, 240, 290, 340, 390),
        clusters_db={
            0: (0.0, -0.9, -1.7, -2.6, -3.5, -4.3, -5.2, -6.1, -6.9, -7.8, -9.0, -11.1, -13.7,
                -16.3, -19.3, -23.2),
            110: (-6.6, -9.5, -12.1, -14.7, -17.4, -21.9, -25.5),
            240: (-18.8, -23.2, -25.2, -26.7),
        },
    ),
    "E": Profile(
        breakpoint_m=20, k_db=6, shadowing_far_db=6,
        delays_ns=(0, 10, 20, 30, 50, 80, 110, 140, 180, 230, 280, 330, 380, 430, 490, 560, 640,
                   730),
        clusters_db={
            0: (-2.6, -3.0, -3.5, -3.9, -4.5, -5.6, -6.9, -8.2, -9.8, -11.7, -13.9, -16.1, -18.3,
                -20.5, -22.9),
            50: (-1.8, -3.2, -4.5, -5.8, -7.1, -9.9, -10.3, -14.3, -14.7, -18.7, -19.9, -22.4),
            180: (-7.9, -9.6, -14.2, -13.8, -18.6, -18.1, -22.8),
            490: (-20.6, -20.5, -20.7, -24.6),
        },
    ),
    "F": Profile(
        breakpoint_m=30, k_db=6, shadowing_far_db=6,
        delays_ns=(0, 10, 20, 30, 50, 80, 110, 140, 180, 230, 280, 330, 400, 490, 600, 730, 880,
                   1050),
        clusters_db={
            0: (-3.3, -3.6, -3.9, -4.2, -4.6, -5.3, -6.2, -7.1, -8.2, -9.5, -11.0, -12.5, -14.3,
                -16.7, -19.9),
            50: (-1.8, -2.8, -3.5, -4.4, -5.3, -7.4, -7.0, -10.3, -10.4, -13.8, -15.7, -19.9),
            180: (-5.7, -6.7, -10.4, -9.6, -14.1, -12.7, -18.5),
            400: (-8.8, -13.3, -18.7),
            600: (-12.9, -14.2),
            880: (-16.3, -21.2),
        },
    ),
}
# fmt: on
