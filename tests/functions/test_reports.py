"""What a scheme can report: measures of its own, its rounds, its time and its violation."""

import functools
import itertools
import json
import shutil
import sys
import time

import numpy as np
import polars as pl
import pytest
import scipy.io
from polars.testing import assert_frame_equal

import swipt
from pipeline.running.schedule import Schedule
from pipeline.schemes import tracing
from swipt.cli.explain import explain
from swipt.cli.export import export
from tests.running import count_with_every_reader, files

EFFICIENCY = "energy_efficiency_bpj"
AT = {"p_max_dbm": 20, "inr_db": 0}
ONE = AT | {"realizations": 12}


def flat(gain, link, share=1.0):
    return np.full(gain.shape, share * link.p_max_w / gain.shape[-1])


def rows_of(study, **where):
    rows = study.rows().collect()
    return (rows.filter(**where) if where else rows).sort("realization")


def counting(gain, interference_w, link, realization):
    """Every third row breaks P_max by half, and row 4 has no answer."""
    report = {"steps": realization, "odd": np.float32("nan") if realization % 2 == 0 else True}
    if realization > 8:
        report["count"] = np.int64(2)
    if realization == 4:
        return None, report
    return flat(gain, link, 1 if realization % 3 else 1.5), 0.5, report


def test_a_dict_reaches_every_output(run, tmp_path):
    study = run(scheme=["efficiency", counting], **ONE)
    rows = rows_of(study, scheme="counting")
    assert rows["steps"].to_list() == [*range(12)]
    assert rows["odd"].to_list() == [None, 1] * 6
    assert rows["count"].to_list() == [None] * 9 + [2] * 3
    expected = [None if r == 4 else 0 if r % 3 else 0.5 for r in range(12)]
    assert rows["violation"].to_list() == pytest.approx(expected, abs=1e-12)

    optimum, mine = study.curves.to_dicts()
    assert [mine[name] for name in ("steps", "odd", "count")] == [5.5, 1, 2]
    assert mine["violation"] == pytest.approx(2 / 11)
    assert mine["steps_se"] == pytest.approx(np.sqrt(13 / 12))
    assert 0 <= mine["seconds_lo"] < mine["seconds"] < mine["seconds_hi"]
    assert {optimum[name] for name in ("steps", "seconds", "violation")} == {None}
    assert "rounds" not in mine
    assert study.convergence.is_empty()

    [line] = study.figure(y="steps", kind="cdf").axes[0].lines
    assert list(line.get_xdata()[1:]) == [*range(12)]
    export("out", "curves.mat", [])
    assert {"steps_hi", "seconds", "violation_se"} <= scipy.io.loadmat("curves.mat").keys()


def test_schemes_that_report_nothing_keep_one_schema(run):
    def plain(gain, interference_w, link):
        return flat(gain, link), 0.5

    assert {"seconds", "violation"}.isdisjoint(run(scheme="efficiency", **ONE).curves.columns)
    run(scheme=plain, **ONE)
    assert count_with_every_reader("out") == 24


def growing(gain, interference_w, link, realization):
    """It changes one array in place, also after its last round. Round 1 breaks P_max."""
    power, report = flat(gain, link, 2), {}
    for number in range(realization % 4):
        report["last"] = number
        yield power, 0.5, report
        power /= 2
        report["last"] = -1


@swipt.scheme(batched=True)
def together(gain, interference_w, link, realization):
    power, last = flat(gain, link, 4), np.zeros(len(gain))
    for number in range(3):
        goes_on = number < realization % 4
        power[goes_on] /= 2
        last[goes_on] = number
        yield power, np.where(realization % 4, 0.5, np.nan), {"last": last}
    power[:] = last[:] = -1


def wrapped(gain, interference_w, link, realization):
    return (
        functools.partial(growing, gain, interference_w)(link, realization)
        if realization % 4
        else None
    )


def expected_rounds(count):
    """The means of `growing` after each of its three rounds, from `evaluate`."""
    gain, interference_w = swipt.draw(realizations=count, **AT)
    link, ends = swipt.link(**AT), np.arange(count) % 4
    for number in 1, 2, 3:
        shares = 4 / 2.0 ** np.minimum(number, ends)[:, None]
        found = swipt.evaluate(gain, interference_w, link, flat(gain, link) * shares, 0.5)
        values = found.energy_efficiency_bpj, found.capacity_bps, found.feasible
        yield number, *(np.mean(each * (ends > 0)) for each in values)


