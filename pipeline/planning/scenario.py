"""One point's settings as the objects that the channel models and the solver take."""

import contextlib
import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from pipeline.channels import Block, Channel, Draw
from pipeline.errors import InputError
from pipeline.planning.settings import LinkSettings, SolverSettings
from pipeline.schema import build, build_model, from_db, in_group, watts
from pipeline.store.points import Point
from pipeline.store.sweep import Sweep
from solver import Harvester, Link, Result, solve
from solver.sweeps import FreeEnergyError, Search

_MOST_VALUES = 2**20  # gains in one draw


@dataclass(frozen=True)
class Source:
    """What the draws depend on. Points with one source share them."""

    channel: Channel
    seed: int
    subcarriers: int
    bandwidth_hz: float

    @property
    def width(self) -> int:
        """Gains in one realization."""
        return self.subcarriers

    @property
    def at_once(self) -> int:
        """The most realizations that are drawn in one piece."""
        return max(_MOST_VALUES // self.width, 1)

    def draw(self, start: int, stop: int) -> Draw:
        block = Block(
            seed=self.seed,
            start=start,
            stop=stop,
            subcarriers=self.subcarriers,
            bandwidth_hz=self.bandwidth_hz,
        )
        return self.channel.draw(block)

    def draws(self, start: int, stop: int) -> Iterator[tuple[int, Draw]]:
        """The same in pieces, each with the number of its first realization."""
        for first in range(start, stop, self.at_once):
            yield first, self.draw(first, min(first + self.at_once, stop))


@dataclass(frozen=True, eq=False)
class Scenario:
    """All of a point but P_max and the scheme. One kernel call solves all who share it."""

    source: Source
    link: Link
    search: Search
    interference_scale: float
    """Watts per unit of the drawn interference."""


@dataclass(frozen=True, eq=False)
class Case:
    """A point, ready to be solved."""

    point: Point
    sweep: Sweep
    scenario: Scenario

    @property
    def scheme(self) -> str:
        return str(self.point["scheme"])

    @property
    def p_max_w(self) -> float:
        return watts(self.point["p_max_dbm"])

    @property
    def link(self) -> Link:
        return replace(self.scenario.link, p_max_w=self.p_max_w)

    def solve(self, draw: Draw, **changes: Any) -> Result:
        """Every field of the answers, where a sweep keeps a few. `changes` alter the search."""
        search = vars(self.scenario.search) | changes
        interference_w = draw.interference * self.scenario.interference_scale
        return solve(draw.gain, interference_w, self.link, self.scheme, **search)


def cases(sweep: Sweep, points: Iterable[Point] | None = None) -> list[Case]:
    """Resolve some or all of a sweep's points, and refuse settings that don't go together."""
    harvester = Harvester(**sweep.harvester_curve) if sweep.harvester_curve else None
    built: dict[str, Any] = {}

    def group(settings: dict[str, Any], name: str, make: Callable[..., Any]) -> Any:
        values = in_group(settings, name)
        key = name + json.dumps(values)
        if key not in built:
            built[key] = make(values, name)
        return built[key]

    def scenario(settings: dict[str, Any]) -> Scenario:
        link = group(settings, "link", partial(build, LinkSettings))
        solver = group(settings, "solver", partial(build, SolverSettings))
        channel = group(settings, "channel", partial(build_model, "pipeline.channels"))
        survey, inr_db, in_watts = channel.survey(), settings["inr_db"], link.link()
        scale = 0.0 if inr_db is None else from_db(inr_db) * in_watts.processing_noise_w
        return Scenario(
            Source(channel, settings["seed"], link.subcarriers, link.bandwidth_hz),
            in_watts,
            solver.search(settings["m"], harvester),
            1.0 if survey and survey.interference_w is not None else scale,
        )

    scenarios: dict[Point, Scenario] = {}
    resolved = []
    for point in sweep.points() if points is None else points:
        shared = point.moved({"scheme": None, "p_max_dbm": None})
        try:
            if shared not in scenarios:
                scenarios[shared] = scenario(sweep.settings_at(point))
            scenarios[shared].search.check_scheme(point["scheme"])
        except ValueError as error:
            raise InputError(str(error)) from None
        resolved.append(Case(point, sweep, scenarios[shared]))
    return resolved


@contextlib.contextmanager
def refusing_free_energy(start: int) -> Iterator[None]:
    """Put the solver's refusal in terms of the settings. `start` is the draw's first number."""
    try:
        yield
    except FreeEnergyError as error:
        raise InputError(
            f"In realization {start + error.realization} the harvest could pay for the circuits "
            "and the amplifier: consumed power can reach zero, so efficiency has no meaning. Set "
            "link.harvest_max_dbm below link.circuit_power_dbm, or check the channel's scale."
        ) from None
