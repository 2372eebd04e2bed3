"""Paired differences, point minus reference, over the realizations that both have."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from analysis.statistics.design import Design
from analysis.statistics.intervals import paired_amount, paired_share
from analysis.statistics.matrices import File, Matrices
from analysis.statistics.moments import Ints, Moments
from analysis.statistics.pairs import Pair
from analysis.statistics.tally import Tally
from pipeline.store.columns import CAPACITY, EFFICIENCY, NOT_CONVERGED

_COMPARED = (EFFICIENCY, CAPACITY)
_COLUMNS = ("status", *_COMPARED)

_Meetings = dict[tuple[int, int], list[tuple[int, int, int]]]
"""For two files that overlap, the pairs that they hold between them, each with its two rows."""


class Differences(Tally):
    def __init__(self, pairs: int) -> None:
        self.trials, self.gained, self.reference_total = np.zeros((3, pairs, 1))
        self.both_feasible = Moments.empty(pairs, len(_COMPARED))
        self.one_feasible = Moments.empty(pairs, len(_COMPARED))

    def add(self, pairs: Ints, ours: Matrices, theirs: Matrices) -> None:
        counted = ~(ours.has(NOT_CONVERGED) | theirs.has(NOT_CONVERGED))
        feasible, reference_feasible = ours.feasible, theirs.feasible
        differences = [ours[key] - theirs[key] for key in _COMPARED]
        one = (feasible != reference_feasible) & counted
        self.trials[pairs, 0] += np.count_nonzero(counted, axis=1)
        self.gained[pairs, 0] += np.count_nonzero(one & feasible, axis=1)
        self.reference_total[pairs, 0] += theirs[EFFICIENCY].sum(axis=1, where=counted)
        self.both_feasible[pairs] += Moments.of(differences, feasible & reference_feasible)
        self.one_feasible[pairs] += Moments.of(differences, one)

    def table(self, design: Design, pairs: Sequence[Pair]) -> tuple[list[Pair], pl.DataFrame]:
        """The pairs that have realizations in common, and a row for each."""
        trials, gained = self.trials, self.gained
        lost = self.one_feasible.count - gained
        amounts = paired_amount(self.both_feasible, self.one_feasible, trials)
        reference = (self.reference_total / np.maximum(trials, 1))[:, 0]
        scale = pl.Series(np.where(reference > 0, reference, np.nan), nan_to_null=True)
        table = (
            design.frame([pair.point for pair in pairs])
            .hstack(
                [
                    pl.Series("comparison", [pair.comparison for pair in pairs], pl.String),
                    pl.Series("reference", [_changes(pair) for pair in pairs], pl.String),
                    pl.Series("realizations", trials[:, 0].astype(np.int64)),
                    *paired_share(gained, lost, trials).columns(["feasible"], -1, 1),
                    *amounts.columns(_COMPARED),
                ]
            )
            .with_columns(
                (pl.col(EFFICIENCY + end) / scale).clip(-1).alias("efficiency_change" + end)
                for end in ("", "_lo", "_hi")
            )
            .filter(pl.col("realizations") > 0)
        )
        return [pair for pair, n in zip(pairs, trials[:, 0], strict=True) if n], table


class Pairing:
    """Takes the rows of `files` in order, and holds each file's only until its partners have come.

    `files` must be sorted by `start`. Memory then depends on the number of points alone.
    """

    def __init__(self, pairs: Sequence[tuple[int, int]], files: Sequence[File]) -> None:
        self._meetings = list(_meetings(pairs, files))
        self._needed_until = {
            file: turn
            for turn, meetings in enumerate(self._meetings)
            for both in meetings
            for file in both
        }
        self._held: dict[int, Matrices] = {}

    def meet(self, turn: int, rows: Matrices) -> Iterator[tuple[Ints, Matrices, Matrices]]:
        """The pairs that these rows complete, with both sides at their common realizations."""
        self._held[turn] = rows.cut(slice(None), rows.start, rows.stop, _COLUMNS)
        for (file, reference_file), entries in self._meetings[turn].items():
            ours, theirs = self._held[file], self._held[reference_file]
            common = max(ours.start, theirs.start), min(ours.stop, theirs.stop), _COLUMNS
            pairs, our_rows, their_rows = np.array(entries).T
            yield pairs, ours.cut(our_rows, *common), theirs.cut(their_rows, *common)
        self._held = {f: h for f, h in self._held.items() if self._needed_until.get(f, 0) > turn}


def _meetings(pairs: Sequence[tuple[int, int]], files: Sequence[File]) -> Iterator[_Meetings]:
    """For each file, its meetings with itself and with the files before it."""
    involving = defaultdict(list)
    for number, pair in enumerate(pairs):
        for point in pair:
            involving[point].append((number, *pair))
    latest: dict[int, tuple[int, int]] = {}  # earlier files of a point end before this one
    for turn, file in enumerate(files):
        found: _Meetings = defaultdict(list)
        for row, point in enumerate(file.points.tolist()):
            latest[point] = turn, row
            for number, compared, reference in involving.get(point, ()):
                ours, theirs = latest.get(compared), latest.get(reference)
                if ours and theirs and min(files[ours[0]].stop, files[theirs[0]].stop) > file.start:
                    found[ours[0], theirs[0]].append((number, ours[1], theirs[1]))
        yield found


def _changes(pair: Pair) -> str:
    return " ".join(
        f"{axis}={'null' if theirs is None else theirs}"
        for axis, theirs in pair.reference.values().items()
        if theirs != pair.point[axis]
    )
