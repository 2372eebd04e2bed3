"""Every tolerance that decides an answer. docs/method.md says what they promise."""

PROMISE = 1e-9  # a result that misses its bound or a constraint by more is `not_converged`
GRID_GAP = 1e-12  # a search over separate values of ρ excludes anything this much better
CONTINUOUS_GAP = 1e-10  # likewise for a continuous ρ
EDGE = 2e-14  # a limit missed by less counts as met, so that rounding can't decide feasibility
EXACT = 1e-14  # relative error in the rate at which a solve at one ρ stops
ROUGH = 1e-3  # the same, for solves that only steer the search
EPSILON = 2.0**-52
TINY = 1e-300

# Where R_min nearly equals the capacity, efficiency falls like a square root of it, which blows up
# the rate's rounding error. So the solver aims below R_min by this share, and proves its bound
# for R_min itself.
RATE_SLACK = 1e-13
RATE_ACCEPTED = 1 - RATE_SLACK / 2  # of the aim
