"""Complete commands, settings and values in a shell, and print the script that sets this up.

The script asks `swipt -sc query=SHELL` about the line in COMP_LINE, as Hydra's scripts do. The
shell offers file names when there is no answer.
"""

import argparse
import contextlib
import os
import re
import shlex
import typing
from collections.abc import Iterable, Iterator, Sequence

from pipeline.errors import InputError
from pipeline.settings.arguments import FLAGS, SWIPT_FLAGS, TOPICS, read_arguments

_INSTALL = {
    "bash": """
_swipt() {
    local word
    COMPREPLY=()
    while IFS= read -r word; do COMPREPLY+=("$word"); done < <(
        COMP_LINE=${COMP_LINE:0:COMP_POINT} COMP_WORD=$2 "$1" -sc query=bash 2>/dev/null
    )
    if [[ ${COMPREPLY[0]} == *[=./] ]]; then compopt -o nospace 2>/dev/null; fi
}
complete -o default -F _swipt swipt
""",
    "zsh": """
_swipt() {
    local line="$words[1,CURRENT-1] $QIPREFIX$PREFIX"
    local -a found=(${(f)"$(COMP_LINE=$line $words[1] -sc query=zsh)"})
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

ValuesByKey = dict[str, Sequence[object]]
"""The keys of KEY=VALUE, each with its values where those are known."""


def completion(shell: str) -> None:
    """Print the script that sets up completion in a shell."""
    if shell not in _INSTALL:
        raise InputError(f"There is no completion for {shell}. Name one of {', '.join(_INSTALL)}.")
    print(_INSTALL[shell].strip())


def answer_request(request: str, parser: argparse.ArgumentParser) -> None:
    """Print the answer to `swipt -sc REQUEST`, which is Hydra's flag for shell completion.

    install=SHELL and uninstall=SHELL print a script. query=SHELL prints the candidates for the
    command line in COMP_LINE, one on each line.
    """
    action, _, shell = request.partition("=")
    if action == "query":
        line = os.environ.get("COMP_LINE", "")
        for word in candidates(line, parser):  # zsh and fish quote what they insert
            print(_quoted_for_bash(word, line) if shell == "bash" else word)
    elif action == "uninstall" and shell in _UNINSTALL:
        print(_UNINSTALL[shell])
    else:
        completion(shell or request)


def _split_unfinished(line: str) -> tuple[list[str], str]:
    """Return the words of an unfinished command line, and the quotation mark that is open."""
    for quote in ("", "'", '"'):
        with contextlib.suppress(ValueError):
            *words, last = shlex.split(f"{line}_{quote}")  # the _ keeps an empty last word
            return [*words, last[:-1]], quote
    raise AssertionError("One of the quotation marks closes any line.")


def _quoted_for_bash(candidate: str, line: str) -> str:
    """Return the text that bash should put in place of the word under its cursor.

    Bash inserts it as it is. So the part that is not yet typed is escaped to suit the open quotes.
    The typed part is in COMP_WORD, since bash starts a new word at a =, a : or a quotation mark.
    """
    words, quote = _split_unfinished(line)
    rest = candidate.removeprefix(words[-1])
    typed = os.environ.get("COMP_WORD", words[-1])
    if quote == "'":
        return typed + rest.replace("'", r"'\''")
    # Candidates that differ in an escaped character have its backslash in common.
    typed = re.sub(r"(?<!\\)((?:\\\\)*)\\$", r"\1", typed)
    if quote == '"':
        return typed + re.sub(r'["$`\\]', r"\\\g<0>", rest).replace("!", r'"\!"')
    return typed + re.sub(r"[^\w@%+=:,./-]", r"\\\g<0>", rest)


def candidates(line: str, parser: argparse.ArgumentParser) -> list[str]:
    """Return what the last word of an unfinished command line can become, without quotes."""
    *words, last = _split_unfinished(line)[0]
    # argparse has no public way to list a parser's subcommands or flags.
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
        found = TOPICS["--cfg"]
    else:
        with contextlib.suppress(InputError, OSError):  # the line is not valid so far
            found = list(_assignment_candidates(last, _keys_of_command(command, earlier)))
        if command == "run" and found and last and "=" not in last:  # or a study's path
            studies = (e for e in os.scandir() if e.is_dir() or e.name.endswith((".yaml", ".yml")))
            found = [*found, *(entry.name + ("/" if entry.is_dir() else "") for entry in studies)]
    # The shells read one candidate from each line, and a control character could act as a key.
    return sorted({word for word in found if word.startswith(last) and word.isprintable()})


def _assignment_candidates(last: str, choices: ValuesByKey) -> Iterator[str]:
    """Yield the candidates for an unfinished KEY=VALUE argument.

    Before the =, a key is completed up to its next dot, so "cha" gives "channel.". After it, the
    candidates are the key's known values, also as the next item of a list such as [a,b.
    """
    from pipeline.store import show

    key, equals, _ = last.partition("=")
    if equals:
        starts = key + equals, re.sub(r"[^=,\[]*$", "", last)
        yield from (start + show(value) for start in starts for value in choices.get(key, ()))
        return
    for name in choices:
        if name.startswith(last):
            rest, dot, _ = name.removeprefix(last).partition(".")
            yield last + rest + (dot or "=")


def _keys_of_command(command: str, earlier: list[str]) -> ValuesByKey:
    """Return the keys that a command takes after its earlier arguments, with their values."""
    if command == "run":
        return {} if earlier[-1:] in (["-cd"], ["--config-dir"]) else _run_settings(earlier)
    given = [word for word in earlier if not word.startswith("-")]
    if command == "status" or len(given) < (2 if command in ("export", "allocations") else 1):
        return {}
    if command == "solve":
        return _run_settings(["channel=file", *given[1:]])
    if command == "plot":
        from analysis.figures.custom.options import OPTIONS

        return _dataset_axes(given[0]) | dict.fromkeys(OPTIONS, ())
    if command == "export" and given[1].lower().endswith(".tex"):
        from analysis.report.latex import TABLE_OPTIONS

        return _dataset_axes(given[0]) | dict.fromkeys(TABLE_OPTIONS, ())
    extra_keys: dict[str, ValuesByKey] = {
        "explain": {"realization": ()},
        "allocations": {"realizations": ()},
    }
    return _dataset_axes(given[0]) | extra_keys.get(command, {})


def _run_settings(arguments: list[str]) -> ValuesByKey:
    """Return the keys that `swipt run` takes after these arguments, each with its known values.

    The keys depend on the arguments: for example, `channel=file` adds `channel.path`.
    """
    from pipeline.defaults import GROUPS
    from pipeline.planning.axes import settings_class
    from pipeline.schema import choices_of
    from pipeline.settings.compose import Composer, hydra_errors_as_input_errors
    from pipeline.settings.overrides import ALL_GROUPS
    from solver.sweeps import RECEIVERS, SCHEMES

    with hydra_errors_as_input_errors():
        composer = Composer(read_arguments([a for a in arguments if a not in SWIPT_FLAGS]))
        choices: ValuesByKey = {group: composer.source.options(group) for group in ALL_GROUPS}
        compositions = composer.compositions()
    for each in compositions:
        for key, value in each.settings.items():
            choices.setdefault(f"{key}." if value == {} else key, ())
        for group in GROUPS:
            for name, hint in typing.get_type_hints(settings_class(each.settings, group)).items():
                if (key := f"{group}.{name}") in choices:
                    choices[key] = list(choices_of(hint))
    known = {key: values for key, values in choices.items() if not key.endswith(".type")}
    return known | {"scheme": list(SCHEMES), "receiver": list(RECEIVERS)}


def _dataset_axes(out: str) -> ValuesByKey:
    """Return the axes of a local dataset. S3 is skipped, to keep completion fast."""
    from pipeline.store import Folder, read_manifest

    folder = Folder.named(out)
    found = read_manifest(folder) if folder.is_local else None
    return dict(found.axes) if found else {}
