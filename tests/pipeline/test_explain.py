"""`swipt explain`: every stored row can be solved again, and an infeasible one says why."""

import json
import shutil

import numpy as np
import pytest

import swipt
from pipeline.errors import RunError
from pipeline.store.points import show
from swipt.cli.explain import explain
from tests.running import ROOT, rows

ONE = ("p_max_dbm=4", "inr_db=0", "scheme=efficiency", "realizations=2")


@pytest.fixture
def explained(capsys):
    def as_record(out, *settings):
        capsys.readouterr()
        explain(str(out), ["realization=0", *settings], json=True)
        return json.loads(capsys.readouterr().out)

    return as_record


@pytest.mark.parametrize("study", sorted(path.stem for path in ROOT.glob("conf/study/*.yaml")))
def test_the_rows_of_every_study_replay(study, solve_into, explained):
    out = solve_into("a", f"study={study}", "realizations=2")
    axes = json.loads((out / "manifest.json").read_text())["axes"]
    for row in rows(out).sample(8, seed=0).iter_rows(named=True):
        found = explained(out, *(f"{key}={show(row[key])}" for key in ("realization", *axes)))
        assert found["status"] == row["status"]


def test_a_flat_optimum_replays(solve_into, explained):
    settings = ("inr_db=50", "harvester=logistic", "solver.rho=[0.3,0.6,1]", "p_max_dbm=30")
    assert explained(solve_into("a", *ONE, *settings))["status"] == "optimal"


def test_a_row_that_other_settings_made_is_noticed_in_format_1(tmp_path, explained):
    manifest = shutil.copytree(ROOT / "tests/data/format_1", tmp_path / "old") / "manifest.json"
    row = ("p_max_dbm=30", "inr_db=0", "channel=tgn", "solver.rho=null")
    assert explained(manifest.parent, *row)["status"] == "optimal"
    manifest.write_text(manifest.read_text().replace('"seed": 0', '"seed": 1'))
    with pytest.raises(RunError, match="does not match the stored row in energy_efficiency_bpj"):
        explained(manifest.parent, *row)


def test_a_file_on_an_axis_is_found_from_anywhere(solve_into, explained, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, h in ("a", 0.3j), ("b", 0.2j):
        np.save(f"{name}.npy", np.full((2, 4), h))
    out = solve_into("out", *ONE, "channel=file", "channel.path=[a.npy,b.npy]")
    monkeypatch.chdir(out)
    assert explained(out, "channel.path=b.npy")["gain"] == pytest.approx([0.04] * 4)
    (tmp_path / "b.npy").rename("moved.npy")
    assert explained(out, "channel.path=moved.npy")["gain"] == pytest.approx([0.04] * 4)


def test_an_infeasible_row_says_how_far_short_it_falls(solve_into, explained):
    gain, interference_w = (each[0] for each in swipt.draw(realizations=1))
    link = swipt.link(p_max_dbm=4)
    noise_w = (interference_w + link.antenna_noise_w).sum()
    short = explained(solve_into("a", *ONE))["shortfall"]
    assert (short["constraint"], short["limit"]) == ("harvest_min", 1e-3)
    assert short["best"] == pytest.approx(0.8 * 0.999 * (gain.max() * link.p_max_w + noise_w))

    fastest = swipt.solve(gain, interference_w, swipt.link(p_max_dbm=20), "capacity").capacity_bps
    short = explained(solve_into("b", *ONE, "p_max_dbm=20", "link.r_min_bps=1e8"))["shortfall"]
    assert (short["constraint"], short["best"]) == ("r_min", pytest.approx(fastest))

    window = ("link.harvest_min_dbm=null", "link.harvest_max_dbm=-150", "solver.rho=0.5")
    short = explained(solve_into("c", *ONE, *window))["shortfall"]
    assert short["constraint"] == "harvest_max"
    assert short["best"] == pytest.approx(0.4 * noise_w, rel=1e-3, abs=0)

    short = explained(solve_into("d", *ONE, "link.p_grid_dbm=37"))["shortfall"]
    assert (short["constraint"], short["best"]) == ("p_grid", 10)
