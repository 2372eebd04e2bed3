"""Array types, and the integer codes that kernels use for statuses, schemes and step rules."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

STATUSES = ("optimal", "not_converged", "infeasible_harvest", "infeasible_rate", "infeasible_grid")
OPTIMAL, NOT_CONVERGED, INFEASIBLE_HARVEST, INFEASIBLE_RATE, INFEASIBLE_GRID = range(5)

# The indices of the paper's Lagrange multipliers in an array.
ALPHA, BETA, GAMMA, LAMBDA, THETA = range(5)

SCHEMES = ("efficiency", "capacity", "equal_power")
EFFICIENCY, CAPACITY, EQUAL_POWER = range(3)

STEP_RULES = ("curvature", "diagonal", "diminishing")
CURVATURE, DIAGONAL, DIMINISHING = range(3)

# A kernel returns this in place of a status if consumed power can reach zero.
FREE_ENERGY = -1
