"""Figure 7 of Zhang and Ho, arXiv:1105.4999: python examples/zhang_ho.py"""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import swipt

GAIN = swipt.eigenmodes([[[1, 0.5], [0.5, 1]]])  # one subcarrier, two antennas at each end
LINK = swipt.Link(
    bandwidth_hz=1,
    antenna_noise_w=0,
    processing_noise_w=1,
    circuit_power_w=1000,  # no matter for the rate, once it exceeds the harvest
    harvest_efficiency=1,
    p_max_w=100,
    r_min_bps=0,
    harvest_max_w=math.inf,
    rx_antennas=2,
)


def rate(harvest_w, receiver, peak_ratio=1):
    """The most that can be decoded while this much is harvested."""
    link = replace(LINK, harvest_min_w=harvest_w, peak_ratio=peak_ratio)
    return swipt.solve(GAIN, 0, link, scheme="capacity", receiver=receiver).capacity_bps


if __name__ == "__main__":
    harvests = np.linspace(0, LINK.p_max_w * GAIN.max(), 451)
    figure = Figure(figsize=(5, 4), layout="constrained")
    axes = figure.subplots()
    for label, line, *receiver in [
        ("Ideal (outer bound)", "-", "ideal"),
        ("Power splitting", "--", "power_splitting"),
        ("Time switching, peak 2 P", "-.", "time_switching", 2),
        ("Time switching, peak P", ":", "time_switching", 1),
    ]:
        rates = [rate(harvest, *receiver) for harvest in harvests]
        axes.plot([*rates, 0], [*harvests, harvests[-1]], line, label=label)
        print(f"{label:25} {rate(100, *receiver):6.3f} bit/s at a harvest of 100")
    axes.set(xlabel="Rate (bit/s/Hz)", ylabel="Harvest over noise", xlim=(0, 11), ylim=(0, 240))
    axes.legend(loc="lower left")
    Path("results").mkdir(exist_ok=True)
    figure.savefig("results/zhang_ho.pdf")
