"""Random links, far from the reference scenario, for the property tests and the soak."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from solver import Harvester, Link, Result, solve

Floats = NDArray[np.float64]
T = TypeVar("T")


class Measured(NamedTuple):
    capacity: Any
    harvested: Any
    transmit: Any
    supply: Any
    peak: Any


@dataclass(frozen=True)
class Case:
    gain: Floats
    interference_w: Floats
    link: Link
    scheme: str
    m: int
    harvester: Harvester | None = None
    receiver: str = "power_splitting"

    def solve(self, **changes: Any) -> Result:
        return solve(**(vars(self) | changes))

    def objective(self, result: Result) -> float:
        by_capacity = self.scheme == "capacity"
        return float(result.capacity_bps if by_capacity else result.energy_efficiency_bpj)

    def sinr_per_watt(self, rho: Any) -> Any:
        link, decoded = self.link, 1 - rho if self.receiver == "power_splitting" else 1
        noise = decoded * (link.antenna_noise_w + self.interference_w) + link.processing_noise_w
        return decoded / link.snr_gap * self.gain / noise

    def harvest(self, radio: Any) -> Any:
        if self.harvester is None:
            return self.link.harvest_efficiency * radio
        return np.interp(radio, self.harvester.input_w, self.harvester.output_w)

    def measure(self, rho: Any, power: Floats, slot: Any = 0.0) -> Measured:
        """The model's equations in plain NumPy. Subcarriers are the last axis of `power`."""
        link, sent = self.link, power.sum(axis=-1)
        width = link.bandwidth_hz * link.rx_antennas / self.gain.size / math.log(2)
        capacity = width * np.log1p(power * self.sinr_per_watt(rho)).sum(axis=-1)
        noise = (link.antenna_noise_w + self.interference_w).sum()
        if self.receiver == "time_switching":
            harvested = rho * self.harvest(self.gain.max() * slot + noise)
            capacity, transmit = (1 - rho) * capacity, (1 - rho) * sent + rho * slot
        elif self.receiver == "ideal":
            harvested = np.minimum(self.harvest(power @ self.gain + noise), link.harvest_max_w)
            transmit = sent
        else:
            harvested, transmit = self.harvest(rho * (power @ self.gain + noise)), sent
        supply = link.circuit_power_w + transmit / link.amplifier_efficiency
        return Measured(capacity, harvested, transmit, supply, np.maximum(sent, slot))

    def limits(self, measured: Measured) -> dict[str, tuple[Any, Any]]:
        """Each constraint as (left, right) of left ≤ right."""
        link = self.link
        found = {
            "harvest_min": (link.harvest_min_w, measured.harvested),
            "p_max": (measured.transmit, link.p_max_w),
            "r_min": (link.r_min_bps, measured.capacity),
            "p_grid": (measured.supply, link.p_grid_w),
            "harvest_max": (measured.harvested, link.harvest_max_w),
        }
        if self.receiver == "time_switching":
            found["peak"] = (measured.peak, link.peak_ratio * link.p_max_w)
        return found


def _pick(rng: np.random.Generator, values: Sequence[T], shares: Sequence[float] = ()) -> T:
    """`rng.choice`, which takes as long as a solve."""
    if not shares:
        return values[int(rng.integers(len(values)))]
    return values[bisect_right(list(accumulate(shares[:-1])), rng.random())]


