"""The function `eigenmodes`, which turns MIMO channel matrices into gains that `solve` takes."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solver._arguments import are_powers, read_only
from solver._codes import Floats
from solver._link import MAX_RX_ANTENNAS, MAX_TX_ANTENNAS

_MAX_JACOBI_ENTRIES = 256  # for matrices with more entries than this, LAPACK is faster


def eigenmodes(h: ArrayLike) -> Floats:
    """Return the power gains of the spatial modes of channel matrices.

    Solve them with `Link(rx_antennas=rx, tx_antennas=tx)`.

    Args:
        h: Real or complex amplitudes of shape (…, subcarriers, rx, tx), with up to 16 receive and
            256 transmit antennas.

    Returns:
        An array of shape (…, subcarriers × rx). Each subcarrier has its squared singular values,
        largest first, and padded with zeros to rx values.

    Raises:
        ValueError: `h` has a wrong shape, or an entry that is not finite.

    >>> eigenmodes([[[1, 0.5], [0.5, 1]]]).round(12)
    array([2.25, 0.25])
    """
    matrices = _checked(h)
    *leading, subcarriers, rx, tx = matrices.shape
    flat = matrices.reshape(-1, rx, tx)
    gain = np.zeros((len(flat), rx))
    if min(rx, tx) == 1:
        gain[:, 0] = (np.square(flat.real) + np.square(flat.imag)).sum(axis=(1, 2))
    elif rx * tx <= _MAX_JACOBI_ENTRIES:
        from solver._kernels.jacobi_svd import squared_singular_values

        squared_singular_values(read_only(flat), gain)
    elif np.isfinite(flat).all():
        gain[:, : min(rx, tx)] = np.linalg.svd(flat, compute_uv=False) ** 2
    else:
        gain[:] = np.nan
    if not are_powers(gain):
        where = np.unravel_index(np.abs(matrices).argmax(), matrices.shape)
        raise ValueError(
            f"h{list(map(int, where))} is {matrices[where]}: amplitudes and their squares must be "
            "finite."
        )
    return gain.reshape(*leading, subcarriers * rx)


def _checked(h: ArrayLike) -> NDArray[np.complex128]:
    """Return the matrices as a contiguous complex array, or raise a ValueError."""
    try:
        matrices = np.asarray(h)
    except ValueError:
        raise ValueError("h is ragged: give every matrix the same shape.") from None
    if matrices.dtype.kind not in "biufc":
        raise ValueError(f"h must hold real or complex amplitudes, not {matrices.dtype}.")
    if matrices.ndim < 3:
        raise ValueError(
            f"h has the shape {matrices.shape}: give (…, subcarriers, rx, tx). For one matrix, "
            "pass [h]."
        )
    rx, tx = matrices.shape[-2:]
    if not (1 <= rx <= MAX_RX_ANTENNAS and 1 <= tx <= MAX_TX_ANTENNAS):
        raise ValueError(
            f"h has {rx:,} receive and {tx:,} transmit antennas: give 1 to {MAX_RX_ANTENNAS} and 1 "
            f"to {MAX_TX_ANTENNAS}. Its axes must be (…, subcarriers, rx, tx)."
        )
    return np.ascontiguousarray(matrices, np.complex128)
