"""A rectifier curve from a datasheet table: input power against output power or efficiency."""

from dataclasses import field
from typing import get_args

import numpy as np

from pipeline.harvesters._base import (
    ROUNDING,
    Characteristic,
    Floats,
    Rectifier,
    passivity_warnings,
)
from pipeline.harvesters._columns import EFFICIENCIES, Column, PowerUnit, Unit, choose, to_watts
from pipeline.readers import DecimalMark, FileName, InputFile, Name, Table, read_table
from pipeline.schema import settings

MAX_POINTS = 100_000


@settings
class Model(Rectifier):
    path: FileName
    sheet: Name | None
    input_column: str | int | None
    output_column: str | int | None
    input_unit: PowerUnit | None
    output_unit: Unit | None
    header: bool | None
    decimal: DecimalMark | None
    where: dict[str, float | str] = field(default_factory=dict, hash=False)

    def curve(self) -> Characteristic:
        source = InputFile(
            path=self.path,
            prefix="harvester.",
            part=self.sheet,
            part_key="sheet",
            header=self.header,
            decimal=self.decimal,
        )
        table = read_table(source)
        if len(table.rows) > MAX_POINTS:
            raise source.error(f"it has more than {MAX_POINTS:,} rows. Keep fewer points.")
        taken_in, given_out = choose(table, self.input_column, self.output_column)
        input_unit = self.input_unit or _unit_of(table, taken_in, "input")
        output_unit = self.output_unit or _unit_of(table, given_out, "output")
        input_w = _power(table, taken_in, input_unit, None)
        output_w = _power(table, given_out, output_unit, input_w)
        input_w, output_w = _from_the_origin(table, input_w, output_w)

        note = (
            f"Harvester {source.path}: {table.origin}; {len(table.rows):,} points, "
            f"input from {taken_in.label} in {input_unit}, "
            f"output from {given_out.label} in {output_unit}. The curve runs "
            f"straight from the origin to {1e3 * input_w[1]:.4g} mW in, and stays at "
            f"{1e3 * output_w[-1]:.4g} mW out past {1e3 * input_w[-1]:.4g} mW in."
        )
        advice = "Check the units, or set harvester.input_unit and harvester.output_unit."
        warnings = passivity_warnings(input_w, output_w, advice)
        if output_unit == "percent" and np.all(output_w <= input_w * (0.01 + ROUNDING)):
            warnings += (
                f"No efficiency in {source.path} is above 1%. If they are fractions of 1, "
                "set harvester.output_unit=fraction.",
            )
        return Characteristic(
            input_w=tuple(input_w.tolist()),
            output_w=tuple(output_w.tolist()),
            digests={"harvester.path": source.digest()},
            notes=(note, *table.notes),
            warnings=warnings,
        )


def _unit_of(table: Table, column: Column, role: str) -> str:
    units = [*get_args(PowerUnit), *(EFFICIENCIES if role == "output" else ())]
    if column.unit is None or column.unit not in units:
        raise table.source.error(
            f"the header gives no unit for the {role}, {column.label}. "
            f"Set harvester.{role}_unit to one of {', '.join(units)}."
        )
    return column.unit


def _power(table: Table, column: Column, unit: str, input_w: Floats | None) -> Floats:
    """Return a column in watts. An efficiency is a share of `input_w`."""
    values = table.numbers([column.index])[:, 0]
    if np.any(values.imag):
        raise table.source.error(f"{column.label} holds complex numbers, which are not powers.")
    if input_w is not None and unit in EFFICIENCIES:
        with np.errstate(over="ignore", invalid="ignore"):
            power_w: Floats = values.real / EFFICIENCIES[unit] * input_w
    else:
        power_w = to_watts(values.real, unit)
    for row in np.flatnonzero(~(np.isfinite(power_w) & (power_w >= 0))):
        fault = "is negative" if power_w[row] < 0 else "is not a finite power"
        key = "input_unit" if input_w is None else "output_unit"
        raise table.source.error(
            f"{table.place(row, column.index)}: {values[row].real:g} {unit} {fault}. "
            f"Correct it, or the unit with harvester.{key}."
        )
    return power_w


def _from_the_origin(table: Table, input_w: Floats, output_w: Floats) -> tuple[Floats, Floats]:
    """Sort the points, drop repeats and put the origin first. Refuse a curve that falls."""
    inputs, outputs, before = [0.0], [0.0], "the origin"
    for row in np.argsort(input_w, kind="stable"):
        x, y, here = input_w[row], output_w[row], table.place(row)
        if x == inputs[-1] and abs(y - outputs[-1]) > ROUNDING * y:
            raise table.source.error(
                f"{here} has the same input as {before}, {1e3 * x:.6g} mW, but another output. "
                "Keep one output for each input."
            )
        if y < outputs[-1] * (1 - ROUNDING):
            raise table.source.error(
                f"the output falls at {here}: {1e3 * y:.6g} mW, after {1e3 * outputs[-1]:.6g} mW "
                f"at {before}. Efficiency may fall, but output power may not. Correct the row, "
                "or end the table at its peak, past which the curve stays flat."
            )
        if x > inputs[-1]:
            inputs.append(x)
            outputs.append(max(y, outputs[-1]))
        before = here
    if outputs[-1] == 0:
        raise table.source.error(
            "every output is zero. Choose another column with harvester.output_column."
        )
    return np.array(inputs), np.array(outputs)
