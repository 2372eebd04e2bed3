"""A harvester whose curve comes from a table, such as a datasheet's."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import MISSING, field, fields
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from pipeline import readers
from pipeline.errors import InputError, public_function
from pipeline.harvesters._base import HarvesterCurve, HarvesterModel, passivity_warnings
from pipeline.schema import build, settings
from solver import Harvester


@settings
class Model(HarvesterModel):
    """The model of `harvester=table`. docs/harvesters.md explains its settings."""

    path: Annotated[readers.FileName, Field(title="Harvester file (file)")]
    where: dict[str, float | str] = field(default_factory=dict, hash=False)
    level: Annotated[bool, Field(title="Falls levelled (levelled)")] = False
    sheet: Annotated[readers.Name | None, Field(title="Sheet")]
    input_column: Annotated[str | int | None, Field(title="Input column")]
    output_column: Annotated[str | int | None, Field(title="Output column")]
    input_unit: Annotated[readers.PowerUnit | None, Field(title="Input unit")]
    output_unit: Annotated[readers.OutputUnit | None, Field(title="Output unit")]
    header: Annotated[bool | None, Field(title="Header")]
    decimal: Annotated[readers.DecimalMark | None, Field(title="Decimal mark")]

    def curve(self, prefix: str = "harvester.") -> HarvesterCurve:
        """Read the curve. Messages put `prefix` before the names of the settings."""
        source = readers.InputFile(
            path=self.path,
            prefix=prefix,
            variable=self.sheet,
            header=self.header,
            decimal=self.decimal,
        )
        input_w, output_w, notes, table_warnings = readers.read_rectifier(
            source,
            where=self.where,
            columns=(self.input_column, self.output_column),
            units=(self.input_unit, self.output_unit),
            level=self.level,
        )
        advice = f"Check the units, or set {prefix}input_unit and {prefix}output_unit."
        return HarvesterCurve(
            input_w=tuple(input_w.tolist()),
            output_w=tuple(output_w.tolist()),
            digests={"harvester.path": source.digest()},
            notes=tuple(notes),
            warnings=(*passivity_warnings(input_w, output_w, advice), *table_warnings),
        )


@public_function
def read_harvester(path: str | os.PathLike[str], **settings: Any) -> Harvester:
    """Read a rectifier's curve from a table, as `harvester=table` does.

    Anything that is doubtful, levelled or left out is reported through `warnings.warn`.

    Args:
        path: A text, Excel or Parquet file with input power against output power or efficiency.
        **settings: The settings of `harvester=table`. `where`, such as {"frequency_mhz": 910},
            chooses one of several curves, and `level=True` levels a fall of any size. `sheet`,
            `input_column`, `output_column`, `input_unit`, `output_unit`, `header` and `decimal`
            are needed only where the table leaves them open.

    Returns:
        The curve in watts, for `solve` and `evaluate`.

    Raises:
        InputError: A keyword is wrong, or the file holds no single rising curve.
    """
    known = {field.name: field for field in fields(Model) if field.name != "path"}
    if unknown := [name for name in settings if name not in known]:
        raise InputError(
            f"read_harvester has no keyword {unknown[0]}. It takes {', '.join(known)}."
        )
    # A setting without a default in the class is passed as None, which means "detect it".
    unset = {
        name: None
        for name, each in known.items()
        if each.default is each.default_factory is MISSING
    }
    given = {name: value for name, value in settings.items() if value is not None}
    curve = build(Model, unset | _as_builtin(given | {"path": path}), "harvester").curve(prefix="")
    for message in (*curve.notes[1:], *curve.warnings):  # the first note only says what was read
        warnings.warn(message, stacklevel=3)  # past the decorator, at the user's call
    return Harvester(curve.input_w, curve.output_w)


def _as_builtin(value: Any) -> Any:
    """Turn paths and NumPy's scalars into the built-in types that the settings accept."""
    if isinstance(value, Mapping):
        return {str(key): _as_builtin(each) for key, each in value.items()}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.item() if isinstance(value, np.generic) else value
