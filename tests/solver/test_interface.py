"""What `solve` takes, what it refuses, and the form of what it returns."""

import dataclasses
import math

import numpy as np
import pytest

from solver import Harvester, Link, Subgradient, solve
from tests.solver.model import PRICES, close, reference_channels

LINK = Link(p_max_w=0.1)
GAIN, INTERFERENCE = reference_channels(0, 4, 10, subcarriers=6)
METHODS = ["certified", "exhaustive", "subgradient"]
ZERO_IF_INFEASIBLE = (
    "transmit_w",
    "capacity_bps",
    "harvested_w",
    "energy_efficiency_bpj",
    "upper_bound",
    "harvest_slot_w",
)
NUMBERS = (*ZERO_IF_INFEASIBLE, "rho", "consumed_w", "gap")


def assert_same(result, expected):
    np.testing.assert_equal(vars(result), vars(expected))


def test_the_default_link_is_the_reference_scenario():
    assert dataclasses.asdict(Link()) == pytest.approx(
        {
            "bandwidth_hz": 1e6,
            "antenna_noise_w": 10 ** (-128 / 10) / 1000,
            "processing_noise_w": 10 ** (-125 / 10) / 1000,
            "circuit_power_w": 10,
            "amplifier_efficiency": 0.38,
            "harvest_efficiency": 0.8,
            "p_max_w": 1,
            "p_grid_w": math.inf,
            "r_min_bps": 1e7,
            "harvest_min_w": 1e-3,
            "harvest_max_w": 0.1,
            "snr_gap": 1,
            "peak_ratio": 1,
            "rx_antennas": 1,
            "tx_antennas": 1,
        },
        rel=1e-12,
        abs=0,
    )


def test_a_link_is_frozen_and_takes_keywords_only():
    with pytest.raises(dataclasses.FrozenInstanceError):
        LINK.p_max_w = 2
    with pytest.raises(TypeError):
        Link(1e6)


def test_the_default_search():
    spelled_out = solve(GAIN, 0, LINK, scheme="efficiency", m=1000, rho=None, method="certified")
    assert_same(solve(GAIN, 0, LINK), spelled_out)


@pytest.mark.parametrize("method", METHODS)
def test_one_realization_gives_scalars(method):
    result = solve(GAIN[0], INTERFERENCE[0], LINK, m=10, method=method)
    assert result.feasible is True
    assert type(result.status) is str
    assert {type(getattr(result, name)) for name in NUMBERS} == {float}
    assert (result.power_w.shape, result.power_w.dtype) == ((6,), np.float64)
    assert {name: type(x) for name, x in result.binding.items()} == dict.fromkeys(PRICES, bool)
    assert {name: type(x) for name, x in result.multipliers.items()} == dict.fromkeys(
        PRICES.values(), float
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rows", [0, 1, 4])
def test_a_batch_gives_arrays(rows, method):
    result = solve(GAIN[:rows], INTERFERENCE[:rows], LINK, m=10, method=method)
    arrays = [getattr(result, name) for name in (*NUMBERS, "status", "feasible")]
    arrays += [*result.binding.values(), *result.multipliers.values()]
    assert {array.shape for array in arrays} == {(rows,)}
    assert result.feasible.dtype == bool
    assert result.status.tolist() == ["optimal"] * rows
    assert result.power_w.shape == (rows, 6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("change", "status"),
    [
        ({"p_grid_w": 10}, "infeasible_grid"),
        ({"p_grid_w": 5, "r_min_bps": 1e9}, "infeasible_grid"),
        ({"p_max_w": 1e-4}, "infeasible_harvest"),
        ({"p_grid_w": 10.0001}, "infeasible_harvest"),
        ({"p_max_w": 1e-4, "r_min_bps": 1e9}, "infeasible_harvest"),
        ({"r_min_bps": 1e9}, "infeasible_rate"),
    ],
)
def test_an_infeasible_realization_is_a_result(change, status, method):
    result = solve(GAIN[0], INTERFERENCE[0], Link(**change), m=10, method=method)
    assert (result.feasible, result.status) == (False, status)
    assert math.isnan(result.rho)
    assert math.isnan(result.consumed_w)
    assert result.power_w.tolist() == [0] * 6
    assert [getattr(result, name) for name in ZERO_IF_INFEASIBLE] == [0] * 6
    assert not any(result.binding.values())
    assert not any(result.multipliers.values())


def test_the_published_method_proves_nothing():
    result = solve(GAIN[0], 0, LINK, m=10, method="subgradient")
    assert result.upper_bound == math.inf
    assert math.isnan(result.gap)
    assert_same(result, solve(GAIN[0], 0, LINK, m=10, method=Subgradient()))


def test_not_converged_holds_the_last_iterate():
    result = solve(GAIN[0], 0, Link(p_max_w=10), m=10, method=Subgradient(max_rounds=1))
    assert (result.feasible, result.status) == (False, "not_converged")
    assert 0 < result.rho < 1
    assert result.transmit_w > 0
    assert close(result.transmit_w, result.power_w.sum())
    assert close(result.energy_efficiency_bpj, result.capacity_bps / result.consumed_w)


def unaligned(array):
    return np.frombuffer(b"\0" + array.tobytes(), offset=1).reshape(array.shape)


FORMS = {
    "list": np.ndarray.tolist,
    "tuples": lambda x: tuple(map(tuple, x)),
    "fortran": np.asfortranarray,
    "strided": lambda x: np.repeat(x, 2, axis=1)[:, ::2],
    "reversed": lambda x: x[::-1, ::-1].copy()[::-1, ::-1],
    "big-endian": lambda x: x.astype(">f8"),
    "long double": lambda x: x.astype(np.longdouble),
    "read-only": lambda x: np.broadcast_to(x, x.shape),
    "unaligned": unaligned,
}


@pytest.mark.parametrize("form", FORMS)
def test_any_layout(form):
    result = solve(FORMS[form](GAIN), FORMS[form](INTERFERENCE), LINK)
    assert_same(result, solve(GAIN, INTERFERENCE, LINK))


@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.int8, np.uint64, bool])
def test_any_real_dtype(dtype):
    gain, interference = np.array([1, 0, 2.3], dtype), np.array([0, 1, 0], dtype)
    result = solve(gain, interference, LINK)
    assert result.feasible
    assert_same(result, solve(gain.astype(float), interference.astype(float), LINK))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "interference",
    [0, 1e-12, [1e-12], INTERFERENCE[0], INTERFERENCE[:1], INTERFERENCE[:, :1]],
    ids=["zero", "scalar", "one", "per subcarrier", "one row", "per realization"],
)
def test_interference_broadcasts(interference, method):
    full = np.broadcast_to(interference, GAIN.shape).copy()
    assert_same(*(solve(GAIN, x, LINK, m=10, method=method) for x in (interference, full)))


