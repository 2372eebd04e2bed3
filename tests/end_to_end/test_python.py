"""`import swipt`, where users call it: scripts, their own Hydra and Ray, and a notebook."""

import importlib.util
import re
import subprocess
import sys
import textwrap
import traceback
import warnings

import nbformat
import numpy as np
import polars as pl
import pytest
from nbclient import NotebookClient
from polars.testing import assert_frame_equal

import solver
import swipt
from swipt._import_names import prefer_ours
from tests.running import PATIENCE_S, assert_same_rows, files, rows

SMALL = {"p_max_dbm": range(10, 31, 10), "inr_db": 0, "realizations": 12}


def python(folder, name, text, status=0):
    (folder / name).write_text(textwrap.dedent(text))
    done = subprocess.run(
        [sys.executable, name], cwd=folder, capture_output=True, text=True, timeout=PATIENCE_S
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    out = tmp_path_factory.mktemp("python") / "mine"
    return swipt.run("channel=tgn", "inr_db=5", link={"harvest_efficiency": 0.6}, out=out, **SMALL)


def test_the_solvers_names_are_offered():
    assert all(getattr(swipt, name) is getattr(solver, name) for name in solver.__all__)
    assert all(getattr(swipt, name) for name in swipt.__all__)


def test_a_dataset_holds_what_its_files_do(study):
    assert_frame_equal(study.curves, pl.read_parquet(f"{study.out}/curves.parquet"))
    assert_frame_equal(swipt.load(study.out).differences, study.differences)
    stored = rows(study.out)
    found = study.rows().collect().select(stored.columns)
    assert_frame_equal(found, stored, check_row_order=False)
    assert study.rows().filter(p_max_dbm=20).select("scheme").collect().shape == (24, 1)
    assert study.rows().head(40).collect().height == 40
    assert study.rows().select(pl.len()).collect().item() == 72
    assert study.figure("efficiency").axes[0].get_ylabel() == "Energy efficiency (Mbit/J)"
    assert "72 rows at 6 points" in repr(study)
    assert "link.harvest_efficiency=0.6" in repr(study)


def test_each_front_door_resumes_the_other(study, solve_into):
    before = files(study.out)
    arguments = ("channel=tgn", "link.harvest_efficiency=0.6", "p_max_dbm=[10,20,30]", "inr_db=0")
    assert files(solve_into(study.out, *arguments, "realizations=12")) == before


def test_draw_and_link_give_what_a_run_solves(study):
    settings = {"channel": {"type": "tgn"}, "link": {"harvest_efficiency": 0.6}}
    gain, interference_w = swipt.draw(realizations=range(11, 0, -3), **settings)
    best = swipt.solve(gain, interference_w, swipt.link(p_max_dbm=20, **settings))
    stored = rows(study.out).filter(scheme="efficiency", p_max_dbm=20)["energy_efficiency_bpj"]
    np.testing.assert_allclose(best.energy_efficiency_bpj, stored[[11, 8, 5, 2]], rtol=1e-9)


def test_rows_leaves_out_a_damaged_part(solve_into):
    out = solve_into("a", "p_max_dbm=20", "inr_db=0", "realizations=30")
    path = next(iter(files(out)))
    path.write_bytes(path.read_bytes()[:90] + b"?" + path.read_bytes()[91:])
    with pytest.warns(UserWarning, match=f"{path.name} is damaged"):
        assert swipt.load(out).rows().collect().height == 30


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: swipt.run(realisations=3), "Did you mean realizations"),
        (lambda: swipt.run("--help"), "only prints"),
        (lambda: swipt.load("nowhere"), "has no manifest"),
        (lambda: swipt.draw(inr_db=[0, 10]), "inr_db has several values"),
        (lambda: swipt.draw(realizations=range(0)), "empty"),
        (lambda: swipt.scheme(batched=1), "True or False"),
        (lambda: swipt.read_harvester("nowhere.csv"), "no such file"),
        (lambda: swipt.link(link={"bandwidth_hz": -1}), "link.bandwidth_hz"),
    ],
)
def test_bad_input_raises(call, message):
    with pytest.raises(swipt.InputError, match=message) as raised:
        call()
    assert frames_shown(raised.value) == {__file__}


def frames_shown(error):
    """Return the files of all the frames that Python would print for an error."""
    return set(re.findall(r'File "(.*)", line', "".join(traceback.format_exception(error))))


def test_a_datasets_errors_show_only_the_users_frames(study):
    with pytest.raises(swipt.InputError, match="nothing") as raised:
        study.figure(x="nothing")
    assert frames_shown(raised.value) == {__file__}


def test_a_failing_scheme_shows_its_own_line_and_none_of_ours(tmp_path):
    def failing(gain, interference_w, link):
        return 1 / 0

    with pytest.raises(swipt.InputError, match="return 1 / 0") as raised:
        swipt.run(scheme=failing, engine="local", out=tmp_path, **SMALL)
    assert frames_shown(raised.value) == {__file__}


