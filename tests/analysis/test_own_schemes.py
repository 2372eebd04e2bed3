import numpy as np
import polars as pl
import pytest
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
