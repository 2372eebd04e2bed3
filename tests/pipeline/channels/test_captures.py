"""Files as instruments and simulators write them, and the recipes of docs/channels.md."""

import re
import shutil

import numpy as np
import pytest

from pipeline import ROOT
from pipeline.errors import InputError
from tests.pipeline.channels.models import INPUTS, block, channel, draw_file, gains


def mean_db(gain):
    return 10 * np.log10(gain.mean())


def remarks(name, **changes):
    survey = channel("file", path=INPUTS / name, **changes).file_summary()
    return " ".join(survey.notes), " ".join(survey.warnings)


@pytest.mark.parametrize(
    ("name", "changes", "shape", "expected_db"),
    [
        ("vna_db_deg.csv", {"subcarrier_axis": 0, "kind": "db"}, (1, 6), -11.65),
        ("vna_db_deg.csv", {"kind": "db"}, (1, 6), -11.65),
        ("numbered_freq.csv", {"kind": "db"}, (3, 4), -10.85),
        ("mixed_streams.mat", {"subcarrier_axis": 3}, (15, 30), 2.92),
        ("dichasus_pairs.npy", {"subcarrier_axis": 2, "complex_axis": 3}, (6, 16), -19.49),
        ("sionna_cfr_pair.npy", {"subcarrier_axis": 6, "complex_axis": 0}, (6, 16), -75.71),
        ("nr_siso.mat", {}, (72, 14), 4.26),
        ("nr_siso.mat", {"subcarrier_axis": 0}, (14, 72), 4.26),
        ("deepmimo_py.npy", {"subcarrier_axis": 3, "offset_db": 27.09}, (12, 16), -80.73),
        ("sionna_nan_user.npy", {"subcarrier_axis": -1, "skip_empty": True}, (2, 8), 2.10),
        ("sionna_cfr_siso.npy", {}, (1, 16), -20.01),
    ],
)
def test_a_capture_gives_its_gains(name, changes, shape, expected_db):
    survey, draw = draw_file(INPUTS / name, **changes)
    assert draw.gain.shape == shape
    assert mean_db(draw.gain) == pytest.approx(expected_db, abs=0.005)
    assert f"Mean gain {expected_db:.2f} dB" in " ".join(survey.notes)


@pytest.mark.parametrize("kind", [None, "amplitude", "power"])
@pytest.mark.parametrize(
    ("name", "axis", "parts"), [("dichasus_pairs.npy", 2, 3), ("sionna_cfr_pair.npy", 6, 0)]
)
def test_real_and_imaginary_parts_are_not_advised_to_be_decibels(name, axis, parts, kind):
    with pytest.raises(InputError, match=rf"channel\.complex_axis={parts}\.") as why:
        gains(INPUTS / name, subcarrier_axis=axis, kind=kind)
    assert "=db" not in str(why.value)
    assert f"complex_axis={parts}" in remarks(name, subcarrier_axis=axis, kind="db")[1]


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("link_ri.s2p", {}, "Touchstone"),
        ("link_db.s2p", {"kind": "db", "index_column": True}, "Touchstone"),
        ("esp32_spaces.csv", {"kind": "db"}, '"data" holds lists'),
        ("esp32_list.csv", {"kind": "db", "variable": "data"}, '"data" holds lists'),
        ("esp32_list.csv", {"kind": "db", "index_column": False}, '"data" holds lists'),
        ("sionna_nan_user.npy", {"subcarrier_axis": -1}, r"whole realization.*skip_empty=true\.$"),
        ("mixed_streams.mat", {"subcarrier_axis": 1}, "packets differ"),
        ("mixed_streams.mat", {"subcarrier_axis": 0}, "packets differ"),
        ("mixed_streams.mat", {"subcarrier_axis": 3, "tx_axis": 1}, r"channel\.tx_antennas"),
        ("dichasus_pairs.npy", {"subcarrier_axis": 1, "complex_axis": 2}, "length 2"),
        ("dichasus_pairs.npy", {"subcarrier_axis": 3, "complex_axis": -1}, "same axis"),
        ("unused_antenna.npy", {"subcarrier_axis": 1, "complex_axis": 3}, "for real values"),
    ],
)
def test_what_cannot_be_read_is_refused(name, changes, message):
    with pytest.raises(InputError, match=message):
        gains(INPUTS / name, **changes)