def test_arguments_are_left_as_they_were():
    gain, interference, rho = GAIN.copy(), INTERFERENCE.copy(), np.array([0.9, 0.2, 0.5])
    solve(gain, interference, LINK, rho=rho)
    np.testing.assert_equal([gain, interference], [GAIN, INTERFERENCE])
    assert rho.tolist() == [0.9, 0.2, 0.5]
    assert all(array.flags.writeable for array in (gain, interference, rho))


def test_numpy_scalars_count_as_numbers():
    result = solve(GAIN, 0, Link(p_max_w=np.float32(0.5), r_min_bps=np.int64(5)), m=np.uint8(200))
    assert_same(result, solve(GAIN, 0, Link(p_max_w=0.5, r_min_bps=5), m=200))


LINE = Harvester([1], [0.5])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"gain": 0.1}, "gain has the shape"),
        ({"gain": np.ones((2, 2, 2))}, "gain has the shape"),
        ({"gain": []}, "0 subcarriers"),
        ({"gain": np.ones(65_537)}, "65,537 subcarriers"),
        ({"gain": np.broadcast_to(0.1, (10**6, 10**6))}, "1,000,000 subcarriers"),
        ({"gain": [[0.1, 0.2], [0.1]]}, "gain is ragged"),
        ({"gain": [0.1j]}, "gain is complex"),
        ({"gain": ["0.1"]}, "gain must hold real"),
        ({"gain": [0.1, None]}, "gain must hold real"),
        ({"gain": [0.1, -3]}, r"gain\[1\] is -3"),
        ({"gain": [[0.1, 0.1], [math.nan, 0.1]]}, r"gain\[1, 0\] is nan"),
        ({"gain": [math.inf]}, r"gain\[0\] is inf"),
        ({"interference_w": -1}, "interference_w is -1"),
        ({"interference_w": math.nan}, "interference_w is nan"),
        ({"interference_w": None}, "interference_w must hold real"),
        ({"interference_w": [0, 0, 0]}, "does not broadcast"),
        ({"interference_w": [[0, 0], [0, 0]]}, "does not broadcast"),
        ({"link": {"p_max_w": 1}}, "link must be a Link"),
        ({"link": Link(antenna_noise_w=0, processing_noise_w=0)}, "Without any noise"),
        ({"link": Link(rx_antennas=3)}, "Make them with eigenmodes"),
        ({"gain": [1] * 4, "interference_w": [0, 0], "link": Link(rx_antennas=2)}, "np.repeat"),
        ({"receiver": "switching"}, "receiver must be one of"),
        ({"receiver": "ideal", "scheme": "equal_power"}, "equal_power is for the receiver power_s"),
        ({"receiver": "time_switching", "method": "subgradient"}, "not time_switching"),
        *(
            ({"receiver": "time_switching", "m": 0, "link": link}, "needs a peak limit")
            for link in (Link(peak_ratio=math.inf), Link(p_max_w=math.inf, p_grid_w=11))
        ),
        ({"scheme": "fastest"}, "scheme must be one of"),
        ({"method": "golden"}, "method must be one of"),
        *(({"m": m}, "m must be a whole") for m in (-1, 1_000_001, 2.5, True, "10", None)),
        ({"m": 0, "method": "exhaustive"}, "needs the method certified"),
        ({"m": 0, "method": "subgradient"}, "needs the method certified"),
        *(({"rho": rho}, "between 0 and 1") for rho in (-0.1, 1.1, math.nan, [0.5, 2])),
        *(({"rho": rho}, "flat list") for rho in ([], [[0.5]], np.zeros(1_000_002))),
        ({"rho": "0.5"}, "rho must hold real"),
        ({"harvester": "linear"}, "harvester must be a Harvester"),
        ({"harvester": LINE, "method": "subgradient"}, "linear harvester only"),
        ({"scheme": "equal_power", "method": "subgradient"}, "no scheme equal_power"),
    ],
)
def test_a_bad_argument_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        solve(**({"gain": [0.1, 0.2], "interference_w": 0, "link": LINK} | change))


