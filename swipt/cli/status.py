"""`swipt status`: what is done and what is missing."""

from pipeline.running.goals import Goals
from pipeline.store.parts import CONVERGENCE, length
from pipeline.store.sweep import show
from swipt.cli._stored import Stored
from swipt.cli._terminal import amended, print_table

_MOST_LISTED = 12


def status(out: str) -> None:
    stored = Stored.open(out)
    axes, sweeps = stored.manifest.axes, stored.manifest.sweep_by_point()
    goals = Goals(sweeps, stored.inventory, stored.precise)
    left = {point: length(spans) for point, spans in goals.left().items()}
    missing, planned = sum(left.values()), sum(goals.caps.values())

    print(f"{stored.out}: study {stored.manifest.study}")
    for key, values in axes.items():
        listed = [show(value) for value in values]
        if len(listed) > _MOST_LISTED:
            listed[3:-1] = ["…"]
        print(f"  {key}: {', '.join(listed)}")
    most = "at most " if any(sweeps[point].precision for point in left) else ""
    print(f"Points: {len(sweeps) - len(left):,} of {len(sweeps):,} done")
    print(f"Rows: {planned - missing:,} of {most}{planned:,} done, {most}{missing:,} missing")
    if stored.inventory.damaged:
        print(f"Damaged files: {len(stored.inventory.damaged):,}")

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
            print(" ", amended(command, "out=", f"out={out}"))
    else:
        print("Complete.")
