"""The part of `solve` for a call with `users`."""

from dataclasses import replace

import numpy as np

from solver._codes import Flags
from solver._result import Result
from solver._search import Search
from solver._single_link import solve_single_link
from solver._tolerances import RESULT_TOLERANCE
from solver._users.band import Band, check_users
from solver._users.user import least_harvest_w


def solve_for_users(band: Band, scheme: str, search: Search) -> Result:
    """Return what `solve` returns with `users`.

    Raises:
        FreeEnergyError: Consumed power could reach zero in some realization.
        ValueError: The scheme or the method is for one user only.
    """
    check_users(band.users, band.link, band.channels[0].gain.shape[1], search, scheme)
    if len(band.users) == 1:
        return _solve_for_one(band, scheme, search)
    raise NotImplementedError("The search for several users is not yet written.")


def _solve_for_one(band: Band, scheme: str, search: Search) -> Result:
    """Solve the single link that has the one user's limits, and add the axis of users."""
    (user,), (channels,) = band.users, band.channels
    rate_min = max(band.link.r_min_bps, user.r_min_bps)
    link = replace(band.link, r_min_bps=rate_min, harvest_min_w=least_harvest_w(user, band.link))
    if not user.harvests:
        link, search = replace(link, harvest_efficiency=0), replace(search, rho=0, harvester=None)
    result = solve_single_link(channels, link, scheme, search)

    def binds(floor_bps: float) -> bool | Flags:
        return result.binding["r_min"] & (floor_bps >= rate_min * (1 - RESULT_TOLERANCE))

    return replace(
        result,
        rho=np.expand_dims(result.rho, -1),
        owner=np.where(result.power_w > 0, 0, -1),
        user_capacity_bps=np.expand_dims(result.capacity_bps, -1),
        user_harvested_w=np.expand_dims(result.harvested_w, -1),
        binding=result.binding
        | {"r_min": binds(band.link.r_min_bps), "user_r_min": binds(user.r_min_bps)},
    )
