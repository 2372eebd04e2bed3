"""The loops over subchannels. They are written to vectorise; the rest of the solver is scalar.

`problem` defines the symbols. `load_realization` fills the table `subchannels`, which has a column
for each subchannel, and which the other loops read.

Several loops need a sum of logarithms. They multiply the arguments' mantissas and add their
exponents, which takes one logarithm for many subchannels, and cannot overflow or underflow.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic

from solver._codes import Floats
from solver._kernel_types import AllocationSums, ChannelArrays, LinkParameters
from solver._kernels.jit import entry_point, kernel, vector_kernel
from solver._kernels.problem import WaterLevel

# The rows of the table `subchannels`: α_i, 1 − α_i, and the two parts of the noise floor f_i =
# ANTENNA_NOISE + t × PROCESSING_NOISE. The first part includes the interference.
USEFUL, WASTED, ANTENNA_NOISE, PROCESSING_NOISE = range(4)
TABLE_ROWS = 4

_ZERO_GAIN = 1e-60  # a gain this far below the best counts as zero
_UNREACHABLE_FLOOR = 1e250  # such a gain gets this noise floor, which no water level reaches
_CHUNK = 512  # a product of this many mantissas can't overflow
_LOW_RATE = 0.02  # in nats per subchannel; below it, the product's logarithm loses digits
_MANTISSA, _ONE, _INFINITY = (1 << 52) - 1, 1023 << 52, 2047 << 52


def _bitcast(source: Any, target: Any) -> Any:
    """Return a Numba intrinsic that reinterprets the bits of one type as another.

    NumPy's `view` does the same, but makes Numba compile some of the loops below differently.
    """

    def typer(context: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.bitcast(args[0], context.get_value_type(target))

        return target(source), emit

    return intrinsic(typer)


# Positive floats order as their bits do, and a minimum over integers vectorises.
_bits = _bitcast(types.float64, types.int64)
_float = _bitcast(types.int64, types.float64)


class ChannelSummary(NamedTuple):
    """The index of a realization, and the few numbers that summarise its channel."""

    row: int
    best_gain: float  # a_max
    weakest: float  # the least α_i above zero
    gain_sum: float  # Σ a_i
    noise: float  # Σ (σa² + I_i)
    floor: float  # the least f_i, at ρ = 0


class WaterFillingSums(NamedTuple):
    """Sums over the active subchannels, with c_i = α_i / g_i and d_i = (1 − α_i) / g_i."""

    active: float
    rate: float
    useful: float
    wasted: float
    c: float
    d: float
    cd: float
    dd: float
    sigma: float  # Σ σ_i
    sigma_squared: float  # Σ σ_i²
    loss: float  # Σ σ_i (1 − x_i)
    margin: float  # how far the level can move before a subchannel switches on or off


class FillingPiece(NamedTuple):
    """A range of depths of classical water-filling over which the same subchannels are active.

    A depth is the height of the water level above `floor`, the lowest noise floor.
    """

    floor: float
    start: float
    end: float
    active: float
    power: float  # the total power at the depth `start`, as is the rate
    rate: float


@kernel
def _row(channels: ChannelArrays, r: int) -> tuple[Floats, Floats, float]:
    """Return the gains of realization r, its interference, and the interference's unit in watts."""
    return (
        channels.gain[r],
        channels.interference[min(r, len(channels.interference) - 1)],
        channels.scale,
    )


@vector_kernel
def load_realization(
    channels: ChannelArrays, r: int, params: LinkParameters, subchannels: Floats
) -> ChannelSummary:
    """Fill the table `subchannels` from realization r, and return its summary."""
    gain, interference, scale = _row(channels, r)
    antenna, processing = params.antenna_noise, params.processing_noise
    best_bits, gain_sum, noise = 0, 0.0, 0.0
    for i in range(gain.size):
        best_bits = max(best_bits, _bits(gain[i]))
        gain_sum += gain[i]
        noise += antenna + scale * interference[i]
    best: float = _float(best_bits)
    weakest_bits, floor_bits, per_best = best_bits, _INFINITY, 1 / best
    for i in range(gain.size):
        has_gain = gain[i] > _ZERO_GAIN * best
        a = gain[i] if has_gain else best
        per_gain = params.snr_gap / a
        weakest_bits = min(weakest_bits, _bits(a))
        subchannels[USEFUL, i] = a * per_best
        subchannels[WASTED, i] = _sum(best, -a) * per_best
        antenna_part = (
            (antenna + scale * interference[i]) * per_gain if has_gain else _UNREACHABLE_FLOOR
        )
        processing_part = processing * per_gain
        subchannels[ANTENNA_NOISE, i] = antenna_part
        subchannels[PROCESSING_NOISE, i] = processing_part
        floor_bits = min(floor_bits, _bits(_sum(antenna_part, processing_part)))
    return ChannelSummary(
        r, best, _float(weakest_bits) * per_best, gain_sum, noise, _float(floor_bits)
    )


@kernel
def _sum(a: float, b: float) -> float:
    """Return a + b. As a kernel of its own, it is safe from a caller's reordering of sums."""
    return a + b


