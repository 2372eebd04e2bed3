"""`swipt explain`: draw one stored realization again, solve it, and show it in full."""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow.parquet as pq

import analysis
from pipeline.errors import InputError, RunError
from pipeline.planning.scenario import Case, cases
from pipeline.store.parts import SOLVES
from pipeline.store.sweep import Point, Sweep, Value, describe, show
from solver import Result, solve
from solver.sweeps import CONSTRAINTS, MULTIPLIERS
from swipt.cli._stored import Stored
from swipt.cli._terminal import pairs, print_table, warn

_COMPARED = ("rho", "transmit_w", "capacity_bps", "harvested_w", "energy_efficiency_bpj")
_TOLERANCE = 1e-9
_PLOTTED_SPLITS = 1000
_NAMES = ("C1", "C2", "C4", "C3", "C1")  # in the order of CONSTRAINTS


def explain(out: str, settings: Sequence[str]) -> None:
    stored = Stored.open(out)
    axes = stored.manifest.axes
    files = {key for sweep in stored.manifest.sweeps for key in sweep.inputs if "=" not in key}
    moved = sorted(key for key in files if key.startswith("channel."))
    given = pairs(settings, ("realization", *axes, *moved))
    if not given.get("realization", "").isdecimal():
        raise InputError("Say which row to explain with realization=N, a whole number from 0.")
    realization = int(given["realization"])
    point, sweep = _choose(stored, given)
    title = f"realization={realization} {describe(axes, point)}"
    row = _stored_row(stored, point, realization, title)

    sweep = replace(sweep, settings=sweep.settings | {k: given[k] for k in moved if k in given})
    [case] = cases(sweep, [point])
    _check_inputs(case, sweep, point)
    scenario, search = case.scenario, case.scenario.search
    draw = scenario.source.channel.draw(scenario.source.block(realization, realization + 1))
    gain, link = draw.gain[0], replace(scenario.link, p_max_w=case.p_max_w)
    interference = draw.interference[0] * scenario.interference_scale
    solve_it = partial(solve, gain, interference, link, case.scheme, harvester=search.harvester)
    result = solve_it(m=search.m, rho=search.rho, method=search.method)

    print(title, end="\n\n")
    differing = _print_comparison(row, result)
    if not math.isnan(result.rho):
        _print_constraints(result)

    best = float(result.rho)
    splits = np.asarray(search.rho) if search.rho is not None else _grid(search.m, best)
    curve = [solve_it(rho=rho) for rho in splits]
    efficiency = [float(r.energy_efficiency_bpj) / 1e6 if r.feasible else math.nan for r in curve]
    figure = analysis.replay_figure(
        title, gain, result.power_w, splits, efficiency, best, "Efficiency (Mbit/J)"
    )
    values = "_".join([str(realization), *map(show, point)])
    name = "figures/explain_" + re.sub(r"[^\w.+-]+", "-", values)[:150]
    try:
        stored.write({f"{name}.{kind}": content for kind, content in figure.items()})
        print(f"\nFigure: {stored.out}/{name}.png")
    except OSError as error:
        warn(f"The figure could not be written to {stored.out}: {error.strerror or error}.")
    if differing:
        raise RunError(
            f"The replay does not match the stored row in {', '.join(differing)}. The file or the "
            "manifest was changed, or another version of swipt gave a wrong result."
        )
    print(f"The replay matches the stored row to {_TOLERANCE:.0e}.")


def _choose(stored: Stored, given: dict[str, str]) -> tuple[Point, Sweep]:
    """The one point that has the given values. The scheme is `efficiency` unless named."""
    sweeps = stored.manifest.sweep_by_point()
    points = list(sweeps)
    axes = list(enumerate(stored.manifest.axes))
    for index, key in sorted(axes, key=lambda axis: axis[1] not in given):
        values = list(dict.fromkeys(point[index] for point in points))
        listed = ", ".join(map(show, values))
        wanted = given.get(
            key, "efficiency" if key == "scheme" and "efficiency" in values else None
        )
        if wanted is None and len(values) > 1:
            raise InputError(f"{key} has several values. Add {key}= with one of {listed}.")
        points = [p for p in points if wanted is None or _is(p[index], wanted)]
        if not points:
            raise InputError(f"{stored.out} has no {key}={wanted}. Choose one of {listed}.")
    return points[0], sweeps[points[0]]


def _is(value: Value, text: str) -> bool:
    def parsed(value: Any) -> Any:
        try:
            return json.loads(value)
        except (TypeError, ValueError):
            return value

    return bool(parsed(value) in (parsed(text), [parsed(text)]))


def _stored_row(stored: Stored, point: Point, realization: int, title: str) -> dict[str, Any]:
    for part in stored.inventory.of(SOLVES):
        if part.start <= realization < part.stop and point in part.points:
            index = part.points.index(point) * (part.stop - part.start) + realization - part.start
            with stored.out.open(part.path) as file:
                rows = pq.ParquetFile(file).read(["status", *_COMPARED])
            return dict(rows.slice(index, 1).to_pylist()[0])
    raise InputError(f"{stored.out} has no row {title}. `swipt status` shows what it holds.")


def _check_inputs(case: Case, sweep: Sweep, point: Point) -> None:
    survey, settings = case.scenario.source.channel.survey(), sweep.settings_at(point)
    for key, digest in survey.digests.items() if survey else ():
        if digest != sweep.inputs.get(key, sweep.inputs.get(f"{key}={settings[key]}")):
            raise InputError(
                f"The content of {settings[key]} has changed since the run. "
                f"Name the original with {key}=."
            )


def _grid(m: int, best: float) -> Any:
    steps = m if 0 < m < _PLOTTED_SPLITS else _PLOTTED_SPLITS
    splits = np.arange(steps) / steps
    return splits if math.isnan(best) else np.union1d(splits, [best])


def _print_comparison(row: dict[str, Any], result: Result) -> list[str]:
    """Print the stored row beside the new result, and return the fields that differ."""
    lines = [("status", row["status"], str(result.status))]
    differing = [] if row["status"] == result.status else ["status"]
    for field in _COMPARED:
        old, new = math.nan if row[field] is None else row[field], getattr(result, field)
        lines.append((field, f"{old:.12g}", f"{new:.12g}"))
        if not np.isclose(old, new, rtol=_TOLERANCE, atol=0, equal_nan=True):
            differing.append(field)
    lines += [(f, "", f"{getattr(result, f):.12g}") for f in ("consumed_w", "upper_bound")]
    lines.append(("idle subcarriers", "", str(np.count_nonzero(result.power_w == 0))))
    print_table(["", "stored", "solved again"], lines)
    return differing


def _print_constraints(result: Result) -> None:
    print()
    print_table(
        ["constraint", "binding", "multiplier", "value"],
        (
            [
                f"{name} {limit}",
                "yes" if result.binding[limit] else "no",
                multiplier,
                f"{result.multipliers[multiplier]:.6g}",
            ]
            for name, limit, multiplier in zip(_NAMES, CONSTRAINTS, MULTIPLIERS, strict=True)
        ),
    )
