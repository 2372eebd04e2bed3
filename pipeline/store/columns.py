"""Name the stored tables, their columns and the statuses, for both the writer and the analysis."""

from collections.abc import Iterable

from pipeline.store.measures import CAPACITY as CAPACITY
from pipeline.store.measures import EFFICIENCY as EFFICIENCY
from pipeline.store.measures import Measure, measures_with

SOLVES, CONVERGENCE = "solves", "convergence"

BOUNDS = "bounds"
"""The table in which format 2 held the bounds of a user's scheme. It is read, but never written."""

IN_FOLDER_NAMES = ("scheme", "m")
"""The axes that name a part's folders. Each other axis is a column, before those of the table."""

BOUND = "bound"
"""The column with the proven bound on a row's objective. It is null if the row is the optimum."""

OBJECTIVES = {"efficiency": EFFICIENCY, "capacity": CAPACITY}
"""The column that holds each objective that a scheme can maximise."""

COLUMNS = {
    SOLVES: {
        "realization": "int",
        "feasible": "bool",
        "status": "str",
        "gap": "float",
        BOUND: "float",
    },
    CONVERGENCE: {
        "realization": "int",
        "round": "int",
        EFFICIENCY: "float",
        "optimum_bpj": "float",
    },
    BOUNDS: {"realization": "int", "objective": "float", BOUND: "float"},
}
"""The type of each column, by table. `solves` also has the measures: see `column_types`."""

FORMAT_2_SOLVES = (
    *("realization", "feasible", "status"),
    *("rho", "transmit_w", CAPACITY, "harvested_w", EFFICIENCY, "gap"),
)
"""The columns that `solves` had in formats 1 and 2, in their order. This list never changes."""

ROUNDS = 10
"""How many rounds of Dinkelbach's method `convergence` holds for each realization."""

TRACED = 256
"""For how many realizations of a point the rounds are stored."""

TRACE = "trace"
"""The column of `solves` that lists the rounds of a scheme that is a generator function.

The parts of other schemes lack it.
"""

TRACE_FIELDS = {EFFICIENCY: "float", CAPACITY: "float", "feasible": "bool"}
"""What a trace holds for each round, with the types."""

OPTIMAL, NOT_CONVERGED = "optimal", "not_converged"
INFEASIBLE = ("infeasible_harvest", "infeasible_rate", "infeasible_grid")

FEASIBLE, NO_ANSWER = "feasible", "no_answer"
CHECKED = ("p_max", "p_grid", "peak", "harvest_min", "harvest_max", "r_min", "user_r_min")
"""The constraints on a user's allocation. A row's status names the first that it breaks."""
BREAKS = tuple(f"breaks_{constraint}" for constraint in CHECKED)


def column_types(table: str, measures: Iterable[Measure] | None = None) -> dict[str, str]:
    """Return the columns of a table that follow the axes, in the order in which they are stored.

    Args:
        table: `SOLVES`, `CONVERGENCE` or `BOUNDS`.
        measures: The measures of `solves`. By default they are the declared ones.

    Returns:
        The type of each column by its name: "int", "bool", "str" or "float".
    """
    if table != SOLVES:
        return COLUMNS[table]
    types = {measure.name: "float" for measure in measures or measures_with(())} | COLUMNS[SOLVES]
    # The older columns keep their places, because users' programs may count on them.
    return {name: types[name] for name in FORMAT_2_SOLVES} | COLUMNS[SOLVES] | types
