"""`swipt export`: the curves in another format."""

from collections.abc import Sequence
from pathlib import Path

import analysis
from pipeline.errors import InputError
from swipt.cli._terminal import open_dataset, say, split_settings, warn, write_file


def export(out: str, file: str, settings: Sequence[str]) -> None:
    dataset = open_dataset(out)
    folder, name = dataset.stored.export_target(file)
    suffix = Path(name).suffix.lower()
    if suffix not in analysis.EXPORT_SUFFIXES:
        formats = ", ".join(analysis.EXPORT_SUFFIXES)
        raise InputError(f"Cannot export to {file}: end its name in one of {formats}.")
    summary = dataset.summary
    only = split_settings(settings, list(summary.design.axes))
    write_file(folder, name, analysis.export(summary, suffix, only))
    for warning in summary.warnings:
        warn(warning)
    for note in summary.notes:
        say(note)
    print(file)
