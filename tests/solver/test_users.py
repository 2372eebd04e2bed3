"""The interface of `solve` and `evaluate` with several users, and links at the model's edges."""

import math
from dataclasses import replace

import numpy as np
import pytest

from solver import Harvester, Link, User, evaluate, solve

GAIN = np.array([[0.08, 0.11, 0.05, 0.02], [0.03, 0.04, 0.12, 0.09]])
LINK = Link(p_max_w=0.1)
MIXED = [User("data"), User("energy")]


def checked(gain, link, users, scheme="efficiency", interference=1e-15, **options):
    """Solve, and check that the answer is feasible and achieves what it says."""
    best = solve(gain, interference, link, scheme, users=users, **options)
    model = {name: options[name] for name in ("harvester", "receiver") if name in options}
    allocation = {"power_w": best.power_w, "rho": best.rho, "owner": best.owner}
    found = evaluate(gain, interference, link, users=users, tolerance=1e-9, **allocation, **model)
    assert best.feasible
    assert found.feasible
    assert list(found.violations) == list(best.binding)
    for name in vars(found).keys() - {"violations"}:
        np.testing.assert_allclose(getattr(found, name), getattr(best, name), 1e-12, err_msg=name)
    return best


def test_evaluate_follows_the_equations_and_unowned_power_feeds_the_harvesters():
    link = Link(antenna_noise_w=1, processing_noise_w=2, bandwidth_hz=3, harvest_efficiency=0.5)
    link = replace(link, p_max_w=9, harvest_max_w=5, r_min_bps=0)
    users = [User(r_min_bps=4), User(harvest_min_w=4)]
    found = evaluate(
        [[5, 1, 1], [2, 1, 4]], 0, link, [3, 3, 3], [0.5, 0], users=users, owner=[0, 1, -1]
    )
    assert found.user_capacity_bps == pytest.approx([2, 1])
    assert found.user_harvested_w == pytest.approx([6, 0])
    broken = {name: share for name, share in found.violations.items() if share}
    assert broken == pytest.approx({"user_r_min": 0.5, "harvest_min": 1, "harvest_max": 0.2})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"owner": [0, 2, 0, 0]}, r"owner\[1\] is 2"),
        ({"owner": [0, 0.5, 0, 0]}, r"owner\[1\] is 0.5"),
        ({"owner": [0, 1]}, "owner has the shape"),
        ({"owner": None}, "owner is missing"),
        ({"users": MIXED}, "role energy"),
        ({"users": MIXED, "owner": None, "rho": [0.5, 1]}, "role data"),
        ({"rho": [0.5, math.nan]}, r"rho\[1\] is nan"),
        ({"power_w": GAIN}, "power_w has the shape"),
        ({"users": None}, "give users too"),
    ],
)
def test_a_bad_allocation_is_named(changes, message):
    given = {"power_w": [0.02] * 4, "rho": 0.5, "users": 2, "owner": [0, 0, 1, 1]}
    with pytest.raises(ValueError, match=message):
        evaluate(GAIN, 1e-15, LINK, **given | changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"users": 3}, "gain has the shape"),
        ({"users": 33}, "1 to 32"),
        ({"users": ["both", "data"]}, "list of User"),
        ({"users": [User("energy")] * 2}, "No user decodes"),
        ({"users": [User(), User(harvest_min_w=1)]}, "User 1 must harvest"),
        ({"receiver": "time_switching"}, "for one user"),
        ({"scheme": "equal_power"}, "for one user"),
        ({"method": "exhaustive"}, "for one user"),
        ({"method": "subgradient"}, "for one user"),
        ({"link": Link(rx_antennas=2)}, "for one user"),
        ({"gain": np.ones((2, 4097))}, "4,096"),
        ({"interference_w": [0, 0]}, "does not broadcast"),
        ({"max_gap": -1}, "max_gap"),
        ({"max_nodes": 0}, "max_nodes"),
        ({"gain": GAIN * 100, "link": Link(circuit_power_w=0.01)}, "consumed power can reach zero"),
    ],
)
def test_what_the_model_does_not_cover_is_refused(changes, message):
    given = {"gain": GAIN, "interference_w": 1e-15, "link": LINK, "users": 2}
    with pytest.raises(ValueError, match=message):
        solve(**given | changes)


@pytest.mark.parametrize(
    "fields",
    [
        {"role": "relay"},
        {"r_min_bps": -1},
        {"harvest_min_w": math.inf},
        {"role": "energy", "r_min_bps": 1},
        {"role": "data", "harvest_min_w": 1},
    ],
)
def test_a_bad_user_is_refused(fields):
    with pytest.raises(ValueError, match=r"role|finite number"):
        User(**fields)


