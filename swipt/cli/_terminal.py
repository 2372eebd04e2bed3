"""Print tables and messages, and split KEY=VALUE arguments, for all subcommands.

Results go to standard output, and everything else to standard error.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from pipeline.errors import InputError
from swipt._observers import TerminalObserver


class CommandObserver(TerminalObserver):
    """Prints warnings as plain lines, without the source line that Python's warnings show."""

    def warn(self, text: str) -> None:
        self.note(f"warning: {text}")


TERMINAL = CommandObserver()
say, warn = TERMINAL.note, TERMINAL.warn


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print right-aligned columns, with a rule under the header."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    texts = ["   ".join(map(str.rjust, line, widths)) for line in lines]
    print(texts[0], "─" * len(texts[0]), *texts[1:], sep="\n")


def as_json(value: Any) -> Any:
    """Return a value for strict JSON: arrays become lists, and NaN and infinity become None."""
    if isinstance(value, dict):
        return {name: as_json(each) for name, each in value.items()}
    value = value.tolist() if hasattr(value, "tolist") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def split_settings(settings: Sequence[str], known: Sequence[str]) -> dict[str, str]:
    """Return the values of KEY=VALUE arguments by key. An unknown key raises `InputError`."""
    found = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals or key not in known:
            raise InputError(f"{setting} is not valid here. Give KEY=VALUE for {', '.join(known)}.")
        found[key] = value
    return found
