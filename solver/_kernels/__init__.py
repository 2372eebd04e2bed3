"""The kernels: the solver's numerical code, which Numba compiles.

Only these modules import Numba, and they are imported on first use. docs/method.md derives the
method, and docs/model.md defines the symbols and the constraints C1 to C7. For power splitting,
each module below calls the next:

    power_splitting    solves one case on one realization, and checks the result
    segments           searches the straight segments of the harvester's curve
    branch_and_bound   searches ρ, with the help of `bounds`, `guesses` and `ratios`
    fixed_rho          finds the constraints that bind at one ρ
    interior, edge     find the water level and the prices, by Newton's method
    subchannels        holds the loops over the subchannels

For time switching the chain is `time_switching`, `fixed_tau`, `water_filling` and `subchannels`.
Both receivers loop over realizations with `batch`.
"""
