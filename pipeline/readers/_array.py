"""An array of numbers from a file, in the shape that its author saw."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from pipeline.readers._quantities import names_delays

Index = tuple[int, ...]

NUMERIC = "iufc"
"""NumPy's kinds of dtype that hold numbers."""
UNITS = {"dbm": "dBm", "dbw": "dBW", "db": "dB", "mw": "mW", "uw": "µW", "μw": "µW", "nw": "nW"}


@dataclass(frozen=True, kw_only=True)
class Array:
    values: Callable[[], NDArray[Any]]
    """Returns the array. A .npy is mapped anew each time, so that no page stays in memory."""
    origin: str
    """The format, and the part of the file."""
    place: Callable[[Index], str] = lambda index: f"index {list(index)} (from 0)"
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    rows: Literal["subcarriers", "realizations"] | None = None
    """What the labels of a table say that its rows are."""
    unit: str = ""
    """Which of `UNITS` they give its values in."""
    has_gaps: bool = False
    """Whether columns that were left out stand between those of the table that were taken."""
    is_matlab_matrix: bool = False
    extents: NDArray[np.intp] | None = None
    """If the packets along axis 0 differ in size, the shape of each. Zeros pad them."""
    delays: Mapping[str, Index] = field(default_factory=dict)
    """The shapes of the delays that the file holds as well, by name."""


def delays_in(shapes: Mapping[str, Index]) -> dict[str, Index]:
    return {name: shape for name, shape in shapes.items() if names_delays(name.split(".")[-1])}


def shape_text(shape: Index) -> str:
    return f"({' × '.join(map(str, shape))})"
