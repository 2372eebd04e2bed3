"""What a figure shows, as plain data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.float64]
Dash = str | tuple[float, tuple[float, ...]]
ScaleKind = Literal["linear", "log", "symlog"]

# Okabe and Ito's colour-blind-safe set, with grey for the yellow that white paper swallows; then
# more that are dark enough for a line. Their count shares no factor with those below.
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#888888"),
    *("#332288", "#882255", "#999933", "#117733", "#AA4499", "#CC6677", "#44AA99", "#664422"),
    *("#EE3377", "#004488", "#BB5500", "#66AA00", "#7755DD", "#007777", "#CC3311"),
)
_MARKERS = "os^Dvp<>hPX*d"
_DASHES: Sequence[Dash] = ("-", (0, (6, 2)), (0, (3, 3)), (0, (1, 2)))


@dataclass(frozen=True, kw_only=True)
class Look:
    colour: int | None = None
    """A place in the palette; None is grey."""
    marker: str = ""
    size: float = 2.8
    hollow: bool = False
    dash: Dash = "-"
    thin: bool = False
    block: bool = False
    """A bar at each point, in place of a line through them."""

    @staticmethod
    def plain(place: int) -> "Look":
        """Open markers and unlike dashes let coinciding curves show."""
        dash = _DASHES[place % len(_DASHES)]
        marker = _MARKERS[place % len(_MARKERS)]
        return Look(colour=place, marker=marker, size=4.2, hollow=True, dash=dash)

    def styled(self, style: int) -> "Look":
        """Each later style rings the marker of the one before, which shows in greyscale too."""
        return replace(self, size=2.6 + 2.6 * style, hollow=style > 0, dash=("-", "--", ":")[style])


LEVEL = Look(dash="-.")


@dataclass(frozen=True, kw_only=True)
class Line:
    """NaN leaves a gap in the line or the band; −∞ takes the band to the edge of the panel."""

    look: Look
    x: Numbers
    y: Numbers
    band: tuple[Numbers, Numbers] | None = None
    label: str = ""
    steps: bool = False
    width: float = 0.8
    """Of a bar."""


@dataclass(frozen=True, kw_only=True)
class Scale:
    label: str
    kind: ScaleKind = "linear"
    ticks: Mapping[float, str] = field(default_factory=dict)
    """Empty: chosen by Matplotlib."""
    limits: tuple[float | None, float | None] = (None, None)
    non_negative: bool = False
    of_names: bool = False


@dataclass(frozen=True, kw_only=True)
class Cells:
    """A heat map: `z` has a row between each two edges in `y`, and a column for those in `x`."""

    x: Numbers
    y: Numbers
    z: Numbers
    label: str
    limits: tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class Panel:
    x: Scale
    y: Scale
    lines: Sequence[Line] = ()
    cells: Cells | None = None
    title: str = ""
    level: float | None = None
    """A value of y to mark with a `LEVEL` line."""
    if_empty: str = "No value on this scale"


@dataclass(frozen=True, kw_only=True)
class Dress:
    """What a user has said about the looks. Only in these texts does $…$ mean mathematics."""

    title: str = ""
    xlabel: str | None = None
    ylabel: str | None = None
    width_in: float | None = None
    height_in: float | None = None
    style: str = ""
    """The content of a Matplotlib style file."""


@dataclass(frozen=True, kw_only=True)
class Chart:
    caption: str
    panels: Sequence[Panel]
    legend: Sequence[tuple[str, Look]] = ()
    columns: int = 1
    notes: Sequence[str] = ()
    """Printed under the figure, so that they travel with it."""
    dress: Dress = Dress()


def letter(number: int) -> str:
    """The name of a panel: a, b, … z, aa, ab."""
    rounds, place = divmod(number, 26)
    return (letter(rounds - 1) if rounds else "") + chr(ord("a") + place)
