"""The choice of which points are compared with which, realization by realization."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

from analysis.statistics.design import IDEAL, SPLITTING, Design, finest
from analysis.statistics.paper import PAPER_GRIDS
from pipeline.store import Point, Value

Comparison = Literal["scheme", "m", "splitter", "no_harvester", "harvester", "receiver"]

HARVEST_MIN = "link.harvest_min_dbm"
RHO = "solver.rho"


@dataclass(frozen=True)
class Pair:
    """A point, the reference that is subtracted from it, and what the two differ in."""

    comparison: Comparison
    point: Point
    reference: Point


def choose_pairs(design: Design) -> list[Pair]:
    """Return each point's pairs with those of its references that the dataset has."""
    # The references depend on only a few settings, which many points share.
    references = cache(lambda *settings: list(_references(design, *settings)))
    pairs, of_schemes = [], _SchemeReferences(design)
    for point in design.points:
        pairs += [Pair("scheme", point, reference) for reference in of_schemes.of(point)]
        deciding = point["scheme"], point["m"], design.receiver(point), point.get(RHO)
        for comparison, changes in references(*deciding, design.setting(point, HARVEST_MIN)):
            reference = point.moved(changes)
            if reference != point and reference in design.number:
                pairs.append(Pair(comparison, point, reference))
    return list(dict.fromkeys(pairs))


def splitter_levels(rho: Value) -> list[float]:
    """Return the splitting ratios in one value of the axis `solver.rho`."""
    levels: Any = json.loads(str(rho))
    return levels if isinstance(levels, list) else [levels]


def linear_harvester(design: Design) -> dict[str, Value]:
    """Return the changes of axes that give a point the linear harvester."""
    parameters = [key for key in design.axes if key.startswith("harvester.")]
    return {**dict.fromkeys(parameters), "harvester": "linear"}


def _references(
    design: Design, scheme: str, m: int, receiver: str, rho: Value, need_dbm: float | None
) -> Iterator[tuple[Comparison, Mapping[str, Value]]]:
    """Yield each comparison of a point with these settings, and the changes to its reference."""
    if receiver != IDEAL and m != (best := finest(design.swept("m"))):
        yield "m", {"m": best}
    if receiver != IDEAL and m == PAPER_GRIDS[0]:
        yield "m", {"m": PAPER_GRIDS[1]}
    if "harvester" in design.axes:
        yield "harvester", linear_harvester(design)
    if "receiver" in design.axes:
        yield "receiver", {"receiver": SPLITTING}
    if rho is None or receiver == IDEAL or not design.is_affected_by(scheme, RHO):
        return
    if splitter_levels(rho) == [0] and need_dbm is None:
        for need in design.axes.get(HARVEST_MIN, [None]):
            yield "no_harvester", {RHO: None, HARVEST_MIN: need}
    else:
        yield "splitter", {RHO: None}


class _SchemeReferences:
    """Finds the points of the scheme that a point's scheme is compared with.

    They agree with the point on each axis that applies to both. So an axis that only the reference
    sweeps gives a pair for each of its values.
    """

    def __init__(self, design: Design) -> None:
        self._design = design
        self._references = {str(s): _reference(design, str(s)) for s in design.axes["scheme"]}
        self._by_level: dict[str, dict[frozenset[str], list[Point]]] = defaultdict(dict)
        self._indexes: dict[tuple[Any, ...], dict[Point, list[Point]]] = {}
        for point in design.points:
            if point["scheme"] in self._references.values():
                level = frozenset(design.unswept_axes(point))
                self._by_level[point["scheme"]].setdefault(level, []).append(point)

    def of(self, point: Point) -> Iterator[Point]:
        """Yield the references of a point. Those of the reference scheme have none."""
        scheme = self._references[point["scheme"]]
        if scheme == point["scheme"]:
            return
        own = frozenset(["scheme", *self._design.unswept_axes(point)])
        for level, points in self._by_level[scheme].items():
            ignored = dict.fromkeys(own | level)
            if (key := (scheme, level, own)) not in self._indexes:
                self._indexes[key] = defaultdict(list)
                for each in points:
                    self._indexes[key][each.moved(ignored)].append(each)
            yield from self._indexes[key].get(point.moved(ignored), ())


def _reference(design: Design, scheme: str) -> str:
    """Return the name of the scheme that a scheme is compared with.

    Among named schemes that is the first. Otherwise it is the built-in scheme with the same
    objective for a user's function, and `efficiency` for the others. If the dataset lacks it, the
    first built-in scheme stands in, or else the first scheme.
    """
    schemes, own = [str(name) for name in design.axes["scheme"]], design.functions
    if scheme in design.entries or schemes[0] in design.entries:
        return schemes[0]
    schemes = [name for name in schemes if name not in design.entries]
    wanted = own.get(scheme, {}).get("objective"), "efficiency"
    built_in = [name for name in schemes if name not in own]
    return next(name for name in (*wanted, *built_in, *schemes) if name in schemes)
