"""The soak of the solver for several users: `python -m benchmarks.soak --users`.

It shares no code with the solver. `links` has the model's equations, `random_links` draws the
problems, `search` looks for good allocations by other means, and `check` compares.
"""
