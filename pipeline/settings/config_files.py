"""Rewrite the content of a study or an option file into the form that Hydra composes.

A file may use short forms that Hydra lacks: dotted keys, ranges, `channel: tgn` for the choice of
an option, and paths relative to the file.
"""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pipeline import values
from pipeline.errors import InputError
from pipeline.settings.overrides import (
    ALL_GROUPS,
    as_text,
    checked,
    chosen_group,
    parse_override,
)
from pipeline.settings.trees import flatten
from pipeline.settings.yaml_files import MAX_FILE_VALUES

_PATH_KEY = re.compile(r"out|(channel|harvester)\.\w*path")
_FUNCTION_KEYS = ("scheme", "channel.function")
_USER_PATH_KEY = re.compile(r"(channel\.)?options\..*path")
_CALL = re.compile(rf"\[*{values.CALL.pattern}.*\)\]?", re.DOTALL)
_NOT_RELATIVE = re.compile(r"$|~|/|\$\{|s3:|\w+://")


def move_choices_to_defaults(
    settings: dict[str, Any],
    defaults: list[Any],
    hydra: dict[str, Any],
    option_name: Callable[[str, str], str],
) -> None:
    """Move a study's choices of options out of its settings, to where Hydra looks for them.

    One option goes into the defaults list, and a list of options into `hydra.sweeper.params`.

    Args:
        settings: The study's settings by dotted key.
        defaults: Its defaults list.
        hydra: Its settings for Hydra itself.
        option_name: Returns the exact name of an option, given its group and the typed name.
    """
    if base := settings.pop("study", None):
        defaults.insert(0, f"/study/{option_name('study', str(base))}@_global_")
    has_base = any(isinstance(entry, str) and entry != "_self_" for entry in defaults)
    for group in (group for group in ALL_GROUPS if group != "study"):
        option = _pop_choice(settings, defaults, group)
        if option is not None and not isinstance(option, list):
            defaults.append({f"override /{group}": option_name(group, str(option))})
        # The study that this one builds on may sweep the group in hydra.sweeper.params. Only a
        # value in that same place replaces its sweep.
        if isinstance(option, list) or (option is not None and has_base):
            params = hydra.setdefault("sweeper", {}).setdefault("params", {})
            params[group] = as_text(group, option)


def _pop_choice(settings: dict[str, Any], defaults: list[Any], group: str) -> Any:
    """Remove and return the option or options that a study chooses for a group, or None."""
    keys = sorted(key for key in settings if chosen_group(key) == group and settings[key] != {})
    # In a study's defaults list Hydra accepts only `override /GROUP`. `GROUP`, `/GROUP` and
    # `override GROUP` can only mean the same, so they are taken too.
    for entry in defaults if group not in keys else ():
        if isinstance(entry, dict) and len(entry) == 1:
            [(key, option)] = entry.items()
            if re.fullmatch(rf"(override )?/?{group}", key):
                defaults.remove(entry)
                return option
    return settings.pop(keys[0]) if keys else None


def split_content(content: dict[Any, Any]) -> tuple[dict[str, Any], list[Any], dict[str, Any]]:
    """Split a config file's content into settings by dotted key, `defaults` and `hydra`.

    Raises:
        InputError: `defaults` is no list, `hydra` is no mapping, or a key is set twice.
    """
    defaults = checked("hydra.defaults", content.pop("defaults", []))
    if not isinstance(defaults, list):
        raise InputError("defaults should be a list, with a dash before each entry.")
    hydra = checked("hydra", content.pop("hydra", {}))
    is_mapping = isinstance(hydra, dict)
    if not is_mapping or not all(
        isinstance(hydra.get(k, {}), dict) for k in ("sweeper", "launcher")
    ):
        raise InputError("hydra should hold Hydra's own settings, indented below it.")
    settings = {}
    for key, value in flatten(content):
        if key in settings:
            raise InputError(f"{key} is set twice.")
        settings[key] = value
    return settings, defaults, hydra


