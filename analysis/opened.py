"""Pair a stored dataset with its statistics, which are computed when they are first needed."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property
from typing import TypeVar

from analysis.dataset import DatasetFiles
from analysis.loading import dataset_files
from analysis.statistics import Engine, Summary, precise, summarise
from pipeline.errors import DamagedError
from pipeline.observer import Observer
from pipeline.store import Folder, Point, Store, Sweep, open_and_warn, problem_warnings, table_files

T = TypeVar("T")
Titles = Callable[[Sequence[Sweep]], Mapping[str, str]]
"""Returns the title of each axis of some sweeps. The settings declare these."""


class OpenDataset:
    """An opened dataset, which computes its statistics on demand and can be read again.

    Args:
        stored: The dataset's store, already opened.
        observer: Receives the warnings.
        titles: A function that returns the title of each axis, given the dataset's sweeps.
        writes: Whether the statistics may be cached in the dataset's folder.
    """

    def __init__(
        self, stored: Store, observer: Observer, titles: Titles, writes: bool = True
    ) -> None:
        self.stored, self.out, self.observer = stored, stored.out, observer
        self._titles, self._writes = titles, writes

    def open_other(self, out: Folder) -> "OpenDataset":
        """Open another dataset to show beside this one. Nothing is written into its folder."""
        stored = open_and_warn(out, self.observer)
        return OpenDataset(stored, self.observer, self._titles, writes=False)

    @cached_property
    def summary(self) -> Summary:
        """The dataset's statistics, computed once. Damaged parts are left out, with a warning."""
        return self.without_damage(self.summarise)

    def summarise(self, engine: Engine | None = None) -> Summary:
        """Compute and return the statistics, on the workers of an engine if one is given.

        Raises:
            AnalysisError: The dataset has no rows.
            DamagedError: A part is damaged.
        """
        return summarise(self._files(), kept=self.out, engine=engine, read_only=not self._writes)

    def precise(
        self, points: Collection[Point], count: int, precision: float, engine: Engine | None = None
    ) -> set[Point]:
        """Return those of the points whose mean efficiency is already known precisely enough.

        Args:
            points: The points to judge.
            count: How many realizations are used, starting with the first.
            precision: The largest distance from the mean to an end of its interval, as a share of
                the mean.
            engine: Computes the statistics. With None, a few threads do.

        Raises:
            DamagedError: A part is damaged.
        """
        kept = self.out if self._writes else None
        return precise(self._files(), points, count, precision, kept=kept, engine=engine)

    def fingerprint(self) -> str:
        """Return a text that changes whenever the rows do."""
        return self.stored.fingerprint()

    def has_replaced_rows(self) -> bool:
        """Return whether a part has been deleted since the dataset was opened.

        That happens when another run solves rows again with `redo`. Added rows do not count.
        """
        if not self.stored.has_changed():
            return False
        known = {piece.part.path for piece in self.stored.inventory.slices} | {*self.stored.damaged}
        return not known <= table_files(self.out).keys()

    def refresh(self) -> None:
        """Open the dataset again if another run has changed its rows."""
        if not self.stored.has_changed():
            return
        if self.has_replaced_rows():
            self.observer.warn(f"Another run has replaced rows of {self.out}, so it is read again.")
        self.stored = open_and_warn(self.out, self.observer)
        vars(self).pop("summary", None)

    def without_damage(self, work: Callable[[], T]) -> T:
        """Call `work` and return its result, with one more try if it meets a damaged part.

        Before the second try, all parts are verified. The damaged ones are left out, and the
        observer is warned of each.
        """
        try:
            return work()
        except DamagedError:
            known = set(problem_warnings(self.stored))
            self.stored.verify()
            vars(self).pop("summary", None)
            for problem in problem_warnings(self.stored):
                if problem not in known:
                    self.observer.warn(problem)
            return work()

    def _files(self) -> DatasetFiles:
        """Return the store's manifest and parts as the `DatasetFiles` that the statistics take."""
        return dataset_files(self.stored, self._titles(self.stored.manifest.sweeps))
