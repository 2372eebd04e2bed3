"""Open a stored dataset: `OpenDataset` for the commands, and `Dataset` for Python users."""

import os
from collections.abc import Callable, Collection, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

from pipeline.environment import restored
from pipeline.errors import DamagedError, InputError, public_function
from pipeline.observer import Observer
from pipeline.running.targets import Targets
from pipeline.store.folder import Folder
from pipeline.store.manifest import Manifest
from pipeline.store.points import Point, show
from pipeline.store.problems import all_warnings, problems
from pipeline.store.store import Store, table_files
from pipeline.store.sweep import Sweep
from swipt import _outputs

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.figure import Figure

    import analysis
    from pipeline.engines import Map

T = TypeVar("T")

_OF_A_WHOLE_FIGURE = "name", "split", "format", "style", "width_in", "height_in"


class OpenDataset:
    """A store with its statistics. The analysis is imported only when it is needed.

    Args:
        stored: The store.
        observer: Receives the warnings.
        writes: Whether summaries may be saved in the dataset's folder.
    """

    def __init__(self, stored: Store, observer: Observer, writes: bool = True) -> None:
        self.stored, self.out, self.observer = stored, stored.out, observer
        self._writes = writes

    @staticmethod
    def open(out: Folder, observer: Observer, writes: bool = True) -> "OpenDataset":
        """Open the dataset in a folder, and warn of the files that are left out."""
        opened = OpenDataset(Store.open(out), observer, writes)
        for problem in problems(opened.stored):
            observer.warn(problem)
        return opened

    @cached_property
    def summary(self) -> "analysis.Summary":
        """The statistics of the rows, without any damaged part."""
        return self.without_damage(self.summarise)

    def summarise(self, engine: "Map | None" = None) -> "analysis.Summary":
        """Compute the statistics, on the workers of an engine if one is given."""
        import analysis

        return analysis.summarise(
            self._dataset(), kept=self.out, engine=engine, read_only=not self._writes
        )

    def precise(
        self,
        points: Collection[Point],
        count: int,
        precision: float,
        engine: "Map | None" = None,
    ) -> set[Point]:
        """Return those of the points whose first `count` realizations reach a precision."""
        import analysis

        dataset = self._dataset()
        return set(points) & analysis.precise(
            dataset,
            points,
            count,
            precision,
            kept=self.out if self._writes else None,
            engine=engine,
        )

    def targets(self, sweeps: Mapping[Point, Sweep]) -> Targets:
        """Return which rows these points lack, under each sweep's rule of `precision`."""

        def with_rule_applied() -> Targets:
            targets = Targets(sweeps, self.stored.inventory, self.precise)
            targets.left()
            return targets

        return self.without_damage(with_rule_applied)

    def write_outputs(self) -> None:
        """Bring the curves, figures and report in OUT up to date."""
        _outputs.write_all(self)

    def fingerprint(self) -> str:
        """Return a text that changes whenever the rows do."""
        return self.stored.fingerprint()

    def has_replaced_rows(self) -> bool:
        """Return whether a part has gone since the dataset was opened, as it does with redo."""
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
        self.stored = self.open(self.out, self.observer).stored
        vars(self).pop("summary", None)

    def without_damage(self, work: Callable[[], T]) -> T:
        """Do some work. If it meets a damaged part, name that, leave it out, and start again."""
        try:
            return work()
        except DamagedError:
            known = set(problems(self.stored))
            self.stored.verify()
            vars(self).pop("summary", None)
            for problem in problems(self.stored):
                if problem not in known:
                    self.observer.warn(problem)
            return work()

    def _dataset(self) -> "analysis.Dataset":
        """Return the store in the form that the analysis takes."""
        from analysis.loading import dataset
        from pipeline.settings.groups import titles
        from pipeline.settings.users import group_titles

        return dataset(self.stored, titles() | group_titles(self.stored.manifest.sweeps))


