"""The solve of a link with one user, by whichever method the search names."""

import numpy as np

from solver._exact import solve_exactly
from solver._kernel_types import ChannelArrays
from solver._link import Link
from solver._receivers import receiver_named
from solver._result import Result, assemble
from solver._search import Search, Subgradient
from solver._subgradient import BINDING_TOLERANCE, solve_by_subgradient
from solver._tolerances import RESULT_TOLERANCE


def solve_single_link(channels: ChannelArrays, link: Link, scheme: str, search: Search) -> Result:
    """Return what `solve` returns without `users`, for arguments that have been checked."""
    receiver, power = receiver_named(search.receiver), np.empty(channels.gain.shape)
    if isinstance(search.method, Subgradient):
        results = solve_by_subgradient(channels, link, scheme, search, power)
        return assemble(link, receiver, results, power, BINDING_TOLERANCE, channels.is_single)
    results = solve_exactly(channels, link, [(link.p_max_w, scheme)], search, power=power)
    return assemble(link, receiver, results[:, 0], power, RESULT_TOLERANCE, channels.is_single)
