"""A rectifier curve from a datasheet table: input power against output power or efficiency."""

from dataclasses import field, replace
from typing import Annotated, get_args

import numpy as np
from pydantic import Field

from pipeline.harvesters._base import (
    ROUNDING,
    Characteristic,
    Floats,
    Rectifier,
    passivity_warnings,
)
from pipeline.harvesters._columns import EFFICIENCIES, Column, PowerUnit, Unit, choose, to_watts
from pipeline.harvesters._conditions import (
    mixed_conditions,
    refuse_several_curves,
    rows_where,
    show,
)
from pipeline.harvesters._measurements import NOISE, Measurements
from pipeline.readers import DecimalMark, FileName, InputFile, Name, Table, read_table, some, words
from pipeline.schema import settings

MAX_POINTS = 100_000
_NO_POWER = {"v", "mv", "volt", "volts", "voltage", "vout", "vdc", "ma", "current"}


@settings
class Model(Rectifier):
    path: Annotated[FileName, Field(title="Harvester file (file)")]
    where: dict[str, float | str] = field(default_factory=dict, hash=False)
    level: Annotated[bool, Field(title="Falls levelled (levelled)")] = False
    sheet: Annotated[Name | None, Field(title="Sheet")]
    input_column: Annotated[str | int | None, Field(title="Input column")]
    output_column: Annotated[str | int | None, Field(title="Output column")]
    input_unit: Annotated[PowerUnit | None, Field(title="Input unit")]
    output_unit: Annotated[Unit | None, Field(title="Output unit")]
    header: Annotated[bool | None, Field(title="Header")]
    decimal: Annotated[DecimalMark | None, Field(title="Decimal mark")]

    def curve(self) -> Characteristic:
        """Its first note says what was read, and the others what was changed or left out."""
        source = InputFile(
            path=self.path,
            prefix="harvester.",
            part=self.sheet,
            part_key="sheet",
            header=self.header,
            decimal=self.decimal,
        )
        table = rows_where(read_table(source), self.where)
        if len(table.rows) > MAX_POINTS:
            raise source.error(f"it has more than {MAX_POINTS:,} rows. Keep fewer points.")
        taken_in, given_out = choose(table, self.input_column, self.output_column)
        table = _own_rows(table, taken_in, given_out)
        input_unit = self.input_unit or _unit_of(table, taken_in, "input")
        output_unit = self.output_unit or _unit_of(table, given_out, "output")
        input_w = _power(table, taken_in, input_unit, None)
        output_w = _power(table, given_out, output_unit, input_w)
        measured = Measurements(table, input_w, output_w, level=self.level)
        refuse_several_curves(table, (taken_in, given_out), input_w, measured.make_a_curve)
        input_w, output_w = measured.curve()

        where = "".join(f" where {key}={show(value)}" for key, value in self.where.items())
        notes = [
            f"Harvester {source.path}: {table.origin}; {len(table.rows):,} points{where}, "
            f"input from {taken_in.label} in {input_unit}, "
            f"output from {given_out.label} in {output_unit}. The curve runs "
            f"straight from the origin to {1e3 * input_w[1]:.4g} mW in, and stays at "
            f"{1e3 * output_w[-1]:.4g} mW out past {1e3 * input_w[-1]:.4g} mW in.",
            *table.notes,
            *measured.notes(),
        ]
        advice = "Check the units, or set harvester.input_unit and harvester.output_unit."
        doubts = table.warnings + passivity_warnings(input_w, output_w, advice)
        doubts += mixed_conditions(table, (taken_in, given_out))
        if output_unit == "percent" and np.all(output_w <= input_w * (0.01 + ROUNDING)):
            doubts += (
                f"No efficiency in {source.path} is above 1%. If they are fractions of 1, "
                "set harvester.output_unit=fraction.",
            )
        return Characteristic(
            input_w=tuple(input_w.tolist()),
            output_w=tuple(output_w.tolist()),
            digests={"harvester.path": source.digest()},
            notes=tuple(notes),
            warnings=doubts,
        )


def _own_rows(table: Table, taken_in: Column, given_out: Column) -> Table:
    """Leave out the rows that only a longer curve beside this one fills."""
    others = np.delete(table.values, [taken_in.index, given_out.index], axis=1)
    is_foreign = ~np.isnan(others).all(axis=1) & table.missing(given_out.index)
    if not is_foreign.any() or is_foreign.all():
        return table
    rows = some([str(row) for row in table.rows[is_foreign]], 6)
    note = f"Rows left out, as they have nothing in {given_out.label}: {rows}."
    return replace(table.take(~is_foreign), notes=(*table.notes, note))


def _unit_of(table: Table, column: Column, role: str) -> str:
    units = [*get_args(PowerUnit), *(EFFICIENCIES if role == "output" else ())]
    if column.unit is None and _NO_POWER & set(words(table.names[column.index])):
        raise table.source.error(
            f"{column.label} holds no power. Work out the {role} power from it and the load, and "
            "add that as a column."
        )
    if column.unit is None or column.unit not in units:
        raise table.source.error(
            f"the header gives no unit for the {role}, {column.label}. "
            f"Set harvester.{role}_unit to one of {', '.join(units)}."
        )
    return column.unit


def _power(table: Table, column: Column, unit: str, input_w: Floats | None) -> Floats:
    """Return a column in watts. An efficiency is a share of `input_w`, which an input lacks."""
    values = table.numbers([column.index])[:, 0]
    if np.any(values.imag):
        raise table.source.error(f"{column.label} holds complex numbers, which are not powers.")
    if input_w is not None and unit in EFFICIENCIES:
        with np.errstate(over="ignore", invalid="ignore"):
            power_w: Floats = values.real / EFFICIENCIES[unit] * input_w
    else:
        power_w = to_watts(values.real, unit)
    # A negative output is levelled or refused later. A digitised origin may lie just left of 0.
    least = -NOISE * np.max(power_w, initial=0, where=np.isfinite(power_w))
    is_valid = np.isfinite(power_w) & ((power_w >= least) | (input_w is not None))
    for row in np.flatnonzero(~is_valid):
        fault = "is negative" if power_w[row] < 0 else "is not a finite power"
        key = "input_unit" if input_w is None else "output_unit"
        raise table.source.error(
            f"{table.place(row, column.index)}: {values[row].real:g} {unit} {fault}. "
            f"Correct it, or the unit with harvester.{key}."
        )
    return np.maximum(power_w, 0) if input_w is None else power_w