def random_case(
    seed: int,
    schemes: tuple[str, ...],
    curved: bool = False,
    receiver: str = "power_splitting",
    practical: bool = False,
) -> Case:
    """A link whose limits lie around, and sometimes exactly at, what it reaches without them.

    A `practical` one may have an SNR gap, and antennas with zero modes.
    """
    rng = np.random.default_rng(seed)

    def decades(low: float, high: float) -> float:
        return float(10 ** rng.uniform(low, high))

    n = _pick(rng, [1, 2, 3, 5, 8, 13, 32, 64, 128, 600], [0.11] * 9 + [0.01])
    gain = _fading(rng, n) * decades(-4, 0.3)
    further: dict[str, Any] = {}
    if practical:
        rx = _pick(rng, [rx for rx in (1, 2, 3, 4, 16) if n % rx == 0])
        gain.reshape(-1, rx)[:, rng.integers(rx) + 1 :] = 0.0
        further = {"rx_antennas": rx, "snr_gap": _pick(rng, [1, decades(0, 1.5)])}
    if receiver == "time_switching":
        further["peak_ratio"] = _pick(rng, [1, 1, decades(0, 0.5), decades(0, 3), math.inf])
    p_max = decades(-3, 2)
    snr_db = rng.uniform(-30, 130 if rng.random() < 0.5 else 30)
    noise = p_max * float(gain.sum()) / n / n / 10 ** (snr_db / 10)
    processing, antenna, interference = rng.dirichlet([0.4] * 3) * (rng.random(3) < 0.85) + 1e-9
    interference_w = noise * interference * rng.exponential(size=n) * (rng.random() < 0.8)
    eta = _pick(rng, [0.0, 1.0, rng.random()], [0.05, 0.05, 0.9])
    reach = float(gain.max() * p_max + interference_w.sum() + n * antenna * noise)
    burst = min(further.get("peak_ratio", 1), 10)
    harvester = _random_curve(rng, reach * burst) if curved else None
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
        **further,
    )
    m = _pick(rng, [1, 2, 7, 30, 100, 1000], [0.02, 0.03, 0.1, 0.3, 0.45, 0.1])
    case = Case(gain, interference_w, link, _pick(rng, schemes), m, harvester, receiver)
    return replace(case, link=_limited(rng, case, most / burst if curved else most))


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
    points = _pick(rng, [1, 2, 4, 8])
    widths = rng.exponential(size=points) * reach / points * 10 ** rng.uniform(-2, 0.2)
    slopes = rng.random(points) * (rng.random(points) < 0.7)
    return Harvester(np.cumsum(widths), np.cumsum(widths * slopes))


def _limited(rng: np.random.Generator, case: Case, most_harvest: float) -> Link:
    link = case.link
    if rng.random() < 0.3:
        spare = link.p_max_w / link.amplifier_efficiency * 10 ** rng.uniform(-2, 0.2)
        link = replace(link, p_grid_w=link.circuit_power_w + spare)

    if rng.random() < 0.7:
        low = most_harvest * _pick(rng, [rng.random(), 10 ** rng.uniform(-4, 0)])
        if rng.random() < 0.1 and (case.harvester is None or case.receiver != "power_splitting"):
            low = _all_it_can_harvest(case, link, rng.integers(case.m))
        high = low * _pick(rng, [1, 1 + 10 ** rng.uniform(-3, 0.5), 1e9], [0.15, 0.45, 0.4])
        link = replace(link, harvest_min_w=low, harvest_max_w=high)
    elif rng.random() < 0.5:
        link = replace(link, harvest_max_w=most_harvest * 10 ** rng.uniform(-3, 0))

    if rng.random() < 0.5:
        efficient = float(case.solve(link=link, scheme="efficiency").capacity_bps)
        fastest = float(case.solve(link=link, scheme="capacity").capacity_bps)
        between = efficient + (fastest - efficient) * rng.random()
        rates = [between, fastest, fastest * 1.01, efficient * rng.random()]
        link = replace(link, r_min_bps=_pick(rng, rates, [0.65, 0.1, 0.1, 0.15]))
    return link


def _all_it_can_harvest(case: Case, link: Link, k: Any) -> float:
    """At the ratio k / m."""
    noise, cap = (link.antenna_noise_w + case.interference_w).sum(), link.transmit_cap_w
    if case.receiver == "power_splitting":
        return float(link.harvest_efficiency * k / case.m * (cap * case.gain.max() + noise))
    if case.receiver == "ideal":
        return float(case.harvest(cap * case.gain.max() + noise))
    slot = min(cap * case.m / max(k, 1), link.peak_ratio * link.p_max_w)
    return float(k / case.m * case.harvest(slot * case.gain.max() + noise))
