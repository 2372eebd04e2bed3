"""What `channel=file` makes of an array, whatever its format."""

import hashlib
import pickle
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import scipy.io

from pipeline import ROOT
from pipeline.errors import InputError
from tests.pipeline.channels.models import block, channel, draw_file, gains

RNG = np.random.default_rng(7)
H = RNG.normal(size=(6, 10)) + 1j * RNG.normal(size=(6, 10))
POWER = abs(H) ** 2


@pytest.fixture
def save(tmp_path):
    def write(values, name="h.npy"):
        np.save(tmp_path / name, values)
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    ("values", "kind"),
    [(H, None), (POWER, "power"), (abs(H), "amplitude"), (10 * np.log10(POWER), "db")],
)
def test_every_kind_gives_the_same_gains(save, values, kind):
    assert gains(save(values), kind=kind) == pytest.approx(POWER, rel=1e-14)


def test_the_survey_says_what_was_understood(save):
    path = save(H / np.sqrt(100 * POWER.mean()))
    survey, _ = draw_file(path)
    assert (survey.realizations, survey.subcarriers, survey.interference_w) == (6, 10, None)
    assert survey.digests == {"channel.path": hashlib.sha256(path.read_bytes()).hexdigest()}
    assert not survey.warnings
    for fact in ["(6, 10)", "complex H", "-20.00 dB", "no path loss"]:
        assert fact in " ".join(survey.notes)


def test_integers_do_not_overflow_and_zeros_stay(save):
    amplitudes = np.array([[200, 0, 3]], np.uint8)
    assert gains(save(amplitudes), kind="amplitude").tolist() == [[40_000, 0, 9]]
    assert gains(save([-np.inf, 10], "db.npy"), kind="db").tolist() == [[0, 10]]


def test_a_kind_that_contradicts_complex_values_is_reported(save):
    survey, draw = draw_file(save(H), kind="db")
    assert "channel.kind=db is ignored" in survey.warnings[0]
    assert draw.gain == pytest.approx(POWER)


@pytest.mark.parametrize("shape", [(10,), (1, 10), (10, 1)])
def test_a_vector_is_one_realization(save, shape):
    assert gains(save(H[0].reshape(shape))) == pytest.approx(POWER[:1])


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("axis", [0, 1, 2, -1, -3])
def test_other_axes_become_realizations(save, axis, order):
    stored = np.moveaxis(H.reshape(2, 3, 10), 2, axis).astype(">c16", order=order)
    assert gains(save(stored), subcarrier_axis=axis) == pytest.approx(POWER)


@pytest.mark.parametrize(
    ("selection", "kept"), [("2:5", [2, 3, 4]), ("8:", [8, 9]), (":1", [0]), ([7, 0], [7, 0])]
)
def test_only_kept_subcarriers_are_checked_and_normalized(save, selection, kept):
    values = H.copy()
    values[:, 6] = np.nan
    gain = gains(save(values), subcarriers=selection, normalize=True, distance_m=20)
    path_gain = channel("rician", distance_m=20).mean_gain()
    assert gain == pytest.approx(path_gain * POWER[:, kept] / POWER[:, kept].mean())


def interleave(h, axis):
    parts = np.stack([h.real, h.imag], axis=axis + 1)
    return parts.reshape(*h.shape[:axis], -1, *h.shape[axis + 1 :])


def test_interleaved_parts_in_a_table_are_joined_as_the_message_says(tmp_path):
    h = np.round(15 * H)
    rows = [
        f"2020-01-01 10:00:0{t},{','.join(map(str, r))}" for t, r in enumerate(interleave(h, 1))
    ]
    header = ",".join(["Timestamp", *(f"sub_{i}" for i in range(20))])
    (path := tmp_path / "h.csv").write_text("\n".join([header, *rows]))
    with pytest.raises(InputError, match=r"channel\.interleaved=true"):
        gains(path)
    assert gains(path, interleaved=True) == pytest.approx(abs(h) ** 2)
    path.write_text(path.read_text() + "\n2020-01-01 10:00:09" + ",1" * 6 + ",nan" * 14)
    with pytest.raises(InputError, match='row 8, column 8 "sub_6"'):
        gains(path, interleaved=True, subcarriers="1:")


@pytest.mark.parametrize("order", "CF")
def test_interleaved_parts_with_antennas_kept_subcarriers_and_interference(save, order):
    h = H.reshape(3, 5, 2, 2)
    settings = {"subcarrier_axis": 1, "rx_axis": 2, "tx_axis": 3, "subcarriers": [4, 1]}
    expected = gains(save(h, "complex.npy"), **settings)
    noise = {"interference_path": save(interleave(H[:3, :5], 1), "i.npy")}
    path = save(np.asarray(interleave(h, 1), order=order))
    _, draw = draw_file(path, interleaved=True, interference_interleaved=True, **settings, **noise)
    assert np.array_equal(draw.gain, expected)
    assert draw.interference[:, ::2] == pytest.approx(POWER[:3, [4, 1]])


def test_blocks_and_pickles_give_the_same_rows(save):
    model = channel("file", path=save(H), normalize=True, shadowing=True, subcarriers=[1, 4, 5])
    whole = model.draw(block(6, subcarriers=3))
    copy = pickle.loads(pickle.dumps(model))
    assert (copy, hash(copy)) == (model, hash(model))
    part = copy.draw(block(5, 2, subcarriers=3))
    assert np.array_equal(part.gain, whole.gain[2:5])
    assert np.array_equal(part.interference, channel("rician").draw(block(5, 2, 3)).interference)


def test_a_file_that_changes_is_refused_midway_and_read_anew_afterwards(save):
    model = channel("file", path=save(H))
    model.file_summary()
    path = save(H[:3])
    with pytest.raises(InputError, match="changed"):
        model.draw(block(2, subcarriers=10))
    assert gains(path) == pytest.approx(POWER[:3])


