"""Overrides → jobs of plain values. Hydra composes them, and is left as it was found.

A multirun is folded into lists: Hydra would compose and launch each point by itself, which costs
more than solving it. Only the options of a swept group need a job each.
"""

import contextlib
import copy
import itertools
import math
import os
import re
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from hydra import version
from hydra._internal.defaults_list import create_defaults_list
from hydra.core.override_parser.types import Glob
from hydra.core.utils import setup_globals
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.basecontainer import BaseContainer
from omegaconf.errors import OmegaConfBaseException

from pipeline.defaults import GROUPS
from pipeline.errors import InputError
from pipeline.settings import advice
from pipeline.settings import overrides as values
from pipeline.settings.arguments import Arguments, read_arguments
from pipeline.settings.overrides import ALL_GROUPS, flatten
from pipeline.settings.sources import STUDY_FILE, Loader, packed, unpacked
from pipeline.store.sweep import LIST_VALUED

MAX_JOBS = 200  # each is composed by itself

_LOCAL_LAUNCHER = re.compile(
    r"basic|joblib|ray|submitit_local|.*\.(Basic|Joblib|Local|Ray)Launcher"
)
_ONE_AT_A_TIME = threading.RLock()


@dataclass(frozen=True)
class Job:
    """One choice of the swept groups' options."""

    settings: dict[str, Any]
    """By dotted key, with the chosen option of each group. A list is an axis."""
    defaults: dict[str, Any]
    """By dotted key, what the chosen link, channel, solver and harvester hold by themselves."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def compose(arguments: Sequence[str | os.PathLike[str]]) -> list[Job]:
    command = read_arguments(arguments)
    if command.printing:
        raise InputError(f"{command.printing[0]} only prints, and belongs to `swipt run`. Drop it.")
    with borrowed_hydra():
        return Composer(command).jobs()


@contextlib.contextmanager
def borrowed_hydra() -> Iterator[None]:
    """Set the two globals that composing reads, and put Hydra's errors into the user's terms."""
    with _ONE_AT_A_TIME:
        base, resolvers = version.VersionBase.instance(), dict(BaseContainer._resolvers)
        earlier, now = base.version_base, datetime.now()
        try:
            version.setbase("1.3")
            setup_globals()
            OmegaConf.register_new_resolver("now", now.strftime, replace=True)
            OmegaConf.register_new_resolver("hydra", _from_hydra, replace=True)
            yield
        except InputError:
            raise
        except (HydraException, OmegaConfBaseException, ValueError, RecursionError) as error:
            raise _explain(error) from None
        finally:
            base.version_base = earlier
            BaseContainer._resolvers.clear()
            BaseContainer._resolvers.update(resolvers)


def _from_hydra(path: str, *, _root_: DictConfig) -> Any:
    found = OmegaConf.select(_root_.hydra, path, default=..., throw_on_missing=True)
    if found is ...:
        raise KeyError(f"Hydra has no {path}")
    return found


class Composer:
    """One command's overrides. Hydra picks the options, and the values are put in afterwards."""

    def __init__(self, command: Arguments) -> None:
        self.command, self.loader = command, Loader(command)
        self.name = command.flags.get("--config-name", "config")
        self.values: dict[str, Any] = {}
        self.options: dict[str, Any] = {"study": STUDY_FILE} if command.file else {}
        """The option of each group, by the group as it was typed. A list is an axis."""
        self.verbatim: list[str] = []
        """Deletions and Hydra's own settings."""
        self.warnings: list[str] = []
        for line in command.overrides:
            self._take(line)

    def _take(self, line: str) -> None:
        typed, _, text = line.partition("=")
        key = typed.lstrip("+")
        if line.startswith("~") or key.startswith("hydra."):
            is_plugins = key.startswith(("hydra.launcher.", "hydra.sweeper."))
            self.verbatim.append(f"++{key}={text}" if is_plugins else line)
            return
        value = values.parse(key, text)
        pairs = values.assignments({key: value}) if isinstance(value, dict) else [(key, value)]
        for name, each in pairs:
            if isinstance(each, Glob):
                each = each.filter(self.loader.get_group_options(name))
            if name in ALL_GROUPS:
                self.options[name] = each
            elif self._is_other_group(name, each):
                self.options[typed] = each
            else:
                self.values.pop(name, None)  # the last is applied last
                self.values[name] = each

    def _is_other_group(self, key: str, value: Any) -> bool:
        first = value[0] if isinstance(value, list) and value else value
        has_option = key != "out" and self.loader.repository.config_exists(f"{key}/{first!s:.99}")
        return has_option or bool(re.fullmatch(r"\w*[/@][\w/@.]*", key))

    def jobs(self) -> list[Job]:
        first = self.choices()[0]
        config = self.load(first)
        self.take_types(config)
        self.take_sweeps(config)
        configs = [config if each == first else self.load(each) for each in self.choices()]
        notes = self._check_hydra(config)
        jobs = [
            Job(self._settings(each), self._defaults(each), notes, tuple(self.warnings))
            for each in configs
        ]
        if len({job.settings.get("out") for job in jobs}) > 1:
            raise InputError("out depends on a swept group, but a run has one dataset. Name one.")
        return jobs

    def take_types(self, config: DictConfig) -> None:
        """`channel.type=tgn` picks that option, or it would keep another model's defaults."""
        for group in "channel", "harvester":
            kind = self.values.get(key := f"{group}.type")
            if not isinstance(kind, str) or kind == OmegaConf.select(config, key):
                continue
            if group in self.options:
                raise InputError(f"{key}={kind} contradicts {group}=. Give only {group}={kind}.")
            self.options[group] = self.values.pop(key)

    def take_sweeps(self, config: DictConfig) -> None:
        """Add what the study sweeps through hydra.sweeper.params, unless the command sets it."""
        for key, text in (config.hydra.sweeper.get("params") or {}).items():
            name = key.lstrip("+")
            if name not in (*self.values, *self.options):
                self._take(f"{key}={text}")
            elif name in GROUPS and isinstance(swept := values.parse(name, str(text)), list):
                given = _listed(self.options[name])
                if len(swept) > 1 and (len(given) == 1 or swept[0] not in given):
                    both = ",".join(dict.fromkeys([swept[0], *given]))
                    self.warnings.append(
                        f"{name}={','.join(given)} replaces the study's {name}={','.join(swept)}, "
                        "so its comparison is not made. To get it, "
                        + (f"give {name}={both}." if "," in both else f"drop {name}={both}.")
                    )

    def choices(self) -> list[list[str]]:
        """The overrides that Hydra gets, for each combination of the swept options."""
        lines = []
        for group, option in self.options.items():
            if isinstance(option, list) and group not in GROUPS:
                raise InputError(
                    f"{group} cannot be an axis. Of the groups, {', '.join(GROUPS)} can."
                )
            if option == []:
                raise InputError(f"{group}=[] has no values. Give it at least one.")
            lines.append([f"{group}={values.quoted(name)}" for name in _listed(option)])
        if (count := math.prod(map(len, lines))) > MAX_JOBS:
            raise InputError(
                f"The sweep has {count:,} combinations of config groups, past the limit of "
                f"{MAX_JOBS}. Sweep their settings instead."
            )
        return [[*choice, *self.verbatim] for choice in itertools.product(*lines)]

    def load(self, overrides: list[str]) -> DictConfig:
        config = self.loader.load_configuration(self.name, overrides, RunMode.RUN)
        typed = sorted(line for line in self.command.overrides if not line.startswith("out="))
        config.hydra.job.override_dirname = ",".join(typed).replace("${", r"\${")
        return config

    def tree(self, config: DictConfig) -> dict[str, Any]:
        """The settings with the command's values put in, and nothing resolved."""
        tree: dict[str, Any] = unpacked(OmegaConf.to_container(config))
        del tree["hydra"]
        for key, value in self.values.items():
            _put(tree, key, value)
        return tree

    def _settings(self, config: DictConfig) -> dict[str, Any]:
        tree = self.tree(config)
        settings = dict(flatten(tree))
        if "${" in str(settings):
            settings = _interpolated(tree, config)
        for key in [key for key, value in settings.items() if value == "???"]:
            raise InputError(f"{key} is not set. Give it as {key}=VALUE.")
        advice.refuse_axes(settings)
        for group in ALL_GROUPS:
            choice = config.hydra.runtime.choices.get(group)
            settings[group] = [choice] if isinstance(self.options.get(group), list) else choice
        return settings | ({"study": self.command.file.stem} if self.command.file else {})

    def _defaults(self, config: DictConfig) -> dict[str, Any]:
        choices = config.hydra.runtime.choices
        lines = [f"+{g}={values.quoted(choices[g])}" for g in GROUPS if choices.get(g)]
        lines += [line for line in self.verbatim if line.startswith("hydra.searchpath")]
        parsed, repo = self.loader._parse_overrides_and_create_caching_repo(None, lines)
        listed = create_defaults_list(repo, None, parsed, prepend_hydra=False, skip_missing=False)
        config = self.loader._compose_config_from_defaults_list(listed.defaults, repo)
        tree = unpacked(OmegaConf.to_container(config))
        return dict(flatten({group: tree[group] for group in GROUPS if group in tree}))

    def _check_hydra(self, config: DictConfig) -> tuple[str, ...]:
        """Refuse or remark on those of Hydra's settings that a run cannot obey."""
        hydra, typed = config.hydra, " ".join(self.command.overrides)
        if not re.fullmatch(r"basic|swipt|.*\.BasicSweeper", sweeper := hydra.sweeper._target_):
            raise InputError(
                f"The sweeper {sweeper} cannot be used: swipt solves every point of a sweep, as "
                "one plan. Drop it, and give the values as lists."
            )
        launcher = hydra.launcher._target_
        if not _LOCAL_LAUNCHER.fullmatch(launcher) or OmegaConf.select(
            hydra.launcher, "ray.init.address"
        ):
            raise InputError(
                f"The launcher {launcher} cannot be used: swipt launches no Hydra jobs, so all "
                "would run on this machine. Drop it, and start a Ray cluster or submit `swipt run` "
                "itself as the job. docs/cluster.md has recipes, for Slurm too."
            )
        if hydra.callbacks:
            self.warnings.append("hydra.callbacks has no effect: swipt launches no Hydra jobs.")
        if (folder := re.search(r"hydra\.(run|sweep)\.dir", typed)) and "out" not in self.values:
            self.warnings.append(f"{folder[0]} has no effect: name the results' folder with out=.")
        if launcher == "basic" and not re.search(r"hydra[/.]launcher", typed):
            return ()
        return (
            f"The launcher {launcher} is not needed and is ignored: a run uses all cores of this "
            "machine, or as many as engine.workers allows.",
        )


