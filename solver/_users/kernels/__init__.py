"""The kernels for several users, which Numba compiles on first use.

    proof            turns any prices into a proven bound
    narrowing        drops the parts of a node that the proof rules out
    interior_point   finds good prices and powers, with `iterate`, `newton` and `linear`

Only `proof` and `narrowing` have to be right for a bound to hold.
"""
