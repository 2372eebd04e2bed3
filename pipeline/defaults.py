"""Read the defaults in conf/ without Hydra, to say how a stored dataset differs from them."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import yaml

from pipeline import ROOT

GROUPS = ("link", "channel", "solver", "harvester")
"""The config groups that describe what is solved. They and their keys can be axes."""


@cache
def option_settings(group: str, option: str) -> Mapping[str, Any]:
    """Return the default settings of a config group's built-in option, by dotted key.

    For example, ("channel", "tgn") gives the content of conf/channel/tgn.yaml, with what it
    inherits. The result is empty for an option that has no file in conf/, such as a user's.
    """
    path = ROOT / "conf" / group / f"{option}.yaml"
    if not path.is_file():
        return {}
    content = _load(f"{group}/{option}")
    found: dict[str, Any] = {}
    for parent in content.get("defaults", ()):  # as in "rayleigh" or "/channel/rayleigh@channel"
        found |= option_settings(group, parent.rpartition("/")[2].partition("@")[0])
    in_file = content.get(group, content)
    return found | {
        f"{group}.{key}": value
        for key, value in in_file.items()
        if key != "defaults" and value != {}
    }


@cache
def _top_level_defaults() -> Mapping[str, Any]:
    """Return the defaults of the settings outside any group, and each group's default option."""
    content = _load("config")
    options = {k: v for entry in content["defaults"] if entry != "_self_" for k, v in entry.items()}
    plain = {k: v for k, v in content.items() if k != "defaults" and not isinstance(v, dict)}
    return plain | {group: options[group] for group in GROUPS}


def for_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the default of each setting by dotted key, to compare the given settings with.

    Channels and harvesters have different keys and defaults, so the result is for those that
    `channel.type` and `harvester.type` name in `settings`.
    """
    found = dict(_top_level_defaults())
    for group in GROUPS:
        found |= option_settings(group, settings.get(f"{group}.type", found[group]))
    return found


def _load(name: str) -> dict[str, Any]:
    """Return the content of a YAML file below conf/."""
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    return dict(yaml.load((ROOT / "conf" / f"{name}.yaml").read_bytes(), loader))
