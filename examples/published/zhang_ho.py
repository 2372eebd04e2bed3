"""Redraw the rate–energy regions of a 2 × 2 link: python examples/published/zhang_ho.py

The points are read from Figure 7 of R. Zhang and C. K. Ho, IEEE Transactions on Wireless
Communications 12(5), 2013 (arXiv:1105.4999).
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from comparison import compare

import swipt

GAIN = swipt.eigenmodes([[[1, 0.5], [0.5, 1]]])  # one subcarrier, two antennas at each end
LINK = swipt.Link(
    bandwidth_hz=1,
    antenna_noise_w=0,
    processing_noise_w=1,
    circuit_power_w=1000,  # It must exceed the harvest, and has no effect on the rate.
    harvest_efficiency=1,
    p_max_w=100,
    r_min_bps=0,
    harvest_max_w=math.inf,
    rx_antennas=2,
)

# Each point is (energy, bits per channel use).
# fmt: off
OUTER_BOUND = [
    (0.0, 10.582), (132.42, 10.582), (147.87, 10.533), (155.56, 10.484), (163.31, 10.414),
    (171.01, 10.323), (178.76, 10.204), (188.4, 10.011), (196.09, 9.803), (203.79, 9.527),
    (211.54, 9.146), (217.34, 8.738),
]
SPLITTING = [
    (0.0, 10.582), (13.79, 10.282), (29.47, 9.928), (46.63, 9.523), (66.63, 9.023), (88.7, 8.429),
    (114.44, 7.681), (142.07, 6.803), (182.31, 5.452), (200.3, 4.685), (209.29, 4.065),
    (216.03, 3.321),
]
SWITCHING_NO_PEAK = [
    (0.0, 10.582), (22.54, 10.293), (40.53, 10.038), (60.77, 9.72), (78.76, 9.406), (99.05, 9.005),
    (121.54, 8.483), (141.77, 7.916), (159.76, 7.298), (180.0, 6.393), (200.3, 5.068),
    (216.04, 3.325),
]
SWITCHING_PEAK_2 = [
    (0.0, 10.582), (20.3, 9.98), (40.53, 9.368), (60.77, 8.75), (81.01, 8.12), (101.3, 7.473),
    (119.29, 6.881), (139.53, 6.182), (159.76, 5.431), (180.0, 4.589), (200.3, 3.536),
    (216.04, 2.272),
]
# fmt: on


def rate(receiver, peak_ratio, harvest_w):
    """Return the most that can be decoded while this much is harvested."""
    link = replace(LINK, harvest_min_w=harvest_w, peak_ratio=peak_ratio)
    return swipt.solve(GAIN, 0, link, scheme="capacity", receiver=receiver, m=0).capacity_bps


if __name__ == "__main__":
    curves = {
        "Outer bound": (partial(rate, "ideal", 1), OUTER_BOUND),
        "Power splitting": (partial(rate, "power_splitting", 1), SPLITTING),
        "Time switching, no peak limit": (partial(rate, "time_switching", 1e4), SWITCHING_NO_PEAK),
        "Time switching, peak 2$P$": (partial(rate, "time_switching", 2), SWITCHING_PEAK_2),
    }
    harvests = np.linspace(0, 225.001, 226)  # Past 225 nothing is feasible, so the rate is 0.
    labels = {"harvest_label": "Energy", "rate_unit": "bits per channel use"}
    compare("zhang_ho", curves, harvests, rate_on_x=True, **labels)
