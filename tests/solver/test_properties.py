"""What must hold on every link, tried on random ones."""

import functools
import math
from collections import Counter
from dataclasses import fields, replace

import numpy as np
import pytest

from benchmarks.random_links import random_case
from solver import Result
from tests.solver.model import (
    OPTIMISING,
    SCHEMES,
    TOLERANCE,
    allocation_faults,
    close,
    limits,
    optimality_faults,
    with_link,
)

LINKS = 2000
POWERS = (
    "antenna_noise_w",
    "processing_noise_w",
    "circuit_power_w",
    "p_max_w",
    "p_grid_w",
    "harvest_min_w",
    "harvest_max_w",
)


@functools.cache
def solved(scheme):
    cases = (random_case(seed, (scheme,)) for seed in range(LINKS))
    return [(seed, case, case.solve()) for seed, case in enumerate(cases)]


def at_capacity(case):
    """Whether R_min is all that the link can carry at its best ρ.

    There the multipliers need not exist, and efficiency moves like the square root of rounding.
    """
    if case.link.r_min_bps == 0:
        return False
    most = with_link(case, r_min_bps=0).solve(scheme="capacity").capacity_bps
    return close(most, case.link.r_min_bps)


@functools.cache
def well_conditioned(scheme):
    return [row for row in solved(scheme) if not at_capacity(row[1])]


@pytest.mark.parametrize("scheme", OPTIMISING)
def test_every_combination_of_constraints_binds(scheme):
    counts = Counter(
        frozenset(name for name, binds in result.binding.items() if binds)
        for _, _, result in solved(scheme)
        if result.feasible
    )
    for window in ([], ["harvest_min"], ["harvest_max"], ["harvest_min", "harvest_max"]):
        for cap in ([], ["p_max"], ["p_grid"]):
            for rate in ([], ["r_min"]):
                if scheme == "capacity" and not cap and "harvest_max" not in window:
                    continue  # nothing would stop the power from rising
                assert counts[frozenset(window + cap + rate)] > 0, window + cap + rate
    statuses = Counter(result.status for _, _, result in solved(scheme))
    assert set(statuses) == {"optimal", "infeasible_harvest", "infeasible_rate"}
    assert min(statuses.values()) >= 20


@pytest.mark.parametrize("scheme", SCHEMES)
def test_certified_equals_exhaustive(scheme):
    for seed, case, result in solved(scheme)[:1200]:
        full = case.solve(method="exhaustive")
        assert result.status == full.status != "not_converged", seed
        assert close(case.objective(result), case.objective(full)), seed


@pytest.mark.parametrize("scheme", SCHEMES)
def test_continuous_is_never_below_a_grid(scheme):
    for seed, case, result in solved(scheme)[:600]:
        free = case.solve(m=0)
        for grid in (result, case.solve(m=3), case.solve(m=1_000_000)):
            assert case.objective(grid) <= case.objective(free) * (1 + TOLERANCE), seed
            assert case.objective(grid) <= free.upper_bound * (1 + 1e-12), seed
        assert free.status.startswith("infeasible") or allocation_faults(case, free) == [], seed


@pytest.mark.parametrize("scheme", SCHEMES)
def test_constraints_and_fields_follow_from_the_powers(scheme):
    for seed, case, result in solved(scheme):
        if not result.feasible:
            continue
        assert allocation_faults(case, result) == [], seed
        for name, (left, right) in limits(case, result).items():
            if result.binding[name]:
                assert close(left, right, 2 * TOLERANCE), (seed, name)
            elif left > 0 and right < math.inf:
                assert not close(left, right, TOLERANCE / 2), (seed, name)


@pytest.mark.parametrize("scheme", OPTIMISING)
def test_optimality_conditions(scheme):
    priced = Counter()
    for seed, case, result in well_conditioned(scheme):
        if result.feasible:
            assert optimality_faults(case, result) == [], seed
            priced.update(name for name, price in result.multipliers.items() if price > 0)
    assert min(priced[name] for name in ("alpha", "beta", "lambda", "theta")) >= 30
    assert priced["gamma"] >= 30 if scheme == "efficiency" else priced["gamma"] == 0


