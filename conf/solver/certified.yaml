# Solve a few values of ρ, and prove that no other is better.
method: certified
rho: null # one value or a list, searched in place of the grid
backoff: 0 # with channel.csi_error: the design's margin, in standard deviations of the error

# With several users, the search stops at this relative gap to its bound, or after so many nodes.
max_gap: 1.0e-3
max_nodes: 200

# For the method subgradient only.
tolerance: 1.0e-6
max_rounds: 20
max_steps: 100000
step_rule: curvature # or diagonal, diminishing
