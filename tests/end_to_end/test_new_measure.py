"""A measure that is declared in one place reaches every output."""

import numpy as np
import polars as pl
import pytest
import scipy.io

import swipt
from pipeline.store.measures import MEASURES, Measure
from swipt.cli.export import export

RETURNED = Measure(
    "returned",
    "Power returned",
    failed="null",
    formula=lambda row: row["harvested_w"] / row["transmit_w"],
)


@pytest.fixture
def declared():
    MEASURES.append(RETURNED)
    yield
    MEASURES.remove(RETURNED)


def flat(gain, interference_w, link):
    return np.full(gain.size, link.p_max_w / gain.size), 0.5


@pytest.mark.usefixtures("declared", "solve_into")
def test_it_is_in_the_rows_the_curves_a_figure_and_the_exports(tmp_path):
    settings = {"p_max_dbm": [2, 20, 30], "inr_db": 0, "realizations": 10, "engine": "local"}
    study = swipt.run(scheme=["capacity", flat], out=tmp_path / "out", **settings)

    rows = study.rows().collect()
    expected = pl.when("feasible").then(pl.col("harvested_w") / pl.col("transmit_w"))
    assert rows["returned"].null_count() == 20
    assert rows["returned"].to_list() == rows.select(expected).to_series().to_list()

    means = rows.group_by("scheme", "p_max_dbm").agg(mean=pl.col("returned").mean())
    curves = study.curves.join(means, on=["scheme", "p_max_dbm"]).drop_nulls("mean")
    assert curves["returned"].to_list() == pytest.approx(curves["mean"].to_list(), rel=1e-12)
    assert (curves["returned_hi"] > curves["returned"]).any()

    [axes] = study.figure(y="returned", scheme="flat").axes
    assert axes.get_ylabel() == "Power returned"
    drawn = [y for line in axes.lines for y in line.get_ydata() if np.isfinite(y)]
    assert drawn == pytest.approx(curves.filter(scheme="flat").sort("p_max_dbm")["mean"].to_list())

    for name in "curves.mat", "curves.tex":
        export(study.out, str(tmp_path / name), [])
    assert "returned_lo" in scipy.io.loadmat(tmp_path / "curves.mat")
    assert "returned" in (tmp_path / "curves.tex").read_text(encoding="utf-8")
