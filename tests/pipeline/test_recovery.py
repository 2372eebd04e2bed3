"""A dataset survives sync tools, a lost manifest, merged jobs that disagree, and old faults."""

import json
import os
import shutil
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest
from polars.testing import assert_frame_equal

import swipt
from pipeline.errors import InputError
from pipeline.store import parts
from pipeline.store.columns import CONVERGENCE, SOLVES
from pipeline.store.folder import Folder
from pipeline.store.inventory import PartSlice
from pipeline.store.measures import MEASURES
from pipeline.store.outdated import find_outdated
from pipeline.store.problems import all_warnings
from pipeline.store.store import Store
from swipt.cli.status import status
from tests.running import ROOT, assert_same_rows, curves, files, rows

SAMPLE = (
    *("inr_db=[0,50]", "channel=[rician,tgn]", "solver.rho=[null,[0.3,0.9]]"),
    *("p_max_dbm=[8,30]", "realizations=10"),
)
"""The command of the samples `format_1` and `format_2`."""

COPY_NAMES = [
    "{} (1)",
    "{} (Ada's conflicted copy 2026-03-01)",  # Dropbox
    "{} (conflicted copy 2026-03-01 093000)",  # Nextcloud
    "{}_conflict-20260301-093000",  # older Nextcloud
    "{}.sync-conflict-20260301-093000-ABCDEF7",  # Syncthing
    "{}-DESKTOP-4F2K9",  # OneDrive
    "{}-LAPTOP",
    "{} 2",  # iCloud
    "{} copy",  # Finder
    "{} - Copy",  # Explorer
]


@pytest.fixture
def sample(tmp_path):
    """Copy a sample from tests/data to the folder `a`, and return that."""
    return lambda name="format_2": shutil.copytree(ROOT / "tests/data" / name, tmp_path / "a")


def opened(out):
    return Store.open(Folder.named(str(out)))


def copy_of(path, form="{} (1)"):
    return shutil.copy(path, path.with_stem(form.format(path.stem)))


def counted(store):
    return sum(piece.info.solves for piece in store.inventory.slices)


def add_part(out, change, reverse=False):
    """Store the rows of a part again, as another job would have, and return the new part."""
    store = opened(out)
    part = max((piece.part for piece in store.inventory.slices_of(SOLVES)), key=lambda x: x.path)
    points = part.points[::-1] if reverse else part.points
    each = (replace(part, points_json=parts.as_json([point])) for point in points)
    table = pa.concat_tables(PartSlice(one, part).rows(store.out) for one in each)
    values = {name: table[name] for name in table.column_names}
    other = replace(part, points_json=parts.as_json(points), versions_json=b'{"swipt": "0.3.0"}')
    info, content = parts.encode(other, pa.table(values | change(values)))
    store.out.write(info.path, content)
    return info


def scaled(name, factor):
    return lambda values: {name: pa.array(np.array(values[name]) * factor, from_pandas=True)}


@pytest.mark.parametrize("name", ["format_1", "format_2"])
@pytest.mark.parametrize("form", [*COPY_NAMES, "Copy of {}"])
def test_a_copy_of_a_part_is_set_aside_unless_it_is_the_only_one(sample, name, form):
    out = sample(name)
    before, fingerprint = files(out), opened(out).fingerprint()
    copy = copy_of(original := next(iter(before)), form)
    store = opened(out)
    assert [f"{copy} is damaged: it is a renamed copy" in w for w in all_warnings(store)] == [True]
    assert store.fingerprint() == fingerprint
    store.tidy()
    assert files(out) == before

    original.rename(copy)
    store = opened(out)
    store.verify()
    assert (counted(store), store.fingerprint()) == (320, fingerprint)
    store.tidy()
    assert files(out) == before
    assert (counted(store), store.has_changed()) == (320, False)


def test_a_sound_copy_stands_in_for_a_damaged_original(sample):
    original = next(iter(files(out := sample())))
    content = original.read_bytes()
    copy_of(original), copy_of(original, "{} (2)")
    original.write_bytes(content[:20] + b"?" + content[21:])
    store = opened(out)
    assert (counted(store), len(store.damaged)) == (320, 2)
    store.tidy()
    assert (original.read_bytes(), len(files(out))) == (content, 4)


