"""Compose a command's settings from the config files and its overrides.

Hydra's multirun would compose and launch each point by itself, which costs more than solving it.
So a swept setting stays a list, and only the options of a swept group are composed one by one.
"""

import contextlib
import copy
import itertools
import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import hydra
from hydra.core.default_element import ResultDefault
from hydra.core.override_parser import types as hydra_types
from hydra.errors import HydraException, MissingConfigException
from omegaconf.errors import OmegaConfBaseException

from pipeline.commands import quoted_value
from pipeline.defaults import GROUPS
from pipeline.errors import InputError, setting
from pipeline.settings import advice
from pipeline.settings.arguments import Arguments, read_arguments
from pipeline.settings.config_folders import EMPTY_CONFIG, STUDY_FILE, ConfigFolders
from pipeline.settings.hydra_internals import select_configs
from pipeline.settings.interpolation import interpolated, resolved_settings
from pipeline.settings.overrides import (
    ALL_GROUPS,
    NAMING_KEYS,
    assignments,
    chosen_group,
    parse_override,
)
from pipeline.settings.trees import Tree, find, flatten, merge, nested, put, refuse_unknown_keys
from pipeline.settings.users import refuse_lost_count
from pipeline.values import Glob

MAX_COMPOSITIONS = 200


@dataclass(frozen=True)
class Composition:
    """The settings for one choice of options. A command has several if it sweeps a group."""

    settings: dict[str, Any]
    """The values by dotted key, and the chosen option of each group. A list is an axis."""
    defaults: dict[str, Any]
    """The defaults of the chosen link, channel, solver and harvester, by dotted key."""
    given: frozenset[str]
    """The keys that the command line or the study sets, even if only to their defaults."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def compose(
    arguments: Sequence[str | os.PathLike[str]], entry: Mapping[str, Any] | None = None
) -> list[Composition]:
    """Return the settings that the arguments of `swipt run` ask for.

    Args:
        arguments: Overrides, Hydra's flags, and at most one study file.
        entry: The settings of an entry of `scheme` by dotted key, which win over all others.

    Returns:
        One composition for each combination of the swept groups' options. Unknown keys and bad
        values are left for planning to refuse.

    Raises:
        InputError: An argument or a config file cannot be read, or names what does not exist.
    """
    read = read_arguments(arguments)
    if read.printing_flags:
        flag = read.printing_flags[0]
        raise InputError(f"{flag} only prints, and belongs to `swipt run`. Drop it.")
    with hydra_errors_as_input_errors():
        composer = Composer(read)
        composer.add_entry(entry or {})
        return composer.compositions()


def unresolved_settings(arguments: Sequence[str | os.PathLike[str]]) -> Tree:
    """Return the settings that the arguments give, as nested mappings with each ${…} left as it is.

    If a group is swept, these are the settings for its first option.

    Raises:
        InputError: As for `compose`.
    """
    with hydra_errors_as_input_errors():
        composer = Composer(read_arguments(arguments))
        config, _ = composer.load(composer.all_choices()[0])
        composer.put_values(config)
    return config


class Composer:
    """A composer turns the arguments of one command into its `Composition`s.

    Hydra decides which config files apply. They are merged as plain mappings, which is much
    faster than in OmegaConf, and the command's values are put in last.
    """

    def __init__(self, arguments: Arguments) -> None:
        self.arguments, self.source = arguments, ConfigFolders(arguments)
        self.values: dict[str, Any] = {}
        """The settings that the command sets, by dotted key."""
        self.options: dict[str, Any] = {"study": STUDY_FILE} if arguments.file else {}
        """The option or the list of options that the command chooses, by group."""
        self.now = datetime.now()
        """The time that ${now:…} shows, which is the same in all compositions."""
        self._hydra_values: dict[str, Any] = {}
        self._deletions: list[str] = []
        self._warnings: list[str] = []
        for line in arguments.overrides:
            self._add_override(line)

    def _add_override(self, line: str) -> None:
        """Record an override as a deletion, a value, or the choice of an option."""
        typed_key, _, text = line.partition("=")
        key = typed_key.lstrip("+")
        if line.startswith("~"):
            self._deletions.append(line)
            return
        value = parse_override(key, text)
        for name, each in assignments({key: value}) if isinstance(value, dict) else [(key, value)]:
            if isinstance(each, Glob):
                patterns = (_as_list(p or []) for p in (each.include, each.exclude))
                each = hydra_types.Glob(*patterns).filter(self.source.options(name))
            if name.startswith("hydra."):
                self._hydra_values[typed_key.removesuffix(key) + name] = each
            elif name in ALL_GROUPS:
                self.options[name] = each
            elif self._is_other_group(name, each):
                self.options[typed_key] = each
            else:
                self.values.pop(name, None)  # so that a repeated key moves to the end of the order
                self.values[name] = each

    def add_entry(self, settings: Mapping[str, Any]) -> None:
        """Record the values and the options that an entry of `scheme` sets."""
        for key, value in settings.items():
            self.values.pop(f"{key}.type" if key in GROUPS else key, None)
            (self.options if key in GROUPS else self.values)[key] = value

    def _is_other_group(self, key: str, value: Any) -> bool:
        """Return whether an override chooses an option of a config group that is not swipt's.

        That is one of Hydra's, such as hydra/launcher, or one in the user's config folders.
        """
        first = value[0] if isinstance(value, list) and value else value
        has_option = key not in ("out", "scheme", *NAMING_KEYS) and self.source.is_config(
            f"{key}/{first!s:.99}"  # cut short, as a long value would be too long for a file name
        )
        return has_option or bool(re.fullmatch(r"\w*[/@][\w/@.]*", key))

    def compositions(self) -> list[Composition]:
        """Return the settings for each combination of the swept options."""
        loaded = [self.load(choices) for choices in self.all_choices()]
        notes, warnings = advice.check_hydra_settings(
            loaded[0][0]["hydra"], self.arguments.overrides, has_out="out" in self.values
        )
        warnings = (*self._warnings, *warnings)
        found = []
        for config, parts in loaded:
            studies = (p for p in parts if str(p.config_path).startswith("study/"))
            given = frozenset([*self.values, *dict(flatten(self._merged(studies)))])
            settings, defaults = self._settings(config), self._option_defaults(config)
            found.append(Composition(settings, defaults, given, notes, warnings))
        if any(each.settings.get("out") != found[0].settings.get("out") for each in found):
            raise InputError("out depends on a swept group, but a run has one dataset. Name one.")
        return found

    def all_choices(self) -> list[list[str]]:
        """Return a list of Hydra overrides, GROUP=OPTION, for each combination of options.

        This first records the options that GROUP.type chooses and those that the study sweeps.
        """
        config, _ = self.load(self._recorded_choices()[0])
        self._choose_by_type(config)
        self._add_study_sweeps(config)
        return self._recorded_choices()

    def _choose_by_type(self, config: Tree) -> None:
        """Treat GROUP.type=NAME as GROUP=NAME, unless the option in `config` has that type."""
        for key, kind in list(self.values.items()):
            if (group := chosen_group(key)) and kind != find(config, key):
                if group in self.options and group != "engine":  # the engines share their keys
                    raise InputError(
                        f"{key}={kind} contradicts {group}=. Give only {setting(group, kind)}."
                    )
                self.options[group] = self.values.pop(key)

    def _add_study_sweeps(self, config: Tree) -> None:
        """Add what the study sweeps in hydra.sweeper.params, unless the command sets it."""
        [params] = interpolated(config, ["hydra.sweeper.params"], self.now).values()
        for key, text in flatten(params or {}):
            name = key.lstrip("+")
            if name not in (*self.values, *self.options):
                self._add_override(f"{key}={text}")
            elif name in GROUPS and isinstance(swept := parse_override(name, str(text)), list):
                self._warnings += advice.replaced_comparison(name, swept, self._option_names(name))

    def _option_names(self, group: str) -> list[str]:
        """Return the exact names of the options that the command chooses for a group."""
        typed = ("null" if name is None else str(name) for name in _as_list(self.options[group]))
        return list(dict.fromkeys(self.source.option_name(group, name) for name in typed))

    def _recorded_choices(self) -> list[list[str]]:
        """Return Hydra's overrides for each combination of the options recorded so far."""
        lines = []
        for group, option in self.options.items():
            if isinstance(option, list) and group not in GROUPS:
                raise InputError(
                    f"{group} cannot be an axis. Of the groups, {', '.join(GROUPS)} can."
                )
            if option == []:
                raise InputError(f"{group}=[] has no values. Give it at least one.")
            lines.append([f"{group}={quoted_value(name)}" for name in self._option_names(group)])
        if (count := math.prod(map(len, lines))) > MAX_COMPOSITIONS:
            raise InputError(
                f"The sweep has {count:,} combinations of config groups, past the limit of "
                f"{MAX_COMPOSITIONS}. Sweep their settings instead."
            )
        return [[*choice, *self._deletions] for choice in itertools.product(*lines)]

    def load(self, choices: list[str]) -> tuple[Tree, list[ResultDefault]]:
        """Merge the config files for one combination of options.

        Args:
            choices: One item of `all_choices`.

        Returns:
            The merged settings, and the configs that were merged, in order. The settings have
            Hydra's under "hydra". They lack the command's values until `put_values` adds them.
        """
        parts, chosen, others = select_configs(self.source, self.source.primary, choices)
        config = self._merged(parts)
        for override in others:
            _delete(config, override)
        # Only the name of a launcher or a sweeper is loaded, so their keys cannot be checked.
        may_be_new = ("+", "hydra.launcher.", "hydra.sweeper.")
        must_exist = [key for key in self._hydra_values if not key.startswith(may_be_new)]
        refuse_unknown_keys({"hydra": config["hydra"]}, must_exist)
        for key, value in self._hydra_values.items():
            put(config, key.lstrip("+"), value)
        if config["hydra"]["searchpath"] != self.source.search_path:
            raise InputError("A study cannot set hydra.searchpath. Use --config-dir instead.")
        typed = sorted(line for line in self.arguments.overrides if not line.startswith("out="))
        # Escape each ${, so that OmegaConf does not resolve it in this copy of the overrides.
        dirname = re.sub(r"(\\*)\$\{", r"\1\1\\${", ",".join(typed))
        config["hydra"]["job"] |= {"override_dirname": dirname, "config_name": self.source.primary}
        config["hydra"]["runtime"] |= {
            "choices": chosen,
            "cwd": str(Path.cwd()),
            "version": hydra.__version__,
        }
        return config, parts

    def _merged(self, parts: Iterable[ResultDefault]) -> Tree:
        """Return the content of config files merged in order, each below its package."""
        merged: Tree = {}
        for part in parts:
            tree = self.source.config(str(part.config_path)).tree
            merge(merged, nested({part.package: tree}) if part.package else tree)
        return merged

    def put_values(self, config: Tree) -> None:
        """Put the command's values into a config that `load` returned."""
        refuse_lost_count(self.values.get("users", config.get("users")), self.values)
        for key, value in self.values.items():
            put(config, key, copy.deepcopy(value))

    def _settings(self, config: Tree) -> dict[str, Any]:
        """Return the final settings by dotted key, with the chosen option of each group."""
        self.put_values(config)
        # A name on the command line is meant as it stands, even if it holds ${.
        typed = {key: config.pop(key) for key in NAMING_KEYS if key in self.values}
        settings = resolved_settings(config, self.now)
        if missing := [key for key, value in settings.items() if value == "???"]:
            raise InputError(f"{missing[0]} is not set. Give it as {setting(missing[0], 'VALUE')}.")
        advice.refuse_axes(settings)
        settings |= typed
        for group in ALL_GROUPS:
            choice = config["hydra"]["runtime"]["choices"].get(group)
            settings[group] = [choice] if isinstance(self.options.get(group), list) else choice
        return settings | ({"study": self.arguments.file.stem} if self.arguments.file else {})

    def _option_defaults(self, config: Tree) -> dict[str, Any]:
        """Return the chosen options' settings before any study or override, by dotted key."""
        choices = config["hydra"]["runtime"]["choices"]
        lines = [
            f"+{group}={quoted_value(choices[group])}" for group in GROUPS if choices.get(group)
        ]
        tree = self._merged(select_configs(self.source, EMPTY_CONFIG, lines, with_hydra=False)[0])
        return dict(flatten({group: tree[group] for group in GROUPS if group in tree}))


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _delete(config: Tree, override: hydra_types.Override) -> None:
    """Delete the setting that ~KEY or ~KEY=VALUE names from the config.

    Hydra hands back each override that names no config group, so any but a deletion is an error.
    """
    if not override.is_delete():
        raise InputError(f"There is no config group {override.key_or_group}. Check its name.")
    value = find(config, override.key_or_group)
    if value is None or override.value() not in (None, value):
        raise InputError(f"{override.input_line} matches no setting that has a value. Drop it.")
    parent, _, name = override.key_or_group.rpartition(".")
    del find(config, parent)[name]


@contextlib.contextmanager
def hydra_errors_as_input_errors() -> Iterator[None]:
    """Raise the errors of Hydra and OmegaConf as `InputError`, without their links and paths."""
    try:
        yield
    except InputError:
        raise
    except RecursionError:
        message = "A study includes itself. Check its `study` and `defaults` entries."
        raise InputError(message) from None
    except (HydraException, OmegaConfBaseException, ValueError) as error:
        if isinstance(error, MissingConfigException) and error.options:
            group, _, name = str(error.missing_cfg_file).partition("/")
            if group in ALL_GROUPS:
                raise advice.not_an_option(group, name, error.options) from None
        text = re.split(r"\n(?:Config search path|See https|\s+full_key)", str(error))[0]
        text = text.replace(f"'study/{STUDY_FILE}'", "the study's file")
        raise InputError(re.sub(r"\n\s*\n", "\n", text.strip())) from None
