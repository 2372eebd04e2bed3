"""Define `Array`, which holds the numbers from a file and what the file says about them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Shape = tuple[int, ...]
Floats = NDArray[np.float64]
Numbers = NDArray[Any]
"""An array of any numeric type, real or complex."""

NUMERIC_KINDS = "iufc"
"""NumPy's kinds of dtype that hold numbers."""
_COMPLEX_FIELDS = (["real", "imag"], ["re", "im"], ["r", "i"], ["real", "imaginary"])
"""The names under which formats without a complex type store the two parts."""


@dataclass(frozen=True, kw_only=True)
class Array:
    """The values of one variable or table, with the axes in the order that its author used."""

    values: Callable[[], Numbers]
    """Returns the array. A .npy is mapped anew each time, so that no page stays in memory."""
    origin: str
    """The format and the variable or sheet, in words."""
    place: Callable[[tuple[int, ...]], str] = lambda index: f"index {list(index)} (from 0)"
    """Says where in the file the value with this index is."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    rows_are: Literal["subcarriers", "realizations"] | None = None
    """What a table's labels say that its rows are."""
    units: Sequence[str] = ()
    """The units that a table's header names above the values."""
    skips_columns: bool = False
    """Whether a table has other columns between its columns of gains."""
    is_matlab_matrix: bool = False
    """Whether it is a matrix from MATLAB, where subcarriers often stand in rows."""
    packet_shapes: NDArray[np.intp] | None = None
    """The shape of each packet along axis 0, if they differ. The smaller ones are padded with 0."""
    delays: Mapping[str, Shape] = field(default_factory=dict)
    """The shapes of any delays in the same file, by name. They suggest an impulse response."""


def to_complex(stored: NDArray[Any]) -> NDArray[Any]:
    """Return a structured array of real and imaginary parts as complex, and any other as it is."""
    if stored.dtype.names is None:
        return stored
    imaginary, real = sorted(stored.dtype.names, key=str.lower)  # "i…" sorts before "r…"
    values: NDArray[Any] = stored[real].astype(np.result_type(stored.dtype[real], np.complex64))
    values.imag = stored[imaginary]
    return values


def are_complex_fields(fields: Iterable[str]) -> bool:
    """Return whether these are the names of a real and an imaginary part, in either order."""
    return sorted(map(str.lower, fields), reverse=True) in _COMPLEX_FIELDS


def holds_numbers(dtype: np.dtype[Any]) -> bool:
    """Return whether a type is a number, or a structure of a real and an imaginary part."""
    return dtype.kind in NUMERIC_KINDS or are_complex_fields(dtype.names or ())
