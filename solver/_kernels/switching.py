"""Time switching: bisection on τ within a segment, and a bound that rules out other segments."""

import math
from typing import NamedTuple

from solver._kernels.frame import Frame, Slot, allowed_taus, least_overhead, slot_of, solve_frame
from solver._kernels.jit import entry, step
from solver._kernels.ratios import after, before, is_continuous, near, tolerance
from solver._kernels.rows import (
    NO_MULTIPLIERS,
    Instance,
    failure,
    gap_between,
    power_for_rate,
    solve_rows,
)
from solver._kernels.segments import output, segment_of
from solver._kernels.tones import Stretch, allocate_plainly, measure, stretch_at
from solver._names import (
    CAPACITY,
    FREE_ENERGY,
    INFEASIBLE_GRID,
    INFEASIBLE_HARVEST,
    INFEASIBLE_RATE,
    NOT_CONVERGED,
    OPTIMAL,
    Floats,
)
from solver._records import Answer, Job
from solver._tolerances import EDGE, EPSILON, PROMISE, RATE_SLACK


class _Floors(NamedTuple):
    """What turns a bound on rate − q × consumed into one on the objective."""

    consumed: float  # no feasible allocation consumes less
    rate: float  # C4


@entry
def solve_job(job: Job, answers: Floats, power: Floats) -> None:
    solve_rows(_solve_one, job, answers, power)


@step
def _solve_one(job: Job, instance: Instance, tones: Floats, power: Floats) -> Answer:
    """`job.segments` are the whole curve. Write `power` only if the answer has a τ."""
    if instance.cap <= 0:
        return failure(INFEASIBLE_GRID)
    gain, segments = instance.realization.best_gain, _within_reach(job, instance)
    if len(segments) == 0:
        return failure(INFEASIBLE_HARVEST)
    if gain == 0 and instance.rate_min > 0:
        return failure(INFEASIBLE_RATE)
    consumed = _least_consumed(job, instance, segments)
    if not consumed > EDGE * instance.hardware.circuit:
        return failure(FREE_ENERGY)
    if gain == 0:  # sending nothing is optimal, and only noise is harvested
        power.fill(0.0)
        tau = allowed_taus(instance, slot_of(instance, job.segments, segments.start), job.ratios)[0]
        return _checked(job, instance, tau, 0.0, 0.0, power)

    consumed = 1.0 if instance.scheme == CAPACITY else consumed
    best, bound = _search_segments(job, instance, tones, segments, consumed)
    if best.value < 0 and bound == 0:
        return failure(INFEASIBLE_RATE)
    allocate_plainly(tones, best.filling.stretch, best.filling.rise, power)
    return _checked(job, instance, best.tau, best.slot_power, bound, power)


@step
def _meets_c1(job: Job, instance: Instance, j: int) -> bool:
    first, last = allowed_taus(instance, slot_of(instance, job.segments, j), job.ratios)
    return first <= last


@step
def _within_reach(job: Job, instance: Instance) -> range:
    """The segments from the first that can meet C1 to the last that the peak power reaches."""
    gain, noise = instance.realization.best_gain, instance.realization.noise
    first = segment_of(job.segments, noise)
    last = segment_of(job.segments, noise + gain * instance.peak) if gain > 0 else first
    while first <= last and not _meets_c1(job, instance, first):
        first += 1
    return range(first, last + 1)


@step
def _least_consumed(job: Job, instance: Instance, segments: range) -> float:
    hardware = instance.hardware
    most = min(slot_of(instance, job.segments, segments.stop - 1).at_high, hardware.harvest_max)
    if most < 0.5 * hardware.circuit:
        return hardware.circuit - most
    least = math.inf
    for j in segments:
        slot = slot_of(instance, job.segments, j)
        first, last = allowed_taus(instance, slot, job.ratios)
        if first <= last:
            least = min(least, least_overhead(instance, slot, first, last))
    return least + (hardware.amplifier * power_for_rate(instance) if instance.rate_min > 0 else 0.0)


@step
def _search_segments(
    job: Job, instance: Instance, tones: Floats, segments: range, consumed: float
) -> tuple[Frame, float]:
    """Return the best frame and a bound, working outwards from the most promising segment."""
    # Find every separate τ whose rate would be accepted. A continuous search needs room to end.
    slack = RATE_SLACK if is_continuous(job.ratios) else -RATE_SLACK
    floors = _Floors(consumed, instance.rate_min * (1 + slack))
    stretch = stretch_at(tones, instance.realization.floor, instance.cap / instance.tones)
    start = _most_promising(job, instance, tones, stretch, segments)
    slot = slot_of(instance, job.segments, start)
    best, bound = _search(job, instance, tones, stretch, slot, floors)
    latest = best
    for k in range(1, len(segments)):
        j = start + k if start + k < segments.stop else segments.stop - 1 - k
        slot = slot_of(instance, job.segments, j)
        first, last = allowed_taus(instance, slot, job.ratios)
        if first > last:
            continue
        limit = _bound_on(best, slot, first, last, floors)
        limit = min(limit, _bound_on(latest, slot, first, last, floors))
        if job.exhaustive or not limit <= max(best.value, 0.0) * (1 + tolerance(job.ratios)):
            latest, limit = _search(job, instance, tones, latest.filling.stretch, slot, floors)
            best = latest if latest.value > best.value else best
        bound = max(bound, limit)
    return best, bound


