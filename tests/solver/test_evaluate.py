"""`evaluate`, against values worked out by hand and against `solve`."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

from solver import Harvester, Link, evaluate, solve
from solver.sweeps import BadAllocationError
from tests.solver.model import NO_LIMITS, close, reference_channels

# Under these powers A = 0.7 and N = 0.08.
GAIN, INTERFERENCE, POWER = [0.5, 0.1], [0.0, 0.04], [1.0, 2.0]
LINK = Link(
    bandwidth_hz=2,
    antenna_noise_w=0.02,
    processing_noise_w=0.01,
    amplifier_efficiency=0.5,
    p_max_w=4,
    snr_gap=2,
    **NO_LIMITS,
)
UNSPLIT = math.log2((1 + 0.5 / 0.06) * (1 + 0.2 / 0.14))
SWITCHING = {"receiver": "time_switching", "harvest_slot_w": 4}


def evaluated(link=LINK, power_w=POWER, rho=0.5, **options):
    return evaluate(GAIN, INTERFERENCE, link, power_w, rho, **options)


@pytest.mark.parametrize(
    ("options", "transmit", "capacity", "harvested"),
    [
        ({}, 3, math.log2((1 + 0.5 / 0.08) * (1 + 0.2 / 0.16)), 0.8 * 0.39),
        ({"rho": 1}, 3, 0, 0.8 * 0.78),
        ({"rho": 1, "link": replace(LINK, processing_noise_w=0)}, 3, 0, 0.8 * 0.78),
        ({"rho": 0, "link": replace(LINK, rx_antennas=2)}, 3, 2 * UNSPLIT, 0),
        ({"rho": 0, "power_w": [1e-12, 0]}, 1e-12, 0.5e-12 / 0.06 / math.log(2), 0),
        ({"rho": 1, "harvester": Harvester([0.28, 1.28], [0, 0.5])}, 3, 0, 0.25),
        ({"rho": 0.25, **SWITCHING}, 3.25, 0.75 * UNSPLIT, 0.25 * 0.8 * 2.08),
        (
            {"rho": 0.25, "harvester": Harvester([1], [0.6]), **SWITCHING},
            3.25,
            0.75 * UNSPLIT,
            0.15,
        ),
        ({"rho": math.nan, "receiver": "ideal"}, 3, UNSPLIT, 0.8 * 0.78),
        (
            {"rho": 7, "receiver": "ideal", "link": replace(LINK, harvest_max_w=0.1)},
            3,
            UNSPLIT,
            0.1,
        ),
    ],
)
def test_the_equations(options, transmit, capacity, harvested):
    found, consumed = evaluated(**options), 10 + 2 * transmit - harvested
    assert found.feasible is True
    assert close(
        [found.transmit_w, found.capacity_bps, found.harvested_w, found.consumed_w],
        [transmit, capacity, harvested, consumed],
    )
    assert close(found.energy_efficiency_bpj, capacity / consumed)
    assert set(found.violations.values()) == {0}
    assert ("peak" in found.violations) == (options.get("receiver") == "time_switching")


@pytest.mark.parametrize(
    ("change", "name", "excess"),
    [
        ({"p_max_w": 2.8, "peak_ratio": math.inf}, "p_max", 0.25),
        ({"p_max_w": 3.5, "peak_ratio": 3.6 / 3.5}, "peak", 1 / 9),
        ({"p_grid_w": 10}, "p_grid", 0.7),
        ({"p_grid_w": 0}, "p_grid", math.inf),
        ({"r_min_bps": 2 * UNSPLIT}, "r_min", 0.75),
        ({"harvest_min_w": 1.664}, "harvest_min", 0.5),
        ({"harvest_max_w": 0.416}, "harvest_max", 1),
    ],
)
def test_each_violation_is_relative_and_the_values_stay(change, name, excess):
    found = evaluated(replace(LINK, **change), **SWITCHING)
    assert found.feasible is False
    assert {key: x for key, x in found.violations.items() if x} == pytest.approx({name: excess})
    assert found.energy_efficiency_bpj == evaluated(**SWITCHING).energy_efficiency_bpj


def test_the_tolerance():
    tight = replace(LINK, p_max_w=3 / (1 + 1e-7))
    assert evaluated(tight).feasible
    assert close(evaluated(tight).violations["p_max"], 1e-7, 1e-6)
    assert not evaluated(tight, tolerance=1e-8).feasible
    assert vars(evaluated(power_w=[1, -3.9e-6])) == vars(evaluated(power_w=[1, 0]))


@pytest.mark.parametrize("subcarriers", [1, 128, 1500])
def test_it_repeats_what_solve_says(subcarriers):
    gain, interference = reference_channels(0, 30, 20, subcarriers)
    gain[::3] /= 1e4
    link = Link(p_max_w=0.1, snr_gap=3)
    best = solve(gain, interference, link)
    found = evaluate(gain, interference, link, best.power_w, best.rho, tolerance=1e-9)
    assert 0 < best.feasible.sum() < 30
    assert list(found.violations) == list(best.binding)
    for name in vars(found).keys() - {"violations", "user_capacity_bps", "user_harvested_w"}:
        np.testing.assert_allclose(getattr(found, name), getattr(best, name), 1e-12, err_msg=name)


def test_no_allocation_is_infeasible_even_without_limits():
    assert evaluated(power_w=[0, 0], rho=0).feasible
    assert not evaluated(power_w=[0, 0], rho=math.nan).feasible


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"power_w": [1, -4.1e-6]}, r"power_w\[1\] is -4.1e-06"),
        ({"power_w": [math.nan, 1]}, r"power_w\[0\] is nan"),
        ({"power_w": [math.inf, 1]}, r"power_w\[0\] is inf"),
        ({"power_w": 1}, r"power_w has the shape \(\), where gain needs \(2,\)"),
        ({"power_w": [POWER]}, "power_w has the shape"),
        ({"power_w": [1j, 1]}, "power_w is complex"),
        *(({"rho": rho}, "between 0 and 1") for rho in (-1e-9, 1.01, math.nan)),
        ({"rho": [0.5, 0.5]}, "rho has the shape"),
        ({"rho": None}, "rho must hold real"),
        ({"harvest_slot_w": 1}, "only receiver='time_switching'"),
        (SWITCHING | {"harvest_slot_w": -1}, "harvest_slot_w is -1"),
        (SWITCHING | {"power_w": [0, 0], "rho": math.nan}, "rho is nan"),
        ({"receiver": "switching"}, "receiver must be one of"),
        ({"harvester": 0.5}, "harvester must be"),
        *(({"tolerance": x}, "tolerance must") for x in (-1, math.nan, "1e-6")),
    ],
)
def test_what_is_no_allocation_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        evaluated(**options)


def test_a_refusal_names_the_first_bad_row():
    power, rho = np.ones((4, 2)), np.array([0.5, 0.5, 2, 0.5])
    power[3, 1] = math.nan
    with pytest.raises(BadAllocationError, match="In realization 2, rho is 2") as refusal:
        evaluate(np.ones((4, 2)), 0, LINK, power, rho)
    assert pickle.loads(pickle.dumps(refusal.value)).realization == 2
