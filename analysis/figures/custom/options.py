"""Check the options of `swipt plot`, which come as text from a shell or as values from Python."""

import difflib
import math
import os
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from analysis.errors import AnalysisError
from analysis.figures import standard_figures
from analysis.figures.custom.labels import Labels, as_pairs
from analysis.figures.plotting import Formatting
from pipeline.commands import quote
from pipeline.errors import setting
from pipeline.store import Value, show
from pipeline.values import items, names, range_for, same

Limits = tuple[float | None, float | None]

OPTIONS = (
    *("kind", "x", "y", "z", "series", "panels", "name", "split", "format", "style", "title"),
    *("xlabel", "ylabel", "xlim", "ylim", "xscale", "yscale", "width_in", "height_in", "notes"),
    *("labels", "legend", "intervals"),
)
_KINDS = "line", "cdf", "heatmap", "bar"
FORMATS = "pdf", "png", "svg", "eps"
_SCALES = "linear", "log", "symlog"
_LEGENDS = (
    *("below", "none", "best", "upper right", "upper left", "lower left", "lower right", "right"),
    *("center left", "center right", "lower center", "upper center", "center"),
)
_SIZES_IN = 1, 30


class PlotOptions:
    """The checked options of one figure. docs/figures.md describes each of them."""

    def __init__(self, options: Mapping[str, Any], figure: str | None = None) -> None:
        """Check options that `as_plain_data` returned. A key that is no option filters an axis.

        Args:
            options: The options and filters.
            figure: The figure or measure that was named without `y=`, as Python allows.

        Raises:
            AnalysisError: An option has a value that it cannot take.
        """
        given = {key: options[key] for key in OPTIONS if options.get(key) is not None}
        text = {key: show(value) for key, value in given.items()}
        formats = [kind.lower().lstrip(".") for kind in list_of_names(given.get("format")) or ()]
        measure = "z" if text.get("kind") == "heatmap" else "y"
        if figure and measure in given:
            raise AnalysisError(f"Give either {figure} or {measure}={text[measure]}, not both.")
        if key := next((key for key in ("out", "output", "file") if key in options), None):
            raise AnalysisError(f"There is no option {key}. {file_name_advice(str(options[key]))}")
        if "ax" in options:
            raise AnalysisError("ax is for Python, where it takes Matplotlib axes. Leave it out.")
        self.figure = figure
        """A standard figure, or a measure to be arranged by the other options."""
        self.kind: str = _one_of("kind", text.get("kind", "line"), _KINDS)
        self.x, self.y = (text.get(option, "").strip("[]") or None for option in "xy")
        self.z = text.get("z")
        self.series, self.panels = (
            list_of_names(given.get("series")),
            list_of_names(given.get("panels")),
        )
        self.filters = {key: value for key, value in options.items() if key not in OPTIONS}
        self.name = _file_name(text.get("name"))
        self.split = switch("split", given.get("split", False))
        self.notes = switch("notes", given.get("notes", True))
        self.intervals = switch("intervals", given.get("intervals", True))
        self.labels: Labels = given.get("labels", [])
        self.formats = [_one_of("format", kind, FORMATS) for kind in formats or ("pdf", "png")]
        self.xlim, self.ylim = (_limits(key, given.get(key)) for key in ("xlim", "ylim"))
        self.xscale, self.yscale = (_one_of(k, text.get(k), _SCALES) for k in ("xscale", "yscale"))
        self.formatting = Formatting(
            title="" if text.get("title") in ('""', "''") else text.get("title"),
            labels=tuple(label for _, label in self.labels),
            legend=_legend(text.get("legend")),
            xlabel=text.get("xlabel"),
            ylabel=text.get("ylabel"),
            width_in=_inches("width_in", given.get("width_in")),
            height_in=_inches("height_in", given.get("height_in")),
            mplstyle=text.get("style", ""),
        )

    @property
    def sets_layout(self) -> bool:
        """Whether the options choose the kind of figure, or a place for an axis."""
        return bool(self.kind != "line" or self.x or self.z or self.series or self.panels)

    @property
    def sets_appearance(self) -> bool:
        """Whether the options change texts, sizes, scales or the style."""
        rescaled = any((self.xlim, self.ylim, self.xscale, self.yscale))
        return self.formatting != Formatting() or rescaled or not (self.notes and self.intervals)


