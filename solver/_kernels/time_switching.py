"""The entry point for time switching, and its search over τ and the harvester's segments.

Within a segment τ is found by bisection. A solution's prices then rule out most other segments.
docs/receivers.md has the derivation.
"""

import math
from typing import NamedTuple

from solver._codes import (
    CAPACITY,
    FREE_ENERGY,
    INFEASIBLE_GRID,
    INFEASIBLE_HARVEST,
    INFEASIBLE_RATE,
    NOT_CONVERGED,
    OPTIMAL,
    Floats,
)
from solver._kernel_types import KernelBatch, KernelResult
from solver._kernels.batch import (
    NO_MULTIPLIERS,
    Instance,
    failed_result,
    gap_between,
    power_for_rate,
    solve_each,
)
from solver._kernels.bounds import objective_bound
from solver._kernels.fixed_tau import (
    FixedTauSolution,
    HarvestingSlot,
    allowed_taus,
    least_overhead,
    slot_of,
    solve_at_tau,
)
from solver._kernels.jit import entry_point, kernel
from solver._kernels.ratios import after, before, near, searched_rate, tolerance
from solver._kernels.segments import output, segment_of
from solver._kernels.subchannels import FillingPiece, allocate_classically, measure, piece_at
from solver._tolerances import EPSILON, FEASIBILITY_SLACK, RATE_SLACK, RESULT_TOLERANCE


class _LowerBounds(NamedTuple):
    """Lower bounds that turn a bound on rate − q × consumed into a bound on the objective."""

    consumed: float  # no feasible allocation consumes less
    rate: float  # no feasible allocation has a lower rate


@entry_point
def solve_batch(batch: KernelBatch, results: Floats, power: Floats) -> None:
    """Solve a batch into `results` and `power`, as `solve_each` describes."""
    solve_each(_solve_one, batch, results, power)


@kernel
def _solve_one(
    batch: KernelBatch, instance: Instance, subchannels: Floats, power: Floats
) -> KernelResult:
    """Solve one instance, and write its powers unless it is infeasible.

    `batch.segments` must be the harvester's whole curve.
    """
    if instance.cap <= 0:
        return failed_result(INFEASIBLE_GRID)
    gain, segments = instance.realization.best_gain, _within_reach(batch, instance)
    if len(segments) == 0:
        return failed_result(INFEASIBLE_HARVEST)
    if gain == 0 and instance.rate_min > 0:
        return failed_result(INFEASIBLE_RATE)
    consumed = _least_consumed(batch, instance, segments)
    if not consumed > FEASIBILITY_SLACK * instance.params.circuit:
        return failed_result(FREE_ENERGY)
    if gain == 0:  # sending nothing is optimal, and only noise is harvested
        power.fill(0.0)
        tau = allowed_taus(
            instance, slot_of(instance, batch.segments, segments.start), batch.ratios
        )[0]
        return _checked(batch, instance, tau, 0.0, 0.0, power)

    consumed = 1.0 if instance.scheme == CAPACITY else consumed
    best, bound = _search_segments(batch, instance, subchannels, segments, consumed)
    if best.value < 0 and bound == 0:
        return failed_result(INFEASIBLE_RATE)
    allocate_classically(subchannels, best.filling.piece, best.filling.rise, power)
    return _checked(batch, instance, best.tau, best.slot_power, bound, power)


@kernel
def _meets_c1(batch: KernelBatch, instance: Instance, j: int) -> bool:
    """Return whether some allowed τ meets C1 to C3 on segment j."""
    first, last = allowed_taus(instance, slot_of(instance, batch.segments, j), batch.ratios)
    return first <= last


@kernel
def _within_reach(batch: KernelBatch, instance: Instance) -> range:
    """Return the segments from the first that can meet C1 to the last that C7 lets E reach."""
    gain, noise = instance.realization.best_gain, instance.realization.noise
    first = segment_of(batch.segments, noise)
    last = segment_of(batch.segments, noise + gain * instance.peak) if gain > 0 else first
    while first <= last and not _meets_c1(batch, instance, first):
        first += 1
    return range(first, last + 1)


