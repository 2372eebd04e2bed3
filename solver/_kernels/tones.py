"""The loops over tones. All of them vectorise; all the rest of the solver is scalar.

A tone is one gain: a subcarrier, or with several antennas one of its modes.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic

from solver._kernels.jit import entry, step, vector_kernel
from solver._kernels.problem import Water
from solver._names import Floats
from solver._records import Draws, Hardware, Measured

# The rows of the work array `tones`. The noise floor is f_i = STEADY + t × SPLIT.
USEFUL, SPILLED, STEADY, SPLIT = range(4)
ROWS = 4

_DEAD = 1e-60  # a gain this far below the best counts as zero …
_NEVER = 1e250  # … and gets a floor that no water reaches
_CHUNK = 512  # a product of this many mantissas can't overflow
_FAINT = 0.02  # nats per tone below which the logarithm of a product loses digits
_MANTISSA, _ONE, _INFINITY = (1 << 52) - 1, 1023 << 52, 2047 << 52


def _bitcast(source: Any, target: Any) -> Any:
    def typer(context: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.bitcast(args[0], context.get_value_type(target))

        return target(source), emit

    return intrinsic(typer)


# Positive floats order as their bits do, and a minimum over integers vectorises.
_bits = _bitcast(types.float64, types.int64)
_float = _bitcast(types.int64, types.float64)


class Realization(NamedTuple):
    row: int
    best_gain: float  # a_max
    weakest: float  # the least α_i above zero
    gain_sum: float  # Σ a_i
    noise: float  # Σ (σa² + I_i)
    floor: float  # the least f_i, at ρ = 0


class Sums(NamedTuple):
    """Sums over the active tones, with c_i = α_i / g_i and d_i = (1 − α_i) / g_i."""

    active: float
    rate: float
    useful: float
    spilled: float
    c: float
    d: float
    cd: float
    dd: float
    sigma: float  # Σ σ_i
    sigma_squared: float  # Σ σ_i²
    loss: float  # Σ σ_i (1 − x_i)
    margin: float  # how far the level can move before any tone turns active or idle


class Stretch(NamedTuple):
    """Depths of plain water-filling, above the lowest floor, at which the same tones are active."""

    floor: float
    start: float
    end: float
    active: float
    power: float  # at the start
    rate: float


@step
def _row(draws: Draws, r: int) -> tuple[Floats, Floats, float]:
    return draws.gain[r], draws.interference[min(r, len(draws.interference) - 1)], draws.scale


@vector_kernel
def load(draws: Draws, r: int, hardware: Hardware, tones: Floats) -> Realization:
    """Fill `tones` from realization r."""
    gain, interference, scale = _row(draws, r)
    antenna, process = hardware.antenna_noise, hardware.processing_noise
    top, gain_sum, noise = 0, 0.0, 0.0
    for i in range(gain.size):
        top = max(top, _bits(gain[i]))
        gain_sum += gain[i]
        noise += antenna + scale * interference[i]
    best: float = _float(top)
    bottom, floor, per_best = top, _INFINITY, 1 / best
    for i in range(gain.size):
        alive = gain[i] > _DEAD * best
        a = gain[i] if alive else best
        per_gain = hardware.snr_gap / a
        bottom = min(bottom, _bits(a))
        tones[USEFUL, i] = a * per_best
        tones[SPILLED, i] = _sum(best, -a) * per_best
        steady = (antenna + scale * interference[i]) * per_gain if alive else _NEVER
        split = process * per_gain
        tones[STEADY, i], tones[SPLIT, i] = steady, split
        floor = min(floor, _bits(_sum(steady, split)))
    return Realization(r, best, _float(bottom) * per_best, gain_sum, noise, _float(floor))


@step
def _sum(a: float, b: float) -> float:
    return a + b  # out of the reach of reordering and fusing


@step
def _tone(tones: Floats, i: Any, t: float, tilt: float, level: float) -> tuple[float, ...]:
    """Return g_i, f_i, their product and the water's depth, rounded alike in every loop."""
    g = tones[USEFUL, i] + tilt * tones[SPILLED, i]
    f = tones[STEADY, i] + t * tones[SPLIT, i]
    return g, f, g * f, level - g * f


