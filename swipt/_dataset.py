"""Define `swipt.load`, the `Dataset` that it returns, and helpers that the commands share."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import polars as pl

from analysis.figures import standard_figures
from analysis.loading import scan_rows
from analysis.opened import OpenDataset
from analysis.report import writing
from analysis.report.figure_requests import FigureRequest
from pipeline.errors import InputError, public_function
from pipeline.observer import Observer
from pipeline.running.targets import Targets
from pipeline.settings.titles import axis_titles
from pipeline.store import Folder, Manifest, Point, Sweep, all_warnings, open_and_warn, show

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OF_A_WHOLE_FIGURE = "name", "split", "format", "style", "width_in", "height_in"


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
    def curves(self) -> pl.DataFrame:
        """A table with one row for each point: means, standard errors and 95% intervals."""
        return self._opened.summary.curves.clone()

    @property
    @public_function
    def differences(self) -> pl.DataFrame:
        """A table of the paired differences between points, as in differences.csv."""
        return self._opened.summary.differences.clone()

    @property
    @public_function
    def convergence(self) -> pl.DataFrame:
        """A table with one row for each point and round of the schemes that are generators.

        It has the axes, `round`, the mean `energy_efficiency_bpj` and `capacity_bps` as the
        equations give them, and the `feasible` share. The means are over the first 256
        realizations, and one that has ended keeps its last values.
        """
        return self._opened.summary.rounds.drop("objective", "bound")

    @public_function
    def rows(self) -> pl.LazyFrame:
        """Return a lazy table with one row for each point and realization.

        Each file is verified when a query reads it. A damaged one is left out, with a warning.
        """

        return scan_rows(self._opened.stored, self._opened.observer)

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

        from analysis.figures.plotting.draw import build, draw_into  # Matplotlib is slow to import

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
        request = FigureRequest.from_options([each.out for each in datasets], which, options)
        if request.checked.name:  # writing the files gives any warning about a font
            written = writing.write_figure(datasets, request).chart
            assert written is not None
            return build(written, warn=lambda text: None)
        for each in filter(OpenDataset.has_replaced_rows, datasets):
            each.observer.warn(
                f"Another run has replaced rows of {each.out} since it was opened, and this figure "
                "does not show the new ones. Open the dataset again with swipt.load."
            )
        _, chart = writing.without_damage(
            datasets, lambda: request.chart([each.summary for each in datasets])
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
        writing.write_export(self._opened, os.fspath(file), options)

    def __repr__(self) -> str:
        stored = self._opened.stored
        count = sum(piece.info.solves for piece in stored.inventory.slices)
        lines = [f"{self.out}: {count:,} rows at {len(stored.manifest.sweep_by_point):,} points"]
        lines += settings_outline(stored.manifest)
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
    return Dataset(open_dataset(os.fspath(out), Observer()))


def open_dataset(out: str, observer: Observer) -> OpenDataset:
    """Open the dataset in a folder or at a URL, and warn of the files that are left out."""
    return OpenDataset(open_and_warn(Folder.named(out), observer), observer, axis_titles)


def row_targets(dataset: OpenDataset, sweeps: Mapping[Point, Sweep]) -> Targets:
    """Return the `Targets` that say how many rows each point needs, and which are missing.

    Under the setting `precision`, a point needs no more rows once its stored ones are precise
    enough.
    """
    return dataset.without_damage(
        lambda: Targets(sweeps, dataset.stored.inventory, dataset.precise)
    )


def settings_outline(manifest: Manifest) -> list[str]:
    """Return indented lines that give each axis's values, and each setting that was changed."""
    lines = []
    for key, values in manifest.axes.items():
        listed = [show(value) for value in values]
        listed = [f'"{each}"' if key == "scheme" and "," in each else each for each in listed]
        if len(listed) > 12:
            listed[3:-1] = ["…"]
        lines.append(f"  {key}: {', '.join(listed)}")
    lines += [f"  {key}={show(value)}" for key, value in manifest.changed.items()]
    for name, changed in {sweep.scheme: sweep.entry_settings for sweep in manifest.sweeps}.items():
        if changed:
            lines.append(
                f'  "{name}" sets {" ".join(f"{k}={show(v)}" for k, v in changed.items())}'
            )
    return lines