@kernel
def _least_consumed(batch: KernelBatch, instance: Instance, segments: range) -> float:
    """Return a lower bound on consumed power over these segments."""
    params = instance.params
    most = min(slot_of(instance, batch.segments, segments.stop - 1).at_high, params.harvest_max)
    if most < 0.5 * params.circuit:
        return params.circuit - most
    least = math.inf
    for j in segments:
        slot = slot_of(instance, batch.segments, j)
        first, last = allowed_taus(instance, slot, batch.ratios)
        if first <= last:
            least = min(least, least_overhead(instance, slot, first, last))
    return least + (params.amplifier * power_for_rate(instance) if instance.rate_min > 0 else 0.0)


@kernel
def _search_segments(
    batch: KernelBatch, instance: Instance, subchannels: Floats, segments: range, consumed: float
) -> tuple[FixedTauSolution, float]:
    """Return the best solution and a bound, working outwards from the most promising segment."""
    lower = _LowerBounds(consumed, searched_rate(batch.ratios, instance.rate_min))
    piece = piece_at(subchannels, instance.realization.floor, instance.cap / instance.n)
    start = _most_promising(batch, instance, subchannels, piece, segments)
    slot = slot_of(instance, batch.segments, start)
    best, bound = _search(batch, instance, subchannels, piece, slot, lower)
    latest = best
    for k in range(1, len(segments)):
        # Go up from `start` to the last segment, and then down from it to the first.
        j = start + k if start + k < segments.stop else segments.stop - 1 - k
        slot = slot_of(instance, batch.segments, j)
        first, last = allowed_taus(instance, slot, batch.ratios)
        if first > last:
            continue
        limit = _bound_on(best, slot, first, last, lower)
        limit = min(limit, _bound_on(latest, slot, first, last, lower))
        if batch.exhaustive or not limit <= max(best.value, 0.0) * (1 + tolerance(batch.ratios)):
            latest, limit = _search(batch, instance, subchannels, latest.filling.piece, slot, lower)
            best = latest if latest.value > best.value else best
        bound = max(bound, limit)
    return best, bound


@kernel
def _most_promising(
    batch: KernelBatch,
    instance: Instance,
    subchannels: Floats,
    piece: FillingPiece,
    segments: range,
) -> int:
    """Return the segment whose upper end harvests most cheaply, at the prices of τ = 0."""
    chosen, cheapest = segments.start, math.inf
    if len(segments) > 1 and instance.params.harvest_min > 0:
        solution = solve_at_tau(
            instance, slot_of(instance, batch.segments, chosen), subchannels, piece, 0.0
        )
        power_price = solution.prices.power_price
        for j in segments:
            slot = slot_of(instance, batch.segments, j)
            cost = power_price * slot.high + solution.prices.decoding
            if cost < cheapest * slot.at_high and _meets_c1(batch, instance, j):
                chosen, cheapest = j, cost / slot.at_high
    return chosen


