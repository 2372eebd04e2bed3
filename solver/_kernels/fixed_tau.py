"""The optimum of time switching at one τ, on one segment of the harvester's curve.

The receiver harvests for the share τ of the time, while the transmitter sends the power E. It
decodes for the rest, while the transmitter sends the total power p. An energy here is a power times
its slot's share of the time. Rates are in nats per subchannel bandwidth. docs/receivers.md has the
derivation.
"""

import math
from typing import NamedTuple

from solver._codes import CAPACITY, Floats
from solver._kernel_types import Ratios, Segments
from solver._kernels.batch import Instance
from solver._kernels.jit import kernel
from solver._kernels.ratios import at_least, at_most
from solver._kernels.subchannels import FillingPiece
from solver._kernels.water_filling import WaterFilling, fill_to, level_of, most_efficient
from solver._tolerances import FEASIBILITY_SLACK, RATE_ACCEPTED, TINY


class HarvestingSlot(NamedTuple):
    """The harvesting slot on one segment: its output is offset + slope × E, for low ≤ E ≤ high."""

    low: float
    high: float
    at_low: float  # the harvester's output at E = low
    at_high: float
    slope: float
    offset: float


class SlotPrices(NamedTuple):
    """Lagrange multipliers that prove a bound for every τ.

    At a distance Δτ from the solution,

        rate − q × consumed ≤ dual_value + (harvesting − decoding) × Δτ.
    """

    q: float
    power_price: float  # λ, the price of transmit power
    harvest_value: float  # ω, the value of harvested power
    dual_value: float
    decoding: float  # what a unit of time in each slot adds to the Lagrangian
    harvesting: float


class FixedTauSolution(NamedTuple):
    """The best powers of both slots at one τ, with their proof."""

    tau: float
    value: float  # rate / consumed; negative if C4 can't be met
    filling: WaterFilling
    slot_power: float
    prices: SlotPrices


class _Energies(NamedTuple):
    """The range that C1 to C3 and the segment leave for the harvesting slot's energy τE."""

    least: float
    most: float  # without regard to the cap on transmit power
    spare: float  # cap − least
    at_harvest_min: bool  # whether H_min sets `least`; the next says whether H_max sets `most`
    at_harvest_max: bool


@kernel
def slot_of(instance: Instance, segments: Segments, j: int) -> HarvestingSlot:
    """Return the harvesting slot on segment j, with E held to the peak limit C7."""
    gain, noise = instance.realization.best_gain, instance.realization.noise
    x, y, slope = segments.input_w, segments.output_w, segments.slope[j] * gain
    low = min((x[j] - noise) / gain, instance.peak) if x[j] > noise else 0.0
    at_low = y[j] + segments.slope[j] * max(noise - x[j], 0.0)
    # On a flat segment more power brings nothing.
    high = min((x[j + 1] - noise) / gain, instance.peak) if slope > 0 else low
    return HarvestingSlot(
        low, high, at_low, at_low + slope * (high - low), slope, at_low - slope * low
    )


@kernel
def allowed_taus(instance: Instance, slot: HarvestingSlot, ratios: Ratios) -> tuple[float, float]:
    """Return the first and last τ at which some E meets C1 to C3. If none does, first > last."""
    h_min = instance.params.harvest_min * (1 - FEASIBILITY_SLACK)
    h_max = instance.params.harvest_max
    least = max(h_min / slot.at_high, TINY) if h_min > 0 else 0.0
    most = h_max * (1 + FEASIBILITY_SLACK) / slot.at_low if slot.at_low > 0 else 1.0
    if slot.low > 0:
        most = min(most, instance.cap * (1 + FEASIBILITY_SLACK) / slot.low)
    # All the power that the cap allows harvests τ × offset + slope × cap.
    shortfall = h_min - slot.slope * instance.cap
    if slot.offset < 0 and h_min > 0:
        most = min(most, shortfall / slot.offset)
    elif shortfall > 0:
        least = max(least, shortfall / slot.offset)
    return at_least(ratios, min(least, 1.0)), at_most(ratios, max(most, -1.0))


@kernel
def _energies(instance: Instance, slot: HarvestingSlot, tau: float) -> _Energies:
    """Return the least and the most energy that the harvesting slot may use at this τ."""
    h_min, h_max, cap = instance.params.harvest_min, instance.params.harvest_max, instance.cap
    low, high = tau * slot.low, tau * slot.high if tau > 0 else 0.0
    at_harvest_min = low < high and h_min > tau * slot.at_low
    at_harvest_max = low < high and h_max < tau * slot.at_high
    least = min(low + (h_min - tau * slot.at_low) / slot.slope, high) if at_harvest_min else low
    most = low + (h_max - tau * slot.at_low) / slot.slope if at_harvest_max else high
    spare = cap - least
    # In this order of operations, the difference is rounded alike for every τ.
    if at_harvest_min and spare < least:
        spare = (slot.slope * cap - h_min + tau * slot.offset) / slot.slope
        spare = min(max(spare, cap - high), cap - low)
        least = cap - spare
    return _Energies(least, max(most, least), max(spare, 0.0), at_harvest_min, at_harvest_max)


