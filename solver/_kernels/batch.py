"""The two kernels that Python calls: solve many realizations, and trace Dinkelbach's rounds."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver._kernels.curve import (
    Curve,
    Setting,
    least_consumed,
    linear_problem,
    output,
    search_curve,
    segment_of,
    unit_gain,
)
from solver._kernels.faces import Goal
from solver._kernels.fixed import solve_at
from solver._kernels.jit import entry, step
from solver._kernels.splitter import Splitter, allowed, is_continuous
from solver._kernels.steering import first_guess
from solver._kernels.tones import ROWS, allocate, load, measure
from solver._names import (
    CAPACITY,
    EFFICIENCY,
    EQUAL_POWER,
    FREE_ENERGY,
    INFEASIBLE_GRID,
    INFEASIBLE_HARVEST,
    INFEASIBLE_RATE,
    NOT_CONVERGED,
    OPTIMAL,
    Floats,
)
from solver._tolerances import EDGE, EXACT, GRID_GAP, PROMISE, RATE_SHADE


class Hardware(NamedTuple):
    """A `Link` for the kernels, less the limits on transmit power."""

    bandwidth: float  # B × the receive antennas: the sum of all widths
    antenna_noise: float
    processing_noise: float
    snr_gap: float
    circuit: float
    amplifier: float  # ε
    rate_min: float  # bit/s


class Answer(NamedTuple):
    """One solve, in SI units. The kernel stores these fields along its output's first axis."""

    status: float
    rho: float
    transmit: float
    capacity: float
    harvested: float
    efficiency: float
    bound: float
    radio: float  # the harvester's input
    kept: float  # 1 / (1 + γ)
    cap_price: float  # (β + λε) / (1 + γ)
    radio_price: float  # (α − θ) × the harvester's slope / (1 + γ)


@step
def _failure(status: int) -> Answer:
    return Answer(float(status), math.nan, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0)


@step
def _can_run_free(setting: Setting, curve: Curve, last: float) -> bool:
    """Whether the harvest could pay for everything, at a split of up to `last`."""
    reach = last * (unit_gain(setting) * setting.cap + setting.channel.noise)
    most = output(curve, min(reach, curve.input_w[-1]))
    if most < 0.5 * setting.circuit or setting.channel.peak == 0:
        return most >= setting.circuit and setting.rate_min == 0
    for j in range(segment_of(curve, reach) + 1):
        low, slope = curve.input_w[j], curve.slope[j]
        offset = curve.output_w[j] - slope * low
        least = least_consumed(setting, last, low, curve.input_w[j + 1], slope, offset)
        if not least > EDGE * setting.circuit:
            return True
    return False


@step
def _without_signal(setting: Setting, curve: Curve, rho: float) -> Answer:
    """All gains are zero: sending nothing is optimal, and only noise is harvested."""
    if setting.rate_min > 0:
        return _failure(INFEASIBLE_RATE)
    radio = rho * setting.channel.noise
    harvested = output(curve, radio)
    return Answer(float(OPTIMAL), rho, 0.0, 0.0, harvested, 0.0, 0.0, radio, 1.0, 0.0, 0.0)


@step
def _solve_one(
    setting: Setting,
    to_bits: float,
    gain: Floats,
    tones: Floats,
    curve: Curve,
    splitter: Splitter,
    exhaustive: bool,
    power: Floats,
) -> Answer:
    """Solve one realization. Write `power` only if the answer has a ρ."""
    if setting.cap <= 0:
        return _failure(INFEASIBLE_GRID)
    if curve.slope.size == 0:
        return _failure(INFEASIBLE_HARVEST)
    low, high, noise = curve.input_w[0], curve.input_w[-1], setting.channel.noise
    unit = unit_gain(setting)
    first, last = allowed(splitter, low, high, unit * setting.cap, noise)
    if first > last:
        return _failure(INFEASIBLE_HARVEST)
    if _can_run_free(setting, curve, last):
        return _failure(FREE_ENERGY)
    if unit == 0:
        power.fill(0.0)
        return _without_signal(setting, curve, first)

    best, solved_slope, bound = search_curve(setting, tones, curve, splitter, exhaustive)
    if best.value < 0 and bound == 0:
        return _failure(INFEASIBLE_RATE)

    # From here on everything is measured from the powers themselves, and checked.
    rho, proof = best.rho, best.proof
    if setting.scheme == EQUAL_POWER:
        power.fill(best.water.level)
    else:
        allocate(tones, 1 / (1 - rho), best.water, power)
    rate, transmit, received = measure(tones, 1 / (1 - rho), gain, power)
    radio = rho * (received + noise)
    harvested = output(curve, radio)
    efficiency = rate / (setting.circuit + setting.amplifier * transmit - harvested)
    value = rate if setting.scheme == CAPACITY else efficiency
    proven = (
        bound <= value * (1 + PROMISE)
        and transmit <= setting.cap * (1 + PROMISE)
        and rate >= setting.rate_min * (1 - PROMISE)
        and low * (1 - PROMISE) <= radio <= high * (1 + PROMISE)
    )

    kept, radio_price = 1.0, proof.window_price / (unit * rho) if rho > 0 else 0.0
    if setting.scheme != CAPACITY:
        radio_price += proof.q * (solved_slope - curve.slope[segment_of(curve, radio)])
        if rate <= setting.rate_min * (1 + PROMISE) and value > 0:
            kept = min(proof.q / value, 1.0)
    return Answer(
        float(OPTIMAL if proven else NOT_CONVERGED),
        rho,
        transmit,
        rate * to_bits,
        harvested,
        efficiency * to_bits,
        max(bound, value) * to_bits,
        radio,
        kept,
        proof.cap_price * to_bits,
        radio_price * to_bits,
    )