@step
def _most_promising(
    job: Job, instance: Instance, tones: Floats, stretch: Stretch, segments: range
) -> int:
    """Guess the segment whose upper end harvests most cheaply, at the prices of τ = 0."""
    chosen, cheapest = segments.start, math.inf
    if len(segments) > 1 and instance.hardware.harvest_min > 0:
        frame = solve_frame(instance, slot_of(instance, job.segments, chosen), tones, stretch, 0.0)
        watt = frame.prices.watt
        for j in segments:
            slot = slot_of(instance, job.segments, j)
            cost = watt * slot.high + frame.prices.decoding
            if cost < cheapest * slot.at_high and _meets_c1(job, instance, j):
                chosen, cheapest = j, cost / slot.at_high
    return chosen


@step
def _search(
    job: Job, instance: Instance, tones: Floats, stretch: Stretch, slot: Slot, floors: _Floors
) -> tuple[Frame, float]:
    """Return one segment's best frame, and a bound. Each frame rules out its downhill side."""
    ratios, own = job.ratios, _Floors(floors.consumed, instance.rate_min * (1 + RATE_SLACK))
    first, last = allowed_taus(instance, slot, ratios)
    kink = instance.hardware.harvest_min / slot.at_low  # beyond it, E can fall no further
    best = frame = solve_frame(instance, slot, tones, stretch, first)
    bound, tried_last = 0.0, False
    while True:
        best, prices = frame if frame.value > best.value else best, frame.prices
        bound = max(bound, _objective_bound(prices.q, prices.surplus, own))
        slope = prices.harvesting - prices.decoding
        if slope > 0 or job.exhaustive:
            first = after(ratios, frame.tau)
        else:
            last = before(ratios, frame.tau)
        if first > last:
            return best, bound
        surplus = prices.surplus + slope * ((last if slope > 0 else first) - frame.tau)
        limit = _objective_bound(prices.q, surplus, floors)
        if limit <= max(best.value, 0.0) * (1 + tolerance(ratios)) and not job.exhaustive:
            return best, max(bound, limit)

        # The optimum is usually at an end or beside the kink.
        aim = (first + last) / 2
        if job.exhaustive:
            aim = first
        elif first <= kink * (1 + 1e-12) <= last:
            aim = kink * (1 - 1e-12 if first <= kink * (1 - 1e-12) else 1 + 1e-12)
        elif not tried_last:
            aim, tried_last = last, True
        tau = near(ratios, aim, first, last)
        frame = solve_frame(instance, slot, tones, frame.filling.stretch, tau)


@step
def _objective_bound(q: float, surplus: float, floors: _Floors) -> float:
    """The most that the objective can be, if rate − q × consumed ≤ surplus."""
    if math.isnan(q + surplus):  # never let a failed solve pass for a proof
        return math.inf
    surplus = max(surplus, 0.0)
    by_rate = q / (1 - surplus / floors.rate) if surplus < floors.rate else math.inf
    return min(q + surplus / floors.consumed, by_rate)


@step
def _bound_on(frame: Frame, slot: Slot, first: float, last: float, floors: _Floors) -> float:
    """Bound another segment by a frame's prices. Only what the harvesting slot earns differs."""
    prices, rounding = frame.prices, 8 * EPSILON
    worth, watt = prices.harvest * (1 + rounding), prices.watt * (1 - rounding)
    earned = max(worth * slot.at_low - watt * slot.low, worth * slot.at_high - watt * slot.high)
    tau = last if earned > prices.decoding else first
    before_it = frame.tau * (prices.harvesting - prices.decoding) if frame.tau > 0 else 0.0
    surplus = prices.surplus - before_it + tau * (earned - prices.decoding)
    return _objective_bound(prices.q, surplus, floors)


@step
def _checked(
    job: Job, instance: Instance, tau: float, slot_power: float, bound: float, power: Floats
) -> Answer:
    """The answer as measured from its powers, which is optimal only if it keeps every promise."""
    hardware, to_bits = instance.hardware, instance.to_bits
    measured = measure(job.draws, instance.realization.row, hardware, 1.0, power)
    rate, peak = (1 - tau) * measured.rate, max(measured.sent, slot_power)
    transmit = (1 - tau) * measured.sent + tau * slot_power
    radio = measured.best_gain * slot_power + measured.noise
    harvested = tau * output(job.segments, radio)
    efficiency = rate / (hardware.circuit + hardware.amplifier * transmit - harvested)
    value = rate if instance.scheme == CAPACITY else efficiency
    bound = max(bound, value)
    proven = (
        bound <= value * (1 + PROMISE)
        and transmit <= instance.cap * (1 + PROMISE)
        and peak <= instance.peak * (1 + PROMISE)
        and rate >= instance.rate_min * (1 - PROMISE)
        and hardware.harvest_min * (1 - PROMISE)
        <= harvested
        <= hardware.harvest_max * (1 + PROMISE)
    )
    return Answer(
        float(OPTIMAL if proven else NOT_CONVERGED), tau, transmit, rate * to_bits, harvested,
        efficiency * to_bits, bound * to_bits, gap_between(bound * to_bits, value * to_bits),
        radio, slot_power, peak, *NO_MULTIPLIERS,
    )  # fmt: skip
