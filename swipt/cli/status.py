"""`swipt status`: what is done and what is missing."""

from pipeline.errors import RunError
from pipeline.observer import Observer
from pipeline.running.goals import Goals
from pipeline.store.columns import CONVERGENCE
from pipeline.store.folder import Folder
from pipeline.store.inventory import length
from pipeline.store.points import show
from pipeline.store.stored import Stored
from pipeline.store.sweep import amended
from swipt._dataset import Opened, outline
from swipt.cli._terminal import print_table

_MOST_LISTED = 12


class _Silent(Observer):
    def warn(self, text: str) -> None:
        """The warnings are part of the result."""


def status(out: str, verify: bool = False) -> None:
    stored = Stored.open(Folder.named(out))
    dataset = Opened(stored, _Silent())
    if verify:
        stored.verify()
    axes, sweeps = stored.manifest.axes, stored.manifest.sweep_by_point

    def settled() -> Goals:
        goals = Goals(sweeps, stored.inventory, dataset.precise)
        goals.left()
        return goals

    goals = dataset.without_damage(settled)
    left = {point: length(spans) for point, spans in goals.left().items()}
    missing, planned = sum(left.values()), sum(goals.caps.values())

    print(f"{stored.out}: study {stored.manifest.study}")
    print(*outline(axes, stored.manifest.changed), sep="\n")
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
            print(" ", amended(command, "out=", *flags, f"out={out}"))
    else:
        print("Complete.")
    if verify and (stored.damaged or stored.foreign):
        raise RunError(f"{stored.out} holds files that are damaged or foreign.")


def _print_verified(stored: Stored) -> None:
    labels = {share.whole.path: share.whole for share in stored.inventory.shares}
    unverified = sum(not label.origin for label in labels.values())
    print(f"Verified files: {len(labels) - unverified:,}")
    if unverified:
        print(
            f"Files of format 1: {unverified:,}. They decode, but have no checksum and record no "
            "settings, so a changed value or a copy from another run cannot be verified."
        )
