"""Convert between a setting's value and its override, the text KEY=VALUE of a command line."""

import os
import re
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

from pipeline import values
from pipeline.commands import quoted_value, value_text
from pipeline.defaults import GROUPS
from pipeline.errors import InputError
from pipeline.settings import advice
from pipeline.settings.trees import flatten
from pipeline.store import LIST_VALUED, MAIN_AXES

ALL_GROUPS = (*GROUPS, "engine", "study")
NAMING_KEYS = ("redo", "keep", "drop")
"""The settings whose values are names of schemes."""

# The name of a file, or of something in a file, is text even if it looks like a number.
_NAME_KEY = re.compile(r"out|(channel|harvester)\.\w*(path|variable|sheet)")
# These settings may hold text such as 010 or 12:40, which elsewhere is a mistyped number.
_TEXT_KEY = re.compile(
    r"out|scheme|redo|keep|drop|channel\.subcarriers|harvester\.where\..*|hydra\..*"
    r"|(.*[._])?(path|variable|sheet|column|function|address)"
)
_HEADING = re.compile(r"""(?![\['"]).*[^-+\w .,:%/]""", re.ASCII)
_COMMA_OUTSIDE_BRACES = re.compile(r",(?![^{]*})")


class TypedNames(str):
    """The unparsed text of `redo`, `keep` or `drop`.

    A scheme's name may hold a comma, so planning splits the text once it knows the names.
    """


def parse_override(key: str, text: str) -> Any:
    """Return the value that the override `key=text` sets.

    Several values become a list. A `values.Glob` is returned as it is, because only the caller
    knows the group's options.

    Raises:
        InputError: The text is a bad call of a function, or numbers in another notation.
    """
    if key in NAMING_KEYS and text.lower() not in ("null", "true", "false"):
        return TypedNames(text)
    if _NAME_KEY.fullmatch(key) and not re.match(r"""null$|(\[(.*,)?)?['"]""", text):
        return _parse_names(key, text)
    is_function = ".py:" in text and os.path.lexists(text.rpartition(":")[0])
    # A column's heading often has a comma and a unit, as in: Output, DC (mW)
    is_heading = re.search(r"[._]column$", key) and _HEADING.match(text)
    if is_function or (is_heading and not values.CALL.match(text)):
        return text
    if text.count("[") != text.count("]"):  # [1,2 would pass as the two values "[1" and 2
        checked(key, values.Unquoted(text))
    try:
        value = values.parse_mapping(text) if key == "scheme" else values.parse(text)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    return checked(key, value)


def _parse_names(key: str, text: str) -> Any:
    """Return the name of a file, a variable or a sheet as text, or a list of such names.

    Commas separate names, unless the text is the path of an existing file or the key is `out`.
    """
    if key == "out" or os.path.lexists(text):
        return text
    is_list = text.startswith("[") and text.endswith("]")
    inner = text[1:-1] if is_list else text
    parts = [inner] if os.path.lexists(inner) else _COMMA_OUTSIDE_BRACES.split(inner)
    names = [None if part.strip() == "null" else part.strip() for part in parts]
    return names if is_list or len(names) > 1 else text


def checked(key: str, value: Any) -> Any:
    """Return a setting's parsed value with `Unquoted` and `Choices` turned into str and list.

    Raises:
        InputError: Unquoted text looks like numbers in another notation, or `glob` is used for a
            key that is no config group.
    """
    match value:
        case values.Unquoted():
            if not _TEXT_KEY.fullmatch(key):
                advice.refuse_foreign_notation(key, value)
            return str(value)
        case dict() if key == "scheme":
            return {name: _checked_entry(entry) for name, entry in value.items()}
        case dict():
            return {str(name): checked(f"{key}.{name}", item) for name, item in value.items()}
        case values.Choices() if key in LIST_VALUED:  # 0.1,0.2 is two points: [[0.1], [0.2]]
            return [[item] if isinstance(item, Real) else checked(key, item) for item in value]
        case list():
            return [checked(key, item) for item in value]
        case values.Glob() if key not in ALL_GROUPS:
            raise InputError(f"{key} is not a config group, and glob() picks a group's options.")
    return value


def _checked_entry(entry: Any) -> Any:
    """Return an entry of a mapping of schemes, with each value checked as in a study."""
    if not isinstance(entry, dict):
        return checked("scheme", entry)
    return {
        str(key): checked("scheme" if key == "type" else str(key), value)
        for key, value in entry.items()
    }


def is_axis(key: str, value: Any) -> bool:
    """Return whether a setting's value is a list of values to sweep.

    It is not if the key cannot be an axis, or if the setting takes a list of numbers as one value,
    as in solver.rho=[0,1].

    Raises:
        InputError: The key can be an axis, and its list is empty.
    """
    can_be_axis = key.partition(".")[0] in (*MAIN_AXES, *GROUPS, "receiver", "users", "options")
    if not isinstance(value, list) or not can_be_axis:
        return False
    if not value:
        raise InputError(f"{key}=[] has no values. Give it at least one.")
    return key not in LIST_VALUED or not all(isinstance(item, int | float) for item in value)


def chosen_group(key: str) -> str | None:
    """Return GROUP if the key is GROUP or GROUP.type, which both choose its option, or None."""
    group = key.removesuffix(".type")
    return group if group in ALL_GROUPS else None


def is_named_by_user(key: str) -> bool:
    """Return whether the user chooses a key's last part, as in options.NAME or where.COLUMN."""
    return bool(re.search(r"\b(options|where)\.", key))


def assignments(settings: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Yield the dotted key and the value of each setting in nested mappings.

    The key GROUP.type is yielded as GROUP. An empty mapping sets nothing, except that an empty
    group of users gets a count of 1.
    """
    for key, value in flatten(settings):
        if not isinstance(value, Mapping) or key == "scheme":
            yield chosen_group(key) or key, value
        elif re.fullmatch(r"users\.[^.]+", key):  # a group of users with its defaults
            yield f"{key}.count", 1


def as_arguments(settings: Mapping[str, Any]) -> list[str]:
    """Return the overrides that set these Python values on a command line.

    Args:
        settings: Values by key. A dict sets the keys of a group, and its "type" picks the option.

    Raises:
        InputError: A value has a type that no setting takes, or is too long a list.
    """
    return [f"{key}={as_text(key, value)}" for key, value in assignments(settings)]


def as_text(key: str, value: Any) -> str:
    """Return the text that `parse_override` reads as this value, or raise `InputError`."""
    try:
        text = _mapping_text(value) if key == "scheme" else value_text(value)
    except ValueError as error:
        raise InputError(f"{key} {error}") from None
    if key == "out" and text.startswith("["):  # it would be read as a folder's name
        raise InputError("out cannot be an axis: all points of a run go to one dataset.")
    return text


def _mapping_text(value: Any) -> str:
    """Return a value as override text, as `value_text` does, but allow nested mappings too."""
    if isinstance(value, list | tuple) and any(isinstance(each, Mapping) for each in value):
        raise ValueError(
            'cannot be a list of dicts. Give one dict, as in {"Optimal": "efficiency"}.'
        )
    if not isinstance(value, Mapping):
        return value_text(value)
    pairs = []
    for key, each in value.items():
        if not isinstance(key, str):
            raise ValueError(f'has the key {key!r}, which is no text. Write it as "{key}".')
        try:
            pairs.append(f"{key if key.isalpha() else quoted_value(key)}:{_mapping_text(each)}")
        except ValueError as error:
            raise ValueError(f'"{key}" {error}') from None
    return f"{{{','.join(pairs)}}}"
