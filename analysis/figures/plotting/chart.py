"""A chart describes what a figure shows, as plain data that needs no Matplotlib."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.float64]
Dash = str | tuple[float, tuple[float, ...]]
ScaleKind = Literal["linear", "log", "symlog"]

# The first eight are Okabe and Ito's colour-blind-safe set, with grey for its yellow, which is too
# faint on paper. The numbers of colours, markers and dashes have no common factor, so their
# combinations repeat as late as possible.
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#888888"),
    *("#332288", "#882255", "#999933", "#117733", "#AA4499", "#CC6677", "#44AA99", "#664422"),
    *("#EE3377", "#004488", "#BB5500", "#66AA00", "#7755DD", "#007777", "#CC3311"),
)
_MARKERS = "os^Dvp<>hPX*d"
_DASHES: Sequence[Dash] = ("-", (0, (6, 2)), (0, (3, 3)), (0, (1, 2)))


@dataclass(frozen=True, kw_only=True)
class CurveStyle:
    """The colour, marker and dashes of one curve."""

    colour: int | None = None
    """An index into the palette. None is grey."""
    marker: str = ""
    size: float = 2.8
    """The marker's size, in points."""
    hollow: bool = False
    dash: Dash = "-"
    thin: bool = False
    bars: bool = False
    """Whether each point is a bar, in place of a line through the points."""

    @staticmethod
    def numbered(index: int) -> "CurveStyle":
        """Return the style of the curve with this index.

        Open markers and different dashes keep curves visible where they coincide.
        """
        dash = _DASHES[index % len(_DASHES)]
        marker = _MARKERS[index % len(_MARKERS)]
        return CurveStyle(colour=index, marker=marker, size=4.2, hollow=True, dash=dash)

    def variant(self, index: int) -> "CurveStyle":
        """Return the solid (0), dashed (1) or dotted (2) variant of this style.

        Each variant's marker is a ring around that of the one before, which shows in grey too.
        """
        return replace(self, size=2.6 + 2.6 * index, hollow=index > 0, dash=("-", "--", ":")[index])


LEVEL = CurveStyle(dash="-.")
"""The style of a horizontal reference line."""


@dataclass(frozen=True, kw_only=True)
class Curve:
    """One line or set of bars. NaN leaves a gap in the line or in its band."""

    style: CurveStyle
    x: Numbers
    y: Numbers
    band: tuple[Numbers, Numbers] | None = None
    """The lower and upper ends of the interval. −∞ takes it to the edge of the panel."""
    bound: Numbers | None = None
    """A proven upper bound on what y could be. The band up to it is shaded."""
    label: str = ""
    steps: bool = False
    bar_width: float = 0.8


@dataclass(frozen=True, kw_only=True)
class Scale:
    """The horizontal or vertical axis of a panel."""

    label: str
    kind: ScaleKind = "linear"
    ticks: Mapping[float, str] = field(default_factory=dict)
    """The text at each tick. If it is empty, Matplotlib chooses the ticks."""
    limits: tuple[float | None, float | None] = (None, None)
    non_negative: bool = False
    categorical: bool = False
    in_decibels: bool = False
    rounding: float = 1e-9
    """Values within this of zero are rounding errors, which a linear scale does not magnify."""
    linear_below: float = 0.01
    """Where a symlog scale turns from linear to logarithmic."""
    wide_intervals: bool = False
    """Whether intervals can dwarf the values. They are then thin bars, which may run off scale."""


@dataclass(frozen=True, kw_only=True)
class HeatMap:
    """A grid of coloured cells. `x` and `y` are their edges, and `z` has a row for each y."""

    x: Numbers
    y: Numbers
    z: Numbers
    label: str
    limits: tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class Panel:
    """One plot of a figure, with curves or a heat map."""

    x: Scale
    y: Scale
    lines: Sequence[Curve] = ()
    heat_map: HeatMap | None = None
    title: str = ""
    level: float | None = None
    """A value of y to mark with a reference line."""
    if_empty: str = "No value on this scale"
    """The text that stands in the panel if it has nothing to show."""


@dataclass(frozen=True, kw_only=True)
class Formatting:
    """The texts, size and style that the user asks for."""

    title: str | None = None
    """The title, which stands above all panels, or on the only panel if that has no title."""
    labels: Sequence[str] = ()
    """The user's labels for values. They are listed here only so that their TeX is checked."""
    legend: str | None = None
    """The legend's place: "below", "none", or a Matplotlib location. None is the default."""
    xlabel: str | None = None
    ylabel: str | None = None
    width_in: float | None = None
    height_in: float | None = None
    mplstyle: str = ""
    """The content of a Matplotlib style file."""


@dataclass(frozen=True, kw_only=True)
class Chart:
    """A whole figure: its panels, one legend for all of them, and its caption."""

    caption: str
    panels: Sequence[Panel]
    legend: Sequence[tuple[str, CurveStyle]] = ()
    columns: int = 1
    """How many panels stand side by side."""
    notes: Sequence[str] = ()
    """Remarks that are printed in the figure, so that they stay with it when it is copied."""
    formatting: Formatting = Formatting()


def letter(index: int) -> str:
    """Return the name of the panel with this index: a, b, … z, aa, ab, …"""
    alphabets, place = divmod(index, 26)
    return (letter(alphabets - 1) if alphabets else "") + chr(ord("a") + place)
