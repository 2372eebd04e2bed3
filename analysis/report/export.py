"""The curves in the formats that manuscripts and other programs read."""

import io
import json
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import polars as pl

from analysis.errors import AnalysisError
from analysis.figures.custom import select
from analysis.figures.custom.request import plain
from analysis.figures.plotting.layout import default_x
from analysis.figures.plotting.selection import Selection
from analysis.report.latex import to_tex
from analysis.statistics.design import fixed_settings
from analysis.statistics.summary import Summary
from pipeline.store.sweep import OPTIONS

_MATLAB_NAME_LENGTH = 63


def export(summary: Summary, suffix: str, only: Mapping[str, object] | None = None) -> bytes:
    """The curves as the content of a file with the extension `suffix`, such as ".csv".

    `only` gives the values to keep, on some axes.
    """
    if suffix.lower() not in _WRITERS:
        raise AnalysisError(
            f"The curves cannot be written as {suffix or 'a file without an extension'}. "
            f"End the file's name in one of {', '.join(EXPORT_SUFFIXES)}."
        )
    return _WRITERS[suffix.lower()](select({"": summary}, plain(only or {})))


def _curves(selection: Selection) -> pl.DataFrame:
    return selection.table(lambda summary: summary.curves)


def to_csv(table: pl.DataFrame) -> bytes:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    harmless = pl.col(pl.String).str.replace(r"^(\s*[=+\-@]|[\t\r])", "'${1}")
    return table.with_columns(harmless).write_csv(quote_style="non_numeric").encode()


def _to_parquet(table: pl.DataFrame) -> bytes:
    file = io.BytesIO()
    table.write_parquet(file)
    return file.getvalue()


def _to_json(table: pl.DataFrame) -> bytes:
    rows = (json.dumps(row, ensure_ascii=False, allow_nan=False) for row in table.to_dicts())
    return ("[\n" + ",\n".join(rows) + "\n]\n").encode()


def _to_mat(selection: Selection) -> bytes:
    """A column vector for each column, and the struct `settings` for what is no axis."""
    from scipy.io import savemat

    (summary,) = selection.runs.values()
    manifest = summary.manifest
    settings = {"study": manifest["study"], "seed": manifest["seed"], **fixed_settings(manifest)}
    settings |= {k: v for k, v in manifest.get("changed", {}).items() if k.startswith(OPTIONS)}
    variables: dict[str, Any] = {}
    for column in _curves(selection):
        name = _matlab_name(column.name)
        if column.dtype == pl.String:
            variables[name] = np.array(column.fill_null("").to_list(), dtype=object)
        else:
            variables[name] = column.cast(pl.Float64).to_numpy()
    variables["settings"] = {_matlab_name(k): _matlab_value(v) for k, v in settings.items()}
    file = io.BytesIO()
    savemat(file, variables, oned_as="column", long_field_names=True)
    return file.getvalue()


def _matlab_name(key: str) -> str:
    return re.sub(r"\W", "_", key, flags=re.ASCII)[:_MATLAB_NAME_LENGTH]


def _matlab_value(value: Any) -> Any:
    """Numbers are doubles, since MATLAB's integers round whatever they are multiplied with."""
    if isinstance(value, str | bool):
        return value
    try:
        return np.array(value, dtype=np.float64)
    except (TypeError, ValueError):
        return json.dumps(value)


def _to_dat(selection: Selection) -> bytes:
    """For pgfplots, which lifts its pen at the empty line after each curve.

    No cell is empty, or holds a space or a character that TeX would act on.
    """
    table = _curves(selection)
    x = default_x(selection, table)
    words = pl.col(pl.String).str.replace_all(r"[\s#%\\{}$&~^]", "_").replace("", "_")
    curves = (
        curve.with_columns(words, pl.col(pl.Boolean).cast(pl.Int8)).write_csv(
            include_header=False, separator=" ", null_value="nan", quote_style="never"
        )
        for curve in table.partition_by([axis for axis in selection.axes if axis != x])
    )
    return (" ".join(table.columns) + "\n" + "\n".join(curves)).encode()


_WRITERS: Mapping[str, Callable[[Selection], bytes]] = {
    ".csv": lambda selection: to_csv(_curves(selection)),
    ".parquet": lambda selection: _to_parquet(_curves(selection)),
    ".json": lambda selection: _to_json(_curves(selection)),
    ".mat": _to_mat,
    ".dat": _to_dat,
    ".tex": to_tex,
}
EXPORT_SUFFIXES = tuple(_WRITERS)
