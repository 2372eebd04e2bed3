"""Test whether a file's realizations depend on their neighbours, as users along a street do.

Both tests work on the ranks of the realizations' levels, so they hold for any distribution. They
ask for an effect that matters, and that independent rows would show in under one file in a hundred.
"""

import math

import numpy as np

from pipeline.readers._array import Floats
from pipeline.readers._channel_data import ChannelData

STANDARD_ERRORS = 3.5
LEAST_CORRELATION = 0.2
LEAST_INFLATION = 1.5
"""The factor by which that correlation between neighbours raises the variance of a mean."""
_MOST_RANKS = 2**16


def rows_are_dependent(data: ChannelData) -> bool:
    """Return whether realizations correlate in the file's order, or along any one of its axes."""
    scan = data.scan
    marks = np.sort(scan.levels[:: len(scan.levels) // _MOST_RANKS | 1])
    ranks = np.searchsorted(marks, scan.levels).astype(np.float64)
    if _block_means_vary(ranks):
        return True
    # Rows of zeros that pad absent antennas are alike in every packet, and prove nothing.
    grid = np.full(data.realization_shape, np.nan)
    grid.flat[scan.rows] = np.where(scan.levels > 0, ranks, np.nan)
    return any(_neighbours_correlate(np.moveaxis(grid, axis, 0)) for axis in range(grid.ndim))


def _block_means_vary(ranks: Floats) -> bool:
    """Return whether the means of 2, 4, 8 … successive rows vary more than chance allows."""
    means, expected = ranks, ranks.var()
    while len(means) >= 8 and expected > 0:
        means, expected = (means[:-1:2] + means[1::2]) / 2, expected / 2
        inflation = means.var(ddof=1) / expected
        spread = 2 / (9 * (len(means) - 1))  # the cube root of χ² is nearly normal
        by_chance = (1 - spread + STANDARD_ERRORS * math.sqrt(spread)) ** 3
        if inflation > max(by_chance, LEAST_INFLATION):
            return True
    return False


def _neighbours_correlate(ranks: Floats) -> bool:
    """Return whether neighbours along the first axis correlate. NaN marks a row that is unused."""
    both = ~np.isnan(ranks[1:] + ranks[:-1])
    before, after = ranks[:-1][both], ranks[1:][both]
    if len(before) < 2 or not before.var() * after.var():
        return False
    by_chance = STANDARD_ERRORS / math.sqrt(len(before))
    return bool(np.corrcoef(before, after)[0, 1] > max(by_chance, LEAST_CORRELATION))
