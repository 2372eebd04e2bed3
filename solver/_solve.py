"""The function `solve`, which finds the optimal allocation."""

import numpy as np
from numpy.typing import ArrayLike

from solver._arguments import checked_channels
from solver._exact import solve_exactly
from solver._harvester import Harvester
from solver._link import Link
from solver._receivers import receiver_named
from solver._result import Result, assemble
from solver._search import Search, Subgradient
from solver._subgradient import BINDING_TOLERANCE, solve_by_subgradient
from solver._tolerances import RESULT_TOLERANCE


def solve(
    gain: ArrayLike,
    interference_w: ArrayLike,
    link: Link,
    scheme: str = "efficiency",
    m: int = 1000,
    rho: ArrayLike | None = None,
    method: str | Subgradient = "certified",
    harvester: Harvester | None = None,
    receiver: str = "power_splitting",
) -> Result:
    """Find the subcarrier powers P_i and the splitting ratio ρ that give the most bits per joule.

        maximise  U / (P_C + ε ΣP_i − H)
        such that H_min ≤ H ≤ H_max,  ΣP_i ≤ P_max,  P_C + ε ΣP_i ≤ P_grid,  U ≥ R_min

    U is the capacity and H the harvested power. With q the optimal efficiency, the result's
    multipliers give its powers as P_i = max(0, W (1 + γ) / (Λ_i ln 2) − 1 / Γ_i), where
    Λ_i = q (ε − η ρ a_i) + λ ε + β + (θ − α) η ρ a_i. docs/model.md defines the symbols.

    Args:
        gain: Linear power gains, of shape (subcarriers,) or (realizations, subcarriers).
        interference_w: Interference power per subcarrier: anything that broadcasts to `gain`.
        link: Noise, hardware and limits.
        scheme: "efficiency"; "capacity", which maximises U alone; or "equal_power", the best
            efficiency with one power on all subcarriers, and on all their modes but the padding.
        m: ρ is searched on the grid k / m. With 0 it is continuous.
        rho: One value or a list, searched in place of the grid.
        method: "certified", which solves a few ρ and proves that no other is better;
            "exhaustive", which solves all; or the paper's "subgradient", which can also be given
            as a `Subgradient` with settings of its own.
        harvester: A rectifier's curve, in place of `link.harvest_efficiency`.
        receiver: "power_splitting"; "time_switching", whose share of time τ takes the place of ρ;
            or "ideal", which has neither. docs/receivers.md has their equations.

    Returns:
        The allocation, what it achieves, and a proven bound on the optimum.

    Raises:
        ValueError: An argument is bad, or consumed power could reach zero. An infeasible
            realization is no error: see `Result.status`.

    >>> best = solve([0.08, 0.11, 0.05], 1e-15, Link(p_max_w=0.1))
    >>> best.status, best.rho, best.gap < 1e-9
    ('optimal', 0.156, True)
    """
    search = Search(m=m, rho=rho, method=method, harvester=harvester, receiver=receiver)
    search.check_scheme(scheme)
    channels = checked_channels(gain, interference_w, link)
    kind, power = receiver_named(receiver), np.empty(channels.gain.shape)
    if isinstance(search.method, Subgradient):
        results = solve_by_subgradient(channels, link, scheme, search, power)
        return assemble(link, kind, results, power, BINDING_TOLERANCE, channels.is_single)
    results = solve_exactly(channels, link, [(link.p_max_w, scheme)], search, power=power)
    return assemble(link, kind, results[:, 0], power, RESULT_TOLERANCE, channels.is_single)
