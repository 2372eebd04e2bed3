"""One point's settings as the objects that the channel models and the solver take."""

import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from pipeline.channels import Block, Channel
from pipeline.errors import InputError
from pipeline.planning.settings import LinkSettings, SolverSettings
from pipeline.schema import build, build_model, from_db, watts
from pipeline.store.sweep import Point, Sweep
from solver import Harvester, Link
from solver.sweeps import Search


@dataclass(frozen=True)
class Source:
    """What the draws depend on. Points with one source share them."""

    channel: Channel
    seed: int
    subcarriers: int
    bandwidth_hz: float

    def block(self, start: int, stop: int) -> Block:
        return Block(
            seed=self.seed,
            start=start,
            stop=stop,
            subcarriers=self.subcarriers,
            bandwidth_hz=self.bandwidth_hz,
        )


@dataclass(frozen=True, eq=False)
class Scenario:
    """All of a point but P_max and the scheme. One kernel call solves all who share it."""

    source: Source
    link: Link
    search: Search
    interference_scale: float
    """Watts per unit of the drawn interference."""


@dataclass(frozen=True)
class Case:
    point: Point
    scenario: Scenario
    p_max_w: float
    scheme: str


def cases(sweep: Sweep, points: Iterable[Point] | None = None) -> list[Case]:
    """Resolve some or all of a sweep's points, and refuse settings that don't go together."""
    harvester = Harvester(**sweep.harvester_curve) if sweep.harvester_curve else None
    built: dict[str, Any] = {}

    def group(settings: dict[str, Any], name: str, make: Callable[[dict[str, Any]], Any]) -> Any:
        values = {k.partition(".")[2]: v for k, v in settings.items() if k.startswith(f"{name}.")}
        key = name + json.dumps(values)
        if key not in built:
            built[key] = make(values)
        return built[key]

    def scenario(settings: dict[str, Any]) -> Scenario:
        link = group(settings, "link", lambda v: build(LinkSettings, v, "link"))
        solver = group(settings, "solver", lambda v: build(SolverSettings, v, "solver"))
        channel = group(
            settings, "channel", lambda v: build_model("pipeline.channels", v, "channel")
        )
        survey, inr_db = channel.survey(), settings["inr_db"]
        scale = 0.0 if inr_db is None else from_db(inr_db) * watts(link.processing_noise_dbm)
        return Scenario(
            Source(channel, settings["seed"], link.subcarriers, link.bandwidth_hz),
            link.link(),
            solver.search(settings["m"], harvester),
            1.0 if survey and survey.interference_w is not None else scale,
        )

    scenarios: dict[Point, Scenario] = {}
    resolved = []
    for point in sweep.points() if points is None else points:
        scheme, inr_db, m, p_max_dbm, *further = point
        shared = (inr_db, m, *further)
        try:
            if shared not in scenarios:
                scenarios[shared] = scenario(sweep.settings_at(point))
            scenarios[shared].search.check_scheme(str(scheme))
        except ValueError as error:
            raise InputError(str(error).replace("he method ", "he solver.method ")) from None
        resolved.append(Case(point, scenarios[shared], watts(float(p_max_dbm or 0)), str(scheme)))
    return resolved
