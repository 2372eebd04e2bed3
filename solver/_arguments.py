"""Checks of the arrays that a caller passes, and their conversion for the kernels."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solver._codes import Floats
from solver._kernel_types import ChannelArrays
from solver._link import Link

MAX_SUBCARRIERS = 65_536
_INFINITY = np.float64(np.inf).view(np.uint64)


def real(name: str, values: ArrayLike) -> Floats:
    """Return `values` as a float64 array, or raise a ValueError that calls them `name`."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} is ragged: give every row the same length.") from None
    if array.dtype.kind == "c":
        raise ValueError(f"{name} is complex. Pass powers: abs(H) ** 2.")
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers, not {array.dtype}.")
    return array.astype(np.float64, copy=False)


def are_powers(array: Floats) -> bool:
    """Return whether all values are finite and not negative.

    Read as unsigned integers, such floats lie below infinity, so one maximum usually decides. Only
    −0.0 needs the slower test.
    """
    quickly = not array.size or array.view(np.uint64).max() < _INFINITY
    return bool(quickly or ((array >= 0) & (array < np.inf)).all())


def check_powers(name: str, array: Floats) -> None:
    """Raise a ValueError that names the first value that is negative or not finite."""
    if not are_powers(array):
        where = np.argwhere(~((array >= 0) & (array < np.inf)))[0]
        raise ValueError(
            f"{name}{where.tolist() or ''} is {array[tuple(where)]}: it must be a finite linear "
            "power, not negative. Convert dB with 10 ** (x / 10)."
        )


def checked_channels(
    gain: ArrayLike, interference_w: ArrayLike, link: Link, scale: float = 1.0
) -> ChannelArrays:
    """Check the gains and the interference, and return them in the form that the kernels take.

    Args:
        gain, interference_w, link: As for `solve`.
        scale: The unit of `interference_w`, in watts.

    Raises:
        ValueError: An array has a wrong shape or a value that is no power, or there is no noise.
    """
    if not isinstance(link, Link):
        raise ValueError(f"link must be a Link, not {type(link).__name__}.")
    a, interference = real("gain", gain), real("interference_w", interference_w)
    if a.ndim not in (1, 2):
        raise ValueError(
            f"gain has the shape {a.shape}: give (subcarriers,) or (realizations, subcarriers)."
        )
    subcarriers, rest = divmod(a.shape[-1], link.rx_antennas)
    if rest:
        raise ValueError(
            f"gain has {a.shape[-1]:,} values a realization, but rx_antennas={link.rx_antennas} "
            "needs that many for each subcarrier. Make them with eigenmodes(h)."
        )
    if not 1 <= subcarriers <= MAX_SUBCARRIERS:
        raise ValueError(f"gain has {subcarriers:,} subcarriers: give 1 to {MAX_SUBCARRIERS:,}.")
    hint = f" Give each gain its subcarrier's: np.repeat(…, {link.rx_antennas}, axis=-1)."
    spread = broadcast_interference(interference, a.shape, hint if link.rx_antennas > 1 else "")
    check_powers("gain", a)
    check_powers("interference_w", interference)
    if link.antenna_noise_w + link.processing_noise_w == 0 and not interference.all():
        raise ValueError("Without any noise capacity is infinite: set processing_noise_w above 0.")
    single = a.ndim == 1
    if single:
        a, spread = a[None], spread[None]
    shared = spread[:1] if spread.strides[0] == 0 else spread
    antennas = link.rx_antennas, link.tx_antennas
    return ChannelArrays(read_only(a), read_only(shared), float(scale), single, *antennas)


def broadcast_interference(interference: Floats, shape: tuple[int, ...], hint: str) -> Floats:
    """Return the interference in the gains' shape, or raise a ValueError that ends with `hint`."""
    try:
        return interference if interference.shape == shape else np.broadcast_to(interference, shape)
    except ValueError:
        raise ValueError(
            f"interference_w has the shape {interference.shape}, which does not broadcast to "
            f"gain's {shape}.{hint}"
        ) from None


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """Return the array as contiguous, aligned and read-only. It is copied only if necessary.

    Numba compiles a kernel again for each layout, and for read-only arrays, which Ray delivers.
    Giving all arrays one type avoids that.
    """
    flags = array.flags
    view = array.view() if flags.c_contiguous and flags.aligned else array.copy()
    view.setflags(write=False)
    return view


def for_realizations(values: NDArray[Any], single: bool) -> Any:
    """Return values whose first axis is the realizations, without that axis if `single`.

    One number then becomes a Python scalar.
    """
    if not single:
        return values
    return values[0].item() if values.ndim == 1 else values[0]
