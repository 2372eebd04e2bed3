"""What a figure shows, as plain data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from analysis.statistics.moments import Floats

# Okabe and Ito's colour-blind-safe set, with grey for the yellow that white paper swallows.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#888888")
MARKERS = ("o", "s", "^", "D", "v", "p", "<", ">")
NEUTRAL = "#444444"

Dash = str | tuple[float, tuple[float, ...]]
_DASHES: Sequence[Dash] = ("-", (0, (6, 2)), (0, (3, 3)), (0, (1, 2)))


@dataclass(frozen=True, kw_only=True)
class Look:
    colour: str = NEUTRAL
    marker: str = ""
    size: float = 2.8
    hollow: bool = False
    dash: Dash = "-"


LEVEL = Look(dash="-.")


def look(series: int | None, style: int = 0) -> Look:
    """Colour and marker tell the series; each later style rings the marker of the one before.

    Curves that coincide thus all stay visible, in greyscale too.
    """
    return Look(
        colour=NEUTRAL if series is None else COLOURS[series],
        marker=MARKERS[series or 0],
        size=2.6 + 2.6 * style,
        hollow=style > 0,
        dash=("-", "--", ":")[style],
    )


def plain_look(series: int) -> Look:
    """For figures without styles: open markers and unlike dashes let coinciding series show."""
    dash = _DASHES[series % len(_DASHES)]
    return Look(colour=COLOURS[series], marker=MARKERS[series], size=4.2, hollow=True, dash=dash)


@dataclass(frozen=True, kw_only=True)
class Line:
    """NaN leaves a gap in the line or the band; −∞ takes the band to the edge of the panel."""

    look: Look
    x: Floats
    y: Floats
    band: tuple[Floats, Floats] | None = None


@dataclass(frozen=True, kw_only=True)
class Scale:
    label: str
    kind: Literal["linear", "log", "symlog"] = "linear"
    ticks: Mapping[float, str] = field(default_factory=dict)
    """Empty: chosen by Matplotlib."""
    non_negative: bool = False


@dataclass(frozen=True, kw_only=True)
class Panel:
    x: Scale
    y: Scale
    lines: Sequence[Line]
    title: str = ""
    level: float | None = None
    """A value of y to mark with a `LEVEL` line."""
    if_empty: str = "No feasible realization"


@dataclass(frozen=True, kw_only=True)
class Chart:
    name: str
    caption: str
    panels: Sequence[Panel]
    legend: Sequence[tuple[str, Look]] = ()
    columns: int = 1
    notes: Sequence[str] = ()
    """Printed under the figure, so that they travel with it."""
