"""Binary search in a sorted array."""

from solver._codes import Floats
from solver._kernels.jit import kernel


@kernel
def count_up_to(values: Floats, limit: float) -> int:
    """Return how many of the sorted values are at most `limit`."""
    low, high = 0, values.size
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if values[middle] <= limit else (low, middle)
    return low
