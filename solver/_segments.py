"""The conversion of a harvester into the straight segments that the kernels take."""

import math

import numpy as np

from solver._harvester import Harvester
from solver._kernel_types import Segments
from solver._link import Link
from solver._tolerances import FEASIBILITY_SLACK


def whole_curve(link: Link, harvester: Harvester | None) -> Segments:
    """Return the harvester's segments up to an infinite input. A linear harvester has one."""
    if harvester is None:
        top = math.inf if link.harvest_efficiency > 0 else 0.0
        x, y = np.array([0.0, math.inf]), np.array([0.0, top])
        return Segments(x, y, np.array([link.harvest_efficiency]))
    x = np.array([*harvester.input_w, math.inf])
    y = np.array([*harvester.output_w, harvester.output_w[-1]])
    return Segments(x, y, (y[1:] - y[:-1]) / (x[1:] - x[:-1]))


def within_limits(link: Link, curve: Segments) -> Segments:
    """Return the part of the curve whose output lies from H_min to H_max. It may be empty."""
    x, y, slope = curve
    if link.harvest_min_w > y[-1] * (1 + FEASIBILITY_SLACK):
        return Segments(np.zeros(1), np.zeros(1), np.zeros(0))

    least, most = min(link.harvest_min_w, y[-1]), min(link.harvest_max_w, y[-1])
    last = min(int(y.searchsorted(most, side="right")), slope.size) - 1
    first = max(int(y.searchsorted(least, side="left")) - 1, 0)
    low = x[first] + (least - y[first]) / slope[first] if least > 0 else 0.0
    high = x[last] + (most - y[last]) / slope[last] if most < y[-1] else math.inf
    if first < last and low >= x[first + 1]:  # H_min lies on a knot
        first, low = first + 1, x[first + 1]
    if first < last and high <= x[last]:
        last -= 1
    inner = slice(first + 1, last + 1)
    return Segments(
        np.array([low, *x[inner], max(high, low)]),
        np.array([least, *y[inner], most]),
        slope[first : last + 1].copy(),
    )
