"""Write the curves in the formats that manuscripts and other programs read."""

import io
import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from analysis.errors import AnalysisError
from analysis.figures.custom import select, with_labels
from analysis.figures.custom.options import as_plain_data, list_of_names, switch
from analysis.figures.plotting import Selection, default_x
from analysis.report.latex import TABLE_OPTIONS, to_tex
from analysis.statistics import Summary, fixed_settings
from analysis.words import letter_name
from pipeline.store import OPTIONS

_MATLAB_NAME_LENGTH = 63


def export(
    summary: Summary,
    suffix: str,
    only: Mapping[str, object] | None = None,
    *,
    y: str | Sequence[str] | None = None,
    series: str | Sequence[str] | None = None,
    labels: Mapping[Any, str] | None = None,
    intervals: bool | None = None,
) -> bytes:
    """Return the curves as the content of a file.

    Args:
        summary: What `summarise` returned.
        suffix: The file's extension, one of `EXPORT_SUFFIXES`, such as ".csv".
        only: The values to keep, for some axes.
        y: For ".tex", the measure or measures to show.
        series: For ".tex", the axis or axes whose values each get a column.
        labels: For ".tex", a text for some values of the axes.
        intervals: For ".tex", whether the means have their intervals. By default they do.

    Raises:
        AnalysisError: The suffix is unknown, `only` names no axis or no value of it, or an option
            is wrong or does not go with the suffix.
    """
    if suffix.lower() not in _WRITERS:
        raise AnalysisError(
            f"The curves cannot be written as {suffix or 'a file without an extension'}. "
            f"End the file's name in one of {', '.join(EXPORT_SUFFIXES)}."
        )
    selection = select({"": summary}, as_plain_data(only or {}))
    options = dict(zip(TABLE_OPTIONS, (y, series, labels, intervals), strict=True))
    given = as_plain_data({key: value for key, value in options.items() if value is not None})
    if not given:
        return _WRITERS[suffix.lower()](selection)
    if suffix.lower() != ".tex":
        raise AnalysisError(
            f"{next(iter(given))} is for a .tex table, and a {suffix} file always holds all "
            "columns as they are. Leave it out, or end the file's name in .tex."
        )
    return to_tex(
        with_labels(selection, given.get("labels", [])),
        list_of_names(given.get("y")) or (),
        list_of_names(given.get("series")) or (),
        switch("intervals", given.get("intervals", True)),
    )


def _curves(selection: Selection) -> pl.DataFrame:
    """Return the chosen rows of the curves, with the columns of curves.csv."""
    return selection.table(lambda summary: summary.curves)


def to_csv(table: pl.DataFrame) -> bytes:
    """Return a table as CSV. Text that a spreadsheet would run as a formula gets an apostrophe."""
    harmless = pl.col(pl.String).str.replace(r"^(\s*[=+\-@]|[\t\r])", "'${1}")
    return table.with_columns(harmless).write_csv(quote_style="non_numeric").encode()


def _to_parquet(table: pl.DataFrame) -> bytes:
    """Return a table as the content of a Parquet file."""
    file = io.BytesIO()
    table.write_parquet(file)
    return file.getvalue()


def _to_json(table: pl.DataFrame) -> bytes:
    """Return a table as a JSON list, with one object on each line."""
    rows = (json.dumps(row, ensure_ascii=False, allow_nan=False) for row in table.to_dicts())
    return ("[\n" + ",\n".join(rows) + "\n]\n").encode()


def _to_mat(selection: Selection) -> bytes:
    """Return a .mat file with a vector for each column, and the fixed settings in a struct."""
    from scipy.io import savemat

    (summary,) = selection.runs.values()
    manifest = summary.manifest
    settings = {"study": manifest["study"], "seed": manifest["seed"], **fixed_settings(manifest)}
    settings |= {
        key: value for key, value in manifest.get("changed", {}).items() if key.startswith(OPTIONS)
    }
    if entries := summary.design.entries:
        settings["entries"] = {
            name: {"type": entry["type"], **entry["settings"]} for name, entry in entries.items()
        }
    values = {name: _matlab_value(settings[key]) for key, name in _matlab_names(settings).items()}
    curves = _curves(selection)
    names = _matlab_names(curves.columns, taken=["settings"])
    variables = {names[column.name]: _matlab_column(column) for column in curves}
    file = io.BytesIO()
    savemat(file, variables | {"settings": values}, oned_as="column", long_field_names=True)
    return file.getvalue()


def _matlab_names(keys: Iterable[str], taken: Iterable[str] = ()) -> dict[str, str]:
    """Return a distinct valid MATLAB name for each key, such as options_alpha for options.α."""
    names, used = {}, set(taken)
    for key in keys:
        spelled = "".join(letter if letter.isascii() else letter_name(letter) for letter in key)
        name = stem = re.sub(r"^(?![A-Za-z])", "x", re.sub(r"\W", "_", spelled))[
            :_MATLAB_NAME_LENGTH
        ]
        number = 1
        while name in used:
            number += 1
            name = f"{stem[: _MATLAB_NAME_LENGTH - 1 - len(str(number))]}_{number}"
        names[key] = name
        used.add(name)
    return names


def _matlab_column(column: pl.Series) -> Any:
    """Return a column as doubles, or as a cell array if it holds text."""
    if column.dtype == pl.String:
        return np.array(column.fill_null("").to_list(), dtype=object)
    return column.cast(pl.Float64).to_numpy()


def _matlab_value(value: Any) -> Any:
    """Return a setting's value in a form that a .mat file can hold.

    Numbers become doubles, because MATLAB rounds every product that involves an integer.
    """
    if isinstance(value, str | bool):
        return value
    try:
        return np.array(value, dtype=np.float64)
    except (TypeError, ValueError):
        return json.dumps(value)


def _to_dat(selection: Selection) -> bytes:
    """Return a table for pgfplots, with an empty line after each curve so that none are joined.

    No cell is empty, or holds a space or a character that TeX would act on.
    """
    table = _curves(selection)
    x = default_x(selection, table)
    words = [
        pl.col(column.name).replace(_dat_words(column))
        for column in table
        if column.dtype == pl.String
    ]
    curves = (
        curve.with_columns(*words, pl.col(pl.Boolean).cast(pl.Int8)).write_csv(
            include_header=False, separator=" ", null_value="nan", quote_style="never"
        )
        for curve in table.partition_by([axis for axis in selection.axes if axis != x])
    )
    return (" ".join(table.columns) + "\n" + "\n".join(curves)).encode()


def _dat_words(column: pl.Series) -> dict[str, str]:
    """Return a distinct word for each text of a column, with _ for each unsafe character."""
    texts = column.drop_nulls().unique(maintain_order=True).to_list()
    words: dict[str, str] = {}
    for text in texts:
        word = re.sub(r'[\s#%\\{}$&~^"]', "_", text) or "_"
        while word != text and (word in texts or word in words.values()):
            word += "_"
        words[text] = word
    return words


_WRITERS: Mapping[str, Callable[[Selection], bytes]] = {
    ".csv": lambda selection: to_csv(_curves(selection)),
    ".parquet": lambda selection: _to_parquet(_curves(selection)),
    ".json": lambda selection: _to_json(_curves(selection)),
    ".mat": _to_mat,
    ".dat": _to_dat,
    ".tex": to_tex,
}
EXPORT_SUFFIXES = tuple(_WRITERS)
