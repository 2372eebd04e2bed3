"""Implement `swipt solve`, which prints the results for a file's channels and stores nothing."""

import itertools
import json as json_module
import math
from collections.abc import Iterator, Sequence
from typing import Any

from pipeline.errors import InputError
from pipeline.planning.cases import Case
from pipeline.planning.plan import make_plan, one_point_overrides
from pipeline.running import replay
from pipeline.schemes import row_of
from pipeline.settings.compose import unresolved_settings
from pipeline.settings.overrides import as_arguments
from pipeline.store import passivity_warning, show
from swipt.cli._remedies import print_remedies
from swipt.cli._terminal import TERMINAL, as_json, print_table, warn

_MOST_ROWS = 1000


def solve(file: str, settings: Sequence[str], json: bool) -> None:
    """Solve each realization in `file` under `settings`, and print a table or JSON."""
    arguments = ["channel=file", *as_arguments({"channel.path": file}), *settings]
    given = unresolved_settings(arguments)
    if given.get("out"):
        raise InputError("`swipt solve` stores nothing. Drop out=, or use swipt run channel=file.")
    plan = make_plan([*one_point_overrides(given), *arguments], {})
    plan.report_to(TERMINAL)
    cases = list(plan.cases.values())
    records = _records(cases, json)
    if json:
        _print_json(records)
        return
    varying = [key for key in plan.sweeps[0].axes if len({case.point[key] for case in cases}) > 1]
    shown = list(itertools.islice(records, _MOST_ROWS))
    print_table(
        [*varying, "realization", "status", "ρ", "transmit mW", "Mbit/s", "harvest mW", "Mbit/J"],
        [_table_cells(record, varying) for record in shown],
    )
    print_remedies({record["status"] for record in shown}, plan.sweeps)
    total = sum(case.sweep.realizations for case in cases)
    if total > _MOST_ROWS:
        print(
            f"The first {_MOST_ROWS:,} of {total:,}. --json prints all; `swipt run` averages them."
        )


def _records(cases: list[Case], each_user: bool) -> Iterator[dict[str, Any]]:
    """Yield a dict of all fields for each point and realization, solving a batch at a time.

    With several users, `rho` is a list if `each_user` is true, and else their mean.
    """
    warned = False
    for case in cases:
        for batch in case.source.batches(0, case.sweep.realizations):
            if not warned and (warning := passivity_warning(batch.draw.gain.max())):
                warned = True
                warn(warning)
            rows = replay.solve_batch(case, batch)
            fields = rows.reported | rows.columns | rows.allocation
            fields = case.system.as_result(fields) if each_user else fields
            for row in range(len(batch)):
                yield case.point.values() | {"realization": batch.start + row} | row_of(fields, row)


def _print_json(records: Iterator[dict[str, Any]]) -> None:
    """Print the records as one JSON list, each as soon as it is solved."""
    opening = "["
    for record in records:
        print(opening, json_module.dumps(as_json(record)), sep="\n", end="")
        opening = ","
    print("\n]")


def _table_cells(record: dict[str, Any], axes: list[str]) -> list[str]:
    """Return the cells of one record in the printed table."""
    return [
        *(show(record[key]) for key in axes),
        str(record["realization"]),
        record["status"],
        "–" if math.isnan(record["rho"]) else f"{record['rho']:.6g}",
        f"{record['transmit_w'] * 1e3:#.5g}",
        f"{record['capacity_bps'] / 1e6:#.5g}",
        f"{record['harvested_w'] * 1e3:#.5g}",
        f"{record['energy_efficiency_bpj'] / 1e6:#.6g}",
    ]
