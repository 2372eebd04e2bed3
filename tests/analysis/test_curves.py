import statistics
import subprocess
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
import psutil
import pytest
from scipy import stats

from analysis import AnalysisError, summarise
from analysis.statistics.curves import with_outage
from tests.analysis.synthetic import AMOUNTS, SETTINGS, caricature, dataset, outcome

EFFICIENCY = "energy_efficiency_bpj"
MIXED = {"scheme": ["efficiency", "capacity"], "p_max_dbm": [30.0, 2.0, 6.0]}


def ragged(at):
    """Files that end elsewhere for each scheme and power, as after several runs."""
    return (17, 60) if at["scheme"] == "efficiency" else (1, 40 + int(at["p_max_dbm"]), 99)


def only_row(feasible, **columns):
    data = dataset(realizations=len(feasible), model=lambda at, n: outcome(feasible, **columns))
    return summarise(data).curves.row(0, named=True)


def test_columns_are_those_of_the_interface():
    axes = {"inr_db": [0.0, None], "link.subcarriers": [64], "channel.shadowing": [True]}
    curves = summarise(dataset(axes)).curves
    means = ["feasible", EFFICIENCY, "capacity_bps", "harvested_w", "transmit_w", "rho"]
    assert curves.columns == [
        *("scheme", "inr_db", "m", "p_max_dbm", "link.subcarriers", "channel.shadowing"),
        *("realizations", "not_converged"),
        *(mean + end for mean in means for end in ("", "_se", "_lo", "_hi")),
    ]
    assert curves.dtypes[:6] == [pl.String, pl.Float64, pl.Int64, pl.Float64, pl.Int64, pl.Boolean]
    assert curves["inr_db"].to_list() == [None, 0.0]


def test_means_and_errors_match_the_rows_whatever_the_files():
    curves = summarise(dataset(MIXED, cuts=ragged)).curves
    assert curves["p_max_dbm"].to_list() == [2, 6, 30] * 2
    for row in curves.iter_rows(named=True):
        rows = caricature(SETTINGS | row, 100)
        for column in ["feasible", *AMOUNTS]:
            values = rows[column].astype(float)
            assert row[column] == pytest.approx(values.mean(), rel=1e-13)
            assert row[f"{column}_se"] == pytest.approx(stats.sem(values), rel=1e-9, abs=1e-15)
        rho = rows["rho"][rows["feasible"]]
        assert row["rho"] == (pytest.approx(rho.mean()) if len(rho) else None)


def test_a_spread_in_the_last_bit_is_not_lost():
    values = 1e-3 + np.spacing(1e-3) * np.random.default_rng(1).integers(-1, 2, 100)
    data = dataset(model=lambda at, n: outcome([True] * n, harvested_w=values), cuts=ragged)
    exact = statistics.stdev(values.tolist()) / 10
    assert summarise(data).curves["harvested_w_se"][0] == pytest.approx(exact, rel=1e-12, abs=0)


def test_rows_that_did_not_converge_are_counted_and_left_out():
    status = np.array(["optimal", "not_converged", "optimal", "infeasible_rate", "not_converged"])
    columns = outcome(status == "optimal", status) | {EFFICIENCY: np.array([2, 9, 4, 0, np.nan])}
    summary = summarise(dataset(realizations=5, model=lambda at, n: columns, rounds=None))
    row = summary.curves.row(0, named=True)
    assert (row["realizations"], row["not_converged"]) == (5, 2)
    assert (row["feasible"], row[EFFICIENCY]) == pytest.approx((2 / 3, 2))
    assert summary.failures["infeasible_rate"].to_list() == [1]
    assert any("2 rows did not converge" in note for note in summary.notes)


def test_any_status_that_occurs_is_counted_as_a_failure():
    status = np.array(["feasible", "out_of_time", "no_answer", "out_of_time"])
    columns = outcome(status == "feasible", status)
    summary = summarise(dataset(realizations=4, model=lambda at, n: columns))
    assert summary.curves["feasible"].to_list() == [0.25]
    assert summary.failures[:, -2:].to_dicts() == [{"no_answer": 1, "out_of_time": 2}]


def test_a_point_where_nothing_converged_has_no_means():
    row = only_row([False] * 3, status=["not_converged"] * 3)
    assert row["feasible"] is row[EFFICIENCY] is row[f"{EFFICIENCY}_hi"] is None


