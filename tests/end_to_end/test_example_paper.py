"""The script of examples/paper makes everything that its LaTeX file includes."""

import re
import runpy
import sys

import polars as pl
import pytest

import swipt
from analysis.report import writing
from tests.running import ROOT

EXAMPLE = ROOT / "examples/paper"


@pytest.mark.filterwarnings("error::UserWarning")
def test_one_script_makes_the_papers_figures_and_table(monkeypatch, tmp_path):
    monkeypatch.setattr(writing, "write_all", lambda dataset: None)  # the standard figures
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(EXAMPLE)
    try:
        runpy.run_path(str(EXAMPLE / "make.py"))["main"](4)
    finally:
        sys.modules.pop("algorithms", None)

    results = tmp_path / "results/example_paper"
    included = re.findall(r"(?m)^\\plot\{(\w+)\}\{(\w+)\}", (EXAMPLE / "paper.tex").read_text())
    assert len(included) == 6
    for study, name in included:
        assert (
            b"/MediaBox [ 0 0 252 144 ]" in (results / study / f"figures/{name}.pdf").read_bytes()
        )
    assert r"$\rho = 0.5$" in (results / "power/table.tex").read_text()

    study = swipt.load(results / "power")
    proposed = study.curves.filter(pl.col("p_max_dbm") >= 12, scheme="Proposed")
    assert proposed["feasible"].min() == 1
    assert proposed["gap"].max() < 1e-3
    assert study.convergence.filter(p_max_dbm=16)["energy_efficiency_bpj"].is_sorted()
