"""Decide how many realizations each point needs, and which of them are missing."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping

from pipeline.settings.groups import RECEIVER
from pipeline.store import CONVERGENCE, SOLVES, TRACED, Inventory, Point, Span, Sweep

PrecisionRule = Callable[[Collection[Point], int, float], set[Point]]
"""A function that takes points, a count and a precision, and returns the points that may stop.

A point may stop if its first `count` realizations give its mean to that relative precision.
"""

Missing = dict[Point, tuple[Span, ...]]
"""The realizations that each point lacks. A point that lacks none is left out."""

_FIRST_CHECKPOINT = 500


class Targets:
    """The number of realizations that each point needs, given the rows that are stored.

    Under `precision`, a point stops at the first checkpoint where it meets the rule. The
    checkpoints are fixed, and the rule sees only the realizations before them. So neither the
    workers nor an interruption can move the stop.

    Args:
        sweeps: The sweep of each point, which gives its `realizations` and `precision`.
        inventory: The stored rows. It is read again at each call, so new parts are noticed.
        precise: The rule that tells which points may stop at a checkpoint.

    Attributes:
        caps: The most realizations that each point may need. A cap falls when its point stops.
    """

    def __init__(
        self, sweeps: Mapping[Point, Sweep], inventory: Inventory, precise: PrecisionRule
    ) -> None:
        self._sweeps, self._inventory, self._precise = sweeps, inventory, precise
        self.caps = {point: sweep.realizations for point, sweep in sweeps.items()}
        self._checkpoints = {p: _FIRST_CHECKPOINT for p, sweep in sweeps.items() if sweep.precision}
        self._pass_checkpoints()

    def missing(self) -> dict[str, Missing]:
        """Return the realizations to solve next, by table and then by point.

        Under `precision` they reach only to each point's next checkpoint. So call this again once
        they are stored, until the result is empty.
        """
        self._pass_checkpoints()
        needed = {
            CONVERGENCE: {
                p: min(TRACED, cap) for p, cap in self.caps.items() if self._is_traced(p)
            },
            SOLVES: {p: min(self._checkpoints.get(p, cap), cap) for p, cap in self.caps.items()},
        }
        return {table: found for table in needed if (found := self._lacking(table, needed[table]))}

    def left(self) -> Missing:
        """Return the realizations that each point lacks in `solves`, up to its cap."""
        return self._lacking(SOLVES, self.caps)

    def _is_traced(self, point: Point) -> bool:
        """Return whether the table `convergence` holds Dinkelbach's rounds for a point.

        It does for the built-in scheme `efficiency` with one user and power splitting. An
        estimated channel is left out: its rounds approach an optimum that the true channel lacks.
        """
        sweep = self._sweeps[point]
        settings = sweep.settings_at(point)
        return (
            sweep.type_of(point["scheme"]) == "efficiency"
            and settings.get("receiver", RECEIVER) == "power_splitting"
            and not (sweep.has_users or settings.get("channel.csi_error"))
        )

    def _lacking(self, table: str, needed: Mapping[Point, int]) -> Missing:
        """Return which of its first `needed` realizations each point lacks in a table."""
        found = {point: self._inventory.missing(table, point, n) for point, n in needed.items()}
        return {point: spans for point, spans in found.items() if spans}

    def _pass_checkpoints(self) -> None:
        """Decide for each point whose rows reach its checkpoint whether it stops there.

        A point that is precise enough gets the checkpoint as its cap. For any other, the next
        checkpoint is 1.5 times as far.
        """
        while True:
            reached: dict[tuple[int, float], list[Point]] = defaultdict(list)
            for point, count in self._checkpoints.items():
                if count < self.caps[point] and not self._inventory.missing(SOLVES, point, count):
                    reached[count, self._sweeps[point].precision or 0.0].append(point)
            if not reached:
                return
            for (count, precision), points in reached.items():
                self.caps |= dict.fromkeys(self._precise(points, count, precision), count)
                self._checkpoints |= dict.fromkeys(points, count + count // 2)
