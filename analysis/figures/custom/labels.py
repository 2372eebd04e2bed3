"""Read the option `labels`, which gives values of the axes a text of the user's choice."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from analysis.errors import AnalysisError
from pipeline.store import Value, show
from pipeline.values import same

Labels = Sequence[Sequence[str]]
"""Pairs of a key and its text. A key is VALUE or AXIS=VALUE, as a user would type it."""

# The grammar of settings takes no quoted keys, and would read the backslashes of TeX as escapes.
_QUOTED = r"""'[^']*'|"[^"]*\""""
_PAIR = re.compile(
    rf"\s*({_QUOTED}|[^:,]+?)\s*:\s*({_QUOTED}|(?:\$[^$]*\$|[^,$]|\$(?![^$]*\$))*?)\s*(?:,|\Z)"
)
_EXAMPLE = (
    """as in labels={"efficiency": "Optimal"}. In a shell, put single quotes around all of that"""
)


def as_pairs(labels: Any) -> list[list[str]]:
    """Return the option `labels` as pairs of a key and its text.

    The option may be a mapping, the text of a mapping from a command line, or such pairs already.

    Raises:
        AnalysisError: The option is none of these, or a label is not text.
    """
    if isinstance(labels, str):
        labels = _parsed(labels)
    if isinstance(labels, Mapping):
        labels = list(labels.items())
    if not isinstance(labels, list) or not all(
        isinstance(pair, list | tuple) and len(pair) == 2 for pair in labels
    ):
        raise AnalysisError(f"labels must map values of the axes to texts, {_EXAMPLE}.")
    pairs = []
    for value, text in labels:
        key = getattr(value, "__name__", None) or show(value)  # a scheme may be its function
        if not isinstance(text, str) or not text.strip():
            raise AnalysisError(f"The label of {key} is {text!r}. Give a text, {_EXAMPLE}.")
        if re.search(r"[\0-\x09\x0b-\x1f]", text):
            raise AnalysisError(
                f"The label {text!r} holds a control character. In Python, write TeX in a raw "
                r'string, such as r"$\rho$".'
            )
        pairs.append([key, text])
    return pairs


def values_named(key: str, axes: Mapping[str, Sequence[Value]]) -> list[tuple[str, Value]]:
    """Return each axis and value that a label's key, VALUE or AXIS=VALUE, can mean.

    If some values equal the key as text, only those are returned.
    """
    everything = [(axis, value) for axis, values in axes.items() for value in values]
    if exact := [pair for pair in everything if pair[1] == key]:
        return exact
    axis, equals, wanted = key.partition("=")
    if equals and axis in axes:
        return values_named(wanted, {axis: axes[axis]})
    return [(axis, value) for axis, value in everything if same(value, key)]


def _parsed(text: str) -> list[list[str]] | None:
    """Return the pairs in a text such as {a:One,"b, c":"Two"}, or None if it is no mapping."""
    braced = re.fullmatch(r"\s*\{(.*)\}\s*", text, re.S)
    rest, pairs = (braced[1] if braced else text).strip(), []
    while pair := _PAIR.match(rest):
        pairs.append([x[1:-1] if re.fullmatch(_QUOTED, x) else x for x in pair.groups()])
        rest = rest[pair.end() :]
    return None if rest else pairs
