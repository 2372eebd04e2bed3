"""Turn the points of a sweep into cases: each with its channel source, system and scheme."""

import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

from pipeline.channels import FunctionChannel
from pipeline.errors import InputError
from pipeline.functions import ERROR_VARIANCE, Functions, UserFunction, checked_option, traits_of
from pipeline.planning.function_sweeps import supplied_keywords
from pipeline.planning.source import FUNCTION, Source
from pipeline.planning.users import users_at
from pipeline.schema import build, build_model, in_group
from pipeline.schemes import BuiltInScheme, FunctionScheme, Scheme
from pipeline.settings.groups import RECEIVER, LinkSettings, SolverSettings
from pipeline.store import OPTIONS, Point, Sweep
from pipeline.systems import MultiUser, SingleLink, System
from pipeline.units import from_db, watts
from solver import Harvester, User
from solver.sweeps import check_users

# The back-off counts as part of the scheme, so points that differ only in it share one bound.
_BACKOFF = "solver.backoff"


@dataclass(frozen=True, eq=False)
class Scenario:
    """A channel source and a system, shared by points that are solved together.

    These points differ only in their power limit and their scheme. So the power limit of `system`
    is a placeholder, and `Case.system` has the real one.
    """

    source: Source
    system: System


@dataclass(frozen=True, eq=False)
class Case:
    """A point of a sweep, with the objects that draw and solve its rows."""

    point: Point
    sweep: Sweep
    scenario: Scenario
    scheme: Scheme

    @property
    def source(self) -> Source:
        """The source of the point's channels."""
        return self.scenario.source

    @property
    def p_max_w(self) -> float:
        """The point's limit on the transmit power."""
        return watts(self.point["p_max_dbm"])

    @cached_property
    def system(self) -> System:
        """The system at the point's power limit."""
        return self.scenario.system.with_power_limit(self.p_max_w)

    @property
    def calls_user_code(self) -> bool:
        """Whether the channel or the scheme is a function of the user's."""
        return bool(self.scheme.function or self.source.function)


def cases(sweep: Sweep, functions: Functions, points: Iterable[Point] | None = None) -> list[Case]:
    """Return the cases of a sweep.

    Args:
        sweep: The settings and the axes.
        functions: The user's functions that the command names.
        points: The points to resolve. The default is all of the sweep's.

    Raises:
        InputError: Some settings do not go together.
    """
    function = functions.by_source.get(sweep.function.source) if sweep.function else None
    supplied = supplied_keywords(sweep, function) if function else set()
    builder = _ScenarioBuilder(sweep, functions, takes_users="users" in supplied)
    scenarios: dict[Point, Scenario] = {}
    found = []
    for point in sweep.points() if points is None else points:
        shared = without_scheme(point).with_values({"p_max_dbm": None})
        try:
            if shared not in scenarios:
                scenarios[shared] = builder.scenario(sweep.settings_at(point))
            scheme = _scheme(sweep, point, scenarios[shared].system, function, supplied)
        except ValueError as error:
            raise InputError(str(error)) from None
        found.append(Case(point, sweep, scenarios[shared], scheme))
    return found


def without_scheme(point: Point) -> Point:
    """Return the point with None for its scheme, the scheme's options and the back-off.

    Points that differ only in those then compare equal.
    """
    options = (axis for axis in point.axes if axis.startswith(OPTIONS))
    return point.with_values(dict.fromkeys(["scheme", _BACKOFF, *options]))


def _scheme(
    sweep: Sweep, point: Point, system: System, function: UserFunction | None, supplied: set[str]
) -> Scheme:
    """Return the `Scheme` of a point, whether it is built in or a user's function.

    `supplied` names those of the function's parameters that the run fills in.
    """
    settings = sweep.settings_at(point)
    if sweep.function is None:
        name = sweep.type_of(point["scheme"])
        system.check_scheme(name)
        return BuiltInScheme.for_system(system, name, settings.get(_BACKOFF, 0.0))
    options = in_group(settings, "options")
    if "channel.csi_error" in settings and ERROR_VARIANCE in options:
        raise InputError(
            f"options.{ERROR_VARIANCE} does not go with channel.csi_error: a scheme that names "
            f"{ERROR_VARIANCE} then gets the row's own. Drop the option, or rename the argument."
        )
    if function:
        system.check_function(function.name, supplied)
    return FunctionScheme(
        function=function,
        options={key: checked_option(key, value) for key, value in options.items()},
        seed=settings["seed"],
        objective=sweep.function.objective,
        tolerance=sweep.function.tolerance,
        is_batched=function is not None and traits_of(function.function).batched,
        takes_variance=ERROR_VARIANCE in supplied,
    )


class _ScenarioBuilder:
    """A builder makes the scenarios of one sweep, and checks each group of settings only once."""

    def __init__(self, sweep: Sweep, functions: Functions, takes_users: bool) -> None:
        """Prepare to build the scenarios of a sweep.

        `takes_users` says that its scheme is a function with the argument `users`. The system is
        then a `MultiUser`, whose arrays have an axis of users, even if there is only one.
        """
        self._functions, self._takes_users = functions, takes_users
        self._harvester = Harvester(**sweep.harvester_curve) if sweep.harvester_curve else None
        self._groups: dict[str, Any] = {}

    def scenario(self, settings: dict[str, Any]) -> Scenario:
        """Return the scenario that one point's settings describe."""
        link_settings = self._group(settings, "link", partial(build, LinkSettings))
        solver = self._group(settings, "solver", partial(build, SolverSettings))
        source, inr_db = self._source(settings, link_settings), settings["inr_db"]
        placed = users_at(settings, source.channel)
        placements, users = tuple(placed), tuple(placed.values())
        source.channel.check_users(placements)
        link = link_settings.link(source.antennas, sum(user.decodes for user in users))
        summary = source.channel.file_summary()
        search = solver.search(settings["m"], self._harvester, settings.get("receiver", RECEIVER))
        search.check_link(link)
        inr_scale = 0.0 if inr_db is None else from_db(inr_db) * link.processing_noise_w
        is_in_watts = summary is not None and summary.interference_w is not None
        scale = 1.0 if is_in_watts else inr_scale  # turns the drawn interference into watts
        system: System = SingleLink(link, search, scale, csi_error=source.channel.csi_error)
        if users == (User(),) and not self._takes_users:
            return Scenario(replace(source, users=placements[0]), system)
        check_users(users, link, source.subcarriers, search)
        return Scenario(replace(source, users=placements), MultiUser(**vars(system), users=users))

    def _source(self, settings: dict[str, Any], link: LinkSettings) -> Source:
        """Return the source of a point's channels, with the user's function in it if it has one."""
        channel = self._group(settings, "channel", build_model)
        channel.check_size(link.subcarriers)
        channel.check_estimate()
        function = self._functions.by_source.get(settings.get(FUNCTION, ""))
        if isinstance(channel, FunctionChannel):
            if function is None:
                raise InputError(
                    "The channel is a function, and opening a dataset runs no code. If you trust "
                    f"it, name it: {FUNCTION}={channel.function}"
                )
            channel = channel.with_function(function)
        grid = link.subcarriers, link.bandwidth_hz
        return Source(channel, settings["seed"], *grid, channel.antennas, function)

    def _group(self, settings: dict[str, Any], name: str, make: Callable[..., Any]) -> Any:
        """Return one group's checked settings, from `make(values, name)` or from the cache."""
        values = in_group(settings, name)
        key = name + json.dumps(values)
        if key not in self._groups:
            self._groups[key] = make(values, name)
        return self._groups[key]