@pytest.mark.parametrize("scheme", [growing, together, wrapped])
def test_every_round_of_the_first_256_realizations_is_evaluated(run, monkeypatch, scheme):
    monkeypatch.setattr(tracing, "_EVALUATED_AT_ONCE", 2)
    run(scheme=scheme, **ONE)
    study = run(scheme=scheme, **AT, realizations=270)
    table = study.convergence.select("round", EFFICIENCY, "capacity_bps", "feasible")
    np.testing.assert_allclose(table.to_numpy(), [*expected_rounds(256)], rtol=1e-12)

    rows, ends = rows_of(study).filter(pl.col("realization") % 4 > 0), np.arange(270) % 4
    assert rows["rounds"].to_list() == [3 if scheme is together else n for n in ends if n]
    assert rows["last"].to_list() == [n - 1 for n in ends if n]
    statuses = ["no_answer", "breaks_p_max", "feasible", "feasible"]
    assert rows_of(study)["status"].to_list() == [statuses[n] for n in ends]


def test_a_last_round_of_none_is_no_answer(run):
    def giving_up(gain, interference_w, link):
        yield flat(gain, link), 0.5, {"early": 1}
        yield None
        return {"late": 2}

    study = run(scheme=giving_up, **ONE)
    assert rows_of(study).select("status", "rounds", "late").unique().rows() == [
        ("no_answer", 2, 2)
    ]
    assert "early" not in study.curves
    assert study.convergence["feasible"].to_list() == [1, 0]


def test_traces_are_merged_and_redone_with_their_rows(run, write):
    text = "def f(g, i, link):\n    for n in range({}): yield g * 0 + 1e-4 * (n + 1), 0.5"
    write("mine.py", text.format(3))
    whole = run("out=whole", scheme="mine.py:f", **ONE).convergence
    run(scheme="mine.py:f", **AT, realizations=5)
    shutil.copytree("whole/solves", "out/solves", dirs_exist_ok=True)
    assert_frame_equal(swipt.load("out").convergence, whole)
    assert_frame_equal(run(scheme="mine.py:f", **ONE).convergence, whole)
    write("mine.py", text.format(2))
    assert_frame_equal(run(scheme="mine.py:f", redo="f", **ONE).convergence, whole[:2])


def test_the_figure_shows_the_rounds_under_the_bound(run):
    study = run(scheme=["efficiency", growing], **ONE | {"p_max_dbm": [10, 20]})
    [axes] = study.figure("convergence").axes
    bound, curve, marks = axes.lines
    assert bound.get_ydata()[0] * 1e6 == pytest.approx(rows_of(study, p_max_dbm=20)["bound"].mean())
    assert curve.get_ydata() * 1e6 == pytest.approx([row[1] for row in expected_rounds(12)])
    assert list(marks.get_xdata()) == [1, 2, 3]
    assert "10 dBm" in study.figure("convergence", p_max_dbm=10).axes[0].get_title()
    assert "Dinkelbach" in study.figure("convergence", scheme="efficiency").axes[0].get_xlabel()


def test_explain_and_allocations_take_a_generator(run, write, capsys):
    from swipt.cli.allocations import allocations

    write(
        "mine.py", "def f(g, i, link):\n    for n in 1, 2: yield g * 0 + n / 4e3, 0.5, {'n': n * 7}"
    )
    run(scheme="mine.py:f", **ONE)
    explain("out", ["realization=3", "scheme=mine.py:f"], json=True)
    found = json.loads(capsys.readouterr().out)
    assert [(each["n"], each["rounds"]) for each in (found, found["stored"])] == [(14, 2)] * 2
    allocations("out", "a.npz", ["scheme=mine.py:f"])
    assert (np.load("a.npz")["power_w"] == 2 / 4e3).all()


