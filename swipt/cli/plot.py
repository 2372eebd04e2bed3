"""`swipt plot`: curves, figures and report from the stored data alone."""

from collections.abc import Sequence

import analysis
from swipt.cli._results import print_results
from swipt.cli._terminal import opened, pairs, say


def plot(out: str, settings: Sequence[str]) -> None:
    choices = pairs(settings, ("x", "y", "series", "panels"))
    dataset = opened(out)
    if not choices:
        dataset.publish()
        print_results(dataset)
        return
    files = analysis.custom_figure(
        dataset.summary, **{k: v.strip("[]") for k, v in choices.items()}
    )
    for note in dataset.summary.notes:
        say(note)
    for path, content in files.items():
        dataset.out.replace(path, content)
        print(f"{dataset.out}/{path}")
