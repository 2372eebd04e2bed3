"""Which points are compared with which, realization by realization."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from analysis.statistics.design import Design, finest
from analysis.statistics.paper import PAPER_GRIDS
from pipeline.store.points import Point, Value

Comparison = Literal["scheme", "m", "splitter", "no_harvester", "harvester"]

HARVEST_MIN = "link.harvest_min_dbm"
RHO = "solver.rho"


@dataclass(frozen=True)
class Pair:
    comparison: Comparison
    point: Point
    reference: Point


def choose_pairs(design: Design) -> list[Pair]:
    pairs = (
        Pair(comparison, point, point.moved(changes))
        for point in design.points
        for comparison, changes in _references(design, point)
    )
    return [
        pair
        for pair in dict.fromkeys(pairs)
        if pair.reference != pair.point and pair.reference in design.number
    ]


def splitter_levels(rho: Value) -> list[float]:
    """The values in one entry of the axis `solver.rho`."""
    levels: Any = json.loads(str(rho))
    return levels if isinstance(levels, list) else [levels]


def linear_harvester(design: Design) -> dict[str, Value]:
    """The changes of axes that give a point the linear harvester."""
    own_keys = [key for key in design.axes if key.startswith("harvester.")]
    return {**dict.fromkeys(own_keys), "harvester": "linear"}


def _references(design: Design, point: Point) -> Iterator[tuple[Comparison, Mapping[str, Value]]]:
    schemes = design.axes["scheme"]
    yield "scheme", {"scheme": "efficiency" if "efficiency" in schemes else schemes[0]}
    yield "m", {"m": finest(design.axes["m"])}
    if point["m"] == PAPER_GRIDS[0]:
        yield "m", {"m": PAPER_GRIDS[1]}
    if "harvester" in point.axes:
        yield "harvester", linear_harvester(design)
    if point.get(RHO) is None:
        return
    if splitter_levels(point[RHO]) == [0] and design.setting(point, HARVEST_MIN) is None:
        for need in design.axes.get(HARVEST_MIN, [None]):
            yield "no_harvester", {RHO: None, HARVEST_MIN: need}
    else:
        yield "splitter", {RHO: None}
