"""What the rest of swipt needs of the solver beyond its public names.

This module is not for users' programs. Importing it does not import Numba, since the kernels load
on first use.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solver._allocation import BadAllocationError, is_absent
from solver._arguments import MAX_SUBCARRIERS, checked_channels
from solver._cache import cache_folder
from solver._codes import SCHEMES, STATUSES, Floats
from solver._evaluate import evaluate as evaluate_allocation
from solver._exact import batch_of, solve_exactly
from solver._kernel_types import SWEPT_FIELDS, KernelResult
from solver._link import MAX_RX_ANTENNAS, MAX_TX_ANTENNAS, Link
from solver._modes import eigenmodes
from solver._receivers import RECEIVERS
from solver._result import FreeEnergyError, relative_gap
from solver._search import DEFAULT_MAX_GAP, DEFAULT_MAX_NODES, MAX_M, Search, Subgradient
from solver._solve import solve
from solver._subgradient import solve_by_subgradient
from solver._users.band import check_users
from solver._users.user import MAX_USERS

__all__ = [
    "DEFAULT_MAX_GAP",
    "DEFAULT_MAX_NODES",
    "MAX_M",
    "MAX_RX_ANTENNAS",
    "MAX_SUBCARRIERS",
    "MAX_TX_ANTENNAS",
    "MAX_USERS",
    "RECEIVERS",
    "SCHEMES",
    "STATUSES",
    "BadAllocationError",
    "FreeEnergyError",
    "Search",
    "cache_folder",
    "check_users",
    "dinkelbach_rounds",
    "is_absent",
    "load_kernels",
    "relative_gap",
    "sweep",
]


class SweepResult(NamedTuple):
    """The fields of `Result` that a sweep returns, each as cases × realizations."""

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
    """Solve several cases of P_max and scheme on the same realizations.

    That is faster than a call of `solve` for each, since one optimum often serves several cases.

    Args:
        gain: Linear power gains, as realizations × gains.
        interference: Anything that broadcasts to `gain`, in units of `interference_scale`.
        interference_scale: That unit, in watts.
        link: The link, whose P_max each case replaces.
        cases: Pairs of a P_max in watts and a scheme.
        search: The values of ρ, the method, the harvester and the receiver.

    Returns:
        The results without their powers and multipliers.

    Raises:
        FreeEnergyError: Consumed power could reach zero in some realization.
        ValueError: An argument is bad.
    """
    for _, scheme in cases:
        search.check_scheme(scheme)
    channels = checked_channels(gain, interference, link, interference_scale)
    if isinstance(search.method, Subgradient):
        # This method takes the interference in watts.
        channels = checked_channels(channels.gain, channels.interference * interference_scale, link)
        power = np.zeros(channels.gain.shape)
        each = [
            solve_by_subgradient(channels, replace(link, p_max_w=p_max_w), scheme, search, power)
            for p_max_w, scheme in cases
        ]
        results = np.stack(each, axis=1)
    else:
        results = solve_exactly(channels, link, cases, search, SWEPT_FIELDS)
    return SweepResult(results[0].astype(np.int8), *results[1:SWEPT_FIELDS])


def dinkelbach_rounds(
    gain: ArrayLike,
    interference: ArrayLike,
    interference_scale: float,
    link: Link,
    search: Search,
    rounds: int,
) -> tuple[Floats, Floats]:
    """Trace Dinkelbach's algorithm from q = 0, at each realization's optimal ρ.

    Args:
        gain, interference, interference_scale, link, search: As for `sweep`.
        rounds: How many rounds to run.

    Returns:
        The efficiency after each round as realizations × rounds, and the optimal efficiency of each
        realization. Both are in bit/J, and zero for an infeasible realization.

    Raises:
        FreeEnergyError: Consumed power could reach zero in some realization.
        ValueError: An argument is bad, or the receiver is not power splitting.
    """
    from solver._kernels.power_splitting import trace_rounds

    search.require_power_splitting("The trace of Dinkelbach's rounds", "Leave it out")
    channels = checked_channels(gain, interference, link, interference_scale)
    search, cases = replace(search, method="certified"), [(link.p_max_w, "efficiency")]
    best: Any = KernelResult(*solve_exactly(channels, link, cases, search)[:, 0])
    efficiency = np.zeros((len(channels.gain), rounds))
    # A continuous search aims furthest below R_min, so each of these ρ stays feasible.
    batch = batch_of(channels, link, cases, replace(search, m=0, rho=None))
    trace_rounds(batch, best.rho, best.rf_input, efficiency)
    return efficiency, best.efficiency


def load_kernels(
    searches: Iterable[Search],
    *,
    evaluate: bool = False,
    antennas: bool = False,
    users: bool = False,
) -> None:
    """Load kernels from Numba's cache by solving a tiny link, and compile those that it lacks.

    Any number of threads and processes may do this at once.

    Args:
        searches: The searches that will be run. Only their receivers and methods matter.
        evaluate: Whether to load the kernel of `evaluate` too.
        antennas: Whether to load the kernel of `eigenmodes` too.
        users: Whether to load the kernels for several users too.
    """
    gain, link = np.ones((1, 2)), Link()
    methods = {(s.receiver, isinstance(s.method, Subgradient)) for s in searches}
    for receiver, is_subgradient in methods:
        method = "subgradient" if is_subgradient else "certified"
        search = Search(m=2, method=method, receiver=receiver)
        sweep(gain, gain, 1e-15, link, [(1.0, "efficiency")], search)
        if receiver == "power_splitting":
            dinkelbach_rounds(gain, gain, 1e-15, link, search, rounds=1)
    if evaluate:
        evaluate_allocation(gain, gain, link, gain, 0.5)
    if antennas:
        eigenmodes(np.ones((1, 2, 2)))
    if users:
        _load_kernels_for_users()


@cache
def _load_kernels_for_users() -> None:
    """Load the kernels for several users, by a search whose first node leaves a gap to narrow."""
    solve([[0.1, 0.02], [0.03, 0.1]], 1e-15, Link(), users=2, max_gap=0, max_nodes=1)
