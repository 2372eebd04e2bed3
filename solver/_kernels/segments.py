"""A piecewise-linear harvester: branch and bound over its segments, each a linear problem."""

import math
from typing import NamedTuple

from solver._kernels.jit import step
from solver._kernels.problem import Problem, Solution
from solver._kernels.ratios import allowed, at_most, tolerance
from solver._kernels.rows import Instance, power_for_rate
from solver._kernels.search import is_delicate, search
from solver._names import CAPACITY, EQUAL_POWER, Floats
from solver._records import Ratios, Segments
from solver._tolerances import EDGE, GRID_GAP


class Line(NamedTuple):
    """A harvester whose output is offset + slope × input, for low ≤ input ≤ high."""

    low: float
    high: float
    slope: float
    offset: float


class Best(NamedTuple):
    solution: Solution
    slope: float  # of the line that it was solved with
    bound: float  # on the objective, over all segments


@step
def segment_of(segments: Segments, radio: float) -> int:
    low, high = 0, segments.slope.size - 1
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if segments.input_w[middle] <= radio else (low, middle - 1)
    return low


@step
def output(segments: Segments, radio: float) -> float:
    j = segment_of(segments, radio)
    return float(segments.output_w[j] + segments.slope[j] * (radio - segments.input_w[j]))


@step
def line_of(segments: Segments, j: int) -> Line:
    return _line_above(segments, j, j, True)


@step
def _line_above(segments: Segments, i: int, j: int, from_left: bool) -> Line:
    """A line above segments i to j that touches them at one end."""
    x, y = segments.input_w, segments.output_w
    slope = segments.slope[i if from_left else j]
    for k in range(i + 1, j + 1):
        if from_left:
            slope = max(slope, (y[k + 1] - y[i]) / (x[k + 1] - x[i]))
        else:
            slope = min(slope, (y[j + 1] - y[k - 1]) / (x[j + 1] - x[k - 1]))
    anchor = i if from_left or i == j else j + 1
    return Line(x[i], x[j + 1], slope, y[anchor] - slope * x[anchor])


@step
def unit_gain(instance: Instance) -> float:
    """The gain that useful power is measured in."""
    if instance.scheme == EQUAL_POWER:
        return instance.realization.gain_sum / instance.tones
    return instance.realization.best_gain


@step
def least_consumed(instance: Instance, rho: float, line: Line) -> float:
    """Bound consumed power from below, for splits up to `rho`."""
    gain, noise, needed = unit_gain(instance), instance.realization.noise, power_for_rate(instance)
    low, high = line.low, min(line.high, rho * (gain * instance.cap + noise))
    least = math.inf
    for radio in (low, min(max(rho * (gain * needed + noise), low), high), high):
        transmit = max((radio / rho - noise) / gain, needed) if rho > 0 else needed
        supply = instance.hardware.circuit + instance.hardware.amplifier * transmit
        least = min(least, supply - line.offset - line.slope * radio)
    return least


@step
def linear_problem(instance: Instance, rho: float, line: Line) -> Problem:
    """The problem with this line for a harvester, for splits up to `rho`."""
    realization, hardware, n = instance.realization, instance.hardware, instance.tones
    gain = unit_gain(instance)
    per_gain, circuit, amplifier, harvest, least = 1 / gain, 1.0, 0.0, 0.0, 1.0
    if instance.scheme != CAPACITY:
        circuit, amplifier = hardware.circuit - line.offset, hardware.amplifier
        harvest, least = line.slope * gain, least_consumed(instance, rho, line)
    noise = realization.noise + n * hardware.processing_noise
    return Problem(
        tones=n,
        weakest=realization.weakest,
        mean_gain=realization.gain_sum * per_gain / n,
        mean_floor=hardware.snr_gap * noise / realization.gain_sum,
        interference=realization.noise / (n * hardware.processing_noise),
        neighbour=instance.neighbour,
        circuit=circuit,
        amplifier=amplifier,
        harvest=harvest,
        noise=realization.noise * per_gain,
        cap=instance.cap,
        radio_min=line.low * per_gain,
        radio_max=line.high * per_gain,
        rate_min=instance.rate_min,
        consumed_min=least,
        equal_power=instance.scheme == EQUAL_POWER,
    )


@step
def search_segments(
    instance: Instance, tones: Floats, segments: Segments, ratios: Ratios, exhaustive: bool
) -> Best:
    """Search all segments, of which one must be within reach.

    A run of them is bounded by one search under a line above it, and is halved only if that bound
    beats the best allocation so far.
    """
    gain, noise = unit_gain(instance), instance.realization.noise
    reach = at_most(ratios, 1.0) * (gain * instance.cap + noise) * (1 + EDGE)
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
                found, limit = search(problem, tones, ratios, first, last, best_value, exhaustive)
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
    return Best(best, best_slope, bound)


@step
def _end_of_run(start: int, top: int) -> int:
    """The end of the longest run from `start` that comes of halving segments 0 to `top`."""
    i, j = 0, top
    while i < start <= j:
        cut = (i + j + 1) // 2
        i, j = (cut, j) if cut <= start else (i, cut - 1)
    return j


@step
def _true_value(
    segments: Segments, line: Line, problem: Problem, found: Solution, gain: float
) -> float:
    """The objective of a solution under `line`, with the curve's own output."""
    if not found.value > 0:
        return found.value
    if is_delicate(problem, found):  # leave it to its own segment, as a full search would
        return -1.0
    radio = found.rho * (found.useful + problem.noise) * gain
    overshoot = line.offset + line.slope * radio - output(segments, radio)
    # It loses a tie with the solution on its own segment, which has the right multipliers.
    return found.rate / (found.rate / found.value + overshoot) * (1 - GRID_GAP / 10)