def test_junk_bins_are_named(tmp_path):
    """The layout of a Nexmon capture: a quiet half, a band of signal, and a few huge bins."""
    rng = np.random.default_rng(0)
    csi = rng.normal(size=(40, 256)) + 1j * rng.normal(size=(40, 256))
    csi[:, 134:251] *= 50
    csi[:, [0, 1, 129]] *= 1000
    scipy.io.savemat(tmp_path / "h.mat", {"csi_buff": csi})
    (warning,) = draw_file(tmp_path / "h.mat")[0].warnings
    assert "(0, 1, 129)" in warning
    assert "channel.subcarriers" in warning
    assert not draw_file(tmp_path / "h.mat", subcarriers="134:251")[0].warnings


def with_value(values, index, value):
    values = values.copy()
    values[index] = value
    return values


@pytest.mark.parametrize(
    ("values", "changes", "message"),
    [
        (POWER, {}, r"channel\.kind"),
        (H.reshape(2, 3, 10), {}, r"channel\.subcarrier_axis.*2 \(length 10\)"),
        (H, {"interleaved": True}, "complex already"),
        (POWER[:, :9], {"interleaved": True}, "9, which is odd"),
        (H, {"subcarrier_axis": 2}, r"channel\.subcarrier_axis=2"),
        (with_value(H, (4, 7), np.nan), {"subcarriers": "5:"}, r"\[4, 7\].*NaN"),
        (with_value(H, (4, 7), np.inf), {"subcarrier_axis": 0}, r"\[4, 7\].*infinite"),
        (with_value(POWER, (1, 2), -3), {"kind": "power"}, r"\[1, 2\].*negative.*kind=db"),
        (with_value(POWER, (1, 2), -3), {"kind": "amplitude"}, r"\[1, 2\].*negative"),
        (with_value(POWER, (1, 2), 4000), {"kind": "db"}, r"\[1, 2\].*too large"),
        (0 * H, {"normalize": True}, "every gain is zero"),
        (np.ones(65_537), {"kind": "power"}, "limit is 65,536"),
        (H, {"subcarriers": "3:11"}, r"channel\.subcarriers.*0 to 9"),
        (H, {"subcarriers": "10:"}, r"channel\.subcarriers.*0 to 9"),
        (H, {"subcarriers": [10]}, r"channel\.subcarriers.*0 to 9"),
        *(
            (H, {"subcarriers": bad}, r"channel\.subcarriers=")
            for bad in ("3:3", 650, [1, 1], [-1])
        ),
        (H, {"shadowing": True}, r"channel\.normalize=true"),
        (H, {"interference_variable": "i"}, r"channel\.interference_path"),
    ],
)
def test_faults_name_their_place_and_setting(save, values, changes, message):
    with pytest.raises(InputError, match=message):
        gains(save(values), **changes)


def test_the_path_must_be_given():
    with pytest.raises(InputError, match=r"channel\.path.*name a file"):
        channel("file")


@pytest.mark.parametrize("rows", [1, 6])
@pytest.mark.parametrize("columns", [slice(None), slice(2, 5)])
def test_interference_in_watts(save, rows, columns):
    watts = 1e-12 * POWER[::-1][:rows]
    path = save(watts[:, columns], "i.npy")
    survey, draw = draw_file(save(H), interference_path=path, subcarriers="2:5")
    assert np.array_equal(draw.interference, np.broadcast_to(watts[:, 2:5], (6, 3)))
    assert survey.interference_w / watts[:, 2:5].mean() == pytest.approx(1)
    assert set(survey.digests) == {"channel.path", "channel.interference_path"}


def test_interference_in_dbm_from_the_same_file_and_on_the_same_axis(tmp_path):
    path = tmp_path / "both.npz"
    np.savez(path, h=H.T, noise=10 * np.log10(POWER.T) + 30)
    settings = {"variable": "h", "subcarrier_axis": 0, "interference_path": path}
    with pytest.raises(InputError, match=r"channel\.interference_variable"):
        draw_file(path, **settings)
    settings |= {"interference_variable": "noise", "interference_kind": "dbm"}
    assert draw_file(path, **settings)[1].interference == pytest.approx(POWER)
    survey, draw = draw_file(path, **settings, interference_normalize=True)
    assert survey.interference_w is None
    assert draw.interference == pytest.approx(POWER / POWER.mean())


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (POWER[:4], "4 × 10"),
        (POWER[:, :9], "6 × 9"),
        (-POWER, r"channel\.interference_kind"),
        (0 * POWER, r"channel\.interference_normalize=false"),
    ],
)
def test_unfit_interference_is_refused(save, values, message):
    with pytest.raises(InputError, match=message):
        draw_file(save(H), interference_path=save(values, "i.npy"), interference_normalize=True)


@pytest.fixture
def large(tmp_path):
    """A sparse file of 256 MiB, whose last value is its only gain."""
    values = np.lib.format.open_memmap(tmp_path / "large.npy", "w+", np.complex128, (2**17, 128))
    values[-1, -1] = 2j
    return tmp_path / "large.npy"


def test_a_large_npy_is_read_in_pieces(large):
    model = channel("file", path=large, normalize=True)
    tracemalloc.start()
    try:
        survey = model.file_summary()
        last = model.fading_power(block(2**17, 2**17 - 1))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (survey.realizations, last[0, -1, 0, 0]) == (2**17, 2**24)
    assert peak < 100e6


def test_the_file_libraries_are_imported_on_demand():
    code = "import sys, pipeline.channels.file, pipeline.harvesters.table; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True)
    assert not {"scipy", "h5py", "openpyxl", "pyarrow"} & set(loaded.split())
