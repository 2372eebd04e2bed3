from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import stats

from analysis import precise, summarise
from tests.analysis.synthetic import OWN, SETTINGS, TUNED, caricature, dataset, outcome

EFFICIENCY = "energy_efficiency_bpj"
GAP = ["gap", "gap_se", "gap_lo", "gap_hi"]


def gaps(model, realizations, repeats=1):
    """The curves of an own scheme whose `model` gives the objective and the bound."""

    def columns(at, n):
        objective, bound = (np.asarray(each, float) for each in model(n))
        status = np.where(objective > 0, "feasible", "no_answer")
        return outcome(objective > 0, status, energy_efficiency_bpj=objective) | {"bound": bound}

    axes = {"scheme": ["mine"], "p_max_dbm": [float(n) for n in range(repeats)]}
    return summarise(dataset(axes, realizations, model=columns, own=OWN)).curves


def test_broken_constraints_count_as_zero_and_by_name():
    status = np.array(["feasible", "breaks_p_max", "no_answer", "breaks_p_max", "feasible"])
    columns = outcome(status == "feasible", status, energy_efficiency_bpj=5.0)
    summary = summarise(dataset({"scheme": ["mine"]}, 5, model=lambda at, n: columns, own=OWN))
    assert summary.curves.select("feasible", EFFICIENCY).row(0) == pytest.approx((0.4, 2))
    assert summary.failures.drop(*summary.design.axes, "realizations").row(0, named=True) == {
        **dict.fromkeys(["not_converged", "infeasible_harvest", "infeasible_rate"], 0),
        **{"infeasible_grid": 0, "breaks_p_max": 2, "no_answer": 1},
    }


def test_each_option_is_paired_with_the_optimum_and_measured_against_the_bound():
    summary = summarise(dataset(TUNED, own=OWN, cuts=lambda at: [30 + len(at["scheme"])]))
    assert summary.differences["reference"].to_list() == ["scheme=efficiency options.rho=null"] * 8
    assert summary.curves.columns[-4:] == GAP
    built_in, own = summary.curves.partition_by("scheme")
    assert built_in.select("options.rho", *GAP).rows() == [(None,) * 5] * 4
    for row, difference in zip(own.to_dicts(), summary.differences.to_dicts(), strict=True):
        ours = caricature(SETTINGS | row, 100)
        optimum = caricature(SETTINGS | row | {"scheme": "efficiency"}, 100)
        objective, bound = ours[EFFICIENCY], ours["bound"]
        assert difference[EFFICIENCY] == pytest.approx((objective - optimum[EFFICIENCY]).mean())
        assert row["gap"] == pytest.approx(1 - objective.mean() / bound.mean())
        residual = (1 - row["gap"]) * bound - objective
        assert row["gap_se"] == pytest.approx(stats.sem(residual) / bound.mean(), abs=1e-14)
        assert 0 <= row["gap_lo"] <= row["gap"] <= row["gap_hi"] <= 1


@pytest.mark.parametrize(
    ("schemes", "reference"),
    [
        (["mine", "efficiency", "capacity"], "capacity"),
        (["mine", "equal_power", "efficiency"], "efficiency"),
        (["mine", "equal_power"], "equal_power"),
    ],
)
def test_the_reference_has_the_same_objective_if_one_does(schemes, reference):
    own = {"mine": {"objective": "capacity", "options": []}}
    pairs = summarise(dataset({"scheme": schemes}, 5, own=own)).pairs
    assert [p.reference["scheme"] for p in pairs if p.point["scheme"] == "mine"] == [reference]


def test_own_schemes_alone_are_paired_at_the_options_that_they_share():
    own = {
        "first": {"objective": "efficiency", "options": ["options.a", "options.b"]},
        "second": {"objective": "efficiency", "options": ["options.b", "options.c"]},
    }
    axes = {"scheme": [*own], "options.a": [1, 2], "options.b": [3, 4], "options.c": [5]}
    pairs = summarise(dataset(axes, 5, own=own)).pairs
    assert [(tuple(p.point)[4:], tuple(p.reference)[4:]) for p in pairs] == [
        ((None, b, 5), (a, b, None)) for b in (3, 4) for a in (1, 2)
    ]


def test_precision_stops_an_own_scheme_too():
    data = dataset(TUNED | {"p_max_dbm": [10.0, 30.0]}, 500, own=OWN, precision=0.01)
    missed = data.targets.keys() - precise(data, data.targets, 500, 0.01)
    assert missed == {("mine", 0.0, 1000, 10.0, rho) for rho in (0.3, 0.6)}
    assert "scheme=mine p_max_dbm=10 options.rho=0.6" in summarise(data).notes[0]


