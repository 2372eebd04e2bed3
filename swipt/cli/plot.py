"""Implement `swipt plot`, which writes a dataset's outputs again, or one figure on request."""

import itertools
from collections.abc import Sequence
from pathlib import Path

from analysis.figures import standard_figures
from analysis.figures.custom.options import FORMATS, file_name_advice
from analysis.report import writing
from analysis.report.figure_requests import FigureRequest
from pipeline.commands import quote
from pipeline.errors import InputError
from pipeline.store import Folder
from swipt._dataset import open_dataset
from swipt.cli._results import print_results
from swipt.cli._terminal import TERMINAL, say, warn


def plot(out: str, settings: Sequence[str]) -> None:
    """Write the curves, figures and report again, or only the figure that `settings` describe.

    Args:
        out: The dataset's folder or URL.
        settings: The figure's options and filters as KEY=VALUE, and the folders of other datasets
            to overlay. If it is empty, all the standard outputs are written.

    Raises:
        InputError: A dataset is missing, an option is wrong, or the data do not allow that figure.
    """
    if any(word.startswith("=") for word in settings):
        raise InputError("Write KEY=VALUE without spaces around the equals sign.")
    others = [word for word in settings if _is_folder(word)]
    for before, word in itertools.pairwise(settings):
        is_text = before.startswith(("legend=", "title=", "xlabel=", "ylabel=", "labels"))
        if is_text and word in others and "://" not in word and not Path(word).exists():
            joined = quote(f"{before} {word}")
            raise InputError(f"{word} is no folder. Put a text with spaces in quotes: {joined}.")
    for word in others:
        if word in standard_figures() and not Path(word).exists():
            raise InputError(f"{word} is a figure, and no folder. Write y={word}.")
        if Path(word).suffix[1:].lower() in FORMATS and not Path(word).is_dir():
            raise InputError(f"{word} is no folder of results. {file_name_advice(word)}")
    chosen = dict(word.split("=", 1) for word in settings if word not in others)
    first = open_dataset(out, TERMINAL)
    if not settings:
        writing.write_all(first)
        print_results(first)
        return
    datasets = [first, *(first.open_other(Folder.named(name)) for name in others)]
    written = writing.write_figure(
        datasets, FigureRequest.from_options([each.out for each in datasets], None, chosen)
    )
    assert written.chart is not None
    for warning in dict.fromkeys(text for each in datasets for text in each.summary.warnings):
        warn(warning)
    for text in *written.chart.notes, written.chart.caption:
        say(text)
    for path in written.paths:
        print(f"{first.out}/{path}")


def _is_folder(word: str) -> bool:
    """Return whether an argument names a folder, whose name may hold an equals sign too."""
    key, equals, _ = word.partition("=")
    is_path = "/" in key or "\\" in key
    return not equals or is_path or (len(word) < 255 and Path(word, "manifest.json").exists())
