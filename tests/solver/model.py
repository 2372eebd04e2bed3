"""The model in plain NumPy, to judge the solver's answers by."""

import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.links import Case
from solver import Harvester, Link

TOLERANCE = 1e-9
OPTIMISING = ("efficiency", "capacity")
SCHEMES = (*OPTIMISING, "equal_power")
NO_LIMITS = {"r_min_bps": 0, "harvest_min_w": 0, "harvest_max_w": math.inf}
PRICES = {
    "harvest_min": "alpha",
    "p_max": "beta",
    "r_min": "gamma",
    "p_grid": "lambda",
    "harvest_max": "theta",
}


def close(value, expected, tolerance=TOLERANCE):
    """A purely relative comparison: powers can be far below any absolute tolerance."""
    return bool(np.all(np.abs(np.subtract(value, expected)) <= tolerance * np.abs(expected)))


def with_link(case, **changes):
    return replace(case, link=replace(case.link, **changes))


def stored(name):
    return json.loads((Path(__file__).parents[1] / "data" / name).read_text())


def case_from(entry, scheme, receiver):
    link = Link(**{key: math.inf if x is None else x for key, x in entry["link"].items()})
    gain, interference = np.array(entry["gain"]), np.array(entry["interference_w"])
    harvester = entry["harvester"] and Harvester(**entry["harvester"])
    return Case(gain, interference, link, scheme, entry["m"], harvester, receiver)


def reference_channels(seed, realizations, inr_db, subcarriers=128):
    """Rician gains and Rayleigh interference, as in the paper."""
    rng, k = np.random.default_rng(seed), 10**0.6
    scatter = rng.normal(size=(realizations, subcarriers, 2)) @ [1, 1j] / math.sqrt(2)
    gain = 10**-1.041 * abs(math.sqrt(k) + scatter) ** 2 / (k + 1)
    return gain, 10 ** (inr_db / 10) * Link().processing_noise_w * rng.exponential(size=gain.shape)


def reference_case(seed, inr_db=10, scheme="efficiency", m=100, subcarriers=128, **link):
    gain, interference = reference_channels(seed, 1, inr_db, subcarriers)
    return Case(gain[0], interference[0], Link(**link), scheme, m)


def measure(case, rho, power):
    """Return capacity, harvested power and mains supply. Subcarriers are the last axis."""
    measured = case.measure(rho, power)
    return measured.capacity, measured.harvested, measured.supply


def limits(case, result):
    """Each constraint as (left, right) of left ≤ right, recomputed from the powers."""
    return case.limits(case.measure(result.rho, result.power_w, result.harvest_slot_w))


def powered(case):
    """Which gains the scheme `equal_power` gives power to: all but the padding."""
    rx = case.link.rx_antennas
    mode = np.arange(case.gain.size) % rx
    return mode < max(case.link.tx_antennas, mode[case.gain > 0].max(initial=0) + 1)


def allocation_faults(case, result):
    """Name each constraint that a feasible result breaks, and each field its powers belie."""
    measured = case.measure(result.rho, result.power_w, result.harvest_slot_w)
    (capacity, harvested, transmit, supply, _), objective = measured, case.objective(result)
    holds = {name: a <= b * (1 + TOLERANCE) for name, (a, b) in case.limits(measured).items()}
    holds |= {
        "status": result.status == "optimal" and result.feasible is True,
        "power_w": result.power_w.min() >= 0,
        "equal": case.scheme != "equal_power" or np.ptp(result.power_w[powered(case)]) == 0,
        "padding": case.scheme != "equal_power" or not result.power_w[~powered(case)].any(),
        "rho": math.isnan(result.rho) if case.receiver == "ideal" else 0 <= result.rho < 1,
        "transmit_w": close(result.transmit_w, transmit),
        "capacity_bps": close(result.capacity_bps, capacity),
        "harvested_w": close(result.harvested_w, harvested),
        "consumed_w": close(result.consumed_w, supply - harvested),
        "efficiency": close(result.energy_efficiency_bpj, capacity / (supply - harvested)),
        "upper_bound": objective <= result.upper_bound <= objective * (1 + TOLERANCE),
        "gap": 0 <= result.gap <= TOLERANCE,
    }
    return [name for name, held in holds.items() if not held]


def optimality_faults(case, result):
    """Name each Karush-Kuhn-Tucker condition that fails. Together they prove the optimum at ρ."""
    link, x, power = case.link, result.multipliers, result.power_w
    found = [f"{name} is {value}" for name, value in x.items() if not 0 <= value < math.inf]
    if found:
        return found
    for name, (left, right) in limits(case, result).items():
        if x[PRICES[name]] > 0 and not close(right, left):
            found.append(f"{name} is slack but has a price")

    q = 0.0 if case.scheme == "capacity" else result.energy_efficiency_bpj
    cost = (q + x["lambda"]) / link.amplifier_efficiency + x["beta"]
    harvest = link.harvest_efficiency * (1 if case.receiver == "ideal" else result.rho) * case.gain
    price = cost + (x["theta"] - x["alpha"] - q) * harvest
    sinr = case.sinr_per_watt(result.rho)
    width = link.bandwidth_hz * link.rx_antennas / power.size
    worth = width * (1 + x["gamma"]) / math.log(2) * sinr / (1 + power * sinr)
    # The terms of the price can cancel, so its error is relative to their sizes.
    size = cost + (x["theta"] + x["alpha"] + q) * harvest
    if case.scheme == "equal_power":
        worth, price, size, power = (
            v[powered(case)].sum(keepdims=True) for v in (worth, price, size, power)
        )
    if np.any(worth - price > TOLERANCE * size):
        found.append("a subcarrier deserves more power")
    if np.any((price - worth > TOLERANCE * size) & (power > 0)):
        found.append("a subcarrier deserves less power")
    return found
