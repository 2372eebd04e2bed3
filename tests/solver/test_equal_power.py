"""Which gains the scheme `equal_power` gives power to when there are several antennas."""

import math
from dataclasses import replace

import numpy as np
import pytest

import swipt
from solver import Harvester, Link, eigenmodes, evaluate, solve
from solver.sweeps import Search, sweep


def matrices(rx, tx):
    return 0.1 * np.random.default_rng(0).normal(size=(5, rx, tx, 2)) @ [1, 1j]


def powered_modes(gain, link):
    """Return the modes that get power, which must be the same on all subcarriers."""
    power = solve(gain, 1e-15, link, "equal_power").power_w.reshape(-1, link.rx_antennas)
    assert np.ptp(power[power > 0]) == 0
    assert (power == power[0]).all()
    return np.flatnonzero(power[0]).tolist()


@pytest.mark.parametrize("tx", [1, 2, 3, 20])
@pytest.mark.parametrize("rx", [1, 2, 3, 16])
@pytest.mark.parametrize("tx_is_given", [True, False])
def test_padding_gets_no_power_and_a_dead_subcarrier_keeps_its_share(rx, tx, tx_is_given):
    h = matrices(rx, tx)
    h[0] = 0
    link = Link(rx_antennas=rx, tx_antennas=tx if tx_is_given else 1)
    assert powered_modes(eigenmodes(h), link) == list(range(min(rx, tx)))


def test_a_mode_that_matrices_of_low_rank_lack_keeps_its_share():
    h = matrices(3, 2) * [1, 0]
    assert powered_modes(eigenmodes(h), Link(rx_antennas=3, tx_antennas=2)) == [0, 1]


@pytest.mark.parametrize("harvester", [None, Harvester.logistic()])
def test_it_is_the_best_equal_power_where_padding_collects_interference(harvester):
    gain, link = eigenmodes(matrices(3, 2)), Link(rx_antennas=3, r_min_bps=0, circuit_power_w=0.5)
    best = solve(gain, 1e-4, link, "equal_power", m=10, harvester=harvester)
    rho, total = (x.ravel() for x in np.meshgrid(np.arange(10) / 10, np.geomspace(1e-3, 1, 2000)))
    power = total[:, None] * (gain > 0) / 10
    tried = evaluate(np.tile(gain, (len(rho), 1)), 1e-4, link, power, rho, harvester=harvester)
    searched = tried.energy_efficiency_bpj[tried.feasible].max()
    assert searched <= best.energy_efficiency_bpj <= searched * (1 + 1e-3)


def test_a_run_solves_two_receive_antennas_as_one_with_their_summed_gain():
    settings = {"channel": {"rx_antennas": 2, "distance_m": 15}}
    gain, link = swipt.draw(**settings, realizations=5)[0], swipt.link(**settings)
    link = replace(link, antenna_noise_w=0, harvest_max_w=math.inf)
    cases = [(1.0, "equal_power"), (0.5, "equal_power")]
    two = sweep(gain, 0, 1, link, cases, Search())
    one = sweep(gain[:, ::2], 0, 1, replace(link, rx_antennas=1), cases, Search())
    assert one.energy_efficiency_bpj.all()
    np.testing.assert_allclose(two.energy_efficiency_bpj, one.energy_efficiency_bpj, rtol=1e-9)
    assert swipt.link(channel={"tx_antennas": 3}).tx_antennas == 3
