"""How many realizations each point needs, and which of them are missing."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping

from pipeline.store.columns import BOUNDS, CONVERGENCE, SOLVES
from pipeline.store.inventory import Inventory, Span, merged
from pipeline.store.points import Point
from pipeline.store.sweep import Sweep

PrecisionRule = Callable[[Collection[Point], int, float], set[Point]]
"""Which points meet a precision on their first so many stored realizations."""

Gaps = dict[Point, tuple[Span, ...]]

TRACED = 256  # realizations behind the convergence figure
_FIRST_CHECKPOINT = 500


class Goals:
    """Under `precision`, a point stops at the first checkpoint where it meets the rule.

    The checkpoints are fixed and the rule sees only the realizations before them, so neither
    workers nor interruptions can move the stop.
    """

    def __init__(
        self, sweeps: Mapping[Point, Sweep], inventory: Inventory, precise: PrecisionRule
    ) -> None:
        self._sweeps, self._inventory, self._precise = sweeps, inventory, precise
        self.caps = {point: sweep.realizations for point, sweep in sweeps.items()}
        """The most that each point may need. It falls as points stop."""
        self._next = {
            point: _FIRST_CHECKPOINT for point, sweep in sweeps.items() if sweep.precision
        }

    def missing(self) -> dict[str, Gaps]:
        """By table, what to solve now. Once that is stored, more may be missing."""
        self._advance()
        solves = {p: min(self._next.get(p, cap), cap) for p, cap in self.caps.items()}
        traces = {p: min(TRACED, cap) for p, cap in self.caps.items() if self._is_traced(p)}
        gaps = {CONVERGENCE: self._gaps(CONVERGENCE, traces), SOLVES: self._gaps(SOLVES, solves)}
        return {table: found for table, found in gaps.items() if found}

    def left(self) -> Gaps:
        """All that may still be solved, up to the caps."""
        self._advance()
        return self._gaps(SOLVES, self.caps)

    def _is_traced(self, point: Point) -> bool:
        receiver = point.get("receiver") or self._sweeps[point].settings.get("receiver")
        return point["scheme"] == "efficiency" and receiver in (None, "power_splitting")

    def _gaps(self, table: str, goals: Mapping[Point, int]) -> Gaps:
        gaps = {point: self._inventory.missing(table, point, n) for point, n in goals.items()}
        for point in (point for point in goals if self._sweeps[point].own):  # a row needs its bound
            unbounded = self._inventory.missing(BOUNDS, point, goals[point])
            gaps[point] = tuple(merged([*gaps[point], *unbounded]))
        return {point: spans for point, spans in gaps.items() if spans}

    def _advance(self) -> None:
        while True:
            due: dict[tuple[int, float], list[Point]] = defaultdict(list)
            for point, n in self._next.items():
                if n < self.caps[point] and not self._inventory.missing(SOLVES, point, n):
                    due[n, self._sweeps[point].precision or 0.0].append(point)
            if not due:
                return
            for (n, precision), points in due.items():
                stopped = self._precise(points, n, precision)
                self.caps |= dict.fromkeys(stopped, n)
                self._next |= dict.fromkeys(points, n + n // 2)
