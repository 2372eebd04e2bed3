"""`swipt plot`: curves, figures and report from the stored data alone."""

from collections.abc import Sequence

import analysis
from swipt.cli._results import publish
from swipt.cli._stored import Stored
from swipt.cli._terminal import pairs, say


def plot(out: str, settings: Sequence[str]) -> None:
    choices = pairs(settings, ("x", "y", "series", "panels"))
    stored = Stored.open(out)
    if not choices:
        publish(stored)
        return
    summary = stored.summarise()
    with stored.analysing():
        files = analysis.custom_figure(summary, **{k: v.strip("[]") for k, v in choices.items()})
    stored.write(files)
    for note in summary.notes:
        say(note)
    for path in files:
        print(f"{stored.out}/{path}")