def as_plain_data(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return options as a flat mapping that JSON can hold, so that they can be stored.

    Nested mappings become dotted keys, arrays and tuples become lists, and `labels` becomes a list
    of pairs. The path in `style` is replaced by the content of that file.

    Raises:
        AnalysisError: The labels are malformed, or the style file cannot be read.
    """
    flat: dict[str, Any] = {}
    for key, value in options.items():
        if key.partition(".")[0] == "labels" and value is not None:
            pairs = as_pairs(value if key == "labels" else {key.partition(".")[2]: value})
            flat["labels"] = [*(flat.get("labels") or ()), *pairs]
        elif isinstance(value, Mapping):
            flat |= as_plain_data(
                {key if k == "type" else f"{key}.{k}": v for k, v in value.items()}
            )
        elif key == "style" and value is not None:
            flat[key] = _read_style(str(value))
        else:
            flat[key] = _plain(value)
    return flat


def chosen_values(
    axes: Mapping[str, Sequence[Value]], filters: Mapping[str, Any]
) -> dict[str, list[Value]]:
    """Return the values that the filters keep, by axis, in the types that the dataset has.

    Args:
        axes: All values of each axis.
        filters: The value or values that the user asks for, by axis.

    Raises:
        AnalysisError: A filter names no axis, or a value that its axis does not have.
    """
    chosen = {}
    for axis, wanted in filters.items():
        if axis not in axes:
            raise AnalysisError(
                f"{axis} is neither an option nor an axis of this sweep."
                f"{did_you_mean(axis, axes, OPTIONS)} Its axes are {', '.join(axes)}."
            )
        whole = _matches(axis, axes[axis], wanted)  # a value of solver.rho is a list itself
        wanted_items = [] if whole or wanted == "" else items(wanted)
        found = [(item, _matches(axis, axes[axis], item)) for item in wanted_items]
        missing = [show(item) for item, values in found if not values]
        if missing or not (whole or wanted_items):
            shown = [f'"{text}"' if ", " in text else text for text in map(show, axes[axis][:50])]
            listed = ", ".join(shown) + (", …" if len(axes[axis]) > 50 else "")
            value = missing[0] if missing else "empty"
            meant = range_for(value)  # the user may have written MATLAB's start:step:stop
            advice = f" Write {quote(f'{axis}={meant}')}, which omits its end." if meant else ""
            raise AnalysisError(f"{axis} is never {value} here.{advice} Choose from {listed}.")
        chosen[axis] = whole or [value for _, values in found for value in values]
    return chosen


def did_you_mean(word: str, *choices: Iterable[str]) -> str:
    """Return a sentence that suggests what a mistyped word means, or "" if nothing is close."""
    known = [name for names in choices for name in names]
    close = difflib.get_close_matches(word, known, 1, 0.7) or [n for n in known if word in n]
    return f" Did you mean {close[0]}?" if close and len(word) > 1 else ""


def file_name_advice(file: str) -> str:
    """Return advice on the options `name` and `format`, for a user who gave a figure a path."""
    stem, kind = Path(file).stem, Path(file).suffix[1:].lower()
    options = setting("name", stem) + (f" {setting('format', kind)}" if kind in FORMATS else "")
    return f"A figure goes to OUT/figures: name its file with {options}."


def _plain(value: Any) -> Any:
    """Return one value as JSON can hold it."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [_plain(item) for item in value]
    if value is None or isinstance(value, str | int | float):
        return value
    return getattr(value, "__name__", str(value))  # a scheme may be given as a function


def _matches(axis: str, values: Sequence[Value], wanted: Any) -> list[Value]:
    """Return the values of an axis that `wanted` means. A scheme may be given as FILE.py:NAME."""
    if axis == "scheme":  # names are compared as text, since 1 and 1.0 are two of them
        typed = map(show, wanted) if isinstance(wanted, list) else names(show(wanted), values)
        meant = [name if name in values else name.rpartition(":")[2] for name in typed]
        exact: list[Value] = [wanted] if wanted in values else [*meant]
        return exact if set(exact) <= set(values) else []
    if isinstance(wanted, str) and wanted in values:
        return [wanted]
    return [value for value in values if same(value, wanted)]


def _number(value: Any) -> float:
    """Return a value as a float, or NaN if it is no number."""
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan


def switch(option: str, value: Any) -> bool:
    """Return an option's value as a bool, or raise `AnalysisError` unless it is true or false."""
    return bool(_one_of(option, show(value).lower(), ("true", "false")) == "true")


def _legend(place: str | None) -> str | None:
    """Return the checked value of `legend`. An underscore may stand for the space."""
    if place is None:
        return None
    words = place.strip("'\"").lower().replace("_", " ")
    return str(_one_of("legend", {"false": "none", "true": "below"}.get(words, words), _LEGENDS))


def list_of_names(value: Any) -> list[str] | None:
    """Return the names in a list or in text with commas, or None if the option is not given."""
    return None if value is None else [str(item) for item in items(value) if item != ""]


def _one_of(option: str, value: str | None, choices: Collection[str]) -> Any:
    """Return an option's value after checking that it is None or among the choices."""
    if value is None or value in choices:
        return value
    raise AnalysisError(
        f"There is no {option}={value}.{did_you_mean(value, choices)} Choose from "
        f"{', '.join(choices)}."
    )


def _limits(option: str, value: Any) -> Limits | None:
    """Return the two ends that `xlim` or `ylim` gives, or None if it is not given."""
    if value is None:
        return None
    ends = [None if end is None else _number(end) for end in items(value)]
    given = [end for end in ends if end is not None]
    if len(ends) != 2 or not all(map(math.isfinite, given)) or given != sorted(set(given)):
        raise AnalysisError(
            f"{option}={show(value)} is no range. Give the lower and the upper end, as in "
            f"{setting(option, [0, 30])}. With {setting(option, [0, None])}, one end is free."
        )
    return ends[0], ends[1]


def _inches(option: str, value: Any) -> float | None:
    """Return a checked size in inches, or None if it is not given."""
    least, most = _SIZES_IN
    if value is not None and not least <= _number(value) <= most:
        raise AnalysisError(f"{option}={value} is no size. Give inches, from {least} to {most}.")
    return None if value is None else _number(value)


def _file_name(name: str | None) -> str | None:
    """Return the checked value of `name`, without any extension."""
    if name is None:
        return None
    stem = re.sub(rf"\.({'|'.join(FORMATS)})$", "", name.strip("'"))  # advice may quote it
    is_device = re.fullmatch(r"(?i)(con|prn|aux|nul|(com|lpt)\d) *(\..*)?", stem)  # on Windows
    if is_device or not re.fullmatch(r"\w[\w .+-]{0,99}", stem):
        raise AnalysisError(
            f"name={name} cannot name a file in figures/ on every system. Choose another, of "
            "letters, digits, _ and -."
        )
    if stem.lower() in standard_figures():
        raise AnalysisError(
            f"name={name} is taken by a standard figure, which every run draws again. Choose "
            f"another, such as {setting('name', f'my_{stem}')}."
        )
    return stem


def _read_style(path: str) -> str:
    """Return the content of a style file."""
    try:
        return Path(path).expanduser().read_text("utf-8-sig")
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", "it is not UTF-8 text")
        raise AnalysisError(f"Cannot read style={path}: {cause}. Name a .mplstyle file.") from None
