"""The commands, run as a user runs them."""

import json
import re
import shutil
import sys

import numpy as np
import polars as pl
import pytest
import scipy.io

from solver import Link, solve
from swipt import run
from tests.running import ROOT, assert_same_rows, files, rows, swipt

FIGURES = ("convergence", "efficiency", "capacity", "harvested", "splitting")
REALIZATIONS = 3000


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    """The main job, on Ray, from a folder with modules named like ours."""
    folder = tmp_path_factory.mktemp("home")
    for name in ("solver", "pipeline", "analysis"):
        (folder / f"{name}.py").write_text("raise SystemExit('the wrong module')")
    done = swipt("run", f"realizations={REALIZATIONS}", cwd=folder)
    [out] = (folder / "results").iterdir()
    assert f"results/{out.name}/report.html" in done.stdout
    assert all(re.match(r"Compiling|Solv|[\d,]+ of", line) for line in done.stderr.splitlines())
    assert len(list(folder.iterdir())) == 4  # Hydra leaves no folder of its own
    return out


def test_the_curves_agree_with_an_independent_search(paper):
    reference = pl.read_csv(ROOT / "tests/data/curves.csv")
    curves = pl.read_csv(paper / "curves.csv")
    assert len(curves) == 160
    for expected in reference.iter_rows(named=True):
        point = {axis: expected[axis] for axis in ("scheme", "inr_db", "p_max_dbm", "m")}
        found = curves.filter(**point).row(0, named=True)
        for column in ("feasible", "energy_efficiency_bpj", "capacity_bps", "harvested_w", "rho"):
            error = 4 * np.hypot(found[f"{column}_se"], expected[f"{column}_se"])
            rare = 0.02 * expected[column] if column in ("rho", "harvested_w") else 0
            assert abs(found[column] - expected[column]) <= error + rare, (point, column)


def test_ray_and_threads_give_the_same_rows(paper, solve_into):
    assert_same_rows(rows(paper), rows(solve_into("local", f"realizations={REALIZATIONS}")))


def test_dinkelbach_starts_at_the_capacity_and_ends_at_the_optimum(paper):
    rounds = pl.scan_parquet(paper / "convergence", hive_partitioning=True).collect()
    rounds = rounds.filter(p_max_dbm=40, inr_db=10)
    stored = rows(paper).filter(p_max_dbm=40, inr_db=10, scheme="efficiency")
    best = stored["energy_efficiency_bpj"][:256].to_numpy()
    assert (rounds.filter(round=1)["energy_efficiency_bpj"].to_numpy() < 0.4 * best).all()
    np.testing.assert_allclose(rounds.filter(round=5)["energy_efficiency_bpj"], best, rtol=1e-9)


