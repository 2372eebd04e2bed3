"""No stored row outlives the code that made it, and opening a dataset runs no code."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import scipy.io

import swipt
from pipeline.commands import split
from pipeline.functions.fingerprint import fingerprint
from swipt.cli.allocations import allocations
from swipt.cli.explain import explain
from swipt.cli.export import export
from swipt.cli.status import status
from tests.running import count_with_every_reader, files, rows

SETTINGS = {
    "scheme": ["efficiency", "mine.py:equal"],
    "p_max_dbm": [2, 20],
    "inr_db": 0,
    "realizations": 10,
}
EQUAL = """
import helper
open("imports", "a").write(".")

def equal(gain, interference_w, link, more=0):
    return np.full(gain.size, link.p_max_w / gain.size), helper.RHO + more
"""
NAKAGAMI = """
import helper

def nakagami(rng, subcarriers, shape=1):
    return rng.gamma(shape, 2 * helper.RHO / shape, subcarriers)
"""
CHANNEL = {"type": "function", "function": "fading.py:nakagami"}


@pytest.fixture(autouse=True)
def folder(write):
    write("mine.py", EQUAL)
    write("fading.py", NAKAGAMI)
    write("helper.py", "RHO = 0.5")


def own_rho(study):
    return set(rows(study.out).filter(scheme="equal")["rho"].drop_nulls())


def test_comments_and_layout_are_no_edit(run, write):
    before = files(run(**SETTINGS).out)
    tidied = EQUAL.replace("more=0):", 'more = 0,\n):\n    """Flat."""  # so').replace(
        "+ more", "+ (\nmore)"
    )
    write("mine.py", f"# A title\n{tidied}")
    assert files(run(**SETTINGS).out) == before


def test_an_edit_stops_the_run_until_it_is_redone(run, write, tmp_path):
    before = files(run(**SETTINGS).out)
    write("mine.py", EQUAL.replace("+ more", "+ more + 0.25"))
    with pytest.raises(swipt.InputError, match=r'Add redo="equal" .* or keep="equal"'):
        run(**SETTINGS)
    with pytest.raises(swipt.InputError, match="no longer gives the rows"):
        run(keep="equal", **SETTINGS)
    assert files("out") == before

    study = run(redo="equal", **SETTINGS | {"p_max_dbm": [20]})
    assert own_rho(study) == {0.75}
    assert len(rows(study.out)) == 40
    replaced = {path.name for path in tmp_path.glob("out/replaced/solves/*/*/*")}
    assert replaced == {path.name for path in before if "scheme=equal" in str(path)}
    assert "redo" not in str(json.loads((tmp_path / "out/manifest.json").read_text())["commands"])
    assert count_with_every_reader(run(**SETTINGS).out) == 40

    shutil.copytree(tmp_path / "out/replaced/solves", tmp_path / "out/solves", dirs_exist_ok=True)
    with pytest.warns(UserWarning, match="is foreign: the code of equal differs"):
        assert swipt.load(study.out).rows().collect().height == 40


def test_keep_accepts_the_rows_for_good(run, write):
    before = files(run(**SETTINGS).out)
    write("mine.py", EQUAL.replace("helper.RHO + more", "more + helper.RHO"))
    assert files(run(keep="equal", **SETTINGS).out) == before
    study = run(**SETTINGS | {"realizations": 15})
    assert before.items() < files(study.out).items()
    assert swipt.load(study.out).curves["realizations"].to_list() == [15] * 4


def test_a_changed_helper_is_noticed_at_points_that_the_command_leaves_out(run, write):
    run(**SETTINGS)
    write("helper.py", "RHO = 0.6")
    with pytest.raises(swipt.InputError, match=r'add redo="equal" .* must come from `rng`'):
        run(**SETTINGS | {"p_max_dbm": 30})
    assert own_rho(run(redo="equal", **SETTINGS)) == {0.6}


def test_a_rerun_imports_once_and_calls_at_most_16_times(run, write, tmp_path):
    write("mine.py", EQUAL.replace("    return", "    open('calls', 'a').write('.')\n    return"))
    for calls in 208, 224:  # the first run repeats four rows of each point
        run(**SETTINGS | {"realizations": 100})
        assert len((tmp_path / "calls").read_text()) == calls
    assert (tmp_path / "imports").read_text() == ".."


def test_a_fixed_option_changes_only_with_redo(run):
    run(options={"more": 0.125}, **SETTINGS)
    for options in {"more": 0.25}, {}:
        with pytest.raises(swipt.InputError, match=r'options\.more is 0\.125 there.* redo="equal"'):
            run(options=options, keep="equal", **SETTINGS)
    assert own_rho(run(options={"more": 0.25}, redo="equal", **SETTINGS)) == {0.75}


def test_a_function_that_stored_nothing_may_be_mended(run, write):
    run(**SETTINGS | {"scheme": "efficiency"})
    write("mine.py", EQUAL.replace("more=0", "more=None"))
    with pytest.raises(swipt.InputError, match="TypeError"):
        run(**SETTINGS)
    write("mine.py", EQUAL)
    assert own_rho(run(**SETTINGS)) == {0.5}


def test_the_fingerprint_is_of_the_code_that_runs(tmp_path):
    def defined(text, on_disk):
        (tmp_path / "f.py").write_text(on_disk)
        names = {}
        exec(compile(text, tmp_path / "f.py", "exec"), names)
        return fingerprint(names["f"])

    old, new = "def f():\n    return 1\n", "def f():\n    return 22\n"
    assert defined(old, on_disk=new) != defined(new, on_disk=new) != defined(old, on_disk=old)


def test_opening_runs_no_code_unless_the_command_names_it(run, tmp_path, capsys):
    out = run(**SETTINGS).out
    (tmp_path / "imports").unlink()
    assert swipt.load(out).curves.height == 4
    status(out, verify=True)
    export(out, "curves.json", [])
    row = ["realization=3", "p_max_dbm=20"]
    explain(out, row, json=True)
    with pytest.raises(swipt.InputError, match=r"runs no code.*scheme=.*mine\.py:equal"):
        explain(out, [*row, "scheme=equal"])
    with pytest.raises(swipt.InputError, match="runs no code"):
        allocations(out, "a.npz", ["p_max_dbm=20", "scheme=equal"])
    assert not (tmp_path / "imports").exists()

    capsys.readouterr()
    explain(out, ["realization=3", "p_max_dbm=2", "scheme=mine.py:equal"], json=True)
    found = json.loads(capsys.readouterr().out)
    assert found["status"] == "breaks_harvest_min"
    assert found["violations"]["harvest_min"] == pytest.approx(1 - found["harvested_w"] / 1e-3)


@pytest.mark.parametrize("suffix", ["npz", "mat", "parquet"])
def test_allocations_hold_the_draws_and_their_answers(run, write, suffix):
    out = run(**SETTINGS).out
    allocations(out, f"a.{suffix}", ["p_max_dbm=20", "realizations=7"])
    if suffix == "parquet":
        found = {column.name: np.array(column.to_list()) for column in pl.read_parquet("a.parquet")}
    else:
        found = np.load("a.npz") if suffix == "npz" else scipy.io.loadmat("a.mat", squeeze_me=True)
    gain, interference_w = swipt.draw(realizations=7)
    best = swipt.solve(gain, interference_w, swipt.link(p_max_dbm=20))
    expected = {
        "realization": range(7),
        "gain": gain,
        "interference_w": interference_w,
        "p_max_w": 0.1,
    }
    for name in (
        "power_w",
        "rho",
        "feasible",
        "energy_efficiency_bpj",
        "capacity_bps",
        "harvested_w",
    ):
        expected[name] = getattr(best, name)
    for name, values in expected.items():
        np.testing.assert_allclose(np.array(found[name], float), values, rtol=1e-12)
    if suffix != "parquet":
        found = found if suffix == "npz" else scipy.io.loadmat("a.mat")
        link = swipt.Link(**{name: found[name] for name in vars(swipt.Link())})
        assert link == swipt.link(p_max_dbm=20)

    with pytest.raises(swipt.InputError, match="holds 10 of these"):
        allocations(out, f"a.{suffix}", ["p_max_dbm=20", "realizations=11"])
    write("helper.py", "RHO = 0.6")
    with pytest.raises(swipt.InputError, match="has changed since the run"):
        allocations(out, f"a.{suffix}", ["p_max_dbm=20", "scheme=mine.py:equal"])


def test_an_own_channel_has_the_path_loss_and_its_options(run):
    study = run(channel=CHANNEL | {"options": {"shape": [1.5, 4]}}, **SETTINGS)
    at = {"channel": CHANNEL | {"options": {"shape": 4}}}
    gain, interference_w = swipt.draw(realizations=400, **at)
    assert gain.mean() == pytest.approx(10**-1.041, rel=0.01)
    assert gain.var() / gain.mean() ** 2 == pytest.approx(1 / 4, rel=0.03)
    assert (interference_w == swipt.draw(realizations=400)[1]).all()
    best = swipt.solve(gain[:10], interference_w[:10], swipt.link(p_max_dbm=20, **at))
    stored = rows(study.out).filter(
        pl.col("channel.options.shape") == 4, scheme="efficiency", p_max_dbm=20
    )
    np.testing.assert_allclose(
        stored["energy_efficiency_bpj"], best.energy_efficiency_bpj, rtol=1e-9
    )

    row = ["realization=3", "p_max_dbm=20", "channel.options.shape=4"]
    with pytest.raises(swipt.InputError, match="runs no code"):
        explain(study.out, row, json=True)
    explain(study.out, [*row, "channel.function=fading.py:nakagami"], json=True)


def test_an_own_channel_with_antennas():
    def diagonal(rng, subcarriers, rx_antennas, tx_antennas):
        return np.ones((subcarriers, 1, 1)) * np.eye(rx_antennas, tx_antennas) * [1j, 2, 3]

    channel = {"type": "function", "function": diagonal, "rx_antennas": 2, "tx_antennas": 3}
    gain, _ = swipt.draw(channel=channel, realizations=1)
    np.testing.assert_allclose(gain.reshape(128, 2) / 10**-1.041, [[4, 1]] * 128, rtol=0.01)


@pytest.mark.parametrize("scheme", ["efficiency", "mine.py:equal"])
def test_an_edited_channel_needs_a_new_out(run, write, scheme):
    write("mine.py", EQUAL.replace("helper.RHO", "0.5"))
    run(channel=CHANNEL, **SETTINGS | {"scheme": scheme})
    write("helper.py", "RHO = 0.6")
    with pytest.raises(swipt.InputError, match=r"channel no longer draws .* new folder with out="):
        run(channel=CHANNEL, **SETTINGS)
    write("fading.py", NAKAGAMI.replace("2 *", "3 *"))
    with pytest.raises(swipt.InputError, match=r"(?s)the code of .* differs.* out="):
        run(channel=CHANNEL, **SETTINGS)


@pytest.mark.parametrize(
    ("returned", "settings", "message"),
    [
        ("1 / 0", {}, "(?s)failed at realization=0.*ZeroDivisionError.*To repeat"),
        ("np.ones(n + 1)", {}, r"shape \(129,\), where \(128,\)"),
        ("-np.ones(n)", {}, "negative power gain"),
        ("np.full(n, np.nan)", {}, "NaN"),
        ("np.ones(n)", {"tx_antennas": 2}, "needs a function that names rx_antennas"),
        ("np.ones(n)", {"options": {"k": 2}}, "channel.options.k is no option"),
    ],
)
def test_a_wrong_channel_is_named(write, returned, settings, message):
    write("fading.py", f"def nakagami(rng, n): return {returned}")
    with pytest.raises(swipt.InputError, match=message):
        swipt.draw(channel=CHANNEL | settings, realizations=2)


def test_rows_from_before_a_redo_are_foreign(run, write, tmp_path):
    run(**SETTINGS)
    shutil.copytree("out", "laptop")
    write("helper.py", "RHO = 0.6")
    run(redo="equal", **SETTINGS)
    run(**SETTINGS | {"realizations": 12})
    shutil.copytree("out", "laptop", dirs_exist_ok=True)
    with pytest.warns(UserWarning, match="is foreign: a redo of equal lies between"):
        merged = swipt.load("laptop")
    assert merged.curves.filter(scheme="equal", p_max_dbm=20)["rho"].item() == 0.6


def test_a_helper_that_only_mends_failures_is_noticed(run, write):
    write("mine.py", EQUAL.replace("    return", "    if gain[0] > helper.LEAST: return"))
    write("helper.py", "RHO, LEAST = 0.5, 0.04")
    run(**SETTINGS | {"realizations": 200})
    write("helper.py", "RHO, LEAST = 0.5, 0")
    with pytest.raises(swipt.InputError, match="the objective was 0, and is"):
        run(**SETTINGS)


def test_a_redo_that_fails_keeps_the_schemes_points(run, write):
    run(**SETTINGS)
    again = SETTINGS | {"p_max_dbm": 20, "redo": "equal"}
    write("helper.py", "RHO = None")
    with pytest.raises(swipt.InputError, match="TypeError"):
        run(**again)
    write("helper.py", "RHO = 0.6")
    assert len(rows(run(**again).out)) == 40


def test_a_helper_in_another_folder_is_read_anew(run, write, monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(tmp_path / "lib")
    write("mine.py", EQUAL.replace("import helper", "import elsewhere as helper"))
    write("lib/elsewhere.py", "RHO = 0.5")
    run(**SETTINGS)
    write("lib/elsewhere.py", "RHO = 0.75")
    assert own_rho(run(redo="equal", **SETTINGS)) == {0.75}
    assert "elsewhere" not in sys.modules


def test_keep_accepts_no_other_tolerance(run, write):
    run(**SETTINGS)
    write("mine.py", EQUAL.replace("def ", "@swipt.scheme(tolerance=0.01)\ndef "))
    with pytest.raises(swipt.InputError, match="the tolerance of equal is 1e-06 there"):
        run(keep="equal", **SETTINGS)


@pytest.mark.parametrize(
    "text",
    [
        "def plain(f):\n return lambda *a: f(*a)\n@plain\ndef f(x):\n return x + 1",
        "class F:\n def __call__(self, x):\n  return x + 1\nf = F()",
        "import functools\nf = functools.partial(lambda x, y: x + 1, y=0)",
    ],
)
def test_the_fingerprint_sees_through_wrappers(text):
    def defined(text):
        exec(text, names := {})
        return fingerprint(names["f"])

    assert defined(text) == defined(f"{text}  # the same") != defined(text.replace("+ 1", "+ 2"))


def test_the_fingerprint_follows_code_that_is_swapped_in_place():
    def f():
        return 1

    before, f.__code__ = fingerprint(f), (lambda: 2).__code__
    assert fingerprint(f) != before


def test_a_channel_that_ignores_its_rng_gets_a_warning(run, write):
    write(
        "fading.py",
        "own = np.random.default_rng(0)\ndef nakagami(rng, n): return own.exponential(size=n)",
    )
    with pytest.warns(UserWarning, match="nakagami gives other gains"):
        study = run(channel=CHANNEL, **SETTINGS)
    assert "Take all randomness from `rng`" in repr(swipt.load(study.out))


def test_a_scheme_keeps_its_place_when_it_is_run_again(run):
    both = ["mine.py:equal", "efficiency"]
    first = run(**SETTINGS | {"scheme": both[0]})
    run(**SETTINGS | {"scheme": both[1]})
    again = run(**SETTINGS | {"scheme": both[0]}, redo="equal")
    assert again.curves["scheme"].unique(maintain_order=True).to_list() == ["equal", "efficiency"]
    with pytest.warns(UserWarning, match=r"has gone since .* swipt\.load"):
        first.rows().collect()


def test_fixed_options_are_among_the_settings(run, write):
    write("other.py", EQUAL.replace("def equal", "def second"))
    study = run(**SETTINGS, options={"more": 0.1})
    export(study.out, "a.mat", [])
    assert scipy.io.loadmat("a.mat", simplify_cells=True)["settings"]["options_more"] == 0.1
    study = run(**SETTINGS | {"scheme": "other.py:second"}, options={"more": 0.2})
    assert "options.more.equal=0.1\n  options.more.second=0.2" in repr(study)


def test_a_module_that_changes_folder_does_not_move_the_dataset(run, write, tmp_path):
    write("inner/mine.py", "import os; os.chdir('inner')\ndef none(g, i, link): return None")
    run(**SETTINGS | {"scheme": "inner/mine.py:none"})
    assert (tmp_path / "out/manifest.json").exists()


@pytest.mark.parametrize(
    ("key", "names"),
    [("function", ["../fading.py:nakagami", "flat.py:flat"]), ("path", ["../a.npy", "b.npy"])],
)
def test_a_swept_file_is_one_curve_wherever_it_lies(solve_into, write, tmp_path, key, names):
    write("old/fading.py", NAKAGAMI.replace("helper.RHO", "0.5").replace("import helper", ""))
    write("old/study/flat.py", "def flat(rng, n): return np.ones(n)")
    for seed, name in enumerate(["old/a.npy", "old/study/b.npy"]):
        np.save(name, np.random.default_rng(seed).exponential(0.05, (10, 8)))
    kind = {"type": "file", "kind": "power"} if key == "path" else {"type": "function"}
    settings = {"channel": {**kind, key: names}, "out": "rows", "scheme": "efficiency"}
    (tmp_path / "old/study/s.yaml").write_text(json.dumps(SETTINGS | settings))
    swipt.run("old/study/s.yaml")
    shutil.move("old", "new")
    before = rows("new/study/rows")
    assert set(before[f"channel.{key}"]) == set(names)

    swipt.run("new/study/s.yaml")
    respelled = {"channel": {key: f"./new/study/{names[1]}"}}
    assert rows(swipt.run("new/study/s.yaml", **respelled).out).equals(before)
    write("new/study/flat.py", "def flat(rng, n): return 2 * np.ones(n)")
    np.save("new/study/b.npy", np.full((10, 8), 0.01))
    with pytest.raises(swipt.InputError, match="of this one differs"):
        swipt.run("new/study/s.yaml", **respelled)


@pytest.mark.parametrize(
    ("decorator", "answer", "settings"),
    [
        ("tolerance=0.02", "helper.RHO", {}),
        ("objective='capacity'", "0.2, helper.RHO * link.p_max_w", {"receiver": "time_switching"}),
    ],
)
def test_a_change_that_spares_the_objective_gets_a_lasting_warning(
    run, write, decorator, answer, settings
):
    text = EQUAL.replace("def ", f"@swipt.scheme({decorator})\ndef ")
    write("mine.py", text.replace("helper.RHO + more", answer))
    settings = SETTINGS | settings | {"p_max_dbm": 25}
    run(**settings)
    write("helper.py", "RHO = 0.45")
    with pytest.warns(UserWarning, match="equal no longer gives the rows.* add redo=equal"):
        run(**settings)
    with pytest.warns(UserWarning, match="redo=equal"):
        swipt.load("out")
    assert "warning" not in repr(run(redo="equal", **settings))


@pytest.mark.parametrize("stale_dbm", [18, 23, 33])
def test_every_point_is_checked(run, write, stale_dbm):
    pick = "helper.PICK.get(round(10 * np.log10(link.p_max_w) + 30), 0.4)"
    write("mine.py", EQUAL.replace("helper.RHO + more", pick))
    write("helper.py", "PICK = {}")
    settings = SETTINGS | {"scheme": "mine.py:equal", "p_max_dbm": range(16, 36)}
    run(**settings)
    write("helper.py", f"PICK = {{{stale_dbm}: 0.8}}")
    with pytest.raises(swipt.InputError, match=f"p_max_dbm={stale_dbm} the objective was"):
        run(**settings)


def test_rows_that_are_solved_again_bring_their_own_gap(run, write):
    run(**SETTINGS)
    shutil.rmtree("out/solves/scheme=equal")
    write("helper.py", "RHO = 0.2")
    again, clean = (run(f"out={name}", **SETTINGS).curves["gap"] for name in ("out", "clean"))
    assert again.drop_nulls().to_list() == pytest.approx(clean.drop_nulls().to_list(), rel=1e-9)


@pytest.mark.parametrize("typed", [{}, {"redo": "equal"}])
def test_the_command_that_resumes_a_study_with_redo_keeps_its_rows(run, solve_into, typed):
    Path("s.yaml").write_text(json.dumps(SETTINGS | {"redo": "equal"}))
    before = files(run("s.yaml", **typed).out)
    [command] = json.loads(Path("out/manifest.json").read_text())["commands"]
    solve_into("out", *split(command)[2:])
    assert files("out") == before
