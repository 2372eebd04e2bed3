"""`swipt.draw` and `swipt.link`: what a run solves at one point."""

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.errors import InputError, public_function
from pipeline.observer import Observer
from pipeline.planning.plan import ONE_POINT, make_plan
from pipeline.planning.plausibility import without_effect
from pipeline.planning.scenario import Case
from solver import Link


@public_function
def draw(
    *overrides: str | os.PathLike[str], realizations: int | range | None = None, **settings: Any
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The gains and the interference in watts that a run solves, as realizations × subcarriers.

    The settings are those of `run`, with one value each; `inr_db` defaults to 0. `realizations`
    is a count, or a range of their numbers.
    """
    case, wanted = _case(overrides, realizations, settings)
    source, numbers = case.scenario.source, np.array(wanted)
    gain, interference = np.empty((2, len(numbers), source.width))
    for start, drawn in source.draws(min(wanted[0], wanted[-1]), max(wanted[0], wanted[-1]) + 1):
        here = (start <= numbers) & (numbers < start + len(drawn.gain))
        gain[here] = drawn.gain[numbers[here] - start]
        interference[here] = drawn.interference[numbers[here] - start]
    return gain, interference * case.scenario.interference_scale


@public_function
def link(*overrides: str | os.PathLike[str], **settings: Any) -> Link:
    """The `Link` that goes with `draw` for the same settings. `p_max_dbm` defaults to 30."""
    return _case(overrides, settings.pop("realizations", None), settings)[0].link


def _case(
    overrides: tuple[Any, ...], realizations: Any, settings: dict[str, Any]
) -> tuple[Case, range]:
    wanted = realizations if isinstance(realizations, range) else None
    if wanted is not None:
        if not wanted or min(wanted[0], wanted[-1]) < 0:
            raise InputError(f"realizations={wanted} is empty or negative. They count from 0.")
        realizations = max(wanted[0], wanted[-1]) + 1
    count = {} if realizations is None else {"realizations": realizations}
    plan = make_plan([*ONE_POINT, *overrides], settings | count)
    case, *others = plan.cases.values()
    if others:
        axes = [key for key, value in case.point.values().items() if others[0].point[key] != value]
        raise InputError(f"{axes[0]} has several values, and this is for one point. Give it one.")
    # The caller chooses the receiver later, and may choose the one that has a peak ratio.
    premature = without_effect(plan.sweeps).get("link.peak_ratio")
    for warning in plan.warnings:
        if warning != premature:
            Observer().warn(warning)
    return case, wanted or range(case.sweep.realizations)
