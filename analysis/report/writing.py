"""Write outputs from the rows that a dataset holds now, and never from rows that were replaced.

Only a run locks a dataset. So while a plot is being drawn, or a `Dataset` waits in a notebook,
another run may add rows or replace them. Everything that writes an output goes through this module.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

from analysis.figures.custom.options import as_plain_data
from analysis.opened import OpenDataset
from analysis.report.export import EXPORT_SUFFIXES, export
from analysis.report.figure_requests import FigureRequest
from analysis.report.latex import TABLE_OPTIONS
from analysis.report.stamps import Stamp, stale_warnings
from analysis.report.updating import Update, update_all, update_figure
from pipeline.errors import InputError, RunError
from pipeline.store import COLUMNS, MANIFEST, SOLVES, Folder, Point, Store, WriteError

T = TypeVar("T")

_ATTEMPTS = 3


def write_all(dataset: OpenDataset) -> None:
    """Bring a dataset's curves, figures and report up to date, and warn of outputs left stale.

    Raises:
        AnalysisError: The dataset has no rows.
        RunError: Another run kept replacing rows.
    """

    datasets, warn = [dataset], cache(dataset.observer.warn)  # each warning is given once
    make = partial(update_all, dataset, partial(_find_or_open, datasets), warn)
    write_from_present_rows(datasets, make, lambda update: update.write(warn))
    for warning in stale_warnings(dataset.stored):
        warn(warning)


def write_figure(runs: Sequence[OpenDataset], request: FigureRequest) -> Update:
    """Draw a requested figure of some runs, and write it into the folder of the first.

    Returns:
        The update that was written, which has the figure's chart and the paths of its files.

    Raises:
        AnalysisError: The data do not allow that figure.
        WriteError: A file of the figure cannot be replaced.
        RunError: Another run kept replacing rows.
    """

    datasets, warn = list(runs), cache(runs[0].observer.warn)
    make = partial(update_figure, runs, request, partial(_find_or_open, datasets), warn)
    return write_from_present_rows(datasets, make, lambda update: update.write(warn))


def write_export(dataset: OpenDataset, file: str, options: Mapping[str, Any]) -> None:
    """Write a dataset's curves to a file, in the format that its extension names.

    Args:
        dataset: The dataset.
        file: The path or URL to write.
        options: Filters by axis, and for a .tex file any of `TABLE_OPTIONS`.

    Raises:
        InputError: The file's extension or an option is wrong, or the file cannot be written.
    """

    folder, name = export_target(dataset.stored, file)
    suffix = Path(name).suffix.lower()
    if suffix not in EXPORT_SUFFIXES:
        formats = ", ".join(EXPORT_SUFFIXES)
        raise InputError(f"Cannot export to {file}: end its name in one of {formats}.")
    only = as_plain_data(options)
    table_options = {key: only.pop(key) for key in TABLE_OPTIONS if key in only}
    write_from_present_rows(
        [dataset],
        lambda: export(dataset.summary, suffix, only, **table_options),
        partial(write_file, folder, name),
    )


def export_target(store: Store, file: str) -> tuple[Folder, str]:
    """Return the folder and the name of a file to which a user wants to export.

    Raises:
        InputError: The file would replace the manifest, a part or an input of the dataset.
    """
    folder, name = Folder.parent_and_name(file)
    is_inside = Path(folder.path(name)).resolve().is_relative_to
    dataset_paths = (Path(store.out.path(path)).resolve() for path in (*COLUMNS, MANIFEST))
    if folder.is_local == store.out.is_local and any(map(is_inside, dataset_paths)):
        raise InputError(f"{file} belongs to the dataset itself. Choose another place.")
    sweeps = store.manifest.sweeps
    inputs = [
        sweep.settings[key] for sweep in sweeps for key in sweep.inputs if key in sweep.settings
    ]
    inputs += [path for sweep in sweeps for path in sweep.locations.values()]
    if folder.is_local and any(is_inside(Path(path).resolve()) for path in inputs):
        raise InputError(f"{file} is an input file of this dataset. Choose another name.")
    return folder, name


def write_file(folder: Folder, name: str, content: bytes) -> None:
    """Write a file that the user named, and raise `InputError` if that place cannot be written."""
    try:
        folder.replace(name, content)
    except WriteError:  # Its message already has the fix, such as closing another program.
        raise
    except OSError as error:
        why = error.strerror or error
        raise InputError(f"Cannot write {folder}/{name}: {why}. Choose another place.") from None


def write_figure_of_row(
    dataset: OpenDataset, point: Point, realization: int, files: Mapping[str, bytes]
) -> None:
    """Write the files of a figure that shows one row, such as that of `swipt explain`.

    Their stamp names the part that holds the row, so they are out of date only once that is gone.

    Args:
        dataset: The dataset that holds the row.
        point: The row's point.
        realization: The row's realization.
        files: The content of each file, by its path in OUT.

    Raises:
        RunError: The row has been replaced since the dataset was opened.
        OSError: A file cannot be written.
    """
    part = next(
        piece.part.path
        for piece in dataset.stored.inventory.slices_of(SOLVES)
        if piece.info.start <= realization < piece.info.stop and point in piece.info.points
    )
    if not dataset.out.exists(part):
        raise RunError(f"Another run has just replaced this row in {dataset.out}. Try again.")
    for path, content in files.items():
        dataset.out.replace(path, Stamp(name=path, part=part).added_to(path, content))


def write_from_present_rows(
    datasets: Sequence[OpenDataset], make: Callable[[], T], write: Callable[[T], None]
) -> T:
    """Make an output and write it, and do both again if the rows changed in the meantime.

    The check follows the write too, since a process may be suspended just before it writes. While a
    run keeps adding rows, the last attempt stands: it lacks the newest, but shows no wrong one.

    Args:
        datasets: The datasets that `make` reads. `make` may append further ones as it opens them.
        make: Returns the output.
        write: Writes the output.

    Returns:
        The output that was written.

    Raises:
        RunError: Rows were replaced during every attempt.
    """
    for attempts_left in reversed(range(_ATTEMPTS)):
        for dataset in datasets:
            dataset.refresh()
        try:
            made = without_damage(datasets, make)
        except InputError:  # such as "no rows yet", if all parts have gone since the refresh
            if not any(dataset.has_replaced_rows() for dataset in datasets):
                raise
            continue
        if any(dataset.has_replaced_rows() for dataset in datasets):
            continue
        write(made)
        if not any(
            dataset.stored.has_changed() if attempts_left else dataset.has_replaced_rows()
            for dataset in datasets
        ):
            return made
    raise RunError(f"Another run is replacing rows of {datasets[0].out}. Try again after it ends.")


def without_damage(datasets: Sequence[OpenDataset], work: Callable[[], T]) -> T:
    """Call `work` and return its result, trying again without any damaged part that it meets."""
    for dataset in datasets:
        work = partial(dataset.without_damage, work)
    return work()


def _find_or_open(datasets: list[OpenDataset], out: Folder) -> OpenDataset:
    """Return the dataset in a folder. If it is not in the list, add it, opened read-only."""
    if all(dataset.out.root != out.root for dataset in datasets):
        datasets.append(datasets[0].open_other(out))
    return next(dataset for dataset in datasets if dataset.out.root == out.root)
