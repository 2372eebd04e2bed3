"""What the rest of swipt needs of the solver beyond its public names. Not for users' programs.

Importing this does not import Numba: the kernels load on first use.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solver._arguments import MAX_SUBCARRIERS, draws_of
from solver._cache import cache_folder
from solver._evaluate import BadAllocationError
from solver._evaluate import evaluate as audit
from solver._exact import job_of, solve_exactly
from solver._link import MAX_RX_ANTENNAS, MAX_TX_ANTENNAS, Link
from solver._modes import eigenmodes
from solver._names import SCHEMES, STATUSES, Floats
from solver._published import solve_as_published
from solver._receivers import RECEIVERS
from solver._records import SWEPT_FIELDS, Answer
from solver._result import FreeEnergyError
from solver._search import MAX_M, Search, Subgradient

__all__ = [
    "MAX_M",
    "MAX_RX_ANTENNAS",
    "MAX_SUBCARRIERS",
    "MAX_TX_ANTENNAS",
    "RECEIVERS",
    "SCHEMES",
    "STATUSES",
    "BadAllocationError",
    "FreeEnergyError",
    "Search",
    "SweepResult",
    "cache_folder",
    "dinkelbach_rounds",
    "load_kernels",
    "relative_gap",
    "sweep",
]


class SweepResult(NamedTuple):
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
) -> SweepResult:
    """Solve each case of P_max and scheme, under `interference_scale` × `interference` watts."""
    for _, scheme in cases:
        search.check_scheme(scheme)
    draws = draws_of(gain, interference, link, interference_scale)
    if isinstance(search.method, Subgradient):
        draws = draws_of(draws.gain, draws.interference * interference_scale, link)
        power = np.zeros(draws.gain.shape)
        each = [
            solve_as_published(draws, replace(link, p_max_w=p_max_w), scheme, search, power)
            for p_max_w, scheme in cases
        ]
        answers = np.stack(each, axis=1)
    else:
        answers = solve_exactly(draws, link, cases, search, SWEPT_FIELDS)
    return SweepResult(answers[0].astype(np.int8), *answers[1:SWEPT_FIELDS])


def relative_gap(bound: Floats, objective: Floats) -> Floats:
    """`Result.gap`, for objectives that came from elsewhere."""
    with np.errstate(divide="ignore", invalid="ignore"):
        gap = np.where(bound == objective, 0.0, bound / objective - 1)
    return np.where(np.isinf(gap), np.nan, gap)


def dinkelbach_rounds(
    gain: ArrayLike,
    interference: ArrayLike,
    interference_scale: float,
    link: Link,
    search: Search,
    rounds: int,
) -> tuple[Floats, Floats]:
    """Return the efficiency after each round at the optimal ρ, and the optimum. Zero if none."""
    from solver._kernels.splitting import trace_rounds

    search.require_power_splitting("The trace of Dinkelbach's rounds", "Leave it out")
    draws = draws_of(gain, interference, link, interference_scale)
    search, cases = replace(search, method="certified"), [(link.p_max_w, "efficiency")]
    best: Any = Answer(*solve_exactly(draws, link, cases, search)[:, 0])
    efficiency = np.zeros((len(draws.gain), rounds))
    # A continuous search aims furthest below R_min, so each of these ρ stays feasible.
    job = job_of(draws, link, cases, replace(search, m=0, rho=None))
    trace_rounds(job, best.rho, best.radio, efficiency)
    return efficiency, best.efficiency


def load_kernels(
    searches: Iterable[Search], *, evaluate: bool = False, antennas: bool = False
) -> None:
    """Load kernels from Numba's cache by solving a tiny link, and compile those that it lacks.

    Any number of threads and processes may do this at once.

    Args:
        searches: The searches that will be run. Only their receivers and methods matter.
        evaluate: Whether to load the kernel of `evaluate` too.
        antennas: Whether to load the kernel of `eigenmodes` too.
    """
    gain, link = np.ones((1, 2)), Link()
    for receiver, published in {(s.receiver, isinstance(s.method, Subgradient)) for s in searches}:
        search = Search(m=2, method="subgradient" if published else "certified", receiver=receiver)
        sweep(gain, gain, 1e-15, link, [(1.0, "efficiency")], search)
        if receiver == "power_splitting":
            dinkelbach_rounds(gain, gain, 1e-15, link, search, rounds=1)
    if evaluate:
        audit(gain, gain, link, gain, 0.5)
    if antennas:
        eigenmodes(np.ones((1, 2, 2)))
