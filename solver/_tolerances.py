"""The tolerances that decide a result. docs/method.md says what they guarantee."""

# A result that misses its bound or a constraint by a larger share is `not_converged`.
RESULT_TOLERANCE = 1e-9
# A search over a grid or list proves that no ρ is better by more than this share.
GRID_GAP = 1e-12
CONTINUOUS_GAP = 1e-10  # likewise for a continuous ρ
# A limit missed by a smaller share counts as met, so that rounding does not decide feasibility.
FEASIBILITY_SLACK = 2e-14
EXACT_TOLERANCE = 1e-14  # the relative error in the rate at which a solve at one ρ stops
COARSE_TOLERANCE = 1e-3  # the same, for solves that only guide the search
EPSILON = 2.0**-52
TINY = 1e-300
MAX_RATIO = 1 - EPSILON / 2  # the largest float below 1, at which a continuous ρ or τ ends

# Where R_min nearly equals the capacity, efficiency falls like a square root of it, which blows up
# the rate's rounding error. So the solver aims below R_min by this share, and proves its bound
# for R_min itself.
RATE_SLACK = 1e-13
RATE_ACCEPTED = 1 - RATE_SLACK / 2  # a rate counts as met from this share of the lowered R_min