def test_a_copied_folder_adds_no_rows(sample):
    before = files(out := sample())
    shutil.copytree(out / "solves/scheme=capacity", out / "solves/scheme=capacity 2")
    opened(out).tidy()
    assert files(out) == before


@pytest.mark.parametrize("change", ["other realizations", "other table"])
def test_a_name_that_lies_is_damage(sample, change):
    part = next(iter(files(out := sample())))
    old, new = ("0010-", "0020-") if change == "other realizations" else ("/solves/", "/bounds/")
    os.renames(part, str(part).replace(old, new, 1))
    store = opened(out)
    assert (counted(store), list(store.damaged.values())) == (240, [parts.RENAMED])


@pytest.mark.parametrize("form", COPY_NAMES)
def test_a_copy_of_the_manifest_is_set_aside_unless_it_is_the_only_one(sample, form):
    out = sample("format_1")  # Its parts alone could not tell the settings.
    manifest = opened(out).manifest
    copy = copy_of(out / "manifest.json", form)
    assert all_warnings(opened(out)) == [
        f"{copy} is a copy of manifest.json. A run moves it to replaced/."
    ]
    (out / "manifest.json").unlink()
    store = opened(out)
    assert (store.manifest, counted(store)) == (manifest, 320)
    store.save_manifest()
    store.tidy()
    assert (opened(out).manifest, all_warnings(opened(out))) == (manifest, [])
    assert (out / "replaced" / copy.name).exists()


def test_a_stale_copy_of_the_manifest_does_not_disown_the_parts(sample):
    out = sample()
    (out / "manifest.json").unlink()
    shutil.copy(ROOT / "tests/data/format_2_own/manifest.json", out / "manifest (1).json")
    assert counted(opened(out)) == 320


@pytest.mark.parametrize("rest", [None, 0, 900], ids=["lost", "empty", "cut"])
def test_a_lost_manifest_is_rebuilt(sample, solve_into, capsys, rest):
    path = (out := sample()) / "manifest.json"
    before, expected, content = files(out), curves(out), path.read_bytes()
    path.unlink() if rest is None else path.write_bytes(content[:rest])
    with pytest.warns(UserWarning, match="manifest.json is missing or damaged"):
        found = curves(out)
    keys = expected.columns[: expected.columns.index("realizations")]
    assert_frame_equal(found.sort(keys), expected.sort(keys))
    status(str(out.parent))
    assert "320 of 320 rows done" in capsys.readouterr().out
    with pytest.raises(InputError, match="seed is 0 there, and 1 here"):
        solve_into("a", *SAMPLE, "seed=1")

    solve_into("a", *SAMPLE, "channel=tgn")  # The dataset's axes stay axes.
    assert "manifest.json is missing or damaged" in capsys.readouterr().err
    store = opened(out)
    assert (files(out), all_warnings(store), len(store.manifest.sweep_by_point)) == (before, [], 32)
    assert (store.manifest.study, store.manifest.first_format) == ("paper", 2)
    assert (out / "replaced/manifest.json").exists() == (rest is not None)


def test_a_rebuilt_manifest_is_that_of_most_rows(sample):
    out = sample()
    shutil.copytree(ROOT / "tests/data/format_2_own/solves", out / "solves", dirs_exist_ok=True)
    (out / "manifest.json").unlink()
    store = opened(out)
    assert (counted(store), len(store.foreign)) == (320, 4)


def test_format_1_cannot_do_without_its_manifest(sample, solve_into):
    (sample("format_1") / "manifest.json").write_text("{")
    with pytest.raises(InputError, match=r"has rows but no manifest\.json.*Restore"):
        solve_into("a", *SAMPLE)


def test_another_programs_manifest_is_left_alone(solve_into, tmp_path):
    (tmp_path / "a").mkdir()
    (tmp_path / "a/manifest.json").write_text('{"name": "my app"}')
    with pytest.raises(InputError, match="is damaged, or not swipt's"):
        solve_into("a", *SAMPLE)
    assert (tmp_path / "a/manifest.json").read_text() == '{"name": "my app"}'


