"""Choose which points are compared with which, realization by realization.

Each point is paired with references that differ from it in one respect, such as the scheme or the
grid of ρ. `differences` subtracts the reference from the point.
"""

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
    """Return a `Pair` for each point and each of its references that the dataset has."""
    # The references depend on only a few settings, which many points share.
    references = cache(lambda *settings: list(_setting_references(design, *settings)))
    pairs, by_scheme = [], _SchemeReferences(design)
    for point in design.points:
        pairs += [Pair("scheme", point, reference) for reference in by_scheme.for_point(point)]
        deciding = point["scheme"], point["m"], design.receiver(point), point.get(RHO)
        for comparison, changes in references(*deciding, design.setting(point, HARVEST_MIN)):
            reference = point.with_values(changes)
            if reference != point and reference in design.number:
                pairs.append(Pair(comparison, point, reference))
    return list(dict.fromkeys(pairs))


def splitter_levels(rho: Value) -> list[float]:
    """Return the splitting ratios in one value of the axis `solver.rho`."""
    levels: Any = json.loads(str(rho))
    return levels if isinstance(levels, list) else [levels]


def linear_harvester(design: Design) -> dict[str, Value]:
    """Return the values to set on a point's axes to give it the linear harvester."""
    parameters = [key for key in design.axes if key.startswith("harvester.")]
    return {**dict.fromkeys(parameters), "harvester": "linear"}


def _setting_references(
    design: Design, scheme: str, m: int, receiver: str, rho: Value, need_dbm: float | None
) -> Iterator[tuple[Comparison, Mapping[str, Value]]]:
    """Yield the comparisons, other than of schemes, for a point that has these settings.

    Each comes with the values to set on the point's axes to get its reference. The dataset may lack
    that reference. `need_dbm` is the required harvest, H_min.
    """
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
    """An index that finds a point's references in the scheme that it is compared with.

    A reference agrees with the point on each axis that applies to both. So an axis that only the
    reference sweeps gives a pair for each of its values.
    """

    def __init__(self, design: Design) -> None:
        self._design = design
        self._reference_of = {
            str(s): _reference_scheme(design, str(s)) for s in design.axes["scheme"]
        }
        self._by_unswept_axes: dict[str, dict[frozenset[str], list[Point]]] = defaultdict(dict)
        self._indexes: dict[tuple[Any, ...], dict[Point, list[Point]]] = {}
        for point in design.points:
            if point["scheme"] in self._reference_of.values():
                unswept = frozenset(design.unswept_axes(point))
                self._by_unswept_axes[point["scheme"]].setdefault(unswept, []).append(point)

    def for_point(self, point: Point) -> Iterator[Point]:
        """Yield the references of a point. A point of the reference scheme itself has none."""
        scheme = self._reference_of[point["scheme"]]
        if scheme == point["scheme"]:
            return
        point_ignores = frozenset(["scheme", *self._design.unswept_axes(point)])
        for unswept, points in self._by_unswept_axes[scheme].items():
            ignored = dict.fromkeys(point_ignores | unswept)
            if (key := (scheme, unswept, point_ignores)) not in self._indexes:
                self._indexes[key] = defaultdict(list)
                for each in points:
                    self._indexes[key][each.with_values(ignored)].append(each)
            yield from self._indexes[key].get(point.with_values(ignored), ())


def _reference_scheme(design: Design, scheme: str) -> str:
    """Return the name of the scheme that a scheme is compared with.

    If this scheme or the first is an entry, that is the first scheme. Otherwise it is the first of
    these that the dataset has: the built-in scheme with the objective of a user's function,
    `efficiency`, any built-in scheme, and any scheme that is no entry.
    """
    schemes, functions = [str(name) for name in design.axes["scheme"]], design.functions
    if scheme in design.entries or schemes[0] in design.entries:
        return schemes[0]
    schemes = [name for name in schemes if name not in design.entries]
    wanted = functions.get(scheme, {}).get("objective"), "efficiency"
    built_in = [name for name in schemes if name not in functions]
    return next(name for name in (*wanted, *built_in, *schemes) if name in schemes)
