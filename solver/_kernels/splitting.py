"""Power splitting: solve one case and check its answer, and trace Dinkelbach's rounds."""

import numpy as np

from solver._kernels.faces import Goal
from solver._kernels.fixed import solve_at
from solver._kernels.jit import entry, step
from solver._kernels.ratios import allowed
from solver._kernels.rows import (
    Instance,
    failure,
    gap_between,
    instance_of,
    powered_modes,
    silence,
    solve_rows,
)
from solver._kernels.segments import (
    Best,
    least_consumed,
    line_of,
    linear_problem,
    output,
    search_segments,
    segment_of,
    unit_gain,
)
from solver._kernels.steering import first_guess
from solver._kernels.tones import ROWS, allocate, load, measure
from solver._names import (
    CAPACITY,
    EQUAL_POWER,
    FREE_ENERGY,
    INFEASIBLE_GRID,
    INFEASIBLE_HARVEST,
    INFEASIBLE_RATE,
    NOT_CONVERGED,
    OPTIMAL,
    Floats,
)
from solver._records import Answer, Job, Measured, Segments
from solver._tolerances import EDGE, EXACT, PROMISE


@entry
def solve_job(job: Job, answers: Floats, power: Floats) -> None:
    solve_rows(_solve_one, job, answers, power)


@step
def _solve_one(job: Job, instance: Instance, tones: Floats, power: Floats) -> Answer:
    """`job.segments` are those that meet C1. Write `power` only if the answer has a ρ."""
    segments, unit, noise = job.segments, unit_gain(instance), instance.realization.noise
    if instance.cap <= 0:
        return failure(INFEASIBLE_GRID)
    low, high = segments.input_w[0], segments.input_w[-1]
    first, last = allowed(job.ratios, low, high, unit * instance.cap, noise)
    if segments.slope.size == 0 or first > last:
        return failure(INFEASIBLE_HARVEST)
    if _can_run_free(instance, segments, last):
        return failure(FREE_ENERGY)
    if unit == 0 and instance.rate_min > 0:
        return failure(INFEASIBLE_RATE)
    if unit == 0:  # sending nothing is optimal, and only noise is harvested
        power.fill(0.0)
        return silence(OPTIMAL, first, output(segments, first * noise))

    best = search_segments(instance, tones, segments, job.ratios, job.exhaustive)
    if best.solution.value < 0 and best.bound == 0:
        return failure(INFEASIBLE_RATE)
    t, water = 1 / (1 - best.solution.rho), best.solution.water
    if instance.scheme == EQUAL_POWER:
        power.fill(water.level)
        rx = job.draws.rx_antennas
        for padding in range(powered_modes(job.draws, instance.realization.row), rx):
            for i in range(padding, power.size, rx):
                power[i] = 0.0
    else:
        allocate(tones, t, water, power)
    measured = measure(job.draws, instance.realization.row, job.hardware, t, power)
    return _checked(instance, segments, best, measured)


@step
def _can_run_free(instance: Instance, segments: Segments, last: float) -> bool:
    """Whether the harvest could pay for everything, at a split of up to `last`."""
    circuit, realization = instance.hardware.circuit, instance.realization
    reach = last * (unit_gain(instance) * instance.cap + realization.noise)
    most = output(segments, min(reach, segments.input_w[-1]))
    if most < 0.5 * circuit or realization.best_gain == 0:
        return most >= circuit and instance.rate_min == 0
    for j in range(segment_of(segments, reach) + 1):
        if not least_consumed(instance, last, line_of(segments, j)) > EDGE * circuit:
            return True
    return False


@step
def _checked(instance: Instance, segments: Segments, best: Best, measured: Measured) -> Answer:
    """The answer as measured from its powers, which is optimal only if it keeps every promise."""
    (rate, transmit, signal, noise, _), rho, to_bits = measured, best.solution.rho, instance.to_bits
    radio = rho * (signal + noise)
    harvested = output(segments, radio)
    supply = instance.hardware.circuit + instance.hardware.amplifier * transmit
    efficiency = rate / (supply - harvested)
    value = rate if instance.scheme == CAPACITY else efficiency
    bound = max(best.bound, value)
    proven = (
        bound <= value * (1 + PROMISE)
        and transmit <= instance.cap * (1 + PROMISE)
        and rate >= instance.rate_min * (1 - PROMISE)
        and segments.input_w[0] * (1 - PROMISE) <= radio <= segments.input_w[-1] * (1 + PROMISE)
    )
    alpha, cap_price, gamma, theta = _multipliers(instance, segments, best, rate, harvested, value)
    return Answer(
        float(OPTIMAL if proven else NOT_CONVERGED), rho, transmit, rate * to_bits, harvested,
        efficiency * to_bits, bound * to_bits, gap_between(bound * to_bits, value * to_bits),
        radio, 0.0, 0.0, alpha * to_bits, cap_price * to_bits, gamma, theta * to_bits,
    )  # fmt: skip


@step
def _multipliers(
    instance: Instance, segments: Segments, best: Best, rate: float, harvested: float, value: float
) -> tuple[float, float, float, float]:
    """α, β + λε, γ and θ. The proof's prices are the paper's over 1 + γ, and per useful watt."""
    proof, rho, hardware = best.solution.proof, best.solution.rho, instance.hardware
    q = 0.0 if instance.scheme == CAPACITY else proof.q
    kept = 1.0  # 1 / (1 + γ)
    if instance.scheme != CAPACITY and rate <= instance.rate_min * (1 + PROMISE) and value > 0:
        kept = min(q / value, 1.0)
    window_price = proof.window_price / (unit_gain(instance) * rho) if rho > 0 else 0.0
    alpha = theta = 0.0
    if 0 < harvested <= hardware.harvest_min * (1 + PROMISE):
        slope = segments.slope[0]
        alpha = _per(window_price + q * (best.slope - slope), slope * kept)
    if harvested >= hardware.harvest_max * (1 - PROMISE):
        slope = 0.0
        for rising in segments.slope:
            slope = rising if rising > 0 else slope
        theta = _per(q * (slope - best.slope) - window_price, slope * kept)
    return alpha, _per(proof.cap_price, kept), _per(1 - kept, kept), theta


@step
def _per(price: float, unit: float) -> float:
    return price / unit if price > 0 else 0.0


@entry
def trace_rounds(job: Job, rho: Floats, radio: Floats, efficiency: Floats) -> None:
    """Run Dinkelbach from q = 0 at each realization's `rho`, into realizations × rounds.

    A harvester's curve is held to the segment that contains the optimum's input, `radio`.
    """
    tones = np.empty((ROWS, job.draws.gain.shape[1]))
    for r in range(len(job.draws.gain)):
        instance = instance_of(job, load(job.draws, r, job.hardware, tones), 0, 0.0)
        if not (radio[r] >= 0 and rho[r] >= 0 and instance.realization.best_gain > 0):
            continue
        line = line_of(job.segments, segment_of(job.segments, radio[r]))
        problem = linear_problem(instance, rho[r], line)
        q, start = 0.0, first_guess(problem, rho[r], rho[r])[1]
        for k in range(efficiency.shape[1]):
            q = max(solve_at(problem, tones, rho[r], start, Goal(EXACT, q)).value, 0.0)
            efficiency[r, k] = q * instance.to_bits
