"""Random links, far from the reference scenario, for the property tests and the soak."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver import Harvester, Link, Result, solve

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Case:
    gain: Floats
    interference_w: Floats
    link: Link
    scheme: str
    m: int
    harvester: Harvester | None = None

    def solve(self, **changes: Any) -> Result:
        return solve(**(vars(self) | changes))

    def objective(self, result: Result) -> float:
        by_capacity = self.scheme == "capacity"
        return float(result.capacity_bps if by_capacity else result.energy_efficiency_bpj)


def random_case(seed: int, schemes: tuple[str, ...], curved: bool = False) -> Case:
    """A link whose limits lie around, and sometimes exactly at, what it reaches without them."""
    rng = np.random.default_rng(seed)

    def decades(low: float, high: float) -> float:
        return float(10 ** rng.uniform(low, high))

    n = int(rng.choice([1, 2, 3, 5, 8, 13, 32, 64, 128, 600], p=[0.11] * 9 + [0.01]))
    gain = _fading(rng, n) * decades(-4, 0.3)
    p_max = decades(-3, 2)
    snr_db = rng.uniform(-30, 130 if rng.random() < 0.5 else 30)
    noise = p_max * float(gain.mean()) / n / 10 ** (snr_db / 10)
    processing, antenna, interference = rng.dirichlet([0.4] * 3) * (rng.random(3) < 0.85) + 1e-9
    interference_w = noise * interference * rng.exponential(size=n) * (rng.random() < 0.8)
    eta = float(rng.choice([0.0, 1.0, rng.random()], p=[0.05, 0.05, 0.9]))
    reach = float(gain.max() * p_max + interference_w.sum() + n * antenna * noise)
    harvester = _random_curve(rng, reach) if curved else None
    most = harvester.output_w[-1] if harvester else eta * reach
    link = Link(
        antenna_noise_w=antenna * noise,
        processing_noise_w=processing * noise,
        circuit_power_w=most * (1 + decades(-3, 1)) + p_max * decades(-6, 2),
        amplifier_efficiency=rng.uniform(0.1, 1),
        harvest_efficiency=eta,
        p_max_w=p_max,
        r_min_bps=0,
        harvest_min_w=0,
        harvest_max_w=math.inf,
    )
    m = int(rng.choice([1, 2, 7, 30, 100, 1000], p=[0.02, 0.03, 0.1, 0.3, 0.45, 0.1]))
    case = Case(gain, interference_w, link, str(rng.choice(schemes)), m, harvester)
    return replace(case, link=_limited(rng, case, most))


def _fading(rng: np.random.Generator, n: int) -> Floats:
    gain = rng.exponential(size=n)
    match rng.integers(10):
        case 0:
            gain[:] = 1.0
        case 1:
            gain = 1 + gain * 10 ** rng.uniform(-15, -2)
        case 2:
            gain[rng.random(n) < 0.4] = gain.max()
        case 3:
            gain[1:][rng.random(n - 1) < 0.4] = 0.0
        case 4:
            gain *= 10 ** rng.uniform(-8, 0, n)
        case 5:
            gain[1:] = gain[0] * 10 ** rng.uniform(-6, -1)
    return gain


def _random_curve(rng: np.random.Generator, reach: float) -> Harvester:
    points = int(rng.choice([1, 2, 4, 8]))
    widths = rng.exponential(size=points) * reach / points * 10 ** rng.uniform(-2, 0.2)
    slopes = rng.random(points) * (rng.random(points) < 0.7)
    return Harvester(np.cumsum(widths), np.cumsum(widths * slopes))


def _limited(rng: np.random.Generator, case: Case, most_harvest: float) -> Link:
    link = case.link
    if rng.random() < 0.3:
        spare = link.p_max_w / link.amplifier_efficiency * 10 ** rng.uniform(-2, 0.2)
        link = replace(link, p_grid_w=link.circuit_power_w + spare)

    if rng.random() < 0.7:
        low = most_harvest * rng.choice([rng.random(), 10 ** rng.uniform(-4, 0)])
        if rng.random() < 0.1 and case.harvester is None:  # all that some grid ρ can harvest
            noise = (link.antenna_noise_w + case.interference_w).sum()
            radio = link.transmit_cap_w * case.gain.max() + noise
            low = link.harvest_efficiency * rng.integers(case.m) / case.m * radio
        high = low * rng.choice([1, 1 + 10 ** rng.uniform(-3, 0.5), 1e9], p=[0.15, 0.45, 0.4])
        link = replace(link, harvest_min_w=low, harvest_max_w=high)
    elif rng.random() < 0.5:
        link = replace(link, harvest_max_w=most_harvest * 10 ** rng.uniform(-3, 0))

    if rng.random() < 0.5:
        efficient = case.solve(link=link, scheme="efficiency").capacity_bps
        fastest = case.solve(link=link, scheme="capacity").capacity_bps
        between = efficient + (fastest - efficient) * rng.random()
        rates = [between, fastest, fastest * 1.01, efficient * rng.random()]
        link = replace(link, r_min_bps=rng.choice(np.array(rates), p=[0.65, 0.1, 0.1, 0.15]))
    return link