@vector_kernel
def _multiply(mantissa: float, exponent: int, factor: float) -> tuple[float, int]:
    """Multiply the number mantissa × 2^exponent by a positive factor, and keep it in that form."""
    bits = _bits(factor)
    return mantissa * _float(bits & _MANTISSA | _ONE), exponent + ((bits >> 52) - 1023)


@kernel
def _subchannel(
    subchannels: Floats, i: Any, t: float, price_ratio: float, level: float
) -> tuple[float, ...]:
    """Return g_i, f_i, g_i f_i and level − g_i f_i, rounded alike in every loop."""
    g = subchannels[USEFUL, i] + price_ratio * subchannels[WASTED, i]
    f = subchannels[ANTENNA_NOISE, i] + t * subchannels[PROCESSING_NOISE, i]
    return g, f, g * f, level - g * f


@kernel
def water_filling_sums(
    subchannels: Floats, t: float, price_ratio: float, level: float
) -> WaterFillingSums:
    """Return the sums of the allocation P_i = max(0, level / g_i − f_i). This is one *pass*.

    It takes two loops, so that the sums of each fit into sixteen vector registers.
    """
    rate, sigma, sigma_squared, loss, margin = rate_sums(subchannels, t, price_ratio, level)
    useful, wasted, c, d, cd, dd = power_sums(subchannels, t, price_ratio, level)
    active = np.rint(c + price_ratio * d)  # c_i + price_ratio·d_i = 1
    if rate < _LOW_RATE * active:
        rate = _exact_rate(subchannels, t, price_ratio, level)
    return WaterFillingSums(
        active, rate, useful, wasted, c, d, cd, dd, sigma, sigma_squared, loss, margin
    )


@vector_kernel
def power_sums(
    subchannels: Floats, t: float, price_ratio: float, level: float
) -> tuple[float, ...]:
    """Return the useful and the wasted power, and the sums that give their derivatives."""
    useful = wasted = c = d = cd = dd = 0.0
    for i in range(subchannels.shape[1]):
        g, _, _, depth = _subchannel(subchannels, i, t, price_ratio, level)
        per_g = (1.0 if depth >= 0 else 0.0) / g
        c_i, d_i = subchannels[USEFUL, i] * per_g, subchannels[WASTED, i] * per_g
        useful += c_i * depth
        wasted += d_i * depth
        c += c_i
        d += d_i
        cd += c_i * d_i
        dd += d_i * d_i
    return useful, wasted, c, d, cd, dd


@vector_kernel
def rate_sums(subchannels: Floats, t: float, price_ratio: float, level: float) -> tuple[float, ...]:
    """Return the rate, the sums that give its derivatives in ρ, and the level's margin.

    The rate is −Σ ln x_i, with x_i = g_i f_i / level.
    """
    rate = sigma = squared = loss = 0.0
    margin, per_level, n = _INFINITY, 1 / level, subchannels.shape[1]
    for start in range(0, n, _CHUNK):
        mantissa, exponent = 1.0, 0
        for i in range(np.uintp(start), np.uintp(min(start + _CHUNK, n))):
            _, f, weighted_floor, depth = _subchannel(subchannels, i, t, price_ratio, level)
            share = (subchannels[PROCESSING_NOISE, i] if depth >= 0 else 0.0) / f
            x = weighted_floor * per_level if depth >= 0 else 1.0
            mantissa, exponent = _multiply(mantissa, exponent, x)
            margin = min(margin, _bits(abs(depth)))
            sigma += share
            squared += share * share
            loss += share * depth
        rate -= math.log(mantissa) + exponent * math.log(2.0)
    return rate, t * sigma, t * t * squared, t * loss * per_level, _float(margin)


@kernel
def _exact_rate(subchannels: Floats, t: float, price_ratio: float, level: float) -> float:
    """Return the rate with one logarithm for each subchannel, which is exact at a low SNR too."""
    rate = 0.0
    for i in range(subchannels.shape[1]):
        _, _, weighted_floor, depth = _subchannel(subchannels, i, t, price_ratio, level)
        if depth > 0:
            rate += math.log1p(depth / weighted_floor)
    return rate


@kernel
def _power(subchannels: Floats, i: int, t: float, water: WaterLevel) -> float:
    """Return the power on subchannel i. The last Newton step can make it slightly negative."""
    g, _, _, depth = _subchannel(subchannels, i, t, water.price_ratio, water.level)
    per_g = 1 / g
    step = water.level_step - water.level * water.price_ratio_step * subchannels[WASTED, i] * per_g
    return (depth + step) * per_g if depth >= 0 else 0.0


@vector_kernel
def allocate(subchannels: Floats, t: float, water: WaterLevel, power: Floats) -> None:
    """Write the powers of the allocation `water` into `power`."""
    for i in range(power.size):
        power[i] = max(_power(subchannels, i, t, water), 0.0)


@kernel
def negative_power(subchannels: Floats, t: float, water: WaterLevel) -> float:
    """Return the total by which the last Newton step takes powers below zero."""
    total = 0.0
    for i in range(subchannels.shape[1]):
        total -= min(_power(subchannels, i, t, water), 0.0)
    return total


