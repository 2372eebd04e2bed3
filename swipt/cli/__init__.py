"""Run the `swipt` command. Each subcommand is a module, imported only when it is called."""

import contextlib
import errno
import faulthandler
import gc
import importlib
import io
import os
import signal
import sys
import time
from collections.abc import Sequence
from typing import NoReturn

from pipeline.commands import without_single_quotes
from pipeline.environment import usable_cores
from pipeline.errors import InputError, RunError
from swipt.cli._parser import make_parser

DONE, FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130

_CLEANUP_S = 5.0


def main() -> None:
    """Run the subcommand that `sys.argv` names, and end the process.

    The exit status is 0 on success, 1 if the work failed, 2 for bad input, and 130 after an
    interrupt. Only this function changes the state of the process, such as its signal handlers.
    """
    gc.set_threshold(100_000)  # At the default, collecting takes a tenth of a small run.
    # Polars would count the whole node's cores in a Slurm job that is not bound to its own.
    os.environ.setdefault("POLARS_MAX_THREADS", str(usable_cores()))
    _interrupt_on_signals()
    _configure_streams()
    try:
        _dispatch(without_single_quotes(sys.argv[1:]))
        sys.stdout.flush()
    except KeyboardInterrupt as error:
        _fail(INTERRUPTED, "Interrupted.", error)
    except InputError as error:
        _fail(BAD_INPUT, f"error: {error}", error)
    except RunError as error:
        _fail(FAILED, f"error: {error}", error)
    except BrokenPipeError:  # The reader has had enough, as in `swipt solve FILE | head`.
        os._exit(FAILED)
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        cause = "The disk is full: no space left. Free some." if full else str(error)
        _fail(FAILED, f"error: {cause}", error)
    os._exit(DONE)  # Everything is written, and unloading the libraries would take a second.


def _dispatch(argv: Sequence[str]) -> None:
    """Parse the arguments, and call the function that has the subcommand's name."""
    parser = make_parser()
    if {"-sc", "--shell-completion"} & set(argv[:2]):
        importlib.import_module("swipt.cli.completion").answer_request(argv[-1], parser)
        return
    if argv[:1] == ["run"]:  # The rest follows Hydra's grammar.
        importlib.import_module("swipt.cli.run").run(argv[1:])
        return
    # argparse can't take settings on both sides of a flag, so --json is moved to the end.
    ordered = sorted(argv, key=lambda argument: argument == "--json")
    known, others = parser.parse_known_args(ordered)
    if others:
        advice = " Settings take no dashes and no spaces: write KEY=VALUE, as in kind=cdf."
        parser.error(
            f"{' '.join(others)} is not understood.{advice if 'settings' in known else ''}"
        )
    arguments = vars(known)
    name = arguments.pop("command")
    getattr(importlib.import_module(f"swipt.cli.{name}"), name)(**arguments)


def _interrupt_on_signals() -> None:
    """Raise `KeyboardInterrupt` on SIGINT, SIGTERM and Ctrl-Break.

    Further signals are ignored for `_CLEANUP_S` seconds, so that the run can clean up.
    """
    last = -_CLEANUP_S

    def interrupt(*_: object) -> None:
        nonlocal last
        if time.monotonic() - last >= _CLEANUP_S:
            last = time.monotonic()
            raise KeyboardInterrupt

    for name in ("SIGINT", "SIGTERM", "SIGBREAK"):  # Only Windows has the last: it is Ctrl-Break.
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), interrupt)


def _configure_streams() -> None:
    """Write UTF-8 to pipes and files, and print Python's stack if compiled code crashes.

    Windows would give a pipe its ANSI code page, which has no ρ. A terminal keeps its encoding,
    and shows an escape for a character that it lacks.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    with contextlib.suppress(AttributeError, RuntimeError, ValueError):  # stderr may be no file.
        faulthandler.enable()


def _fail(status: int, text: str, error: BaseException) -> NoReturn:
    """Print the text and the error's notes, and exit without waiting for other threads.

    A thread may be inside a kernel, or waiting for a cluster.
    """
    with contextlib.suppress(OSError):
        print(text, *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr, flush=True)
        sys.stdout.flush()
    os._exit(status)
