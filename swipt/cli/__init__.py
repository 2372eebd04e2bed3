"""The `swipt` command. Each subcommand is a module, imported only when it is called."""

import argparse
import contextlib
import errno
import gc
import importlib
import os
import signal
import sys
import time
from collections.abc import Sequence
from typing import NoReturn

from pipeline import __version__
from pipeline.commands import without_single_quotes
from pipeline.errors import InputError, RunError

DONE, FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130

_CLEANUP_S = 5.0  # further signals are ignored for this long


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="swipt",
        description="Provably optimal power allocation for OFDM links that carry data and power.",
    )
    parser.add_argument("--version", action="version", version=f"swipt {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, job: str, **arguments: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=job, description=f"{job[0].upper()}{job[1:]}.")
        for argument, meaning in arguments.items():
            if argument == "settings":
                sub.add_argument(argument, nargs="*", metavar="KEY=VALUE", help=meaning)
            else:
                sub.add_argument(argument, metavar=argument.upper(), help=meaning)
        return sub

    out = "the folder or s3:// URL that `swipt run` wrote"
    command("run", "solve what is missing, then write curves, figures and report")
    command(
        "plot",
        "write curves, figures and report again, from the stored data",
        out=out,
        settings="draw one figure of your choice: further OUTs to overlay; AXIS=VALUES to keep; "
        "kind (line, cdf, heatmap, bar), x, y, z, series, panels; name, split, format, notes; "
        "title, xlabel, ylabel, xlim, ylim, xscale, yscale, width_in, height_in, style",
    )
    command(
        "status", "show what is done and what is missing", out=f"{out}, or a folder of such"
    ).add_argument(
        "--verify", action="store_true", help="read every file, and exit with 1 if any is unsound"
    )
    command(
        "export",
        "write the curves in the format of FILE's extension",
        out=out,
        file="ending in .csv, .parquet, .json, .mat, .dat or .tex",
        settings="AXIS=VALUES keeps only those",
    )
    command(
        "explain",
        "draw one stored row again, solve it again, and show it in full",
        out=out,
        settings="realization=N, and a value for each axis that has several",
    ).add_argument("--json", action="store_true", help="print every field, and draw no figure")
    command(
        "allocations",
        "write one point's channels with their optimal powers, for learning or MATLAB",
        out=out,
        file="ending in .npz, .mat or .parquet",
        settings="a value for each axis that has several; realizations=N for the first N",
    )
    command(
        "solve",
        "solve the channels in a file, by default at 30 dBm and INR 0 dB",
        file="NumPy, MATLAB, Parquet, Excel or text",
        settings="settings as for `swipt run`",
    ).add_argument("--json", action="store_true", help="print every field of every result")
    command(
        "completion",
        'print the script for tab completion, as in: eval "$(swipt completion bash)"',
        shell="bash, zsh or fish",
    )
    return parser


def _dispatch(argv: Sequence[str]) -> None:
    if {"-sc", "--shell-completion"} & set(argv[:2]):
        importlib.import_module("swipt.cli.completion").answer(argv[-1], _parser())
        return
    if argv[:1] == ["run"]:  # Hydra parses the rest
        importlib.import_module("swipt.cli.run").run(argv[1:])
        return
    # argparse can't take settings on both sides of a flag.
    ordered = sorted(argv, key=lambda argument: argument == "--json")
    parser = _parser()
    known, others = parser.parse_known_args(ordered)
    if others:
        advice = "Settings take no dashes and no spaces: write KEY=VALUE, as in kind=cdf."
        parser.error(f"{' '.join(others)} is not understood.{f' {advice}' * ('settings' in known)}")
    arguments = vars(known)
    name = arguments.pop("command")
    getattr(importlib.import_module(f"swipt.cli.{name}"), name)(**arguments)


def _interrupt_on_signals() -> None:
    last = -_CLEANUP_S

    def interrupt(*_: object) -> None:
        nonlocal last
        if time.monotonic() - last >= _CLEANUP_S:
            last = time.monotonic()
            raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    signal.signal(signal.SIGTERM, interrupt)


def _fail(status: int, text: str, error: BaseException) -> NoReturn:
    """Leave at once: a thread may be inside a kernel, or waiting for a cluster."""
    with contextlib.suppress(OSError):
        print(text, *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr, flush=True)
        sys.stdout.flush()
    os._exit(status)


def main() -> None:
    gc.set_threshold(100_000)  # by default, a tenth of a small run goes to searching its imports
    _interrupt_on_signals()
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(AttributeError):
            stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        _dispatch(without_single_quotes(sys.argv[1:]))
        sys.stdout.flush()
    except KeyboardInterrupt as error:
        _fail(INTERRUPTED, "Interrupted.", error)
    except InputError as error:
        _fail(BAD_INPUT, f"error: {error}", error)
    except RunError as error:
        _fail(FAILED, f"error: {error}", error)
    except BrokenPipeError:  # as in `swipt solve FILE | head`
        os._exit(FAILED)
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        cause = "The disk is full: no space left. Free some." if full else str(error)
        _fail(FAILED, f"error: {cause}", error)
    os._exit(DONE)  # all is written, and unloading these libraries would take a second
