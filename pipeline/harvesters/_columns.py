"""Which columns of a datasheet table are the input and the output, and in which units."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pipeline.harvesters._base import Floats
from pipeline.readers import Table, words

PowerUnit = Literal["dbm", "dbw", "w", "mw", "uw", "nw", "pw"]
Unit = PowerUnit | Literal["percent", "fraction"]

EFFICIENCIES = {"percent": 100.0, "fraction": 1.0}
_PER_WATT = {"w": 1.0, "mw": 1e3, "uw": 1e6, "nw": 1e9, "pw": 1e12, "dbw": 1.0, "dbm": 1e3}
_SPELLINGS = {
    "dbm": "d ?bm|dbmw",
    "dbw": "dbw",
    "w": "w|watts?",
    "mw": "mw|milliwatts?",
    "uw": "uw|μw|microwatts?",
    "nw": "nw|nanowatts?",
    "pw": "pw|picowatts?",
    "percent": "%|percent|pct",
    "fraction": "fraction|ratio",
}
_INPUT = re.compile(r"\b(p?in(?! +(db|[muμnp]?w|%|percent))|p?rf|p?rx|input|incident|received)\b")
_OUTPUT = re.compile(r"\b(p?out|p?dc|output|harvest\w*|eff|efficiency|eta|η|pce)\b")
_ASIDE = re.compile(
    r"±|\b(err|errors?|std|stdev|deviation|uncertainty|tolerance|reflect\w*|loss)\b"
)
_SCALED = re.compile(r"(?i:\de[-+−]?\d+ *\w?w\b)|10 *(\^|⁻|\*\*)|[x×] *10|\bc?m *\^?\(?[-−⁻][2²]")
"""A power of ten before the unit, or an area after it."""
_FREQUENCY = re.compile(r"freq\w*|[kmg]?hz")
_CONDITION = re.compile(r"band|load|rl|resist\w*|[km]?ohms?|ω|diode|device|rectifier|series|curve")


@dataclass(frozen=True)
class Column:
    index: int
    label: str
    unit: str | None
    role: Literal["input", "output", "condition", "aside"] | None
    """A condition, such as a load, says which curve a row is of. An aside is an error bar, say."""

    @property
    def is_power(self) -> bool:
        return self.unit in _PER_WATT


def choose(
    table: Table, input_column: str | int | None, output_column: str | int | None
) -> tuple[Column, Column]:
    """Return the input and the output column: as given, or else as the header says."""
    columns = [describe(table, index) for index in range(len(table.names))]
    taken_in = _given(table, columns, input_column, "input_column")
    given_out = _given(table, columns, output_column, "output_column")
    if taken_in and taken_in == given_out:
        raise table.source.error(
            "harvester.input_column and harvester.output_column name the same column."
        )
    free = [
        column
        for column in columns
        if (column.unit or table.has_numbers(column.index))
        and column.role not in ("condition", "aside")
        and column not in (taken_in, given_out)
    ]
    if not taken_in:
        rest = [column for column in free if column.role != "output"]
        taken_in = _only(
            table,
            "input",
            [column for column in rest if column.role and column.is_power]
            or [column for column in rest if column.is_power and len(free) > 2]
            or [column for column in rest if column.role]
            or [column for column in rest if column.is_power][:1]
            or (rest[:1] if len(free) == 2 else rest),
        )
    if not given_out:
        rest = [column for column in free if column != taken_in and column.role != "input"]
        given_out = _only(
            table,
            "output",
            [column for column in rest if column.unit]
            or [column for column in rest if column.role]
            or rest,
        )
    return taken_in, given_out


def to_watts(values: Floats, unit: str) -> Floats:
    with np.errstate(over="ignore"):
        return (10 ** (values / 10) if unit.startswith("db") else values) / _PER_WATT[unit]


def describe(table: Table, index: int) -> Column:
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", table.names[index])  # InputPower
    name = re.sub(r"(?i:(milli|micro|nano|pico)[- ](?=watt))|([(\[][muµμnp]) (?=W)", r"\1\2", name)
    text = re.sub(r"[_()\[\]{},:.]|/(?!\s*c?m\^?2)", " ", name.casefold()).replace("%", " % ")
    units = [
        unit
        for unit, spelling in _SPELLINGS.items()
        if re.search(rf"(?<!\S)({spelling})(?!\S)", text)
    ]
    # In "Efficiency at 0 dBm (%)" the power is a condition of the measurement.
    unit = "percent" if "percent" in units else units[0] if len(units) == 1 else None
    if unit != "percent" and _SCALED.search(name):
        unit = None
    if len(table.names) > 2 and _ASIDE.search(text):
        return Column(index, table.label(index), unit, "aside")
    if unit in EFFICIENCIES or _OUTPUT.search(text):
        return Column(index, table.label(index), unit, "output")
    if not units and _is_condition(table, index):
        return Column(index, table.label(index), unit, "condition")
    return Column(index, table.label(index), unit, "input" if _INPUT.search(text) else None)


def _is_condition(table: Table, index: int) -> bool:
    label = words(table.names[index])
    if any(map(str.isdecimal, label)):  # "915 MHz" heads a curve of its own
        return False
    is_third = len(table.names) > 2 and "power" not in label
    return any(_FREQUENCY.fullmatch(w) or (is_third and _CONDITION.fullmatch(w)) for w in label)


def _given(table: Table, columns: list[Column], given: str | int | None, key: str) -> Column | None:
    if given is None:
        return None
    if isinstance(given, int) and 1 <= given <= len(columns):
        return columns[given - 1]
    found = [c for c in columns if table.names[c.index].casefold() == str(given).casefold()]
    if len(found) != 1:
        raise table.no_column(key, str(given))
    return found[0]


def _only(table: Table, role: str, columns: list[Column]) -> Column:
    if len(columns) == 1:
        return columns[0]
    found = (
        f"the {role} could be {' or '.join(column.label for column in columns[:8])}"
        if columns
        else f"no column holds the {role}; a curve needs input power against output or efficiency"
    )
    raise table.source.error(f"{found}. Choose with harvester.{role}_column=NUMBER.")