def test_touchstone_is_known_under_any_name(tmp_path):
    (tmp_path / "link.txt").write_text((INPUTS / "link_db.s2p").read_text().lower(), "utf-16")
    with pytest.raises(InputError, match="Touchstone"):
        gains(tmp_path / "link.txt", kind="db")


def test_padding_is_counted_and_can_be_left_out():
    settings = {"subcarrier_axis": 1, "normalize": True}
    assert re.match(r"30 of the 60 .*skip_empty", remarks("unused_antenna.npy", **settings)[1])
    survey, draw = draw_file(INPUTS / "unused_antenna.npy", **settings, skip_empty=True)
    power = abs(np.load(INPUTS / "unused_antenna.npy")[..., 0]).transpose(0, 2, 1) ** 2
    expected = channel("rician").mean_gain() * power / power.mean()
    assert draw.gain == pytest.approx(expected.reshape(30, 30))
    assert not survey.warnings
    assert "tx_antennas=1" in remarks("unused_antenna.npy", **settings, tx_axis=3)[1]


def test_a_narrow_packet_is_not_called_junk(tmp_path):
    warning = remarks("narrow_packet.npy")[1]
    assert "channel.subcarriers=140:192" in warning
    assert "junk" not in warning
    assert not remarks("narrow_packet.npy", subcarriers="140:192")[1]
    np.save(tmp_path / "fft.npy", np.roll(np.load(INPUTS / "narrow_packet.npy"), -166, axis=1))
    assert not draw_file(tmp_path / "fft.npy")[0].warnings


def test_a_matlab_matrix_gets_a_note_until_its_axis_is_given():
    assert "channel.subcarrier_axis=0" in remarks("nr_siso.mat")[0]
    assert "subcarrier_axis" not in remarks("nr_siso.mat", subcarrier_axis=1)[0]


def test_paths_beside_their_delays_get_a_warning(tmp_path):
    assert "delays, tau" in remarks("sionna_cir.npz", variable="a", subcarrier_axis=4)[1]
    np.savez(tmp_path / "both.npz", h=np.ones((4, 16), complex), tau=np.ones((4, 6)))
    assert not draw_file(tmp_path / "both.npz", variable="h")[0].warnings


def test_pooled_base_stations_get_a_note_that_says_how_to_choose_one():
    path, name = INPUTS / "deepmimo_two_bs.mat", "DeepMIMO_dataset{}.user.channel"
    survey, both = draw_file(path, variable=name.format(""), subcarrier_axis=3)
    assert re.search(r"pools.* 2 of DeepMIMO_dataset .*dataset\{1\}\.user", " ".join(survey.notes))
    survey, second = draw_file(path, variable=name.format("{2}"), subcarrier_axis=3)
    assert np.array_equal(second.gain, both.gain[6:])
    assert "pools" not in " ".join(survey.notes)


@pytest.mark.parametrize(
    ("key", "value", "others"),
    [
        ("antenna_gain_db", 27, {}),
        ("distance_m", 20, {}),
        ("offset_db", 3, {"normalize": True}),
        ("header", True, {}),
        ("interference_decimal", "comma", {}),
        ("interference", "constant", {"interference_path": INPUTS / "sionna_cfr_siso.npy"}),
    ],
)
def test_a_setting_without_effect_gets_a_warning(key, value, others):
    assert not remarks("sionna_cfr_siso.npy", **others)[1]
    warning = remarks("sionna_cfr_siso.npy", **others, **{key: value})[1]
    assert warning.startswith(f"channel.{key} has no effect")


def test_ordered_rows_are_dependent_until_they_are_shuffled():
    path = INPUTS / "ordered_users.npy"
    ordered, whole = draw_file(path)
    assert ordered.dependent
    assert "too narrow" in ordered.warnings[0]
    survey, shuffled = draw_file(path, shuffle=True)
    assert (survey.dependent, survey.warnings) == (False, ())
    assert sorted(shuffled.gain.tolist()) == sorted(whole.gain.tolist())
    level = np.log(whole.gain[:, 0])
    assert abs(np.log(shuffled.gain[:500, 0]).mean() - level.mean()) < 4 * level.std() / 500**0.5

    model = channel("file", path=path, shuffle=True)
    assert np.array_equal(model.draw(block(40, 30, subcarriers=2)).gain, shuffled.gain[30:40])
    assert not np.array_equal(model.draw(block(40, subcarriers=2, seed=1)).gain, shuffled.gain[:40])


