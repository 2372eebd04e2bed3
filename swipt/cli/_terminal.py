"""What the commands print: results on standard output, everything else on standard error."""

import shlex
import sys
import time
from collections.abc import Iterable, Sequence
from datetime import timedelta
from types import TracebackType

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn
from rich.table import Table

from pipeline.errors import InputError

_LINE_EVERY_S = 10.0


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def warn(text: str) -> None:
    say(f"warning: {text}")


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for title in header:
        table.add_column(title, justify="right", no_wrap=True)
    for row in rows:
        table.add_row(*row)
    # Wide enough never to cut a number short. Users' text is not markup.
    Console(width=10_000, markup=False, emoji=False, highlight=False).print(table)


def pairs(settings: Sequence[str], known: Sequence[str]) -> dict[str, str]:
    """Split arguments of the form KEY=VALUE."""
    found = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals or key not in known:
            raise InputError(f"{setting} is not valid here. Give KEY=VALUE for {', '.join(known)}.")
        found[key] = value
    return found


def amended(command: str, dropped: str, *added: str) -> str:
    """`command` without the settings that start with `dropped`, and with others at its end."""
    words = [word for word in shlex.split(command) if not word.lstrip("+").startswith(dropped)]
    return shlex.join([*words, *added])


class Meter:
    """A progress bar with rate and time left; without a terminal, an occasional line."""

    def __init__(self) -> None:
        self._bar = Progress(
            BarColumn(bar_width=20),
            TaskProgressColumn(),
            TextColumn("{task.description}"),
            console=Console(stderr=True),
            disable=not sys.stderr.isatty(),
            transient=True,
            redirect_stdout=False,
        )
        self._task = self._bar.add_task("starting", total=None)
        self._began: float | None = None
        self._said = 0.0

    def __enter__(self) -> "Meter":
        if not self._bar.disable:
            self._bar.start()
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def warn(self, text: str) -> None:
        warn(text)

    def progress(self, solved: int, total: int) -> None:
        now = time.monotonic()
        self._began = self._began or now
        if not solved:
            return
        rate = solved / max(now - self._began, 1e-9)
        left = timedelta(seconds=round((total - solved) / rate))
        text = f"{solved:,} of {total:,} rows, {rate:,.0f} rows/s, {left} left"
        self._bar.update(self._task, completed=solved, total=total, description=text)
        if self._bar.disable and now - max(self._said, self._began - 7) >= _LINE_EVERY_S:
            say(text)
            self._said = now
