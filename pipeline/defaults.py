"""Read the defaults in conf/ without Hydra, to say how a stored dataset differs from them."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import yaml

from pipeline import ROOT

GROUPS = ("link", "channel", "solver", "harvester")
"""The config groups that describe what is solved. They and their keys can be axes."""


@cache
def of_option(group: str, option: str) -> Mapping[str, Any]:
    """Return the settings of a built-in option by dotted key. A user's own option gives none."""
    path = ROOT / "conf" / group / f"{option}.yaml"
    if not path.is_file():
        return {}
    content = _load(f"{group}/{option}")
    found: dict[str, Any] = {}
    for parent in content.get("defaults", ()):  # as in "rayleigh" or "/channel/rayleigh@channel"
        found |= of_option(group, parent.rpartition("/")[2].partition("@")[0])
    own = content.get(group, content)
    return found | {f"{group}.{k}": v for k, v in own.items() if k != "defaults" and v != {}}


@cache
def of_config() -> Mapping[str, Any]:
    """Return the settings outside any group, and the default option of each group."""
    content = _load("config")
    options = {k: v for entry in content["defaults"] if entry != "_self_" for k, v in entry.items()}
    plain = {k: v for k, v in content.items() if k != "defaults" and not isinstance(v, dict)}
    return plain | {group: options[group] for group in GROUPS}


def like(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return all defaults by dotted key, for the channel and harvester that these settings use."""
    found = dict(of_config())
    for group in GROUPS:
        found |= of_option(group, settings.get(f"{group}.type", found[group]))
    return found


def _load(name: str) -> dict[str, Any]:
    """Return the content of a YAML file below conf/."""
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    return dict(yaml.load((ROOT / "conf" / f"{name}.yaml").read_bytes(), loader))
