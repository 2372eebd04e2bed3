"""Make the report's tables, in which a mean has fewer digits the wider its interval is."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from analysis.figures.plotting import (
    PlottedMeasure,
    Selection,
    non_negative_scale,
    plotted_measures,
    times,
)
from analysis.statistics import Summary
from analysis.words import rounded
from pipeline.store import BREAKS, NO_ANSWER, NOT_CONVERGED

MOST_ROWS = 1000

_MEANINGS = {
    "infeasible_harvest": "No allocation keeps the harvest within its limits, whatever the rate.",
    "infeasible_rate": "The harvest can be met, but not together with the minimum rate.",
    "infeasible_grid": "The mains supply leaves no power to transmit.",
    NOT_CONVERGED: "The method ran out of steps. No mean includes these rows.",
    "breaks_p_max": "Sends more than the transmit power limit.",
    "breaks_p_grid": "Draws more than the mains supply gives.",
    "breaks_peak": "Exceeds the peak limit in one slot.",
    "breaks_harvest_min": "Harvests less than is required.",
    "breaks_harvest_max": "Harvests more than the harvester can take.",
    "breaks_r_min": "Falls short of the minimum rate.",
    "breaks_user_r_min": "Falls short of a user's rate floor.",
    NO_ANSWER: "The function gave no allocation.",
}
_CHANGE = PlottedMeasure(
    "efficiency_change", non_negative_scale("Change in efficiency (%)"), times(100)
)


def table_measures(selection: Selection) -> dict[str, PlottedMeasure]:
    """Return the means that a table can show, by their columns."""
    known = [*plotted_measures(selection, decibels=False).values(), _CHANGE]
    return {measure.column: measure for measure in known if measure.column != "outage"}


def shown_axes(selection: Selection) -> list[str]:
    """Return the axes that get a column: those that vary, or else scheme, INR and P_max.

    An axis varies too if only an entry sets another value on it. Otherwise a reader would assume
    that the entry has the study's value.
    """
    rows = selection.curves
    return [axis for axis in selection.axes if rows[axis].n_unique() > 1] or [
        "scheme",
        "inr_db",
        "p_max_dbm",
    ]


def table(selection: Selection, frame: pl.DataFrame) -> dict[str, Any]:
    """Return a frame as the report's template takes it: "headings", "rows" and "total".

    Each cell is a pair of texts: the value, and its interval or "". At most `MOST_ROWS` rows are
    given, and "total" is the number of all rows.
    """
    means, axes = table_measures(selection), shown_axes(selection)
    ends = {mean + end for mean in means for end in ("_se", "_lo", "_hi")}
    names = [
        *axes,
        *(name for name in frame.columns if name not in ends and name not in selection.axes),
    ]
    names = [
        name for name in names if name not in _MEANINGS or frame[name].sum()
    ]  # statuses that occur
    rows = frame.head(MOST_ROWS)
    cells = [
        _mean_cells(rows, means[name])
        if name in means
        else [(as_text(value), "") for value in rows[name]]
        for name in names
    ]
    headings = {name: measure.scale.label for name, measure in means.items()}
    headings |= {axis: selection.labeller.title(axis, short=True)[0] for axis in axes}
    headings |= {name: name.capitalize() for name in ("realizations", "comparison", "reference")}
    titles = [headings.get(name, name) for name in names]
    return {"headings": titles, "rows": list(zip(*cells, strict=True)), "total": len(frame)}


def status_counts(summary: Summary, broken: bool) -> list[tuple[str, str, int, str, str]]:
    """Return how often each scheme had each failure: scheme, status, rows, share and meaning.

    With `broken`, these are the allocations that broke a constraint or were not given. Without it,
    they are the rows for which the solver found nothing.
    """
    failures = summary.failures
    statuses = [
        status
        for status in failures.columns
        if status in _MEANINGS and (status in (*BREAKS, NO_ANSWER)) == broken
    ]
    totals = failures.group_by("scheme", maintain_order=True).agg(pl.sum("realizations", *statuses))
    return [
        (
            row["scheme"],
            status,
            row[status],
            _percent(row[status] / row["realizations"]),
            _MEANINGS[status],
        )
        for row in totals.iter_rows(named=True)
        for status in statuses
        if row[status]
    ]


def intervals(rows: pl.DataFrame, measure: PlottedMeasure) -> list[tuple[Any, Any, Any]]:
    """Return each row's mean and interval, in the measure's unit. An unknown number is None."""
    arrays = measure.values(rows), *(measure.band(rows) or [np.full(len(rows), np.nan)] * 2)
    return pl.DataFrame(
        dict(zip(("mean", "lo", "hi"), arrays, strict=True)), nan_to_null=True
    ).rows()


def as_text(value: Any) -> str:
    """Return a setting's value as the report prints it."""
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, list):
        return f"[{', '.join(map(as_text, value))}]"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def sweep_settings(manifest: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Return for each sweep the settings that not all sweeps share, and its inputs' checksums."""
    return [
        _entry_settings(sweep)
        | {"realizations": sweep["realizations"], "precision": sweep["precision"]}
        | {key: v for key, v in sweep["settings"].items() if key not in manifest["settings"]}
        | {f"SHA-256 of {key}": digest for key, digest in sweep["inputs"].items()}
        for sweep in manifest["sweeps"]
    ]


def _entry_settings(sweep: Mapping[str, Any]) -> dict[str, Any]:
    """Return the name and the type of a sweep's entry with the settings that it sets, or {}."""
    if not (entry := sweep.get("entry")):
        return {}
    kind = sweep["own"]["source"] if sweep["own"] else entry["type"]
    return {"scheme": sweep["axes"]["scheme"][0], "type": kind, **entry["settings"]}


def _mean_cells(rows: pl.DataFrame, measure: PlottedMeasure) -> list[tuple[str, str]]:
    """Return each row's mean and its interval as text."""
    is_small = measure.scale.wide_intervals
    texts = (
        None if row[0] is None else rounded(*row, is_small) for row in intervals(rows, measure)
    )
    return [(text[0], f"{text[1]} … {text[2]}") if text else ("–", "") for text in texts]


def _percent(share: float) -> str:
    """Return a share in percent, which reads 100% only if it is exactly 1."""
    return "over 99.9%" if 0.9995 <= share < 1 else f"{100 * share:.3g}%"
