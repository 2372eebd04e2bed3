"""Find rows that two parts both hold, with different values."""

import contextlib
from collections import defaultdict

import numpy as np

from pipeline.commands import override
from pipeline.errors import DamagedError
from pipeline.store.columns import SOLVES
from pipeline.store.folder import Folder
from pipeline.store.inventory import Inventory, PartSlice
from pipeline.store.measures import VIOLATION, measures_with
from pipeline.store.parts import PartInfo

_TOLERANCE = 1e-9


def find_conflicts(out: Folder, inventory: Inventory, ignored: set[str]) -> dict[str, str]:
    """Return a warning for each scheme of which two overlapping parts disagree on a row.

    Args:
        out: The dataset's folder. Only the parts that overlap are read.
        inventory: The dataset's rows.
        ignored: The paths of parts that are not compared.

    Returns:
        The warnings, by the scheme's name. Each names the first difference, and stays true after a
        run has set one of the two parts aside.
    """
    overlapping = [
        info for info in inventory.overlapping if info.solves and info.path not in ignored
    ]
    if not overlapping:
        return {}
    by_point = defaultdict(list)
    for piece in inventory.slices_of(SOLVES):
        if piece.part.path not in ignored:
            for point in piece.info.points:
                by_point[point].append(piece)
    found: dict[str, str] = {}
    for info in overlapping:
        others = dict.fromkeys(
            piece
            for point in info.points
            for piece in by_point[point]
            if piece.info.start < info.stop and info.start < piece.info.stop
            if piece.part is not info
        )
        differences = filter(None, (_first_difference(out, info, other) for other in others))
        # Damage is reported where the rows are used.
        with contextlib.suppress(DamagedError):
            if info.scheme not in found and (difference := next(differences, None)):
                found[info.scheme] = _warning(info, difference)
    return found


def _first_difference(out: Folder, info: PartInfo, other: PartSlice) -> str:
    """Describe the first value on which a part and a slice of another part disagree.

    The text is empty if all the rows that they share agree within the tolerance.
    """
    start, stop = max(info.start, other.info.start), min(info.stop, other.info.stop)
    common = set(info.points) & set(other.info.points)
    both = (piece.cut(common, start, stop) for piece in (PartSlice(info, info), other))
    # The two parts may list their points in different orders.
    rows = [
        (shared.rows(out), np.argsort([str(point) for point in shared.info.points]))
        for shared in both
        if shared
    ]
    tolerance = max(
        _TOLERANCE, info.sweep.function.tolerance if info.sweep and info.sweep.function else 0
    )
    # Run times, counts of rounds and the measures that a scheme reports may vary between runs.
    measures = [measure.name for measure in measures_with(()) if measure.failed != "value"]
    for name in (*measures, "status", VIOLATION):
        if name not in info.columns or name not in other.part.columns:
            continue
        in_part, in_other = (
            np.array(table[name]).reshape(len(common), -1)[order] for table, order in rows
        )
        absolute = tolerance if name == VIOLATION else 0  # a violation is relative already
        is_same = (
            in_part == in_other
            if name == "status"
            else np.isclose(in_part, in_other, tolerance, absolute, equal_nan=True)
        )
        if not is_same.all():
            position, offset = np.argwhere(~is_same)[0]
            return (
                f"at realization={start + offset} of {sorted(map(str, common))[position]}, "
                f"{name} is {in_other[position, offset]} in {other.part.path}, "
                f"and {in_part[position, offset]} in {info.path}"
            )
    return ""


def _warning(info: PartInfo, difference: str) -> str:
    """Return the warning for a part that disagrees with another, with the remedy."""
    can_redo = info.sweep and (info.sweep.function or info.sweep.entry)
    fix = (
        f"run with {override('redo', info.scheme)}" if can_redo else "run the study into a new out"
    )
    return (
        f"Merged jobs disagree on rows of {info.scheme}: {difference}. Only the first of the two "
        "counts, so the curves may mix the results of different code or data. To solve all of "
        f"these rows again, {fix}."
    )
