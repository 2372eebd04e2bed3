from dataclasses import replace

import numpy as np

from analysis import precise, summarise
from tests.analysis.synthetic import dataset, outcome


def powers(data, realizations, precision):
    return {p_max_dbm for *_, p_max_dbm in precise(data, data.targets, realizations, precision)}


def test_the_rule_is_the_interval_of_the_curves():
    data = dataset({"p_max_dbm": [6.0]}, 500, cuts=lambda at: (100, 130))
    curves = summarise(data).curves
    mean, lo, hi = (curves["energy_efficiency_bpj" + end][0] for end in ("", "_lo", "_hi"))
    reach = max(hi - mean, mean - lo) / mean
    assert powers(data, 500, 1.001 * reach) == {6}
    assert powers(data, 500, 0.999 * reach) == set()


def test_a_point_with_only_failures_never_stops():
    assert powers(dataset({"p_max_dbm": [0.0, 30.0]}, 500), 500, 0.9) == {30}


def test_unseen_failures_must_be_too_rare_to_matter():
    data = dataset(realizations=4000, model=lambda at, n: outcome([True] * n), rounds=None)
    assert powers(data, 3800, 0.001) == set()  # Wilson leaves room for 3.84 / n
    assert powers(data, 3900, 0.001) == {30}


def test_later_rows_are_ignored_and_their_files_are_not_opened():
    def model(at, n):
        return outcome([True] * n, energy_efficiency_bpj=np.where(np.arange(n) < 150, 1, 1000))

    data = dataset(realizations=300, model=model, cuts=lambda at: (100, 200))
    assert powers(data, 151, 0.05) == set()
    unreadable = replace(data.solves[2], source=lambda: b"")
    assert powers(replace(data, solves=[unreadable, *data.solves[:2]]), 150, 0.05) == {30}


def test_only_the_points_asked_about_are_answered():
    data = dataset({"p_max_dbm": [6.0, 20.0, 30.0]})
    last = list(data.targets)[2]
    assert precise(data, [last], 100, 0.1) == {last}
    assert precise(data, [], 100, 0.1) == set()


def test_rows_that_did_not_converge_are_no_evidence():
    def model(at, n):
        done = np.arange(n) < 10
        return outcome(done, np.where(done, "optimal", "not_converged"))

    data = dataset(realizations=1000, model=model)
    assert (powers(data, 1000, 0.2), powers(data, 1000, 0.3)) == (set(), {30})
