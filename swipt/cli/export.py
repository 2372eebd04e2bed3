"""`swipt export`: the curves in another format."""

from collections.abc import Sequence
from pathlib import Path

import analysis
from pipeline.errors import InputError
from swipt.cli._terminal import opened, pairs, say, warn


def export(out: str, file: str, settings: Sequence[str]) -> None:
    dataset = opened(out)
    folder, name = dataset.stored.beside(file)
    suffix = Path(name).suffix.lower()
    if suffix not in analysis.EXPORT_SUFFIXES:
        formats = ", ".join(analysis.EXPORT_SUFFIXES)
        raise InputError(f"Cannot export to {file}: end its name in one of {formats}.")
    summary = dataset.summary
    content = analysis.export(summary, suffix, pairs(settings, list(summary.design.axes)))
    try:
        folder.replace(name, content)
    except OSError as error:
        why = error.strerror or error
        raise InputError(f"Cannot write {file}: {why}. Choose another place.") from None
    for warning in summary.warnings:
        warn(warning)
    for note in summary.notes:
        say(note)
    print(file)
