"""`harvester=table` for callers in Python."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import MISSING, fields
from typing import Any

import numpy as np

from pipeline.errors import InputError
from pipeline.harvesters import table
from pipeline.schema import build
from solver import Harvester


def read_harvester(path: str | os.PathLike[str], **settings: Any) -> Harvester:
    """Read a rectifier's curve from a table of text, Excel or Parquet, as `harvester=table` does.

    The keywords are that option's settings: `where`, such as {"frequency_mhz": 910}, and `level`;
    and for a table that leaves them open, `sheet`, `input_column`, `output_column`, `input_unit`,
    `output_unit`, `header` and `decimal`. Bad input raises `InputError`. Whatever is doubtful,
    levelled or left out is told through `warnings.warn`.
    """
    known = {field.name: field for field in fields(table.Model) if field.name != "path"}
    for name in settings.keys() - known.keys():
        raise InputError(f"read_harvester has no keyword {name}. It takes {', '.join(known)}.")
    values = {name: None for name, f in known.items() if f.default is f.default_factory is MISSING}
    given = {name: _plain(value) for name, value in settings.items() if value is not None}
    curve = build(table.Model, values | given | {"path": _plain(path)}, "harvester").curve()
    for message in (*curve.notes[1:], *curve.warnings):
        warnings.warn(message, stacklevel=2)
    return Harvester(curve.input_w, curve.output_w)


def _plain(value: Any) -> Any:
    """Return a value as YAML would give it."""
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.item() if isinstance(value, np.generic) else value
