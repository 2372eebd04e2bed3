"""Redraw capacity against power for two coupled coils: python examples/published/grover_sahai.py

The points are read from Figure 3 of P. Grover and A. Sahai, IEEE International Symposium on
Information Theory, 2010.
"""

import math
from dataclasses import replace

import numpy as np
from comparison import compare

import swipt

INDUCTANCE_H, MUTUAL_H, SOURCE_OHM, LOAD_OHM, LOAD_F = 0.1e-3, 0.03e-3, 10, 10e3, 10e-6
OMEGA = np.arange(31_000, 32_301)  # We infer that the paper's axis is in rad/s.
S = 1j * OMEGA
TRANSFER = S * MUTUAL_H / (S * INDUCTANCE_H * (1 + S * LOAD_OHM * LOAD_F) + LOAD_OHM)
GAIN = abs(TRANSFER) ** 2 * LOAD_OHM / (SOURCE_OHM + abs(TRANSFER) ** 2 * LOAD_OHM)
LINK = swipt.Link(
    bandwidth_hz=OMEGA.size,
    antenna_noise_w=0,
    processing_noise_w=1,  # We infer this too: the paper states no noise.
    circuit_power_w=1000,  # It must exceed the harvest, and has no effect on the rate.
    harvest_efficiency=1,
    p_max_w=100,
    r_min_bps=0,
    harvest_max_w=math.inf,
)

# Each point is (W, bit/s).
# fmt: off
POINTS = [
    (81.351, 82.542), (85.15, 81.985), (87.608, 80.847), (90.015, 78.91), (92.012, 76.319),
    (93.999, 72.348), (95.47, 67.796), (96.471, 63.269), (96.972, 60.242), (97.628, 54.818),
    (98.258, 46.368), (98.563, 39.176),
]
# fmt: on


def rate(delivered_w):
    """Return the most that can be decoded while this much power is delivered."""
    link = replace(LINK, harvest_min_w=delivered_w)
    return swipt.solve(GAIN, 0, link, scheme="capacity", receiver="ideal").capacity_bps


if __name__ == "__main__":
    powers = np.linspace(80, LINK.p_max_w * GAIN.max(), 200)
    labels = {"harvest_label": "Delivered power (W)", "rate_unit": "bit/s"}
    compare("grover_sahai", {"Ideal receiver": (rate, POINTS)}, powers, **labels)