def test_one_user_gets_the_answer_of_the_single_link():
    best = checked(GAIN[:1], LINK, [User(r_min_bps=2e7, harvest_min_w=2e-3)])
    alone = solve(GAIN[0], 1e-15, replace(LINK, r_min_bps=2e7, harvest_min_w=2e-3))
    assert (best.status, best.rho.tolist()) == ("optimal", [alone.rho])
    assert best.power_w.tolist() == alone.power_w.tolist()
    assert checked(GAIN[:1], LINK, [User("data")]).harvested_w == 0


@pytest.mark.parametrize("scheme", ["efficiency", "capacity"])
@pytest.mark.parametrize(
    "options",
    [
        {"m": 0},
        {"rho": [0.1, 0.3, 0.8, 1]},
        {"receiver": "ideal"},
        {"harvester": Harvester.logistic()},
    ],
)
@pytest.mark.parametrize("noise_w", [1e-15, 1e-3])
def test_a_user_without_a_channel_leaves_the_optimum_of_the_single_link(scheme, options, noise_w):
    link = Link(p_max_w=0.3, r_min_bps=0, circuit_power_w=0.2, processing_noise_w=noise_w)
    gain, users = GAIN * [[1], [0]], [User(), User("data")]
    best = checked(gain, link, users, scheme, max_gap=1e-7, **options)
    alone = solve(GAIN[0], 1e-15, link, scheme, **options)
    assert best.gap <= 1e-7
    assert alone.upper_bound * (1 - 1e-9) <= best.upper_bound <= alone.upper_bound * (1 + 2e-7)


def test_each_realization_is_solved_alone_and_names_why_it_is_infeasible():
    gain = np.array([GAIN, GAIN * [[1], [1e-3]], GAIN / 3])
    link = replace(LINK, r_min_bps=checked(GAIN, LINK, 2, "capacity").capacity_bps * 0.99)
    best = solve(gain, 1e-15, link, users=2)
    assert best.status.tolist()[1:] == ["infeasible_harvest", "infeasible_rate"]
    assert best.power_w[0].tolist() == checked(GAIN, link, 2).power_w.tolist()
    assert (best.owner[1:] == -1).all()
    assert np.isnan(best.rho[1:]).all()
    assert not best.upper_bound[1:].any()
    assert solve(GAIN, 0, replace(LINK, p_grid_w=10), users=2).status == "infeasible_grid"


def test_a_search_that_is_stopped_early_claims_no_more_than_it_has_proven():
    gain, users = np.full((3, 2), 0.1), [User(r_min_bps=1e5)] * 3  # one user must go without
    stopped = solve(gain, 1e-15, LINK, users=users, max_nodes=1)
    assert (stopped.status, stopped.capacity_bps) == ("no_answer", 0)
    assert 0 < stopped.upper_bound < math.inf
    assert solve(gain, 1e-15, LINK, users=users).status == "infeasible_rate"


def test_a_subcarrier_that_nobody_can_decode_may_carry_power_for_a_harvester():
    best = checked([[0.1, 0], [0, 0.1]], LINK, MIXED)
    assert best.owner.tolist() == [0, -1]
    assert best.power_w[1] == pytest.approx(1e-3 / 0.08, rel=1e-6)


def test_a_band_that_is_dead_has_the_optimum_zero():
    best = checked(np.zeros((2, 3)), Link(r_min_bps=0, harvest_min_w=0), 2)
    assert (best.status, best.upper_bound) == ("optimal", 0)


@pytest.mark.parametrize("noise_w", [1e-15, 1e-4, 1.0])
def test_a_harvest_limit_at_its_edge_is_met_and_one_beyond_it_is_infeasible(noise_w):
    link = Link(p_max_w=0.1, r_min_bps=0, processing_noise_w=noise_w, antenna_noise_w=0)
    most = 0.8 * 0.1 * GAIN[1].max()
    checked(GAIN, replace(link, harvest_min_w=most), MIXED, interference=0)
    beyond = solve(GAIN, 0, replace(link, harvest_min_w=most * (1 + 1e-8)), users=MIXED)
    assert beyond.status == "infeasible_harvest"


@pytest.mark.parametrize("r_min_bps", [0, 7e6])
def test_a_wide_band_comes_within_the_default_gap(r_min_bps):
    gain = np.random.default_rng(0).gamma(3, 0.03, (4, 128)) * [[2], [1], [1], [0.5]]
    assert checked(gain, LINK, [User(r_min_bps=r_min_bps)] * 4).gap <= 1e-3


def test_the_least_input_for_an_output_skips_flat_parts():
    curve = Harvester([1, 2, 3, 5], [0, 1, 1, 2])
    assert curve.input_for([0, 0.5, 1, 1.5, 2, 2.1]).tolist() == [0, 1.5, 2, 4, 5, math.inf]
    assert curve.input_for(1) == 2.0
    with pytest.raises(ValueError, match="output_w"):
        curve.input_for(-1)
