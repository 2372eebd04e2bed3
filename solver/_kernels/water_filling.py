"""Classical water-filling at ρ = 0, as a curve of rate against total power.

The depth is the height of the water level above the lowest noise floor. Unlike the level, it keeps
its digits at any SNR. The curve consists of pieces on which the same subchannels are active. On one
piece it has a closed form, and needs no pass over the subchannels.
"""

import math
from typing import NamedTuple

from solver._codes import Floats
from solver._kernels.jit import kernel
from solver._kernels.subchannels import FillingPiece, piece_at
from solver._tolerances import EPSILON

_MAX_STEPS = 2200  # a step at least halves the depth, or converges quadratically


class WaterFilling(NamedTuple):
    """One point on the curve of rate against total power."""

    piece: FillingPiece
    rise: float  # how far the depth lies above the start of the piece
    power: float
    rate: float


@kernel
def level_of(filling: WaterFilling) -> float:
    """Return the water level. Its inverse is the rate that one more watt brings."""
    return filling.piece.floor + filling.piece.start + filling.rise


@kernel
def _filled(piece: FillingPiece, rise: float, power: float) -> WaterFilling:
    """Return the point that lies `rise` above the start of the piece, and uses this power."""
    rate = piece.rate + piece.active * math.log1p(rise / (piece.floor + piece.start))
    return WaterFilling(piece, rise, power, rate)


@kernel
def fill_to(subchannels: Floats, piece: FillingPiece, target: float, is_rate: bool) -> WaterFilling:
    """Return the point whose total power is `target`, or whose rate is if `is_rate`.

    The search may start from any piece. Power is convex in the level, and rate in its logarithm. So
    the formula of each piece overshoots, and after the first step the depth only falls.
    """
    may_rise = True
    while True:
        if is_rate:
            growth = math.expm1(min((target - piece.rate) / piece.active, 700.0))
            rise = (piece.floor + piece.start) * growth
        else:
            rise = (target - piece.power) / piece.active
        depth = max(piece.start + rise, 0.0)
        if not (depth < piece.start or (may_rise and depth > piece.end)):
            rise = max(rise, 0.0)
            return _filled(piece, rise, piece.power + piece.active * rise if is_rate else target)
        piece, may_rise = piece_at(subchannels, piece.floor, depth), False


@kernel
def most_efficient(subchannels: Floats, most: WaterFilling, overhead: float) -> WaterFilling:
    """Return the point that maximises rate / (overhead + power), up to the power of `most`.

    This is Dinkelbach's algorithm, which equals Newton's method on the convex and increasing
    function level × rate − power − overhead.
    """
    if overhead <= 0:
        return fill_to(subchannels, most.piece, 0.0, False)
    filling = most
    for _ in range(_MAX_STEPS):
        piece, rise, power, rate = filling
        excess = level_of(filling) * rate - power - overhead
        if not excess > 16 * EPSILON * (power + overhead):
            break
        depth = max(piece.start + rise - excess / rate, 0.0)
        if depth < piece.start:
            piece = piece_at(subchannels, piece.floor, depth)
        rise = depth - piece.start
        filling = _filled(piece, rise, piece.power + piece.active * rise)
    return filling