@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize(
    ("name", "change", "column"),
    [
        ("format_2", lambda values: {}, None),
        ("format_2", scaled("capacity_bps", 1 + 1e-10), None),
        ("format_2", scaled("gap", 2), None),
        ("format_2", lambda values: {"seconds": values["rho"]}, None),
        ("format_2", scaled("harvested_w", 1 + 1e-8), "harvested_w"),
        ("format_2", scaled("rho", np.nan), "rho"),
        ("format_2", lambda values: {"status": ["no_answer"] * len(values["rho"])}, "status"),
        ("format_2_own", scaled("rho", 1 + 1e-7), None),  # Its tolerance is 1e-6.
        ("format_2_own", scaled("rho", 1 + 1e-5), "rho"),
    ],
)
def test_rows_conflict_if_a_measure_differs(sample, name, change, column, reverse):
    add_part(out := sample(name), change, reverse)
    assert opened(out).inventory.overlapping
    found = [f", {column} is " in text and "disagree" in text for text in all_warnings(opened(out))]
    assert found == [True] * bool(column)


def test_a_conflict_is_named_until_its_rows_are_solved_again(solve_into, tmp_path, capsys):
    (tmp_path / "mine.py").write_text(
        "import pathlib\n"
        "def mine(gain, interference_w, link):\n"
        f"    rho = float(pathlib.Path({str(tmp_path / 'weight')!r}).read_text())\n"
        "    return gain * 0 + link.p_max_w / gain.size, rho\n"
    )
    settings = "inr_db=0", "p_max_dbm=20", f"scheme={tmp_path}/mine.py:mine"
    for name, rho, count in ("a", "0.9", 5), ("b", "0.2", 9):
        (tmp_path / "weight").write_text(rho)
        solve_into(name, *settings, f"realizations={count}")
    out = tmp_path / "a"
    shutil.copytree(tmp_path / "b/solves", out / "solves", dirs_exist_ok=True)
    for is_set_aside in (False, True):
        with pytest.warns(UserWarning, match="disagree on rows of mine.*redo=mine"):
            swipt.load(out)
        status(str(out))
        assert "warning: Merged jobs disagree" in capsys.readouterr().out
        assert bool(opened(out).inventory.overlapping) != is_set_aside
        solve_into("a", "inr_db=0", "p_max_dbm=20", "scheme=capacity", "realizations=5")
    solve_into("a", *settings, "realizations=9", "redo=mine")
    assert all_warnings(opened(out)) == []


def test_equal_power_of_0_2_0_is_outdated_where_it_wasted_power(sample, capsys):
    store = opened(out := sample("format_2_antennas"))
    [point] = store.outdated_points
    assert (point["channel.rx_antennas"], point["channel.tx_antennas"]) == (2, 1)
    with pytest.warns(UserWarning, match="rx_antennas=2 .* outdated rows of equal_power"):
        assert len(curves(out)) == 4
    status(str(out))
    assert "To finish, run:\n  swipt run" in capsys.readouterr().out

    store.mark_replaced(points=set(store.manifest.sweep_by_point) - {point})
    assert counted(store) == 8
    store.mark_replaced(points=[point])
    assert (counted(store), len(store.replaced), store.outdated) == (6, 1, {})


def test_a_run_solves_outdated_rows_again(sample, solve_into):
    before = files(out := sample("format_2_antennas"))
    settings = "scheme=equal_power", "p_max_dbm=20", "inr_db=0", "realizations=2"
    settings += "channel.rx_antennas=[1,2]", "channel.tx_antennas=[1,2]"
    solve_into("a", *settings)
    assert len(before.items() & files(out).items()) == 3
    assert len(list(out.glob("replaced/**/*.parquet"))) == 1
    assert all_warnings(opened(out)) == []
    assert_same_rows(rows(out), rows(solve_into("b", *settings)).drop("bound", "violation"))


