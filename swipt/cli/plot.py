"""`swipt plot`: curves, figures and report from the stored data alone, or a figure of choice."""

from collections.abc import Sequence
from pathlib import Path

from analysis.report import requested
from pipeline.errors import InputError
from swipt.cli._results import print_results
from swipt.cli._terminal import opened, say, warn


def plot(out: str, settings: Sequence[str]) -> None:
    if "=" in settings or any(word.startswith("=") for word in settings):
        raise InputError("Write KEY=VALUE without spaces around the equals sign.")
    others = [word for word in settings if _is_folder(word)]
    chosen = dict(word.split("=", 1) for word in settings if word not in others)
    datasets = [opened(name) for name in (out, *others)]
    first = datasets[0]
    if not settings:
        first.publish()
        print_results(first)
        return
    if len({Path(dataset.out.root).resolve() for dataset in datasets}) < len(datasets):
        raise InputError("The same folder is named twice. Name each run once.")

    runs = {dataset.out: dataset.summary for dataset in datasets}
    chart, paths = first.without_damage(lambda: requested.plot(runs, chosen))
    for summary in runs.values():
        for warning in summary.warnings:
            warn(warning)
    for text in *chart.notes, chart.caption:
        say(text)
    for path in paths:
        print(f"{first.out}/{path}")


def _is_folder(word: str) -> bool:
    """A folder's name may hold an equals sign too."""
    key, equals, _ = word.partition("=")
    return not equals or "/" in key or (len(word) < 255 and Path(word, "manifest.json").exists())
