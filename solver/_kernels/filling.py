"""Plain water-filling at ρ = 0, as a curve of rate against total power.

The depth is the water's level above the lowest noise floor, which keeps its digits at any SNR.
While the same tones are active, the curve is a closed form and needs no pass.
"""

import math
from typing import NamedTuple

from solver._kernels.jit import step
from solver._kernels.tones import Stretch, stretch_at
from solver._names import Floats
from solver._tolerances import EPSILON

_MAX_STEPS = 2200  # a step at least halves the depth, or converges quadratically


class Filling(NamedTuple):
    stretch: Stretch
    rise: float  # of the depth, above the stretch's start
    power: float
    rate: float


@step
def level_of(filling: Filling) -> float:
    """1 / level is the rate that one more watt brings."""
    return filling.stretch.floor + filling.stretch.start + filling.rise


@step
def _filled(stretch: Stretch, rise: float, power: float) -> Filling:
    rate = stretch.rate + stretch.active * math.log1p(rise / (stretch.floor + stretch.start))
    return Filling(stretch, rise, power, rate)


@step
def fill_to(tones: Floats, stretch: Stretch, target: float, is_rate: bool) -> Filling:
    """The filling of a given power or rate, found from any stretch.

    Power is convex in the level, and rate in its logarithm. So each stretch's own formula
    overshoots, and after the first step the depth only falls.
    """
    may_rise = True
    while True:
        if is_rate:
            growth = math.expm1(min((target - stretch.rate) / stretch.active, 700.0))
            rise = (stretch.floor + stretch.start) * growth
        else:
            rise = (target - stretch.power) / stretch.active
        depth = max(stretch.start + rise, 0.0)
        if not (depth < stretch.start or (may_rise and depth > stretch.end)):
            rise = max(rise, 0.0)
            return _filled(
                stretch, rise, stretch.power + stretch.active * rise if is_rate else target
            )
        stretch, may_rise = stretch_at(tones, stretch.floor, depth), False


@step
def most_efficient(tones: Floats, most: Filling, overhead: float) -> Filling:
    """Maximise rate / (overhead + power) up to the power of `most`, by Dinkelbach's iteration.

    That is Newton's method on level × rate − power − overhead, which is convex and increasing.
    """
    if overhead <= 0:
        return fill_to(tones, most.stretch, 0.0, False)
    filling = most
    for _ in range(_MAX_STEPS):
        stretch, rise, power, rate = filling
        excess = level_of(filling) * rate - power - overhead
        if not excess > 16 * EPSILON * (power + overhead):
            break
        depth = max(stretch.start + rise - excess / rate, 0.0)
        if depth < stretch.start:
            stretch = stretch_at(tones, stretch.floor, depth)
        rise = depth - stretch.start
        filling = _filled(stretch, rise, stretch.power + stretch.active * rise)
    return filling
