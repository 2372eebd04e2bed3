"""Run Hydra on a command line, and hand back plain values: no DictConfig leaves this module."""

import contextlib
import json
import os
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import hydra
import yaml
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException
from omegaconf.errors import OmegaConfBaseException

from hydra_plugins.swipt_sweeper import sweep_values
from pipeline import ROOT
from pipeline.errors import InputError
from pipeline.store.sweep import GROUPS, LIST_VALUED

Job = dict[str, Any]
"""Settings by dotted key, and the chosen option of each config group. A list is an axis."""

_ALL_GROUPS = (*GROUPS, "engine", "study")
_FLAGS_WITH_VALUE = "-c --cfg -p --package -cp --config-path -cn --config-name -cd --config-dir"
_NEEDS_HEADER = (
    "A study must begin with the line '# @package _global_', so that its keys are read as "
    "settings. Nothing may come before it, not even a byte-order mark."
)


def compose(arguments: Sequence[str]) -> list[Job]:
    """Return one job per choice of the swept config groups; none if Hydra only printed help."""
    jobs: list[Job] = []
    try:
        with _as_program(_for_hydra(arguments)):
            application = hydra.main(str(ROOT / "conf"), "config", version_base="1.3")
            application(lambda config: jobs.append(_flatten_job(config)))()
    except UnicodeDecodeError:
        raise InputError("A YAML file in --config-dir is not UTF-8. Save it as that.") from None
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError) as error:
        raise InputError(_explain(error)) from None
    return jobs


@contextlib.contextmanager
def _as_program(arguments: list[str]) -> Iterator[None]:
    """Hydra reads sys.argv, and exits with 1 on an error unless told to raise it."""
    argv, sys.argv = sys.argv, ["swipt run", *arguments]
    os.environ["HYDRA_FULL_ERROR"] = "1"
    try:
        yield
    finally:
        sys.argv = argv


def _for_hydra(arguments: Sequence[str]) -> list[str]:
    """Put the overrides first, as Hydra's parser can't take them on both sides of a flag."""
    overrides, flags = [], []
    for previous, argument in zip(["", *arguments], arguments, strict=False):
        is_value = previous in _FLAGS_WITH_VALUE.split() or (
            previous in ("-i", "--info") and "=" not in argument
        )
        if argument.startswith("-") or is_value:
            flags.append(argument)
        elif "=" in argument or argument.startswith("~"):
            overrides.append(argument)
        else:
            raise InputError(
                f"{argument} is not a setting. Write KEY=VALUE, with no spaces unless it is quoted."
            )
    only_prints = any(re.fullmatch(r"-c|--cfg(=.*)?|-i|--info(=.*)?|-h|--help", f) for f in flags)
    lines = [_override(line, only_prints) for line in overrides]
    if only_prints:  # Hydra prints no multirun, so show the lists that it stands for
        return [*map(_as_list, lines), *(f for f in flags if f not in ("-m", "--multirun"))]
    return [*lines, *flags]


def _as_list(line: str) -> str:
    override = OverridesParser.create().parse_override(line)
    if not override.is_discrete_sweep():
        return line
    if override.key_or_group in _ALL_GROUPS:
        raise InputError(f"{line} has several configurations. Print them one at a time.")
    values = (quoted(v) if isinstance(v, str) else json.dumps(v) for v in sweep_values(override))
    return f"{override.get_key_element()}=[{','.join(values)}]"


def _override(line: str, only_prints: bool) -> str:
    key, _, value = line.partition("=")
    if line.startswith("~"):
        return line
    if key in _ALL_GROUPS and re.fullmatch(r"\[.*\]", value):  # Hydra would merge these options
        return f"{key}=choice({value[1:-1]})"
    if key in _ALL_GROUPS or "/" in key or key.startswith("hydra."):
        return line
    if key == "out" and value != "null":
        value = quoted(value)
    elif key.endswith(("path", "variable", "sheet")):
        value = _quoted_names(value)
    elif not _parses(f"key={value}"):
        value = quoted(value)
    # The settings' own checks know which keys each option has, and say more than Hydra can.
    force = "" if only_prints or key.startswith("+") else "++"
    return f"{force}{key}={value}"


def _quoted_names(value: str) -> str:
    """Quote one name, or each of several. Commas in an existing file's name belong to it."""
    if value == "null" or value[:1] in "'\"" or value[:2] in ("['", '["'):
        return value
    if os.path.lexists(value):
        return quoted(value)
    if value.startswith("[") and value.endswith("]"):
        return f"[{_quoted_names(value[1:-1])}]"
    return ",".join(part if part == "null" else quoted(part.strip()) for part in value.split(","))


def quoted(value: str) -> str:
    if len(value) > 1 and value[0] == value[-1] and value[0] in "'\"":
        return value
    return QuotedString(value, Quote.single).with_quotes()


def _parses(line: str) -> bool:
    try:
        OverridesParser.create().parse_override(line)
    except HydraException:
        return False
    return True


def _flatten_job(config: Mapping[str, Any]) -> Job:
    job = dict(_flatten(config["settings"]))
    for key, values in config["swept"].items():
        # Swept alone, a number stands for a list of one.
        wrap = key in LIST_VALUED
        job[key] = [[v] if wrap and isinstance(v, int | float) else v for v in values]
    for group in _ALL_GROUPS:
        choice = config["choices"].get(group)
        job[group] = [choice] if group in config["swept_groups"] else choice
    for group in set(config["swept_groups"]) - set(GROUPS):
        raise InputError(f"{group} cannot be an axis. Of the groups, {', '.join(GROUPS)} can.")
    if any(key.startswith("study.") for key in job):
        raise InputError(_NEEDS_HEADER)
    return job


def _flatten(tree: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in tree.items():
        if isinstance(value, dict) and value:
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _explain(error: Exception) -> str:
    """Hydra's message, without the search path and the links that it appends."""
    text = re.split(r"\n(?:Config search path|See https|\s+full_key)", str(error))[0]
    cause = error.__cause__
    if isinstance(cause, OmegaConfBaseException):
        text += f": {str(cause).splitlines()[0]}"
    if "@study." in text:
        text += f"\n{_NEEDS_HEADER}"
    return re.sub(r"\n\s*\n", "\n", text.strip())
