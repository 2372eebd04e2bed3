"""A stored dataset, opened for the analysis."""

from collections.abc import Callable, Collection
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from pipeline.errors import DamagedError, InputError
from pipeline.store.columns import BOUNDS, CONVERGENCE, SOLVES
from pipeline.store.folder import Folder
from pipeline.store.points import Point
from pipeline.store.stored import Stored
from swipt.cli._terminal import warn

if TYPE_CHECKING:
    import analysis

T = TypeVar("T")


def opened(name: str) -> Stored:
    stored = Stored.open(Folder.named(name))
    for complaint in stored.complaints():
        warn(complaint)
    return stored


def dataset(stored: Stored) -> "analysis.Dataset":
    import analysis

    def parts(table: str) -> list[analysis.Part]:
        return [
            analysis.Part(
                source=partial(share.read, stored.out),
                points=share.label.points,
                start=share.label.start,
                stop=share.label.stop,
            )
            for share in stored.inventory.of(table)
        ]

    return analysis.Dataset(
        manifest=stored.manifest.document(),
        targets={p: sweep.realizations for p, sweep in stored.manifest.sweep_by_point.items()},
        solves=parts(SOLVES),
        convergence=parts(CONVERGENCE),
        bounds=parts(BOUNDS),
        warnings=stored.warnings(),
    )


def precise(stored: Stored, points: Collection[Point], n: int, precision: float) -> set[Point]:
    import analysis

    return set(points) & analysis.precise(dataset(stored), points, n, precision)


def summarise(stored: Stored) -> "analysis.Summary":
    import analysis

    try:
        return analysis.summarise(dataset(stored))
    except analysis.AnalysisError as error:
        raise InputError(str(error)) from None


def without_damage(stored: Stored, work: Callable[[], T]) -> T:
    """Do the work, and do it again if it meets damage, which is then named and left out."""
    try:
        return work()
    except DamagedError:
        stored.verify()
        for complaint in stored.complaints():
            warn(complaint)
        return work()
