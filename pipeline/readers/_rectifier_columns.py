"""Find the input and the output among the columns of a rectifier's table, and their units."""

import re
from typing import Literal, NamedTuple, get_args

from pipeline.readers._headings import spaced_label, units_in, words
from pipeline.readers._table import Table

PowerUnit = Literal["dbm", "dbw", "w", "mw", "uw", "nw", "pw"]
OutputUnit = Literal[PowerUnit, "percent", "fraction"]

_INPUT = re.compile(r"\b(p?in(?! +(db|[muμnp]?w|%|percent))|p?rf|p?rx|input|incident|received)\b")
_OUTPUT = re.compile(r"\b(p?out|p?dc|output|harvest\w*|eff|efficiency|eta|η|pce)\b")
_IGNORED = re.compile(
    r"±|\b(err|errors?|std|stdev|deviation|uncertainty|tolerance|reflect\w*|loss)\b"
)
_SCALED = re.compile(r"(?i:\de[-+−]?\d+ *\w?w\b)|10 *(\^|⁻|\*\*)|[x×] *10|\bc?m *\^?\(?[-−⁻][2²]")
"""A power of ten before the unit, or an area after it. Such a unit is left to the user."""
_FREQUENCY = re.compile(r"freq\w*|[kmg]?hz")
_CONDITION = re.compile(r"band|load|rl|resist\w*|[km]?ohms?|ω|diode|device|rectifier|series|curve")
_NO_POWER = {"v", "mv", "volt", "volts", "voltage", "vout", "vdc", "ma", "current"}


class RectifierColumn(NamedTuple):
    """What the heading of one column of a rectifier's table says."""

    position: int
    label: str
    unit: str | None
    role: Literal["input", "output", "condition", "ignored"] | None
    """A condition, such as a load, tells several curves apart. Error bars are ignored."""

    @property
    def is_power(self) -> bool:
        return self.unit in get_args(PowerUnit)


def columns_of(table: Table) -> list[RectifierColumn]:
    """Describe each column of a rectifier's table."""
    return [_describe_column(table, position) for position in range(len(table.names))]


def _describe_column(table: Table, position: int) -> RectifierColumn:
    """Return what the heading of one column of a rectifier's table says."""
    name, has_extra_columns = table.names[position], len(table.names) > 2
    text, label = spaced_label(name), words(name)
    units = [unit for unit in units_in(name) if unit != "db"]
    # In "Efficiency at 0 dBm (%)" the power is a condition of the measurement.
    only_unit = units[0] if len(units) == 1 and not _SCALED.search(name) else None
    unit = "percent" if "percent" in units else only_unit
    may_be_load = has_extra_columns and "power" not in label
    is_condition = (
        not units
        and not any(map(str.isdecimal, label))  # "915 MHz" heads a curve of its own
        and any(_FREQUENCY.fullmatch(w) or (may_be_load and _CONDITION.fullmatch(w)) for w in label)
    )
    column = RectifierColumn(position, table.label(position), unit, None)
    if has_extra_columns and _IGNORED.search(text):
        return column._replace(role="ignored")
    if unit in ("percent", "fraction") or _OUTPUT.search(text):
        return column._replace(role="output")
    if is_condition:
        return column._replace(role="condition")
    return column._replace(role="input" if _INPUT.search(text) else None)


def choose_columns(
    table: Table, input_column: str | int | None, output_column: str | int | None
) -> tuple[RectifierColumn, RectifierColumn]:
    """Return the column of the input power, and that of the output power or efficiency.

    Args:
        table: The rectifier's table.
        input_column, output_column: A heading, a number from 1, or None to go by the header.

    Raises:
        InputError: A given column does not exist, both are the same, or the header is ambiguous.
    """
    columns = columns_of(table)
    input_found = _given_column(table, columns, input_column, "input_column")
    output_found = _given_column(table, columns, output_column, "output_column")
    if input_found and input_found == output_found:
        raise table.source.error(
            f"{table.source.key('input_column')} and {table.source.key('output_column')} name the "
            "same column."
        )
    free = [
        column
        for column in columns
        if (column.unit or table.has_numbers(column.position))
        and column.role not in ("condition", "ignored")
        and column not in (input_found, output_found)
    ]
    # In each chain below, the surest rule comes first.
    rest = [column for column in free if column.role != "output"]
    input_found = input_found or _only_column(
        table,
        "input",
        [column for column in rest if column.role and column.is_power]
        or [column for column in rest if column.is_power and len(free) > 2]
        or [column for column in rest if column.role]
        or [column for column in rest if column.is_power][:1]
        or (rest[:1] if len(free) == 2 else rest)
        # A heading may go on to mention the output, as in "Pin, swept for Pout".
        or [
            c for c in free if re.match(r"\s*(pin|input)\b", spaced_label(table.names[c.position]))
        ],
    )
    rest = [column for column in free if column != input_found and column.role != "input"]
    return input_found, output_found or _only_column(
        table,
        "output",
        [column for column in rest if column.unit]
        or [column for column in rest if column.role]
        or rest,
    )


def unit_of(table: Table, column: RectifierColumn, role: str) -> str:
    """Return the unit in a column's heading, or raise `InputError` if it has none that fits.

    `role` is "input" or "output". Only the output may be an efficiency.
    """
    allowed = get_args(OutputUnit if role == "output" else PowerUnit)
    if column.unit is None and _NO_POWER & set(words(table.names[column.position])):
        raise table.source.error(
            f"{column.label} holds no power. Work out the {role} power from it and the load, and "
            "add that as a column."
        )
    if column.unit is None or column.unit not in allowed:
        raise table.source.error(
            f"the header gives no unit for the {role}, {column.label}. "
            f"Set {table.source.key(role)}_unit to one of {', '.join(allowed)}."
        )
    return column.unit


def _given_column(
    table: Table, columns: list[RectifierColumn], given: str | int | None, key: str
) -> RectifierColumn | None:
    """Return the column that the setting `key` gives by its number from 1 or by its heading."""
    if given is None:
        return None
    if isinstance(given, int) and 1 <= given <= len(columns):
        return columns[given - 1]
    found = [c for c in columns if table.names[c.position].casefold() == str(given).casefold()]
    if len(found) != 1:
        raise table.no_column(key, str(given))
    return found[0]


def _only_column(table: Table, role: str, columns: list[RectifierColumn]) -> RectifierColumn:
    """Return the only candidate for a role, or raise `InputError` if there are none or several."""
    if len(columns) == 1:
        return columns[0]
    found = (
        f"the {role} could be {' or '.join(column.label for column in columns[:8])}"
        if columns
        else f"no column holds the {role}; a curve needs input power against output or efficiency"
    )
    raise table.source.error(
        f"{found}. Choose by number, as with {table.source.setting(f'{role}_column', 1)}."
    )
