"""One stored row in full: its allocation, and how far short it falls if there is none."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pipeline.channels import Draw
from pipeline.planning.scenario import Case
from pipeline.running import replay
from pipeline.running.calling import ALLOCATION, Floats
from pipeline.running.tables import Columns
from pipeline.running.task import bounds
from pipeline.schema import to_db
from solver import solve

_PLOTTED_SPLITS = 1000
_HALVINGS = 60


@dataclass(frozen=True)
class Shortfall:
    """The limit that no allocation meets, and the nearest that any comes to it."""

    constraint: str
    limit: float
    best: float
    unit: str

    def __str__(self) -> str:
        factor, unit = (1e3, "mW") if self.unit == "W" else (1e-6, "Mbit/s")
        best, limit = (f"{value * factor:.6g} {unit}" for value in (self.best, self.limit))
        subject = {
            "harvest_min": f"The most that can be harvested is {best}, and {limit} is required",
            "harvest_max": f"The least that is harvested is {best}, and {limit} is allowed",
            "r_min": f"The highest rate is {best}, and {limit} is required",
            "p_grid": f"The circuits alone take {best}, and the supply gives {limit}",
        }[self.constraint]
        ratio = self.best / self.limit if self.limit else 0
        in_db = f" ({abs(to_db(ratio)):.3g} dB)" if self.unit == "W" and ratio else ""
        return f"{subject}: it falls short by {abs(1 - ratio):.3%}{in_db}."


@dataclass(frozen=True)
class Explanation:
    case: Case
    draw: Draw
    columns: Columns
    """The row solved again, as a batch of one."""
    stored: dict[str, Any]
    again: dict[str, Any]
    shortfall: Shortfall | None


def explained(case: Case, rows: Columns) -> Explanation:
    number = int(rows["realization"][0])
    draw = case.scenario.source.draw(number, number + 1)
    columns = replay.answers(case, number, draw)
    again = {**columns, "gain": draw.gain, "interference_w": case.interference_w(draw)}
    if case.function:  # what its allocation gives, even if that is stored as zero
        measured = case.evaluate(draw, **{name: columns[name] for name in ALLOCATION})
        again |= vars(measured) | {"upper_bound": bounds([case], draw)[case]}
    one = replay.row(again)
    shortfall = _shortfall(case, draw, one["status"])
    return Explanation(case, draw, columns, replay.row(rows), one, shortfall)


def _shortfall(case: Case, draw: Draw, status: str) -> Shortfall | None:
    link, search = case.link, vars(replace(case.scenario.search, method="certified"))
    interference_w = case.interference_w(draw)[0]
    scheme = "equal_power" if case.scheme == "equal_power" else "capacity"

    def best(**limits: Any) -> Any:
        return solve(draw.gain[0], interference_w, replace(link, **limits), scheme, **search)

    def edge(limit: str, met: float, missed: float, **others: float) -> float:
        """By bisection, the value of a limit that can just be met."""
        for _ in range(_HALVINGS):
            middle = (met + missed) / 2
            is_met = not best(**{limit: middle}, **others).status.startswith("infeasible")
            met, missed = (middle, missed) if is_met else (met, middle)
        return met

    if status == "infeasible_grid":
        return Shortfall("p_grid", link.p_grid_w, link.circuit_power_w, "W")
    if status == "infeasible_rate":
        return Shortfall("r_min", link.r_min_bps, edge("r_min_bps", 0, link.r_min_bps), "bit/s")
    if status != "infeasible_harvest":
        return None
    if best(r_min_bps=0, harvest_min_w=0).status != status:
        most = edge("harvest_min_w", 0, link.harvest_min_w, r_min_bps=0)
        return Shortfall("harvest_min", link.harvest_min_w, most, "W")
    lifted = {"r_min_bps": 0, "harvest_min_w": 0}
    least = edge("harvest_max_w", link.circuit_power_w / 2, link.harvest_max_w, **lifted)
    return Shortfall("harvest_max", link.harvest_max_w, least, "W")


def efficiency_by_split(row: Explanation) -> tuple[Floats, Floats]:
    """The efficiency of the best allocation at each ρ, NaN where there is none."""
    case, chosen = row.case, row.again["rho"]
    search = case.scenario.search
    if search.receiver == "ideal":
        return np.zeros(0), np.zeros(0)
    steps = search.m if 0 < search.m < _PLOTTED_SPLITS else _PLOTTED_SPLITS
    splits = np.union1d(np.arange(steps) / steps, [] if math.isnan(chosen) else [chosen])
    splits = splits if search.rho is None else np.asarray(search.rho)
    results = [case.solve(row.draw, rho=rho, method="certified") for rho in splits]
    return splits, np.array(
        [np.where(r.feasible, r.energy_efficiency_bpj, np.nan) for r in results]
    ).ravel()
