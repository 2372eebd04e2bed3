"""The unit of speed: one pass over 128 subcarriers, timed on this machine, now."""

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
from numpy.typing import NDArray

from solver._kernels.subchannels import _MANTISSA, _ONE, _bits, _float

Floats = NDArray[np.float64]
Clock = Callable[[], float]


def fastest(
    work: Callable[[], object], repeats: int = 5, clock: Clock = time.perf_counter
) -> float:
    """The shortest of several runs, in seconds: noise only ever adds time."""
    times = []
    for _ in range(repeats):
        began = clock()
        work()
        times.append(clock() - began)
    return min(times)


@numba.njit(fastmath={"reassoc", "contract", "nsz"}, error_model="numpy", nogil=True)
def _passes(gain: Floats, floor: Floats, count: int) -> float:
    """Each pass yields Σ P, Σ aP, a second derivative and the rate, and feeds the next one."""
    u, v = 1000.0, 100.0
    for _ in range(count):
        total = received = bend = 0.0
        mantissa, exponent = 1.0, 0
        for i in range(gain.size):
            price = u - v * gain[i]
            level = 1 / price
            power = level - floor[i]
            wet = power > 0
            total += power if wet else 0.0
            received += power * gain[i] if wet else 0.0
            bend += level * level if wet else 0.0
            x = _bits(price * floor[i] if wet else 1.0)
            mantissa *= _float(x & _MANTISSA | _ONE)
            exponent += (x >> 52) - 1023
        rate = -math.log(mantissa) - exponent * math.log(2.0)
        u = 1000.0 + 1e-9 * (total + received + bend + rate)
    return u


_GAIN = np.random.default_rng(0).exponential(0.09, 128)


def _run(count: int) -> float:
    return _passes(_GAIN, 5e-16 / _GAIN, count)


def pass_seconds(clock: Clock = time.perf_counter) -> float:
    count = 200_000
    return fastest(lambda: _run(count), 9, clock) / count


def two_core_speedup() -> float:
    """What this machine's second core adds to work that shares nothing."""
    count = 20_000_000
    with ThreadPoolExecutor(2) as pool:
        both = fastest(lambda: list(pool.map(_run, [count, count])), 3)
    return 2 * fastest(lambda: _run(count), 3) / both
