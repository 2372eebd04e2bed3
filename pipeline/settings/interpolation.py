"""Replace ${…} in the settings by what it refers to, with OmegaConf."""

import json
import platform
import re
import threading
from collections.abc import Callable, Iterable
from datetime import datetime
from typing import Any

from omegaconf import DictConfig, OmegaConf

MAX_REFERENCES = 1000
"""References to references can double the work at each step, as YAML's aliases can."""

_LONG_LIST = 100  # OmegaConf takes most of a millisecond for each item of a list
_UNESCAPED = r"(?<!\\)((?:\\\\)*)"
_HYDRA_RESOLVER = re.compile(_UNESCAPED + r"\$\{\s*(now|hydra|python_version)(?=\s*:)")
_REFERENCE = re.compile(_UNESCAPED + r"(\$\{[^{}]*\})")
_RESOLVER_LOCK = threading.Lock()


def interpolated(config: dict[str, Any], keys: Iterable[str], now: datetime) -> dict[str, Any]:
    """Return some entries of a config, with every ${…} in them replaced.

    Args:
        config: All settings as nested mappings, with Hydra's own under "hydra".
        keys: The entries to return. A key may be dotted.
        now: The time that ${now:…} shows.

    Raises:
        OmegaConfBaseException: A reference is malformed, refers to nothing, or is one too many.
    """
    followed = 0

    def counted(value: Any) -> Any:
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
            root = OmegaConf.create(_encoded(config))
            return {key: _decoded(OmegaConf.select(root, key, default="???")) for key in keys}
        finally:
            for name in resolvers:
                OmegaConf.clear_resolver(name)


def _hydra_setting(path: str, *, _root_: DictConfig) -> Any:
    found = OmegaConf.select(_root_.hydra, path, default=..., throw_on_missing=True)
    if found is ...:
        raise KeyError(f"Hydra has no {path}")
    return found


def _python_version(level: str = "minor") -> str:
    return ".".join(platform.python_version_tuple()[: ["major", "minor", "micro"].index(level) + 1])


def _encoded(node: Any) -> Any:
    """Return a tree for OmegaConf, which calls our resolvers and has long lists as bytes."""
    if isinstance(node, dict):
        return {key: _encoded(value) for key, value in node.items()}
    if isinstance(node, list):
        if len(node) > _LONG_LIST and "${" not in (text := json.dumps(node)):
            return text.encode()
        return [_encoded(item) for item in node]
    if isinstance(node, str):
        return _REFERENCE.sub(r"\1${swipt.counted:\2}", _HYDRA_RESOLVER.sub(r"\1${swipt.\2", node))
    return node


def _decoded(node: Any) -> Any:
    """Return OmegaConf's tree in plain types, resolved, and with its long lists restored."""
    if OmegaConf.is_config(node):
        node = OmegaConf.to_container(node, resolve=True)
    if isinstance(node, dict):
        return {key: _decoded(value) for key, value in node.items()}
    if isinstance(node, list):
        return [_decoded(item) for item in node]
    return json.loads(node) if isinstance(node, bytes) else node
