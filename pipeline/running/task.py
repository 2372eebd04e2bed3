"""A task: a pure function from settings and a block of realizations to Arrow tables."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pipeline.channels import Draw
from pipeline.errors import InputError
from pipeline.planning.scenario import Case, Source
from pipeline.running import kernels
from pipeline.store.landing import Landing, Parcel
from pipeline.store.parts import SOLVES, Part, encode
from pipeline.store.sweep import Point, describe
from solver.sweeps import (
    NOT_CONVERGED,
    OPTIMAL,
    STATUSES,
    FreeEnergyError,
    dinkelbach_rounds,
    sweep,
)

ROUNDS = 10

Values = dict[Point, NDArray[np.float64]]
"""Fields × rows, for each point."""

_MOST_VALUES = 2**20  # realizations × subcarriers
_ARROW = {"float": pa.float64(), "int": pa.int64(), "bool": pa.bool_()}
_IN_FOLDER_NAMES = ("scheme", "m")


@dataclass(frozen=True)
class Task:
    """Realizations `start` to `stop` (excluded) of cases that share one source of draws."""

    table: str
    cases: Sequence[Case]
    start: int
    stop: int
    axis_types: dict[str, str]
    draw: Draw | None = None
    """Channels from a file, which only the driver can be relied on to see."""

    def __str__(self) -> str:
        first = describe(self.axis_types, self.cases[0].point)
        others = f" and {len(self.cases) - 1} more points" if len(self.cases) > 1 else ""
        return f"realizations {self.start} to {self.stop - 1} of {first}{others}"


@dataclass(frozen=True)
class Outcome:
    parcels: list[Parcel]
    peak_gain: float


def at_once(source: Source) -> int:
    """How many realizations are drawn in one piece."""
    return max(_MOST_VALUES // source.subcarriers, 1)


def perform(task: Task, landing: Landing) -> Outcome:
    """What a worker does: solve, encode, and write or send."""
    kernels.load(case.scenario.search for case in task.cases)
    source = task.cases[0].scenario.source
    pieces, peak_gain = [], 0.0
    for start in range(task.start, task.stop, at_once(source)):
        block = source.block(start, min(start + at_once(source), task.stop))
        draw = task.draw or source.channel.draw(block)
        try:
            pieces.append(_solve(task, draw) if task.table == SOLVES else _trace(task, draw))
        except FreeEnergyError as error:
            raise free_energy(start + error.realization) from None
        peak_gain = max(peak_gain, float(draw.gain.max()))
    parcels = [landing.send(part, encode(part, rows)) for part, rows in tables(task, pieces)]
    return Outcome(parcels, peak_gain)


def tables(task: Task, pieces: Sequence[Values]) -> Iterator[tuple[Part, pa.Table]]:
    """One table for each scheme and m."""

    def folder(case: Case) -> tuple[Any, Any]:
        return case.point[0], case.point[2]

    for _, group in itertools.groupby(sorted(task.cases, key=folder), folder):
        points = tuple(case.point for case in group)
        part = Part(task.table, points, task.start, task.stop)
        flat = np.hstack([piece[point] for point in points for piece in pieces])
        columns = _solve_columns(part, flat) if task.table == SOLVES else _trace_columns(part, flat)
        yield part, pa.table(_axis_columns(part, task.axis_types, flat.shape[1]) | columns)


def free_energy(realization: int) -> InputError:
    return InputError(
        f"In realization {realization} the harvest could pay for the circuits and the amplifier: "
        "consumed power can reach zero, so efficiency has no meaning. Set link.harvest_max_dbm "
        "below link.circuit_power_dbm, or check the channel's scale."
    )


def _solve(task: Task, draw: Draw) -> Values:
    values: Values = {}
    for scenario, group in itertools.groupby(task.cases, lambda case: case.scenario):
        cases = list(group)
        answers = sweep(
            draw.gain,
            draw.interference,
            scenario.interference_scale,
            scenario.link,
            [(case.p_max_w, case.scheme) for case in cases],
            scenario.search,
        )
        for index, case in enumerate(cases):
            values[case.point] = np.array([field[index] for field in answers])
    return values


def _trace(task: Task, draw: Draw) -> Values:
    values = {}
    for case in task.cases:
        scenario = case.scenario
        link = replace(scenario.link, p_max_w=case.p_max_w)
        rounds, optimum = dinkelbach_rounds(
            draw.gain, draw.interference, scenario.interference_scale, link, scenario.search, ROUNDS
        )
        values[case.point] = np.array([rounds.ravel(), optimum.repeat(ROUNDS)])
    return values


def _axis_columns(part: Part, types: dict[str, str], rows: int) -> dict[str, Any]:
    columns = {}
    for values, (key, kind) in zip(zip(*part.points, strict=True), types.items(), strict=True):
        if key not in _IN_FOLDER_NAMES:
            encoded = pa.array(values, _ARROW.get(kind, pa.string()))
            codes = np.arange(len(values), dtype=np.int32).repeat(rows // len(values))
            columns[key] = (encoded if kind == "bool" else encoded.dictionary_encode()).take(codes)
    return columns


def _solve_columns(part: Part, answers: NDArray[np.float64]) -> dict[str, Any]:
    codes, rho, transmit, capacity, harvested, efficiency, _, gap = answers
    status = codes.astype(np.int8)
    return {
        "realization": np.tile(np.arange(part.start, part.stop), len(part.points)),
        "feasible": status == OPTIMAL,
        "status": pa.DictionaryArray.from_arrays(status, STATUSES),
        "rho": pa.array(rho, mask=status > NOT_CONVERGED),
        "transmit_w": transmit,
        "capacity_bps": capacity,
        "harvested_w": harvested,
        "energy_efficiency_bpj": efficiency,
        "gap": pa.array(gap, mask=np.isnan(gap)),
    }


def _trace_columns(part: Part, values: NDArray[np.float64]) -> dict[str, Any]:
    realizations = np.tile(np.arange(part.start, part.stop), len(part.points))
    return {
        "realization": realizations.repeat(ROUNDS),
        "round": np.tile(np.arange(1, ROUNDS + 1), realizations.size),
        "energy_efficiency_bpj": values[0],
        "optimum_bpj": values[1],
    }