@step
def pour(tones: Floats, t: float, tilt: float, level: float) -> Sums:
    """Sum up the allocation P_i = max(0, level / g_i − f_i).

    It takes two loops, so that the sums of each fit into sixteen vector registers.
    """
    rate, sigma, sigma_squared, loss, margin = rate_sums(tones, t, tilt, level)
    useful, spilled, c, d, cd, dd = power_sums(tones, t, tilt, level)
    active = np.rint(c + tilt * d)  # c_i + tilt·d_i = 1
    if rate < _FAINT * active:
        rate = _faint_rate(tones, t, tilt, level)
    return Sums(active, rate, useful, spilled, c, d, cd, dd, sigma, sigma_squared, loss, margin)


@vector_kernel
def power_sums(tones: Floats, t: float, tilt: float, level: float) -> tuple[float, ...]:
    useful = spilled = c = d = cd = dd = 0.0
    for i in range(tones.shape[1]):
        g, _, _, depth = _tone(tones, i, t, tilt, level)
        per_g = (1.0 if depth >= 0 else 0.0) / g
        c_i, d_i = tones[USEFUL, i] * per_g, tones[SPILLED, i] * per_g
        useful += c_i * depth
        spilled += d_i * depth
        c += c_i
        d += d_i
        cd += c_i * d_i
        dd += d_i * d_i
    return useful, spilled, c, d, cd, dd


@vector_kernel
def rate_sums(tones: Floats, t: float, tilt: float, level: float) -> tuple[float, ...]:
    """The rate is −Σ ln x_i, with x_i = g_i f_i / level.

    Multiplying the mantissas and adding the exponents takes one logarithm in place of one per
    tone, and can't underflow.
    """
    rate = sigma = squared = loss = 0.0
    margin, per_level, n = _INFINITY, 1 / level, tones.shape[1]
    for start in range(0, n, _CHUNK):
        mantissa, exponent = 1.0, 0
        for i in range(np.uintp(start), np.uintp(min(start + _CHUNK, n))):
            _, f, ground, depth = _tone(tones, i, t, tilt, level)
            share = (tones[SPLIT, i] if depth >= 0 else 0.0) / f
            x = _bits(ground * per_level if depth >= 0 else 1.0)
            mantissa *= _float(x & _MANTISSA | _ONE)
            exponent += (x >> 52) - 1023
            margin = min(margin, _bits(abs(depth)))
            sigma += share
            squared += share * share
            loss += share * depth
        rate -= math.log(mantissa) + exponent * math.log(2.0)
    return rate, t * sigma, t * t * squared, t * loss * per_level, _float(margin)


@step
def _faint_rate(tones: Floats, t: float, tilt: float, level: float) -> float:
    rate = 0.0
    for i in range(tones.shape[1]):
        _, _, ground, depth = _tone(tones, i, t, tilt, level)
        if depth > 0:
            rate += math.log1p(depth / ground)
    return rate


@step
def _power(tones: Floats, i: int, t: float, water: Water) -> float:
    g, _, _, depth = _tone(tones, i, t, water.tilt, water.level)
    per_g = 1 / g
    nudge = water.level_step - water.level * water.tilt_step * tones[SPILLED, i] * per_g
    return (depth + nudge) * per_g if depth >= 0 else 0.0


@vector_kernel
def allocate(tones: Floats, t: float, water: Water, power: Floats) -> None:
    """Write the powers that `water` stands for."""
    for i in range(power.size):
        power[i] = max(_power(tones, i, t, water), 0.0)


@step
def overdraft(tones: Floats, t: float, water: Water) -> float:
    """The power that the last step takes from tones beyond what they have."""
    total = 0.0
    for i in range(tones.shape[1]):
        total -= min(_power(tones, i, t, water), 0.0)
    return total


