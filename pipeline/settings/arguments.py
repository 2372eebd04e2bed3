"""Sort the arguments of `swipt run` into flags, a study file and overrides."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pipeline.errors import InputError
from pipeline.settings import advice

HYDRA_FLAGS_HELP = """\
--help,-h : Show the settings and the options of each group.
--hydra-help : Show this text.
--version : Show the versions of swipt and Hydra.
--cfg,-c : Show the settings in place of a run [job|hydra|all].
--resolve : With --cfg, replace each ${...} by its value.
--package,-p : With --cfg, show only this group or setting.
--run,-r and --multirun,-m : Accepted. A run sweeps its lists with or without them.
--shell-completion,-sc : Print the script for tab completion [install=SHELL|uninstall=SHELL].
--config-path,-cp : Read the configs from this folder in place of swipt's own.
--config-name,-cn : Start from this config in place of config.yaml.
--config-dir,-cd : Look for options in this folder too.
--info,-i : Show the settings' sources [all|config|defaults|defaults-tree|plugins|searchpath].
Overrides : Any KEY=VALUE sets a setting, or chooses the option of a group."""
TOPICS = {
    "--cfg": ("job", "hydra", "all"),
    "--info": ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath"),
}
"""The values that these flags take."""

_LONG_NAMES = {
    "-m": "--multirun",
    "-r": "--run",
    "-h": "--help",
    "-i": "--info",
    "-c": "--cfg",
    "-p": "--package",
    "-cd": "--config-dir",
    "-cp": "--config-path",
    "-cn": "--config-name",
}
_WITH_VALUE = ("--cfg", "--package", "--config-dir", "--config-path", "--config-name")
_PRINTING = ("--cfg", "--info", "--help", "--hydra-help", "--version")
_HYDRA_FLAGS = {*_LONG_NAMES.values(), *_PRINTING, "--resolve"}
SWIPT_FLAGS = ("--dry-run", "--verify")
"""The flags that are not Hydra's. `swipt run` removes them before the rest is read."""
FLAGS = (*sorted(_HYDRA_FLAGS), *SWIPT_FLAGS)

_OVERRIDE = re.compile(r"~\S.*|[^\s=][^=]*(?<!\s)=(?!\s).*", re.DOTALL)


@dataclass(frozen=True)
class Arguments:
    """The arguments of one `swipt run` command, sorted by kind.

    Attributes:
        flags: The value of each flag by its long name, or "" if it has no value.
        file: The absolute path of the study file, if one is given.
        overrides: The words of the form KEY=VALUE or ~KEY, in their order.
    """

    flags: dict[str, str]
    file: Path | None
    overrides: list[str]

    @property
    def printing_flags(self) -> list[str]:
        """The flags that ask for something to be printed in place of a run."""
        return [flag for flag in self.flags if flag in _PRINTING]


def read_arguments(arguments: Sequence[str | os.PathLike[str]]) -> Arguments:
    """Return the arguments of `swipt run` sorted by kind.

    Raises:
        InputError: A word is no flag, study file or KEY=VALUE, or there are two studies.
    """
    words = [_as_text(argument) for argument in arguments]
    flags, files, overrides = {}, [], []
    indices = iter(range(len(words)))
    for at in indices:
        word = words[at]
        if word.startswith("-") and not re.match(r"-[\d.]", word):
            flag, _, value = word.partition("=")
            if (flag := _LONG_NAMES.get(flag, flag)) not in _HYDRA_FLAGS:
                raise advice.not_a_flag(words, at, FLAGS)
            following = words[at + 1] if at + 1 < len(words) else "-"
            is_topic = flag == "--info" and re.fullmatch(r"\w[\w-]*", following)
            if not value and (flag in _WITH_VALUE or is_topic):
                if following.startswith("-"):
                    raise InputError(f"{flag} needs a value. `swipt run --help` shows its use.")
                value = words[next(indices)]
            flags[flag] = value
        elif file := _study_file(word):
            files.append(file)
        elif _OVERRIDE.fullmatch(word):
            overrides.append(word)
        else:
            raise advice.not_a_setting(words, at, FLAGS)
    if len(files) + any(line.startswith("study=") for line in overrides) > 1:
        raise InputError("A run has one study. To build on another, put `study: NAME` in the file.")
    return Arguments(flags, files[0] if files else None, overrides)


def _as_text(argument: object) -> str:
    """Return an argument as text. A caller in Python may give a path, but nothing else."""
    if isinstance(argument, str | os.PathLike):
        return str(os.fspath(argument))
    raise InputError(
        f"An argument is a {type(argument).__name__}. Give overrides as text, as in "
        '"channel=tgn", and Python values as keywords, as in p_max_dbm=[10, 20].'
    )


def _study_file(word: str) -> Path | None:
    """Return the absolute path of the study file that a word names, if it names one."""
    name = word.removeprefix("study=").strip("'")
    if not name.lower().endswith((".yaml", ".yml")):
        return None
    path = Path(name).expanduser()
    if path.is_file():
        return Path(os.path.abspath(path))  # noqa: PTH100 (a link keeps its own folder)
    if "=" not in word:
        raise InputError(f"There is no study file {word}. Check its path.")
    return None
