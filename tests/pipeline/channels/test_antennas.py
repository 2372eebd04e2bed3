"""Several antennas. Statistical tolerances are about four standard errors."""

import tracemalloc

import numpy as np
import pytest
from scipy import special, stats

from pipeline.errors import InputError
from tests.pipeline.channels.models import block, channel, draw_file, gains

MODELS = [("rayleigh", {}), ("rician", {}), ("tgn", {"model": "D"})]


def with_antennas(name, rx, tx, **changes):
    return channel(name, rx_antennas=rx, tx_antennas=tx, **changes)


def modes(model, realizations, subcarriers=8):
    """Without the path gain, and with a row for each subcarrier."""
    gain = model.draw(block(realizations, subcarriers=subcarriers)).gain / model.mean_gain()
    return gain.reshape(-1, model.antennas.rx)


@pytest.mark.parametrize(
    ("name", "changes", "expected"),
    [
        ("rayleigh", {}, [0.03255521593167148, 0.21956103972410232]),
        ("rician", {}, [0.025907926846479235, 0.21956103972410232]),
        ("tgn", {"model": "D"}, [0.08416180462199219, 0.21956103972410232]),
    ],
)
def test_one_antenna_keeps_the_released_draws(name, changes, expected):
    draw = channel(name, shadowing=True, **changes).draw(block(1001, 1000, seed=3))
    assert [draw.gain[0, 5], draw.interference[0, 5]] == pytest.approx(expected, rel=1e-14, abs=0)


@pytest.mark.parametrize(("name", "changes"), MODELS)
def test_adding_an_antenna_keeps_the_others(name, changes):
    def fading(rx, tx):
        return with_antennas(name, rx, tx, **changes).fading(block(9, 4, subcarriers=5))

    large = fading(3, 4)
    assert np.array_equal(fading(2, 3), large[..., :2, :3])
    for rx, tx in [(1, 1), (1, 4), (3, 1)]:
        assert np.array_equal(fading(rx, tx), large[..., :rx, :tx])
        power = with_antennas(name, rx, tx, **changes).fading_power(block(9, 4, subcarriers=5))
        assert power == pytest.approx(abs(large[..., :rx, :tx]) ** 2, rel=1e-11)


@pytest.mark.parametrize(("rx", "tx"), [(1, 40), (3, 1), (3, 2), (2, 160)])
@pytest.mark.parametrize(("name", "changes"), MODELS)
def test_a_realization_is_the_same_in_any_block(name, changes, rx, tx):
    model = with_antennas(name, rx, tx, shadowing=True, **changes)
    whole = block(30, subcarriers=3)
    parts = [model.draw(piece).gain for piece in whole.pieces(7)]
    assert np.array_equal(model.draw(whole).gain, np.vstack(parts))


@pytest.mark.parametrize(("rx", "tx"), [(3, 2), (3, 1), (1, 3)])
def test_modes_share_their_subcarriers_interference_and_the_shadowing(rx, tx):
    drawn = block(6, subcarriers=4)
    draw = with_antennas("rician", rx, tx, shadowing=True).draw(drawn)
    single = channel("rician", shadowing=True).draw(drawn)
    assert np.array_equal(draw.interference, single.interference.repeat(rx, axis=1))
    h = with_antennas("rician", 3, 3).fading(drawn)[..., :rx, :tx]
    expected = np.zeros((6, 4, rx))
    expected[..., : min(rx, tx)] = np.linalg.svd(h, compute_uv=False) ** 2
    scale = single.gain / abs(h[..., 0, 0]) ** 2
    assert draw.gain == pytest.approx((scale[..., None] * expected).reshape(6, -1))


@pytest.mark.parametrize("name", ["rayleigh", "tgn"])
@pytest.mark.parametrize(("rx", "tx"), [(2, 2), (4, 4), (2, 5), (4, 3), (1, 6)])
def test_rayleigh_modes_are_those_of_a_wishart_matrix(name, rx, tx):
    """Its trace is gamma distributed, and its determinant a product of gamma variables."""
    few, many = sorted((rx, tx))
    found = modes(with_antennas(name, rx, tx, distance_m=50), 8000, subcarriers=1)
    assert np.all(found[:, few:] == 0)
    assert np.all(np.diff(found) <= 0)
    assert stats.kstest(found.sum(axis=1), stats.gamma(rx * tx).cdf).pvalue > 1e-3
    degrees = many - np.arange(few)
    error = np.sqrt(special.polygamma(1, degrees).sum() / len(found))
    log_determinant = np.log(found[:, :few]).sum(axis=1).mean()
    assert log_determinant == pytest.approx(special.digamma(degrees).sum(), abs=4 * error)
    if rx == tx:  # Edelman: the smallest mode is exponential
        assert stats.kstest(rx * found[:, -1], "expon").pvalue > 1e-3


