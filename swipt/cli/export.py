"""Implement `swipt export`, which writes a dataset's curves in another format."""

from collections.abc import Sequence

from analysis.report.latex import TABLE_OPTIONS
from analysis.report.writing import write_export
from swipt._dataset import open_dataset
from swipt.cli._terminal import TERMINAL, say, split_settings, warn


def export(out: str, file: str, settings: Sequence[str]) -> None:
    """Write the curves of the dataset `out` to `file`. `settings` are filters and options."""
    dataset = open_dataset(out, TERMINAL)
    labels = [word.partition("=")[0] for word in settings if word.startswith("labels.")]
    known = [*dataset.stored.manifest.axes, *TABLE_OPTIONS, *labels]
    write_export(dataset, file, split_settings(settings, known))
    for warning in dataset.summary.warnings:
        warn(warning)
    for note in dataset.summary.notes:
        say(note)
    print(file)
