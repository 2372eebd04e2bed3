"""`swipt completion`: the script with which a shell completes commands, settings and values.

The script asks `swipt -sc query=SHELL` about the line in COMP_LINE, as Hydra's own do. The shell
offers file names when there is no answer.
"""

import argparse
import contextlib
import os
import re
import typing
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from pipeline.errors import InputError
from pipeline.settings.arguments import FLAGS, OWN_FLAGS, read_arguments

_INSTALL = {
    "bash": """
_swipt() {
    local IFS=$'\\n' line=${COMP_LINE:0:COMP_POINT}
    local word=${line##*[ \\'\\"]}
    local before=${word%"$2"}  # bash completes only what follows a = or a :
    COMPREPLY=($(COMP_LINE=$line "$1" -sc query=bash 2>/dev/null))
    COMPREPLY=("${COMPREPLY[@]#"$before"}")
    if [[ ${COMPREPLY[0]} == *[=./] ]]; then compopt -o nospace 2>/dev/null; fi
}
complete -o default -F _swipt swipt
""",
    "zsh": """
_swipt() {
    local -a found=(${(f)"$(COMP_LINE="$words[1,CURRENT-1] $PREFIX" $words[1] -sc query=zsh)"})
    if (( $#found )); then
        compadd -S '' -- ${(M)found:#*[=./]}
        compadd -- ${found:#*[=./]}
    else
        compset -P '*='
        _files
    fi
} 2>/dev/null
(( $+functions[compdef] )) || { autoload -Uz compinit && compinit }
compdef _swipt swipt
""",
    "fish": """
function __swipt
    set -lx COMP_LINE (commandline -cp)
    set -l found (swipt -sc query=fish 2>/dev/null)
    if not set -q found[1]
        set -l word (string match -r '^(.*=|)(.*)' -- (commandline -ct))
        set found $word[2](__fish_complete_path $word[3])
    end
    string join \\n -- $found
end
complete -c swipt -f -a '(__swipt)'
""",
}
_UNINSTALL = {"bash": "complete -r swipt", "zsh": "compdef -d swipt", "fish": "complete -e swipt"}

Choices = dict[str, Sequence[object]]
"""The keys of KEY=VALUE, each with its values where those are known."""


def completion(shell: str) -> None:
    if shell not in _INSTALL:
        raise InputError(f"There is no completion for {shell}. Name one of {', '.join(_INSTALL)}.")
    print(_INSTALL[shell].strip())


def answer(request: str, parser: argparse.ArgumentParser) -> None:
    """Serve Hydra's flag -sc, whose requests are install=SHELL, uninstall=SHELL and query=SHELL."""
    action, _, shell = request.partition("=")
    if action == "query":
        for word in candidates(os.environ.get("COMP_LINE", ""), parser):
            print(word)
    elif action == "uninstall" and shell in _UNINSTALL:
        print(_UNINSTALL[shell])
    else:
        completion(shell or request)


def candidates(line: str, parser: argparse.ArgumentParser) -> list[str]:
    """What the last word of an unfinished command line can become."""
    *words, last = re.split(r"\s+", re.sub(r"""['"\\]""", "", line).lstrip())
    [commands] = (action.choices for action in parser._actions if action.choices)
    assert isinstance(commands, dict)
    command = next((word for word in words if word in commands), None)
    earlier = words[words.index(command) + 1 :] if command else []
    found: Iterable[str] = ()
    if last.startswith("-") and command == "run":
        found = FLAGS
    elif last.startswith("-"):
        found = commands.get(command, parser)._option_string_actions
    elif command is None:
        found = commands
    elif command == "completion":
        found = _INSTALL
    elif earlier and earlier[-1] in ("-c", "--cfg"):
        found = ("job", "hydra", "all")
    else:
        with contextlib.suppress(InputError, OSError):  # the line is not valid so far
            found = list(_assignments(last, _choices(command, earlier)))
        if command == "run" and found and last and "=" not in last:  # or the way to a study
            studies = (e for e in os.scandir() if e.is_dir() or e.name.endswith((".yaml", ".yml")))
            found = [*found, *(entry.name + "/" * entry.is_dir() for entry in studies)]
    return sorted({word for word in found if word.startswith(last)})


def _assignments(last: str, choices: Choices) -> Iterator[str]:
    """Keys, up to their next dot; or a key's values, also inside a list."""
    from pipeline.store.points import show

    key, equals, _ = last.partition("=")
    if equals:
        start = re.sub(r"[^=,\[]*$", "", last)
        yield from (start + show(value) for value in choices.get(key, ()))
        return
    for name in choices:
        if name.startswith(last):
            rest, dot, _ = name.removeprefix(last).partition(".")
            yield last + rest + (dot or "=")


def _choices(command: str, earlier: list[str]) -> Choices:
    if command == "run":
        return {} if earlier[-1:] in (["-cd"], ["--config-dir"]) else _settings(earlier)
    given = [word for word in earlier if not word.startswith("-")]
    if command == "status" or len(given) < (2 if command in ("export", "allocations") else 1):
        return {}
    if command == "solve":
        return _settings(["channel=file", *given[1:]])
    if command == "plot":
        from analysis.figures.custom.request import OPTIONS

        return _axes(given[0]) | dict.fromkeys(OPTIONS, ())
    own: dict[str, Choices] = {"explain": {"realization": ()}, "allocations": {"realizations": ()}}
    return _axes(given[0]) | own.get(command, {})


def _settings(arguments: list[str]) -> Choices:
    """Those of the options that the line has chosen so far."""
    from pipeline.defaults import GROUPS
    from pipeline.planning.axes import schema_of
    from pipeline.settings.compose import Composer, hydra_errors_as_input_errors
    from pipeline.settings.overrides import ALL_GROUPS
    from solver.sweeps import RECEIVERS, SCHEMES

    with hydra_errors_as_input_errors():
        composer = Composer(read_arguments([a for a in arguments if a not in OWN_FLAGS]))
        choices: Choices = {group: composer.source.options(group) for group in ALL_GROUPS}
        jobs = composer.compositions()
    for job in jobs:
        for key, value in job.settings.items():
            choices.setdefault(f"{key}." if value == {} else key, ())
        for group in GROUPS:
            for name, hint in typing.get_type_hints(schema_of(job.settings, group)).items():
                if (key := f"{group}.{name}") in choices:
                    choices[key] = list(_literals(hint))
    known = {key: values for key, values in choices.items() if not key.endswith(".type")}
    return known | {"scheme": list(SCHEMES), "receiver": list(RECEIVERS)}


def _literals(hint: Any) -> Iterator[object]:
    if typing.get_origin(hint) is typing.Literal:
        yield from typing.get_args(hint)
    elif hint is bool:
        yield from (True, False)
    elif typing.get_origin(hint) is not dict:
        for inner in typing.get_args(hint):
            yield from _literals(inner)


def _axes(out: str) -> Choices:
    """Of a dataset on a disk: a key press is no reason to call a server."""
    from pipeline.store import manifest
    from pipeline.store.folder import Folder

    folder = Folder.named(out)
    found = manifest.read(folder) if folder.is_local else None
    return dict(found.axes) if found else {}