@pytest.mark.parametrize("hits", [0, 1, 13, 50])
def test_the_feasible_share_has_wilsons_interval(hits):
    row = only_row(np.arange(50) < hits)
    expected = stats.binomtest(hits, 50).proportion_ci(method="wilson")
    assert (row["feasible_lo"], row["feasible_hi"]) == pytest.approx(tuple(expected))


@pytest.mark.parametrize("hits", [0, 1])
def test_too_few_feasible_rows_give_no_upper_bound(hits):
    row = only_row(np.arange(50) < hits)
    assert (row[f"{EFFICIENCY}_lo"], row[f"{EFFICIENCY}_hi"]) == (0, None)


def test_without_failures_the_interval_is_students():
    values = np.array([3.0, 3.5, 2.8, 3.1])
    row = only_row([True] * 4, energy_efficiency_bpj=values)
    expected = stats.t.interval(0.95, 3, values.mean(), stats.sem(values))
    assert (row[f"{EFFICIENCY}_lo"], row[f"{EFFICIENCY}_hi"]) == pytest.approx(expected)


def test_outage_is_the_share_of_failures():
    data = dataset(realizations=50, model=lambda at, n: outcome(np.arange(n) >= 13))
    row = with_outage(summarise(data).curves).select("outage", "outage_lo", "outage_hi").row(0)
    assert row == pytest.approx((0.26, *stats.binomtest(13, 50).proportion_ci(method="wilson")))


def test_large_counts_give_the_normal_interval():
    random = np.random.default_rng(2)
    values = random.gamma(4, size=100_000)
    row = only_row(random.random(100_000) < 0.3, energy_efficiency_bpj=values)
    for end in "_lo", "_hi":
        reach = abs(row[EFFICIENCY + end] - row[EFFICIENCY])
        assert reach == pytest.approx(1.96 * row[f"{EFFICIENCY}_se"], rel=0.01)


def covered(table, column, truth):
    lo, hi = table[f"{column}_lo"].fill_null(-np.inf), table[f"{column}_hi"].fill_null(np.inf)
    return ((lo <= truth) & (truth <= hi)).mean()


REPEATS = {"p_max_dbm": [float(n) for n in range(2000)]}


@pytest.mark.parametrize(
    ("share", "spread"),
    [(0.01, 0.05), (0.02, 0.5), (0.2, 0.05), (0.6, 0.5), (0.98, 0.05), (1, 0.5)],
)
def test_intervals_cover_the_truth(share, spread):
    random = np.random.default_rng(3)

    def model(at, n):
        values = random.gamma(spread**-2, spread**2, n)
        return outcome(random.random(n) < share, energy_efficiency_bpj=values)

    curves = summarise(dataset(REPEATS, 200, model=model, rounds=None)).curves
    assert 0.925 < covered(curves, EFFICIENCY, share) < 0.99
    assert covered(curves, "feasible", share) > 0.925
    assert curves[f"{EFFICIENCY}_lo"].min() >= 0


@pytest.mark.parametrize(("share", "lost"), [(1, 0), (1, 0.02), (0.5, 0.3), (0.03, 0), (0.06, 0.5)])
def test_paired_intervals_cover_the_truth(share, lost):
    def model(at, n):
        random = np.random.default_rng(int(at["p_max_dbm"]))
        feasible, values = random.random(n) < share, random.normal(1, 0.05, n)
        if at["scheme"] == "capacity":
            feasible &= random.random(n) >= lost
            values -= random.normal(0.01, 0.003, n)
        return outcome(feasible, energy_efficiency_bpj=values)

    axes = {"scheme": ["efficiency", "capacity"], **REPEATS}
    table = summarise(dataset(axes, 200, model=model, rounds=None)).differences
    assert 0.925 < covered(table, EFFICIENCY, share * ((1 - lost) * 0.99 - 1)) < 0.99
    assert covered(table, "feasible", -share * lost) > 0.925


