"""Outputs are never written from rows that a run has replaced, and stale ones are named."""

import pickle
import shutil

import polars as pl
import pytest

import swipt
from analysis.figures.plotting import draw
from analysis.report import updating, writing
from analysis.report.stamps import stale_warnings
from analysis.report.writing import write_all
from pipeline.store.folder import Folder
from pipeline.store.store import Store
from swipt._dataset import open_dataset
from swipt.cli._terminal import TERMINAL
from swipt.cli.explain import explain
from swipt.cli.export import export
from swipt.cli.plot import plot
from swipt.cli.status import status

SCHEME = """import numpy as np
def mine(gain, interference_w, link):
    return np.full(gain.size, link.p_max_w / gain.size), {}
"""


@pytest.fixture
def solve(solve_into, tmp_path, monkeypatch):
    """Solve a scheme with a given ρ, replacing any other. Figures' files hold their charts."""

    def as_chart(chart, kinds, warn=None):
        return dict.fromkeys(kinds, pickle.dumps(chart) + b"startxref\0\0\0\0IEND")

    def solve(rho, *more, name="out"):
        file = tmp_path / f"stale_{name}.py"
        redo = ["redo=mine"] * (file.exists() and not more)
        file.write_text(SCHEME.format(rho))
        settings = "inr_db=0", "p_max_dbm=[20,30]", "realizations=3", f"scheme={file}:mine"
        return solve_into(name, *settings, *redo, *more)

    monkeypatch.setattr(draw, "draw", as_chart)
    return solve


def stale(out):
    return " ".join(stale_warnings(Store.open(Folder.named(str(out)))))


def rho_in(figure):
    return pickle.loads(figure.read_bytes()).panels[0].lines[-1].y[0]


def once_before(monkeypatch, owner, name, action):
    """Run `action` just before the next call of a function."""
    really = getattr(owner, name)

    def interrupted(*arguments):
        monkeypatch.setattr(owner, name, really)
        action()
        return really(*arguments)

    monkeypatch.setattr(owner, name, interrupted)


@pytest.mark.parametrize(("owner", "name"), [(draw, "draw"), (updating.Update, "write")])
def test_a_plot_that_a_redo_overtakes_ends_with_the_new_rows(solve, monkeypatch, owner, name):
    out = solve(0.9)
    once_before(monkeypatch, owner, name, lambda: solve(0.75))
    write_all(open_dataset(str(out), TERMINAL))
    assert pl.read_csv(out / "curves.csv")["rho"].to_list() == pytest.approx([0.75] * 2)
    assert rho_in(out / "figures/splitting.pdf") == pytest.approx(0.75)
    assert not stale(out)


def test_an_export_that_a_redo_overtakes_has_the_new_rows(solve, monkeypatch, tmp_path):
    out = solve(0.9)
    once_before(monkeypatch, writing, "export", lambda: solve(0.75))
    export(str(out), str(tmp_path / "x.csv"), [])
    assert pl.read_csv(tmp_path / "x.csv")["rho"].to_list() == pytest.approx([0.75] * 2)


def test_a_dataset_in_a_notebook_writes_no_replaced_rows(solve):
    out, far = solve(0.9), solve(0.9, name="far")
    study, other = swipt.load(out), swipt.load(far)
    assert study.curves["rho"][0] == other.curves["rho"][0] == pytest.approx(0.9)
    solve(0.75, name="far")
    with pytest.warns(UserWarning, match="replaced rows of .*far.*swipt.load"):
        other.figure("splitting")
    with pytest.warns(UserWarning, match="replaced rows of .*far"):
        study.figure(other, y="splitting", name="fig")
    assert rho_in(out / "figures/fig.pdf") == pytest.approx(0.75)


def test_stale_outputs_are_named_until_they_are_written_again(solve, tmp_path, capsys):
    out = solve(0.9)
    write_all(open_dataset(str(out), TERMINAL))
    plot(str(out), ["y=splitting", "name=fig3"])
    explain(str(out), ["realization=0", "p_max_dbm=20", f"scheme={tmp_path}/stale_out.py:mine"])
    (out / "figures/users.png").write_bytes(b"not ours")
    assert not stale(out)
    shutil.rmtree(out / ".named")  # as by cp -r OUT/*

    solve(0.9, "realizations=4")
    capsys.readouterr()
    status(str(out))
    printed = capsys.readouterr().out
    for name in "curves.csv", "figures/efficiency", "figures/fig3", "report.html", "swipt plot":
        assert name in printed
    assert "explain_" not in printed  # its row is the same
    write_all(open_dataset(str(out), TERMINAL))
    assert "rows: figures/fig3.pdf. Draw" in capsys.readouterr().err

    old_curves = (out / "curves.csv").read_bytes()
    solve(0.75)
    write_all(open_dataset(str(out), TERMINAL))
    (out / "curves.csv").write_bytes(old_curves)
    assert "rows: curves.csv, figures/explain_0_mine_0_1000_20.pdf, figures/fig3.pdf." in stale(out)


def test_an_overlay_writes_only_into_the_first_run_and_goes_stale_with_the_other(solve):
    out, far = solve(0.9), solve(0.9, name="far")
    shutil.rmtree(far / ".summaries")
    before = sorted(far.rglob("*"))
    plot(str(out), [str(far)])
    plot(str(out), [str(far), "name=both"])
    write_all(open_dataset(str(out), TERMINAL))
    assert sorted(far.rglob("*")) == before
    assert not stale(out)
    solve(0.75, name="far")
    assert "rows: figures/both.pdf, figures/efficiency_vs_p_max_dbm.pdf." in stale(out)
