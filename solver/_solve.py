"""The function `solve`, which finds the optimal allocation."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from solver._arguments import checked_channels
from solver._harvester import Harvester
from solver._link import Link
from solver._result import Result
from solver._search import DEFAULT_MAX_GAP, DEFAULT_MAX_NODES, Search, Subgradient
from solver._single_link import solve_single_link
from solver._users.band import checked_band
from solver._users.solve import solve_for_users
from solver._users.user import User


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
    *,
    users: int | Sequence[User] | None = None,
    max_gap: float = DEFAULT_MAX_GAP,
    max_nodes: int = DEFAULT_MAX_NODES,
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
        users: A number of like users, or a `User` for each. `gain` is then users × subcarriers,
            with or without realizations before that. Each subcarrier gets one power and at most
            one user that decodes it, and each user gets a ρ of its own.
        max_gap: With several users, the search stops once its answer is proven to lie within this
            share of the optimum.
        max_nodes: It also stops after this many nodes of branch and bound.

    Returns:
        The allocation, what it achieves, and a proven bound on the optimum.

    Raises:
        ValueError: An argument is bad, or consumed power could reach zero. An infeasible
            realization is no error: see `Result.status`.

    >>> best = solve([0.08, 0.11, 0.05], 1e-15, Link(p_max_w=0.1))
    >>> best.status, best.rho, best.gap < 1e-9
    ('optimal', 0.156, True)
    """
    search = Search(
        m=m,
        rho=rho,
        method=method,
        harvester=harvester,
        receiver=receiver,
        max_gap=max_gap,
        max_nodes=max_nodes,
    )
    search.check_scheme(scheme)
    if users is None:
        return solve_single_link(checked_channels(gain, interference_w, link), link, scheme, search)
    band = checked_band(gain, interference_w, link, users, search, scheme)
    return solve_for_users(band, scheme, search)
