"""The choice of which points are compared with which, realization by realization."""

import itertools
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

from analysis.statistics.design import IDEAL, SPLITTING, Design, finest
from analysis.statistics.paper import PAPER_GRIDS
from pipeline.store.points import Point, Value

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
    pairs = []
    for point in design.points:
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
    for changes in _scheme_references(design, scheme):
        yield "scheme", changes
    if receiver != IDEAL and m != finest(design.axes["m"]):
        yield "m", {"m": finest(design.axes["m"])}
    if receiver != IDEAL and m == PAPER_GRIDS[0]:
        yield "m", {"m": PAPER_GRIDS[1]}
    if "harvester" in design.axes:
        yield "harvester", linear_harvester(design)
    if "receiver" in design.axes:
        yield "receiver", {"receiver": SPLITTING}
    if rho is None or receiver == IDEAL or not design.binds(scheme, RHO):
        return
    if splitter_levels(rho) == [0] and need_dbm is None:
        for need in design.axes.get(HARVEST_MIN, [None]):
            yield "no_harvester", {RHO: None, HARVEST_MIN: need}
    else:
        yield "splitter", {RHO: None}


def _scheme_references(design: Design, scheme: str) -> Iterator[dict[str, Value]]:
    """Yield the changes that lead from a scheme to the scheme that it is compared with.

    That is the built-in scheme with the same objective for a user's function, and `efficiency` for
    the others. If the dataset lacks it, the first built-in scheme stands in, or else the first
    scheme. An option that only the reference takes gives a pair for each of its values.
    """
    schemes, own = [str(name) for name in design.axes["scheme"]], design.own_schemes
    wanted = own.get(scheme, {}).get("objective"), "efficiency"
    built_in = [name for name in schemes if name not in own]
    reference = next(name for name in (*wanted, *built_in, *schemes) if name in schemes)
    changes = {**dict.fromkeys(design.unused_options(reference)), "scheme": reference}
    free = [key for key in design.unused_options(scheme) if key not in changes]
    for values in itertools.product(*(design.axes[key] for key in free)):
        yield changes | dict(zip(free, values, strict=True))