@step
def _as_capacity(efficient: Answer, most_consumed: float) -> Answer:
    """No allocation carries more than the bound on efficiency × the most that it can consume."""
    _, rho, transmit, capacity, harvested, efficiency, bound, radio, _, _, _ = efficient
    bound = max(bound * most_consumed, capacity)
    return Answer(
        efficient.status, rho, transmit, capacity, harvested, efficiency, bound, radio,
        math.nan, math.nan, math.nan,
    )  # fmt: skip


@entry
def solve_rows(
    gain: Floats,
    interference: Floats,
    interference_scale: float,
    hardware: Hardware,
    curve: Curve,
    splitter: Splitter,
    exhaustive: bool,
    caps: Floats,
    schemes: NDArray[np.int64],
    order: NDArray[np.intp],
    answers: Floats,
    power: Floats,
) -> None:
    """Solve every realization at every pair of cap and scheme.

    `answers` is fields × pairs × realizations, and may hold only the first few fields. `power`
    has a row per realization, or one that they share. Two shortcuts apply if, in `order`, caps
    fall and `efficiency` comes just before `capacity`:

    - an optimum stays optimal under a lower cap that it meets;
    - the most efficient allocation has the most capacity if none could consume more.
    """
    n = gain.shape[1]
    to_bits = hardware.bandwidth / (n * math.log(2.0))
    tones = np.empty((ROWS, n))
    latest = [_failure(NOT_CONVERGED)] * 3  # by scheme
    latest_cap = np.empty(3)
    # A continuous ρ is only defined to within its gap, so a shortcut could shift it.
    reuse = not exhaustive and not is_continuous(splitter)
    shade = RATE_SHADE * (4 if is_continuous(splitter) else 1)  # so that no grid can beat it
    for r in range(gain.shape[0]):
        channel = load(
            tones,
            gain[r],
            interference[r % interference.shape[0]],
            interference_scale,
            hardware.antenna_noise,
            hardware.processing_noise,
            hardware.snr_gap,
        )
        latest_cap.fill(-math.inf)
        for p in order:
            cap, scheme = caps[p], schemes[p]
            answer = latest[scheme]
            known = answer.status == OPTIMAL and answer.transmit <= cap <= latest_cap[scheme]
            if not known and scheme == CAPACITY and latest_cap[EFFICIENCY] == cap:
                most = hardware.circuit + hardware.amplifier * cap - curve.output_w[0]
                answer = _as_capacity(latest[EFFICIENCY], most)
                known = answer.bound <= answer.capacity * (1 + 2 * GRID_GAP)
            if not (known and reuse):
                setting = Setting(
                    channel,
                    float(n),
                    hardware.processing_noise,
                    hardware.circuit,
                    hardware.amplifier,
                    cap,
                    hardware.rate_min * (1 - shade) / to_bits,
                    scheme,
                )
                row = power[r % power.shape[0]]
                answer = _solve_one(
                    setting, to_bits, gain[r], tones, curve, splitter, exhaustive, row
                )
            latest[scheme], latest_cap[scheme] = answer, cap
            for field in range(answers.shape[0]):
                answers[field, p, r] = answer[field]


@entry
def trace_rounds(
    gain: Floats,
    interference: Floats,
    interference_scale: float,
    hardware: Hardware,
    curve: Curve,
    cap: float,
    rho: Floats,
    radio: Floats,
    efficiency: Floats,
) -> None:
    """Run Dinkelbach from q = 0 at each realization's `rho`, into realizations × rounds.

    A harvester's curve is held to the segment that contains the optimum's input, `radio`.
    """
    n = gain.shape[1]
    to_bits = hardware.bandwidth / (n * math.log(2.0))
    tones = np.empty((ROWS, n))
    shade = 4 * RATE_SHADE
    for r in range(gain.shape[0]):
        if not radio[r] >= 0 or not rho[r] >= 0:
            continue
        channel = load(
            tones,
            gain[r],
            interference[r % interference.shape[0]],
            interference_scale,
            hardware.antenna_noise,
            hardware.processing_noise,
            hardware.snr_gap,
        )
        if channel.peak == 0:
            continue
        setting = Setting(
            channel,
            float(n),
            hardware.processing_noise,
            hardware.circuit,
            hardware.amplifier,
            cap,
            hardware.rate_min * (1 - shade) / to_bits,
            EFFICIENCY,
        )
        j = segment_of(curve, radio[r])
        low, slope = curve.input_w[j], curve.slope[j]
        offset = curve.output_w[j] - slope * low
        problem = linear_problem(setting, rho[r], low, curve.input_w[j + 1], slope, offset)
        q, start = 0.0, first_guess(problem)[1]
        for k in range(efficiency.shape[1]):
            q = max(solve_at(problem, tones, rho[r], start, Goal(EXACT, q)).value, 0.0)
            efficiency[r, k] = q * to_bits
