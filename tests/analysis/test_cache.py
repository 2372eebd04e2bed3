"""Stored summaries and engines change which rows are read, and never a result."""

import os
import pickle
import subprocess
import sys
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from analysis import precise, summarise
from analysis.statistics import aggregation
from analysis.statistics.pairs import choose_pairs
from pipeline.errors import DamagedError
from pipeline.store.columns import EFFICIENCY
from pipeline.store.folder import Folder
from tests.analysis.synthetic import CURVE, OWN, SETTINGS, caricature, dataset

TABLES = "solves", "convergence", "bounds"
AXES = {
    "scheme": ["efficiency", "capacity", "mine"],
    "p_max_dbm": [6.0, 30.0],
    "harvester": ["linear", "logistic"],
    "options.rho": [0.3, 0.6],
}


def ragged(at):
    """All files end at 60, as an earlier run did."""
    return {"efficiency": (25, 60), "capacity": (10, 30, 60, 61), "mine": (7, 14, 40, 60, 90)}[
        at["scheme"]
    ]


@pytest.fixture(scope="module")
def data():
    return dataset(AXES, cuts=ragged, own=OWN, format_2=True)


@pytest.fixture
def out(tmp_path):
    return Folder.named(str(tmp_path))


def digits(summary):
    tables = summary.curves, summary.differences, summary.convergence, summary.misses
    assert not any(table.is_empty() for table in tables)
    return repr([table.rows() for table in (*tables, summary.failures)])


def each_part(data, change):
    return replace(data, **{t: [*filter(None, map(change, getattr(data, t)))] for t in TABLES})


def before(data, realizations):
    return each_part(data, lambda part: part if part.start < realizations else None)


def watched(data):
    """The dataset, and a list that gains each part that is read."""
    read = []

    def source(part):
        read.append(part)
        return part.source()

    return each_part(data, lambda part: replace(part, source=partial(source, part))), read


def unsummarised(data, out):
    """How many rows `summarise` reads. It keeps nothing new, and removes nothing."""
    rows = []

    def counting(function, tasks):
        rows.extend(block.rows for _, blocks in tasks for block in blocks)
        return map(function, tasks)

    with pytest.MonkeyPatch.context() as patch:
        for change in "write", "remove":
            patch.setattr(Folder, change, lambda *arguments: None)
        summarise(data, kept=out, engine=counting)
    return sum(rows)


def far_away(function, tasks):
    """Everything is pickled on its way, and the last task ends first."""
    for task in reversed(list(tasks)):
        function, task = pickle.loads(pickle.dumps((function, task)))
        yield pickle.loads(pickle.dumps(function(task)))


def test_every_way_gives_the_same_digits(data, out, monkeypatch):
    expected = digits(summarise(data))
    assert digits(summarise(data, engine=far_away)) == expected
    monkeypatch.setattr(aggregation, "_TASK_ROWS", 1)
    assert digits(summarise(data, engine=far_away)) == expected
    assert digits(summarise(replace(data, solves=data.solves[::-1]))) == expected
    summarise(before(data, 30), kept=out)
    assert digits(summarise(data, kept=out, engine=far_away)) == expected
    assert digits(summarise(data, kept=out)) == expected
    touched = each_part(data, lambda part: replace(part, stamp=part.stamp[::-1]))
    assert digits(summarise(touched, kept=out)) == expected


def test_the_number_of_threads_changes_no_digit():
    script = (
        "from analysis import summarise\n"
        "from tests.analysis.test_cache import AXES, OWN, dataset, digits\n"
        "data = dataset(AXES, 9000, cuts=lambda at: [7000], rounds=lambda at: [0.1, 0],"
        " own=OWN)\n"
        "print(digits(summarise(data)))\n"
    )
    found = {
        subprocess.check_output(
            [sys.executable, "-c", script],
            cwd=Path(__file__).parents[2],
            env=os.environ | {"POLARS_MAX_THREADS": threads},
        )
        for threads in ("1", "5")
    }
    assert len(found) == 1


def test_a_block_that_is_read_in_many_batches_counts_each_pair_once(data, monkeypatch):
    expected = summarise(data)
    monkeypatch.setattr(aggregation, "_BATCH_ROWS", 1)
    monkeypatch.setattr(aggregation, "_POOLED_AT_ONCE", 2)
    found = summarise(data)
    for table in "curves", "differences", "misses", "failures":
        assert_frame_equal(getattr(found, table), getattr(expected, table), rel_tol=1e-10)


