"""Receivers, antennas and their costs as settings of a sweep."""

import math

import numpy as np
import pytest

import swipt
from tests.running import plan, rows

SMALL = ("p_max_dbm=[12,30]", "inr_db=10", "scheme=efficiency", "realizations=6")


def test_rows_are_those_of_the_solver(solve_into):
    settings = ("channel.rx_antennas=2", "channel.tx_antennas=3", "channel.distance_m=25")
    settings += (
        "link.snr_gap_db=3",
        "link.peak_ratio=2",
        "link.tx_chain_dbm=30",
        "link.rx_chain_dbm=20",
    )
    out = solve_into("a", *SMALL, *settings, "receiver=[power_splitting,time_switching,ideal]")
    gain, interference_w = swipt.draw(*settings, inr_db=10, realizations=6)
    assert gain.shape == (6, 256)
    link = swipt.Link(snr_gap=10**0.3, peak_ratio=2, rx_antennas=2, circuit_power_w=13.2)
    for receiver in ("power_splitting", "time_switching", "ideal"):
        best = swipt.solve(gain, interference_w, link, receiver=receiver)
        stored = rows(out).filter(receiver=receiver, p_max_dbm=30)
        assert stored["feasible"].all()
        assert stored["rho"].is_null().all() == (receiver == "ideal")
        np.testing.assert_allclose(
            stored["energy_efficiency_bpj"], best.energy_efficiency_bpj, rtol=1e-9
        )
    traced = swipt.load(out)._opened.summary.convergence
    assert set(traced["receiver"]) == {"power_splitting"}


def test_no_peak_limit_is_null():
    assert swipt.link(receiver="time_switching", link={"peak_ratio": None}).peak_ratio == math.inf


def test_new_settings_at_their_defaults_leave_the_folders_of_format_1():
    assert str(plan().out) == "results/paper-faf18ee8"
    defaults = ("receiver=power_splitting", "link.snr_gap_db=0", "channel.rx_antennas=1")
    assert str(plan("channel=tgn", "harvester=logistic", *defaults).out) == "results/paper-058a95f7"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("receiver=switching", "receiver must be one of"),
        ("receiver=ideal scheme=equal_power", "equal_power"),
        ("receiver=[power_splitting,time_switching] solver=subgradient", "subgradient"),
        ("receiver=time_switching link.peak_ratio=null m=0", "m=0"),
        ("link.peak_ratio=0.5", "link.peak_ratio=0.5"),
        ("link.snr_gap_db=-1", "link.snr_gap_db=-1"),
        ("channel.tx_antennas=257", "channel.tx_antennas=257"),
        ("channel.tx_antennas=256 channel.rx_antennas=16 link.subcarriers=4096", "limit"),
    ],
)
def test_what_does_not_go_together_is_refused(settings, message):
    with pytest.raises(swipt.InputError, match=message):
        plan(*settings.split())


@pytest.mark.parametrize("change", ["receiver=ideal", "link.snr_gap_db=1", "channel.tx_antennas=2"])
def test_the_guard_knows_a_setting_that_is_left_out_at_its_default(solve_into, change):
    for name, first, second in ("a", [], [change]), ("b", [change], []):
        solve_into(name, *SMALL, *first)
        with pytest.raises(swipt.InputError, match=f"{change.partition('=')[0]} is .* there"):
            solve_into(name, *SMALL, *second)
