"""The Python side of the method `subgradient`, which is the paper's own algorithm."""

import numpy as np

from solver._allocation import measure
from solver._codes import NOT_CONVERGED, Floats
from solver._constraints import supply_w
from solver._exact import solve_exactly
from solver._kernel_types import ChannelArrays, KernelResult
from solver._link import Link
from solver._receivers import receiver_named
from solver._search import Search, Subgradient

BINDING_TOLERANCE = 1e-4  # for this method, a constraint binds within this share of its limit


def solve_by_subgradient(
    channels: ChannelArrays, link: Link, scheme: str, search: Search, power: Floats
) -> Floats:
    """Return the fields of `KernelResult` × realizations, and write the powers into `power`.

    Raises:
        FreeEnergyError: Consumed power could reach zero in some realization.
    """
    from solver._kernels.subgradient import run

    assert isinstance(search.method, Subgradient)
    # This call is made only for the FreeEnergyError that it may raise.
    solve_exactly(channels, link, [(link.p_max_w, scheme)], search)
    rhos = np.arange(search.m + 1) / search.m if search.rho is None else np.asarray(search.rho)
    rows = len(channels.gain)
    status, rho, multipliers = np.empty(rows), np.empty(rows), np.empty((5, rows))
    for r, gain in enumerate(channels.gain):
        interference = channels.interference[r % len(channels.interference)]
        status[r], rho[r], power[r], multipliers[:, r] = run(
            gain, interference, link, scheme == "capacity", rhos, search.method
        )
    solved, receiver = status <= NOT_CONVERGED, receiver_named(search.receiver)
    performance = measure(
        channels, link, receiver, None, power, np.where(solved, rho, 0), np.zeros(rows)
    )
    capacity = performance.capacity_bps
    consumed = supply_w(link, performance) - performance.harvested_w
    alpha, beta, gamma, lambda_, theta = multipliers
    columns = {
        "status": status,
        "rho": rho,
        "transmit": performance.transmit_w,
        "capacity": capacity,
        "harvested": performance.harvested_w,
        "efficiency": np.divide(capacity, consumed, out=np.zeros(rows), where=capacity > 0),
        "bound": np.where(solved, np.inf, 0.0),
        "gap": np.where(solved, np.nan, 0.0),
        "alpha": alpha,
        "cap_price": beta + lambda_ / link.amplifier_efficiency,
        "gamma": gamma,
        "theta": theta,
    }
    return np.array([columns.get(field, np.zeros(rows)) for field in KernelResult._fields])
