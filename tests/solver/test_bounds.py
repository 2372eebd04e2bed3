"""No bound may lie below what an allocation in its range really reaches."""

import numpy as np
import pytest

from benchmarks.random_links import random_case
from solver._arguments import checked_channels
from solver._exact import batch_of
from solver.sweeps import SCHEMES, Search
from tests.solver.probes import bounds_and_truths

KINDS = ("beyond a point, upwards", "beyond a point, downwards", "between points", "at a point")


def random_places(rng, count):
    """Five rising shares per row: wide and narrow, anywhere and near either end."""
    centre = rng.uniform(-8, 8, (count, 1))
    spread = 10 ** rng.uniform(-2, 0.7, (count, 1))
    places = 1 / (1 + np.exp(-np.sort(centre + spread * rng.uniform(-1, 1, (count, 5)))))
    places[::2, 1] = places[::2, 3] = places[::2, 2]  # a range of one ρ has the tightest bound
    places[::7, 0] = 0.0
    return places


def probe(case, places):
    channels = checked_channels(case.gain, case.interference_w, case.link)
    batch = batch_of(channels, case.link, [(case.link.p_max_w, case.scheme)], Search(m=0))
    return bounds_and_truths(batch, places).T


@pytest.mark.parametrize("scheme", SCHEMES)
def test_bounds_lie_above_the_truth_and_often_near_it(scheme):
    rng, tight = np.random.default_rng(0), np.zeros(len(KINDS))
    for seed in range(500):
        bound, truth, size = probe(random_case(seed, (scheme,)), random_places(rng, 40))
        holds = (bound >= truth - 1e-12 * size).all(axis=1)
        assert holds.all(), (seed, KINDS[holds.argmin()])
        tight += ((bound <= truth + 1e-6 * size) & (size > 0)).sum(axis=1)
    # Equal powers have no bound beyond a point.
    assert tight[2 if scheme == "equal_power" else 0 :].min() >= 500