def test_differences_pair_the_realizations_that_both_points_have():
    def keep(at, start):
        return (at["scheme"], start) not in [("efficiency", 17), ("capacity", 99)]

    axes = MIXED | {"m": [10, 0]}
    summary = summarise(dataset(axes, cuts=ragged, keep=keep))
    assert summary.differences["reference"].unique().sort().to_list() == [
        "m=0",
        "scheme=efficiency",
    ]
    assert summary.differences.height == 12
    stored = {"efficiency": {*range(17), *range(60, 100)}, "capacity": set(range(99))}
    for pair, row in zip(summary.pairs, summary.differences.iter_rows(named=True), strict=True):
        common = sorted(stored[pair.point["scheme"]] & stored[pair.reference["scheme"]])
        ours, theirs = (
            caricature(SETTINGS | point.values(), 100) for point in (pair.point, pair.reference)
        )
        assert row["realizations"] == len(common)
        for column in "feasible", EFFICIENCY, "capacity_bps":
            difference = (ours[column].astype(float) - theirs[column])[common]
            assert row[column] == pytest.approx(difference.mean(), rel=1e-10)
            assert row[f"{column}_se"] == pytest.approx(stats.sem(difference), rel=1e-8)
        if reference := theirs[EFFICIENCY][common].mean():
            assert row["efficiency_change"] == pytest.approx(row[EFFICIENCY] / reference)


def test_a_pair_skips_realizations_where_either_side_gave_up():
    def model(at, n):
        gave_up = np.arange(n) == (0 if at["scheme"] == "capacity" else 1)
        status = np.where(gave_up, "not_converged", "optimal")
        return outcome(~gave_up, status, energy_efficiency_bpj=len(at["scheme"]))

    row = summarise(dataset({"scheme": MIXED["scheme"]}, 5, model=model)).differences
    assert row.select("realizations", "feasible", EFFICIENCY).row(0) == (3, 0, -2)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"axes": MIXED}, []),
        ({}, ["The sweep is a single point."]),
        (
            {"axes": MIXED, "cuts": ragged, "keep": lambda at, start: start in (17, 60)},
            ["Partly finished: 0 of 6 points done, 3 not started."],
        ),
        (
            {"axes": {"p_max_dbm": [-5.0, 0.0]}},
            ["Every realization is infeasible: all means are zero, and ρ has no value."],
        ),
    ],
)
def test_notes_say_what_the_dataset_is(options, expected):
    assert summarise(dataset(**options)).notes == expected


def test_a_point_that_stopped_at_its_precision_is_finished():
    data = dataset({"p_max_dbm": [6.0, 30.0]}, precision=0.05)
    assert summarise(data).notes == [
        "1 point reached the cap before the precision asked for: p_max_dbm=6."
    ]
    longer = replace(data, targets=dict.fromkeys(data.targets, 1000))
    assert summarise(longer).notes == ["Partly finished: 1 of 2 points done."]


def test_points_that_missed_their_precision_are_named():
    axes = MIXED | {"inr_db": [0.0, 10.0], "p_max_dbm": [0.0, 5.5, 6.0, 30.0]}
    assert summarise(dataset(axes, 200, precision=0.05)).notes == [
        "8 points reached the cap before the precision asked for: "
        "scheme=efficiency,capacity inr_db=0,10 p_max_dbm=5.5,6.",
        "4 points reached the cap with no feasible realization, and so no precision: "
        "scheme=efficiency,capacity inr_db=0,10 p_max_dbm=0.",
    ]


def test_an_empty_dataset_is_refused():
    with pytest.raises(AnalysisError, match="swipt run"):
        summarise(dataset(keep=lambda at, start: False))


def test_memory_does_not_grow_with_realizations():
    """Polars allocates outside Python, so this watches the process. All rows would take 300 MB."""
    block, used = dataset(MIXED, 20_000, rounds=None), []

    def source(part):
        used.append(psutil.Process().memory_info().rss)
        return part.source()

    parts = [
        replace(part, source=partial(source, part), start=20_000 * n, stop=20_000 * (n + 1))
        for part in block.solves
        for n in range(60)
    ]
    summarise(replace(block, solves=parts), engine=map)
    assert max(used[20:]) - max(used[:20]) < 60e6


def test_tables_need_neither_matplotlib_nor_the_solver():
    script = (
        "import sys, analysis\n"
        "assert analysis.AnalysisError and 'polars' not in sys.modules\n"
        "from tests.analysis.synthetic import dataset\n"
        "data = dataset()\n"
        "analysis.precise(data, data.targets, 100, 0.1)\n"
        "analysis.summarise(data)\n"
        "assert 'scipy.stats' not in sys.modules\n"
        "analysis.export(analysis.summarise(data), '.mat')\n"
        "assert not {'matplotlib', 'numba', 'ray', 'solver', 'hydra'} & set(sys.modules)\n"
        "from analysis import *\n"
        "preload()\n"
        "assert 'matplotlib' in sys.modules and 'matplotlib.pyplot' not in sys.modules\n"
    )
    subprocess.run([sys.executable, "-c", script], check=True, cwd=Path(__file__).parents[2])
