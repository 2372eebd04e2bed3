"""Time switching at one τ, on one segment of the harvester's curve: docs/receivers.md.

Rates are in nats per tone's width, and an energy is a power × its slot's share of the time.
"""

import math
from typing import NamedTuple

from solver._kernels.filling import Filling, fill_to, level_of, most_efficient
from solver._kernels.jit import step
from solver._kernels.ratios import at_least, at_most
from solver._kernels.rows import Instance
from solver._kernels.tones import Stretch
from solver._names import CAPACITY, Floats
from solver._records import Ratios, Segments
from solver._tolerances import EDGE, RATE_ACCEPTED, TINY


class Slot(NamedTuple):
    """The harvesting slot on one segment: its output is offset + slope × E, for low ≤ E ≤ high."""

    low: float
    high: float
    at_low: float  # the output there
    at_high: float
    slope: float
    offset: float


class Prices(NamedTuple):
    """Multipliers under which rate − q × consumed ≤ surplus + (harvesting − decoding) × Δτ."""

    q: float
    watt: float  # λ: of transmit power
    harvest: float  # ω: the worth of harvested power
    surplus: float
    decoding: float  # what a unit of time earns in either slot
    harvesting: float


class Frame(NamedTuple):
    """The best use of both slots at one τ."""

    tau: float
    value: float  # rate / consumed; negative if C4 can't be met
    filling: Filling
    slot_power: float
    prices: Prices


class _Energies(NamedTuple):
    """What C1 to C3 and the segment leave for the harvesting slot's energy τE."""

    least: float
    most: float  # whatever the cap
    spare: float  # cap − least
    at_floor: bool  # whether H_min sets the least
    at_ceiling: bool


@step
def slot_of(instance: Instance, segments: Segments, j: int) -> Slot:
    gain, noise = instance.realization.best_gain, instance.realization.noise
    x, y, slope = segments.input_w, segments.output_w, segments.slope[j] * gain
    low = min((x[j] - noise) / gain, instance.peak) if x[j] > noise else 0.0
    at_low = y[j] + segments.slope[j] * max(noise - x[j], 0.0)
    # On a flat segment more power brings nothing.
    high = min((x[j + 1] - noise) / gain, instance.peak) if slope > 0 else low
    return Slot(low, high, at_low, at_low + slope * (high - low), slope, at_low - slope * low)


@step
def allowed_taus(instance: Instance, slot: Slot, ratios: Ratios) -> tuple[float, float]:
    """The first and last τ at which some E meets C1 to C3. If there is none, first > last."""
    need, room = instance.hardware.harvest_min * (1 - EDGE), instance.hardware.harvest_max
    least = max(need / slot.at_high, TINY) if need > 0 else 0.0
    most = room * (1 + EDGE) / slot.at_low if slot.at_low > 0 else 1.0
    if slot.low > 0:
        most = min(most, instance.cap * (1 + EDGE) / slot.low)
    short = need - slot.slope * instance.cap  # the whole cap harvests τ × offset + slope × cap
    if slot.offset < 0 and need > 0:
        most = min(most, short / slot.offset)
    elif short > 0:
        least = max(least, short / slot.offset)
    return at_least(ratios, min(least, 1.0)), at_most(ratios, max(most, -1.0))


@step
def _energies(instance: Instance, slot: Slot, tau: float) -> _Energies:
    need, room, cap = instance.hardware.harvest_min, instance.hardware.harvest_max, instance.cap
    low, high = tau * slot.low, tau * slot.high if tau > 0 else 0.0
    at_floor = low < high and need > tau * slot.at_low
    at_ceiling = low < high and room < tau * slot.at_high
    least = min(low + (need - tau * slot.at_low) / slot.slope, high) if at_floor else low
    most = low + (room - tau * slot.at_low) / slot.slope if at_ceiling else high
    spare = cap - least
    if at_floor and spare < least:  # in this order, all τ share the rounding of the difference
        spare = (slot.slope * cap - need + tau * slot.offset) / slot.slope
        spare = min(max(spare, cap - high), cap - low)
        least = cap - spare
    return _Energies(least, max(most, least), max(spare, 0.0), at_floor, at_ceiling)


@step
def _harvested(slot: Slot, tau: float, energy: float) -> float:
    return tau * slot.at_low + slot.slope * (energy - tau * slot.low)


