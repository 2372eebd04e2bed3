"""`sweep` reuses answers along P_max and between schemes. That must never change one."""

import itertools

import numpy as np
import pytest

from benchmarks.links import Case
from benchmarks.random_links import random_case
from solver import Harvester, Link
from solver.sweeps import RECEIVERS, STATUSES, Search, sweep
from tests.solver.model import OPTIMISING, SCHEMES, close, reference_channels, with_link

P_MAX_W = 10 ** (np.arange(2, 41, 2) / 10 - 3)


def swept(case, points, scale=1.0, **search):
    """Yield each point's answers from one sweep, with the case to solve them cold."""
    search = Search(m=case.m, harvester=case.harvester, receiver=case.receiver, **search)
    answers = sweep(case.gain, case.interference_w / scale, scale, case.link, points, search)
    for (p_max_w, scheme), answer in zip(points, np.swapaxes(answers[:7], 0, 1), strict=True):
        yield answer, Case(**vars(with_link(case, p_max_w=p_max_w)) | {"scheme": scheme})


def assert_same_rows(answer, case, tolerance=1e-9, **search):
    cold = case.solve(**search)
    status, rho, *values = answer
    assert [STATUSES[int(code)] for code in status] == cold.status.tolist()
    np.testing.assert_array_equal(rho, cold.rho)
    names = ("transmit_w", "capacity_bps", "harvested_w", "energy_efficiency_bpj", "upper_bound")
    for name, value in zip(names, values, strict=True):
        np.testing.assert_allclose(value, getattr(cold, name), rtol=tolerance, err_msg=name)


@pytest.mark.parametrize("m", [0, 100, 1000])
@pytest.mark.parametrize("inr_db", [0, 10, 20, 50])
def test_the_reference_scenario(inr_db, m):
    case = Case(*reference_channels(inr_db, 100, inr_db), Link(), "efficiency", m)
    for answer, cold in swept(case, list(itertools.product(P_MAX_W, SCHEMES)), scale=2.0**-40):
        assert_same_rows(answer, cold)


def test_a_slack_p_max_can_still_hide_a_better_rho():
    case = Case(*reference_channels(0, 200, 0), Link(), "efficiency", 100)
    (low, _), (high, _) = swept(case, [(P_MAX_W[10], "efficiency"), (P_MAX_W[11], "efficiency")])
    slack = low[2] < 0.999 * P_MAX_W[10]
    assert np.any(slack & (high[5] > low[5] * (1 + 1e-6)))


@pytest.mark.parametrize(
    "search",
    [{"rho": [0, 0.1, 0.5, 0.9]}, {"method": "exhaustive"}, {"method": "subgradient"}],
    ids=["list", "exhaustive", "subgradient"],
)
def test_other_searches(search):
    case = Case(*reference_channels(0, 3, 20, subcarriers=16), Link(), "efficiency", 10)
    for answer, cold in swept(
        case, list(itertools.product([1e-3, 4, 0.1], OPTIMISING)), 4.0, **search
    ):
        assert_same_rows(answer, cold, **search)


def test_a_harvester_curve():
    curve = Harvester([5e-4, 3e-3, 1e-2, 5e-2], [0, 1e-3, 6e-3, 8e-3])
    case = Case(*reference_channels(0, 30, 50), Link(), "efficiency", 100, curve)
    for answer, cold in swept(case, list(itertools.product(P_MAX_W, SCHEMES))):
        assert_same_rows(answer, cold)


@pytest.mark.parametrize("receiver", ["time_switching", "ideal"])
@pytest.mark.parametrize("harvester", [None, Harvester.logistic(sampling_error=1e-2)])
def test_other_receivers(receiver, harvester):
    case = Case(*reference_channels(0, 20, 10), Link(), "efficiency", 1000, harvester, receiver)
    for answer, cold in swept(case, list(itertools.product(P_MAX_W, OPTIMISING))):
        assert_same_rows(answer, cold)


def test_an_answer_is_not_reused_under_a_peak_limit_that_it_breaks():
    case = Case(*reference_channels(0, 5, 10), Link(), "efficiency", 1000, None, "time_switching")
    (high, _), (low, cold) = swept(case, [(10.0, "efficiency"), (1.0, "efficiency")])
    assert np.all(high[2] < 1)  # C2 alone would allow it
    assert np.all(low[5] < high[5] * (1 - 1e-6))
    assert_same_rows(low, cold)


@pytest.mark.parametrize("receiver", RECEIVERS)
@pytest.mark.parametrize("curved", [False, True])
def test_random_links_with_points_in_any_order(curved, receiver):
    schemes = SCHEMES if receiver == "power_splitting" else OPTIMISING
    rng, repeated = np.random.default_rng(0), 0
    for seed in range(120):
        case = random_case(seed, OPTIMISING, curved, receiver)
        case = with_link(case, r_min_bps=0.999 * case.link.r_min_bps)  # off the capacity itself
        caps = case.link.p_max_w * np.array([1, 1, 0.9, 0.5, 0.1, 1e-3])
        points = list(itertools.product(caps, schemes))
        points = [points[i] for i in rng.permutation(len(points))[:14]]
        transmits = set()
        for answer, cold in swept(case, points):
            status, rho, transmit, capacity, _, efficiency, bound = answer[:, 0]
            result, found = cold.solve(), capacity if cold.scheme == "capacity" else efficiency
            assert STATUSES[int(status)] == result.status, seed
            assert close(found, cold.objective(result)), seed
            assert found <= bound <= found * (1 + 1e-9), seed
            assert transmit <= cold.link.transmit_cap_w * (1 + 1e-9), seed
            if result.feasible and abs(rho - result.rho) > 0:  # then the two must tie
                assert close(cold.objective(cold.solve(rho=rho)), found), seed
            repeated += result.feasible and transmit in transmits
            transmits.add(transmit)
    assert repeated >= 120


def test_a_refusal_gives_the_point():
    link = Link(harvest_max_w=100)
    with pytest.raises(ValueError, match="realization 1") as refusal:
        sweep([[0.1], [50]], 0, 1.0, link, [(0.1, "efficiency"), (2.0, "efficiency")], Search())
    assert refusal.value.p_max_w == 2
