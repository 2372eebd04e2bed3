"""Read the setting `scheme` when it is a mapping of entries, each a name with its scheme."""

import contextlib
import re
from collections.abc import Iterator, Mapping
from typing import Any

from pipeline.errors import InputError
from pipeline.settings.overrides import assignments, is_axis
from pipeline.store import show

MAX_NAME = 80

_UNWRITABLE = re.compile("[\0\ud800-\udfff]")  # no command line or Parquet file can hold these


def read_entries(mapping: Mapping[str, Any]) -> dict[str, tuple[str, dict[str, Any]]]:
    """Return each entry's scheme as it was typed and its settings by dotted key, by its name.

    Raises:
        InputError: The mapping is empty, a name is not valid, or an entry has no scheme or sets
            what it may not.
    """
    if not mapping:
        raise InputError("scheme has no entries. Give it at least one, as NAME: SCHEME.")
    return {_checked_name(name): _entry(name, value) for name, value in mapping.items()}


@contextlib.contextmanager
def errors_naming_entry(name: str) -> Iterator[None]:
    """Put an entry's name before the message of any `InputError` raised in the `with` block."""
    try:
        yield
    except InputError as error:
        raise InputError(f'In the scheme "{name}": {error}') from None


def _checked_name(name: str) -> str:
    """Return an entry's name, or raise `InputError` if it is blank, too long or unwritable."""
    if not name.strip() or _UNWRITABLE.search(name):
        raise InputError(f"{name!r} cannot name a scheme. Use text that can be printed.")
    if len(name) > MAX_NAME:
        raise InputError(
            f'The name "{name}" has {len(name)} characters, past the limit of {MAX_NAME} for a '
            "scheme. Shorten it."
        )
    return name


def _entry(name: str, value: Any) -> tuple[str, dict[str, Any]]:
    """Return one entry's scheme and settings."""
    pairs = list(assignments(value)) if isinstance(value, Mapping) else [("type", value)]
    settings = dict(pairs)
    with errors_naming_entry(name):
        for key, each in pairs:
            if sum(key == other for other, _ in pairs) > 1:
                raise InputError(f"{key} is set twice.")
            _check_setting(key, each)
        if "type" not in settings:
            raise InputError(
                "type is not set. Add it, as efficiency, capacity, equal_power or a function."
            )
    return settings.pop("type"), settings


def _check_setting(key: str, value: Any) -> None:
    """Refuse what an entry may not set: a setting that can't be an axis, or several values."""
    if key == "type":
        if not isinstance(value, str):
            raise InputError(
                f"{show(value)} is no scheme. Give one of efficiency, capacity, equal_power or a "
                "function, alone or as the `type` of a mapping."
            )
    elif key.partition(".")[0] == "scheme":
        raise InputError("an entry gives its scheme under the key `type`. Rename that key.")
    elif not is_axis(key, [None]):  # any list will do to ask whether the key can be an axis
        raise InputError(
            f"an entry cannot set {key}. It takes `type` and the settings that can be axes, such "
            "as receiver or solver.rho. A function's arguments go below `options`, and the run's "
            "own settings outside `scheme`."
        )
    elif key == "options":
        raise InputError("options should be a mapping from a function's arguments to values.")
    elif is_axis(key, value):
        raise InputError(
            f"{key}={show(value)} is a list, and an entry sets one value. Make an entry for each "
            "value, or sweep the setting in the study."
        )