@pytest.mark.parametrize("value", [-1, math.nan, None, "1", True, 1j])
@pytest.mark.parametrize("name", dataclasses.asdict(LINK))
def test_no_field_of_a_link_takes_nonsense(name, value):
    with pytest.raises(ValueError, match=f"^{name} must"):
        Link(**{name: value})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bandwidth_hz": 0}, "above 0"),
        ({"amplifier_efficiency": 0}, "above 0"),
        ({"p_max_w": 0}, "above 0"),
        ({"amplifier_efficiency": 38}, "at most 1"),
        ({"harvest_efficiency": 1.01}, "at most 1"),
        ({"r_min_bps": math.inf}, "finite"),
        ({"circuit_power_w": math.inf}, "finite"),
        ({"harvest_min_w": 0.2}, "above harvest_max_w"),
        ({"p_max_w": math.inf}, "both infinite"),
        ({"snr_gap": 0}, "not in dB"),
        ({"snr_gap": math.inf}, "finite"),
        ({"peak_ratio": 0.5}, "1 or more"),
        ({"rx_antennas": 17}, "from 1 to 16"),
        ({"tx_antennas": 0}, "from 1 to 256"),
        ({"rx_antennas": 1.5}, "whole number"),
    ],
)
def test_an_impossible_link_is_refused(change, message):
    with pytest.raises(ValueError, match=f"{next(iter(change))}.*{message}"):
        Link(**change)


@pytest.mark.parametrize(
    ("input_w", "output_w", "message"),
    [
        ([1, 2, 3], [0.5, 0.7, 0.6], r"falls: output_w\[2\]"),
        ([1, 1], [0.1, 0.2], r"must rise, but input_w\[1\]"),
        ([1, 2], [0.1], "2 values but output_w has 1"),
        ([0, 1], [0.1, 0.2], "origin"),
        ([0], [0], "a point beyond"),
        ([], [], "flat list"),
        ([[1]], [[1]], "flat list"),
        ([1, math.inf], [0, 1], r"input_w\[1\]=inf"),
        ([1], [-1], r"output_w\[0\]=-1"),
    ],
)
def test_a_bad_curve_is_refused(input_w, output_w, message):
    with pytest.raises(ValueError, match=message):
        Harvester(input_w, output_w)


def test_a_curve_can_be_called():
    curve = Harvester([1, 3], [0, 1])
    assert type(curve(2)) is float
    assert curve([[0, 1], [2, 9]]).tolist() == [[0, 0], [0.5, 1]]
    with pytest.raises(ValueError, match=r"input_w is -30.*Convert dB"):
        curve(-30)


def test_a_curve_shows_its_points_and_a_long_one_its_ends():
    assert eval(repr(LINE)) == LINE
    shown = repr(Harvester(range(1, 2000), range(1, 2000)))
    assert shown == "Harvester(input_w=(0, 1, …, 1999), output_w=(0, 1, …, 1999); 2,000 points)"


def test_the_logistic_curve_follows_its_formula():
    x = np.geomspace(1e-6, 1, 1000)
    psi, omega = 0.02 / (1 + np.exp(-100 * (x - 0.01))), 1 / (1 + math.e)
    assert close(Harvester.logistic(0.02, 100, 0.01)(x), (psi - 0.02 * omega) / (1 - omega), 1e-5)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("saturation_w", 0),
        ("saturation_w", "1"),
        ("steepness_per_w", 1e12),
        ("midpoint_w", math.nan),
        ("sampling_error", 0.5),
    ],
)
def test_a_bad_logistic_parameter_is_named(name, value):
    with pytest.raises(ValueError, match=f"^{name}"):
        Harvester.logistic(**{name: value})