def test_the_line_of_sight_is_equal_on_all_pairs():
    k = 10**0.6
    found = modes(with_antennas("rician", 2, 3), 1000)
    trace = stats.ncx2(2 * 6, 2 * 6 * k)
    assert stats.kstest(2 * (1 + k) * found.sum(axis=1), trace.cdf).pvalue > 1e-3
    for name, changes in [("rician", {}), ("tgn", {"model": "A"})]:
        direct = modes(with_antennas(name, 2, 3, k_db=100, **changes), 2)
        assert direct == pytest.approx(np.tile([6, 0], (16, 1)), abs=1e-3)


def test_pairs_are_independent():
    h = with_antennas("rayleigh", 4, 8).fading(block(1000, subcarriers=16)).reshape(-1, 32)
    for values in (h, abs(h) ** 2):
        assert abs(np.corrcoef(values.T) - np.eye(32)).max() < 4.5 / np.sqrt(len(h))


@pytest.mark.parametrize(("name", "subcarriers"), [("rician", 32), ("tgn", 1)])
def test_a_draw_holds_few_matrices_at_a_time(name, subcarriers):
    model = with_antennas(name, 1, 256, **({"model": "F"} if name == "tgn" else {}))
    tracemalloc.start()
    try:
        model.draw(block(600, subcarriers=subcarriers))  # 80 MB of random bits, or half of it
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 25e6


def test_sizes_past_the_limits_are_refused():
    for rx, tx, key in [(17, 1, "rx"), (1, 257, "tx"), (0, 1, "rx"), (1, 2.5, "tx")]:
        with pytest.raises(InputError, match=rf"channel\.{key}_antennas="):
            with_antennas("rayleigh", rx, tx)
    with_antennas("rayleigh", 16, 256).check_size(1024)
    with pytest.raises(InputError, match="limit of 4,194,304"):
        with_antennas("rayleigh", 16, 256).draw(block(10**9, subcarriers=1025))


H = np.random.default_rng(1).normal(size=(5, 4, 3, 2, 2)).view(complex)[..., 0]
AXES = {"subcarrier_axis": 1, "rx_axis": 2, "tx_axis": 3}


def expected_modes(h):
    found = np.linalg.eigvalsh(h @ h.conj().swapaxes(-1, -2))[..., ::-1]
    return pytest.approx(found.reshape(len(h), -1), rel=1e-9, abs=1e-12)


def test_a_files_antennas_lie_on_any_axes(tmp_path):
    np.save(path := tmp_path / "h.npy", np.stack([H.real, H.imag]).transpose(4, 2, 0, 3, 1))
    axes = {"tx_axis": 0, "subcarrier_axis": 1, "complex_axis": 2, "rx_axis": -2}
    assert channel("file", path=path, **axes).antennas == (3, 2)
    survey, draw = draw_file(path, **axes)
    assert (survey.realizations, survey.subcarriers) == (5, 4)
    assert draw.gain == expected_modes(H)
    assert draw.interference.shape == (5, 12)


@pytest.mark.parametrize(("rx", "tx"), [(1, 1), (1, 2), (2, 2), (3, 1), (3, 2)])
@pytest.mark.parametrize("padding", [None, 0, np.nan])
def test_one_scale_serves_every_count_of_antennas(tmp_path, rx, tx, padding):
    absent = [] if padding is None else [np.full_like(H, padding)]
    np.save(path := tmp_path / "h.npy", np.concatenate([H, *absent], axis=3))
    gain = gains(path, **AXES, rx_antennas=rx, tx_antennas=tx, normalize=True)
    scale = np.sqrt(channel("rician").mean_gain() / np.mean(abs(H) ** 2))
    assert gain == expected_modes(scale * H[:, :, :rx, :tx])


def test_every_count_of_antennas_skips_the_same_realizations(tmp_path):
    h = H.copy()
    h[0], h[1, :, 0] = 0, 0
    np.save(path := tmp_path / "h.npy", h)
    assert gains(path, **AXES, rx_antennas=1, skip_empty=True) == expected_modes(h[1:, :, :1])


def test_real_values_serve_if_one_side_has_a_single_antenna(tmp_path):
    np.save(path := tmp_path / "h.npy", 20 * np.log10(abs(H)))
    assert gains(path, **AXES, kind="db", tx_antennas=1) == expected_modes(H[..., :1])
    with pytest.raises(InputError, match="need their phases"):
        gains(path, **AXES, kind="db")


@pytest.mark.parametrize(
    ("values", "changes", "message"),
    [
        (H, AXES | {"rx_antennas": 4}, r"has 3 along channel\.rx_axis"),
        (H, {"subcarrier_axis": 1, "tx_antennas": 2}, r"without channel\.tx_axis"),
        (H, AXES | {"tx_axis": -2}, "same axis"),
        (H, AXES | {"tx_axis": 4}, "not an axis"),
        (H, {"rx_axis": 2, "tx_axis": 3}, r"channel\.subcarrier_axis"),
        (np.ones((2, 17), complex), {"rx_axis": 1}, "limit is 16"),
        (H, AXES | {"interference_path": "h.npy"}, "all antennas share"),
    ],
)
def test_unfit_axes_are_refused(tmp_path, monkeypatch, values, changes, message):
    monkeypatch.chdir(tmp_path)
    np.save("h.npy", values)
    with pytest.raises(InputError, match=message):
        gains("h.npy", **changes)
