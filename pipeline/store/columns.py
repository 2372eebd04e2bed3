"""The stored tables, their columns and their statuses: all that writer and analysis must agree on.

Every table starts with one column per axis, but for those that name its folders.
"""

from pipeline.store.measures import CAPACITY as CAPACITY
from pipeline.store.measures import EFFICIENCY as EFFICIENCY

SOLVES, CONVERGENCE, BOUNDS = "solves", "convergence", "bounds"

IN_FOLDER_NAMES = ("scheme", "m")

BOUND = "bound"
"""The column with the proven bound on a row's objective. It is null if the row is the optimum."""

OBJECTIVES = {"efficiency": EFFICIENCY, "capacity": CAPACITY}

COLUMNS = {
    SOLVES: {
        "realization": "int",
        "feasible": "bool",
        "status": "str",
        "rho": "float",
        "transmit_w": "float",
        CAPACITY: "float",
        "harvested_w": "float",
        EFFICIENCY: "float",
        "gap": "float",
    },
    CONVERGENCE: {
        "realization": "int",
        "round": "int",
        EFFICIENCY: "float",
        "optimum_bpj": "float",
    },
    # For own schemes: what each row reached, zero if it failed, and the most that any could.
    BOUNDS: {"realization": "int", "objective": "float", "bound": "float"},
}

NULLABLE = ("rho", "gap")

ROUNDS = 10
"""Rows of `convergence` for each realization."""

OPTIMAL, NOT_CONVERGED = "optimal", "not_converged"
INFEASIBLE = ("infeasible_harvest", "infeasible_rate", "infeasible_grid")

FEASIBLE, NO_ANSWER = "feasible", "no_answer"
CHECKED = ("p_max", "p_grid", "peak", "harvest_min", "harvest_max", "r_min")
"""The constraints on an own scheme's answer. Its status names the first that it breaks."""
BREAKS = tuple(f"breaks_{constraint}" for constraint in CHECKED)
