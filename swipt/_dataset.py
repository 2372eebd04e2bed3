"""`swipt.load`, and the dataset that it and `swipt.run` return."""

import os
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from pipeline.environment import restored
from pipeline.errors import DamagedError, InputError, public_function
from pipeline.observer import Observer
from pipeline.running.targets import Targets
from pipeline.store.folder import Folder
from pipeline.store.manifest import Manifest
from pipeline.store.points import Point, show
from pipeline.store.store import Store
from pipeline.store.sweep import Sweep

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.figure import Figure

    import analysis
    from analysis.report.requested import Runs
    from pipeline.engines import Map

T = TypeVar("T")


class OpenDataset:
    """A stored dataset with its statistics, for both front doors. It imports them when asked."""

    def __init__(self, stored: Store, observer: Observer, writes: bool = True) -> None:
        self.stored, self.out, self.observer = stored, stored.out, observer
        self._kept = stored.out if writes else None

    @staticmethod
    def open(out: Folder, observer: Observer) -> "OpenDataset":
        """Open for reading, and name the files that are left out."""
        opened = OpenDataset(Store.open(out), observer)
        for complaint in opened.stored.problems():
            observer.warn(complaint)
        return opened

    @cached_property
    def summary(self) -> "analysis.Summary":
        return self.without_damage(self.summarise)

    def summarise(self, engine: "Map | None" = None) -> "analysis.Summary":
        import analysis

        return analysis.summarise(self._dataset(), kept=self._kept, engine=engine)

    def precise(
        self,
        points: Collection[Point],
        count: int,
        precision: float,
        engine: "Map | None" = None,
    ) -> set[Point]:
        import analysis

        dataset = self._dataset()
        return set(points) & analysis.precise(
            dataset, points, count, precision, kept=self._kept, engine=engine
        )

    def targets(self, sweeps: Mapping[Point, Sweep]) -> Targets:
        """What these points lack, with the rule of `precision` applied to the stored rows."""

        def settled() -> Targets:
            targets = Targets(sweeps, self.stored.inventory, self.precise)
            targets.left()
            return targets

        return self.without_damage(settled)

    def write_outputs(self) -> None:
        """Bring the curves, figures and report in OUT up to date."""
        from analysis.report.publishing import publish

        def load(out: Folder) -> "analysis.Summary":
            return self.at(out, self.observer).summary

        for warning in self.without_damage(lambda: publish(self.summary, self.out, load)):
            self.observer.warn(warning)

    def without_damage(self, work: Callable[[], T]) -> T:
        """Do the work, and again if it meets damage, which is then named and left out."""
        try:
            return work()
        except DamagedError:
            known = set(self.stored.problems())
            self.stored.verify()
            vars(self).pop("summary", None)
            for complaint in self.stored.problems():
                if complaint not in known:
                    self.observer.warn(complaint)
            return work()

    def _dataset(self) -> "analysis.Dataset":
        from analysis.loading import dataset
        from pipeline.settings.groups import titles

        return dataset(self.stored, titles())


class Dataset:
    """The rows in one folder, and what follows from them. `swipt.run` and `swipt.load` make it."""

    def __init__(self, opened: OpenDataset) -> None:
        self._opened = opened

    @property
    def out(self) -> str:
        """The folder or URL."""
        return str(self._opened.out)

    @property
    @public_function
    def curves(self) -> "pl.DataFrame":
        """One row per point: means, standard errors and 95% intervals, as in curves.csv."""
        return self._opened.summary.curves.clone()

    @property
    @public_function
    def differences(self) -> "pl.DataFrame":
        """Paired differences between points, as in differences.csv."""
        return self._opened.summary.differences.clone()

    @public_function
    def rows(self) -> "pl.LazyFrame":
        """One row per point and realization. Each file is verified when a query reads it."""
        from analysis.loading import rows

        return rows(self._opened.stored, self._opened.observer)

    @public_function
    def figure(self, *what: "str | Dataset", **options: Any) -> "Figure":
        """A figure by its name, or the one that the options of `swipt plot` describe.

        Other datasets among the arguments are overlaid. Only `name=` writes files.
        """
        from analysis.report.requested import figure

        names = [each for each in what if not isinstance(each, Dataset)]
        which = next(iter(names), None)
        if len(names) > 1 or not isinstance(which, str | None):
            raise InputError(
                'Give one figure\'s name, such as "efficiency", and any datasets to overlay, as '
                'swipt.load gives them. Options are keywords: x="inr_db".'
            )
        datasets = [each._opened for each in (self, *what) if isinstance(each, Dataset)]
        return overlaid(datasets, lambda runs: figure(runs, which, **options))

    def __repr__(self) -> str:
        stored = self._opened.stored
        rows = sum(piece.info.solves for piece in stored.inventory.slices)
        lines = [f"{self.out}: {rows:,} rows at {len(stored.manifest.sweep_by_point):,} points"]
        lines += outline(stored.manifest)
        return "\n".join([*lines, *(f"warning: {text}" for text in stored.warnings()[:5])])


def overlaid(datasets: Sequence[OpenDataset], draw: Callable[["Runs"], T]) -> T:
    """Draw from the datasets. One in which that meets damage names it and leaves it out."""
    if len({Path(dataset.out.root).resolve() for dataset in datasets}) < len(datasets):
        raise InputError("The same folder is named twice. Name each run once.")

    def work() -> T:
        return draw({dataset.out: dataset.summary for dataset in datasets})

    guarded: Callable[[], T] = work
    for dataset in datasets:
        guarded = partial(dataset.without_damage, guarded)
    return guarded()


@public_function
def load(out: str | os.PathLike[str]) -> Dataset:
    """Open what a run stored in `out`, a folder or an s3:// URL. No code of the dataset runs."""
    if not isinstance(out, str | os.PathLike):
        raise InputError(f"load takes a folder or an s3:// URL, not a {type(out).__name__}.")
    import_polars()
    return Dataset(OpenDataset.open(Folder.named(os.fspath(out)), Observer()))


def import_polars() -> None:
    """Polars sets a variable while it loads. The caller's environment is not ours to change."""
    with restored("_RJEM_MALLOC_CONF"):
        import polars  # noqa: F401


def outline(manifest: Manifest) -> list[str]:
    """Indented lines: each axis with its values, and the settings that are not the defaults."""
    lines = []
    for key, values in manifest.axes.items():
        listed = [show(value) for value in values]
        if len(listed) > 12:
            listed[3:-1] = ["…"]
        lines.append(f"  {key}: {', '.join(listed)}")
    return lines + [f"  {key}={show(value)}" for key, value in manifest.changed.items()]
