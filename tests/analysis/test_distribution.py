import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from analysis import AnalysisError, summarise
from tests.analysis.synthetic import OWN, SETTINGS, TUNED, caricature, dataset, outcome

EFFICIENCY = "energy_efficiency_bpj"


def cdf(values, cuts=()):
    columns = outcome(values > 0, energy_efficiency_bpj=values)
    data = dataset(
        None, len(values), model=lambda at, n: columns, cuts=lambda at: cuts, rounds=None
    )
    summary = summarise(data)
    return summary.cdf(EFFICIENCY, summary.curves)


@pytest.mark.parametrize("column", [EFFICIENCY, "harvested_w", "rho", "gap"])
def test_a_small_sample_has_its_empirical_distribution(column):
    summary = summarise(dataset(TUNED, own=OWN, cuts=lambda at: (10, 55)))
    chosen = summary.curves.filter(p_max_dbm=10.0, scheme="mine")
    steps = summary.cdf(column, chosen)
    assert set(steps["p_max_dbm"]) == {10}
    for row in chosen.to_dicts():
        rows = caricature(SETTINGS | row, 100)
        rows["gap"] = 1 - rows[EFFICIENCY] / rows["bound"]
        sample = rows[column][~np.isnan(rows[column])]
        values, counts = np.unique(sample, return_counts=True)
        found = steps.filter(**{"options.rho": row["options.rho"]})
        assert found["value"].to_list() == values.tolist()
        assert found["share"].to_list() == (counts.cumsum() / len(sample)).tolist()


def test_rows_that_did_not_converge_are_left_out():
    status = np.array(["optimal", "not_converged", "infeasible_rate"])
    columns = outcome(status == "optimal", status) | {EFFICIENCY: np.array([2.0, 9, 0])}
    summary = summarise(dataset(realizations=3, model=lambda at, n: columns))
    steps = summary.cdf(EFFICIENCY, summary.curves)
    assert steps.select("value", "share").rows() == [(0, 0.5), (2, 1)]


@pytest.mark.parametrize("spread", [0.01, 3])
def test_a_large_sample_is_as_accurate_as_stated_in_any_order(spread):
    random = np.random.default_rng(6)
    values = stats.lognorm(spread).rvs(60_000, random) * (random.random(60_000) < 0.9)
    steps, ordered = cdf(values, range(7000, 60_000, 7000)), np.sort(values)
    assert steps.equals(cdf(ordered, [5]))
    assert 2000 < steps.height <= 4096
    value = steps["value"].to_numpy()
    assert (steps["share"].to_numpy() == ordered.searchsorted(value, "right") / 60_000).all()
    assert value[0] == 0
    positive = ordered[ordered > 0]
    moved = value[value.searchsorted(positive)] / positive - 1
    assert moved.max() < 0.001 * np.log2(positive[-1] / positive[0])


def test_memory_does_not_grow_with_realizations():
    summary = summarise(dataset(realizations=5000, rounds=None))

    def peak(count):
        [part] = summary.dataset.solves
        parts = [replace(part, start=5000 * n, stop=5000 * (n + 1)) for n in range(count)]
        longer = replace(summary, dataset=replace(summary.dataset, solves=parts))
        tracemalloc.start()
        longer.cdf(EFFICIENCY, summary.curves)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    assert peak(100) < 1.5 * peak(5)


def test_what_has_no_distribution_is_empty_or_refused():
    summary = summarise(dataset({"p_max_dbm": [0.0]}))
    assert summary.cdf("rho", summary.curves).is_empty()
    assert summary.cdf(EFFICIENCY, summary.curves.clear()).is_empty()
    with pytest.raises(AnalysisError, match="feasible has no distribution"):
        summary.cdf("feasible", summary.curves)
