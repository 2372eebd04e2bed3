"""The last step of `run` and `plot`: a short table of the curves, and where the files are."""

import math
from typing import Any

from analysis.words import Words
from pipeline.store.points import show
from swipt._dataset import OpenDataset
from swipt.cli._remedies import suggest
from swipt.cli._terminal import print_table

_MOST_ROWS = 24


def print_results(dataset: OpenDataset) -> None:
    summary, stored = dataset.summary, dataset.stored
    axes = stored.manifest.axes
    receivers = axes.get("receiver") or [summary.manifest["settings"].get("receiver")]
    varying = [key for key, values in axes.items() if len(values) > 1]
    _print_curves(summary.curves.to_dicts(), varying, Words(receivers=receivers).ratio)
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


def _print_curves(rows: list[dict[str, Any]], varying: list[str], ratio: str) -> None:
    """All schemes and receivers at each of some points, one below the other."""
    places = [key for key in varying if not key.startswith(("scheme", "options.", "receiver"))]
    shown, which = rows, ""
    if len(rows) > _MOST_ROWS and "p_max_dbm" in varying:
        powers = sorted({row["p_max_dbm"] for row in rows}, reverse=True)
        chosen = powers[:: math.ceil(len(powers) / max(_MOST_ROWS * len(powers) // len(rows), 1))]
        shown = [row for row in rows if row["p_max_dbm"] in chosen]
        which = f", at {len(chosen)} of {len(powers):,} values of P_max"
    by_place: dict[tuple[Any, ...], list[dict[str, Any]]] = {}
    for row in shown:
        by_place.setdefault(tuple(row[key] for key in places), []).append(row)
    if (stride := math.ceil(len(shown) / _MOST_ROWS)) > 1:
        which += ", evenly picked"
    shown = [row for group in list(by_place.values())[::stride] for row in group][: 2 * _MOST_ROWS]
    axes = [*places, *(key for key in varying if key not in places)]
    axes = axes or ["scheme", "inr_db", "p_max_dbm"]
    header = [*axes, "feasible", "Mbit/J", "± 95%", "Mbit/s", "harvest mW", ratio]
    print_table(
        [*header, "gap"] if "gap" in rows[0] else header,
        ([*(_shown(key, row[key]) for key in axes), *_means(row)] for row in shown),
    )
    if len(shown) < len(rows):
        print(f"{len(shown)} of {len(rows):,} points{which}.")


def _shown(key: str, value: Any) -> str:
    return "–" if value is None and key.startswith("options.") else show(value)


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
        *([number(row["gap"], 1, "z.3%")] if "gap" in row else []),
    ]
