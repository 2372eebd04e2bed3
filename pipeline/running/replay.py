"""Find a stored point again from what a command says of it, solve it again, and compare."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.channels import Draw
from pipeline.errors import InputError, RunError
from pipeline.functions.finding import Functions
from pipeline.planning.scenario import FUNCTION, Case, cases, refusing_free_energy
from pipeline.running.calling import ALLOCATION, ask
from pipeline.running.tables import IS_FEASIBLE, STATUSES, Columns
from pipeline.store.columns import OBJECTIVES
from pipeline.store.manifest import Manifest
from pipeline.store.points import Point, Value, show
from pipeline.store.store import Store
from pipeline.store.sweep import OPTIONS, Sweep

TOLERANCE = 1e-9


def keys(manifest: Manifest) -> list[str]:
    """What a command may give: the axes, and the channel's files or function."""
    return list(dict.fromkeys([*manifest.axes, *_inputs(manifest)]))


def _inputs(manifest: Manifest) -> list[str]:
    found = (key.partition("=")[0] for sweep in manifest.sweeps for key in sweep.inputs)
    return [key for key in found if key.startswith("channel.")]


def find(stored: Store, given: Mapping[str, str]) -> Case:
    """The one point that has the given values. The scheme is `efficiency` unless named.

    A function of the user's is imported only if `given` names it.
    """
    manifest, functions = stored.manifest, Functions()
    places = {key: given[key] for key in _inputs(manifest) if key in given}
    if FUNCTION in places:
        places[FUNCTION] = functions.named(places[FUNCTION]).source
    wanted = {**given, **{key: _by_content(manifest, key, given[key], functions) for key in places}}
    scheme = functions.named(given["scheme"]) if ":" in given.get("scheme", "") else None
    point = _choose(stored, wanted | ({"scheme": scheme.name} if scheme else {}))

    sweep = manifest.sweep_by_point[point]
    for key, path in sweep.locations.items():  # a value of an axis is no path from here
        if key != FUNCTION and _is(point[key], places.get(key, "")) and Path(path).is_file():
            del places[key]
    now = replace(sweep, locations=sweep.locations | places)
    if sweep.own:
        if scheme is None:
            raise InputError(
                f"{point['scheme']} is a function, and opening a dataset runs no code. If you "
                f"trust it, name it: scheme={sweep.own.source}"
            )
        now = replace(now, own=replace(sweep.own, source=scheme.source))
    [case] = cases(now, functions, [point])
    check_inputs(case, sweep)
    return case


def _by_content(manifest: Manifest, key: str, place: str, functions: Functions) -> str:
    """The value of the axis `key` that stands for this file or function, wherever it is now."""
    if place in manifest.axes.get(key, [place]):
        return place
    if key == FUNCTION:
        digest = functions.named(place).code
    elif Path(place).expanduser().is_file():
        with Path(place).expanduser().open("rb") as stream:
            digest = hashlib.file_digest(stream, "sha256").hexdigest()
    else:
        return place
    found = (n for s in manifest.sweeps for n, d in s.inputs.items() if d == digest)
    return next((n.partition("=")[2] for n in found if n.startswith(f"{key}=")), place)


def _choose(stored: Store, given: Mapping[str, str]) -> Point:
    by_point = stored.manifest.sweep_by_point
    points = list(by_point)
    for key in sorted(stored.manifest.axes, key=lambda axis: (axis != "scheme", axis not in given)):
        own = by_point[points[0]].own
        if key.startswith(OPTIONS) and not (own and key in own.options):
            continue  # this scheme has one row for all of its values
        values = list(dict.fromkeys(point[key] for point in points))
        listed = ", ".join(map(show, values))
        wanted = given.get(
            key, "efficiency" if key == "scheme" and "efficiency" in values else None
        )
        if wanted is None and len(values) > 1:
            raise InputError(f"{key} has several values. Add {key}= with one of {listed}.")
        points = [point for point in points if wanted is None or _is(point[key], wanted)]
        if not points:
            raise InputError(f"{stored.out} has no {key}={wanted}. Choose one of {listed}.")
    return points[0]


def _is(value: Value, text: str) -> bool:
    def parsed(value: Any) -> Any:
        try:
            return json.loads(value)
        except (TypeError, ValueError):
            return value

    return bool(parsed(value) in (parsed(text), [parsed(text)]))


def check_inputs(case: Case, sweep: Sweep) -> None:
    """Refuse a case whose channel comes from other files or code than the sweep's did."""
    for key, digest in case.scenario.source.digests().items():
        if digest != sweep.inputs.get(key, sweep.inputs.get(f"{key}={case.point.get(key)}")):
            raise InputError(
                f"The content of {case.sweep.settings_at(case.point)[key]} has changed since the "
                f"run. Name the original with {key}=."
            )


def answers(case: Case, start: int, draw: Draw) -> dict[str, Any]:
    """A draw's rows as they are stored, with `status` as text, and the allocations behind them."""
    if case.function is None:
        with refusing_free_energy(start):
            return vars(case.solve(draw))
    given, columns = ask(case, start, draw)
    if given.error:
        raise given.error
    codes = columns["status"]
    status = {"status": np.array(STATUSES)[codes], "feasible": IS_FEASIBLE[codes]}
    return {**columns, **status} | {name: getattr(given, name) for name in ALLOCATION}


def row(fields: Any, number: int = 0) -> Any:
    """One realization's share of each field, with scalars as Python's own."""
    if isinstance(fields, Mapping):
        return {name: row(each, number) for name, each in fields.items()}
    return fields[number].item() if isinstance(fields[number], np.generic) else fields[number]


def confirm(case: Case, stored: Columns, again: Columns) -> None:
    """Check what a result promises: its status and its objective. At a flat optimum, the
    allocation itself may differ by more."""
    objective = OBJECTIVES[case.objective]
    tolerance = max(case.sweep.own.tolerance if case.sweep.own else 0, TOLERANCE)
    is_same = np.isclose(stored[objective], again[objective], rtol=tolerance, atol=0)
    for at in np.flatnonzero(~is_same | (stored["status"] != again["status"])):
        what = "status" if is_same[at] else objective
        number = stored["realization"][at]
        differs = f"The replay of realization {number} does not match the stored row in {what}."
        if case.function or case.scenario.source.is_own:
            raise InputError(
                f"{differs} Your function, or something that it uses, has changed since the run; "
                "or it is random, where all randomness must come from `rng`."
            )
        raise RunError(
            f"{differs} The file or the manifest was changed, or another version of swipt gave a "
            "wrong result."
        )