def with_ranges_expanded(settings: dict[str, Any], prefix: str) -> dict[str, Any]:
    """Return the settings with calls such as `range` replaced by their values.

    `prefix` is the group that Hydra will put before the keys, with its dot.
    """
    expanded, total = {}, 0
    for key, value in settings.items():
        expanded[key] = _expanded(prefix + key, value)
        if (total := total + values.count_values(expanded[key])) > MAX_FILE_VALUES:
            raise InputError(f"Its ranges are past the limit of {MAX_FILE_VALUES:,} values.")
    return expanded


def _expanded(key: str, value: Any) -> Any:
    """Return one setting's checked value, with each call in it replaced by its values."""
    if isinstance(value, list):
        return values.joined(
            values.Choices(_expanded(key, f"[{item}]")) if _is_call(item) else _expanded(key, item)
            for item in value
        )
    return parse_override(key, str(value)) if _is_call(value) else checked(key, value)


def _is_call(value: object) -> bool:
    """Return whether a value is text that calls a function such as `range`."""
    return isinstance(value, str) and bool(_CALL.fullmatch(value))


def keep_all_antennas_of_a_file(settings: dict[str, Any], defaults: list[Any]) -> None:
    """Make a user's copy of an older conf/channel/file.yaml read all antennas by default.

    That option inherits from `rayleigh`, for its path loss. It dates from before `rayleigh` had
    settings for antennas, so it would inherit one antenna, and silently drop a channel file's
    others. `settings` is changed in place.
    """
    if settings.get("channel.type") == "file" and "/rayleigh@" in str(defaults):
        settings.setdefault("channel.rx_antennas", None)
        settings.setdefault("channel.tx_antennas", None)


def with_absolute_paths(
    key: str, value: Any, folder: Path, study_folder: Path, *, in_list: bool = False
) -> Any:
    """Return a setting's value with its relative paths made absolute.

    Args:
        key: The setting's dotted key, which tells whether the value can be a path.
        value: The value in the config file.
        folder: The folder of that file, from which relative paths start.
        study_folder: The folder of the study file on the command line.
        in_list: Whether the value is one point of an axis. Its path then becomes
            STUDY_FOLDER/./NAME. The dataset calls that file NAME, so the folder can move.
    """
    if key == "scheme" and isinstance(value, dict):
        return {name: _entry_with_paths(each, folder, study_folder) for name, each in value.items()}
    if isinstance(value, list):
        return [
            with_absolute_paths(key, each, folder, study_folder, in_list=key != "scheme")
            for each in value
        ]
    if not _is_relative_path(key, value, folder):
        return value
    path = os.path.normpath(folder / str(value))
    return f"{study_folder}/./{os.path.relpath(path, study_folder)}" if in_list else path


def _entry_with_paths(entry: Any, *folders: Path, key: str = "") -> Any:
    """Return an entry of a mapping of schemes, or its part at `key`, with absolute paths."""
    if isinstance(entry, dict):
        prefix = f"{key}." if key else ""
        return {k: _entry_with_paths(v, *folders, key=prefix + k) for k, v in entry.items()}
    if key in ("", "type"):
        return with_absolute_paths("scheme", entry, *folders)
    # The study may sweep this setting. Then the file goes by the name that it has in that list.
    return with_absolute_paths(key, entry, *folders, in_list=bool(_PATH_KEY.fullmatch(key)))


def _is_relative_path(key: str, value: Any, folder: Path) -> bool:
    """Return whether a setting's value is a relative path, which then starts from `folder`."""
    text = str(value)
    if type(value) not in (str, int) or _NOT_RELATIVE.match(text) or Path(text).drive:
        return False
    if _USER_PATH_KEY.fullmatch(key):
        # The name that a user chose proves nothing: `multipath: 3` and `path: direct` are no files.
        has_extension = re.search(r"\.[A-Za-z]\w*$", text)
        return isinstance(value, str) and bool(has_extension or os.path.lexists(folder / text))
    return bool(_PATH_KEY.fullmatch(key)) or (key in _FUNCTION_KEYS and ".py:" in text)
