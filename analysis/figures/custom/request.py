"""The options of `swipt plot`, checked. They come as a shell's text or as Python's values."""

import difflib
import json
import math
import os
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from analysis.errors import AnalysisError
from analysis.figures import standard_figures
from analysis.figures.plotting.chart import Dress
from pipeline.store.points import Value, show

Limits = tuple[float | None, float | None]

OPTIONS = (
    *("kind", "x", "y", "z", "series", "panels", "name", "split", "format", "style", "title"),
    *("xlabel", "ylabel", "xlim", "ylim", "xscale", "yscale", "width_in", "height_in", "notes"),
)
_KINDS = "line", "cdf", "heatmap", "bar"
FORMATS = "pdf", "png", "svg", "eps"
_SCALES = "linear", "log", "symlog"
_SIZES_IN = 1, 30
_LONGEST_RANGE = 100_000


class Request:
    def __init__(self, options: Mapping[str, Any], figure: str | None = None) -> None:
        """From what `plain` gives. Any key that is no option is a filter on an axis."""
        given = {key: options[key] for key in OPTIONS if options.get(key) is not None}
        text = {key: show(value) for key, value in given.items()}
        formats = [kind.lower().lstrip(".") for kind in _names(given.get("format")) or ()]
        measure = "z" if text.get("kind") == "heatmap" else "y"
        if figure and measure in given:
            raise AnalysisError(f"Give either {figure} or {measure}={text[measure]}, not both.")
        for key in options.keys() & {"out", "output", "file"}:
            raise AnalysisError(f"There is no option {key}. {how_to_name(str(options[key]))}")
        self.figure = figure
        """A standard figure, or a measure to be arranged by the other options."""
        self.kind: str = _one_of("kind", text.get("kind", "line"), _KINDS)
        self.x, self.y = (text.get(option, "").strip("[]") or None for option in "xy")
        self.z = text.get("z")
        self.series, self.panels = _names(given.get("series")), _names(given.get("panels"))
        self.filters = {key: value for key, value in options.items() if key not in OPTIONS}
        self.name = _file_name(text.get("name"))
        self.split = _switch("split", text.get("split", "false"))
        self.notes = _switch("notes", text.get("notes", "true"))
        self.formats = [_one_of("format", kind, FORMATS) for kind in formats or ("pdf", "png")]
        self.xlim, self.ylim = (_limits(key, given.get(key)) for key in ("xlim", "ylim"))
        self.xscale, self.yscale = (_one_of(k, text.get(k), _SCALES) for k in ("xscale", "yscale"))
        self.dress = Dress(
            title=text.get("title", ""),
            xlabel=text.get("xlabel"),
            ylabel=text.get("ylabel"),
            width_in=_inches("width_in", given.get("width_in")),
            height_in=_inches("height_in", given.get("height_in")),
            style=text.get("style", ""),
        )

    @property
    def arranged(self) -> bool:
        return bool(self.kind != "line" or self.x or self.z or self.series or self.panels)

    @property
    def restyled(self) -> bool:
        rescaled = any((self.xlim, self.ylim, self.xscale, self.yscale))
        return self.dress != Dress() or rescaled or not self.notes


def plain(options: Mapping[str, Any]) -> dict[str, Any]:
    """`options` as JSON can hold them: dotted keys, lists, and the style file's content."""
    flat: dict[str, Any] = {}
    for key, value in options.items():
        if isinstance(value, Mapping):
            flat |= plain({key if k == "type" else f"{key}.{k}": v for k, v in value.items()})
        elif key == "style" and value is not None:
            flat[key] = _style(str(value))
        else:
            flat[key] = _plain(value)
    return flat


def chosen_values(
    axes: Mapping[str, Sequence[Value]], filters: Mapping[str, Any]
) -> dict[str, list[Value]]:
    """The values that each filter names, as the axis holds them."""
    chosen = {}
    for axis, wanted in filters.items():
        if axis not in axes:
            raise AnalysisError(
                f"{axis} is neither an option nor an axis of this sweep."
                f"{nearest(axis, axes, OPTIONS)} Its axes are {', '.join(axes)}."
            )
        whole = _matches(axis, axes[axis], wanted)  # a value of solver.rho is a list itself
        items = [] if whole else _items(wanted)
        found = [(item, _matches(axis, axes[axis], item)) for item in items]
        if missing := [item for item, values in found if not values] or not (whole or items):
            listed = ", ".join(map(show, axes[axis][:50])) + ", …" * (len(axes[axis]) > 50)
            value = "empty" if missing is True else show(missing[0])
            raise AnalysisError(
                f"{axis} is never {value} here.{_as_range(axis, value)} Choose from {listed}."
            )
        chosen[axis] = whole or [value for _, values in found for value in values]
    return chosen


def nearest(word: str, *choices: Iterable[str]) -> str:
    """A sentence that names the likely meaning of a mistyped word, if there is one."""
    known = [name for names in choices for name in names]
    close = difflib.get_close_matches(word, known, 1, 0.7) or [n for n in known if word in n]
    return f" Did you mean {close[0]}?" if close and len(word) > 1 else ""