def test_more_realizations_read_only_the_new_rows(data, out):
    data, read = watched(data)
    summarise(before(data, 60), kept=out)
    assert unsummarised(data, out) == 40 * (16 + 4)  # points with solves, and with traces
    read.clear()
    summarise(data, kept=out)
    assert min(part.start for part in read) == 60
    read.clear()
    summarise(data, kept=out, engine=lambda function, tasks: pytest.fail("nothing is left to map"))
    assert (read, unsummarised(data, out)) == ([], 0)


def test_further_points_read_only_their_own_rows(out):
    schemes = {"scheme": ["efficiency", "capacity"]}
    old, new = (dataset(schemes | {"p_max_dbm": [p]}) for p in (30.0, 10.0))
    both = dataset(schemes | {"p_max_dbm": [10.0, 30.0]}, rounds=None)
    both, read = watched(replace(both, solves=[*old.solves, *new.solves]))
    summarise(old, kept=out)
    curves = summarise(both, kept=out).curves
    assert [part.points for part in read] == [part.points for part in new.solves]
    assert curves.equals(summarise(both).curves)


def test_no_part_is_read_more_than_twice():
    def cuts(at):
        return range(7, 300, 7) if at["scheme"] == "capacity" else range(45, 300, 45)

    data, read = watched(dataset({"scheme": ["efficiency", "capacity"]}, 300, cuts=cuts))
    assert summarise(data).differences["realizations"].to_list() == [300]
    assert max(map(read.count, read)) == 2


def test_a_changed_part_is_read_again_and_its_old_summary_goes(out):
    def doubled(at, n):
        columns = caricature(at, n)
        return columns | {"capacity_bps": 2 * columns["capacity_bps"]}

    first, other = (dataset(cuts=lambda at: [50], model=model) for model in (caricature, doubled))
    summarise(first, kept=out)
    out.write(".summaries/notes.txt", b"not ours")
    files = set(out.files(".summaries"))
    changed, read = watched(replace(first, solves=[first.solves[0], other.solves[1]]))
    curves = summarise(changed, kept=out).curves
    assert [part.start for part in read] == [50]
    assert curves.equals(summarise(changed).curves)
    assert len(files ^ set(out.files(".summaries"))) == 2


def test_a_summary_depends_on_the_settings_that_it_used(data, out):
    summarise(data, kept=out)
    better = CURVE | {"output_w": CURVE["input_w"]}
    sweeps = [
        sweep | {"harvester_curve": sweep["harvester_curve"] and better}
        for sweep in data.manifest["sweeps"]
    ]
    edited = replace(data, manifest=data.manifest | {"sweeps": sweeps})
    assert summarise(edited, kept=out).misses["missed"].max() == 0
    assert summarise(data, kept=out).misses["missed"].max() > 0


def test_a_part_without_a_stamp_is_never_kept(data, out):
    data = each_part(data, lambda part: replace(part, stamp=None))
    summarise(data, kept=out)
    assert out.files(".summaries") == []
    assert unsummarised(data, out) == unsummarised(data, None) == 100 * (16 + 4)


def test_damaged_summaries_change_nothing_and_are_made_again(data, out):
    expected = digits(summarise(data, kept=out))
    sound = {path: out.read(path) for path in out.files(".summaries")}
    random = np.random.default_rng(0)

    def flipped(content):
        content = bytearray(content)
        content[random.integers(len(content))] ^= 1 << int(random.integers(8))
        return content

    def anothers(content):
        return next(other for other in sound.values() if other != content)

    for damage in *[flipped] * 2, anothers, lambda content: content[:-8], lambda content: b"":
        for path, content in sound.items():
            out.write(path, damage(content))
        assert digits(summarise(data, kept=out)) == expected
        assert {path: out.read(path) for path in sound} == sound


def test_summaries_are_parquet_and_replace_those_of_an_earlier_release(data, out):
    out.write(f".summaries/{'0' * 32}", b"not Parquet")
    summarise(data, kept=out)
    stored = pl.read_parquet([out.read(path) for path in out.files(".summaries")])
    counts = stored.filter(pl.col("kind").str.ends_with("solves"), quantity="row count")
    assert counts["count"].sum() == 100 * 16


def test_a_link_in_a_summarys_place_is_replaced_and_not_followed(data, tmp_path):
    out, thesis = Folder.named(str(tmp_path / "out")), tmp_path / "thesis.txt"
    expected = digits(summarise(data, kept=out))
    thesis.write_text("mine")
    paths = [Path(out.path(path)) for path in out.files(".summaries")]
    for path in paths:
        path.unlink()
        path.symlink_to(thesis)
    assert digits(summarise(data, kept=out)) == expected
    assert thesis.read_text() == "mine"
    assert {path.is_symlink() for path in paths} == {False}


