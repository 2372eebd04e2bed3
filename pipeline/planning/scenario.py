"""One point's settings as the objects that the channel models and the solver take."""

import contextlib
import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.channels import Antennas, Block, Channel, Draw, OwnChannel
from pipeline.errors import InputError
from pipeline.functions.finding import Functions
from pipeline.functions.function import UserFunction
from pipeline.functions.options import frozen
from pipeline.schema import build, build_model, from_db, in_group, watts
from pipeline.settings.groups import RECEIVER, LinkSettings, SolverSettings
from pipeline.store.points import Point
from pipeline.store.sweep import OPTIONS, Sweep
from solver import Evaluation, Harvester, Link, Result, evaluate, solve
from solver.sweeps import FreeEnergyError, Search

FUNCTION = "channel.function"

_MOST_VALUES = 2**20  # gains in one draw


@dataclass(frozen=True)
class Source:
    """What the draws depend on. Points with one source share them."""

    channel: Channel
    seed: int
    subcarriers: int
    bandwidth_hz: float
    antennas: Antennas
    """Kept here, as a worker may not see the file that tells them."""
    function: UserFunction | None = None
    """Of an own channel."""

    @property
    def is_own(self) -> bool:
        return self.function is not None

    def digests(self) -> dict[str, str]:
        """Of the channel's files or function, by the setting that names each."""
        survey = self.channel.survey()
        return {FUNCTION: self.function.code} if self.function else survey.digests if survey else {}

    @property
    def entries(self) -> int:
        """Of the channel's matrices in one realization."""
        return self.width * self.antennas.tx

    @property
    def width(self) -> int:
        """Gains in one realization."""
        return self.subcarriers * self.antennas.rx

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
    function: UserFunction | None = None
    """Of an own scheme, if the command names it."""

    @property
    def objective(self) -> str:
        """What the scheme maximises: efficiency or capacity."""
        built_in = "capacity" if self.scheme == "capacity" else "efficiency"
        return self.sweep.own.objective if self.sweep.own else built_in

    def keywords(self) -> dict[str, Any]:
        """What the function names and gets. `rng` and `realization` are left to the caller."""
        assert self.function is not None
        search = self.scenario.search
        options = in_group(self.sweep.settings_at(self.point), "options")
        offered = {key: frozen(key, value) for key, value in options.items()}
        offered |= {"m": search.m, "receiver": search.receiver, "harvester": search.harvester}
        offered |= {"rng": None, "realization": None}
        return {name: offered[name] for name in self.function.keywords(3) if name in offered}

    @property
    def scheme(self) -> str:
        return str(self.point["scheme"])

    @property
    def p_max_w(self) -> float:
        return watts(self.point["p_max_dbm"])

    @property
    def link(self) -> Link:
        return replace(self.scenario.link, p_max_w=self.p_max_w)

    def interference_w(self, draw: Draw) -> NDArray[np.float64]:
        return draw.interference * self.scenario.interference_scale

    def solve(self, draw: Draw, **changes: Any) -> Result:
        """Every field of the answers, where a sweep keeps a few. `changes` alter the search."""
        search = vars(self.scenario.search) | changes
        scheme = self.objective if self.sweep.own else self.scheme
        return solve(draw.gain, self.interference_w(draw), self.link, scheme, **search)

    def evaluate(self, draw: Draw, **allocation: Any) -> Evaluation:
        """What an own scheme's `power_w`, `rho` and `harvest_slot_w` achieve."""
        assert self.sweep.own is not None
        search = self.scenario.search
        allocation |= {"receiver": search.receiver, "harvester": search.harvester}
        given = draw.gain, self.interference_w(draw), self.link
        return evaluate(*given, **allocation, tolerance=self.sweep.own.tolerance)


def cases(sweep: Sweep, functions: Functions, points: Iterable[Point] | None = None) -> list[Case]:
    """Resolve some or all of a sweep's points, and refuse settings that don't go together."""
    harvester = Harvester(**sweep.harvester_curve) if sweep.harvester_curve else None
    built: dict[str, Any] = {}

    def group(settings: dict[str, Any], name: str, make: Callable[..., Any]) -> Any:
        values = in_group(settings, name)
        key = name + json.dumps(values)
        if key not in built:
            built[key] = make(values, name)
        return built[key]

    def source(settings: dict[str, Any], link: LinkSettings) -> Source:
        channel = group(settings, "channel", build_model)
        channel.check_size(link.subcarriers)
        own = functions.by_source.get(settings.get(FUNCTION, ""))
        if isinstance(channel, OwnChannel):
            if own is None:
                raise InputError(
                    "The channel is a function, and opening a dataset runs no code. If you trust "
                    f"it, name it: {FUNCTION}={channel.function}"
                )
            channel = channel.calling(own)
        return Source(
            channel, settings["seed"], link.subcarriers, link.bandwidth_hz, channel.antennas, own
        )

    def scenario(settings: dict[str, Any]) -> Scenario:
        link_settings = group(settings, "link", partial(build, LinkSettings))
        solver = group(settings, "solver", partial(build, SolverSettings))
        drawn, inr_db = source(settings, link_settings), settings["inr_db"]
        link, survey = link_settings.link(drawn.antennas), drawn.channel.survey()
        search = solver.search(settings["m"], harvester, settings.get("receiver", RECEIVER))
        search.check_link(link)
        scale = 0.0 if inr_db is None else from_db(inr_db) * link.processing_noise_w
        return Scenario(
            drawn, link, search, 1.0 if survey and survey.interference_w is not None else scale
        )

    function = functions.by_source.get(sweep.own.source) if sweep.own else None
    apart = dict.fromkeys(
        ["scheme", "p_max_dbm", *(k for k in sweep.axes if k.startswith(OPTIONS))]
    )
    scenarios: dict[Point, Scenario] = {}
    resolved = []
    for point in sweep.points() if points is None else points:
        shared = point.moved(apart)
        try:
            if shared not in scenarios:
                scenarios[shared] = scenario(sweep.settings_at(point))
            if not sweep.own:
                scenarios[shared].search.check_scheme(point["scheme"])
        except ValueError as error:
            raise InputError(str(error)) from None
        resolved.append(Case(point, sweep, scenarios[shared], function))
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
