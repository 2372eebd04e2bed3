"""Write outputs from the rows that a dataset holds now, and never from rows that were replaced.

Only a run locks a dataset. So while a plot is being drawn, or a `Dataset` waits in a notebook,
another run may add rows or replace them. Everything that writes an output goes through this module.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from analysis.report.stamps import Stamp, stale_warnings
from pipeline.errors import InputError, RunError
from pipeline.store.columns import SOLVES
from pipeline.store.folder import Folder, WriteError
from pipeline.store.points import Point

if TYPE_CHECKING:
    from analysis.report.recipes import Recipe
    from analysis.report.updating import Update
    from swipt._dataset import OpenDataset

T = TypeVar("T")

_ATTEMPTS = 3


def write_all(dataset: "OpenDataset") -> None:
    """Bring a dataset's curves, figures and report up to date, and name what is still stale."""
    from analysis.report.updating import update_all

    datasets, warn = [dataset], cache(dataset.observer.warn)  # each warning is given once
    make = partial(update_all, dataset, partial(_find_or_open, datasets), warn)
    write_from_present_rows(datasets, make, lambda update: update.write(warn))
    for warning in stale_warnings(dataset.stored):
        warn(warning)


def write_figure(runs: Sequence["OpenDataset"], recipe: "Recipe") -> "Update":
    """Write a figure of some runs into the first of them, and return what was written."""
    from analysis.report.updating import update_figure

    datasets, warn = list(runs), cache(runs[0].observer.warn)
    make = partial(update_figure, runs, recipe, partial(_find_or_open, datasets), warn)
    return write_from_present_rows(datasets, make, lambda update: update.write(warn))


def write_export(dataset: "OpenDataset", file: str, options: Mapping[str, Any]) -> None:
    """Write a dataset's curves to a file. `options` holds filters, and the options of a table.

    Raises:
        InputError: The file's extension or an option is wrong, or the file cannot be written.
    """
    import analysis
    from analysis.figures.custom.options import as_plain_data
    from analysis.report.latex import TABLE_OPTIONS

    folder, name = dataset.stored.export_target(file)
    suffix = Path(name).suffix.lower()
    if suffix not in analysis.EXPORT_SUFFIXES:
        formats = ", ".join(analysis.EXPORT_SUFFIXES)
        raise InputError(f"Cannot export to {file}: end its name in one of {formats}.")
    only = as_plain_data(options)
    of_table = {key: only.pop(key) for key in TABLE_OPTIONS if key in only}
    write_from_present_rows(
        [dataset],
        lambda: analysis.export(dataset.summary, suffix, only, **of_table),
        partial(write_file, folder, name),
    )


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
    dataset: "OpenDataset", point: Point, realization: int, files: Mapping[str, bytes]
) -> None:
    """Write the files of a figure that shows one row. It stays current as long as that row does.

    Raises:
        RunError: The row has been replaced since the dataset was opened.
        OSError: A file cannot be written.
    """
    part = next(
        piece.part.path
        for piece in dataset.stored.inventory.of(SOLVES)
        if piece.info.start <= realization < piece.info.stop and point in piece.info.points
    )
    if not dataset.out.exists(part):
        raise RunError(f"Another run has just replaced this row in {dataset.out}. Try again.")
    for path, content in files.items():
        dataset.out.replace(path, Stamp(name=path, part=part).added_to(path, content))


def write_from_present_rows(
    datasets: Sequence["OpenDataset"], make: Callable[[], T], write: Callable[[T], None]
) -> T:
    """Make an output and write it, and do both again if the rows changed in the meantime.

    The check follows the write too, since a process may be suspended just before it writes. While a
    run keeps adding rows, the last attempt stands: it lacks the newest, but shows no wrong one.

    Args:
        datasets: All that `make` reads. It may add to the list.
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


def without_damage(datasets: Sequence["OpenDataset"], work: Callable[[], T]) -> T:
    """Do some work, and again if it meets a damaged part in any of the datasets."""
    for dataset in datasets:
        work = partial(dataset.without_damage, work)
    return work()


def _find_or_open(datasets: list["OpenDataset"], out: Folder) -> "OpenDataset":
    """Return the dataset in a folder. If it is not in the list, add it, opened read-only."""
    first = datasets[0]
    if all(dataset.out.root != out.root for dataset in datasets):
        datasets.append(first.open(out, first.observer, writes=False))
    return next(dataset for dataset in datasets if dataset.out.root == out.root)
