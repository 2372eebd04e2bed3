"""The method `subgradient`: from checked arguments to a table of answers."""

import numpy as np

from solver._evaluate import measure
from solver._exact import solve_exactly
from solver._limits import supply_w
from solver._link import Link
from solver._names import NOT_CONVERGED, Floats
from solver._receivers import receiver_named
from solver._records import Answer, Draws
from solver._search import Search, Subgradient

NEAR = 1e-4  # how near to a limit this method counts as on it


def solve_as_published(
    draws: Draws, link: Link, scheme: str, search: Search, power: Floats
) -> Floats:
    """Return the fields of `Answer` × realizations, and fill `power`."""
    from solver._kernels.subgradient import run

    assert isinstance(search.method, Subgradient)
    solve_exactly(draws, link, [(link.p_max_w, scheme)], search)  # to refuse free energy
    rhos = np.arange(search.m + 1) / search.m if search.rho is None else np.asarray(search.rho)
    rows = len(draws.gain)
    status, rho, multipliers = np.empty(rows), np.empty(rows), np.empty((5, rows))
    for r, gain in enumerate(draws.gain):
        interference = draws.interference[r % len(draws.interference)]
        status[r], rho[r], power[r], multipliers[:, r] = run(
            gain, interference, link, scheme == "capacity", rhos, search.method
        )
    solved, receiver = status <= NOT_CONVERGED, receiver_named(search.receiver)
    flows = measure(draws, link, receiver, None, power, np.where(solved, rho, 0), np.zeros(rows))
    capacity, consumed = flows.capacity_bps, supply_w(link, flows) - flows.harvested_w
    alpha, beta, gamma, lambda_, theta = multipliers
    columns = {
        "status": status,
        "rho": rho,
        "transmit": flows.transmit_w,
        "capacity": capacity,
        "harvested": flows.harvested_w,
        "efficiency": np.divide(capacity, consumed, out=np.zeros(rows), where=capacity > 0),
        "bound": np.where(solved, np.inf, 0.0),
        "gap": np.where(solved, np.nan, 0.0),
        "alpha": alpha,
        "cap_price": beta + lambda_ / link.amplifier_efficiency,
        "gamma": gamma,
        "theta": theta,
    }
    return np.array([columns.get(field, np.zeros(rows)) for field in Answer._fields])