def test_plot_works_from_the_files_alone(paper, tmp_path):
    for name in ("solves", "convergence"):
        shutil.copytree(paper / name, tmp_path / name)
    shutil.copy(paper / "manifest.json", tmp_path)
    swipt("plot", tmp_path)
    assert (tmp_path / "curves.csv").read_text() == (paper / "curves.csv").read_text()
    for name in FIGURES:
        assert (tmp_path / f"figures/{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (tmp_path / f"figures/{name}.pdf").read_bytes().startswith(b"%PDF")
    assert "does not hold" in (tmp_path / "report.html").read_text()
    assert "efficiency_vs_inr_db" in swipt("plot", tmp_path, "x=inr_db", "y=efficiency").stdout
    assert "p_max_dbm" in swipt("plot", tmp_path, "x=nothing", status=2).stderr


def test_export(paper, tmp_path):
    swipt("export", paper, tmp_path / "curves.json")
    assert len(json.loads((tmp_path / "curves.json").read_text())) == 160
    assert ".mat" in swipt("export", paper, tmp_path / "curves.xyz", status=2).stderr


def test_explain_confirms_a_stored_row_and_notices_a_wrong_one(paper, tmp_path):
    row = ("realization=2500", "p_max_dbm=14", "inr_db=10")
    printed = swipt("explain", paper, *row).stdout
    assert "matches the stored row" in printed
    assert re.search(r"C1 harvest_min +yes +alpha", printed)
    assert re.search(r"C4 r_min +no +gamma +0\b", printed)
    assert list(paper.glob("figures/explain_2500_*.png"))
    assert "Add inr_db=" in swipt("explain", paper, "realization=1", status=2).stderr
    assert "has no row" in swipt("explain", paper, *row, "realization=9999", status=2).stderr

    changed = shutil.copytree(paper, tmp_path / "changed") / "manifest.json"
    changed.write_text(changed.read_text().replace('"seed": 0', '"seed": 1'))
    assert "is foreign: seed" in swipt("explain", changed.parent, *row, status=2).stderr


def test_damage_inside_a_file_is_named(paper, tmp_path):
    path = next(iter(files(shutil.copytree(paper, tmp_path / "copy"))))
    content = path.read_bytes()
    path.write_bytes(content[:100] + bytes(len(content) // 2) + content[100 + len(content) // 2 :])
    assert path.name in swipt("plot", tmp_path / "copy").stderr


@pytest.mark.parametrize("page", ["docs/results.md", "docs/python.md", "docs/harvesters.md"])
def test_the_docs_python_runs(page, paper, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    assert blocks
    names = {}
    for block in blocks:
        exec(block.replace("OUT/", f"{paper}/"), names)
    assert capsys.readouterr().out


@pytest.mark.parametrize(
    "arguments",
    [("run", "typo=1"), ("run", "out=/proc/nowhere"), ("run", "out=gs://b"), ("status", "nowhere")],
)
def test_bad_input_exits_with_2_and_one_message(arguments, tmp_path):
    done = swipt(*arguments, status=2, cwd=tmp_path)
    assert done.stderr.startswith("error: ")
    assert done.stderr.count("\n") == 1
    assert not list(tmp_path.iterdir())


def test_a_run_without_a_feasible_row_says_what_to_try(tmp_path):
    settings = ("p_max_dbm=30", "link.r_min_bps=1e9", "realizations=5", "engine=local")
    said = swipt("run", *settings, f"out={tmp_path}").stderr
    assert "Lower link.r_min_bps" in said
    assert "infeasible_harvest" not in said


def test_status_resumes_the_folder_that_it_was_shown(paper, tmp_path):
    next(iter(files(shutil.copytree(paper, tmp_path / "copy")))).unlink()
    printed = swipt("status", "copy", cwd=tmp_path).stdout
    assert printed.endswith(f"swipt run realizations={REALIZATIONS} out=copy\n")


def test_a_flag_in_place_of_a_setting_gets_advice():
    assert "write KEY=VALUE" in swipt("plot", "out", "--kind", "cdf", status=2).stderr


def test_hydras_own_flags():
    assert "realizations: 7" in swipt("run", "--cfg", "job", "realizations=7").stdout
    assert "study: antennas, baselines" in swipt("run", "--help").stdout


def test_help_imports_nothing_heavy():
    traced = (sys.executable, "-X", "importtime", "-m", "pipeline")
    imports = swipt("--help", program=traced, cwd=ROOT).stderr
    assert "swipt.cli" in imports
    assert not re.search(r"\b(numpy|numba|ray|hydra|polars|pyarrow)\b", imports)


def test_solve_prints_what_python_returns(tmp_path):
    rng = np.random.default_rng(0)
    h = 0.2 * (rng.normal(size=(3, 16)) + 1j * rng.normal(size=(3, 16)))
    h[2] *= 1e-3
    interference_w = rng.exponential(1e-13, (3, 16))
    scipy.io.savemat(tmp_path / "mesure (1).mat", {"H": h})
    np.save(tmp_path / "i.npy", interference_w)
    arguments = ("mesure (1).mat", "channel.interference_path=i.npy")
    done = swipt("solve", *arguments, "--json", "m=100", cwd=tmp_path)
    expected = solve(abs(h) ** 2, interference_w, Link(), m=100)
    results = json.loads(done.stdout)
    assert [r["status"] for r in results] == ["optimal", "optimal", "infeasible_harvest"]
    assert results[2]["rho"] is None
    np.testing.assert_allclose([r["power_w"] for r in results], expected.power_w, rtol=1e-9)
    assert "Mean gain" in done.stderr
    assert swipt("solve", *arguments, cwd=tmp_path).stdout.count("optimal") == 2


@pytest.mark.parametrize(
    ("study", "figure", "x"),
    [
        ("grid", "grid", "Grid intervals"),
        ("tradeoff", "tradeoff", "Required harvest"),
        ("rectifier", "rectifier", "Transmit power limit"),
        ("baselines", "baselines", "Transmit power limit"),
        ("distance", "efficiency", "Distance"),
    ],
)
@pytest.mark.filterwarnings("ignore:The channel is not passive")
def test_each_study_has_its_figure_in_the_report(study, figure, x, tmp_path):
    dataset = run(study=study, realizations=40, out=tmp_path)
    assert dataset.figure(figure).axes[-1].get_xlabel().startswith(x)
    report = (tmp_path / "report.html").read_text()
    assert f"figures/{figure}" in report
    assert ("does not hold" in report) == (study in ("grid", "baselines", "rectifier"))