@vector_kernel
def spread_evenly(tones: Floats, t: float, each: float) -> tuple[float, float, float, float]:
    """Return the rate at one power on all tones, its two derivatives, and the loss."""
    rate = slope = bend = loss = 0.0
    n = tones.shape[1]
    for start in range(0, n, _CHUNK):
        mantissa, exponent = 1.0, 0
        for i in range(np.uintp(start), np.uintp(min(start + _CHUNK, n))):
            f = tones[STEADY, i] + t * tones[SPLIT, i]
            snr, marginal = each / f, 1 / (each + f)
            x = _bits(1 + snr)
            mantissa *= _float(x & _MANTISSA | _ONE)
            exponent += (x >> 52) - 1023
            slope += marginal
            bend += marginal * marginal
            loss += tones[SPLIT, i] * snr * marginal
        rate += math.log(mantissa) + exponent * math.log(2.0)
    if rate < _FAINT * n:
        rate = 0.0
        for j in range(n):
            rate += math.log1p(each / (tones[STEADY, j] + t * tones[SPLIT, j]))
    return rate, slope, bend, t * loss


@step
def _height(tones: Floats, i: Any, floor: float) -> tuple[float, float]:
    """Return f_i at ρ = 0, and how far it lies above the lowest."""
    f = tones[STEADY, i] + tones[SPLIT, i]
    return f, f - floor


@vector_kernel
def stretch_at(tones: Floats, floor: float, depth: float) -> Stretch:
    below, above, active, n = 0, _INFINITY, 0, tones.shape[1]
    for j in range(n):
        height = _height(tones, j, floor)[1]
        is_active = height <= depth
        below = max(below, _bits(height) if is_active else 0)
        above = min(above, _INFINITY if is_active else _bits(height))
        active += is_active
    start, power, rate = _float(below), 0.0, 0.0
    for first in range(0, n, _CHUNK):
        mantissa, exponent = 1.0, 0
        for i in range(np.uintp(first), np.uintp(min(first + _CHUNK, n))):
            f, height = _height(tones, i, floor)
            each = max(_sum(start, -height), 0.0)
            x = _bits(1 + each / f)
            mantissa *= _float(x & _MANTISSA | _ONE)
            exponent += (x >> 52) - 1023
            power += each
        rate += math.log(mantissa) + exponent * math.log(2.0)
    if rate < _FAINT * active:
        rate = 0.0
        for j in range(n):
            f, height = _height(tones, j, floor)
            if height < start:
                rate += math.log1p(_sum(start, -height) / f)
    return Stretch(floor, start, _float(above), float(active), power, rate)


@step
def allocate_plainly(tones: Floats, stretch: Stretch, rise: float, power: Floats) -> None:
    for i in range(power.size):
        below = stretch.start - _height(tones, i, stretch.floor)[1]
        power[i] = below + rise if below >= 0 else 0.0


@vector_kernel
def measure(draws: Draws, r: int, hardware: Hardware, t: float, power: Floats) -> Measured:
    """Sum up any allocation for realization r, from the gains themselves."""
    gain, interference, scale = _row(draws, r)
    antenna, floor = hardware.antenna_noise, hardware.antenna_noise + t * hardware.processing_noise
    rate = sent = signal = noise = 0.0
    top, gap = 0, hardware.snr_gap
    for start in range(0, power.size, _CHUNK):
        mantissa, exponent = 1.0, 0
        for i in range(np.uintp(start), np.uintp(min(start + _CHUNK, power.size))):
            x = _bits(1 + power[i] * gain[i] / (gap * (floor + scale * interference[i])))
            mantissa *= _float(x & _MANTISSA | _ONE)
            exponent += (x >> 52) - 1023
            sent += power[i]
            signal += power[i] * gain[i]
            noise += antenna + scale * interference[i]
            top = max(top, _bits(gain[i]))
        rate += math.log(mantissa) + exponent * math.log(2.0)
    if rate < _FAINT * power.size:
        rate = 0.0
        for j in range(power.size):
            if power[j] > 0:
                rate += math.log1p(power[j] * gain[j] / (gap * (floor + scale * interference[j])))
    return Measured(rate, sent, signal, noise, _float(top))


@entry
def measure_rows(draws: Draws, hardware: Hardware, t: Floats, power: Floats, sums: Floats) -> None:
    """Fill `sums`, the fields of `Measured` × realizations."""
    for r in range(len(power)):
        measured = measure(draws, r, hardware, t[r], power[r])
        for field in range(len(measured)):
            sums[field, r] = measured[field]
