"""`swipt export` writes the curves in another format."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import analysis
from pipeline.errors import InputError
from swipt._outputs import write_from_present_rows
from swipt.cli._terminal import open_dataset, say, split_settings, warn, write_file


def export(out: str, file: str, settings: Sequence[str]) -> None:
    """Write the curves of the dataset `out` to `file`. `settings` are filters, as AXIS=VALUES."""
    dataset = open_dataset(out)
    folder, name = dataset.stored.export_target(file)
    suffix = Path(name).suffix.lower()
    if suffix not in analysis.EXPORT_SUFFIXES:
        formats = ", ".join(analysis.EXPORT_SUFFIXES)
        raise InputError(f"Cannot export to {file}: end its name in one of {formats}.")
    only = split_settings(settings, list(dataset.stored.manifest.axes))
    write_from_present_rows(
        [dataset],
        lambda: analysis.export(dataset.summary, suffix, only),
        partial(write_file, folder, name),
    )
    for warning in dataset.summary.warnings:
        warn(warning)
    for note in dataset.summary.notes:
        say(note)
    print(file)
