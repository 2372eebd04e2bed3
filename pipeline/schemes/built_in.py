"""The built-in schemes, for which the solver finds the optimum and proves it with a bound."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pipeline.schemes.base import Allocations, Rows, Scheme
from pipeline.store import NOT_CONVERGED
from pipeline.systems import Batch, Goal, System
from solver import Subgradient
from solver.sweeps import Search


@dataclass(frozen=True)
class BuiltInScheme(Scheme):
    """One of the solver's schemes: efficiency, capacity or equal_power.

    Its kernel allocates, evaluates and bounds many points in one call. That is a short cut for
    the path in `Scheme.solve_points`, and gives the same measures. The kernel knows only one
    channel, so a transmitter with an estimate takes the whole path.
    """

    name: str
    tolerance: float = 1e-9
    backoff: float = 0.0

    @classmethod
    def for_system(cls, system: System, name: str, backoff: float) -> "BuiltInScheme":
        """Return the named scheme for a system, with the tolerance of the solver's method.

        A smaller tolerance would count rounding as a miss, and a larger one would hide misses.

        Args:
            system: The system that the scheme will allocate in.
            name: "efficiency", "capacity" or "equal_power".
            backoff: By how many standard deviations of the error to lower an estimated channel.
        """
        method = system.search.method
        if system.csi_error and isinstance(method, Subgradient):
            return cls(name, max(method.tolerance, cls.tolerance), backoff)
        return cls(name, backoff=backoff)

    @property
    def objective(self) -> str:  # type: ignore[override]
        return "capacity" if self.name == "capacity" else "efficiency"

    @property
    def reference_scheme(self) -> str:
        return self.name

    def allocate(
        self, system: System, batch: Batch, time_limit_s: float, repeated: Collection[int]
    ) -> Allocations:
        optimum = system.optimum(batch.as_estimated(self.backoff), self.name)
        # A method that did not converge sends its last iterate, and is judged on that.
        optimum["answered"] = optimum["feasible"] | (optimum["status"] == NOT_CONVERGED)
        fields = {name: optimum[name] for name in system.empty_allocation(batch[:0])}
        return Allocations(fields, len(batch))

    def needs_evaluation(self, system: System) -> bool:
        return system.csi_error > 0

    @classmethod
    def bounding_search(cls, system: System) -> Search:
        # The bound uses the same ratios as the scheme, so the gap shows only what the estimation
        # error loses, and not what a coarse grid loses.
        return replace(system.search, method="certified")

    @classmethod
    def solve_points(
        cls,
        system: System,
        batch: Batch,
        points: Sequence[tuple[float, Any]],
        time_limit_s: float = math.inf,
        repeated: Collection[int] = (),
    ) -> Iterator[Rows]:
        if points[0][1].needs_evaluation(system):
            return super().solve_points(system, batch, points, time_limit_s, repeated)
        goals = [Goal(p_max_w, scheme.name) for p_max_w, scheme in points]
        return map(Rows, system.optimal_rows(batch, goals))

    def solve_in_detail(self, system: System, batch: Batch) -> Rows:
        if self.needs_evaluation(system):
            return super().solve_in_detail(system, batch)
        return Rows(system.optimum(batch, self.name))
