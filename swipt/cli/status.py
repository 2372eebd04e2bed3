"""Implement `swipt status`, which says what a dataset holds and what it lacks."""

from pathlib import Path

from analysis.report.stamps import stale_warnings
from pipeline.commands import amended
from pipeline.errors import InputError, RunError
from pipeline.observer import Observer
from pipeline.running.targets import Targets
from pipeline.store import manifest
from pipeline.store.columns import CONVERGENCE, SOLVES
from pipeline.store.folder import Folder
from pipeline.store.inventory import length
from pipeline.store.points import show
from pipeline.store.store import Store
from swipt._dataset import OpenDataset, outline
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
    if not folder.exists(manifest.NAME) and (inside := _datasets_in(folder)):
        unsound = [str(each) for each in inside if not _print_summary(each, verify)]
    else:
        unsound = [] if _print_details(folder, out, verify) else [str(folder)]
    if verify and unsound:
        raise RunError(f"Files are damaged or foreign in {', '.join(unsound)}.")


def _print_details(folder: Folder, out: str, verify: bool) -> bool:
    """Print all about one dataset, and return whether its files are sound."""
    store, targets = _open(folder, verify)
    sweeps = store.manifest.sweep_by_point
    left = {point: length(spans) for point, spans in targets.left().items()}
    missing, planned = sum(left.values()), sum(targets.caps.values())

    print(f"{store.out}: study {store.manifest.study}")
    print(*outline(store.manifest), sep="\n")
    for warning in (*store.warnings(), *stale_warnings(store)):
        print(f"warning: {warning}")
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
    return not (store.damaged or store.foreign)


def _print_summary(folder: Folder, verify: bool) -> bool:
    """Print a few lines about one of several datasets, and return whether its files are sound."""
    try:
        store, targets = _open(folder, verify)
    except InputError as error:
        print(error)
        return False
    planned = sum(targets.caps.values())
    done = planned - sum(map(length, targets.left().values()))
    print(f"{folder}: study {store.manifest.study}, {done:,} of {planned:,} rows done")
    print(*outline(store.manifest), sep="\n")
    for warning in (*store.warnings(), *stale_warnings(store)):
        print(f"  warning: {warning}")
    return not (store.damaged or store.foreign)


def _open(folder: Folder, verify: bool) -> tuple[Store, Targets]:
    """Open a dataset, and work out what each of its points still needs."""
    store = Store.open(folder)
    if verify:
        store.verify()
    return store, OpenDataset(store, _SilentObserver()).targets(store.manifest.sweep_by_point)


def _datasets_in(folder: Folder) -> list[Folder]:
    """Return the subfolders that hold a manifest or rows, unless the folder itself has rows."""
    marks = manifest.NAME, SOLVES
    if folder.is_local:
        found = [path.parts[-2:] for mark in marks for path in Path(folder.root).glob(f"*/{mark}")]
    else:
        found = [tuple(path.split("/")[:2]) for path in folder.files("") if "/" in path]
    names = set() if folder.files(SOLVES) else {name for name, mark in found if mark in marks}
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
