"""Redraw splitting against switching on one gain: python examples/published/zhou_architecture.py

The points are read from Figure 6 of X. Zhou, R. Zhang and C. K. Ho, IEEE Transactions on
Communications 61(11), 2013 (arXiv:1205.0618).
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from comparison import compare

import swipt

LINK = swipt.Link(
    bandwidth_hz=1,
    antenna_noise_w=1,
    circuit_power_w=1000,  # It must exceed the harvest, and has no effect on the rate.
    harvest_efficiency=1,
    p_max_w=100,
    r_min_bps=0,
    harvest_max_w=math.inf,
)

# For each receiver and processing noise, the points as (energy, bits per channel use).
# fmt: off
POINTS = {
    ("power_splitting", 1): [
        (4.99, 5.6345), (15.01, 5.5521), (25.0, 5.4535), (34.99, 5.3352), (45.01, 5.1882),
        (55.0, 5.0018), (64.99, 4.7508), (75.01, 4.3923), (85.0, 3.8116), (94.99, 2.5264),
    ],
    ("power_splitting", 10): [
        (4.99, 3.2738), (15.01, 3.143), (25.0, 2.996), (34.99, 2.8275), (45.01, 2.6357),
        (55.0, 2.408), (64.99, 2.132), (75.01, 1.7825), (85.0, 1.3093), (94.99, 0.5815),
    ],
    ("power_splitting", 50): [
        (4.99, 1.519), (15.01, 1.4168), (25.0, 1.3093), (34.99, 1.191), (45.01, 1.0619),
        (55.0, 0.9203), (64.99, 0.7608), (75.01, 0.5815), (85.0, 0.3772), (94.99, 0.137),
    ],
    ("time_switching", 1): [
        (4.99, 5.389), (15.01, 4.8207), (30.01, 3.9711), (45.01, 3.1197), (55.0, 2.5515),
        (64.99, 1.985), (79.99, 1.1336), (94.99, 0.2839),
    ],
    ("time_switching", 10): [
        (15.01, 2.8347), (30.01, 2.3346), (45.01, 1.8345), (60.01, 1.3344), (75.01, 0.8342),
        (90.01, 0.3342),
    ],
    ("time_switching", 50): [
        (10.0, 1.4096), (25.0, 1.1748), (40.0, 0.94), (55.0, 0.7052), (70.0, 0.4703),
        (85.0, 0.2355),
    ],
}
# fmt: on


def rate(receiver, noise_w, harvest_w):
    """Return the most that can be decoded while this much of the signal is harvested."""
    # swipt harvests the antenna noise of 1 along with the signal of 100. The paper does not.
    link = replace(LINK, processing_noise_w=noise_w, harvest_min_w=harvest_w * 101 / 100)
    return swipt.solve([1], 0, link, scheme="capacity", receiver=receiver, m=0).capacity_bps


if __name__ == "__main__":
    curves = {}
    for (receiver, noise_w), points in POINTS.items():
        label = rf"{receiver.replace('_', ' ').capitalize()}, $\sigma_s^2$ = {noise_w}"
        curves[label] = partial(rate, receiver, noise_w), points
    labels = {"harvest_label": "Energy", "rate_unit": "bits per channel use"}
    compare("zhou_architecture", curves, np.linspace(0, 100, 201), rate_on_x=True, **labels)
