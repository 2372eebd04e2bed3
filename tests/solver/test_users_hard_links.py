"""Small random links with several users on which the search once stalled."""

import pytest

from benchmarks.users_soak.random_links import random_link

SEEDS = {
    "the noise is far above the signal": 18,
    "the harvest limit is at its edge": 41,
    "a user with a floor needs the only subcarrier": 124,
    "a ratio makes no difference": 140,
    "a user meets its floor in a sliver of the time": 391,
    "a user without a floor owns nothing": 461,
    "narrowing cuts off the bend of a curve": 595,
    "the lower bound on consumed power is far too low": 1214,
}


@pytest.mark.parametrize("seed", SEEDS.values(), ids=SEEDS)
def test_the_search_closes_the_gap(seed):
    best = random_link(seed, small=True).solve(max_gap=1e-7, max_nodes=60)
    assert best.feasible
    assert best.gap <= 1e-7
