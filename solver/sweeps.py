"""What the rest of swipt needs of the solver beyond its public names. Not for users' programs.

Importing this does not import Numba: the kernels load on first use.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solver._arguments import MAX_SUBCARRIERS, channels
from solver._cache import cache_folder
from solver._link import Link
from solver._names import (
    CONSTRAINTS,
    MULTIPLIERS,
    NOT_CONVERGED,
    OPTIMAL,
    RECEIVERS,
    SCHEMES,
    STATUSES,
    Floats,
)
from solver._result import FreeEnergyError, relative_gap
from solver._search import MAX_M, METHODS, Search, Subgradient

__all__ = [
    "CONSTRAINTS", "MAX_M", "MAX_SUBCARRIERS", "METHODS", "MULTIPLIERS", "NOT_CONVERGED", "OPTIMAL",
    "RECEIVERS", "SCHEMES", "STATUSES", "Answers", "FreeEnergyError", "Search", "cache_folder",
    "dinkelbach_rounds", "load_kernels", "sweep",
]  # fmt: skip


class Answers(NamedTuple):
    """The fields of `Result` that a sweep keeps, each as cases × realizations."""

    status: NDArray[np.int8]
    """Indices into `STATUSES`."""
    rho: Floats
    transmit_w: Floats
    capacity_bps: Floats
    harvested_w: Floats
    energy_efficiency_bpj: Floats
    upper_bound: Floats
    gap: Floats


def sweep(
    gain: ArrayLike,
    interference: ArrayLike,
    interference_scale: float,
    link: Link,
    cases: Sequence[tuple[float, str]],
    search: Search,
) -> Answers:
    """Solve each case of P_max and scheme, under `interference_scale` × `interference` watts."""
    from solver._kernels import calls

    a, drawn, _ = channels(gain, interference, link)
    if isinstance(search.method, Subgradient):
        a, scaled, _ = channels(a, drawn * interference_scale, link)
        power = np.zeros(a.shape)
        each = [
            calls.published(a, scaled, replace(link, p_max_w=p_max_w), scheme, search, power)[0]
            for p_max_w, scheme in cases
        ]
        answers = np.stack(each, axis=1)
    else:
        answers = calls.exact(a, drawn, interference_scale, link, cases, search, 7)
    status, rho, transmit, capacity, harvested, efficiency, bound = answers
    by_capacity = np.array([[scheme == "capacity"] for _, scheme in cases])
    gap = relative_gap(bound, np.where(by_capacity, capacity, efficiency))
    return Answers(
        status.astype(np.int8), rho, transmit, capacity, harvested, efficiency, bound, gap
    )


def dinkelbach_rounds(
    gain: ArrayLike,
    interference: ArrayLike,
    interference_scale: float,
    link: Link,
    search: Search,
    rounds: int,
) -> tuple[Floats, Floats]:
    """Return the efficiency after each round at the optimal ρ, and the optimum. Zero if none."""
    from solver._kernels import calls

    a, drawn, _ = channels(gain, interference, link)
    return calls.trace(a, drawn, interference_scale, link, search, rounds)


def load_kernels(searches: Iterable[Search], *, compile: bool = True) -> bool:
    """Load the kernels that these searches need, and return whether that succeeded.

    Those that are not in the cache are compiled. With `compile=False` that is the only failure,
    and nothing is written, so that it needs no lock.
    """
    from solver._kernels import jit

    gain, link = np.ones((1, 2)), Link()
    token = jit.may_compile.set(compile)
    try:
        dinkelbach_rounds(gain, gain, 1e-15, link, Search(), rounds=1)
        if any(isinstance(search.method, Subgradient) for search in searches):
            sweep(gain, gain, 1e-15, link, [(1.0, "efficiency")], Search(m=2, method="subgradient"))
    except jit.NotCachedError:
        return False
    finally:
        jit.may_compile.reset(token)
    return True
