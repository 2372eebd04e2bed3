"""Check the measures that a user's scheme reports in a dict at the end of its answer."""

from collections.abc import Collection, Iterable, Mapping
from functools import cache
from typing import Any

import numpy as np

from pipeline.store import COLUMNS, MEASURES, SOLVES, TRACE, Measure
from pipeline.systems import STATUSES, AnswerError, Columns, real_array

MOST_MEASURES = 16
"""How many measures one scheme may report in its dict."""

_STATISTIC_SUFFIXES = ("_se", "_lo", "_hi")
_AXES = ("scheme", "m", "inr_db", "p_max_dbm", "receiver", "channel", "harvester", "users", "run")
_MEANS = ("feasible", "outage", "gap", "efficiency_change")
_OTHER_COLUMNS = ("realizations", "round", "comparison", "reference", TRACE, *STATUSES)


def add_report(
    columns: Columns, report: Mapping[Any, Any], at: int | slice, fields: Columns
) -> None:
    """Check a scheme's dict, and write its values into the columns of a batch.

    Args:
        columns: The measures that the batch's rows have reported so far. It gains the new ones.
        report: The dict.
        at: The row that it belongs to, or all rows if the scheme is batched.
        fields: The batch's allocation.

    Raises:
        AnswerError: A name is not allowed, or a value is no real number.
    """
    count = len(fields["answered"])
    if not report.keys() <= columns.keys():
        names = list(dict.fromkeys([*columns, *report]))
        if fault := invalid_names_reason(names, fields):
            raise AnswerError(fault)
        columns |= {name: np.full(count, np.nan) for name in names if name not in columns}
    shape = (count,) if isinstance(at, slice) else ()
    for name, given in report.items():
        if given is None:
            raise AnswerError(
                f"The measure {name} that it returned is None. Return a real number, or NaN if "
                "the row has no value."
            )
        value = real_array(f"measure {name}", given, shape, or_scalar=True)
        if np.isinf(value).any():
            raise AnswerError(
                f"The measure {name} that it returned is infinite, and so has no mean. Return a "
                "finite number, or NaN if the row has no value."
            )
        columns[name][at] = value


def invalid_names_reason(
    names: Collection[Any], taken: Collection[str] = (), beside: Collection[str] = ()
) -> str:
    """Say why a scheme cannot report measures by these names, or return "" if it can.

    Args:
        names: All the names that the scheme reports, in any row.
        taken: Further names that it must not use.
        beside: The names that other schemes report. It may share these.
    """
    for name in names:
        if not (isinstance(name, str) and name.isidentifier()):
            return (
                f"It reports a measure named {name!r}. Use a name of letters, digits and _ that "
                'does not start with a digit, such as "iterations".'
            )
        if name in taken or name in _reserved_names(*MEASURES):
            return (
                f"It reports a measure named {name}, but swipt has a column of that name. Choose "
                f"another, such as my_{name}."
            )
    known = {*names, *beside}
    for name in sorted(known):
        if clash := next((each for each in _statistic_columns([name]) if each in known), None):
            return (
                f"The measures {name} and {clash} clash, because the curves have a column {clash} "
                f"for the mean of {name}. Rename one of them."
            )
    if len(names) > MOST_MEASURES:
        return (
            f"It reports at least {len(names)} measures over its rows: {', '.join(names)}. A "
            f"scheme may have {MOST_MEASURES}. Report fewer, and use the same names in every row."
        )
    return ""


@cache
def _reserved_names(*declared: Measure) -> frozenset[str]:
    """Return the names that the rows, the tables of means or `y=` already use."""
    means = [*_MEANS, *(measure.name for measure in declared)]
    aliases = (measure.alias for measure in declared)
    others = *_AXES, *COLUMNS[SOLVES], *_OTHER_COLUMNS
    return frozenset([*means, *_statistic_columns(means), *aliases, *others])


def _statistic_columns(names: Iterable[str]) -> list[str]:
    """Return NAME_se, NAME_lo and NAME_hi for each name: a mean's standard error and interval."""
    return [name + end for name in names for end in _STATISTIC_SUFFIXES]
