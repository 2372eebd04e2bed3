"""`swipt status`: what is done and what is missing."""

from pathlib import Path

from pipeline.commands import amended
from pipeline.errors import InputError, RunError
from pipeline.observer import Observer
from pipeline.store import manifest
from pipeline.store.columns import CONVERGENCE
from pipeline.store.folder import Folder
from pipeline.store.inventory import length
from pipeline.store.points import show
from pipeline.store.store import Store
from swipt._dataset import OpenDataset, outline
from swipt.cli._terminal import print_table

_MOST_LISTED = 12


class _Silent(Observer):
    def warn(self, text: str) -> None:
        """The warnings are part of the result."""


def status(out: str, verify: bool = False) -> None:
    folder = Folder.named(out)
    if not folder.exists(manifest.NAME) and (inside := _datasets_in(folder)):
        _print_list(inside, verify)
        return
    stored = Store.open(folder)
    if verify:
        stored.verify()
    axes, sweeps = stored.manifest.axes, stored.manifest.sweep_by_point
    goals = OpenDataset(stored, _Silent()).goals(sweeps)
    left = {point: length(spans) for point, spans in goals.left().items()}
    missing, planned = sum(left.values()), sum(goals.caps.values())

    print(f"{stored.out}: study {stored.manifest.study}")
    print(*outline(stored.manifest), sep="\n")
    for warning in stored.warnings():
        print(f"warning: {warning}")
    most = "at most " if any(sweeps[point].precision for point in left) else ""
    print(f"Points: {len(sweeps) - len(left):,} of {len(sweeps):,} done")
    print(f"Rows: {planned - missing:,} of {most}{planned:,} done, {most}{missing:,} missing")
    for title, files in ("Damaged", stored.damaged), ("Foreign", stored.foreign):
        if files:
            print(f"{title} files: {len(files):,}")
    if verify:
        _print_verified(stored)

    if left:
        print()
        first = list(left.items())[:_MOST_LISTED]
        print_table([*axes, "missing"], ([*map(show, p), f"{n:,}"] for p, n in first))
        if len(left) > len(first):
            print(f"… and {len(left) - len(first):,} more points.")
    untraced = goals.missing().get(CONVERGENCE, {})
    if untraced and not left:
        print(f"Convergence data is missing for {len(untraced):,} points.")
    if left or untraced:
        print("\nTo finish, run:")
        for command in dict.fromkeys(sweeps[point].command for point in (*left, *untraced)):
            # The dataset may have moved, or the user may be in another folder.
            flags = ["--verify"] * (verify and bool(stored.damaged))
            print(" ", amended(command, *flags, f"out={out}", without=["out"]))
    else:
        print("Complete.")
    if verify and (stored.damaged or stored.foreign):
        raise RunError(f"{stored.out} holds files that are damaged or foreign.")


def _datasets_in(folder: Folder) -> list[Folder]:
    if folder.is_local:
        names = [path.parent.name for path in sorted(Path(folder.root).glob(f"*/{manifest.NAME}"))]
    else:
        pieces = (path.partition("/") for path in folder.files(""))
        names = [name for name, _, rest in pieces if rest == manifest.NAME]
    return [Folder.named(f"{folder}/{name}") for name in names]


def _print_list(folders: list[Folder], verify: bool) -> None:
    """The names of datasets are digests by default, so say what each holds."""
    unsound = []
    for folder in folders:
        try:
            stored = Store.open(folder)
        except InputError as error:
            print(error)
            unsound.append(str(folder))
            continue
        if verify:
            stored.verify()
        goals = OpenDataset(stored, _Silent()).goals(stored.manifest.sweep_by_point)
        planned = sum(goals.caps.values())
        done = planned - sum(map(length, goals.left().values()))
        print(f"{folder}: study {stored.manifest.study}, {done:,} of {planned:,} rows done")
        print(*outline(stored.manifest), sep="\n")
        for warning in stored.warnings():
            print(f"  warning: {warning}")
        unsound += [str(folder)] * bool(stored.damaged or stored.foreign)
    if verify and unsound:
        raise RunError(f"Files are damaged or foreign in {', '.join(unsound)}.")


def _print_verified(stored: Store) -> None:
    labels = {piece.part.path: piece.part for piece in stored.inventory.slices}
    unverified = sum(not info.sweep_json for info in labels.values())
    print(f"Verified files: {len(labels) - unverified:,}")
    if unverified:
        print(
            f"Files of format 1: {unverified:,}. They decode, but have no checksum and record no "
            "settings, so a changed value or a copy from another run cannot be verified."
        )
