"""The last step of `run` and `plot`: write the outputs, and print a short table of the curves."""

import math
from typing import Any

import polars as pl

from analysis.report import publishing
from pipeline.store.points import show
from pipeline.store.stored import Stored
from swipt.cli._remedies import suggest
from swipt.cli._stored import summarise
from swipt.cli._terminal import print_table

_MOST_ROWS = 24


def publish(stored: Stored) -> None:
    summary = summarise(stored)
    publishing.publish(summary, stored.out)
    axes = stored.manifest.axes
    _print_curves(summary.curves, [key for key, values in axes.items() if len(values) > 1])
    print()
    for note in summary.notes:
        print(note)
    if summary.curves["feasible"].max() == 0:
        suggest(
            [counts.name for counts in summary.failures.drop(*axes) if counts.sum()],
            stored.manifest.sweeps,
        )
    for title, path in (
        ("Report", "report.html"),
        ("Figures", "figures/"),
        ("Curves", "curves.csv"),
        ("Rows", "solves/"),
    ):
        print(f"{title + ':':9}{stored.out}/{path}")


def _print_curves(curves: pl.DataFrame, varying: list[str]) -> None:
    shown, which = curves, ""
    if len(curves) > _MOST_ROWS and "p_max_dbm" in varying:
        shown = curves.filter(pl.col("p_max_dbm") == pl.col("p_max_dbm").max())
        which = ", at the highest P_max"
    if (stride := math.ceil(len(shown) / _MOST_ROWS)) > 1:
        shown, which = shown.gather_every(stride), f"{which}, evenly picked"
    axes = varying or ["scheme", "inr_db", "p_max_dbm"]
    print_table(
        [*axes, "feasible", "Mbit/J", "± 95%", "Mbit/s", "harvest mW", "ρ"],
        ([*(show(row[key]) for key in axes), *_means(row)] for row in shown.iter_rows(named=True)),
    )
    if len(shown) < len(curves):
        print(f"{len(shown)} of {len(curves):,} points{which}.")


def _means(row: dict[str, Any]) -> list[str]:
    def number(value: float | None, scale: float, form: str) -> str:
        return "–" if value is None or math.isnan(value) else format(value * scale, form)

    low, high = row["energy_efficiency_bpj_lo"], row["energy_efficiency_bpj_hi"]
    return [
        number(row["feasible"], 1, ".1%"),
        number(row["energy_efficiency_bpj"], 1e-6, "#.5g"),
        number(None if low is None or high is None else (high - low) / 2, 1e-6, ".2g"),
        number(row["capacity_bps"], 1e-6, "#.4g"),
        number(row["harvested_w"], 1e3, "#.4g"),
        number(row["rho"], 1, ".3f"),
    ]
