"""Links that need care: near-degenerate, badly scaled, or at two limits at once."""

import numpy as np
import pytest

from benchmarks.links import Case
from benchmarks.soak import faults
from solver import Link
from tests.solver.model import (
    NO_LIMITS,
    OPTIMISING,
    allocation_faults,
    case_from,
    optimality_faults,
    reference_case,
    stored,
    with_link,
)


def case_of(gain, interference=0.0, scheme="efficiency", m=100, **link):
    gain = np.array(gain, float)
    return Case(gain, np.full(gain.shape, interference), Link(**(NO_LIMITS | link)), scheme, m)


@pytest.mark.parametrize("search", [{}, {"m": 20}, {"m": 0}, {"m": 20, "method": "exhaustive"}])
def test_a_rate_that_just_needs_the_weak_subcarriers(search):
    case = case_of(
        [5e-3, 7.5e-7, 7.5e-7, 7.5e-7],
        m=1000,
        processing_noise_w=2.9e-8,
        circuit_power_w=2e-3,
        harvest_efficiency=0,
        p_max_w=2.9,
        r_min_bps=3.6e6,
    )
    result = case.solve(**search)
    assert result.rho == 0  # without a harvester, splitting only loses signal
    assert allocation_faults(case, result) == optimality_faults(case, result) == []


def test_one_strong_subcarrier_among_many_weak_ones():
    rng = np.random.default_rng(0)
    for trial in range(1000):
        weak = 10 ** rng.uniform(-7, -4)
        case = case_of(
            [1e-2] + [weak] * rng.choice([3, 7, 31]),
            m=20,
            processing_noise_w=weak * 10 ** rng.uniform(-3, 0),
            circuit_power_w=10 ** rng.uniform(-4, 0),
            harvest_efficiency=0,
        )
        slow, fast = (case.solve(scheme=scheme).capacity_bps for scheme in OPTIMISING)
        case = with_link(case, r_min_bps=0.999 * (slow + (fast - slow) * rng.random()))
        for method in ("certified", "exhaustive"):
            result = case.solve(method=method)
            assert (result.status, result.rho) == ("optimal", 0), trial


@pytest.mark.parametrize("scheme", ["efficiency", "equal_power"])
def test_circuit_power_far_below_the_transmit_power_that_the_harvest_needs(scheme):
    for seed in range(100):
        case = case_of(
            np.random.default_rng(seed).exponential(1e-9, 4),
            scheme=scheme,
            processing_noise_w=1e-10,
            circuit_power_w=1e-7,
            p_max_w=10,
            harvest_min_w=1e-9,
            harvest_max_w=2e-9,
        )
        assert case.solve().status != "not_converged", seed


def test_no_refusal_without_circuit_power_under_strong_interference():
    case = reference_case(0, inr_db=50, circuit_power_w=0, harvest_min_w=0)
    assert allocation_faults(case, case.solve()) == []


def test_no_refusal_without_circuit_power_and_processing_noise():
    case = case_of([0.1], circuit_power_w=0, processing_noise_w=0, harvest_efficiency=0)
    assert with_link(case, r_min_bps=1e7).solve().feasible


def test_no_refusal_for_a_rho_that_the_battery_rules_out():
    case = case_of([0.1], 10.0, circuit_power_w=1, harvest_max_w=2)
    assert case.solve(rho=[0, 0.9]).rho == 0


def test_free_energy_is_refused_when_all_gains_are_zero():
    with pytest.raises(ValueError, match="consumed power can reach zero"):
        case_of([0, 0], 1.0, circuit_power_w=0.5).solve()


def test_finite_multipliers_where_one_subcarrier_meets_rate_and_cap_at_once():
    most_bps = 1e6 * np.log2(1 + 8.39 * 0.204 / (1.4e-6 + 4e-10))  # 2.022e7, at ρ = 0
    for r_min_bps in np.linspace(2.0e7, 2.03e7, 200):
        case = case_of(
            [0.204],
            1.4e-6,
            m=0,
            antenna_noise_w=0,
            processing_noise_w=4e-10,
            circuit_power_w=0,
            amplifier_efficiency=0.917,
            harvest_efficiency=0.986,
            p_max_w=8.39,
            r_min_bps=r_min_bps,
        )
        result = case.solve()
        assert result.feasible == (r_min_bps <= most_bps), r_min_bps
        if result.feasible:
            assert optimality_faults(case, result) == [], r_min_bps


def test_a_rate_just_out_of_reach_does_not_hide_the_battery():
    free = case_of([0.1, 0.05], scheme="capacity", processing_noise_w=1e-3)
    most = free.solve(rho=0.5).capacity_bps
    case = with_link(free, harvest_max_w=1e-3, r_min_bps=most * (1 + 1.25e-13))
    assert case.solve(rho=0.5).status == "infeasible_rate"


def test_a_continuous_rho_that_ends_where_rate_and_cap_both_bind():
    link = Link(
        bandwidth_hz=1000000.0,
        antenna_noise_w=1.5848931924611109e-16,
        processing_noise_w=0.0013426624382337064,
        circuit_power_w=0.09402029047256048,
        amplifier_efficiency=0.7414294561630819,
        harvest_efficiency=1.0,
        p_max_w=0.06296932020861591,
        p_grid_w=np.inf,
        r_min_bps=29881.12123160997,
        harvest_min_w=0.0,
        harvest_max_w=np.inf,
    )
    gain = np.array([0.04896466333420632, 3.027547716422109e-06, 0.049020869764309215])
    case = Case(
        gain,
        np.array([0.04351984563115552, 0.0027770871021656836, 0.04351984563115552]),
        link,
        "efficiency",
        0,
    )
    assert allocation_faults(case, case.solve()) == []


@pytest.mark.parametrize("entry", stored("rounding.json"), ids=lambda entry: entry["why"])
def test_rounding_does_not_spoil_a_proof(entry):
    """Links of the soak on which rounding decides a branch."""
    assert faults(case_from(entry, entry["scheme"], entry["receiver"])) == []
