"""Implement `swipt explain`, which solves one stored row again and shows it in full."""

import json as json_module
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

import analysis
from analysis.opened import OpenDataset
from analysis.report.writing import write_figure_of_row
from pipeline.errors import InputError
from pipeline.planning.cases import Case
from pipeline.running.finding import find_case, selecting_keys
from pipeline.running.replay import check_against_stored, solve_batch
from pipeline.schemes import row_of
from pipeline.store import MEASURES, show
from pipeline.systems import Batch
from swipt._dataset import open_dataset
from swipt.cli._explain_estimate import expected_values, print_estimate
from swipt.cli._explain_users import ownership_figure, print_users
from swipt.cli._terminal import TERMINAL, as_json, print_table, split_settings, warn

_COMPARED = ("rho", "transmit_w", "capacity_bps", "harvested_w", "energy_efficiency_bpj")
_ROUNDING = 1e-9  # the solver itself may miss a constraint by this share
_CONSTRAINTS = {  # each with its number in docs/model.md, and its multiplier
    "harvest_min": ("C1", "alpha"),
    "p_max": ("C2", "beta"),
    "r_min": ("C4", "gamma"),
    "p_grid": ("C3", "lambda"),
    "harvest_max": ("C1", "theta"),
    "peak": ("C7", ""),
    "user_r_min": ("C4", ""),
}


def explain(out: str, settings: Sequence[str], json: bool = False) -> None:
    """Print one row as it is stored and as it is solved again, and draw its figure.

    Args:
        out: The dataset's folder or URL.
        settings: `realization=N`, and a value for each axis that has several.
        json: Whether to print every field as JSON, and draw nothing.

    Raises:
        InputError: The dataset has no such row.
        RunError: The row comes out differently now.
    """
    dataset = open_dataset(out, TERMINAL)
    given = split_settings(settings, ("realization", *selecting_keys(dataset.stored.manifest)))
    if not given.get("realization", "").isdecimal():
        raise InputError("Say which row to explain with realization=N, a whole number from 0.")
    number, case = int(given["realization"]), find_case(dataset.stored, given)
    title = f"realization={number} {case.point}"
    rows = dataset.without_damage(lambda: dataset.stored.rows_at(case.point, number, number + 1))
    if not len(rows["realization"]):
        raise InputError(f"{dataset.out} has no row {title}. `swipt status` shows what it holds.")

    batch = case.source.batch(number, number + 1)
    solved, stored = solve_batch(case, batch), row_of(rows)
    # The evaluation has what the equations give, even where a broken constraint stores a zero.
    channel = case.system.channel_fields(batch)
    replayed = row_of(solved.columns | channel | solved.allocation | solved.evaluation)
    reported = row_of(solved.reported)
    shortfall = case.system.shortfall(batch, case.scheme.reference_scheme, replayed["status"])
    expected = expected_values(case, batch, solved.allocation)
    if json:
        shortfall_fields = shortfall and vars(shortfall)
        more = {"shortfall": shortfall_fields, "stored": stored, "link": vars(case.system.link)}
        fields = (
            case.point.values() | {"realization": number} | reported | replayed | expected | more
        )
        print(json_module.dumps(as_json(case.system.as_result(fields))))
    else:
        print(title, end="\n\n")
        _print_row(case, stored, replayed, reported)
        if shortfall:
            print(shortfall)
        print_estimate(case, batch, expected, replayed)
        _write_figure(dataset, title, case, batch, replayed)
    check_against_stored(case, rows, solved.columns)
    if not json:
        print("The replay matches the stored row in status and objective.")


