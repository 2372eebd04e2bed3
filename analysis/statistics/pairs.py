"""Which points are compared with which, realization by realization."""

import itertools
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from analysis.statistics.design import IDEAL, POWER_SPLITTING, Design, finest
from analysis.statistics.paper import PAPER_GRIDS
from pipeline.store.points import Point, Value

Comparison = Literal["scheme", "m", "splitter", "no_harvester", "harvester", "receiver"]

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
    for changes in _optima(design, point):
        yield "scheme", changes
    has_rho = design.receiver(point) != IDEAL
    if has_rho:
        yield "m", {"m": finest(design.axes["m"])}
    if has_rho and point["m"] == PAPER_GRIDS[0]:
        yield "m", {"m": PAPER_GRIDS[1]}
    if "harvester" in point.axes:
        yield "harvester", linear_harvester(design)
    yield "receiver", {"receiver": POWER_SPLITTING}
    if point.get(RHO) is None or not has_rho or point["scheme"] in design.own_schemes:
        return
    if splitter_levels(point[RHO]) == [0] and design.setting(point, HARVEST_MIN) is None:
        for need in design.axes.get(HARVEST_MIN, [None]):
            yield "no_harvester", {RHO: None, HARVEST_MIN: need}
    else:
        yield "splitter", {RHO: None}


def _optima(design: Design, point: Point) -> Iterator[dict[str, Value]]:
    """The changes that lead to the point's reference among the schemes.

    An option that only the reference takes gives a pair for each of its values.
    """
    schemes, own = [str(scheme) for scheme in design.axes["scheme"]], design.own_schemes
    wanted = own.get(point["scheme"], {}).get("objective"), "efficiency"
    built_in = [scheme for scheme in schemes if scheme not in own]
    scheme = next(scheme for scheme in (*wanted, *built_in, *schemes) if scheme in schemes)
    changes = {**dict.fromkeys(design.untaken(scheme)), "scheme": scheme}
    free = [key for key in design.untaken(point["scheme"]) if key not in changes]
    for values in itertools.product(*(design.axes[key] for key in free)):
        yield changes | dict(zip(free, values, strict=True))