def how_to_name(file: str) -> str:
    stem, kind = Path(file).stem, Path(file).suffix[1:].lower()
    options = f"name={stem}" + f" format={kind}" * (kind in FORMATS)
    return f"A figure goes to OUT/figures: name its file with {options}."


def _as_range(axis: str, text: str) -> str:
    """Advice for one who wrote MATLAB's start:stop or start:step:stop."""
    numbers = [_number(part) for part in text.split(":")]
    if len(numbers) not in (2, 3) or not all(map(math.isfinite, numbers)):
        return ""
    start, step, stop = numbers if len(numbers) == 3 else (numbers[0], 1, numbers[1])
    if not step or not 0 <= (steps := round((stop - start) / step, 9)) < _LONGEST_RANGE:
        return ""
    end = start + step * (math.floor(steps) + 1)
    return f" Write '{axis}=range({start:.12g},{end:.12g},{step:.12g})', which omits its end."


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [_plain(item) for item in value]
    if value is None or isinstance(value, str | int | float):
        return value
    return getattr(value, "__name__", str(value))  # an own scheme may be given as its function


def _items(value: Any) -> list[Any]:
    """The entries of a list, which a shell gives as [a,b], a,b or range(start,stop,step)."""
    if not isinstance(value, str):
        return value if isinstance(value, list) else [value]
    if numbers := re.fullmatch(r"range\((.+,.+)\)", value):
        start, stop, step, *_ = *map(_number, numbers[1].split(",")), 1.0
        if step and 0 < (count := round((stop - start) / step, 9)) < _LONGEST_RANGE:
            return [start + step * n for n in range(math.ceil(count))]
    inner = value.strip().removeprefix("[").removesuffix("]") if value[:1] == "[" else value
    return [item.strip().strip("'\"") for item in re.findall(r"\s*\[[^]]*\]|[^,]+", inner)]


def _matches(axis: str, values: Sequence[Value], wanted: Any) -> list[Value]:
    if axis == "scheme" and isinstance(wanted, str) and "," not in wanted and wanted[:1] != "[":
        wanted = wanted.rpartition(":")[2]
    meant = _meaning(wanted)
    return [value for value in values if _meaning(value) in (meant, [meant])]


def _meaning(value: Any) -> Any:
    """The same for 10, 10.0 and "1e1", and for a list and its text."""
    if isinstance(value, list):
        return [_meaning(item) for item in value]
    if isinstance(value, str) and value.lower() in ("null", "true", "false"):
        return json.loads(value.lower())
    if isinstance(value, str) and value[:1] == "[":
        return [_meaning(item) for item in _items(value)]
    number = _number(value)
    return value if math.isnan(number) else float(f"{number:.12g}")


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan


def _names(value: Any) -> list[str] | None:
    return None if value is None else [str(item) for item in _items(value) if item != ""]


def _one_of(option: str, value: str | None, choices: Collection[str]) -> Any:
    if value is None or value in choices:
        return value
    raise AnalysisError(
        f"There is no {option}={value}.{nearest(value, choices)} Choose from {', '.join(choices)}."
    )


def _switch(option: str, value: str) -> bool:
    return bool(_one_of(option, value.lower(), ("true", "false")) == "true")


def _limits(option: str, value: Any) -> Limits | None:
    if value is None:
        return None
    ends = [_meaning(end) for end in _items(value)]
    numbers = all(end is None or (isinstance(end, float) and math.isfinite(end)) for end in ends)
    if len(ends) != 2 or not numbers or (None not in ends and ends[0] >= ends[1]):
        raise AnalysisError(
            f"{option}={show(value)} is no range. Give the lower and the upper end, as in "
            f"'{option}=[0,30]'; null leaves an end free."
        )
    return ends[0], ends[1]


def _inches(option: str, value: Any) -> float | None:
    least, most = _SIZES_IN
    if value is not None and not least <= _number(value) <= most:
        raise AnalysisError(f"{option}={value} is no size. Give inches, from {least} to {most}.")
    return None if value is None else _number(value)


def _file_name(name: str | None) -> str | None:
    if name is None:
        return None
    stem = re.sub(rf"\.({'|'.join(FORMATS)})$", "", name)
    if not re.fullmatch(r"\w[\w .+-]{0,99}", stem):
        raise AnalysisError(
            f"name={name} cannot name a file in figures/. Use letters, digits, _ and -."
        )
    if stem.lower() in standard_figures():
        raise AnalysisError(
            f"name={name} is taken by a standard figure, which every run draws again. Choose "
            f"another, such as name=my_{stem}."
        )
    return stem


def _style(path: str) -> str:
    try:
        return Path(path).expanduser().read_text("utf-8-sig")
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", "it is not UTF-8 text")
        raise AnalysisError(f"Cannot read style={path}: {cause}. Name a .mplstyle file.") from None
