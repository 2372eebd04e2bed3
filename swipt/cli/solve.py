"""`swipt solve`: the channels in a file, solved on the spot."""

import itertools
import json as json_module
import math
from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from typing import Any

import solver
from pipeline.errors import InputError
from pipeline.planning.compose import as_arguments, compose
from pipeline.planning.plan import make_plan
from pipeline.planning.scenario import Case, cases
from pipeline.running.runner import NOT_PASSIVE
from pipeline.running.task import free_energy
from pipeline.store.sweep import show
from solver.sweeps import FreeEnergyError
from swipt.cli._remedies import suggest
from swipt.cli._terminal import print_table, say, warn

_DEFAULTS = ("channel=file", "p_max_dbm=30", "inr_db=0", "scheme=efficiency")
_BLOCK_VALUES = 2**18
_MOST_ROWS = 1000


def solve(file: str, settings: Sequence[str], json: bool) -> None:
    jobs = compose([*_DEFAULTS, *as_arguments({"channel.path": file}), *settings])
    if jobs[0].settings["out"] is not None:
        raise InputError("`swipt solve` stores nothing. Drop out=, or use swipt run channel=file.")
    plan = make_plan(jobs, command="")
    work = [(case, sweep.realizations) for sweep in plan.sweeps for case in cases(sweep)]
    for note in plan.notes:
        say(note)
    for warning in plan.warnings:
        warn(warning)

    axes = list(plan.sweeps[0].axes)
    records = _records(axes, work)
    if json:
        _print_json(records)
        return
    varying = [key for i, key in enumerate(axes) if len({case.point[i] for case, _ in work}) > 1]
    shown = list(itertools.islice(records, _MOST_ROWS))
    print_table(
        [*varying, "realization", "status", "ρ", "transmit mW", "Mbit/s", "harvest mW", "Mbit/J"],
        [_line(record, varying) for record in shown],
    )
    suggest({record["status"] for record in shown})
    total = sum(realizations for _, realizations in work)
    if total > _MOST_ROWS:
        print(
            f"The first {_MOST_ROWS:,} of {total:,}. --json prints all; `swipt run` averages them."
        )


def _records(axes: list[str], work: list[tuple[Case, int]]) -> Iterator[dict[str, Any]]:
    passive = True
    for case, realizations in work:
        scenario, search, source = case.scenario, case.scenario.search, case.scenario.source
        link = replace(scenario.link, p_max_w=case.p_max_w)
        block = max(_BLOCK_VALUES // source.subcarriers, 1)
        for start in range(0, realizations, block):
            draw = source.channel.draw(source.block(start, min(start + block, realizations)))
            if passive and draw.gain.max() > 1:
                passive = False
                warn(NOT_PASSIVE.format(draw.gain.max()))
            interference = draw.interference * scenario.interference_scale
            try:
                result = solver.solve(draw.gain, interference, link, case.scheme, **vars(search))
            except FreeEnergyError as error:
                raise free_energy(start + error.realization) from None
            point = dict(zip(axes, case.point, strict=True))
            for r in range(len(draw.gain)):
                row = {f.name: _at(getattr(result, f.name), r) for f in fields(result)}
                yield point | {"realization": start + r} | row


def _at(values: Any, r: int) -> Any:
    """One realization's share of a field, for strict JSON: what is not finite becomes null."""
    if isinstance(values, dict):
        return {name: _at(each, r) for name, each in values.items()}
    value = values[r].tolist()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _print_json(records: Iterator[dict[str, Any]]) -> None:
    opening = "["
    for record in records:
        print(opening, json_module.dumps(record), sep="\n", end="")
        opening = ","
    print("\n]")


def _line(record: dict[str, Any], axes: list[str]) -> list[str]:
    return [
        *(show(record[key]) for key in axes),
        str(record["realization"]),
        record["status"],
        "–" if record["rho"] is None else f"{record['rho']:.6g}",
        f"{record['transmit_w'] * 1e3:#.5g}",
        f"{record['capacity_bps'] / 1e6:#.5g}",
        f"{record['harvested_w'] * 1e3:#.5g}",
        f"{record['energy_efficiency_bpj'] / 1e6:#.6g}",
    ]
