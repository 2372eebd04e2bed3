"""Paired differences, point minus reference, over the realizations that both have."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from analysis.dataset import Part, Values
from analysis.statistics.design import Design
from analysis.statistics.intervals import paired_amount, paired_share
from analysis.statistics.matrices import Matrices
from analysis.statistics.moments import Floats, Ints, Mask, Moments
from analysis.statistics.pairs import Pair
from pipeline.store.columns import CAPACITY, EFFICIENCY, NOT_CONVERGED

_COMPARED = (EFFICIENCY, CAPACITY)


@dataclass(frozen=True, kw_only=True)
class _Meeting:
    """Two parts that overlap in realizations, and the pairs that they hold between them."""

    part: int
    reference_part: int
    pairs: Ints
    rows: Ints
    reference_rows: Ints


class Differences:
    """Takes the matrices of `parts` in order, and holds each only until its partners have come.

    `parts` must be sorted by `start`. Memory then depends on the number of points alone.
    """

    def __init__(self, pairs: Sequence[Pair], parts: Sequence[Part]) -> None:
        self._pairs = pairs
        self._meetings = _plan(pairs, parts)
        self._needed_until = {
            part: turn
            for turn, meetings in enumerate(self._meetings)
            for meeting in meetings
            for part in (meeting.part, meeting.reference_part)
        }
        self._held: dict[int, Matrices] = {}
        self._trials, self._gained, self._reference_total = np.zeros((3, len(pairs), 1))
        self._both_feasible = Moments.empty(len(pairs), len(_COMPARED))
        self._one_feasible = Moments.empty(len(pairs), len(_COMPARED))

    def add(self, turn: int, matrices: Matrices) -> None:
        self._held[turn] = replace(
            matrices,
            status={NOT_CONVERGED: matrices.status[NOT_CONVERGED]},
            values={key: matrices.values[key] for key in _COMPARED},
        )
        for meeting in self._meetings[turn]:
            self._compare(meeting)
        self._held = {
            part: held
            for part, held in self._held.items()
            if self._needed_until.get(part, 0) > turn
        }

    def table(self, design: Design) -> tuple[list[Pair], pl.DataFrame]:
        """The pairs that have realizations in common, and a row for each."""
        trials, gained = self._trials, self._gained
        lost = self._one_feasible.count - gained
        amounts = paired_amount(self._both_feasible, self._one_feasible, trials)
        reference = (self._reference_total / np.maximum(trials, 1))[:, 0]
        scale = pl.Series(np.where(reference > 0, reference, np.nan), nan_to_null=True)
        table = (
            design.frame([pair.point for pair in self._pairs])
            .lazy()
            .with_columns(
                pl.Series("comparison", [pair.comparison for pair in self._pairs], pl.String),
                pl.Series("reference", [_changes(design, p) for p in self._pairs], pl.String),
                pl.Series("realizations", trials[:, 0].astype(np.int64)),
                *paired_share(gained, lost, trials).columns(["feasible"], -1, 1),
                *amounts.columns(_COMPARED),
            )
            .with_columns(
                (pl.col(EFFICIENCY + end) / scale).clip(-1).alias("efficiency_change" + end)
                for end in ("", "_lo", "_hi")
            )
            .filter(pl.col("realizations") > 0)
        )
        return [p for p, n in zip(self._pairs, trials[:, 0], strict=True) if n], table.collect()

    def _compare(self, meeting: _Meeting) -> None:
        ours, theirs = self._held[meeting.part], self._held[meeting.reference_part]
        common = max(ours.part.start, theirs.part.start), min(ours.part.stop, theirs.part.stop)
        feasible, gave_up, values = _cut(ours, meeting.rows, *common)
        reference_feasible, reference_gave_up, references = _cut(
            theirs, meeting.reference_rows, *common
        )
        counted = ~(gave_up | reference_gave_up)
        differences = [np.subtract(a, b, out=a) for a, b in zip(values, references, strict=True)]
        one = (feasible != reference_feasible) & counted
        pairs = meeting.pairs
        self._trials[pairs, 0] += np.count_nonzero(counted, axis=1)
        self._gained[pairs, 0] += np.count_nonzero(one & feasible, axis=1)
        self._reference_total[pairs, 0] += references[0].sum(axis=1, where=counted)
        self._both_feasible.absorb(pairs, Moments.of(differences, feasible & reference_feasible))
        self._one_feasible.absorb(pairs, Moments.of(differences, one))


def _plan(pairs: Sequence[Pair], parts: Sequence[Part]) -> list[list[_Meeting]]:
    """For each part, its meetings with itself and with the parts before it."""
    involving: dict[Values, list[int]] = defaultdict(list)
    for number, pair in enumerate(pairs):
        involving[pair.point].append(number)
        involving[pair.reference].append(number)
    latest: dict[Values, tuple[int, int]] = {}  # earlier parts of a point end before this one
    plan = []
    for turn, part in enumerate(parts):
        found = defaultdict(list)
        for row, point in enumerate(part.points):
            latest[point] = turn, row
            for number in involving.get(point, ()):
                ours, theirs = latest.get(pairs[number].point), latest.get(pairs[number].reference)
                if ours and theirs and min(parts[ours[0]].stop, parts[theirs[0]].stop) > part.start:
                    found[ours[0], theirs[0]].append((number, ours[1], theirs[1]))
        meetings = []
        for (our_part, their_part), entries in found.items():
            numbers, rows, their_rows = np.array(entries, dtype=np.int64).T
            meetings.append(
                _Meeting(
                    part=our_part,
                    reference_part=their_part,
                    pairs=numbers,
                    rows=rows,
                    reference_rows=their_rows,
                )
            )
        plan.append(meetings)
    return plan


def _cut(matrices: Matrices, rows: Ints, start: int, stop: int) -> tuple[Mask, Mask, list[Floats]]:
    """Copies of what is compared, for some points and realizations."""
    at = rows, slice(start - matrices.part.start, stop - matrices.part.start)
    values = [matrices.values[key][at] for key in _COMPARED]
    return matrices.feasible[at], matrices.status[NOT_CONVERGED][at], values


def _changes(design: Design, pair: Pair) -> str:
    return " ".join(
        f"{axis}={'null' if theirs is None else theirs}"
        for axis, ours, theirs in zip(design.axes, pair.point, pair.reference, strict=True)
        if ours != theirs
    )
