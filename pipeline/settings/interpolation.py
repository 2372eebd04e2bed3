"""Replace ${…} in the settings by what it refers to, with OmegaConf."""

import copy
import json
import platform
import re
import threading
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Any

from omegaconf import DictConfig, OmegaConf

from pipeline.errors import InputError
from pipeline.settings.overrides import is_axis
from pipeline.settings.trees import Tree, find, flatten, put

MAX_REFERENCES = 1000
"""The most ${…} that are followed. References to references can double the work at each step."""

_LONG_LIST = 100  # OmegaConf takes most of a millisecond for each item of a list
_UNESCAPED = r"(?<!\\)((?:\\\\)*)"
_HYDRA_RESOLVER = re.compile(_UNESCAPED + r"\$\{\s*(now|hydra|python_version)(?=\s*:)")
_REFERENCE = re.compile(_UNESCAPED + r"(\$\{[^{}]*\})")
_RESOLVER_LOCK = threading.Lock()


def resolved_settings(config: Tree, now: datetime) -> dict[str, Any]:
    """Return the settings of a config by dotted key, without Hydra's, and with each ${…} replaced.

    Raises:
        InputError: A setting refers to an axis.
        OmegaConfBaseException: As for `interpolated`.
    """
    keys = [key for key in config if key != "hydra"]
    settings = dict(flatten(interpolated(config, keys, now)))
    if not _has_references(config, keys):
        return settings
    # A setting refers to an axis if it changes when that axis gets one more value.
    for axis, points in settings.items():
        if is_axis(axis, points) and len(points) > 1:
            longer = copy.deepcopy(config)
            put(longer, axis, [*points, points[-1]])
            for key, value in flatten(interpolated(longer, keys, now)):
                if key != axis and repr(value) != repr(settings.get(key)):
                    raise InputError(
                        f"{key} refers to a swept setting, {axis}, but axes are independent of "
                        "each other. Make one run for each of its values."
                    )
    return settings


def _has_references(config: Tree, keys: Sequence[str]) -> bool:
    """Return whether any value at or below these keys contains ${."""
    return any("${" in str(find(config, key)) for key in keys)


def interpolated(config: Tree, keys: Sequence[str], now: datetime) -> dict[str, Any]:
    """Return the values at some keys of a config, with every ${…} in them replaced.

    Args:
        config: All settings as nested mappings, with Hydra's own under "hydra".
        keys: The keys whose values to return. A key may be dotted.
        now: The time that ${now:…} shows.

    Raises:
        OmegaConfBaseException: A reference is malformed, refers to nothing, or is past the limit.
    """
    if not _has_references(config, keys):  # OmegaConf is slow, and seldom needed
        return {key: find(config, key) for key in keys}
    followed = 0

    def counted(value: Any) -> Any:
        """Count one followed reference, or several if its value is long, and return the value."""
        nonlocal followed
        followed += 1 + (len(value) // 10_000 if isinstance(value, str | bytes) else 0)
        if followed > MAX_REFERENCES:
            raise ValueError(f"the settings are past the limit of {MAX_REFERENCES:,} references")
        return value

    # Resolvers are global, and a Hydra application that calls swipt has its own under Hydra's
    # names. So these are registered under other names, and only while they are needed.
    resolvers: dict[str, Callable[..., Any]] = {
        "swipt.counted": counted,
        "swipt.now": now.strftime,
        "swipt.hydra": _hydra_setting,
        "swipt.python_version": _python_version,
    }
    with _RESOLVER_LOCK:
        try:
            for name, resolver in resolvers.items():
                OmegaConf.register_new_resolver(name, resolver, replace=True)
            root = OmegaConf.create(_to_omegaconf(config))
            return {
                key: _from_omegaconf(OmegaConf.select(root, key, default="???")) for key in keys
            }
        finally:
            for name in resolvers:
                OmegaConf.clear_resolver(name)


def _hydra_setting(path: str, *, _root_: DictConfig) -> Any:
    """Return the value of ${hydra:PATH}. OmegaConf passes the whole config as `_root_`."""
    found = OmegaConf.select(_root_.hydra, path, default=..., throw_on_missing=True)
    if found is ...:
        raise KeyError(f"Hydra has no {path}")
    return found


def _python_version(level: str = "minor") -> str:
    """Return the value of ${python_version:LEVEL}, such as 3.11."""
    return ".".join(platform.python_version_tuple()[: ["major", "minor", "micro"].index(level) + 1])


def _to_omegaconf(node: Any) -> Any:
    """Return a copy of a tree of settings that is prepared for OmegaConf, in three ways.

    Hydra's resolvers, such as ${now:…}, are renamed to those that `interpolated` registers. Each
    innermost ${…} is wrapped in a resolver that counts it. A long list without references becomes
    JSON bytes, which OmegaConf treats as one value and so handles quickly.
    """
    if isinstance(node, dict):
        return {key: _to_omegaconf(value) for key, value in node.items()}
    if isinstance(node, list):
        if len(node) > _LONG_LIST and "${" not in (text := json.dumps(node)):
            return text.encode()
        return [_to_omegaconf(item) for item in node]
    if isinstance(node, str):
        return _REFERENCE.sub(r"\1${swipt.counted:\2}", _HYDRA_RESOLVER.sub(r"\1${swipt.\2", node))
    return node


def _from_omegaconf(node: Any) -> Any:
    """Resolve an OmegaConf node into plain dicts and lists, and turn JSON bytes back into lists."""
    if OmegaConf.is_config(node):
        node = OmegaConf.to_container(node, resolve=True)
    if isinstance(node, dict):
        return {key: _from_omegaconf(value) for key, value in node.items()}
    if isinstance(node, list):
        return [_from_omegaconf(item) for item in node]
    return json.loads(node) if isinstance(node, bytes) else node