def test_a_linked_folder_of_summaries_is_neither_filled_nor_emptied(data, tmp_path):
    for folder in "out", "other":
        (tmp_path / folder).mkdir()
    (tmp_path / "other" / ("0" * 32)).write_text("mine")
    (tmp_path / "out" / ".summaries").symlink_to(tmp_path / "other")
    summarise(data, kept=Folder.named(str(tmp_path / "out")))
    assert [path.name for path in (tmp_path / "other").iterdir()] == ["0" * 32]


def test_a_read_only_reader_uses_the_summaries_and_changes_none(data, out):
    summarise(before(data, 70), kept=out)
    files, (data, read) = out.listing(".summaries"), watched(data)
    summarise(data, kept=out, read_only=True)
    assert min(part.start for part in read) == 60
    assert out.listing(".summaries") == files


def test_a_folder_that_cannot_be_written_still_serves(data, out, monkeypatch):
    def refuse(*arguments):
        raise PermissionError

    summarise(before(data, 70), kept=out)
    monkeypatch.setattr(Folder, "write", refuse)
    monkeypatch.setattr(Folder, "remove", refuse)
    assert digits(summarise(data, kept=out)) == digits(summarise(data))


def test_a_file_in_the_folders_place_is_left_alone(data, out):
    out.write(".summaries", b"mine")
    assert digits(summarise(data, kept=out)) == digits(summarise(data))
    assert out.read(".summaries") == b"mine"


def test_readers_that_clean_up_after_each_other_agree(data, out):
    views = [data, before(data, 30)]
    with ThreadPoolExecutor(4) as pool:
        found = [*pool.map(lambda view: digits(summarise(view, kept=out)), views * 3)]
    assert found == [digits(summarise(view)) for view in views] * 3


def test_checkpoints_and_the_summary_read_each_row_once(out):
    axes = {"scheme": ["efficiency", "capacity"], "p_max_dbm": [6.0, 30.0]}
    plain = dataset(axes, 300, cuts=lambda at: (100, 200))
    data, read = watched(plain)
    for n in 100, 200:
        met = precise(before(data, n), data.targets, n, 0.03, kept=out)
        assert met == precise(plain, data.targets, n, 0.03)
    summarise(data, kept=out)
    assert len(met) == 2
    assert len(read) == len(data.solves) + len(data.convergence)


def _damaged():
    raise DamagedError("its checksum is wrong")


@pytest.mark.parametrize("engine", [None, far_away])
@pytest.mark.parametrize("change", [{"source": _damaged}, {"source": b"PAR1".strip}, {"stop": 24}])
def test_a_damaged_part_is_never_summarised(data, out, engine, change):
    solves = [replace(data.solves[0], **change), *data.solves[1:]]
    with pytest.raises(DamagedError):
        summarise(replace(data, solves=solves), kept=out, engine=engine)
    assert digits(summarise(data, kept=out)) == digits(summarise(data))


@pytest.mark.parametrize("seed", range(6))
def test_any_cuts_and_holes_count_each_row_and_each_pair_once(seed):
    axes = {"scheme": ["efficiency", "capacity"], "m": [0, 100], "p_max_dbm": [6.0, 30.0]}
    random = np.random.default_rng(seed)
    data = dataset(
        axes,
        cuts=lambda at: np.unique(random.integers(1, 10, random.integers(6)) * 10).tolist(),
        keep=lambda at, start: random.random() < 0.8,
        rounds=None,
    )
    stored = defaultdict(set)
    for part in data.solves:
        for point in part.points:
            stored[point] |= set(range(part.start, part.stop))

    def efficiency(point, realizations):
        return caricature(SETTINGS | point.values(), 100)[EFFICIENCY][sorted(realizations)]

    summary = summarise(data)
    points = [point for point in summary.design.points if stored[point]]
    assert summary.curves.select("realizations", EFFICIENCY).rows() == [
        pytest.approx((len(stored[p]), efficiency(p, stored[p]).mean())) for p in points
    ]
    expected = []
    for pair in choose_pairs(summary.design):
        if both := stored[pair.point] & stored[pair.reference]:
            difference = efficiency(pair.point, both) - efficiency(pair.reference, both)
            expected.append(pytest.approx((len(both), difference.mean())))
    assert summary.differences.select("realizations", EFFICIENCY).rows() == expected
