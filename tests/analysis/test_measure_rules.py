"""The statistics follow the dataset's list of measures, and each one's rule for failed rows."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from analysis import summarise
from pipeline.store.measures import MEASURES, Measure
from tests.analysis.synthetic import dataset, outcome

FEASIBLE = np.array([True, True, False, True, False, True])
VALUES = np.array([-3.0, 1, 8, 2, 9, -1])


def summary_with(measure, values):
    """The scheme `capacity` lacks the measure's column."""

    def model(at, n):
        return outcome(FEASIBLE) | ({measure.name: values} if at["scheme"] == "efficiency" else {})

    data = dataset({"scheme": ["efficiency", "capacity"]}, 6, model=model, cuts=lambda at: [2])
    return summarise(replace(data, measures=[*MEASURES, measure]))


@pytest.mark.parametrize(
    ("failed", "stored"),
    [("zero", VALUES * FEASIBLE), ("null", np.where(FEASIBLE, VALUES, np.nan)), ("value", VALUES)],
)
def test_a_new_measure_has_its_mean_and_its_distribution(failed, stored):
    summary = summary_with(Measure("snr_db", "SNR", failed=failed), stored)
    sample, (ours, other) = stored[~np.isnan(stored)], summary.curves[:, -4:].rows()
    assert ours[:2] == pytest.approx((sample.mean(), stats.sem(sample)))
    assert ours[2] < min(ours[0], 0)  # the measure has no limits, so its interval is not cut
    assert other == (None,) * 4
    steps = summary.cdf("snr_db", summary.curves)
    assert steps.select("scheme", "value").rows() == [("efficiency", v) for v in np.unique(sample)]


@pytest.mark.parametrize("name", ["point", "subject", "round", "count", "value", "kind"])
def test_a_measure_may_have_any_name(name):
    curves = summary_with(Measure(name, name), VALUES + 0.5).curves
    assert curves[name].to_list() == [pytest.approx(VALUES.mean() + 0.5), None]


@pytest.mark.parametrize("optional", [False, True])
def test_a_measure_that_no_row_has_is_left_out_if_it_is_optional(optional):
    measure = Measure("delay", "Time", optional=optional)
    summary = summary_with(measure, np.full(6, np.nan))
    assert ("delay" not in summary.curves.columns) is optional
    assert (measure not in summary.measures) is optional
