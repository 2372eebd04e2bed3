"""A user's scheme: what it is given, and how its answers are judged."""

import re
import time

import numpy as np
import polars as pl
import pytest

import swipt
from pipeline.functions.traits import traits_of
from pipeline.running import schedule
from pipeline.schemes import Scheme
from pipeline.store.measures import MEASURES
from tests.running import assert_same_rows, count_with_every_reader, curves, files, plan, rows

SMALL = {"p_max_dbm": [10, 20], "inr_db": 0, "realizations": 12}
EQUAL = """
    def equal(gain, interference_w, link, rho=0.5):
        return np.full(gain.size, link.p_max_w / gain.size), rho
"""


def equal(gain, interference_w, link, rho=0.5):
    return np.full(gain.size, link.p_max_w / gain.size), rho


def test_rows_are_what_the_equations_give_and_the_gap_is_to_the_continuous_optimum(run):
    study = run(scheme=["efficiency", equal], options={"rho": [0.3, 0.9]}, **SMALL)
    frame = rows(study.out)
    assert count_with_every_reader(study.out) == (1 + 2) * 2 * 12
    assert frame.filter(scheme="efficiency")["options.rho"].is_null().all()

    gain, interference_w = swipt.draw(realizations=12)
    link, power_w = swipt.link(p_max_dbm=20), 0.1 / 128
    snr = (
        power_w
        * 0.7
        * gain
        / (0.7 * (link.antenna_noise_w + interference_w) + link.processing_noise_w)
    )
    harvested_w = 0.8 * 0.3 * (power_w * gain + link.antenna_noise_w + interference_w).sum(axis=1)
    expected = 1e6 * np.log2(1 + snr).mean(axis=1) / (10 + 0.1 / 0.38 - harvested_w)
    bound = swipt.solve(gain, interference_w, link, m=0).upper_bound
    own = frame.filter(pl.col("options.rho") == 0.3, p_max_dbm=20)
    np.testing.assert_allclose(own["energy_efficiency_bpj"], expected, rtol=1e-12)
    np.testing.assert_allclose(own["gap"], bound / expected - 1, atol=1e-9)
    mean = study.curves.filter(pl.col("options.rho") == 0.3, p_max_dbm=20)
    assert mean["gap"].item() == pytest.approx(1 - expected.mean() / bound.mean(), abs=1e-9)

    failed = frame.filter(pl.col("options.rho") == 0.3, p_max_dbm=10)
    assert set(failed["status"]) == {"breaks_harvest_min"}
    assert failed["energy_efficiency_bpj"].max() == 0
    assert failed["gap"].is_null().all()
    assert study.curves.filter(pl.col("options.rho") == 0.3, p_max_dbm=10)["gap"].item() == 1


@pytest.mark.parametrize(
    ("factor", "rho", "settings", "status"),
    [
        (1 + 1e-7, 0.5, {}, "feasible"),
        (1 + 1e-5, 0.001, {}, "breaks_p_max"),
        (1, 0.5, {"p_grid_dbm": 40.01}, "breaks_p_grid"),
        (1, 0.001, {"r_min_bps": 1e9}, "breaks_harvest_min"),
        (1, 0.9, {"harvest_max_dbm": 1}, "breaks_harvest_max"),
        (1, 0.5, {"r_min_bps": 1e9}, "breaks_r_min"),
        (1, None, {}, "no_answer"),
    ],
)
def test_the_status_names_the_first_broken_constraint(run, factor, rho, settings, status):
    def mine(gain, interference_w, link):
        return rho and (np.full(gain.size, factor * link.p_max_w / gain.size), rho)

    frame = rows(run(scheme=mine, link=settings, **SMALL | {"p_max_dbm": 20}).out)
    assert set(frame["status"]) == {status}
    assert set(frame["feasible"]) == {status == "feasible"}


@pytest.mark.parametrize("receiver", ["power_splitting", "time_switching", "ideal"])
@pytest.mark.parametrize("batched", [False, True])
def test_the_optimum_as_an_own_scheme_has_no_gap(run, receiver, batched):
    @swipt.scheme(batched=batched, objective="capacity")
    def best(gain, interference_w, link, receiver, harvester):
        found = swipt.solve(
            gain, interference_w, link, "capacity", 0, receiver=receiver, harvester=harvester
        )
        return found.power_w, found.rho, found.harvest_slot_w

    settings = {"receiver": receiver, "harvester": "logistic", "p_max_dbm": [2, 20]}
    settings |= {} if receiver == "ideal" else {"m": 0}
    channel = {"rx_antennas": 2, "distance_m": 15}
    frame = rows(run(scheme=["capacity", best], channel=channel, **SMALL | settings).out)
    own, ours = frame.filter(scheme="best"), frame.filter(scheme="capacity")
    assert own["feasible"].to_list() == ours["feasible"].to_list() == [False] * 12 + [True] * 12
    np.testing.assert_allclose(own["capacity_bps"], ours["capacity_bps"], rtol=1e-9)
    assert own["gap"].abs().max() < 1e-8


