"""The random channel models. Statistical tolerances are about four standard errors."""

import pickle
from itertools import pairwise

import numpy as np
import pytest
from scipy import stats

from pipeline.channels._tgn_profiles import PROFILES
from pipeline.errors import InputError
from tests.pipeline.channels.models import block, channel

# delay spread in ns, break point in m, K factor in dB, shadowing beyond the break point in dB
NOMINAL = {
    "A": (0, 5, 0, 4),
    "B": (15, 5, 0, 4),
    "C": (30, 5, 0, 5),
    "D": (50, 10, 3, 5),
    "E": (100, 20, 6, 6),
    "F": (150, 30, 6, 6),
}


def db(power):
    return 10 * np.log10(power)


def complex_taps(model, realizations):
    taps = model.taps(block(realizations))[..., 0, 0]
    return taps[:, 0] + 1j * taps[:, 1]


def delay_spread(delays, power):
    mean = np.average(delays, weights=power)
    return np.sqrt(np.average((np.array(delays) - mean) ** 2, weights=power))


def test_path_gain_of_the_reference_scenario():
    assert db(channel("rician").mean_gain()) == pytest.approx(-10.41, abs=0.005)
    assert db(channel("rician", breakpoint_m=10).mean_gain()) == pytest.approx(-5.89, abs=0.005)


@pytest.mark.parametrize(("near_m", "slope_db"), [(0.3, 20), (7, 35)])
def test_path_loss_per_decade(near_m, slope_db):
    near, far = (channel("rician", distance_m=d).draw(block(2)).gain for d in (near_m, 10 * near_m))
    assert db(near / far) == pytest.approx(slope_db)


@pytest.mark.parametrize(
    ("model", "k"),
    [
        (channel("rayleigh"), 0),
        (channel("rician"), 10**0.6),
        (channel("rician", k_db=-3), 10**-0.3),
    ],
)
def test_independent_fading_has_the_rician_distribution(model, k):
    fading = model.draw(block(2000)).gain / model.mean_gain()
    assert fading.mean() == pytest.approx(1, abs=0.008)
    assert fading.var() == pytest.approx((1 + 2 * k) / (1 + k) ** 2, rel=0.025)
    assert stats.kstest(2 * (1 + k) * fading.ravel()[:20_000], stats.ncx2(2, 2 * k).cdf)[1] > 1e-3
    for a, b in [(fading[:, 1:], fading[:, :-1]), (fading[1:], fading[:-1])]:
        assert abs(np.corrcoef(a.ravel(), b.ravel())[0, 1]) < 0.008


def test_interference_is_exponential_and_independent_of_the_fading():
    draw = channel("rayleigh").draw(block(200))
    assert stats.kstest(draw.interference.ravel(), "expon").pvalue > 1e-3
    assert abs(np.corrcoef(draw.gain.ravel(), draw.interference.ravel())[0, 1]) < 0.025
    assert np.all(channel("rayleigh", interference="constant").draw(block(3)).interference == 1)


@pytest.mark.parametrize("subcarriers", [1, 3, 128, 1000])
@pytest.mark.parametrize(
    ("name", "changes"),
    [("rayleigh", {}), ("rician", {}), *(("tgn", {"model": model}) for model in "ABF")],
)
def test_a_realization_is_the_same_in_any_block(name, changes, subcarriers):
    model = pickle.loads(pickle.dumps(channel(name, shadowing=True, **changes)))
    whole = model.draw(block(300, subcarriers=subcarriers))
    edges = [*range(20), 22, 25, 32, 49, 299, 300]
    parts = [model.draw(block(b, a, subcarriers)) for a, b in pairwise(edges)]
    assert np.array_equal(whole.gain, np.vstack([part.gain for part in parts]))
    assert np.array_equal(whole.interference, np.vstack([part.interference for part in parts]))
    assert not np.any(whole.gain == model.draw(block(300, subcarriers=subcarriers, seed=1)).gain)


@pytest.mark.parametrize("distance_m", [2, 50])
@pytest.mark.parametrize("name", NOMINAL)
def test_tgn_mean_power_is_the_path_gain(name, distance_m):
    model = channel("tgn", model=name, distance_m=distance_m)
    mean = model.draw(block(40_000, subcarriers=4, bandwidth_hz=40e6)).gain.mean(axis=0)
    same_loss = channel("rayleigh", distance_m=distance_m, breakpoint_m=NOMINAL[name][1])
    assert mean == pytest.approx(same_loss.mean_gain(), rel=0.02)


