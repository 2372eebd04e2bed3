"""A figure of one dataset, or of several overlaid, for both front doors."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from pipeline.errors import InputError

if TYPE_CHECKING:
    from analysis.report.requested import Runs
    from swipt._dataset import Opened

T = TypeVar("T")


def overlaid(datasets: Sequence["Opened"], draw: Callable[["Runs"], T]) -> T:
    """Draw from the datasets. One in which that meets damage names it and leaves it out."""
    if len({Path(dataset.out.root).resolve() for dataset in datasets}) < len(datasets):
        raise InputError("The same folder is named twice. Name each run once.")

    def work() -> T:
        return draw({dataset.out: dataset.summary for dataset in datasets})

    guarded: Callable[[], T] = work
    for dataset in datasets:
        guarded = partial(dataset.without_damage, guarded)
    return guarded()