@vector_kernel
def equal_power_sums(
    subchannels: Floats, t: float, each: float
) -> tuple[float, float, float, float]:
    """Return the rate with the power `each` on every subchannel, and its derivatives.

    They are the first derivative by that power, the second with its sign changed, and the rate
    that is lost per unit of ln t.
    """
    rate = slope = curvature = loss = 0.0
    n = subchannels.shape[1]
    for start in range(0, n, _CHUNK):
        mantissa, exponent = 1.0, 0
        for i in range(np.uintp(start), np.uintp(min(start + _CHUNK, n))):
            f = subchannels[ANTENNA_NOISE, i] + t * subchannels[PROCESSING_NOISE, i]
            snr, marginal = each / f, 1 / (each + f)
            mantissa, exponent = _multiply(mantissa, exponent, 1 + snr)
            slope += marginal
            curvature += marginal * marginal
            loss += subchannels[PROCESSING_NOISE, i] * snr * marginal
        rate += math.log(mantissa) + exponent * math.log(2.0)
    if rate < _LOW_RATE * n:
        rate = 0.0
        for j in range(n):
            rate += math.log1p(
                each / (subchannels[ANTENNA_NOISE, j] + t * subchannels[PROCESSING_NOISE, j])
            )
    return rate, slope, curvature, t * loss


@kernel
def _height(subchannels: Floats, i: Any, floor: float) -> tuple[float, float]:
    """Return f_i at ρ = 0, and how far it lies above the lowest."""
    f = subchannels[ANTENNA_NOISE, i] + subchannels[PROCESSING_NOISE, i]
    return f, f - floor


@vector_kernel
def piece_at(subchannels: Floats, floor: float, depth: float) -> FillingPiece:
    """Return the piece of the water-filling curve that contains this depth."""
    below, above, active, n = 0, _INFINITY, 0, subchannels.shape[1]
    for j in range(n):
        height = _height(subchannels, j, floor)[1]
        is_active = height <= depth
        below = max(below, _bits(height) if is_active else 0)
        above = min(above, _INFINITY if is_active else _bits(height))
        active += is_active
    start, power, rate = _float(below), 0.0, 0.0
    for first in range(0, n, _CHUNK):
        mantissa, exponent = 1.0, 0
        for i in range(np.uintp(first), np.uintp(min(first + _CHUNK, n))):
            f, height = _height(subchannels, i, floor)
            each = max(_sum(start, -height), 0.0)
            mantissa, exponent = _multiply(mantissa, exponent, 1 + each / f)
            power += each
        rate += math.log(mantissa) + exponent * math.log(2.0)
    if rate < _LOW_RATE * active:
        rate = 0.0
        for j in range(n):
            f, height = _height(subchannels, j, floor)
            if height < start:
                rate += math.log1p(_sum(start, -height) / f)
    return FillingPiece(floor, start, _float(above), float(active), power, rate)


@kernel
def allocate_classically(
    subchannels: Floats, piece: FillingPiece, rise: float, power: Floats
) -> None:
    """Write the powers of classical water-filling, at `rise` above the start of a piece."""
    for i in range(power.size):
        below = piece.start - _height(subchannels, i, piece.floor)[1]
        power[i] = below + rise if below >= 0 else 0.0


@vector_kernel
def measure(
    channels: ChannelArrays, r: int, params: LinkParameters, t: float, power: Floats
) -> AllocationSums:
    """Return the sums of any allocation on realization r.

    They come from the gains themselves and not from the table, so they can check a solution.
    """
    gain, interference, scale = _row(channels, r)
    antenna, floor = params.antenna_noise, params.antenna_noise + t * params.processing_noise
    rate = sent = signal = noise = 0.0
    best_bits, gap = 0, params.snr_gap
    for start in range(0, power.size, _CHUNK):
        mantissa, exponent = 1.0, 0
        for i in range(np.uintp(start), np.uintp(min(start + _CHUNK, power.size))):
            sinr = power[i] * gain[i] / (gap * (floor + scale * interference[i]))
            mantissa, exponent = _multiply(mantissa, exponent, 1 + sinr)
            sent += power[i]
            signal += power[i] * gain[i]
            noise += antenna + scale * interference[i]
            best_bits = max(best_bits, _bits(gain[i]))
        rate += math.log(mantissa) + exponent * math.log(2.0)
    if rate < _LOW_RATE * power.size:
        rate = 0.0
        for j in range(power.size):
            if power[j] > 0:
                rate += math.log1p(power[j] * gain[j] / (gap * (floor + scale * interference[j])))
    return AllocationSums(rate, sent, signal, noise, _float(best_bits))


@entry_point
def measure_rows(
    channels: ChannelArrays, params: LinkParameters, t: Floats, power: Floats, sums: Floats
) -> None:
    """Measure one allocation for each realization, into the fields of `AllocationSums` × rows."""
    for r in range(len(power)):
        measured = measure(channels, r, params, t[r], power[r])
        for field in range(len(measured)):
            sums[field, r] = measured[field]