def test_a_guest_in_a_hydra_application_beside_files_named_like_ours(tmp_path):
    (tmp_path / "solver.py").write_text("raise SystemExit('the wrong module')")
    script = """
        import faulthandler, logging, os, signal, sys
        import hydra, matplotlib
        from hydra.core.global_hydra import GlobalHydra
        from hydra.core.hydra_config import HydraConfig
        import swipt

        def state():
            handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
            root, own = logging.getLogger(), GlobalHydra.instance().hydra
            return (list(sys.argv), os.getcwd(), dict(os.environ), handlers, list(root.handlers),
                    root.level, matplotlib.rcParams.copy(), own, HydraConfig.get().job.name,
                    faulthandler.is_enabled(), sys.stdout.encoding, sys.stdout.errors)

        @hydra.main(version_base="1.2")
        def main(config):
            before = state()
            for engine, count in ("ray", 3), ("local", 5):
                study = swipt.run("p_max_dbm=20", "out=a", engine=engine, realizations=count)
                for old, new in zip(before, state()):
                    assert old == new, (old, new)
            print(study.curves["realizations"].to_list())

        main()
    """
    done = python(tmp_path, "analysis.py", script)
    assert done.stdout == f"{[5] * 8}\n"
    assert re.findall(r"hide (\S+)\. ", done.stderr) == [str(tmp_path / "solver.py")]


def test_a_module_of_our_name_that_is_already_imported_is_named(tmp_path):
    (tmp_path / "pipeline.py").write_text("")
    said = python(tmp_path, "mine.py", "import pipeline, swipt", status=1).stderr
    assert f"{tmp_path / 'pipeline.py'} is already imported" in said
    assert "Rename it" in said


def test_in_a_notebook(tmp_path, solve_into):
    cells = [
        "import swipt\nswipt.run(p_max_dbm=[10, 20], inr_db=0, realizations=5, out='a')",
        "swipt.load('a').figure('efficiency')",
        "swipt.run(realisations=5)",
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    NotebookClient(
        notebook, timeout=PATIENCE_S, allow_errors=True, resources={"metadata": {"path": tmp_path}}
    ).execute()
    *cells, mistake = notebook.cells
    run, figure = ([output.get("data", {}) for output in cell.outputs] for cell in cells)
    [error] = mistake.outputs
    assert "Did you mean realizations" in error.evalue
    assert ".py" not in "".join(error.traceback)
    assert any('<progress value="20" max="20">' in data.get("text/html", "") for data in run)
    assert run[-1]["text/plain"].startswith("a: 20 rows at 4 points")
    assert ["image/png" in data for data in figure] == [True]
    expected = solve_into("b", "p_max_dbm=[10,20]", "inr_db=0", "realizations=5")
    assert_same_rows(rows(tmp_path / "a"), rows(expected))


@pytest.mark.parametrize(
    ("name", "script", "home"),
    [
        ("swipt.py", "from pipeline.cli import main as it", "swipt.cli"),
        ("pipeline.py", "from analysis import Dataset as it", "analysis.dataset"),
    ],
)
def test_the_older_front_doors_work_from_a_script_of_our_name(tmp_path, name, script, home):
    assert python(tmp_path, name, f"{script}; print(it.__module__)").stdout == f"{home}\n"


def test_the_analysis_leaves_a_users_solver_importable(tmp_path):
    (tmp_path / "solver.py").write_text("WHOSE = 'theirs'")
    done = python(tmp_path, "mine.py", "import analysis, solver; print(solver.WHOSE)")
    assert (done.stdout, done.stderr) == ("theirs\n", "")


def test_a_users_package_is_told_from_another_copy_of_ours(tmp_path, monkeypatch):
    def add_package(name):
        (tmp_path / name).mkdir()
        (tmp_path / name / "__init__.py").touch()

    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "meta_path", list(sys.meta_path))
    monkeypatch.delitem(sys.modules, "solver")
    add_package("solver")
    with pytest.warns(UserWarning, match=re.escape(f"hide {tmp_path / 'solver/__init__.py'}.")):
        prefer_ours("solver")
    for name in ("analysis", "pipeline", "swipt"):
        add_package(name)
    with warnings.catch_warnings(action="error"):
        prefer_ours("solver")
    assert importlib.util.find_spec("solver").origin == solver.__file__


def test_the_report_says_how_a_file_was_read(tmp_path):
    (path := tmp_path / "h.csv").write_text("h0,h1,noise\n0.1,0.2,7.5\n0.3,0.1,6.1")
    channel = {"type": "file", "path": path, "kind": "power"}
    swipt.run(channel=channel, p_max_dbm=20, inr_db=0, out=tmp_path / "out")
    assert "Left out as labels or other data" in (tmp_path / "out/report.html").read_text("utf-8")