@pytest.mark.parametrize(
    ("antennas", "is_outdated"),
    [
        ("", False),
        (" × 2 rx (axis 2)", True),
        (" × 2 tx (axis 2)", False),
        (" × 3 rx (axis 2) × 2 tx (axis 3)", True),
        (" × 2 of 3 rx (axis 2) × 2 tx (axis 3)", False),
        (" × 2 rx (axis 2) × 1 of 1,024 tx (axis 3)", True),
        (" × 1 of 4 rx (axis 2)", False),
    ],
)
def test_a_channel_file_tells_its_antennas_by_its_note(sample, antennas, is_outdated):
    """The notes are worded as 0.2.0 stored them."""
    part = opened(sample("format_2_antennas")).inventory.slices[0].part
    note = f"Channel h.npy: NumPy array; 3 realizations × 8 subcarriers (axis 1){antennas}."
    sweep = replace(part.sweep, types={}, notes=[note])
    part = replace(part, sweep_json=sweep.sweep_json)
    assert bool(find_outdated([part])) == is_outdated
    assert not find_outdated([replace(part, versions_json=b'{"swipt": "0.3.0"}')])


def test_a_merged_new_row_wins_over_an_outdated_one(sample):
    store = opened(out := sample("format_2_antennas"))
    [old] = (piece for piece in store.inventory.slices if piece.part.path in store.outdated)
    table = old.rows(store.out)
    table = table.set_column(table.column_names.index("rho"), "rho", [[0.1, 0.2]])
    for number in range(5):  # Their checksums sort on both sides of the old part's.
        versions = json.dumps({"swipt": "0.3.0", "numpy": str(number)}).encode()
        info, content = parts.encode(replace(old.part, versions_json=versions), table)
        store.out.write(info.path, content)
        merged = opened(out)
        assert list(merged.rows_at(info.points[0], 0, 2)["rho"]) == [0.1, 0.2]
        assert not merged.conflicts
        store.out.remove(info.path)


def test_rows_of_format_2_without_their_bounds_are_outdated(sample):
    out = sample("format_2_own")
    assert not opened(out).outdated
    next(out.glob("bounds/*/*/000000000001-*")).unlink()
    assert [path.split("/")[3][:12] for path in opened(out).outdated] == ["000000000001"]
    with pytest.warns(UserWarning, match="At 2 of its points.* lacks rows"):
        swipt.load(out)


def test_a_part_may_have_further_measures(sample):
    info = add_part(out := sample(), lambda values: {"rounds": np.arange(80.0)})
    next(p for p in sorted(files(out), reverse=True) if p != out / info.path).unlink()
    store = opened(out)
    usual = [m.name for m in MEASURES if not m.optional]
    assert [m.name for m in store.measures] == [*usual, "rounds"]
    assert list(store.rows_at(info.points[1], 2, 4)["rounds"]) == [12, 13]
    lacking = store.rows_at(info.points[1].with_values({"scheme": "capacity"}), 2, 4)
    assert list(lacking["realization"]) == [2, 3]
    assert np.isnan([lacking["rounds"], lacking["bound"]]).all()


def test_a_trace_of_any_length_is_cut_by_realization(sample):
    store = opened(sample())
    part = store.inventory.slices_of(CONVERGENCE)[0].part
    part = replace(part, stop=2, points_json=parts.as_json(part.points[:2]))
    traces = {"realization": [0, 0, 0, 1, 0, 1, 1], "round": [1, 2, 3, 1, 1, 1, 2]}
    part, content = parts.encode(part, pa.table(traces | {"row": range(7)}))
    store.out.write(part.path, content)
    last = replace(part, start=1, points_json=parts.as_json(part.points[1:]))
    assert PartSlice(last, part).rows(store.out)["row"].to_pylist() == [5, 6]


def test_the_fingerprint_follows_the_rows_that_count(sample):
    store = opened(out := sample())
    assert store.fingerprint() == opened(ROOT / "tests/data/format_2").fingerprint()
    assert not store.has_changed()
    next(iter(files(out))).unlink()
    assert store.has_changed()
    assert opened(out).fingerprint() != store.fingerprint()
