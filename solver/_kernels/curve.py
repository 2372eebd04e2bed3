"""A piecewise-linear harvester: branch and bound over its segments, each a linear problem."""

import math
from typing import NamedTuple

from solver._kernels.jit import kernel, step
from solver._kernels.problem import Point, Problem
from solver._kernels.search import is_delicate, search, tolerance
from solver._kernels.splitter import Splitter, allowed, at_most
from solver._kernels.tones import Channel
from solver._names import CAPACITY, EQUAL_POWER, Floats
from solver._tolerances import EDGE


class Curve(NamedTuple):
    """The part of a harvester's curve that meets C1. Segment j runs from knot j to knot j + 1."""

    input_w: Floats  # the last knot may be infinite
    output_w: Floats
    slope: Floats


class Setting(NamedTuple):
    """One realization of one link, in watts and nats."""

    channel: Channel
    subcarriers: float
    processing_noise: float
    circuit: float
    amplifier: float
    cap: float
    rate_min: float
    scheme: int


@step
def segment_of(curve: Curve, radio: float) -> int:
    low, high = 0, curve.slope.size - 1
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if curve.input_w[middle] <= radio else (low, middle - 1)
    return low


@step
def output(curve: Curve, radio: float) -> float:
    j = segment_of(curve, radio)
    return float(curve.output_w[j] + curve.slope[j] * (radio - curve.input_w[j]))


@step
def unit_gain(setting: Setting) -> float:
    """The gain that useful power is measured in."""
    if setting.scheme == EQUAL_POWER:
        return setting.channel.gain_sum / setting.subcarriers
    return setting.channel.peak


@step
def least_consumed(
    setting: Setting, rho: float, low: float, high: float, slope: float, offset: float
) -> float:
    """Bound consumed power from below, for a harvester line, a window and splits up to `rho`."""
    gain, noise = unit_gain(setting), setting.channel.noise
    high = min(high, rho * (gain * setting.cap + noise))
    # C4 needs some power, even if every subcarrier were as good as the best.
    n, floor = setting.subcarriers, setting.channel.floor
    needed = min(n * floor * math.expm1(min(setting.rate_min / n, 700.0)), setting.cap)
    least = math.inf
    for radio in (low, min(max(rho * (gain * needed + noise), low), high), high):
        transmit = max((radio / rho - noise) / gain, needed) if rho > 0 else needed
        least = min(least, setting.circuit + setting.amplifier * transmit - offset - slope * radio)
    return least


@step
def linear_problem(
    setting: Setting, rho: float, low: float, high: float, slope: float, offset: float
) -> Problem:
    """The problem with the harvester output = offset + slope × input, for low ≤ input ≤ high."""
    channel, n, gain = setting.channel, setting.subcarriers, unit_gain(setting)
    circuit, amplifier, harvest, least = 1.0, 0.0, 0.0, 1.0
    if setting.scheme != CAPACITY:
        circuit, amplifier, harvest = setting.circuit - offset, setting.amplifier, slope * gain
        least = least_consumed(setting, rho, low, high, slope, offset)
    per_gain = 1 / gain
    return Problem(
        n,
        channel.weakest,
        channel.gain_sum * per_gain / n,
        (channel.noise + n * setting.processing_noise) / channel.gain_sum,
        circuit,
        amplifier,
        harvest,
        channel.noise * per_gain,
        setting.cap,
        low * per_gain,
        high * per_gain,
        setting.rate_min,
        least,
        setting.scheme == EQUAL_POWER,
    )


@step
def _line_above(curve: Curve, i: int, j: int, from_left: bool) -> tuple[float, float]:
    """A line above segments i to j that touches them at one end, as slope and offset."""
    x, y = curve.input_w, curve.output_w
    slope = curve.slope[i if from_left else j]
    for k in range(i + 1, j + 1):
        if from_left:
            slope = max(slope, (y[k + 1] - y[i]) / (x[k + 1] - x[i]))
        else:
            slope = min(slope, (y[j + 1] - y[k - 1]) / (x[j + 1] - x[k - 1]))
    anchor = i if from_left or i == j else j + 1
    return slope, y[anchor] - slope * x[anchor]


@kernel
def search_curve(
    setting: Setting, tones: Floats, curve: Curve, splitter: Splitter, exhaustive: bool
) -> tuple[Point, float, float]:
    """Return the best point, the slope that it was solved with, and a bound on the objective.

    C1 must be within reach. A run of segments is bounded by one solve under a line above it, and
    split only if that bound beats the best allocation so far.
    """
    top_rho, gain = at_most(splitter, 1.0), unit_gain(setting)
    reach = top_rho * (gain * setting.cap + setting.channel.noise) * (1 + EDGE)
    i, j, from_left = 0, segment_of(curve, reach), True
    pending = [(i, j, from_left)]
    best_value, best_slope, bound = -math.inf, 0.0, 0.0

    while len(pending) > 0:
        i, j, from_left = pending.pop()
        slope, offset = _line_above(curve, i, j, from_left)
        low, high = curve.input_w[i], curve.input_w[j + 1]
        first, last = allowed(splitter, low, high, gain * setting.cap, setting.channel.noise)
        if first > last:
            continue
        problem = linear_problem(setting, last, low, high, slope, offset)
        is_exact = i == j or setting.scheme == CAPACITY
        cut = (i + j + 1) // 2
        if is_exact or (problem.consumed_min > 0 and not exhaustive):
            point, limit = search(problem, tones, splitter, first, last, best_value, exhaustive)
            value, radio = point.value, point.rho * (point.useful + problem.noise) * gain
            if value > 0 and not is_exact:
                overshoot = offset + slope * radio - output(curve, radio)
                value = point.rate / (point.rate / value + overshoot)
                if is_delicate(point):  # leave it to its own segment, as a full search would
                    value = -1.0
            if value > best_value:
                best, best_value, best_slope = point, value, slope
            if is_exact or limit <= max(best_value, 0.0) * (1 + 1.5 * tolerance(splitter)):
                bound = max(bound, limit)
                continue
        pending.append((cut, j, True))
        pending.append((i, cut - 1, False))
    return best, best_slope, bound
