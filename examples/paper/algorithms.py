"""The paper's algorithm, and the exhaustive search that it is timed against.

Both choose among the same allocations. At a high SNR, the optimal power on a subcarrier of gain a
is proportional to 1 / (1 − t a / a_max). With t = 1 − 10^−u, the `tilt` u runs from equal powers
at 0 to nearly everything on the strongest subcarrier. The ratio ρ is the least that gives the
rectifier its required input. That leaves two numbers to choose: the tilt and the total power.
"""

import numpy as np

MOST_TILT = 6.0


def tilted_powers(gain, interference_w, link, harvester):
    """Alternate between Dinkelbach's step for the total power and a halving search for the tilt."""
    needed_w = harvester.input_for(link.harvest_min_w)

    def tried(tilt, total_w):
        """Return an allocation's efficiency, its tilt and the allocation."""
        efficiency, answer = allocate(gain, interference_w, link, needed_w, tilt, total_w)
        return efficiency, tilt, answer

    # This start harvests the most, so it is feasible if any of these allocations is.
    efficiency, tilt, answer = tried(MOST_TILT, link.p_max_w)
    yield answer
    step = MOST_TILT / 2
    while answer is not None and step > 0.02:
        # The best total feeds the rectifier, and adds power until a watt yields `efficiency` bit/s.
        mean_gain = shares(gain, tilt) @ gain
        for_data_w = link.bandwidth_hz * link.amplifier_efficiency / (np.log(2) * efficiency)
        total_w = min(needed_w / mean_gain + for_data_w, link.p_max_w)
        tilts = np.clip([tilt - step, tilt, tilt + step], 0, MOST_TILT)
        candidates = [(efficiency, tilt, answer), *(tried(each, total_w) for each in tilts)]
        efficiency, tilt, answer = max(candidates, key=lambda candidate: candidate[0])
        step /= 2
        yield answer


def grid_search(gain, interference_w, link, harvester, points=12):
    """Try every pair from a grid of tilts and a grid of total powers."""
    needed_w = harvester.input_for(link.harvest_min_w)
    candidates = (
        allocate(gain, interference_w, link, needed_w, tilt, total_w)
        for tilt in np.linspace(0, MOST_TILT, points)
        for total_w in link.p_max_w * np.geomspace(0.01, 1, points)
    )
    return max(candidates, key=lambda candidate: candidate[0])[1]


def shares(gain, tilt):
    """Return each subcarrier's share of the total power."""
    weights = 1 / (1 - (1 - 10**-tilt) * gain / gain.max())
    return weights / weights.sum()


def allocate(gain, interference_w, link, needed_w, tilt, total_w):
    """Return the efficiency and (power_w, rho), or 0 and None if less than needed_w arrives."""
    power_w = total_w * shares(gain, tilt)
    rho = needed_w / (power_w @ gain)
    if rho >= 1:
        return 0.0, None
    noise_w = link.antenna_noise_w + interference_w + link.processing_noise_w / (1 - rho)
    rate_bps = link.bandwidth_hz * np.log2(1 + power_w * gain / noise_w).mean()
    consumed_w = link.circuit_power_w + total_w / link.amplifier_efficiency - link.harvest_min_w
    return rate_bps / consumed_w, (power_w, rho)
