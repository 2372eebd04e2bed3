"""`swipt plot`: curves, figures and report from the stored data alone, or a figure of choice."""

from collections.abc import Sequence
from pathlib import Path

from analysis.figures import standard_figures
from analysis.figures.custom.request import FORMATS, how_to_name
from analysis.report import requested
from pipeline.errors import InputError
from swipt._dataset import overlaid
from swipt.cli._results import print_results
from swipt.cli._terminal import open_dataset, say, warn


def plot(out: str, settings: Sequence[str]) -> None:
    if any(word.startswith("=") for word in settings):
        raise InputError("Write KEY=VALUE without spaces around the equals sign.")
    others = [word for word in settings if _is_folder(word)]
    for word in others:
        if word in standard_figures() and not Path(word).exists():
            raise InputError(f"{word} is a figure, and no folder. Write y={word}.")
        if Path(word).suffix[1:].lower() in FORMATS and not Path(word).is_dir():
            raise InputError(f"{word} is no folder of results. {how_to_name(word)}")
    chosen = dict(word.split("=", 1) for word in settings if word not in others)
    datasets = [open_dataset(name) for name in (out, *others)]
    first = datasets[0]
    if not settings:
        first.write_outputs()
        print_results(first)
        return
    chart, paths = overlaid(datasets, lambda runs: requested.plot(runs, chosen))
    for warning in dict.fromkeys(text for each in datasets for text in each.summary.warnings):
        warn(warning)
    for text in *chart.notes, chart.caption:
        say(text)
    for path in paths:
        print(f"{first.out}/{path}")


def _is_folder(word: str) -> bool:
    """A folder's name may hold an equals sign too."""
    key, equals, _ = word.partition("=")
    return not equals or "/" in key or (len(word) < 255 and Path(word, "manifest.json").exists())
