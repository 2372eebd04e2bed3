"""Matplotlib's settings for our figures, and a figure that carries them along."""

import contextlib
import io
import logging
import re
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import matplotlib as mpl
import matplotlib.style
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from analysis.errors import AnalysisError
from analysis.figures.plotting.chart import COLOURS

FONT_SIZE = 8
_OURS = {
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.linewidth": 0.6,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.titlesize": "medium",
    "axes.titley": 1.0,
    "axes.titlepad": 4,
    "font.family": ["STIXGeneral", "DejaVu Sans"],  # both come with Matplotlib; the first is Times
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
# A remembered style must start no program, and none has a say in the caller's session.
_IGNORED = (
    "text.usetex",
    "ps.usedistiller",
    "backend",
    "backend_fallback",
    "interactive",
    "toolbar",
)
_SCREEN_DPI = 150


def settings(style: str) -> dict[str, Any]:
    """Ours, under those in `style`, the content of a .mplstyle file."""
    theirs: Any = mpl.RcParams()
    for line in style.splitlines():
        setting = re.sub(r'("[^"]*")|#.*', lambda found: found[1] or "", line)
        key, _, value = (part.strip() for part in setting.partition(":"))
        try:
            if key and key not in _IGNORED:
                theirs[key] = value.removeprefix('"').removesuffix('"')
                if key in ("savefig.dpi", "figure.dpi", "axes.prop_cycle") and not theirs[key]:
                    raise ValueError
        except (KeyError, ValueError):
            hint = " A # starts a comment, so write colours without it." * ("'#" in line)
            raise AnalysisError(
                f"Matplotlib does not understand the style's line “{line.strip()}”. Mend or "
                f"remove it.{hint}"
            ) from None
    return {**_OURS, "axes.labelsize": theirs.get("font.size", FONT_SIZE) * 9 / 8, **theirs}


@contextlib.contextmanager
def applied(chosen: Mapping[str, Any]) -> Iterator[None]:
    """Over Matplotlib's defaults, since a user's matplotlibrc would upset the sizes."""
    styles: Any = ["default", chosen]
    with matplotlib.style.context(styles), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # users' text in any script
        yield


class StyledFigure(Figure):
    """Matplotlib reads many settings only as it draws. This figure brings its own."""

    settings: Mapping[str, Any] = _OURS

    def draw(self, renderer: RendererBase) -> None:
        with applied(self.settings):
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        fonts = logging.getLogger("fontTools")  # it would fill a caller's log at the level INFO
        level = fonts.level
        fonts.setLevel(logging.WARNING)
        try:
            with applied(self.settings):
                super().savefig(*arguments, **options)
        finally:
            fonts.setLevel(level)

    def _repr_png_(self) -> bytes:
        """Jupyter shows this, with or without pyplot."""
        file = io.BytesIO()
        self.savefig(file, format="png", dpi=_SCREEN_DPI)
        return file.getvalue()