@pytest.mark.parametrize("scheme", OPTIMISING)
def test_each_reason_for_infeasibility_is_true(scheme):
    for seed, case, result in solved(scheme):
        if result.feasible:
            continue
        link = case.link
        share = link.harvest_efficiency * np.arange(case.m) / case.m
        ambient = (link.antenna_noise_w + case.interference_w).sum()
        most = share * (ambient + link.transmit_cap_w * case.gain.max())
        fits = (most >= link.harvest_min_w) & (share * ambient <= link.harvest_max_w)
        if result.status == "infeasible_harvest":
            assert not fits.any(), seed
        else:
            fastest = with_link(case, r_min_bps=0).solve(scheme="capacity")
            assert fastest.feasible, seed
            assert fastest.upper_bound < link.r_min_bps, seed


@pytest.mark.parametrize("scheme", SCHEMES)
def test_reordering_subcarriers_reorders_the_powers(scheme):
    rng = np.random.default_rng(0)
    for seed, case, result in well_conditioned(scheme)[:300]:
        # Equal power knows the padding by its place, so there a subcarrier's modes move together.
        together = case.link.rx_antennas if scheme == "equal_power" else 1
        order = rng.permutation(np.arange(case.gain.size).reshape(-1, together)).ravel()
        other = replace(case, gain=case.gain[order], interference_w=case.interference_w[order])
        assert_same_solution(seed, case, result, other, result.power_w[order])


@pytest.mark.parametrize("scheme", SCHEMES)
def test_scaling_all_powers_scales_the_answer(scheme):
    rng = np.random.default_rng(0)
    for seed, case, result in well_conditioned(scheme)[:300]:
        factor = 10 ** rng.uniform(-9, 9)
        other = with_link(case, **{name: getattr(case.link, name) * factor for name in POWERS})
        other = replace(other, interference_w=case.interference_w * factor)
        unit = 1 if scheme == "capacity" else factor
        assert_same_solution(seed, case, result, other, result.power_w * factor, unit)


def assert_same_solution(seed, case, result, other, power, unit=1):
    found = other.solve()
    assert found.status == result.status, seed
    assert close(case.objective(found) * unit, case.objective(result)), seed
    if result.feasible:
        found = other.solve(rho=result.rho)  # of two ρ that tie, either is right
        # At an optimum, an error of 1e-12 in the objective is one of 1e-6 in the powers.
        assert np.abs(found.power_w - power).max() <= 1e-6 * power.sum(), seed


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(
    ("limit", "factor"),
    [
        ("p_max_w", 1.0005),
        ("p_grid_w", 1.3),
        ("r_min_bps", 0.8),
        ("harvest_min_w", 0.8),
        ("harvest_max_w", 1.3),
    ],
)
def test_relaxing_a_limit_never_lowers_the_objective(limit, factor, scheme):
    gains = 0
    for seed, case, result in solved(scheme)[:300]:
        relaxed = with_link(case, **{limit: getattr(case.link, limit) * factor}).solve()
        assert relaxed.feasible >= result.feasible, seed
        assert case.objective(relaxed) >= case.objective(result) * (1 - TOLERANCE), seed
        gains += case.objective(relaxed) > case.objective(result) * (1 + TOLERANCE)
    assert gains >= 10


def test_each_scheme_wins_at_its_own_objective():
    for seed, case, efficient in well_conditioned("efficiency")[:300]:
        fastest, equal = case.solve(scheme="capacity"), case.solve(scheme="equal_power")
        assert efficient.status == fastest.status, seed
        for other in (fastest, equal):
            assert other.energy_efficiency_bpj <= efficient.upper_bound * (1 + TOLERANCE), seed
        for other in (efficient, equal):
            assert other.capacity_bps <= fastest.upper_bound * (1 + TOLERANCE), seed


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_batch_equals_its_rows(scheme):
    rng, mixed = np.random.default_rng(0), 0
    for _, case, _ in solved(scheme)[:80]:
        gain = case.gain * rng.uniform(0.3, 1, (5, case.gain.size))
        gain[0], gain[2] = case.gain, 0.0
        interference = case.interference_w * rng.random(gain.shape)
        batch = case.solve(gain=gain, interference_w=interference)
        mixed += 0 < batch.feasible.sum() < len(gain)
        for r in range(len(gain)):
            row = case.solve(gain=gain[r], interference_w=interference[r])
            for field in fields(Result):
                whole = getattr(batch, field.name)
                part = {k: v[r] for k, v in whole.items()} if isinstance(whole, dict) else whole[r]
                np.testing.assert_equal(part, getattr(row, field.name), err_msg=field.name)
    assert mixed >= 20
