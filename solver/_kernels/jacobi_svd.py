"""The singular values of many small matrices, by the one-sided Jacobi method.

Rotating two rows until they are orthogonal keeps the singular values. Once all pairs of rows are
orthogonal, their lengths are the singular values. Weak modes keep their digits this way, which they
would not as eigenvalues of H Hᴴ.

The innermost loops run over `_LANES` matrices, so that they vectorise. A finished matrix is rotated
by exactly zero, so its result does not depend on the matrices beside it.
"""

import math

import numpy as np
from numpy.typing import NDArray

from solver._codes import Floats
from solver._kernels.jit import entry_point, kernel
from solver._tolerances import EPSILON, TINY

_LANES = 64
_MAX_ROUNDS = 60  # convergence is quadratic, and takes under ten
_ORTHOGONAL = 1e-28  # a squared cosine that can't move a singular value by more than 1e-14
_NEGLIGIBLE = EPSILON**4  # a squared length far below the rounding error of the largest entry


@entry_point
def squared_singular_values(h: NDArray[np.complex128], gain: Floats) -> None:
    """Write each matrix's squared singular values into its row of `gain`, largest first."""
    count, rx, tx = h.shape
    rows = np.empty((min(rx, tx), 2, max(rx, tx), _LANES))  # row, real or imaginary, entry, lane
    scale, work = np.empty(_LANES), np.empty((4, _LANES))
    for start in range(0, count, _LANES):
        lanes = min(_LANES, count - start)
        for lane in range(lanes):
            scale[lane] = _load(h[start + lane], rows, lane)
        for _ in range(_MAX_ROUNDS):
            rotated = 0
            for p in range(len(rows)):
                for q in range(p + 1, len(rows)):
                    rotated += _rotate(rows[p], rows[q], work, lanes)
            if rotated == 0:
                break
        for p in range(len(rows)):
            _products(rows[p], rows[p], work, lanes)
            for lane in range(lanes):
                _insert(gain[start + lane], p, work[0, lane] * scale[lane] * scale[lane])


@kernel
def _load(h: NDArray[np.complex128], rows: Floats, lane: int) -> float:
    """Copy one matrix into `rows`, divided by its largest real or imaginary part, and return that.

    A tall matrix is transposed, so that there are as few rows as possible.
    """
    rx, tx = h.shape
    scale = TINY
    for i in range(rx):
        for j in range(tx):
            scale = max(scale, max(abs(h[i, j].real), abs(h[i, j].imag)))
    per_scale = 1 / scale
    for i in range(rx):
        for j in range(tx):
            row, column = (i, j) if rx <= tx else (j, i)
            rows[row, 0, column, lane] = h[i, j].real * per_scale
            rows[row, 1, column, lane] = h[i, j].imag * per_scale
    return scale


@kernel
def _products(x: Floats, y: Floats, work: Floats, lanes: int) -> None:
    """Fill `work` with |x|², |y|², and the real and imaginary parts of xᴴy."""
    work.fill(0.0)
    for j in range(x.shape[1]):
        for k in range(lanes):
            xr, xi, yr, yi = x[0, j, k], x[1, j, k], y[0, j, k], y[1, j, k]
            work[0, k] += xr * xr + xi * xi
            work[1, k] += yr * yr + yi * yi
            work[2, k] += xr * yr + xi * yi
            work[3, k] += xr * yi - xi * yr


@kernel
def _rotate(x: Floats, y: Floats, work: Floats, lanes: int) -> int:
    """Make the rows x and y orthogonal in every matrix, and return in how many they were not.

    The rotation is x, y ← c x − s̄ y, s x + c y.
    """
    _products(x, y, work, lanes)
    rotated = 0
    for k in range(lanes):
        xx, yy, real, imag = work[0, k], work[1, k], work[2, k], work[3, k]
        overlap, half = real * real + imag * imag, (yy - xx) / 2
        needed = (overlap > _ORTHOGONAL * xx * yy) & (min(xx, yy) > _NEGLIGIBLE)
        run = half + math.copysign(math.sqrt(half * half + overlap), half)  # |xᴴy| / the tangent
        per_length = math.copysign(1 / math.sqrt(run * run + overlap), half)
        work[0, k] = run * per_length if needed else 1.0
        work[2, k] = real * per_length if needed else 0.0
        work[3, k] = imag * per_length if needed else 0.0
        rotated += needed
    for j in range(x.shape[1] if rotated else 0):
        for k in range(lanes):
            c, sr, si = work[0, k], work[2, k], work[3, k]
            xr, xi, yr, yi = x[0, j, k], x[1, j, k], y[0, j, k], y[1, j, k]
            x[0, j, k], x[1, j, k] = c * xr - sr * yr - si * yi, c * xi - sr * yi + si * yr
            y[0, j, k], y[1, j, k] = c * yr + sr * xr - si * xi, c * yi + sr * xi + si * xr
    return rotated


@kernel
def _insert(falling: Floats, count: int, value: float) -> None:
    """Insert a value among the first `count` entries of an array in falling order."""
    for i in range(count):
        falling[i], value = (value, falling[i]) if value > falling[i] else (falling[i], value)
    falling[count] = value