@pytest.mark.parametrize("shuffle", [False, True])
def test_shuffling_does_not_hide_that_symbols_repeat(shuffle):
    warning = remarks("slots_14_symbols.npy", subcarrier_axis=-1, shuffle=shuffle)[1]
    assert "too narrow" in warning


def fading(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=(*shape, 2)).view(complex)[..., 0]


@pytest.mark.parametrize(
    "values",
    [
        fading(3000, 2) * np.linspace(1, 1.5, 3000)[:, None],
        np.tile(fading(1, 12, 8), (14, 1, 1)),
        np.repeat(fading(8, 1, 6, 4), 20, axis=1).reshape(-1, 4),
        fading(400, 4) * (np.arange(400) < 300)[:, None],
    ],
    ids=["a slow drift", "symbols first", "antennas interleaved", "the last users blocked"],
)
def test_other_orders_are_dependent_too(tmp_path, values):
    np.save(tmp_path / "h.npy", values)
    assert draw_file(tmp_path / "h.npy", subcarrier_axis=-1)[0].dependent


def test_independent_rows_are_seldom_called_dependent(tmp_path):
    alarms = 0
    for seed in range(200):
        np.save(path := tmp_path / f"{seed}.npy", fading(5 + 3 * seed, 2, 3, seed=seed) ** 3)
        alarms += channel("file", path=path, subcarrier_axis=2).file_summary().dependent
    assert alarms <= 2


def test_interference_is_skipped_and_shuffled_with_its_channel(tmp_path):
    power = np.random.default_rng(0).random((9, 3))
    power[4] = np.nan
    np.save(tmp_path / "h.npy", power)
    np.save(tmp_path / "i.npy", np.stack([np.sqrt(power), np.sqrt(power)], axis=-1))
    settings = {"interference_path": tmp_path / "i.npy", "interference_complex_axis": 2}
    _, draw = draw_file(tmp_path / "h.npy", kind="power", skip_empty=True, shuffle=True, **settings)
    assert len(draw.gain) == 8
    assert draw.interference == pytest.approx(2 * draw.gain)


def test_ordered_interference_makes_the_rows_dependent(tmp_path):
    np.save(tmp_path / "h.npy", fading(2000, 2))
    assert draw_file(tmp_path / "h.npy", interference_path=INPUTS / "ordered_users.npy")[
        0
    ].dependent


@pytest.fixture
def recipe(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def follow(title):
        page = (ROOT / "docs/channels.md").read_text()
        exec(re.search(rf"#### {title}\n.*?```python\n(.*?)```", page, re.DOTALL)[1], {})
        return gains(tmp_path / "h.npy")

    return follow


@pytest.mark.parametrize(
    ("title", "name", "saved_as", "shape", "expected_db"),
    [
        ("Touchstone", "link_ri.s2p", "link.s2p", (1, 6), -11.65),
        ("Touchstone", "link_db.s2p", "link.s2p", (1, 6), -11.65),
        ("Lists in cells", "esp32_spaces.csv", "esp32.csv", (5, 8), 26.19),
        ("Lists in cells", "esp32_list.csv", "esp32.csv", (5, 8), 26.19),
    ],
)
def test_a_recipe_reads_what_is_refused(recipe, title, name, saved_as, shape, expected_db):
    shutil.copy(INPUTS / name, saved_as)
    gain = recipe(title)
    assert (gain.shape, mean_db(gain)) == (shape, pytest.approx(expected_db, abs=0.005))


def test_the_touchstone_recipe_takes_magnitudes_by_default(recipe, tmp_path):
    (tmp_path / "link.s2p").write_text("! in dB? no\n# GHz S\n1 0 0 0.5 30 0 0 0 0\n" * 2)
    assert recipe("Touchstone") == pytest.approx(np.full((1, 2), 0.25))


def test_the_recipe_for_impulse_responses(recipe):
    cir = dict(np.load(INPUTS / "sionna_cir.npz"))
    cir["tau"] = np.broadcast_to(np.arange(6) / 20e6, cir["tau"].shape)  # so that it is an FFT
    np.savez("cir.npz", **cir)
    centred = cir["a"].reshape(4, 6) * np.exp(2j * np.pi * 31.5 / 64 * np.arange(6))
    assert recipe("Impulse responses") == pytest.approx(abs(np.fft.fft(centred, 64)) ** 2)


def test_the_recipe_for_one_file_a_position(recipe):
    for index, row in enumerate(fading(3, 5)):
        np.save(f"position_{index}.npy", row)
    assert recipe("One file for each position") == pytest.approx(abs(fading(3, 5)) ** 2)
