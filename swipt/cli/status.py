"""Implement `swipt status`, which says what a dataset holds and what it lacks."""

from pathlib import Path

from analysis.opened import OpenDataset
from analysis.report.stamps import stale_warnings
from pipeline.commands import amended
from pipeline.errors import InputError, RunError
from pipeline.observer import Observer
from pipeline.settings.titles import axis_titles
from pipeline.store import (
    CONVERGENCE,
    MANIFEST,
    SOLVES,
    Folder,
    Store,
    all_warnings,
    show,
    span_length,
)
from swipt._dataset import row_targets, settings_outline
from swipt.cli._terminal import print_table

_MOST_LISTED = 12


class _SilentObserver(Observer):
    """An observer that drops warnings, because `status` prints them all in its result."""

    def warn(self, text: str) -> None:
        """Do nothing."""


def status(out: str, verify: bool = False) -> None:
    """Print the state of a dataset, or a summary of each dataset in a folder.

    Args:
        out: The folder or s3:// URL.
        verify: Whether to read every part in full, and not only its footer.

    Raises:
        InputError: The folder holds no dataset.
        RunError: With `verify`, some file is damaged or foreign.
    """
    folder = Folder.named(out)
    inside, faulty = _datasets_in(folder), []
    for each in inside or [folder]:
        try:
            store = Store.open(each)
            _print_state(store, out, verify, is_brief=bool(inside))
            if store.damaged or store.foreign:
                faulty.append(str(each))
        except InputError as error:
            if not inside:
                raise
            print(error)
            faulty.append(str(each))
    if verify and faulty:
        raise RunError(f"Files are damaged or foreign in {', '.join(faulty)}.")


def _print_state(store: Store, out: str, verify: bool, is_brief: bool) -> None:
    """Print a dataset's settings and warnings. Unless `is_brief`, print what it lacks too."""
    if verify:
        store.verify()
    sweeps = store.manifest.sweep_by_point
    targets = row_targets(OpenDataset(store, _SilentObserver(), axis_titles), sweeps)
    left = {point: span_length(spans) for point, spans in targets.left().items()}
    missing, planned = sum(left.values()), sum(targets.caps.values())

    progress = f", {planned - missing:,} of {planned:,} rows done" if is_brief else ""
    print(
        f"{store.out}: study {store.manifest.study}{progress}",
        *settings_outline(store.manifest),
        sep="\n",
    )
    for warning in (*all_warnings(store), *stale_warnings(store)):
        print(f"{'  ' if is_brief else ''}warning: {warning}")
    if is_brief:
        return

    most = "at most " if any(sweeps[point].precision for point in left) else ""
    print(f"Points: {len(sweeps) - len(left):,} of {len(sweeps):,} done")
    print(f"Rows: {planned - missing:,} of {most}{planned:,} done, {most}{missing:,} missing")
    kinds = {"Damaged": store.damaged, "Foreign": store.foreign, "Outdated": store.outdated}
    for title, files in kinds.items():
        if files:
            print(f"{title} files: {len(files):,}")
    if verify:
        _print_verified(store)

    if left:
        print()
        first = list(left.items())[:_MOST_LISTED]
        header = [*store.manifest.axes, "missing"]
        print_table(header, ([*map(show, point), f"{count:,}"] for point, count in first))
        if len(left) > len(first):
            print(f"… and {len(left) - len(first):,} more points.")
    untraced = targets.missing().get(CONVERGENCE, {})
    if untraced and not left:
        print(f"Convergence data is missing for {len(untraced):,} points.")
    outdated = store.outdated_points
    unfinished = [*left, *untraced, *(point for point in sweeps if point in outdated)]
    print("\nTo finish, run:" if unfinished else "Complete.")
    flags = ["--verify"] if verify and store.damaged else []
    for command in dict.fromkeys(sweeps[point].command for point in unfinished):
        # The stored `out` may be wrong by now: the dataset or the user may have moved.
        print(" ", amended(command, *flags, f"out={out}", without=["out"]))


def _datasets_in(folder: Folder) -> list[Folder]:
    """Return the datasets directly inside a folder, or [] if the folder is itself a dataset.

    A folder counts as a dataset if it holds a manifest or rows.
    """
    if folder.exists(MANIFEST) or folder.files(SOLVES):
        return []
    marks = MANIFEST, SOLVES
    if folder.is_local:
        found = [path.parts[-2:] for mark in marks for path in Path(folder.root).glob(f"*/{mark}")]
    else:
        found = [tuple(path.split("/")[:2]) for path in folder.files("") if "/" in path]
    names = {name for name, mark in found if mark in marks}
    return [Folder.named(f"{folder}/{name}") for name in sorted(names)]


def _print_verified(store: Store) -> None:
    """Print how many parts have passed their checksums, and how many have none."""
    parts = {piece.part.path: piece.part for piece in store.inventory.slices}
    unverified = sum(not info.sweep_json for info in parts.values())
    print(f"Verified files: {len(parts) - unverified:,}")
    if unverified:
        print(
            f"Files of format 1: {unverified:,}. They decode, but have no checksum and record no "
            "settings, so a changed value or a copy from another run cannot be verified."
        )
