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
    """Compare the rows that don't count with the same rows of the parts that do.

    Args:
        out: The dataset's folder. Only the parts that overlap are read.
        inventory: The dataset's rows.
        ignored: The paths of parts that are not compared.

    Returns:
        A warning for each scheme whose rows disagree, by the scheme's name. It names the first
        difference, and stays true after a run has set one of the two parts aside.
    """
    doubled = [info for info in inventory.overlapping if info.solves and info.path not in ignored]
    if not doubled:
        return {}
    by_point = defaultdict(list)
    for piece in inventory.slices_of(SOLVES):
        if piece.part.path not in ignored:
            for point in piece.info.points:
                by_point[point].append(piece)
    found: dict[str, str] = {}
    for info in doubled:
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
    """Describe a value on which a part and a slice of another disagree, or return ""."""
    start, stop = max(info.start, other.info.start), min(info.stop, other.info.stop)
    common = set(info.points) & set(other.info.points)
    both = (piece.cut(common, start, stop) for piece in (PartSlice(info, info), other))
    # The two parts may list their points in different orders.
    rows = [(s.rows(out), np.argsort([str(point) for point in s.info.points])) for s in both if s]
    tolerance = max(
        _TOLERANCE, info.sweep.function.tolerance if info.sweep and info.sweep.function else 0
    )
    # A scheme's time and its own measures may vary, and so may the rounds of a batch.
    measures = [measure.name for measure in measures_with(()) if measure.failed != "value"]
    for name in (*measures, "status", VIOLATION):
        if name not in info.columns or name not in other.part.columns:
            continue
        a, b = (np.array(table[name]).reshape(len(common), -1)[order] for table, order in rows)
        absolute = tolerance if name == VIOLATION else 0  # it is a share of a limit already
        is_same = (
            a == b if name == "status" else np.isclose(a, b, tolerance, absolute, equal_nan=True)
        )
        if not is_same.all():
            at, number = np.argwhere(~is_same)[0]
            return (
                f"at realization={start + number} of {sorted(map(str, common))[at]}, {name} is "
                f"{b[at, number]} in {other.part.path}, and {a[at, number]} in {info.path}"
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