@kernel
def _search(
    batch: KernelBatch,
    instance: Instance,
    subchannels: Floats,
    piece: FillingPiece,
    slot: HarvestingSlot,
    lower: _LowerBounds,
) -> tuple[FixedTauSolution, float]:
    """Return the best solution on one segment, and a bound.

    The dual function is linear in τ, so each solution rules out every τ on its downhill side.
    """
    ratios, rate_min = batch.ratios, instance.rate_min * (1 + RATE_SLACK)
    first, last = allowed_taus(instance, slot, ratios)
    kink = instance.params.harvest_min / slot.at_low  # beyond it, E can fall no further
    best = solution = solve_at_tau(instance, slot, subchannels, piece, first)
    bound, tried_last = 0.0, False
    while True:
        best = solution if solution.value > best.value else best
        prices = solution.prices
        bound = max(bound, objective_bound(prices.q, prices.dual_value, lower.consumed, rate_min))
        slope = prices.harvesting - prices.decoding
        if slope > 0 or batch.exhaustive:
            first = after(ratios, solution.tau)
        else:
            last = before(ratios, solution.tau)
        if first > last:
            return best, bound
        dual_value = prices.dual_value + slope * ((last if slope > 0 else first) - solution.tau)
        limit = objective_bound(prices.q, dual_value, lower.consumed, lower.rate)
        if limit <= max(best.value, 0.0) * (1 + tolerance(ratios)) and not batch.exhaustive:
            return best, max(bound, limit)

        # The optimum is usually at an end or beside the kink.
        guess = (first + last) / 2
        if batch.exhaustive:
            guess = first
        elif first <= kink * (1 + 1e-12) <= last:
            guess = kink * (1 - 1e-12 if first <= kink * (1 - 1e-12) else 1 + 1e-12)
        elif not tried_last:
            guess, tried_last = last, True
        tau = near(ratios, guess, first, last)
        solution = solve_at_tau(instance, slot, subchannels, solution.filling.piece, tau)


@kernel
def _bound_on(
    solution: FixedTauSolution, slot: HarvestingSlot, first: float, last: float, lower: _LowerBounds
) -> float:
    """Return a bound on the objective on another segment, from a solution's prices.

    Only what the harvesting slot earns differs between segments.
    """
    prices, rounding = solution.prices, 8 * EPSILON
    harvest_value = prices.harvest_value * (1 + rounding)
    power_price = prices.power_price * (1 - rounding)
    earned = max(
        harvest_value * slot.at_low - power_price * slot.low,
        harvest_value * slot.at_high - power_price * slot.high,
    )
    tau = last if earned > prices.decoding else first
    own_term = solution.tau * (prices.harvesting - prices.decoding) if solution.tau > 0 else 0.0
    dual_value = prices.dual_value - own_term + tau * (earned - prices.decoding)
    return objective_bound(prices.q, dual_value, lower.consumed, lower.rate)


@kernel
def _checked(
    batch: KernelBatch,
    instance: Instance,
    tau: float,
    slot_power: float,
    bound: float,
    power: Floats,
) -> KernelResult:
    """Return the result as measured from its powers.

    It is optimal only if it meets every constraint and its bound to within RESULT_TOLERANCE.
    """
    params, to_bits = instance.params, instance.to_bits
    measured = measure(batch.channels, instance.realization.row, params, 1.0, power)
    rate, peak = (1 - tau) * measured.rate, max(measured.sent, slot_power)
    transmit = (1 - tau) * measured.sent + tau * slot_power
    rf_input = measured.best_gain * slot_power + measured.noise
    harvested = tau * output(batch.segments, rf_input)
    efficiency = rate / (params.circuit + params.amplifier * transmit - harvested)
    value = rate if instance.scheme == CAPACITY else efficiency
    bound = max(bound, value)
    proven = (
        bound <= value * (1 + RESULT_TOLERANCE)
        and transmit <= instance.cap * (1 + RESULT_TOLERANCE)
        and peak <= instance.peak * (1 + RESULT_TOLERANCE)
        and rate >= instance.rate_min * (1 - RESULT_TOLERANCE)
        and params.harvest_min * (1 - RESULT_TOLERANCE)
        <= harvested
        <= params.harvest_max * (1 + RESULT_TOLERANCE)
    )
    return KernelResult(
        float(OPTIMAL if proven else NOT_CONVERGED), tau, transmit, rate * to_bits, harvested,
        efficiency * to_bits, bound * to_bits, gap_between(bound * to_bits, value * to_bits),
        rf_input, slot_power, peak, *NO_MULTIPLIERS,
    )  # fmt: skip
