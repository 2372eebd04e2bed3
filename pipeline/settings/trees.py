"""Read and change settings that are held as nested mappings, by their dotted keys."""

import copy
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from pipeline.errors import InputError
from pipeline.schema import unknown_setting

Tree = dict[str, Any]
"""Settings as nested mappings."""


def flatten(tree: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the dotted key and the value of each leaf of nested mappings.

    {} is a leaf. So is a mapping of schemes, whose keys are names that may hold dots.
    """
    for key, value in tree.items():
        if isinstance(value, Mapping) and value and f"{prefix}{key}" != "scheme":
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def nested(settings: dict[str, Any]) -> dict[str, Any]:
    """Convert settings by dotted key into nested mappings, which reverses `flatten`.

    Raises:
        InputError: One key lies below another, as with `link` and `link.subcarriers`.
    """
    tree: dict[str, Any] = {}
    for key, value in settings.items():
        *branches, last = key.split(".")
        node = tree
        for branch in branches:
            if not isinstance(node := node.setdefault(branch, {}), dict):
                raise InputError(f"{branch} is set twice.")
        if last in node:
            raise InputError(f"{key} is set twice.")
        node[last] = value
    return tree


def find(node: Any, key: str) -> Any:
    """Return what a tree holds at a dotted key, or None. The empty key names the whole tree."""
    for name in key.split(".") if key else ():
        node = node.get(name) if isinstance(node, dict) else None
    return node


def merge(merged: Tree, tree: Tree) -> None:
    """Merge `tree` into `merged` in place. As in OmegaConf, the value ??? replaces nothing.

    A mapping of schemes replaces an earlier one, as a list does.
    """
    for key, value in tree.items():
        if isinstance(value, dict) and isinstance(merged.get(key), dict) and key != "scheme":
            merge(merged[key], value)
        elif value != "???" or key not in merged:
            merged[key] = copy.deepcopy(value)


def put(node: Any, key: str, value: Any) -> None:
    """Set a dotted key in a tree. A last part that is a number names an item of a list."""
    name, dot, rest = key.partition(".")
    if isinstance(node, list):
        node[int(name)] = value
    elif not dot:
        node[name] = value
    else:
        child = node.get(name)
        is_item = isinstance(child, list) and rest.isdecimal() and int(rest) < len(child)
        if not (is_item or isinstance(child, dict)):
            node[name] = {}
        put(node[name], rest, value)


def refuse_unknown_keys(tree: Tree, keys: Iterable[str]) -> None:
    """Raise `InputError` unless each dotted key is a leaf of the tree or lies below a leaf."""
    known = [key for key, _ in flatten(tree)]
    for key in keys:
        if not any(f"{key}.".startswith(f"{other}.") for other in known):
            raise unknown_setting(key, known)
