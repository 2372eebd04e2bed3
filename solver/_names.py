"""The names behind the small integers that kernels take and return."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

STATUSES = ("optimal", "not_converged", "infeasible_harvest", "infeasible_rate", "infeasible_grid")
OPTIMAL, NOT_CONVERGED, INFEASIBLE_HARVEST, INFEASIBLE_RATE, INFEASIBLE_GRID = range(5)

MULTIPLIERS = ("alpha", "beta", "gamma", "lambda", "theta")
CONSTRAINTS = ("harvest_min", "p_max", "r_min", "p_grid", "harvest_max")  # in the same order
ALPHA, BETA, GAMMA, LAMBDA, THETA = range(5)

SCHEMES = ("efficiency", "capacity", "equal_power")
EFFICIENCY, CAPACITY, EQUAL_POWER = range(3)

STEP_RULES = ("curvature", "diagonal", "diminishing")
CURVATURE, DIAGONAL, DIMINISHING = range(3)

FREE_ENERGY = -1  # in place of a status: consumed power can reach zero, so the link is refused
