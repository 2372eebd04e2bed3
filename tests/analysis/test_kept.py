"""Kept summaries and engines change which rows are read, and never a result."""

import pickle
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from analysis import precise, summarise
from analysis.statistics import totals
from analysis.statistics.pairs import choose_pairs
from pipeline.errors import DamagedError
from pipeline.store.columns import EFFICIENCY
from pipeline.store.folder import Folder
from tests.analysis.synthetic import CURVE, OWN, SETTINGS, caricature, dataset, outcome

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
    return dataset(AXES, cuts=ragged, own=OWN)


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
        rows.extend(bundle.rows for _, bundles in tasks for bundle in bundles)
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
    monkeypatch.setattr(totals, "_LEAST_ROWS", 1)
    assert digits(summarise(data, engine=far_away)) == expected
    assert digits(summarise(replace(data, solves=data.solves[::-1]))) == expected
    summarise(before(data, 30), kept=out)
    assert digits(summarise(data, kept=out, engine=far_away)) == expected
    assert digits(summarise(data, kept=out)) == expected
    touched = each_part(data, lambda part: replace(part, stamp=part.stamp[::-1]))
    assert digits(summarise(touched, kept=out)) == expected


def test_more_realizations_read_only_the_new_rows(data, out):
    data, read = watched(data)
    summarise(before(data, 60), kept=out)
    assert unsummarised(data, out) == 40 * (16 + 8 + 4)  # points with solves, bounds and rounds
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
    assert unsummarised(data, out) == unsummarised(data, None) == 100 * (16 + 8 + 4)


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

    for damage in *[flipped] * 5, anothers, lambda content: content[:-8], lambda content: b"":
        for path, content in sound.items():
            out.write(path, damage(content))
        assert digits(summarise(data, kept=out)) == expected
        assert {path: out.read(path) for path in sound} == sound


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
        found = [*pool.map(lambda view: digits(summarise(view, kept=out)), views * 4)]
    assert found == [digits(summarise(view)) for view in views] * 4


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


def test_an_unknown_status_is_damage_and_not_a_failure():
    data = dataset(model=lambda at, n: outcome([True] * n, status=["optimam"] * n))
    with pytest.raises(DamagedError, match="optimam"):
        summarise(data)
