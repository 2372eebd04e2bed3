import numpy as np
import pytest

from analysis import summarise
from tests.analysis.synthetic import caricature, dataset, outcome

RECEIVERS = ["time_switching", "power_splitting", "ideal"]
HARVESTERS = {"harvester": ["linear", "logistic"]}


def model(at, n):
    columns = caricature(at, n)
    columns["capacity_bps"] = np.full(n, 1.0 + RECEIVERS.index(at["receiver"]))
    return columns | ({"rho": np.full(n, np.nan)} if at["receiver"] == "ideal" else {})


def missed(receiver, harvested_w, rho, **settings):
    """Of linear designs with η = 0.8, on a curve that takes 1.9 mW to give the required 1 mW."""
    columns = outcome([True] * len(harvested_w), rho=rho, harvested_w=np.array(harvested_w))
    settings["receiver"] = receiver
    data = dataset(HARVESTERS, len(harvested_w), model=lambda at, n: columns, settings=settings)
    return summarise(data).misses["missed"].to_list()


def test_receivers_are_paired_with_power_splitting():
    summary = summarise(dataset({"receiver": RECEIVERS}, model=model))
    assert summary.compared("receiver").select("receiver", "reference", "capacity_bps").rows() == [
        ("time_switching", "receiver=power_splitting", -1),
        ("ideal", "receiver=power_splitting", 1),
    ]
    assert set(summary.convergence["receiver"]) == {"power_splitting"}
    assert summary.curves["feasible"].to_list() == [1, 1, 1]
    assert summary.curves["rho"].is_null().to_list() == [False, False, True]


def test_the_ideal_receiver_has_no_grid_or_splitter_to_compare():
    axes = {"receiver": ["ideal"], "m": [100, 1000], "solver.rho": [None, "[0.0]", "[0.5]"]}
    summary = summarise(dataset(axes, model=model, settings={"link.harvest_min_dbm": None}))
    assert summary.differences.is_empty()
    assert summary.convergence.is_empty()


def test_misses_follow_each_receivers_harvest():
    harvested_w = [1e-3, 1.5e-3, 1.6e-3, 4e-3]
    assert missed("power_splitting", harvested_w, 0.5) == [0.5]
    assert missed("ideal", harvested_w, np.nan) == [0.5]
    # A burst of 3.75 mW gives 2.3 mW for half of the time; one of 500 mW is lost in saturation.
    assert missed("time_switching", harvested_w, np.array([0.5, 0.5, 0.5, 0.01])) == [0.5]
    assert missed("time_switching", [1.5e-3], 0.5) == [0]
    assert missed("time_switching", [4e-3], 0.01) == [1]


@pytest.mark.parametrize(("limit_dbm", "expected"), [(1.0, []), (5.0, [0.5])])
def test_misses_are_left_out_where_the_ideal_receiver_hides_its_input(limit_dbm, expected):
    harvested_w = [1e-3, 10 ** (limit_dbm / 10 - 3)]
    assert missed("ideal", harvested_w, np.nan, **{"link.harvest_max_dbm": limit_dbm}) == expected
