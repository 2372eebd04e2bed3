"""The curves in the formats that manuscripts and other programs read."""

import io
import json
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import polars as pl

from analysis.errors import AnalysisError
from analysis.statistics.summary import Summary

_MATLAB_NAME_LENGTH = 63


def export(summary: Summary, suffix: str) -> bytes:
    """The curves as the content of a file with the extension `suffix`, such as ".csv"."""
    if suffix.lower() not in _WRITERS:
        raise AnalysisError(
            f"The curves cannot be written as {suffix or 'a file without an extension'}. "
            f"End the file's name in one of {', '.join(EXPORT_SUFFIXES)}."
        )
    return _WRITERS[suffix.lower()](summary.curves)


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


def _to_mat(table: pl.DataFrame) -> bytes:
    """One column vector per column: doubles with NaN for null, or a cell array of text."""
    from scipy.io import savemat

    variables: dict[str, Any] = {}
    for column in table:
        name = re.sub(r"\W", "_", column.name, flags=re.ASCII)[:_MATLAB_NAME_LENGTH]
        if column.dtype == pl.String:
            variables[name] = np.array(column.fill_null("").to_list(), dtype=object)
        else:
            variables[name] = column.cast(pl.Float64).to_numpy()
    file = io.BytesIO()
    savemat(file, variables, oned_as="column")
    return file.getvalue()


def _to_dat(table: pl.DataFrame) -> bytes:
    """For pgfplots: no cell is empty, or holds a space or a character that TeX would act on."""
    words = pl.col(pl.String).str.replace_all(r"[\s#%\\{}$&~^]", "_").replace("", "_")
    plain = table.with_columns(words, pl.col(pl.Boolean).cast(pl.Int8))
    return plain.write_csv(separator=" ", null_value="nan", quote_style="never").encode()


_WRITERS: Mapping[str, Callable[[pl.DataFrame], bytes]] = {
    ".csv": to_csv,
    ".parquet": _to_parquet,
    ".json": _to_json,
    ".mat": _to_mat,
    ".dat": _to_dat,
}
EXPORT_SUFFIXES = tuple(_WRITERS)
