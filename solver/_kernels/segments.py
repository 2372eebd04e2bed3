"""Branch and bound over the segments of a piecewise-linear harvester.

On one segment the harvester is a straight line, which is the problem that `branch_and_bound`
solves. The linear harvester is a curve of one segment.
"""

import math
from typing import NamedTuple

from solver._codes import CAPACITY, EQUAL_POWER, Floats
from solver._kernel_types import Ratios, Segments
from solver._kernels.batch import Instance, power_for_rate
from solver._kernels.binary_search import count_up_to
from solver._kernels.branch_and_bound import is_ill_conditioned, search
from solver._kernels.jit import kernel
from solver._kernels.problem import Problem, Solution
from solver._kernels.ratios import allowed, at_most, tolerance
from solver._tolerances import FEASIBILITY_SLACK, GRID_GAP


class HarvesterLine(NamedTuple):
    """A harvester whose output is offset + slope × input, for low ≤ input ≤ high."""

    low: float
    high: float
    slope: float
    offset: float


class BestSolution(NamedTuple):
    """The best solution over all segments."""

    solution: Solution
    slope: float  # the slope of the harvester line that it was solved with
    bound: float  # the bound on the objective over all segments


@kernel
def segment_of(segments: Segments, rf_input: float) -> int:
    """Return the index of the segment that contains this input power, or of the nearest one."""
    return count_up_to(segments.input_w[1:-1], rf_input)


@kernel
def output(segments: Segments, rf_input: float) -> float:
    """Return the harvester's output at this input power."""
    j = segment_of(segments, rf_input)
    return float(segments.output_w[j] + segments.slope[j] * (rf_input - segments.input_w[j]))


@kernel
def line_of(segments: Segments, j: int) -> HarvesterLine:
    """Return segment j as a line."""
    return _line_above(segments, j, j, True)


@kernel
def _line_above(segments: Segments, i: int, j: int, from_left: bool) -> HarvesterLine:
    """Return a line that lies above segments i to j, and touches them at the left or right end."""
    x, y = segments.input_w, segments.output_w
    slope = segments.slope[i if from_left else j]
    for k in range(i + 1, j + 1):
        if from_left:
            slope = max(slope, (y[k + 1] - y[i]) / (x[k + 1] - x[i]))
        else:
            slope = min(slope, (y[j + 1] - y[k - 1]) / (x[j + 1] - x[k - 1]))
    anchor = i if from_left or i == j else j + 1
    return HarvesterLine(x[i], x[j + 1], slope, y[anchor] - slope * x[anchor])


@kernel
def reference_gain(instance: Instance) -> float:
    """Return the gain that others are relative to: the mean for `equal_power`, else the best."""
    if instance.scheme == EQUAL_POWER:
        return instance.realization.gain_sum / instance.n
    return instance.realization.best_gain


@kernel
def least_consumed(instance: Instance, rho: float, line: HarvesterLine) -> float:
    """Return a lower bound on consumed power, for splitting ratios up to `rho`."""
    gain = reference_gain(instance)
    noise = instance.realization.noise
    needed = power_for_rate(instance)
    low, high = line.low, min(line.high, rho * (gain * instance.cap + noise))
    least = math.inf
    for rf_input in (low, min(max(rho * (gain * needed + noise), low), high), high):
        transmit = max((rf_input / rho - noise) / gain, needed) if rho > 0 else needed
        supply = instance.params.circuit + instance.params.amplifier * transmit
        least = min(least, supply - line.offset - line.slope * rf_input)
    return least


@kernel
def linear_problem(instance: Instance, rho: float, line: HarvesterLine) -> Problem:
    """Return the problem whose harvester is this line, for splitting ratios up to `rho`."""
    realization, params, n = instance.realization, instance.params, instance.n
    gain = reference_gain(instance)
    per_gain, circuit, amplifier, harvest, least = 1 / gain, 1.0, 0.0, 0.0, 1.0
    if instance.scheme != CAPACITY:
        circuit, amplifier = params.circuit - line.offset, params.amplifier
        harvest, least = line.slope * gain, least_consumed(instance, rho, line)
    noise = realization.noise + n * params.processing_noise
    return Problem(
        n=n,
        weakest=realization.weakest,
        mean_gain=realization.gain_sum * per_gain / n,
        mean_floor=params.snr_gap * noise / realization.gain_sum,
        interference=realization.noise / (n * params.processing_noise),
        previous_rho=instance.previous_rho,
        circuit=circuit,
        amplifier=amplifier,
        harvest=harvest,
        noise=realization.noise * per_gain,
        cap=instance.cap,
        rf_input_min=line.low * per_gain,
        rf_input_max=line.high * per_gain,
        rate_min=instance.rate_min,
        consumed_min=least,
        equal_power=instance.scheme == EQUAL_POWER,
    )


@kernel
def search_segments(
    instance: Instance, subchannels: Floats, segments: Segments, ratios: Ratios, exhaustive: bool
) -> BestSolution:
    """Return the best solution over all segments, of which at least one must be reachable.

    One search under a line that lies above a run of segments bounds them all. The run is halved
    only if that bound beats the best allocation so far.
    """
    gain, noise = reference_gain(instance), instance.realization.noise
    reach = at_most(ratios, 1.0) * (gain * instance.cap + noise) * (1 + FEASIBILITY_SLACK)
    top = segment_of(segments, reach)
    i, j, from_left = 0, top, True
    best_value, best_slope, bound = -math.inf, 0.0, 0.0

    while i <= top:
        line = _line_above(segments, i, j, from_left)
        first, last = allowed(ratios, line.low, line.high, gain * instance.cap, noise)
        is_done = first > last
        if not is_done:
            problem = linear_problem(instance, last, line)
            is_exact = i == j or instance.scheme == CAPACITY
            if is_exact or (problem.consumed_min > 0 and not exhaustive):
                found, limit = search(
                    problem, subchannels, ratios, first, last, best_value, exhaustive
                )
                value = (
                    found.value if is_exact else _true_value(segments, line, problem, found, gain)
                )
                if value > best_value:
                    best, best_value, best_slope = found, value, line.slope
                is_done = is_exact or limit <= max(best_value, 0.0) * (1 + 1.5 * tolerance(ratios))
                bound = max(bound, limit) if is_done else bound
        if is_done:
            i, j, from_left = j + 1, _end_of_run(j + 1, top), True
        else:
            j, from_left = (i + j - 1) // 2, False
    return BestSolution(best, best_slope, bound)


@kernel
def _end_of_run(start: int, top: int) -> int:
    """Return the end of the longest run from `start` that halving segments 0 to `top` gives."""
    i, j = 0, top
    while i < start <= j:
        cut = (i + j + 1) // 2
        i, j = (cut, j) if cut <= start else (i, cut - 1)
    return j


@kernel
def _true_value(
    segments: Segments, line: HarvesterLine, problem: Problem, found: Solution, gain: float
) -> float:
    """Return the objective on the true curve of a solution that was found under `line`."""
    if not found.value > 0:
        return found.value
    # Leave it to the search of its own segment, as the exhaustive method would.
    if is_ill_conditioned(problem, found):
        return -1.0
    rf_input = found.rho * (found.useful + problem.noise) * gain
    overshoot = line.offset + line.slope * rf_input - output(segments, rf_input)
    # It loses a tie with the solution on its own segment, which has the right multipliers.
    return found.rate / (found.rate / found.value + overshoot) * (1 - GRID_GAP / 10)