def test_a_file_a_module_and_an_object_give_the_same_rows(run, write, solve_into):
    write("solver.py", "from helper import equal")
    write("helper.py", EQUAL)
    write("package/deep.py", "from helper import equal")
    expected = rows(run(scheme=equal, options={"rho": [0.3, 0.9]}, **SMALL).out)
    arguments = ("p_max_dbm=[10,20]", "inr_db=0", "realizations=12", "-m", "options.rho=0.3,0.9")
    for number, source in enumerate(["solver.py:equal", "helper:equal", "package.deep:equal"]):
        assert_same_rows(rows(solve_into(str(number), f"scheme={source}", *arguments)), expected)


def test_two_folders_each_have_their_own_helper(run, write):
    for name, rho in ("one", 0.4), ("two", 0.6):
        write(f"{name}/helper.py", f"RHO = {rho}")
        lazy = "    import helper\n    return np.full(g.size, link.p_max_w / g.size), helper.RHO"
        write(f"{name}/my-method.py", f"def {name}(g, i, link):\n{lazy}")
    study = run(scheme=["one/my-method.py:one", "two/my-method.py:two"], **SMALL)
    assert study.curves.filter(p_max_dbm=20)["rho"].to_list() == pytest.approx([0.4, 0.6])


def test_rng_depends_on_the_seed_and_the_realization_alone(run, monkeypatch):
    def random(gain, interference_w, link, rng):
        return equal(gain, interference_w, link, rng.uniform(0.5, 0.9))

    settings = SMALL | {"p_max_dbm": [20, 30], "scheme": random}
    first = rows(run(**settings).out)["rho"].to_numpy().reshape(2, 12)
    assert (first[0] == first[1]).all()
    assert len(set(first[0])) == 12
    monkeypatch.setattr(schedule, "_GROWTH", 2)
    assert (rows(run("out=b", **settings).out)["rho"].to_numpy() == first.ravel()).all()
    assert not set(rows(run("out=c", seed=1, **settings).out)["rho"]) & set(first[0])


def test_a_function_cannot_alter_the_draws(run):
    def vandal(gain, interference_w, link):
        gain.base.flags.writeable = True

    def careless(gain, interference_w, link):
        interference_w *= 2

    for function, message in (vandal, "WRITEABLE"), (careless, "read-only"):
        with pytest.raises(swipt.InputError, match=message):
            run(scheme=function, **SMALL)


