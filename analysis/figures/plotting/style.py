"""Define swipt's Matplotlib settings, and a figure that applies them whenever it is drawn."""

import contextlib
import io
import logging
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import matplotlib as mpl
import matplotlib.style
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont
from matplotlib.rcsetup import cycler

from analysis.errors import AnalysisError
from analysis.figures.plotting.chart import COLOURS

FONT_SIZE = 8
ONE_COLUMN, TWO_COLUMNS, PANEL_HEIGHT = 3.5, 7.16, 2.55  # in inches
_FONTS = "STIXGeneral", "DejaVu Sans"  # both come with Matplotlib, and the first looks like Times
_DEFAULTS = {
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.linewidth": 0.6,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.titlesize": "medium",
    "axes.titley": 1.0,
    "axes.labelpad": 3,
    "axes.titlepad": 4,
    "font.family": list(_FONTS),
    "font.size": FONT_SIZE,
    "grid.color": "#e4e4e4",
    "grid.linewidth": 0.5,
    "hatch.linewidth": 0.5,
    "legend.columnspacing": 1.0,
    "legend.frameon": False,
    "legend.handlelength": 2.2,
    "legend.handletextpad": 0.5,
    "lines.linewidth": 1.0,
    "lines.markeredgewidth": 0.6,
    "mathtext.fontset": "stix",
    "pdf.fonttype": 42,  # embedded TrueType: publishers refuse Type 3
    "ps.fonttype": 42,
    "savefig.dpi": 300,
    "svg.hashsalt": "swipt",  # the same figure gives the same bytes
    "text.hinting": "none",  # the same widths in pixels as in vectors
    "xtick.major.size": 2.5,
    "xtick.major.width": 0.6,
    "ytick.major.pad": 2,
    "ytick.major.size": 2.5,
    "ytick.major.width": 0.6,
}
# A style is stored with a named figure and comes back with someone else's dataset, so it must not
# start a program. Nor may it change the caller's session, or choose another layout.
_IGNORED = (
    "text.usetex",
    "ps.usedistiller",
    "backend",
    "backend_fallback",
    "interactive",
    "toolbar",
    "figure.autolayout",
    "figure.constrained_layout.use",
)
_GENERIC = "serif", "sans-serif", "cursive", "fantasy", "monospace"
_SCREEN_DPI = 150


def rc_params(style: str, warn: Callable[[str], None]) -> dict[str, Any]:
    """Return swipt's Matplotlib settings, overridden by those of a style file.

    Args:
        style: The content of a .mplstyle file.
        warn: Receives a warning if the style asks for a font that is not installed.

    Raises:
        AnalysisError: Matplotlib does not understand a line.
    """
    given: Any = mpl.RcParams()
    for line in style.splitlines():
        setting = re.sub(r'("[^"]*")|#.*', lambda found: found[1] or "", line)
        key, _, value = (part.strip() for part in setting.partition(":"))
        try:
            if key and key not in _IGNORED:
                given[key] = value.removeprefix('"').removesuffix('"')
                if key in ("savefig.dpi", "figure.dpi", "axes.prop_cycle") and not given[key]:
                    raise ValueError
        except (KeyError, ValueError):
            hint = " A # starts a comment, so write colours without it." if "'#" in line else ""
            raise AnalysisError(
                f"Matplotlib does not understand the style's line “{line.strip()}”. Mend or "
                f"remove it.{hint}"
            ) from None
    chosen = {**_DEFAULTS, "axes.labelsize": given.get("font.size", FONT_SIZE) * 9 / 8, **given}
    if "font.family" in given:
        with applied(chosen):
            chosen["font.family"] = _installed(given["font.family"], warn)
    return chosen


def rc_params_for_user_figures() -> dict[str, Any]:
    """Return swipt's settings for a figure that the user makes, with a size and a layout added."""
    layout = {"figure.figsize": (ONE_COLUMN, PANEL_HEIGHT), "figure.constrained_layout.use": True}
    return rc_params("", warnings.warn) | layout


def curve_rc_params() -> dict[Any, Any]:
    """Return only those settings that make a curve look the same in any figure."""
    kinds = "axes.prop_cycle", "lines.", "hatch."
    return {key: value for key, value in _DEFAULTS.items() if key.startswith(kinds)}


def _installed(families: Sequence[str], warn: Callable[[str], None]) -> list[str]:
    """Return those of the font families that are installed, and warn once about the others.

    If none is installed, swipt's default fonts are returned.

    Matplotlib itself would warn of a missing font for every text that it sets.
    """
    rc: Any = mpl.rcParams
    found, missing = list[str](), list[str]()
    for family in families:
        try:
            findfont(FontProperties(family=[family]), fallback_to_default=False)
            found.append(family)
        except ValueError:
            missing += rc[f"font.{family}"] if family in _GENERIC else [family]
    found = found or list(_FONTS)
    if missing:
        warn(
            f"The style's font {' or '.join(missing)} is not installed, so the figure uses "
            f"{found[0]}. Install the font, or name another in the style."
        )
    return found


@contextlib.contextmanager
def applied(chosen: Mapping[str, Any]) -> Iterator[None]:
    """Apply Matplotlib settings inside a `with` block, on top of Matplotlib's defaults.

    The user's matplotlibrc is left out, so that a figure is the same on every machine.
    """
    styles: Any = ["default", chosen]
    with matplotlib.style.context(styles), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a user's text may be in any script
        yield


@contextlib.contextmanager
def _opaque(figure: Figure) -> Iterator[None]:
    """Make transparent bands opaque and paler in a `with` block. PostScript has no transparency."""
    collections: list[Any] = [each for axes in figure.axes for each in axes.collections]
    bands = [
        (each, {key: getattr(each, f"get_{key}")() for key in ("alpha", "facecolor", "edgecolor")})
        for each in collections
        if each.get_array() is None and each.get_alpha() not in (None, 1)
    ]
    try:
        for band, was in bands:
            pale = {k: 1 - was["alpha"] * (1 - was[k][:, :3]) for k in ("facecolor", "edgecolor")}
            band.set(alpha=None, **pale)
        yield
    finally:
        for band, was in bands:
            band.set(**was)


class StyledFigure(Figure):
    """A figure that carries its Matplotlib settings, and applies them when it is drawn or saved.

    Matplotlib reads many settings only as it draws, which may be long after the figure was built.
    """

    settings: Mapping[str, Any] = _DEFAULTS

    def draw(self, renderer: RendererBase) -> None:
        """Draw the figure with `settings` applied."""
        is_postscript = self.canvas.get_default_filetype() == "ps"
        with applied(self.settings), _opaque(self) if is_postscript else contextlib.nullcontext():
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        """Save the figure with `settings` applied. The arguments are Matplotlib's."""
        fonts = logging.getLogger("fontTools")  # it would fill a caller's log at the level INFO
        level = fonts.level
        fonts.setLevel(logging.WARNING)
        try:
            with applied(self.settings):
                super().savefig(*arguments, **options)
        finally:
            fonts.setLevel(level)

    def _repr_png_(self) -> bytes:
        """Return the picture that Jupyter shows, with or without pyplot."""
        file = io.BytesIO()
        self.savefig(file, format="png", dpi=_SCREEN_DPI)
        return file.getvalue()