class Dataset:
    """The rows in one folder, with their curves and figures. `run` and `load` return one.

    It shows the rows that the folder held when it was opened.
    """

    def __init__(self, opened: OpenDataset) -> None:
        self._opened = opened

    @property
    def out(self) -> str:
        """The dataset's folder or URL."""
        return str(self._opened.out)

    @property
    @public_function
    def curves(self) -> "pl.DataFrame":
        """A table with one row for each point: means, standard errors and 95% intervals."""
        return self._opened.summary.curves.clone()

    @property
    @public_function
    def differences(self) -> "pl.DataFrame":
        """A table of the paired differences between points, as in differences.csv."""
        return self._opened.summary.differences.clone()

    @property
    @public_function
    def convergence(self) -> "pl.DataFrame":
        """A table with one row for each point and round of the schemes that are generators.

        It has the axes, `round`, the mean `energy_efficiency_bpj` and `capacity_bps` as the
        equations give them, and the `feasible` share. The means are over the first 256
        realizations, and one that has ended keeps its last values.
        """
        return self._opened.summary.rounds.drop("objective", "bound")

    @public_function
    def rows(self) -> "pl.LazyFrame":
        """Return a lazy table with one row for each point and realization.

        Each file is verified when a query reads it. A damaged one is left out, with a warning.
        """
        from analysis.loading import rows

        return rows(self._opened.stored, self._opened.observer)

    @public_function
    def figure(self, *what: "str | Dataset", ax: Any = None, **options: Any) -> "Figure":
        """Draw a figure by its name, or the one that the options of `swipt plot` describe.

        Args:
            what: The name of a standard figure, a measure or a named figure, and any other
                datasets to overlay.
            ax: Matplotlib axes to draw into, or a list with one for each panel. They keep their
                own fonts, and their figure is returned.
            options: The options of `swipt plot`, and filters on the axes. Only `name=` writes
                files. It first opens the dataset again if another run has changed its rows.

        Returns:
            A Matplotlib figure, which keeps its look when it is changed or saved.

        Raises:
            InputError: An option is wrong, or the data do not allow that figure.
        """
        from analysis.figures import standard_figures
        from analysis.figures.plotting.draw import build, draw_into
        from analysis.report.recipes import Recipe

        names = [each for each in what if not isinstance(each, Dataset)]
        which = next(iter(names), None)
        if len(names) > 1 or not isinstance(which, str | None):
            raise InputError(
                'Give one figure\'s name, such as "efficiency", and any datasets to overlay, as '
                'swipt.load gives them. Options are keywords: x="inr_db".'
            )
        datasets = [each._opened for each in (self, *what) if isinstance(each, Dataset)]
        if which is None and str(options.get("name")) in standard_figures():
            which = options.pop("name")
        of_figure = [key for key in _OF_A_WHOLE_FIGURE if options.get(key)]
        if ax is not None and of_figure:
            raise InputError(
                f"{of_figure[0]} cannot go with ax, since you size, style and save that figure "
                "yourself. Leave one of them out."
            )
        recipe = Recipe.of([each.out for each in datasets], which, options)
        if recipe.checked.name:  # writing the files gives any warning about a font
            written = _outputs.write_figure(datasets, recipe).chart
            assert written is not None
            return build(written, warn=lambda text: None)
        for each in filter(OpenDataset.has_replaced_rows, datasets):
            each.observer.warn(
                f"Another run has replaced rows of {each.out} since it was opened, and this figure "
                "does not show the new ones. Open the dataset again with swipt.load."
            )
        _, chart = _outputs.without_damage(
            datasets, lambda: recipe.chart([each.summary for each in datasets])
        )
        warn = self._opened.observer.warn
        return build(chart, warn) if ax is None else draw_into(ax, chart, warn)

    @public_function
    def export(self, file: str | os.PathLike[str], **options: Any) -> None:
        """Write the curves to a file, as `swipt export` does.

        Args:
            file: A path or an s3:// URL. Its extension, such as .tex or .mat, chooses the format.
            options: Filters on the axes, and for a .tex table `y`, `series`, `labels` and
                `intervals`.

        Raises:
            InputError: The extension or an option is wrong, or the file cannot be written.
        """
        _outputs.write_export(self._opened, os.fspath(file), options)

    def __repr__(self) -> str:
        stored = self._opened.stored
        rows = sum(piece.info.solves for piece in stored.inventory.slices)
        lines = [f"{self.out}: {rows:,} rows at {len(stored.manifest.sweep_by_point):,} points"]
        lines += outline(stored.manifest)
        return "\n".join([*lines, *(f"warning: {text}" for text in all_warnings(stored)[:5])])


@public_function
def load(out: str | os.PathLike[str]) -> Dataset:
    """Open a dataset that a run has stored. No code in the dataset is run.

    Args:
        out: The dataset's folder, or its s3:// URL.

    Returns:
        The dataset.

    Raises:
        InputError: There is no dataset at `out`.
    """
    if not isinstance(out, str | os.PathLike):
        raise InputError(f"load takes a folder or an s3:// URL, not a {type(out).__name__}.")
    import_polars()
    return Dataset(OpenDataset.open(Folder.named(os.fspath(out)), Observer()))


def import_polars() -> None:
    """Import Polars, and take back the environment variable that it sets while it loads."""
    with restored("_RJEM_MALLOC_CONF"):
        import polars  # noqa: F401


def outline(manifest: Manifest) -> list[str]:
    """Return indented lines that give each axis's values, and each setting that was changed."""
    lines = []
    for key, values in manifest.axes.items():
        listed = [show(value) for value in values]
        listed = [f'"{each}"' if key == "scheme" and "," in each else each for each in listed]
        if len(listed) > 12:
            listed[3:-1] = ["…"]
        lines.append(f"  {key}: {', '.join(listed)}")
    lines += [f"  {key}={show(value)}" for key, value in manifest.changed.items()]
    for name, own in {sweep.scheme: sweep.entry_settings for sweep in manifest.sweeps}.items():
        if own:
            lines.append(f'  "{name}" sets {" ".join(f"{k}={show(v)}" for k, v in own.items())}')
    return lines