@kernel
def _harvested(slot: HarvestingSlot, tau: float, energy: float) -> float:
    """Return the mean harvested power if the harvesting slot uses this energy."""
    return tau * slot.at_low + slot.slope * (energy - tau * slot.low)


@kernel
def least_overhead(instance: Instance, slot: HarvestingSlot, first: float, last: float) -> float:
    """Return the least power consumed without the decoding slot, for τ from `first` to `last`.

    That power is piecewise linear in τ, so it is least at an end or where another limit takes over.
    """
    params, cap, least = instance.params, instance.cap, math.inf
    h_min, h_max = params.harvest_min, params.harvest_max
    at_cap_and_h_max = (h_max - slot.slope * cap) / slot.offset
    kinks = (h_min / slot.at_low, h_max / slot.at_high, cap / slot.high, at_cap_and_h_max)
    for kink in (first, last, *kinks):
        tau = min(kink, last) if kink > first else first
        energies = _energies(instance, slot, tau)
        energy = min(energies.most, cap) if slot.slope > params.amplifier else energies.least
        least = min(least, _overhead(instance, slot, tau, energy))
    return least


@kernel
def _overhead(instance: Instance, slot: HarvestingSlot, tau: float, energy: float) -> float:
    """Return the consumed power without the decoding slot: the supply less the harvest."""
    supply = instance.params.circuit + instance.params.amplifier * energy
    return supply - _harvested(slot, tau, energy)


@kernel
def solve_at_tau(
    instance: Instance, slot: HarvestingSlot, subchannels: Floats, piece: FillingPiece, tau: float
) -> FixedTauSolution:
    """Return the optimum at one τ, by choosing the decoding slot's power p.

    The harvesting slot takes the least energy that it may, unless each watt returns more than it
    costs. Then it takes the most. In that case the two slots reach the cap together at p = `knee`,
    and a larger p takes power away from the harvesting slot.

    The water-filling starts from `piece`, which affects the speed but not the result.
    """
    rest, amplifier = 1 - tau, instance.params.amplifier
    energies, counts_consumption = _energies(instance, slot, tau), instance.scheme != CAPACITY
    is_profitable = counts_consumption and slot.slope > amplifier
    at_cap = energies.spare / rest
    knee = min((instance.cap - energies.most) / rest, at_cap) if is_profitable else at_cap
    energy = energies.most if is_profitable else energies.least

    filling = most = fill_to(subchannels, piece, min(at_cap, instance.peak), False)
    if counts_consumption and knee < most.power:
        overhead = _overhead(instance, slot, tau, instance.cap)
        filling = most_efficient(subchannels, most, overhead / (slot.slope * rest))
        if filling.power <= knee:
            filling = fill_to(subchannels, filling.piece, max(knee, 0.0), False)
    if counts_consumption and filling.power <= knee:
        overhead = _overhead(instance, slot, tau, energy)
        filling = most_efficient(subchannels, filling, overhead / (amplifier * rest))
    rate_binds = rest * filling.rate < instance.rate_min
    if rate_binds:
        filling = most
        if rest * most.rate > instance.rate_min:
            filling = fill_to(subchannels, most.piece, instance.rate_min / rest, True)
    power, rate, marginal_rate = filling.power, rest * filling.rate, 1 / level_of(filling)
    if power > knee and is_profitable:
        energy = min(max(instance.cap - rest * power, energies.least), energy)

    consumed, cost = 1.0, 0.0  # the cost is what a watt in the decoding slot adds to consumption
    if counts_consumption:
        consumed = _overhead(instance, slot, tau, energy) + amplifier * rest * power
        cost = slot.slope if is_profitable and power > knee else amplifier
    feasible, value = rate >= instance.rate_min * RATE_ACCEPTED, rate / consumed
    q = 0.0 if not feasible else min(value, marginal_rate / cost) if rate_binds else value
    power_price = max(q * cost, marginal_rate) if power in (at_cap, knee) else q * cost
    # A price that misses the water level by the share δ adds at most δ² for each subchannel.
    at_limit = power >= instance.peak if power_price < marginal_rate else power == 0
    price_error = 0.0 if at_limit else abs(power_price / marginal_rate - 1)
    dual_value = consumed * (value - q)
    dual_value += instance.n * price_error * price_error if price_error < 0.5 else math.inf
    harvest_value, harvesting = _harvest_value(
        slot, energies, power_price, q if counts_consumption else 0.0
    )
    decoding = filling.rate - power_price * power
    prices = SlotPrices(q, power_price, harvest_value, dual_value, decoding, harvesting)
    slot_power = min(max(energy / tau, slot.low), slot.high) if tau > 0 else 0.0
    return FixedTauSolution(tau, value if feasible else -1.0, filling, slot_power, prices)


@kernel
def _harvest_value(
    slot: HarvestingSlot, energies: _Energies, power_price: float, q: float
) -> tuple[float, float]:
    """Return the value ω of harvested power, and what a unit of harvesting time earns.

    ω is q unless C1 limits E.
    """
    margin = q * slot.slope - power_price
    if (margin < 0 and energies.at_harvest_min) or (margin > 0 and energies.at_harvest_max):
        return power_price / slot.slope, power_price / slot.slope * slot.offset
    return q, q * slot.offset + margin * (slot.high if margin > 0 else slot.low)
