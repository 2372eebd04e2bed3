"""Write report.html, a single file that needs no network."""

import base64
import re
from collections.abc import Mapping, Sequence
from pathlib import PureWindowsPath
from typing import Any

import polars as pl

from analysis.figures.plotting import Chart, Selection, goes_beyond_baselines
from analysis.report import explorer, tables
from analysis.report.claims import UNCOVERED, Finding, check_claims
from analysis.statistics import Summary
from analysis.words import parent_axis
from pipeline import commands
from pipeline.wording import counted

_MOST_FINDINGS, _MOST_VALUES = 8, 6
_IMAGES = {"png": "image/png", "svg": "image/svg+xml"}


def report_html(summary: Summary, charts: Mapping[str, Chart], files: Mapping[str, bytes]) -> bytes:
    """Return the content of report.html.

    Args:
        summary: The statistics to show.
        charts: The chart of each figure to show, by name and in order.
        files: The figures' files, by their paths in OUT.
    """
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("analysis.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        setting=tables.as_text, counted=counted, first_findings=_first_findings
    )
    selection, manifest, failures = (
        Selection.from_summary(summary),
        summary.manifest,
        summary.failures,
    )
    failed = pl.sum_horizontal(pl.exclude(*summary.design.axes, "realizations")) > 0
    explorable = 1 < len(summary.curves) <= explorer.MOST_POINTS
    page = environment.get_template("report.html.j2").render(
        manifest=manifest,
        name=_title(manifest),
        axes={axis: _axis_values_text(axis, values) for axis, values in manifest["axes"].items()},
        readings=list(
            dict.fromkeys(note for sweep in manifest["sweeps"] for note in sweep.get("notes", ()))
        ),
        warnings=summary.warnings,
        notes=selection.notes_on(summary.curves),
        ratio=selection.labeller.ratio,
        uncounted=[
            measure.label
            for measure in summary.measures
            if measure.failed != "zero" and measure.name != "rho"
        ],
        rows=int(summary.curves["realizations"].sum()),
        figures=[(name, chart, *_figure_links(name, files)) for name, chart in charts.items()],
        explorable=explorable,
        claims=[claim for claim in check_claims(summary) if claim.verdict != UNCOVERED],
        unsolved=tables.status_counts(summary, broken=False),
        broken=tables.status_counts(summary, broken=True),
        failures=tables.table(selection, failures.filter(failed)),
        curves=tables.table(selection, summary.curves),
        differences=tables.table(selection, summary.differences),
        sweeps=tables.sweep_settings(manifest),
        versions=manifest.get("all_versions") or [manifest["versions"]],
    )
    body, end, rest = page.encode(errors="backslashreplace").rpartition(b"</body>")
    return b"".join([body, explorer.scripts(selection) if explorable else b"", end, rest])


def _title(manifest: Mapping[str, Any]) -> str:
    """Return the study's name, or the folder's if the run only changes the default study."""
    words = commands.split(manifest["commands"][0])
    # A study file of the user's may be called paper too.
    is_study_file = any(re.search(r"paper\.ya?ml$|^(-cd|--config-dir)\b", word) for word in words)
    is_changed = manifest.get("changed") or goes_beyond_baselines(manifest["axes"]["scheme"])
    is_changed = is_changed or any(sweep.get("entry") for sweep in manifest["sweeps"])
    if manifest["study"] != "paper" or is_study_file or not is_changed:
        return str(manifest["study"])
    outs = (word.removeprefix("out=").strip("'") for word in words if word.startswith("out="))
    # A Windows path understands both kinds of slash.
    return PureWindowsPath(next(outs, "")).name or "A variant of the paper's study"


def _axis_values_text(axis: str, values: Sequence[object]) -> str:
    """Return an axis's values as text, without the middle of a long list of numbers."""
    if parent_axis(axis) == "scheme":  # null stands for the schemes that do not take the option
        values = [value for value in values if value is not None] or values
    many = len(values) > _MOST_VALUES and not isinstance(values[-1], str)
    shown = [*values[:2], "…", values[-1]] if many else list(values)
    return tables.as_text(shown if len(shown) > 1 else shown[0])


def _figure_links(name: str, files: Mapping[str, bytes]) -> tuple[str, str | None]:
    """Return the path that the report links a figure to, and a data URL that shows the figure.

    The link prefers PDF, then EPS. The data URL is None if the figure has no PNG or SVG file.
    """
    paths = {kind: f"figures/{name}.{kind}" for kind in ("pdf", "eps", *_IMAGES)}
    found = {kind: path for kind, path in paths.items() if path in files}
    pictures = (
        f"data:{media};base64,{base64.b64encode(files[found[kind]]).decode()}"
        for kind, media in _IMAGES.items()
        if kind in found
    )
    return next(iter(found.values()), f"figures/{name}"), next(pictures, None)


def _first_findings(findings: Sequence[Finding]) -> list[Finding]:
    """Return the first few findings of a claim: failures, then passes, then undecided ones."""
    rank = {False: 0, True: 1, None: 2}
    return sorted(findings, key=lambda finding: rank[finding.passed])[:_MOST_FINDINGS]
