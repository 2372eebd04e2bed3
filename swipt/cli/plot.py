"""`swipt plot`: curves, figures and report from the stored data alone."""

from collections.abc import Sequence

import analysis
from pipeline.errors import InputError
from swipt.cli._results import publish
from swipt.cli._stored import opened, summarise, without_damage
from swipt.cli._terminal import pairs, say


def plot(out: str, settings: Sequence[str]) -> None:
    choices = pairs(settings, ("x", "y", "series", "panels"))
    stored = opened(out)
    if not choices:
        without_damage(stored, lambda: publish(stored))
        return
    summary = without_damage(stored, lambda: summarise(stored))
    try:
        files = analysis.custom_figure(summary, **{k: v.strip("[]") for k, v in choices.items()})
    except analysis.AnalysisError as error:
        raise InputError(str(error)) from None
    for path, content in files.items():
        stored.out.replace(path, content)
    for note in summary.notes:
        say(note)
    for path in files:
        print(f"{stored.out}/{path}")
