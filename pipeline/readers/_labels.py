"""Tell labels (0, 1, 2 …, times, frequencies) from data, in a first row or a first column."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def is_labels(line: NDArray[Any], others: NDArray[Any]) -> bool | None:
    """Return whether a line of numbers holds labels, or None if only the user can say.

    Args:
        line: The first row or the first column.
        others: The next few rows or columns, each as a row.
    """
    if not others.size or not np.isfinite(line).all() or np.any(line.imag):
        return False
    line = line.real
    counts_up = np.all(np.diff(line) == 1) and is_whole(line)
    from_start = line[0] == 0 or (line[0] == 1 and len(line) > 1)
    if counts_up and len(line) > 2 and (from_start or len(line) > 3) and not is_whole(others):
        return True
    if counts_up and line[0] == 0:
        return None
    is_suspect = (counts_up and from_start) or (len(line) > 3 and _is_evenly_spaced(line))
    # In made-up test data, the next line is just as regular.
    is_regular = is_whole if len(line) < 3 else _is_evenly_spaced
    return None if is_suspect and not is_regular(others[0]) else False


def is_whole(values: NDArray[Any]) -> bool:
    """Return whether all finite values are whole numbers."""
    finite = values[np.isfinite(values)]
    return bool(np.all(finite == np.round(finite.real)))


def _is_evenly_spaced(line: NDArray[Any]) -> bool:
    with np.errstate(all="ignore"):
        steps = np.diff(line)
        return bool(steps[0] != 0 and np.allclose(steps, steps[0], rtol=1e-3, atol=0))
