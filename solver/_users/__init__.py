"""Several users on one band. docs/users-method.md derives the bound and describes the search.

    user, band, allocation   check the caller's arguments, and measure an allocation
    solve                    searches each realization, and assembles the result
    problem                  turns a realization into the arrays that the kernels take
    tree                     runs branch and bound, with the help of the modules below
    relaxation               finds a node's prices
    rounding, powers         turn them into a feasible allocation
    branching                narrows and splits a node
    kernels                  holds the proof and the interior-point method

`tree` and the modules below it import Numba, so they are imported on first use.
"""