def _listed(option: Any) -> list[str]:
    names = option if isinstance(option, list) else [option]
    return list(dict.fromkeys("null" if name is None else str(name) for name in names))


def _put(node: Any, key: str, value: Any) -> None:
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
        _put(node[name], rest, value)


def resolved(tree: dict[str, Any], config: DictConfig) -> dict[str, Any]:
    """The tree with each ${…} replaced."""
    root = OmegaConf.create(packed(tree))
    root.hydra = config.hydra
    return {
        key: unpacked(OmegaConf.to_container(v, resolve=True) if OmegaConf.is_config(v) else v)
        for key, v in ((key, root[key]) for key in tree)
    }


def _interpolated(tree: dict[str, Any], config: DictConfig) -> dict[str, Any]:
    """Resolve the settings, but refuse one that follows an axis: it changes as that grows."""
    settings = dict(flatten(resolved(tree, config)))
    for axis, points in settings.items():
        if not isinstance(points, list) or len(points) < 2:
            continue
        if axis in LIST_VALUED and all(isinstance(point, int | float) for point in points):
            continue
        _put(longer := copy.deepcopy(tree), axis, [*points, points[-1]])
        for key, value in flatten(resolved(longer, config)):
            if key != axis and repr(value) != repr(settings.get(key)):
                raise InputError(
                    f"{key} refers to a swept setting, {axis}, but axes are independent of each "
                    "other. Make one run for each of its values."
                )
    return settings


def _explain(error: Exception) -> InputError:
    """Hydra's message, without the search path and the links that it appends."""
    if isinstance(error, MissingConfigException) and error.options and error.missing_cfg_file:
        group = next((g for g in ALL_GROUPS if error.missing_cfg_file.startswith(f"{g}/")), None)
        if group:
            name = error.missing_cfg_file.removeprefix(f"{group}/")
            return advice.not_an_option(group, name, error.options)
    if isinstance(error, RecursionError):
        return InputError("A study includes itself. Check its `study` and `defaults` entries.")
    text = re.split(r"\n(?:Config search path|See https|\s+full_key)", str(error))[0]
    if isinstance(cause := error.__cause__, OmegaConfBaseException):
        text += f": {str(cause).splitlines()[0]}"
    text = text.replace(f"'study/{STUDY_FILE}'", "the study's file")
    return InputError(re.sub(r"\n\s*\n", "\n", text.strip()))
