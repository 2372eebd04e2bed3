"""The arguments of `swipt run`, sorted into flags, a study's file and overrides."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pipeline.errors import InputError
from pipeline.settings import advice

# Hydra's flags, by their long names. A run is a multirun with or without -m.
_SHORT = {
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
_HYDRAS = {*_SHORT.values(), *_PRINTING, "--resolve"}
OWN_FLAGS = ("--dry-run", "--verify")
"""`swipt run` takes these out before the rest is read."""
FLAGS = (*sorted(_HYDRAS), *OWN_FLAGS)

_OVERRIDE = re.compile(r"~\S.*|[^\s=][^=]*(?<!\s)=(?!\s).*", re.DOTALL)


@dataclass(frozen=True)
class Arguments:
    flags: dict[str, str]
    file: Path | None
    overrides: list[str]

    @property
    def printing(self) -> list[str]:
        """The flags that ask for something to be printed in place of a run."""
        return [flag for flag in self.flags if flag in _PRINTING]


def read_arguments(arguments: Sequence[str | os.PathLike[str]]) -> Arguments:
    words = [_word(argument) for argument in arguments]
    flags, files, overrides = {}, [], []
    places = iter(range(len(words)))
    for at in places:
        word = words[at]
        if word.startswith("-") and not re.match(r"-[\d.]", word):
            flag, _, value = word.partition("=")
            if (flag := _SHORT.get(flag, flag)) not in _HYDRAS:
                raise advice.not_a_flag(words, at, FLAGS)
            following = words[at + 1] if at + 1 < len(words) else "-"
            is_topic = flag == "--info" and re.fullmatch(r"\w[\w-]*", following)
            if not value and (flag in _WITH_VALUE or is_topic):
                if following.startswith("-"):
                    raise InputError(f"{flag} needs a value. `swipt run --help` shows its use.")
                value = words[next(places)]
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


def _word(argument: object) -> str:
    if isinstance(argument, str | os.PathLike):
        return str(os.fspath(argument))
    raise InputError(
        f"An argument is a {type(argument).__name__}. Give overrides as text, as in "
        '"channel=tgn", and Python values as keywords, as in p_max_dbm=[10, 20].'
    )


def _study_file(word: str) -> Path | None:
    name = word.removeprefix("study=").strip("'")
    if not name.lower().endswith((".yaml", ".yml")):
        return None
    path = Path(name).expanduser()
    if path.is_file():
        return Path(os.path.abspath(path))  # noqa: PTH100 (a link keeps its own folder)
    if "=" not in word:
        raise InputError(f"There is no study file {word}. Check its path.")
    return None
