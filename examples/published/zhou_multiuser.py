"""Redraw the one-user figure of a paper on OFDM: python examples/published/zhou_multiuser.py

The points are read from Figure 5 of X. Zhou, R. Zhang and C. K. Ho, IEEE Transactions on Wireless
Communications 13(4), 2014 (arXiv:1308.2462).
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from comparison import compare

import swipt

GAIN = [1e-3]  # one subcarrier, at −30 dB
LINK = swipt.Link(
    bandwidth_hz=1e6,
    antenna_noise_w=0,
    processing_noise_w=10 ** ((-112 - 30) / 10) * 1e6,  # −112 dBm/Hz
    harvest_efficiency=0.2,
    p_max_w=1,
    r_min_bps=0,
    harvest_max_w=math.inf,
    snr_gap=10 ** (9 / 10),  # as the paper states it, although its curves fit 9.1 dB
)

# Each point is (µW, Mbit/s). The paper's switching with no peak limit lies on its splitting.
# fmt: off
SPLITTING = [
    (0.01, 14.253), (20.01, 14.101), (40.01, 13.929), (60.01, 13.737), (80.01, 13.514),
    (100.01, 13.251), (120.01, 12.932), (139.95, 12.516), (160.01, 11.929), (180.01, 10.932),
    (192.01, 9.61),
]
SWITCHING_PEAK_4 = [
    (0.01, 14.253), (20.01, 13.782), (40.01, 13.301), (60.01, 12.81), (80.01, 12.299),
    (100.01, 11.762), (120.01, 11.19), (139.95, 10.552), (160.01, 9.803), (180.01, 8.754),
    (192.01, 7.6),
]
# fmt: on


def rate(receiver, peak_ratio, harvest_uw):
    """Return the most Mbit/s that can be decoded while this many microwatts are harvested."""
    link = replace(LINK, harvest_min_w=harvest_uw / 1e6, peak_ratio=peak_ratio)
    return swipt.solve(GAIN, 0, link, scheme="capacity", receiver=receiver, m=0).capacity_bps / 1e6


if __name__ == "__main__":
    curves = {
        "Time switching, no peak limit": (partial(rate, "time_switching", 1e4), SPLITTING),
        "Power splitting": (partial(rate, "power_splitting", 1), SPLITTING),
        "Time switching, peak 4$P$": (partial(rate, "time_switching", 4), SWITCHING_PEAK_4),
    }
    labels = {"harvest_label": "Required harvest (µW)", "rate_unit": "Mbit/s"}
    compare("zhou_multiuser", curves, np.linspace(0, 200, 201), **labels)
