"""Define `swipt.draw`, `swipt.link` and `swipt.users`, which give a run's inputs at one point."""

import os
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.errors import InputError, public_function
from pipeline.observer import Observer
from pipeline.planning.cases import Case
from pipeline.planning.plan import make_plan, one_point_overrides
from pipeline.planning.plausibility import unused_setting_warnings
from pipeline.settings.compose import unresolved_settings
from pipeline.settings.overrides import as_arguments
from solver import Link, User
from solver.sweeps import Search

_HOW_TO_MAKE = {"logistic": "swipt.Harvester.logistic(…)", "table": "swipt.read_harvester(PATH)"}


@public_function
def draw(
    *overrides: str | os.PathLike[str],
    realizations: int | range | None = None,
    estimate: bool = False,
    error_variance: bool = False,
    **settings: Any,
) -> tuple[NDArray[np.float64], ...]:
    """Return the channels that a run solves at one point.

    Args:
        overrides, settings: As for `run`, with one value each. `inr_db` defaults to 0, unless
            a study gives it a single value.
        realizations: How many to draw, or a range of their numbers.
        estimate: Whether to return the transmitter's estimate of the gains, under
            `channel.csi_error`, in place of the true ones.
        error_variance: Whether to return the variance of that estimate's error too.

    Returns:
        The gains, and the interference in watts. Each is an array of realizations × subcarriers.
        If `users` is set, even to 1, each is realizations × users × subcarriers.
        The error's variance, if it is asked for, comes third and has no axis of subcarriers.

    Raises:
        InputError: A setting is wrong, or it has several values.
    """
    case, wanted = _single_case(overrides, realizations, settings)
    numbers, source = np.array(wanted), case.source
    users_is_given = "users" in settings or any(
        str(override).startswith("users=") for override in overrides
    )
    if (users_is_given or case.sweep.has_users) and not isinstance(source.users, tuple):
        source = replace(source, users=(source.users,))
    gain, interference_w = np.empty((2, len(numbers), *source.shape))
    variance = np.empty(gain.shape[:-1])
    for batch in source.batches(int(numbers.min()), int(numbers.max()) + 1):
        in_batch = (batch.start <= numbers) & (numbers < batch.start + len(batch))
        rows = numbers[in_batch] - batch.start
        channel = case.system.channel(batch.as_estimated() if estimate else batch)
        gain[in_batch], interference_w[in_batch] = (each[rows] for each in channel)
        variance[in_batch] = batch.error_variance()[rows]
    return (gain, interference_w, variance) if error_variance else (gain, interference_w)


@public_function
def link(*overrides: str | os.PathLike[str], **settings: Any) -> Link:
    """Return the `Link` that goes with `draw` for the same settings.

    A `Link` holds no harvester's curve, receiver or grid of ratios. If the settings have one, a
    warning says how to pass it to `solve`.

    Args:
        overrides, settings: As for `run`, with one value each. `p_max_dbm` defaults to 30, unless
            a study gives it a single value.

    Raises:
        InputError: A setting is wrong, or it has several values.
    """
    case, _ = _single_case(overrides, settings.pop("realizations", None), settings)
    search, default = case.system.search, Search()
    left_out = [
        f"{name}={getattr(search, name)!r}"
        for name in ("receiver", "m", "max_gap", "max_nodes")
        if getattr(search, name) != getattr(default, name)
    ]
    if search.rho is not None:
        left_out.append(f"rho={np.asarray(search.rho).tolist()}")
    if search.harvester:
        kind = case.sweep.settings_at(case.point)["harvester.type"]
        left_out.append(f"harvester={_HOW_TO_MAKE.get(kind, 'swipt.Harvester(…)')}")
    if left_out:
        Observer().warn(
            "A Link does not hold all of these settings, so `solve` and `evaluate` would use their "
            f"defaults. Pass the rest to them: swipt.solve(…, {', '.join(left_out)})."
        )
    return case.system.link


@public_function
def users(*overrides: str | os.PathLike[str], **settings: Any) -> tuple[User, ...]:
    """Return the `User`s that go with `draw` and `link` for the same settings.

    Args:
        overrides, settings: As for `run`, with one value each.

    Returns:
        A `User` for each index on the users' axis of the draws, to pass to `solve` or `evaluate`.

    Raises:
        InputError: A setting is wrong, or it has several values.
    """
    return _single_case(overrides, settings.pop("realizations", None), settings)[0].system.user_list


def _single_case(
    overrides: tuple[Any, ...], realizations: Any, settings: dict[str, Any]
) -> tuple[Case, range]:
    """Return the `Case` of the one point that the settings describe, and the realizations wanted.

    The plan's warnings are issued here. `InputError` is raised if a setting has several values.
    """
    wanted = realizations if isinstance(realizations, range) else None
    if wanted is not None:
        if not wanted or min(wanted[0], wanted[-1]) < 0:
            raise InputError(f"realizations={wanted} is empty or negative. They count from 0.")
        realizations = max(wanted[0], wanted[-1]) + 1
    count = {} if realizations is None else {"realizations": realizations}
    study = as_arguments({"study": settings["study"]}) if "study" in settings else []
    point = one_point_overrides(unresolved_settings([*overrides, *study]))
    # No scheme changes the draws or the link, so the study's own schemes are left out.
    plan = make_plan([*point, "scheme=efficiency", *overrides], settings | count)
    case, *others = plan.cases.values()
    if others:
        axes = [key for key, value in case.point.values().items() if others[0].point[key] != value]
        raise InputError(f"{axes[0]} has several values, and this is for one point. Give it one.")
    # The caller chooses the receiver later, and may choose the one that has a peak ratio.
    peak_ratio_warning = unused_setting_warnings(plan.sweeps).get("link.peak_ratio")
    for warning in plan.warnings:
        if warning != peak_ratio_warning:
            Observer().warn(warning)
    return case, wanted or range(case.sweep.realizations)
