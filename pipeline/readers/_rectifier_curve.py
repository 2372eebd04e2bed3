"""Read a rectifier's measured points, in any order and with noise, as a curve that never falls."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pipeline.readers._array import Floats
from pipeline.readers._formats import read_table
from pipeline.readers._input_file import InputFile
from pipeline.readers._rectifier_columns import RectifierColumn, choose_columns, columns_of, unit_of
from pipeline.readers._rectifier_conditions import (
    cell_text,
    condition_warnings,
    refuse_several_curves,
    rows_where,
)
from pipeline.readers._table import Table
from pipeline.wording import short_list

MAX_POINTS = 100_000
NOISE = 0.02
"""A fall up to this share of the peak comes from measuring or digitising, not from the device."""
ROUNDING = 1e-12
"""A relative difference up to this comes from converting units, not from the device."""

_PER_WATT = {"w": 1.0, "mw": 1e3, "uw": 1e6, "nw": 1e9, "pw": 1e12, "dbw": 1.0, "dbm": 1e3}
_FULL_EFFICIENCY = {"percent": 100.0, "fraction": 1.0}


def read_rectifier(
    source: InputFile,
    *,
    where: Mapping[str, float | str],
    columns: tuple[str | int | None, str | int | None],
    units: tuple[str | None, str | None],
    level: bool,
) -> tuple[Floats, Floats, list[str], list[str]]:
    """Read a table of input power against output power or efficiency.

    Args:
        source: The file, and the sheet in it.
        where: The values that choose the rows of one curve among several, by column.
        columns: The input and the output column, by heading or by number from 1. None is detected.
        units: The units of those columns. None takes the header's.
        level: Whether to level a fall of any size, and not only noise.

    Returns:
        The curve's inputs and outputs in watts from the origin on, the notes, and the warnings.
        The first note says what was read, and the others what was changed or left out.

    Raises:
        InputError: The file cannot be read, is ambiguous, or holds no single rising curve.
    """
    table = rows_where(read_table(source), where)
    if len(table.rows) > MAX_POINTS:
        raise source.error(f"it has more than {MAX_POINTS:,} rows. Keep fewer points.")
    input_column, output_column = choose_columns(table, *columns)
    others = [column for column in columns_of(table) if column not in (input_column, output_column)]
    table = _without_other_curves_rows(table, others, output_column)
    input_unit = units[0] or unit_of(table, input_column, "input")
    output_unit = units[1] or unit_of(table, output_column, "output")
    input_w = _watts(table, input_column, input_unit, None)
    output_w = _watts(table, output_column, output_unit, input_w)
    input_w, output_w, levelling = _rising_curve(table, others, input_w, output_w, level)

    chosen = "".join(f" where {key}={cell_text(value)}" for key, value in where.items())
    summary = (
        f"Harvester {source.path}: {table.origin}; {len(table.rows):,} points{chosen}, "
        f"input from {input_column.label} in {input_unit}, "
        f"output from {output_column.label} in {output_unit}. The curve runs "
        f"straight from the origin to {1e3 * input_w[1]:.4g} mW in, and stays at "
        f"{1e3 * output_w[-1]:.4g} mW out past {1e3 * input_w[-1]:.4g} mW in."
    )
    warnings = [*table.warnings, *condition_warnings(table, others)]
    if output_unit == "percent" and np.all(output_w <= input_w * (0.01 + ROUNDING)):
        warnings.append(
            f"No efficiency in {source.path} is above 1%. If they are fractions of 1, "
            f"set {source.key('output_unit')}=fraction."
        )
    return input_w, output_w, [summary, *table.notes, *levelling], warnings


def _without_other_curves_rows(
    table: Table, others: list[RectifierColumn], output: RectifierColumn
) -> Table:
    """Return the table without the rows that have no output but have numbers in other columns.

    Such rows occur where several curves stand side by side, and another is longer than this one.
    """
    beside = table.values[:, [column.position for column in others]]
    is_left_out = ~np.isnan(beside).all(axis=1) & table.missing(output.position)
    if not is_left_out.any() or is_left_out.all():
        return table
    rows = short_list(table.rows[is_left_out], 6)
    note = f"Rows left out, as they have nothing in {output.label}: {rows}."
    return replace(table.take(~is_left_out), notes=(*table.notes, note))


def _watts(table: Table, column: RectifierColumn, unit: str, input_w: Floats | None) -> Floats:
    """Return a column's values in watts, or raise `InputError` at one that is not a valid power.

    For the input column, `input_w` is None. For the output column it holds the input powers, by
    which an efficiency is multiplied.
    """
    values = table.numbers([column.position])[:, 0]
    if np.any(values.imag):
        raise table.source.error(f"{column.label} holds complex numbers, which are not powers.")
    with np.errstate(over="ignore", invalid="ignore"):
        if input_w is not None and unit in _FULL_EFFICIENCY:
            power_w: Floats = values.real / _FULL_EFFICIENCY[unit] * input_w
        else:
            power_w = (10 ** (values.real / 10) if "db" in unit else values.real) / _PER_WATT[unit]
    # A negative output is levelled or refused later. A digitised origin may lie just left of 0.
    least = -NOISE * np.max(power_w, initial=0, where=np.isfinite(power_w))
    is_valid = np.isfinite(power_w) & ((power_w >= least) | (input_w is not None))
    if not is_valid.all():
        row = is_valid.argmin()
        fault = "is negative" if power_w[row] < 0 else "is not a finite power"
        raise table.source.error(
            f"{table.place(row, column.position)}: {values[row].real:g} {unit} {fault}. Correct "
            f"it, or check {table.source.key('input' if input_w is None else 'output')}_unit."
        )
    return np.maximum(power_w, 0) if input_w is None else power_w


def _rising_curve(
    table: Table, others: list[RectifierColumn], input_w: Floats, output_w: Floats, level: bool
) -> tuple[Floats, Floats, list[str]]:
    """Return the points as a curve that starts at the origin and never falls.

    The points are sorted by input, and repeated ones are dropped. An output below an earlier one is
    levelled, which means raised to it. Without `level`, only a fall within `NOISE` is allowed.

    Returns:
        The inputs and the outputs in watts, and a list with a note if any output was changed.

    Raises:
        InputError: The rows hold several curves, no positive output, two outputs for one input, or
            a fall that may not be levelled.
    """
    order, source = np.argsort(input_w, kind="stable"), table.source
    x_w, measured_w = np.append(0.0, input_w[order]), np.append(0.0, output_w[order])
    noise_w = NOISE * measured_w.max()
    y_w = np.where((x_w == 0) & (np.abs(measured_w) <= noise_w), 0.0, measured_w)
    levelled_w = np.maximum.accumulate(y_w)
    is_new = np.append(True, np.diff(x_w) > 0)
    # A clash is a point with the input of the one before, and another output.
    clashes = np.flatnonzero(~is_new & (np.abs(np.diff(y_w, prepend=0)) > ROUNDING * np.abs(y_w)))
    falls = np.flatnonzero((levelled_w - y_w > noise_w * (1 + ROUNDING)) & (not level))
    refuse_several_curves(table, others, input_w.tolist(), not (clashes.size or falls.size))

    def place(point: int | np.intp) -> str:
        return table.place(order[point - 1]) if point else "the origin"

    if levelled_w[-1] == 0:
        raise source.error(
            f"every output is zero or negative. Check the unit with {source.key('output_unit')}, "
            f"or choose another column with {source.key('output_column')}."
        )
    if clashes.size:
        raise source.error(
            f"{place(clashes[0])} has the same input as {place(clashes[0] - 1)}, "
            f"{1e3 * x_w[clashes[0]]:.6g} mW, but another output. Keep one output for each input."
        )
    if falls.size:
        fall, peak, mw = falls[0], np.argmax(measured_w[: falls[0]]), 1e3 * measured_w
        raise source.error(
            f"the output at {place(fall)} is negative: {mw[fall]:.6g} mW. Check "
            f"{source.key('output_unit')}. If it is only noise, {source.setting('level', True)} "
            "raises it."
            if mw[fall] < 0
            else f"the output falls at {place(fall)}: {mw[fall]:.6g} mW, after {mw[peak]:.6g} mW "
            f"at {place(peak)}. Efficiency may fall, but output power only by noise, up to "
            f"{NOISE:.0%} of its peak. If these rows are one curve, "
            f"{source.setting('level', True)} "
            "raises each output to the largest before it."
        )
    change_w = np.abs(levelled_w - measured_w)
    changed = np.flatnonzero(change_w > ROUNDING * levelled_w)
    note = (
        f"The curve is levelled at {short_list(map(place, changed), 6)}, by up to "
        f"{100 * change_w.max() / levelled_w[-1]:.2g}% of its peak: an output is raised to the "
        "largest before it, or to 0."
    )
    return x_w[is_new], levelled_w[is_new], [note] if changed.size else []