@pytest.mark.parametrize(
    ("failing", "loss", "possible"),
    [
        (0, 0.2, 1),
        (0.004, 1e-4, 1),
        (0.03, 0.01, 1),
        (0.4, 0.2, 0.5),
        (0.995, 0.1, 1),
        (0.1, 0, 0.1),
    ],
)
def test_the_gaps_interval_covers_the_truth(failing, loss, possible):
    random = np.random.default_rng(4)

    def model(n):
        bound = random.gamma(16, size=n) * (random.random(n) < possible)
        return bound * (1 - random.uniform(0, 2 * loss, n)) * (random.random(n) >= failing), bound

    curves, truth = gaps(model, 200, repeats=1000), 1 - (1 - failing) * (1 - loss)
    assert ((curves["gap_lo"] <= truth) & (truth <= curves["gap_hi"])).mean() > 0.925


def test_large_counts_give_the_gap_a_normal_interval():
    random = np.random.default_rng(5)
    bound = random.gamma(4, size=100_000)
    row = gaps(lambda n: (np.minimum(bound, 5) * (bound > 2), bound), 100_000).row(0, named=True)
    for end in "_lo", "_hi":
        assert abs(row["gap" + end] - row["gap"]) == pytest.approx(1.96 * row["gap_se"], rel=0.01)


def test_the_gap_at_its_ends():
    def gap(objective, bound):
        return gaps(lambda n: (objective, bound), len(bound)).select(pl.col(GAP)).row(0)

    unseen = stats.binomtest(0, 50).proportion_ci(method="wilson").high
    assert gap([2] * 50, [2] * 50) == pytest.approx((0, 0, 0, unseen))
    assert gap([0] * 50, [2] * 50) == pytest.approx((1, 0, 1 - unseen, 1))
    assert gap([0] * 50, [0] * 50) == (None,) * 4
    assert gap([1, 0], [4, 0]) == (0.75, None, None, None)
    assert gap([1 + 1e-6] * 50, [1] * 50)[::2] == pytest.approx((-1e-6, -1e-6))


def test_the_gap_is_of_the_schemes_own_objective():
    columns = outcome([True] * 2, ["feasible"] * 2, capacity_bps=3.0) | {"bound": [4.0, 4.0]}
    own = {"mine": {"objective": "capacity", "options": []}}
    summary = summarise(dataset({"scheme": ["mine"]}, 2, model=lambda at, n: columns, own=own))
    assert summary.curves["gap"].to_list() == [0.25]
    assert summary.cdf("gap", summary.curves)["value"].to_list() == [0.25]


def test_proven_rows_count_in_the_gap_of_a_point_where_others_have_a_bound():
    status = np.array(["optimal"] * 3 + ["feasible", "no_answer", "infeasible_rate", "feasible"])
    objective, bound = np.array([[2, 3, 5, 3, 0, 0, 6], [2, 3, 5, 4, 2, 0, 7.0]])
    columns = outcome(objective > 0, status, energy_efficiency_bpj=objective)
    stored = np.where(np.isin(status, ["feasible", "no_answer"]), bound, np.nan)

    def model(at, n):
        return columns | {"bound": stored} if at["p_max_dbm"] == 10 else outcome([True] * n)

    summary = summarise(
        dataset({"p_max_dbm": [10.0, 20.0]}, 7, model=_with_bound(model), cuts=lambda at: [2])
    )
    expected = gaps(lambda n: (objective, bound), 7).select(GAP).row(0)
    assert expected[0] == pytest.approx(4 / 23)
    assert summary.curves.select(GAP).rows() == [pytest.approx(expected), (None,) * 4]
    steps = summary.cdf("gap", summary.curves)
    assert steps["value"].to_list() == pytest.approx([0, 1 / 7, 1 / 4, 1])
    assert steps["share"].to_list() == pytest.approx([3 / 6, 4 / 6, 5 / 6, 1])


def _with_bound(model):
    return lambda at, n: {"bound": np.full(n, np.nan)} | model(at, n)


def test_format_2_gives_its_bounds_but_not_its_copy_of_the_objective():
    def stale(at, n):
        rows = caricature(at, n)
        return rows | {EFFICIENCY: rows[EFFICIENCY] / 2}

    new = summarise(dataset(TUNED, own=OWN))
    bounds = dataset(TUNED, own=OWN, model=stale, cuts=lambda at: (7, 50), format_2=True).bounds
    old = dataset(TUNED, own=OWN, cuts=lambda at: [30], format_2=True)
    old = summarise(replace(old, bounds=bounds))
    assert_frame_equal(old.curves, new.curves, rel_tol=1e-10)
    assert old.cdf("gap", old.curves).equals(new.cdf("gap", new.curves))


def test_a_setting_binds_only_the_schemes_that_use_it():
    design = summarise(dataset(TUNED, 2, own=OWN)).design
    keys = "options.rho", "options.other", "solver.rho", "p_max_dbm"
    assert [design.is_affected_by("mine", key) for key in keys] == [True, False, False, True]
    assert [design.is_affected_by("efficiency", key) for key in keys] == [False, False, True, True]
