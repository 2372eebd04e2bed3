"""`swipt export`: the curves in another format."""

from collections.abc import Sequence
from pathlib import Path

import analysis
from pipeline.errors import InputError
from swipt.cli._terminal import deliver, opened, pairs, say, warn


def export(out: str, file: str, settings: Sequence[str]) -> None:
    dataset = opened(out)
    folder, name = dataset.stored.export_target(file)
    suffix = Path(name).suffix.lower()
    if suffix not in analysis.EXPORT_SUFFIXES:
        formats = ", ".join(analysis.EXPORT_SUFFIXES)
        raise InputError(f"Cannot export to {file}: end its name in one of {formats}.")
    summary = dataset.summary
    only = pairs(settings, list(summary.design.axes))
    deliver(folder, name, analysis.export(summary, suffix, only))
    for warning in summary.warnings:
        warn(warning)
    for note in summary.notes:
        say(note)
    print(file)
