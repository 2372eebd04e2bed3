"""The built-in schemes, which the solver optimizes with a proof."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from pipeline.schemes.base import Allocations, Rows, Scheme
from pipeline.systems import Batch, Goal, System


@dataclass(frozen=True)
class BuiltInScheme(Scheme):
    """One of the solver's schemes: efficiency, capacity or equal_power.

    Its kernel allocates, evaluates and bounds many points in one call. That is a short cut for
    the path in `Scheme.solve_points`, and gives the same measures.
    """

    name: str
    tolerance: float = 1e-9

    @property
    def objective(self) -> str:  # type: ignore[override]
        return "capacity" if self.name == "capacity" else "efficiency"

    @property
    def optimized(self) -> str:
        return self.name

    def allocate(
        self, system: System, batch: Batch, time_limit_s: float, repeated: Collection[int]
    ) -> Allocations:
        optimum = system.optimum(batch, self.name)
        optimum["answered"] = optimum["feasible"]
        fields = {name: optimum[name] for name in system.empty_allocation(batch[:0])}
        return Allocations(fields, len(batch))

    def is_evaluated(self, system: System) -> bool:
        return False

    @classmethod
    def solve_points(
        cls,
        system: System,
        batch: Batch,
        points: Sequence[tuple[float, Any]],
        time_limit_s: float = math.inf,
        repeated: Collection[int] = (),
    ) -> Iterator[Rows]:
        goals = [Goal(p_max_w, scheme.name) for p_max_w, scheme in points]
        return map(Rows, system.optimal_rows(batch, goals))

    def solve_in_detail(self, system: System, batch: Batch) -> Rows:
        return Rows(system.optimum(batch, self.name))
