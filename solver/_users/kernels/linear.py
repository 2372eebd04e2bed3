"""Dense linear algebra. Numba's own needs SciPy, on which the solver does not depend."""

import math

from solver._codes import Floats
from solver._kernels.jit import kernel, vector_kernel

_LOST_PIVOT = 1e-15  # below this share of its diagonal entry, a pivot is only rounding


@vector_kernel
def dot(left: Floats, right: Floats, count: int) -> float:
    """Return the dot product of the first `count` entries."""
    total = 0.0
    for i in range(count):
        total += left[i] * right[i]
    return total


@kernel
def factorise(matrix: Floats, negative: int, work: Floats) -> None:
    """Overwrite the lower triangle of a symmetric matrix with L and D, where it equals L D Lᵀ.

    The first `negative` rows must form a negative definite block, and the others a positive one.
    Such a matrix needs no pivoting, so the units of its rows do not matter. A pivot that is lost
    to rounding becomes infinite, which leaves its unknown at zero.
    """
    for row in range(len(matrix)):
        for column in range(row):
            work[column] = matrix[row, column] - dot(work, matrix[column], column)
            matrix[row, column] = work[column] / matrix[column, column]
        pivot = matrix[row, row] - dot(work, matrix[row], row)
        is_lost = not (-pivot if row < negative else pivot) > _LOST_PIVOT * abs(matrix[row, row])
        matrix[row, row] = math.inf if is_lost else pivot


@kernel
def solve_factorised(factors: Floats, vector: Floats) -> None:
    """Overwrite `vector` with the solution of L D Lᵀ x = `vector`."""
    for row in range(vector.size):
        vector[row] -= dot(factors[row], vector, row)
    for row in range(vector.size):
        vector[row] /= factors[row, row]
    for row in range(vector.size - 1, 0, -1):
        for column in range(row):
            vector[column] -= factors[row, column] * vector[row]
