"""`swipt solve`: the channels in a file, solved on the spot."""

import itertools
import json as json_module
import math
from collections.abc import Iterator, Sequence
from typing import Any, NoReturn

from pipeline.errors import InputError
from pipeline.planning.plan import ONE_POINT, make_plan
from pipeline.planning.scenario import Case
from pipeline.running import replay
from pipeline.settings.overrides import as_arguments
from pipeline.store.points import show
from pipeline.store.store import passivity_warnings
from swipt.cli._remedies import suggest
from swipt.cli._terminal import CommandObserver, as_json, print_table, warn

_MOST_ROWS = 1000


def solve(file: str, settings: Sequence[str], json: bool) -> None:
    arguments = ["channel=file", *ONE_POINT, *as_arguments({"channel.path": file}), *settings]
    plan = make_plan(arguments, {}, _refuse_out)
    plan.tell(CommandObserver())
    work = [(case, case.sweep.realizations) for case in plan.cases.values()]
    axes = list(plan.sweeps[0].axes)
    records = _records(work)
    if json:
        _print_json(records)
        return
    varying = [key for key in axes if len({case.point[key] for case, _ in work}) > 1]
    shown = list(itertools.islice(records, _MOST_ROWS))
    print_table(
        [*varying, "realization", "status", "ρ", "transmit mW", "Mbit/s", "harvest mW", "Mbit/J"],
        [_line(record, varying) for record in shown],
    )
    suggest({record["status"] for record in shown}, plan.sweeps)
    total = sum(realizations for _, realizations in work)
    if total > _MOST_ROWS:
        print(
            f"The first {_MOST_ROWS:,} of {total:,}. --json prints all; `swipt run` averages them."
        )


def _refuse_out(out: str) -> NoReturn:
    raise InputError("`swipt solve` stores nothing. Drop out=, or use swipt run channel=file.")


def _records(work: list[tuple[Case, int]]) -> Iterator[dict[str, Any]]:
    warned = False
    for case, realizations in work:
        for start, draw in case.scenario.source.draws(0, realizations):
            for warning in [] if warned else passivity_warnings(draw.gain.max()):
                warned = True
                warn(warning)
            answers = replay.answers(case, start, draw)
            for r in range(len(draw.gain)):
                yield case.point.values() | {"realization": start + r} | replay.row(answers, r)


def _print_json(records: Iterator[dict[str, Any]]) -> None:
    opening = "["
    for record in records:
        print(opening, json_module.dumps(as_json(record)), sep="\n", end="")
        opening = ","
    print("\n]")


def _line(record: dict[str, Any], axes: list[str]) -> list[str]:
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