@step
def least_overhead(instance: Instance, slot: Slot, first: float, last: float) -> float:
    """The least that is consumed without the decoding slot, from `first` to `last`.

    It is piecewise linear in τ, so it is least at an end or where another limit takes over.
    """
    hardware, cap, least = instance.hardware, instance.cap, math.inf
    need, room = hardware.harvest_min, hardware.harvest_max
    both = (room - slot.slope * cap) / slot.offset
    for kink in (first, last, need / slot.at_low, room / slot.at_high, cap / slot.high, both):
        tau = min(kink, last) if kink > first else first
        energies = _energies(instance, slot, tau)
        energy = min(energies.most, cap) if slot.slope > hardware.amplifier else energies.least
        least = min(least, _overhead(instance, slot, tau, energy))
    return least


@step
def _overhead(instance: Instance, slot: Slot, tau: float, energy: float) -> float:
    supply = instance.hardware.circuit + instance.hardware.amplifier * energy
    return supply - _harvested(slot, tau, energy)


@step
def solve_frame(instance: Instance, slot: Slot, tones: Floats, near: Stretch, tau: float) -> Frame:
    """Choose the decoding slot's power p. `near` changes the work and not the answer.

    The harvesting slot takes the least energy that it may, unless each watt returns more than it
    costs. Then it takes the most, and beyond the `knee` p has to take power away from it.
    """
    rest, amplifier = 1 - tau, instance.hardware.amplifier
    energies, earns = _energies(instance, slot, tau), instance.scheme != CAPACITY
    pays = earns and slot.slope > amplifier
    at_cap = energies.spare / rest
    knee = min((instance.cap - energies.most) / rest, at_cap) if pays else at_cap
    energy = energies.most if pays else energies.least

    filling = most = fill_to(tones, near, min(at_cap, instance.peak), False)
    if earns and knee < most.power:
        overhead = _overhead(instance, slot, tau, instance.cap)
        filling = most_efficient(tones, most, overhead / (slot.slope * rest))
        if filling.power <= knee:
            filling = fill_to(tones, filling.stretch, max(knee, 0.0), False)
    if earns and filling.power <= knee:
        overhead = _overhead(instance, slot, tau, energy)
        filling = most_efficient(tones, filling, overhead / (amplifier * rest))
    rate_binds = rest * filling.rate < instance.rate_min
    if rate_binds:
        filling = most
        if rest * most.rate > instance.rate_min:
            filling = fill_to(tones, most.stretch, instance.rate_min / rest, True)
    power, rate, worth = filling.power, rest * filling.rate, 1 / level_of(filling)
    if power > knee and pays:
        energy = min(max(instance.cap - rest * power, energies.least), energy)

    consumed = _overhead(instance, slot, tau, energy) + amplifier * rest * power if earns else 1.0
    cost = (
        0.0 if not earns else slot.slope if pays and power > knee else amplifier
    )  # of a watt in p
    feasible, value = rate >= instance.rate_min * RATE_ACCEPTED, rate / consumed
    q = 0.0 if not feasible else min(value, worth / cost) if rate_binds else value
    watt = max(q * cost, worth) if power in (at_cap, knee) else q * cost
    # A price that misses the water's level by the share δ adds at most δ² for each tone.
    held = power >= instance.peak if watt < worth else power == 0
    miss = 0.0 if held else abs(watt / worth - 1)
    surplus = consumed * (value - q) + (instance.tones * miss * miss if miss < 0.5 else math.inf)
    harvest, harvesting = _harvest_worth(slot, energies, watt, q if earns else 0.0)
    return Frame(
        tau,
        value if feasible else -1.0,
        filling,
        min(max(energy / tau, slot.low), slot.high) if tau > 0 else 0.0,
        Prices(q, watt, harvest, surplus, filling.rate - watt * power, harvesting),
    )


@step
def _harvest_worth(slot: Slot, energies: _Energies, watt: float, q: float) -> tuple[float, float]:
    """The worth ω of harvested power, and what the slot earns. It is q unless C1 holds E back."""
    margin = q * slot.slope - watt
    if (margin < 0 and energies.at_floor) or (margin > 0 and energies.at_ceiling):
        return watt / slot.slope, watt / slot.slope * slot.offset
    return q, q * slot.offset + margin * (slot.high if margin > 0 else slot.low)