@pytest.mark.parametrize("name", NOMINAL)
def test_tgn_delay_spread(name):
    power = np.mean(abs(complex_taps(channel("tgn", model=name), 20_000)) ** 2, axis=0)
    # The standard's taps give model C 33.4 ns, 11% above its nominal value.
    tolerance = 0.13 if name == "C" else 0.06
    spread = delay_spread(PROFILES[name].delays_ns, power)
    assert spread == pytest.approx(NOMINAL[name][0], rel=tolerance)


@pytest.mark.parametrize(
    ("name", "published_ns"),
    [("B", 15.648), ("C", 33.433), ("D", 49.953), ("E", 98.990), ("F", 148.92)],
)
def test_tgn_tables_give_the_published_delay_spreads(name, published_ns):
    """IEEE 802.11-09/0569r0, as quoted in quadriga-lib's report 11-25-2318, table 4-1."""
    profile = PROFILES[name]
    assert delay_spread(profile.delays_ns, profile.powers()) == pytest.approx(
        published_ns, rel=5e-3
    )


@pytest.mark.parametrize("name", NOMINAL)
def test_tgn_has_a_line_of_sight_on_the_first_tap_up_to_the_break_point(name):
    def k_factors(**changes):
        taps = complex_taps(channel("tgn", model=name, **changes), 20_000)
        return abs(taps.mean(axis=0)) ** 2 / taps.var(axis=0)

    _, breakpoint_m, k_db, _ = NOMINAL[name]
    near = k_factors(distance_m=breakpoint_m)
    assert db(near[0]) == pytest.approx(k_db, abs=0.2)
    assert np.all(near[1:] < 1e-3)
    assert np.all(k_factors(distance_m=1.01 * breakpoint_m) < 1e-3)
    assert db(k_factors(distance_m=99, breakpoint_m=100)[0]) == pytest.approx(k_db, abs=0.2)
    assert db(k_factors(distance_m=99, k_db=10)[0]) == pytest.approx(10, abs=0.2)


def test_tgn_gain_is_the_fourier_transform_of_the_taps():
    model = channel("tgn", model="E")
    response = np.zeros((5, 125), complex)
    response[:, np.array(PROFILES["E"].delays_ns) // 10] = complex_taps(model, 5)
    expected = model.mean_gain() * abs(np.fft.fftshift(np.fft.fft(response), axes=1)) ** 2
    assert model.draw(block(5, subcarriers=125, bandwidth_hz=100e6)).gain == pytest.approx(expected)


@pytest.mark.parametrize("name", NOMINAL)
def test_tgn_frequency_correlation(name):
    """Under Rayleigh fading, powers correlate as the squared transform of the delay profile."""
    model = channel("tgn", model=name, distance_m=50)
    gain = model.draw(block(40_000, subcarriers=16, bandwidth_hz=16e6)).gain
    phase = 2e-3 * np.pi * np.outer(np.arange(16), PROFILES[name].delays_ns)
    expected = abs(np.exp(1j * phase) @ PROFILES[name].powers()) ** 2
    assert np.corrcoef(gain.T)[0] == pytest.approx(expected, abs=0.025)


@pytest.mark.parametrize(("name", "least"), [("A", 0.9999), ("B", 0.98), ("D", 0.88), ("F", 0.45)])
def test_tgn_is_correlated_from_edge_to_edge_of_one_megahertz(name, least):
    gain = channel("tgn", model=name, distance_m=50).draw(block(4000)).gain
    assert np.corrcoef(gain[:, 0], gain[:, -1])[0, 1] > least


@pytest.mark.parametrize(
    ("name", "changes", "far_db"),
    [("rician", {}, 4), *(("tgn", {"model": key}, row[3]) for key, row in NOMINAL.items())],
)
def test_shadowing_is_one_log_normal_factor_a_realization(name, changes, far_db):
    for distance_m, sigma_db in [(2, 3), (50, far_db)]:
        shadowed, clear = (
            channel(name, distance_m=distance_m, shadowing=on, **changes)
            .draw(block(10_000, subcarriers=2))
            .gain
            for on in (True, False)
        )
        factor_db = db(shadowed / clear)
        assert np.allclose(factor_db[:, 0], factor_db[:, 1])
        assert factor_db.std() == pytest.approx(sigma_db, rel=0.03)
        assert stats.kstest(factor_db[:, 0] / sigma_db, "norm").pvalue > 1e-3


def test_an_unknown_tgn_model_is_refused():
    with pytest.raises(InputError, match=r"channel\.model.*'F'"):
        channel("tgn", model="G")
