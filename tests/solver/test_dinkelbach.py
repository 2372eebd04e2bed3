"""`dinkelbach_rounds`, against the iteration written out with bracketed root finding."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

from benchmarks.links import Case
from benchmarks.random_links import random_case
from solver import Link
from solver.sweeps import Search, dinkelbach_rounds
from tests.solver.model import close, measure, reference_case, with_link


def rounds_of(case, rounds):
    search = Search(m=case.m, harvester=case.harvester)
    trace, best = dinkelbach_rounds(
        case.gain, case.interference_w * 4, 0.25, case.link, search, rounds
    )
    return trace[0], best[0]


def best_response(case, rho, q):
    """The powers that maximise U − qD under H_min and P_max: one root inside another."""
    link, floor = case.link, 1 / case.sinr_per_watt(rho)
    width = link.bandwidth_hz / case.gain.size / math.log(2)
    harvest = link.harvest_efficiency * rho * case.gain

    def within_cap(alpha):
        def fill(least):  # the price on the best subcarrier
            return np.maximum(width / (least + (q + alpha) * (harvest.max() - harvest)) - floor, 0)

        free = q / link.amplifier_efficiency - (q + alpha) * harvest.max()
        if free > 0 and fill(free).sum() <= link.p_max_w:
            return fill(free)
        root = brentq(lambda x: fill(math.exp(x)).sum() - link.p_max_w, -50, 50, xtol=1e-14)
        return fill(math.exp(root))

    def spare(alpha):
        return measure(case, rho, within_cap(alpha))[1] - link.harvest_min_w

    return within_cap(0 if spare(0) >= 0 else brentq(spare, 0, 1e16, maxiter=500))


@pytest.mark.parametrize("inr_db", [0, 50])
@pytest.mark.parametrize("p_max_w", [0.01, 0.16, 1, 10])
def test_each_round_matches_a_plain_iteration(p_max_w, inr_db):
    case = reference_case(0, inr_db, m=1000, p_max_w=p_max_w, harvest_max_w=math.inf)
    trace, best = rounds_of(case, 6)
    optimum, q = case.solve(), 0.0
    for found in trace:
        power = best_response(case, optimum.rho, q)
        capacity, harvested, supply = measure(case, optimum.rho, power)
        q = capacity / (supply - harvested)
        assert close(found, q)
    assert close(best, optimum.energy_efficiency_bpj)
    assert close(best, q)


@pytest.mark.parametrize("curved", [False, True])
def test_rounds_rise_from_the_capacity_scheme_to_the_optimum(curved):
    climbs = 0
    for seed in range(400):
        case = random_case(seed, ("efficiency",), curved)
        case = with_link(case, r_min_bps=0.999 * case.link.r_min_bps)  # off the capacity itself
        (trace, best), optimum = rounds_of(case, 40), case.solve()
        assert close(best, optimum.energy_efficiency_bpj), seed
        assert close(trace[-1], best), seed
        assert np.all(np.diff(trace) >= -1e-9 * best), seed
        if optimum.feasible and not curved:
            fastest = case.solve(scheme="capacity", rho=optimum.rho)
            assert close(trace[0], fastest.energy_efficiency_bpj), seed
        climbs += trace[1] < 0.999 * best
    assert climbs >= 20


def test_rows_without_an_optimum_stay_zero():
    case = Case(np.array([[1e-6, 1e-6], [0.1, 0.2], [0, 0]]), 0.0, Link(), "efficiency", 100)
    trace, best = dinkelbach_rounds(case.gain, 0.0, 1.0, case.link, Search(m=100), 8)
    assert trace.shape == (3, 8)
    assert not trace[[0, 2]].any()
    assert close(best, case.solve().energy_efficiency_bpj)
    assert close(trace[:, -1], best)
