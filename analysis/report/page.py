"""report.html: one file that needs no network."""

import base64
import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import jinja2
import polars as pl

from analysis.figures.plotting.chart import Chart
from analysis.report.claims import Finding, evaluate
from analysis.statistics.curves import STATUSES
from analysis.statistics.summary import Summary
from analysis.words import counted
from pipeline.store.columns import CAPACITY, EFFICIENCY, NOT_CONVERGED

MOST_ROWS = 1000
_MOST_FINDINGS = 8

_MEANS = {  # heading, and the factor to its unit
    "feasible": ("feasible (%)", 100),
    EFFICIENCY: ("efficiency (Mbit/J)", 1e-6),
    CAPACITY: ("capacity (Mbit/s)", 1e-6),
    "harvested_w": ("harvested (mW)", 1e3),
    "transmit_w": ("transmitted (mW)", 1e3),
    "rho": ("ρ", 1),
    "efficiency_change": ("efficiency (%)", 100),
}
_MEANINGS = {
    "infeasible_harvest": "No allocation keeps the harvest within its limits, whatever the rate.",
    "infeasible_rate": "The harvest can be met, but not together with the minimum rate.",
    "infeasible_grid": "The mains supply leaves no power to transmit.",
    NOT_CONVERGED: "The method ran out of steps. No mean includes these rows.",
}


@dataclass(frozen=True)
class _Table:
    headings: Sequence[str]
    rows: Sequence[Sequence[tuple[str, str]]]
    """Each cell is a value and its interval."""
    total: int


def report(summary: Summary, images: Sequence[tuple[Chart, bytes]]) -> bytes:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("analysis.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(setting=_setting, counted=counted, telling=_telling)
    manifest, failures = summary.manifest, summary.failures
    page = environment.get_template("report.html.j2").render(
        manifest=manifest,
        notes=summary.notes,
        rows=int(summary.curves["realizations"].sum()),
        claims=evaluate(summary),
        figures=[(chart, base64.b64encode(png).decode()) for chart, png in images],
        reasons=[(name, int(failures[name].sum()), text) for name, text in _MEANINGS.items()],
        failures=_table(failures.filter(pl.sum_horizontal(STATUSES) > 0)),
        curves=_table(summary.curves),
        differences=_table(summary.differences),
        sweeps=[
            {key: value for key, value in own.items() if key not in manifest["settings"]}
            for own in map(_sweep_settings, manifest["sweeps"])
        ],
    )
    return page.encode()


def _table(table: pl.DataFrame) -> _Table:
    spread = {mean + end for mean in _MEANS for end in ("_se", "_lo", "_hi")}
    columns = [name for name in table.columns if name not in spread]
    if NOT_CONVERGED in columns and not table[NOT_CONVERGED].sum():
        columns.remove(NOT_CONVERGED)
    return _Table(
        [_MEANS[name][0] if name in _MEANS else name for name in columns],
        [[_cell(row, name) for name in columns] for row in table.head(MOST_ROWS).to_dicts()],
        table.height,
    )


def _cell(row: dict[str, Any], name: str) -> tuple[str, str]:
    if name not in _MEANS:
        return _setting(row[name]), ""
    if row[name] is None:
        return "–", ""
    mean, lo, hi = (
        "?" if (value := row[name + end]) is None else f"{value * _MEANS[name][1]:.5g}"
        for end in ("", "_lo", "_hi")
    )
    return mean, f"{lo} … {hi}"


def _setting(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.12g}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _sweep_settings(sweep: dict[str, Any]) -> dict[str, Any]:
    digests = {f"SHA-256 of {key}": digest for key, digest in sweep["inputs"].items()}
    budget = {"realizations": sweep["realizations"], "precision": sweep["precision"]}
    return {**budget, **sweep["settings"], **digests}


def _telling(findings: Sequence[Finding]) -> list[Finding]:
    """The few findings to print: failures, then passes, then context."""
    rank = {False: 0, True: 1, None: 2}
    return sorted(findings, key=lambda finding: rank[finding.passed])[:_MOST_FINDINGS]