@pytest.fixture
def clock(monkeypatch):
    """A clock that only the scheme moves."""
    now = [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    return now


@pytest.mark.parametrize("compiled_at", [0, 7])
@pytest.mark.parametrize("batched", [False, True])
def test_seconds_leave_out_compiling(run, clock, compiled_at, batched):
    compiling = [5.0]

    @swipt.scheme(batched=batched)
    def compiled(gain, interference_w, link, realization):
        if compiling and np.max(realization) >= compiled_at:
            clock[0] += compiling.pop()
        for _ in range(2):
            clock[0] += 0.001 * np.size(realization)
            yield flat(gain, link), 0.5

    assert rows_of(run(scheme=compiled, **ONE))["seconds"].to_list() == pytest.approx([0.002] * 12)


def test_only_the_rounds_and_the_violation_take_part_in_the_checks(run):
    state, calls = {"rounds": 2, "share": 1.5}, itertools.count()

    def changing(gain, interference_w, link):
        for _ in range(state["rounds"]):
            yield flat(gain, link, state["share"]), 0.5, {"calls": next(calls)}

    run("out=other", scheme=changing, **ONE)
    run(scheme=changing, **ONE)
    shutil.copytree("other/solves", "out/solves", dirs_exist_ok=True)
    assert "warning" not in repr(run(scheme=changing, **AT, realizations=14))
    state["rounds"] = 3
    with pytest.warns(UserWarning, match="rounds was 2, and is 3"):
        run(scheme=changing, **ONE)
    state["share"] = 2
    with pytest.warns(UserWarning, match="violation was 0.5, and is 1"):
        run("out=other", scheme=changing, **ONE)
    run("out=third", scheme=changing, **ONE)
    shutil.copytree("other/solves", "third/solves", dirs_exist_ok=True)
    with pytest.warns(UserWarning, match="Merged jobs disagree .* violation is"):
        swipt.load("third")


def forever(answer):
    while True:
        yield answer


def returning(answer):
    yield answer
    return answer


CLASHES = "rho", "p_max_dbm", "seconds", "realizations", "gap_hi", "efficiency", "outage", "round"


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        *(({name: 1}, f"named {name}, but .* Choose another") for name in CLASHES),
        ({"two words": 1}, "letters, digits"),
        ({3: 1}, "letters, digits"),
        ({"x": "3"}, "measure x .* Return real numbers"),
        ({"x": 1j}, "complex"),
        ({"x": None}, "is None. Return a real number"),
        ({"x": np.inf}, "infinite"),
        ({"x": [1, 2]}, "has the shape"),
        ({"x_se": 1}, "x and x_se clash"),
        ({f"y{n}": 1 for n in range(16)}, "at least 17 measures"),
        (forever, "more than 10,000 rounds. Let it end"),
        (returning, "write `yield`"),
        (lambda answer: iter([(-answer[0], 0.5), answer]), "round 1 of realization 5 .* negative"),
    ],
)
def test_a_wrong_report_stops_the_run_and_keeps_finished_rows(run, monkeypatch, wrong, message):
    monkeypatch.setattr(Schedule, "_rows_per_task", lambda *_: 50)

    def scheme(gain, interference_w, link, realization):
        answer = flat(gain, link), 0.5
        if realization < 5:
            return *answer, {"x": 1}
        return wrong(answer) if callable(wrong) else (*answer, wrong)

    with pytest.raises(swipt.InputError, match=f"(?s)realization=5 .*{message}"):
        run(scheme=scheme, **ONE)
    assert rows_of(swipt.load("out"))["x"].to_list() == [1] * 5


def test_the_line_that_repeats_a_call_runs_the_generator(run, write, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])
    write("mine.py", "def f(g, i, link):\n    yield g * 0, 0.5\n    raise KeyError('late')")
    with pytest.raises(swipt.InputError, match="KeyError: 'late'") as failure:
        run(scheme="mine.py:f", **ONE)
    with pytest.raises(KeyError, match="late"):
        exec(str(failure.value).splitlines()[-1].strip(), {})


def test_names_are_checked_across_runs_and_schemes(run):
    def numbered(gain, interference_w, link, realization):
        return flat(gain, link), 0.5, {f"x{realization}": 1}

    def other(gain, interference_w, link):
        return flat(gain, link), 0.5, {"x0_lo": 1}

    run(scheme=numbered, **AT, realizations=16)
    stored = files("out")
    with pytest.raises(swipt.InputError, match="measures over its rows"):
        run(scheme=numbered, **AT, realizations=17)
    with pytest.raises(swipt.InputError, match="x0 and x0_lo clash"):
        run(scheme=other, **ONE)
    assert files("out") == stored
