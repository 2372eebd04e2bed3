"""What figures, notes and checks say of a dataset with several users."""

import numpy as np
import polars as pl
import pytest

from analysis.figures import all_charts
from analysis.figures.plotting.selection import Selection
from analysis.statistics.paper import in_scenario
from pipeline.observer import Observer
from swipt._dataset import open_dataset
from tests.running import rows

POINT = ("p_max_dbm=24", "inr_db=0", "solver.max_gap=0.1", "realizations=3")
SILENT = """
def silent(gain, interference_w, link, users, realization):
    return None if realization else (gain[0] * 0 + 1e-3, 0.5, gain.argmax(axis=0))
"""


def summary_of(out):
    return open_dataset(str(out), Observer()).summary


def test_figures_show_the_band_to_the_bound_and_count_rows_without_an_answer(solve_into, tmp_path):
    (tmp_path / "mine.py").write_text(SILENT)
    out = solve_into("a", *POINT, "users=[1,2,3]", f"scheme=[efficiency,{tmp_path}/mine.py:silent]")
    charts = all_charts(Selection.from_summary(summary_of(out)))
    assert "convergence" not in charts
    bounds = rows(out).filter(scheme="efficiency").group_by("users").agg(pl.mean("bound"))
    for name in "users", "efficiency":
        panel = charts[name].panels[0]
        lines = {line.label: line for line in panel.lines}
        assert panel.x.label == "Number of users"
        np.testing.assert_allclose(
            lines["max. efficiency"].bound, bounds.sort("users")["bound"] / 1e6
        )
        assert lines["silent"].bound is None
        assert (
            "6 of 9 rows of silent have no answer. Such a row counts as zero." in charts[name].notes
        )
        (note,) = [note for note in charts[name].notes if "proven bound" in note]
        assert note.startswith("The optimum")  # its gap is not that of `silent`
    assert all(line.bound is None for line in charts["capacity"].panels[0].lines)


@pytest.mark.parametrize(("users", "is_inside"), [(1, True), (2, False), (["phones"], False)])
def test_the_papers_claims_are_about_one_user(users, is_inside):
    assert in_scenario({"p_max_dbm": 20, "inr_db": 0, "m": 1000, "users": users}) == is_inside


def test_a_real_harvester_is_checked_for_each_user_and_not_for_their_sum(solve_into, tmp_path):
    (tmp_path / "h.csv").write_text("input_mw,output_mw\n0,0\n100,60\n")
    curves = "harvester=[linear,table]", f"harvester.path={tmp_path / 'h.csv'}"
    out = solve_into("a", *POINT, "users=3", "scheme=efficiency", *curves)
    linear = rows(out).filter(harvester="linear")
    assert (
        linear["least_harvested_w"].max() * 0.6 / 0.8
        < 1e-3
        < linear["harvested_w"].min() * 0.6 / 0.8
    )
    assert summary_of(out).misses["missed"].to_list() == [1]