def test_an_exception_stops_the_run_with_a_line_that_repeats_it(run, write, tmp_path):
    write("helper.py", "def divide(x):\n    raise ZeroDivisionError(x)")
    write(
        "mine.py",
        """
        import helper

        def mine(gain, interference_w, link, rng, realization, harvester, k=1):
            if realization == 7:
                given = gain[3], interference_w[0], link.p_max_w, rng.random(), harvester(0.01), k
                helper.divide(given)
        """,
    )
    settings = {"channel": "tgn", "seed": 3, "harvester": "logistic", "options": {"k": 4}}
    with pytest.raises(swipt.InputError) as failure:
        run(scheme="mine.py:mine", **SMALL | settings | {"p_max_dbm": 20, "inr_db": 7})
    message = str(failure.value)
    assert "realization=7 of scheme=mine inr_db=7 m=1000 p_max_dbm=20" in message
    assert re.findall(r'File "(.*?)"', message) == [
        str(tmp_path / n) for n in ("mine.py", "helper.py")
    ]
    assert rows(tmp_path / "out")["realization"].max() < 7
    with pytest.MonkeyPatch.context() as patch, pytest.raises(ZeroDivisionError) as again:  # noqa: PT012
        patch.syspath_prepend(tmp_path)  # which undoes what the line adds
        exec(message.splitlines()[-1].strip(), {})
    assert f"ZeroDivisionError: {again.value}\n" in message


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ("np.ones(3), 0.5", r"shape \(3,\), where \(128,\) is needed"),
        ("1e-4, 0.5", r"shape \(\), where \(128,\) is needed"),
        ("p", r"returned a ndarray\. Return \(power_w, rho\)"),
        ("p + 0j, 0.5", "is complex"),
        ("p, None", "rho that it returned is a NoneType"),
        ("p * np.nan, 0.5", "NaN"),
        ("p, np.nan", "NaN"),
        ("-p, 0.5", "negative|below"),
        ("p, 1.5", "1.5"),
        ("exit(0)", "SystemExit"),
    ],
)
def test_what_is_no_allocation_stops_the_run(run, write, answer, message):
    body = f" p = g * 0 + 1e-4\n if realization == 5: return {answer}"
    write("mine.py", f"def f(g, i, link, realization):\n{body}")
    with pytest.raises(
        swipt.InputError, match=f"(?si)failed at realization=5 of.*({message}).*repeat"
    ):
        run(scheme="mine.py:f", **SMALL)


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (
            EQUAL,
            {"options": {"roh": 1}},
            "No scheme of this run has an argument roh. They name options.rho",
        ),
        (EQUAL, {"options": {"rng": 1}}, "gets the row's own"),
        (EQUAL, {"scheme": "efficiency", "options": {"rho": 1}}, "options.rho has no effect"),
        (EQUAL, {"scheme": ["mine.py:equal", equal]}, "Two schemes are named equal"),
        (EQUAL, {"scheme": "mine.py:other"}, "It has no other. It defines: equal"),
        (EQUAL, {"scheme": "mine.py"}, "FILE.py:NAME"),
        (EQUAL, {"scheme": "missing.py:equal"}, "no such file"),
        (EQUAL, {"scheme": "missing:equal"}, "no module missing"),
        (EQUAL, {"scheme": "./mine:equal"}, r"write \./mine\.py:equal"),
        (EQUAL, {"scheme": "../other/mine:equal"}, r"write \.\./other/mine\.py:equal"),
        ("swipt.run(scheme='mine.py:equal')", {"scheme": "mine.py:equal"}, "same run again"),
        (EQUAL, {"scheme": lambda g, i, link: None}, "has no name"),
        (EQUAL, {"redo": "efficiency"}, "not a function of yours"),
        ("def capacity(g, i, link): pass", {"scheme": "mine.py:capacity"}, "Two schemes are named"),
        ("def equal(g, link): pass", {}, r"must take the arguments \(gain"),
        ("def equal(g, i, link, k): pass", {}, "Give it as options.k=VALUE"),
        ("@swipt.scheme(batched=True)\ndef equal(g, i, link, rng): pass", {}, "gets no rng"),
        ("def equal(g, i, link)", {}, "(?s)cannot be imported.*line 3.*SyntaxError"),
    ],
)
def test_a_mistake_is_refused_before_anything_is_written(
    run, write, tmp_path, text, settings, message
):
    write("mine.py", text)
    with pytest.raises(swipt.InputError, match=message):
        run(**SMALL | {"scheme": "mine.py:equal"} | settings)
    assert not (tmp_path / "out").exists()


def test_an_axis_of_options_grows_but_is_not_added(run):
    run(scheme=equal, options={"rho": [1]}, **SMALL)
    run(scheme=["efficiency", equal], **SMALL)  # the function's default
    study = run(scheme=equal, options={"rho": 0.7}, **SMALL)
    assert set(rows(study.out)["options.rho"]) == {None, 0.5, 0.7, 1}
    assert count_with_every_reader(study.out) == 4 * 2 * 12
    run("out=b", scheme="efficiency", **SMALL)
    with pytest.raises(
        swipt.InputError, match=r"options\.rho would be a new axis, which needs a new out"
    ):
        run("out=b", scheme=equal, options={"rho": [0.3, 0.5]}, **SMALL)


def test_precision_and_a_lost_part(run):
    settings = SMALL | {"p_max_dbm": 20, "realizations": 2000, "precision": 0.01, "scheme": equal}
    study = run(**settings)
    before = study.curves
    assert before["realizations"].item() == 500
    list(files(study.out))[-1].unlink()
    assert run(**settings).curves["gap"].item() == pytest.approx(before["gap"].item(), rel=1e-9)
    assert count_with_every_reader(study.out) == 500