def _print_row(
    case: Case, stored: dict[str, Any], replayed: dict[str, Any], reported: dict[str, Any]
) -> None:
    """Print a row's values as they are stored and as solved again, and then its constraints."""
    lines = [("status", stored["status"], replayed["status"])]
    names = {"rho": "rho (τ)"} if case.system.search.receiver == "time_switching" else {}
    lines += [
        (names.get(name, name), f"{stored[name]:.12g}", f"{replayed[name]:.12g}")
        for name in _COMPARED
    ]
    optional = {
        measure.name: replayed[measure.name]
        for measure in MEASURES
        if measure.optional and measure.name in replayed
    }
    lines += [
        (name, f"{stored.get(name, math.nan):.6g}", f"{value:.6g}")
        for name, value in (optional | reported).items()
    ]
    further = [
        "consumed_w",
        "upper_bound",
        *(["harvest_slot_w"] if replayed["harvest_slot_w"] else []),
    ]
    lines += [(name, "", f"{replayed[name]:.12g}") for name in further]
    noun = "modes" if max(case.source.antennas) > 1 else "subcarriers"
    usable = np.atleast_2d(replayed["gain"]).any(axis=0)
    lines.append((f"idle {noun}", "", str(sum((replayed["power_w"] == 0) & usable))))
    print_table(["", "stored", "solved again"], lines)
    print()
    if "owner" in replayed:
        print_users(case.system.user_list, case.sweep.settings_at(case.point), replayed)
        print()
    if "violations" in replayed and replayed["status"] != "no_answer":
        excess = replayed["violations"].items()
        table = [
            [
                f"{_CONSTRAINTS[constraint][0]} {constraint}",
                f"{100 * share:.4g}%" if share > _ROUNDING else "–",
            ]
            for constraint, share in excess
        ]
        print_table(["constraint", "missed by"], table)
    elif replayed["status"] in ("optimal", "feasible", "not_converged"):
        table = [
            _constraint_cells(name, binds, replayed) for name, binds in replayed["binding"].items()
        ]
        columns = 4 if replayed["multipliers"] or "owner" not in replayed else 2
        headings = ["constraint", "binding", "multiplier", "value"]
        print_table(headings[:columns], [line[:columns] for line in table])


def _constraint_cells(name: str, binds: bool, replayed: dict[str, Any]) -> list[str]:
    """Return a constraint's cells: its name, whether it binds, its multiplier and that value."""
    number, multiplier = _CONSTRAINTS[name]
    value = replayed["multipliers"].get(multiplier)
    multiplier_cells = ["", ""] if value is None else [multiplier, f"{value:.6g}"]
    return [f"{number} {name}", "yes" if binds else "no", *multiplier_cells]


def _draw_figure(
    title: str, case: Case, batch: Batch, replayed: dict[str, Any]
) -> dict[str, bytes]:
    """Draw the row's figure, and return the files' contents by their extension.

    It shows the powers. With several users it also shows who owns each subcarrier, and for a single
    link the efficiency against the ratio.
    """
    if "owner" in replayed:
        return ownership_figure(title, replayed)
    ratios, efficiency = case.system.efficiency_by_ratio(
        batch.with_perfect_knowledge(), case.scheme.reference_scheme, replayed["rho"]
    )
    return analysis.replay_figure(
        title,
        replayed["gain"],
        replayed["power_w"],
        ratios,
        efficiency / 1e6,
        replayed["rho"] if len(ratios) else math.nan,
        "Efficiency (Mbit/J)",
        receiver=case.system.search.receiver,
        modes=max(case.source.antennas) > 1,
        estimated_gain=replayed.get("estimated_gain"),
    )


def _write_figure(
    dataset: OpenDataset, title: str, case: Case, batch: Batch, replayed: dict[str, Any]
) -> None:
    """Write the row's figure into the dataset's folder figures/, or warn if that fails."""
    figure = _draw_figure(title, case, batch, replayed)
    scheme = case.sweep.folder_of(case.point["scheme"])  # distinct even where case does not count
    values = "_".join([str(batch.start), *map(show, case.point.with_values({"scheme": scheme}))])
    stem = re.sub(r"[^\w.+-]+", "-", values)[:150]
    name = f"figures/explain_{stem.encode()[:220].decode(errors='ignore')}"  # within 255 bytes
    out, files = dataset.out, {f"{name}.{kind}": content for kind, content in figure.items()}
    try:
        write_figure_of_row(dataset, case.point, batch.start, files)
        print(f"\nFigure: {out}/{name}.png")
    except OSError as error:
        warn(f"The figure could not be written to {out}: {error.strerror or error}.")
