"""report.html: one file that needs no network."""

import base64
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from analysis.figures.plotting.selection import Selection
from analysis.report import explorer, tables
from analysis.report.claims import UNCOVERED, Finding, evaluate
from analysis.statistics.summary import Summary
from analysis.words import counted, owner

_MOST_FINDINGS, _MOST_VALUES = 8, 6
_IMAGES = {"png": "image/png", "svg": "image/svg+xml"}


@dataclass(frozen=True)
class Exhibit:
    """A figure in the report."""

    name: str
    caption: str
    wide: bool


class Page:
    """Works out all that needs no figure, so that this can happen while they are drawn."""

    def __init__(self, summary: Summary) -> None:
        import jinja2

        environment = jinja2.Environment(
            loader=jinja2.PackageLoader("analysis.report", "."),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        environment.filters.update(setting=tables.setting, counted=counted, telling=_telling)
        selection, manifest, failures = Selection.of(summary), summary.manifest, summary.failures
        failed = pl.sum_horizontal(pl.exclude(*summary.design.axes, "realizations")) > 0
        explorable = 1 < len(summary.curves) <= explorer.MOST_POINTS
        self._scripts = explorer.scripts(selection) if explorable else b""
        self._template = environment.get_template("report.html.j2")
        self._context = {
            "manifest": manifest,
            "name": _name(manifest),
            "axes": {axis: _briefly(axis, values) for axis, values in manifest["axes"].items()},
            "readings": list(
                dict.fromkeys(note for s in manifest["sweeps"] for note in s.get("notes", ()))
            ),
            "ratio": selection.words.ratio,
            "summary": summary,
            "rows": int(summary.curves["realizations"].sum()),
            "explorable": explorable,
            "claims": [claim for claim in evaluate(summary) if claim.verdict != UNCOVERED],
            "reasons": tables.reasons(summary, own=False),
            "broken": tables.reasons(summary, own=True),
            "failures": tables.table(selection, failures.filter(failed)),
            "curves": tables.table(selection, summary.curves),
            "differences": tables.table(selection, summary.differences),
            "sweeps": tables.sweep_settings(manifest),
            "versions": manifest.get("all_versions") or [manifest["versions"]],
        }

    def html(self, exhibits: Sequence[Exhibit], files: Mapping[str, bytes]) -> bytes:
        """`files` holds the figures, by their paths."""
        figures = [(exhibit, *_image(exhibit.name, files)) for exhibit in exhibits]
        page = self._template.render(self._context, figures=figures)
        body, end, rest = page.encode(errors="backslashreplace").rpartition(b"</body>")
        return b"".join([body, self._scripts, end, rest])


def _name(manifest: Mapping[str, Any]) -> str:
    """One who only changed settings made no study of the paper's: theirs goes by its folder."""
    if manifest["study"] != "paper" or not (manifest.get("changed") or manifest.get("own_schemes")):
        return str(manifest["study"])
    given = re.search(r"(?:^| )'?out=(?:[^ ']*/)?([^ '/]+)/?'?(?: |$)", manifest["commands"][0])
    return given[1] if given else "A variant of the paper's study"


def _briefly(axis: str, values: Sequence[object]) -> str:
    if owner(axis) == "scheme":  # null stands for the schemes that do not take the option
        values = [value for value in values if value is not None] or values
    many = len(values) > _MOST_VALUES and not isinstance(values[-1], str)
    shown = [*values[:2], "…", values[-1]] if many else list(values)
    return tables.setting(shown if len(shown) > 1 else shown[0])


def _image(name: str, files: Mapping[str, bytes]) -> tuple[str, str | None]:
    """The figure's best file for print, and its picture, if a browser can show one of them."""
    paths = {kind: f"figures/{name}.{kind}" for kind in ("pdf", "eps", *_IMAGES)}
    found = {kind: path for kind, path in paths.items() if path in files}
    pictures = (
        f"data:{media};base64,{base64.b64encode(files[found[kind]]).decode()}"
        for kind, media in _IMAGES.items()
        if kind in found
    )
    return next(iter(found.values()), f"figures/{name}"), next(pictures, None)


def _telling(findings: Sequence[Finding]) -> list[Finding]:
    """The few findings to print: failures, then passes, then context."""
    rank = {False: 0, True: 1, None: 2}
    return sorted(findings, key=lambda finding: rank[finding.passed])[:_MOST_FINDINGS]
