"""The entry points for power splitting: the optimum, and the rounds of Dinkelbach's algorithm."""

import numpy as np

from solver._codes import (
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
from solver._kernel_types import AllocationSums, KernelBatch, KernelResult, Segments
from solver._kernels.batch import (
    Instance,
    failed_result,
    gap_between,
    instance_of,
    powered_modes,
    solve_each,
    zero_power_result,
)
from solver._kernels.fixed_rho import solve_at
from solver._kernels.guesses import first_guess
from solver._kernels.interior import SolveOptions
from solver._kernels.jit import entry_point, kernel
from solver._kernels.ratios import allowed
from solver._kernels.segments import (
    BestSolution,
    least_consumed,
    line_of,
    linear_problem,
    output,
    reference_gain,
    search_segments,
    segment_of,
)
from solver._kernels.subchannels import TABLE_ROWS, allocate, load_realization, measure
from solver._tolerances import EXACT_TOLERANCE, FEASIBILITY_SLACK, RESULT_TOLERANCE


@entry_point
def solve_batch(batch: KernelBatch, results: Floats, power: Floats) -> None:
    """Solve a batch into `results` and `power`, as `solve_each` describes."""
    solve_each(_solve_one, batch, results, power)


@kernel
def _solve_one(
    batch: KernelBatch, instance: Instance, subchannels: Floats, power: Floats
) -> KernelResult:
    """Solve one instance, and write its powers unless it is infeasible.

    `batch.segments` must be the part of the harvester's curve that meets C1.
    """
    segments, gain, noise = batch.segments, reference_gain(instance), instance.realization.noise
    if instance.cap <= 0:
        return failed_result(INFEASIBLE_GRID)
    low, high = segments.input_w[0], segments.input_w[-1]
    first, last = allowed(batch.ratios, low, high, gain * instance.cap, noise)
    if segments.slope.size == 0 or first > last:
        return failed_result(INFEASIBLE_HARVEST)
    if _has_free_energy(instance, segments, last):
        return failed_result(FREE_ENERGY)
    if gain == 0 and instance.rate_min > 0:
        return failed_result(INFEASIBLE_RATE)
    if gain == 0:  # sending nothing is optimal, and only noise is harvested
        power.fill(0.0)
        return zero_power_result(OPTIMAL, first, output(segments, first * noise))

    best = search_segments(instance, subchannels, segments, batch.ratios, batch.exhaustive)
    if best.solution.value < 0 and best.bound == 0:
        return failed_result(INFEASIBLE_RATE)
    t, water = 1 / (1 - best.solution.rho), best.solution.water
    if instance.scheme == EQUAL_POWER:
        power.fill(water.level)
        rx = batch.channels.rx_antennas
        for padding in range(powered_modes(batch.channels, instance.realization.row), rx):
            for i in range(padding, power.size, rx):
                power[i] = 0.0
    else:
        allocate(subchannels, t, water, power)
    measured = measure(batch.channels, instance.realization.row, batch.params, t, power)
    return _checked(instance, segments, best, measured)


@kernel
def _has_free_energy(instance: Instance, segments: Segments, last: float) -> bool:
    """Return whether the harvest could cover all consumption at some ρ up to `last`."""
    circuit, realization = instance.params.circuit, instance.realization
    reach = last * (reference_gain(instance) * instance.cap + realization.noise)
    most = output(segments, min(reach, segments.input_w[-1]))
    if most < 0.5 * circuit or realization.best_gain == 0:
        return most >= circuit and instance.rate_min == 0
    for j in range(segment_of(segments, reach) + 1):
        if not least_consumed(instance, last, line_of(segments, j)) > FEASIBILITY_SLACK * circuit:
            return True
    return False


@kernel
def _checked(
    instance: Instance, segments: Segments, best: BestSolution, measured: AllocationSums
) -> KernelResult:
    """Return the result as measured from its powers.

    It is optimal only if it meets every constraint and its bound to within RESULT_TOLERANCE.
    """
    rate, transmit, signal, noise, _ = measured
    rho, to_bits = best.solution.rho, instance.to_bits
    rf_input = rho * (signal + noise)
    harvested = output(segments, rf_input)
    supply = instance.params.circuit + instance.params.amplifier * transmit
    efficiency = rate / (supply - harvested)
    value = rate if instance.scheme == CAPACITY else efficiency
    bound = max(best.bound, value)
    proven = (
        bound <= value * (1 + RESULT_TOLERANCE)
        and transmit <= instance.cap * (1 + RESULT_TOLERANCE)
        and rate >= instance.rate_min * (1 - RESULT_TOLERANCE)
        and segments.input_w[0] * (1 - RESULT_TOLERANCE)
        <= rf_input
        <= segments.input_w[-1] * (1 + RESULT_TOLERANCE)
    )
    alpha, cap_price, gamma, theta = _multipliers(instance, segments, best, rate, harvested, value)
    return KernelResult(
        float(OPTIMAL if proven else NOT_CONVERGED), rho, transmit, rate * to_bits, harvested,
        efficiency * to_bits, bound * to_bits, gap_between(bound * to_bits, value * to_bits),
        rf_input, 0.0, 0.0, alpha * to_bits, cap_price * to_bits, gamma, theta * to_bits,
    )  # fmt: skip


@kernel
def _multipliers(
    instance: Instance,
    segments: Segments,
    best: BestSolution,
    rate: float,
    harvested: float,
    value: float,
) -> tuple[float, float, float, float]:
    """Return the paper's multipliers α, β + λε, γ and θ.

    The proof's prices are the paper's divided by 1 + γ, and its price of C1 is per useful watt.
    """
    proof, rho, params = best.solution.proof, best.solution.rho, instance.params
    q = 0.0 if instance.scheme == CAPACITY else proof.q
    scale = 1.0  # 1 / (1 + γ)
    if (
        instance.scheme != CAPACITY
        and rate <= instance.rate_min * (1 + RESULT_TOLERANCE)
        and value > 0
    ):
        scale = min(q / value, 1.0)
    harvest_price = proof.harvest_price / (reference_gain(instance) * rho) if rho > 0 else 0.0
    alpha = theta = 0.0
    if 0 < harvested <= params.harvest_min * (1 + RESULT_TOLERANCE):
        slope = segments.slope[0]
        alpha = _positive_ratio(harvest_price + q * (best.slope - slope), slope * scale)
    if harvested >= params.harvest_max * (1 - RESULT_TOLERANCE):
        slope = 0.0
        for rising in segments.slope:
            slope = rising if rising > 0 else slope
        theta = _positive_ratio(q * (slope - best.slope) - harvest_price, slope * scale)
    return alpha, _positive_ratio(proof.cap_price, scale), _positive_ratio(1 - scale, scale), theta


@kernel
def _positive_ratio(price: float, unit: float) -> float:
    """Return price / unit, or 0 if the price is not positive."""
    return price / unit if price > 0 else 0.0


@entry_point
def trace_rounds(batch: KernelBatch, rho: Floats, rf_input: Floats, efficiency: Floats) -> None:
    """Run Dinkelbach's algorithm from q = 0 at each realization's `rho`.

    `efficiency` receives realizations × rounds. A harvester's curve is held to the segment that
    contains `rf_input`, the harvester's input at the optimum.
    """
    subchannels = np.empty((TABLE_ROWS, batch.channels.gain.shape[1]))
    for r in range(len(batch.channels.gain)):
        realization = load_realization(batch.channels, r, batch.params, subchannels)
        instance = instance_of(batch, realization, 0, 0.0)
        if not (rf_input[r] >= 0 and rho[r] >= 0 and instance.realization.best_gain > 0):
            continue
        line = line_of(batch.segments, segment_of(batch.segments, rf_input[r]))
        problem = linear_problem(instance, rho[r], line)
        q, start = 0.0, first_guess(problem, rho[r], rho[r])[1]
        for k in range(efficiency.shape[1]):
            options = SolveOptions(EXACT_TOLERANCE, q)
            q = max(solve_at(problem, subchannels, rho[r], start, options).value, 0.0)
            efficiency[r, k] = q * instance.to_bits