def test_a_slow_function_gets_small_tasks_and_one_caller(run, monkeypatch):
    """The clock is the function's own: it takes a second a call, but not at the lowest power."""
    now, inside = [0.0], []
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    monkeypatch.setattr(schedule, "_MOST_S", 1.0)

    def slow(gain, interference_w, link):
        inside.append(None)
        time.sleep(0.001)
        now[0] += len(inside) * (link.p_max_w > 0.05)
        inside.pop()

    out = run(scheme=slow, **SMALL).out
    assert now[0] == 12 + 2  # two rows are repeated
    slow_rows = [(pl.read_parquet(path)["p_max_dbm"] == 20).sum() for path in files(out)]
    assert sum(slow_rows) == 12
    assert max(slow_rows) <= 4
    assert curves(out)["realizations"].to_list() == [12, 12]


def test_pickle_and_import_give_one_module(run, write):
    write("kinds.py", "import enum\nMode = enum.Enum('Mode', 'A B')")
    write(
        "mine.py",
        """
        import importlib, pickle
        from kinds import Mode

        def mine(g, i, link):
            assert pickle.loads(b"ckinds\\nMode\\n.") is Mode
            assert importlib.import_module("kinds").Mode is Mode
            assert Mode.__module__ == "kinds"  # which Numba's cache records
        """,
    )
    assert set(rows(run(scheme="mine.py:mine", **SMALL).out)["status"]) == {"no_answer"}


def test_the_decorator_works_on_methods():
    class Model:
        @swipt.scheme(objective="capacity")
        def __call__(self, gain, interference_w, link): ...

        def forward(self, gain, interference_w, link): ...

    assert traits_of(Model()).objective == "capacity"
    assert traits_of(swipt.scheme(tolerance=0.01)(Model().forward)).tolerance == 0.01


@pytest.mark.parametrize("values", [[1, 2], [0.5, None], ["a", 3, [1, 2]], [True], [2**60 + 1]])
def test_options_arrive_as_they_were_given(run, values):
    got = set()

    def mine(gain, interference_w, link, k):
        got.add((k, type(k)))

    run(scheme=mine, options={"k": values}, **SMALL)
    expected = [tuple(value) if isinstance(value, list) else value for value in values]
    assert got == {(value, type(value)) for value in expected}


@pytest.mark.parametrize("subcarriers", [1, 128])
def test_a_squeezed_batch_is_accepted(run, subcarriers):
    @swipt.scheme(batched=True)
    def squeezed(gain, interference_w, link):
        power_w = np.full(gain.shape, link.p_max_w / subcarriers)
        return power_w.squeeze(), np.full((len(gain), 1), 0.5).squeeze()

    link = {"subcarriers": subcarriers, "bandwidth_hz": 1e6 / 128 * subcarriers, "r_min_bps": None}
    frame = rows(run(scheme=[equal, squeezed], link=link, **SMALL).out)
    assert frame["feasible"].any()
    assert_same_rows(*(frame.filter(scheme=name).drop("scheme") for name in ("squeezed", "equal")))


@pytest.mark.parametrize("receiver", ["power_splitting", "time_switching", "ideal"])
def test_the_kernel_is_a_short_cut_for_the_path_of_every_scheme(receiver):
    for case in plan("p_max_dbm=[6,20]", "inr_db=10", f"receiver={receiver}").cases.values():
        arguments = case.system, case.source.batch(0, 20), [(case.p_max_w, case.scheme)]
        [short], [whole] = case.scheme.solve_points(*arguments), Scheme.solve_points(*arguments)
        for name in (measure.name for measure in MEASURES if measure.name in short.columns):
            np.testing.assert_allclose(short.columns[name], whole.columns[name], rtol=1e-9)


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ({"harvester": "logistic"}, r"harvester=swipt\.Harvester\.logistic"),
        ({"receiver": "ideal"}, "receiver='ideal'"),
        ({"m": 10}, "m=10"),
        ({"solver": {"rho": 0.5}}, r"rho=\[0\.5\]"),
    ],
)
def test_a_link_says_how_to_pass_what_it_does_not_hold(settings, advice):
    with pytest.warns(UserWarning, match=advice):
        swipt.link(**settings)


@pytest.mark.parametrize(("options", "expected"), [({}, 3), ({"users": 5}, 5), ({"users": [7]}, 7)])
def test_an_option_named_users_stays_an_option(run, options, expected):
    got = set()

    def mine(gain, interference_w, link, users=3):
        got.add((gain.ndim, users))

    run(scheme=mine, options=options, **SMALL)
    assert got == {(1, expected)}
