"""Harvester curves and equal powers, against a search that only evaluates the model."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.links import Case
from benchmarks.random_links import random_case
from solver import Harvester, Link
from tests.solver.model import SCHEMES, allocation_faults, close, measure, with_link

INPUTS = [0.03, 0.08, 0.12, 0.2, 0.3]
CURVES = {
    "linear": None,
    "concave": Harvester(INPUTS, [0.028, 0.06, 0.075, 0.09, 0.095]),
    "threshold and saturation": Harvester(INPUTS, [0, 0.02, 0.055, 0.09, 0.09]),
    "convex": Harvester(INPUTS, [0.002, 0.012, 0.03, 0.09, 0.19]),
    "stairs": Harvester(INPUTS, [0.02, 0.02, 0.09, 0.09, 0.17]),
}
LIMITS = [
    {},
    {"harvest_min_w": 0.02},  # on a knot, and on a flat segment
    {"harvest_min_w": 0.07},
    {"harvest_max_w": 0.02},
    {"harvest_min_w": 0.04, "harvest_max_w": 0.05},
    {"harvest_min_w": 0.01, "r_min_bps": 4.5},
    {"harvest_min_w": 0.01, "p_grid_w": 0.5},
    {"harvest_min_w": 0.5},
]


def small_case(seed, scheme, harvester):
    rng = np.random.default_rng(seed)
    n = 2 + seed % 2
    link = Link(
        bandwidth_hz=1,
        antenna_noise_w=1e-4,
        processing_noise_w=10 ** rng.uniform(-4, -2.5),
        circuit_power_w=rng.uniform(0.2, 0.4),
        amplifier_efficiency=rng.uniform(0.6, 1),
        p_max_w=rng.uniform(0.3, 0.6),
        **({"r_min_bps": 0, "harvest_min_w": 0, "harvest_max_w": math.inf} | LIMITS[seed]),
    )
    return Case(rng.uniform(0.1, 0.8, n), rng.exponential(2e-3, n), link, scheme, 8, harvester)


def objective_of(case, rho, power):
    """The scheme's objective for each row of powers, or 0 where a constraint fails."""
    link = case.link
    capacity, harvested, supply = measure(case, rho, power)
    allowed = (link.harvest_min_w <= harvested) & (harvested <= link.harvest_max_w)
    allowed &= (power.sum(axis=1) <= link.p_max_w) & (supply <= link.p_grid_w)
    allowed &= capacity >= link.r_min_bps
    return allowed * (capacity if case.scheme == "capacity" else capacity / (supply - harvested))


def brute_force(case):
    """At each ρ, try a lattice of powers, then ever finer ones around the best so far."""
    n = case.gain.size
    free = 1 if case.scheme == "equal_power" else n
    steps = np.linspace(-1, 1, {1: 301, 2: 31, 3: 13}[free])
    lattice = np.array(list(itertools.product(steps, repeat=free))) * np.ones(n)
    best = 0.0
    for rho in np.arange(case.m) / case.m:
        reach = case.link.p_max_w / 2
        centre = np.full(n, reach)
        for _ in range(16):
            power = np.maximum(centre + reach * lattice, 0)
            values = objective_of(case, rho, power)
            if not values.any():
                break
            centre, reach = power[values.argmax()], reach * 0.6
            best = max(best, values.max())
    return best


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("curve", CURVES)
def test_no_search_finds_more_and_this_one_comes_close(curve, scheme):
    feasible = 0
    for seed in range(len(LIMITS)):
        case = small_case(seed, scheme, CURVES[curve])
        result, found = case.solve(), brute_force(case)
        assert result.feasible == (found > 0), seed
        if result.feasible:
            feasible += 1
            assert allocation_faults(case, result) == [], seed
            # Its own powers prove the solver's value, so the lattice only has to get near it.
            assert 0.99 * case.objective(result) <= found <= result.upper_bound * (1 + 1e-13), seed
    assert feasible >= 4


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_straight_line_gives_the_linear_result(scheme):
    for seed in range(300):
        case = random_case(seed, (scheme,))
        case = with_link(case, r_min_bps=0.999 * case.link.r_min_bps)  # off the capacity itself
        link = case.link
        reach = link.p_max_w * case.gain.max() + (link.antenna_noise_w + case.interference_w).sum()
        knots = reach * np.geomspace(2, 1e-3, 1 + seed % 9)[::-1]
        line = Harvester(knots, link.harvest_efficiency * knots)
        # The curve replaces η, so the link's own value must not matter.
        curved = replace(with_link(case, harvest_efficiency=0.123), harvester=line)
        linear, result = case.solve(), curved.solve()
        assert result.status == linear.status, seed
        assert close(case.objective(result), case.objective(linear)), seed


@pytest.mark.parametrize("scheme", SCHEMES)
def test_skipping_segments_loses_nothing(scheme):
    feasible = 0
    for seed in range(400):
        case = random_case(seed, (scheme,), curved=True)
        result, full, free = case.solve(), case.solve(method="exhaustive"), case.solve(m=0)
        assert result.status == full.status != "not_converged", seed
        assert close(case.objective(result), case.objective(full)), seed
        if result.feasible:
            feasible += 1
            assert allocation_faults(case, result) == allocation_faults(case, free) == [], seed
            assert case.objective(free) >= case.objective(result) * (1 - 1e-9), seed
    assert feasible >= 200


def test_a_curve_stays_flat_past_its_last_point():
    case = small_case(0, "capacity", Harvester([0.001], [0.0005]))
    assert case.solve(rho=0.5).harvested_w == 0.0005
    assert with_link(case, harvest_min_w=0.0005, harvest_max_w=0.0005).solve(rho=0.5).feasible
    assert with_link(case, harvest_min_w=0.00051).solve().status == "infeasible_harvest"


def test_a_curve_that_pays_for_everything_is_refused():
    with pytest.raises(ValueError, match="consumed power can reach zero"):
        small_case(0, "efficiency", Harvester([0.01, 0.02], [0, 2])).solve()


def test_equal_powers_are_optimal_on_a_flat_channel():
    for seed in range(len(LIMITS)):
        case = small_case(seed, "efficiency", CURVES["stairs"])
        case = replace(case, gain=np.full(5, 0.4), interference_w=np.full(5, 1e-3))
        assert close(case.solve(scheme="equal_power").power_w, case.solve().power_w, 1e-6), seed
