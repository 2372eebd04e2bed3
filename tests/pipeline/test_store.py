"""Stored rows are checked: damage, parts of other runs, overlaps and older formats."""

import json
import shutil

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import swipt
from pipeline.errors import DamagedError, InputError, RunError
from pipeline.readers import _channel_data
from pipeline.readers._array import Array
from pipeline.store import parts
from pipeline.store.folder import Folder
from pipeline.store.store import Store
from swipt.cli.export import export
from swipt.cli.status import status
from tests.running import ROOT, assert_same_rows, count_with_every_reader, curves, files, rows

SMALL = ("p_max_dbm=[6,20]", "inr_db=0", "realizations=20")
OF_FORMAT_1 = ("inr_db=[0,50]", "channel=[rician,tgn]", "solver.rho=[null,[0.3,0.9]]")


def flip(path, bit):
    content = bytearray(path.read_bytes())
    content[bit // 8] ^= 1 << bit % 8
    path.write_bytes(content)


def copy_parts(source, target):
    shutil.copytree(source / "solves", target / "solves", dirs_exist_ok=True)


def test_every_flipped_bit_is_reported(solve_into):
    out = solve_into("a", *SMALL)
    path = next(iter(files(out)))
    name, size = path.relative_to(out).as_posix(), path.stat().st_size
    rng = np.random.default_rng(0)
    in_footer = 0
    for bit in [*rng.integers(8 * size, size=400), *range(32), *range(8 * size - 64, 8 * size)]:
        flip(path, bit)
        stored = Store.open(Folder.named(str(out)))
        in_footer += bool(stored.damaged)
        stored.verify()
        assert list(stored.damaged) == [name]
        assert name not in {piece.part.path for piece in stored.inventory.slices}
        flip(path, bit)
    assert 100 < in_footer < 450


def test_a_flipped_bit_in_format_1_is_reported_or_leaves_a_readable_file(tmp_path):
    out = shutil.copytree(ROOT / "tests/data/format_1", tmp_path / "old")
    path, folder = next(iter(files(out))), Folder.named(str(out))
    reported = 0
    for bit in np.random.default_rng(0).integers(8 * path.stat().st_size, size=400):
        flip(path, bit)
        try:
            info = parts.inspect(folder, path.relative_to(out).as_posix())
            assert len(pl.read_parquet(parts.read(folder, info))) == 80
        except DamagedError:
            reported += 1
        flip(path, bit)
    assert reported > 100


@pytest.mark.parametrize("place", [0.05, 0.9], ids=["rows", "footer"])
def test_damage_is_left_out_by_readers_and_repaired_by_a_run(solve_into, capsys, place):
    out = solve_into("a", *SMALL)
    whole = rows(out)
    [path] = out.glob("solves/scheme=capacity/*/*")
    flip(path, int(8 * place * path.stat().st_size))

    with pytest.warns(UserWarning, match=f"{path.name} is damaged"):
        assert set(curves(out)["scheme"]) == {"efficiency"}
    with pytest.raises(RunError, match="damaged"):
        status(str(out), verify=True)
    assert path.name in capsys.readouterr().out
    assert path.exists()

    solve_into("a", *SMALL, "--verify")
    assert_same_rows(rows(out), whole)
    assert [moved.name for moved in out.glob("damaged/solves/*/*/*")] == [path.name]
    status(str(out), verify=True)


@pytest.mark.parametrize(
    "other",
    ["seed=1", "channel.distance_m=20", "channel.k_db=[6]", "link.antenna_noise_dbm_hz=-160"],
)
def test_a_foreign_part_is_named_and_left_out(solve_into, other):
    out = solve_into("a", *SMALL)
    before, own = curves(out), files(out)
    copy_parts(solve_into("b", *SMALL, "realizations=30", other), out)
    with pytest.warns(UserWarning, match=f"is foreign: {other.partition('=')[0]} is") as caught:
        assert_frame_equal(curves(out), before)
    assert len(caught) == 2
    assert files(solve_into("a", *SMALL)) == own
    assert len(list(out.glob("foreign/solves/*/*/*"))) == 2


def test_a_part_from_another_input_file_is_foreign(solve_into, tmp_path):
    settings = ("channel=file", f"channel.path={tmp_path}/h.npy", "p_max_dbm=30", "inr_db=0")
    np.save(tmp_path / "h.npy", np.full((3, 4), 0.3j))
    out = solve_into("a", *settings)
    np.save(tmp_path / "h.npy", np.full((5, 4), 0.2j))
    copy_parts(solve_into("b", *settings), out)
    with pytest.warns(UserWarning, match="is foreign: channel.path: the content"):
        assert set(curves(out)["realizations"]) == {3}


def test_copied_jobs_become_one_dataset_with_each_row_once(solve_into):
    out = solve_into("a", *SMALL)
    copy_parts(solve_into("b", *SMALL, "p_max_dbm=[20,30]", "realizations=35"), out)
    copy_parts(solve_into("c", *SMALL, "p_max_dbm=[6,30]", "realizations=35"), out)
    one_run = solve_into("d", *SMALL, "p_max_dbm=[6,20,30]", "realizations=35")
    assert_frame_equal(curves(out), curves(one_run), rel_tol=1e-9)
    solve_into("a", *SMALL)  # which leaves each row in one file, for any reader
    assert count_with_every_reader(out) == 2 * 3 * 35
    assert_same_rows(rows(out), rows(one_run))


def test_the_guard_compares_resolved_values(solve_into, tmp_path):
    study = tmp_path / "study/mine.yaml"
    study.parent.mkdir()
    settings = (*SMALL, "--config-dir", tmp_path, "study=mine")
    study.write_text("# @package _global_\nchannel:\n  distance_m: 10\n")
    solve_into("a", *settings, "channel=[rician]")
    solve_into("a", *settings, "channel=[tgn]")  # whose k_db and breakpoint_m are its own
    study.write_text("# @package _global_\nchannel:\n  distance_m: 30\n")
    with pytest.raises(InputError, match=r"channel\.distance_m is 10 there, and 30 here"):
        solve_into("a", *settings, "channel=[rayleigh]")


def test_options_of_the_users_own_may_differ_by_their_defaults(solve_into, tmp_path):
    (tmp_path / "channel").mkdir()
    (tmp_path / "channel/far.yaml").write_text("defaults: [rician, _self_]\ndistance_m: 30\n")
    for options in ("[rician]", "[far]", "[rician,far]"):
        out = solve_into("a", *SMALL, "--config-dir", tmp_path, f"channel={options}")
    assert set(rows(out)["channel"]) == {"rician", "far"}


def test_rows_keep_the_versions_that_made_them(solve_into, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setitem(parts.versions(), "numba", "0.1")
        out = solve_into("a", *SMALL)
    solve_into("a", *SMALL, "realizations=30")
    stored = Store.open(Folder.named(str(out)))
    found = {
        s.info.start: json.loads(s.info.versions_json)["numba"] for s in stored.inventory.slices
    }
    assert found == {0: "0.1", 20: parts.versions()["numba"]}
    assert stored.manifest.versions["numba"] == "0.1"


@pytest.mark.parametrize("name", ["curves.csv", "report.html", "figures/efficiency.png"])
def test_a_first_run_overwrites_nothing(solve_into, tmp_path, name):
    (tmp_path / "a/figures").mkdir(parents=True)
    (tmp_path / "a" / name).write_text("mine")
    with pytest.raises(InputError, match=f"would overwrite {name}"):
        solve_into("a", *SMALL)
    assert (tmp_path / "a" / name).read_text() == "mine"
    assert not (tmp_path / "a/manifest.json").exists()


@pytest.mark.parametrize("version", [1, 2])
def test_each_older_format_opens_resumes_and_extends(solve_into, tmp_path, capsys, version):
    out = shutil.copytree(ROOT / f"tests/data/format_{version}", tmp_path / "old")
    before = files(out)
    status(str(out), verify=True)
    printed = capsys.readouterr().out
    assert "320 of 320 done" in printed
    assert ("cannot be verified" in printed) == (version == 1)
    solve_into("old", *OF_FORMAT_1, "p_max_dbm=[8,30]", "realizations=10")
    assert files(out) == before
    settings = (*OF_FORMAT_1, "p_max_dbm=[8,20,30]", "realizations=25")
    solve_into("old", *settings)
    assert before.items() < files(out).items()
    new = solve_into("new", *settings)
    assert count_with_every_reader(out) == 1200
    assert_same_rows(rows(out), rows(new).drop("bound", "violation"))
    assert_frame_equal(curves(out), curves(new), rel_tol=1e-6, abs_tol=1e-9)


@pytest.mark.parametrize("name", ["format_2_own", "format_3"])
def test_a_users_scheme_opens_resumes_and_extends(solve_into, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    out = shutil.copytree(ROOT / "tests/data" / name, tmp_path / "old")
    before, bounds = files(out), files(out, "bounds")
    assert curves(out)["gap"].is_not_null().to_list() == [False, True, True]
    body = "return gain * 0 + link.p_max_w / gain.size, rho"
    (tmp_path / "mine.py").write_text(f"def equal(gain, interference_w, link, rho):\n    {body}")
    settings = "scheme=[efficiency,mine:equal]", "options.rho=[0.3,0.5]", "p_max_dbm=20", "inr_db=0"
    assert files(solve_into("old", *settings, "realizations=2")) == before

    solve_into("old", *settings, "realizations=5")
    assert (before.items() < files(out).items(), files(out, "bounds")) == (True, bounds)
    new = solve_into("new", *settings, "realizations=5")
    # The rows of format 2 have no violation, so its mean is over fewer rows there.
    shared = pl.all() if name == "format_3" else pl.exclude("^violation.*$")
    assert_frame_equal(
        curves(out).select(shared), curves(new).select(shared), rel_tol=1e-6, abs_tol=1e-9
    )
    assert len(swipt.load(out).rows().collect()) == 15
    if name == "format_3":
        assert count_with_every_reader(out) == 15
        assert_same_rows(rows(out), rows(new))
        assert rows(out)["bound"].is_null().to_list() == [True] * 5 + [False] * 10
    else:  # Only some parts have `bound`, so a query needs the options that the manual gives.
        mixed = {"extra_columns": "ignore", "missing_columns": "insert"}
        assert len(pl.scan_parquet(out / "solves", hive_partitioning=True, **mixed).collect()) == 15


def test_a_part_of_format_1_cannot_enter_a_newer_dataset(solve_into):
    out = solve_into("a", *OF_FORMAT_1, "p_max_dbm=[8,30]", "realizations=5", "seed=1")
    copy_parts(ROOT / "tests/data/format_1", out)
    with pytest.warns(UserWarning, match="is foreign: it has format 1"):
        assert set(curves(out)["realizations"]) == {5}


def edit_manifest(out, edit):
    document = json.loads((out / "manifest.json").read_text())
    edit(document)
    (out / "manifest.json").write_text(json.dumps(document))


@pytest.mark.parametrize("rows_then", [4, 12], ids=["other values", "more rows"])
def test_format_1_refuses_another_reading(solve_into, tmp_path, monkeypatch, rows_then):
    gain = np.random.default_rng(0).exponential(0.09, (12, 4))
    np.save(path := tmp_path / "h.npy", gain)
    settings = *SMALL[:2], "channel=file", f"channel.path={path}", "channel.kind=power"
    out = solve_into("old", *settings, "realizations=4")
    edit_manifest(out, lambda document: document.update(first_format=1))
    solve_into("old", *settings, f"realizations={rows_then}")

    now = gain[:, 1:] if rows_then == 4 else gain[:8]
    _channel_data.read_channel.cache_clear()
    monkeypatch.setattr(
        _channel_data, "read_array", lambda source: Array(values=lambda: now, origin="")
    )
    with pytest.raises(InputError, match=r"read the channel file .* in another way"):
        solve_into("old", *settings)


def test_a_table_that_gave_another_curve_is_not_extended(solve_into, tmp_path):
    (path := tmp_path / "r.csv").write_text("Pin (dBm),Eff (%)\n0,50\n10,40")
    settings = *SMALL, "harvester=table", f"harvester.path={path}"
    out = solve_into("a", *settings)
    with pytest.raises(InputError, match="is an input file of this dataset"):
        export(str(out), str(path), [])
    edit_manifest(out, lambda it: it["sweeps"][0]["harvester_curve"].update(output_w=[0, 1, 2]))
    with pytest.raises(InputError, match="read another curve from this table"):
        solve_into("a", *settings)
