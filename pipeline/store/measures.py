"""Declare the measures, which are the numbers that each row stores.

The writer, the statistics, the figures and the exports all loop over a dataset's measures. To add
one, add a `Measure` to `MEASURES`.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np

EFFICIENCY, CAPACITY = "energy_efficiency_bpj", "capacity_bps"
LEAST_CAPACITY, LEAST_HARVESTED = "least_capacity_bps", "least_harvested_w"
VIOLATION, SECONDS, ROUND_COUNT = "violation", "seconds", "rounds"


@dataclass(frozen=True)
class Measure:
    """One number that is stored for each row, and averaged over the realizations.

    Attributes:
        name: The column, in the rows and in the curves. It ends in its unit.
        label: What figures and tables call it.
        unit: Its SI unit, or "" for a plain number.
        failed: The rule for a row that is not feasible. With "zero" the row stores zero, which
            counts in the mean. With "null" it stores null, and the mean is over the feasible rows.
            With "value" it stores its value like any other row, and the mean is over the rows
            that have one.
        alias: A short name that `y=` accepts too.
        typical: The size of a usual value, which picks the SI prefix on figures.
        limits: The least and the most that it can be. Its confidence interval is cut to these.
        optional: Whether it is left out of a part, and of the curves, if no row there has it.
        in_every_part: Whether an optional measure is a column of every part all the same, so
            that the parts of most datasets have one schema.
        formula: Computes it from the other measures, which it gets as NumPy arrays by name.
            Without a formula, the scheme or the system model gives the value.
    """

    name: str
    label: str
    unit: str = ""
    failed: Literal["zero", "null", "value"] = "value"
    alias: str = ""
    typical: float = 1.0
    optional: bool = False
    formula: Callable[[Mapping[str, Any]], Any] | None = None
    limits: tuple[float, float] = (-math.inf, math.inf)
    in_every_part: bool = False

    def stored(self, values: Any, is_feasible: Any) -> Any:
        """Return the values to store, with those of infeasible rows replaced as `failed` says.

        Args:
            values: An array with the measure's value in each row.
            is_feasible: A Boolean array that tells which rows are feasible.

        Returns:
            An array of the same length, in which NaN stands for null.
        """
        if self.failed == "value":
            return values
        return np.where(is_feasible, values, 0.0 if self.failed == "zero" else np.nan)


_non_negative = partial(Measure, failed="zero", limits=(0, math.inf))
_least_of_users = partial(_non_negative, optional=True)  # only a dataset with users has these
_optional = partial(Measure, optional=True, limits=(0, math.inf))

MEASURES = [
    _non_negative(EFFICIENCY, "Energy efficiency", "bit/J", alias="efficiency", typical=1e6),
    _non_negative(CAPACITY, "Capacity", "bit/s", alias="capacity", typical=1e6),
    _non_negative("harvested_w", "Harvested power", "W", alias="harvested", typical=1e-3),
    _non_negative("transmit_w", "Transmit power", "W", alias="transmit", typical=1e-3),
    Measure("rho", "Splitting ratio", failed="null", alias="splitting", limits=(0, 1)),
    _least_of_users(
        LEAST_CAPACITY, "Least user capacity", "bit/s", alias="least_capacity", typical=1e6
    ),
    _least_of_users(
        LEAST_HARVESTED, "Least user harvest", "W", alias="least_harvested", typical=1e-3
    ),
    _optional(VIOLATION, "Largest constraint violation", in_every_part=True),
    _optional(SECONDS, "Run time", "s", typical=1e-3, in_every_part=True),
    _optional(ROUND_COUNT, "Rounds"),
]
"""The declared measures, in the order of the curves' columns."""


def measures_with(names: Iterable[str]) -> tuple[Measure, ...]:
    """Return `MEASURES`, followed by a `Measure` for each of these names that is not among them.

    Such a name is one that a user's scheme reports. Its measure is optional and has no unit.
    """
    declared = {measure.name for measure in MEASURES}
    others = (name for name in dict.fromkeys(names) if name not in declared)
    return (*MEASURES, *(Measure(name, name, optional=True) for name in others))
