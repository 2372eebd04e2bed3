"""Decide which points lie in the paper's scenario. Its claims are checked only on those."""

from collections.abc import Mapping
from typing import Any

from analysis.statistics.design import Design, with_defaults

PAPER_GRIDS = 100, 1000
"""The coarse and the fine M that the paper compares."""

_MOST_POWER_DBM = 40
_INR_DB = 0, 50
_SETTINGS = with_defaults({})
_MODEL = ("link.", "channel.", "harvester.", "solver.rho", "receiver", "users")
_NO_EFFECT = ("link.peak_ratio",)  # has no effect on power splitting


def paper_schemes(design: Design) -> dict[str, str]:
    """Return the dataset's schemes that are the paper's two, as a mapping from name to type.

    The type is "efficiency" or "capacity", and only the first scheme of each type counts. An entry
    that changes any setting is a variant, and does not count.
    """
    names: dict[str, str] = {}
    for name in map(str, design.axes["scheme"]):
        if design.type_of(name) in ("efficiency", "capacity") and not design.entry_settings(name):
            names.setdefault(design.type_of(name), name)
    return {name: kind for kind, name in names.items()}


def in_scenario(settings: Mapping[str, Any]) -> bool:
    """Return whether a point's settings lie in the range that the paper studied.

    `settings` holds the fixed settings and the point's values on the axes. The scheme is ignored. A
    setting of the model that the paper does not know must be null. One that is absent is at its
    default, which is the paper's.
    """
    inr_db, m = settings["inr_db"], settings["m"]
    return (
        settings["p_max_dbm"] <= _MOST_POWER_DBM
        and inr_db is not None
        and _INR_DB[0] <= inr_db <= _INR_DB[1]
        and (m == 0 or m >= PAPER_GRIDS[0])
        and all(
            value == _SETTINGS.get(key)
            for key, value in settings.items()
            if key.startswith(_MODEL) and key not in _NO_EFFECT
        )
    )
