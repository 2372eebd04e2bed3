import json
from pathlib import Path

import numpy as np
import pytest

from analysis import summarise
from analysis.report.claims import check_claims
from analysis.statistics.design import with_defaults
from pipeline.schema import in_group
from tests.analysis.synthetic import caricature, dataset, outcome

HOLDS, FAILS, OPEN = "holds", "does not hold", "not covered by this sweep"
EFFICIENCY = "energy_efficiency_bpj"
PAPER = {
    "scheme": ["efficiency", "capacity"],
    "inr_db": [0.0, 50.0],
    "m": [100, 1000],
    "p_max_dbm": [6.0, 10.0, 22.0, 30.0, 40.0],
}
BASELINES = {
    "inr_db": [0.0, 50.0],
    "solver.rho": [None, "[0.0]"],
    "link.harvest_min_dbm": [0.0, None],
}


def claims(axes, **options):
    return check_claims(summarise(dataset(axes, **options)))


def scaled(column, factor, **where):
    def model(at, n):
        columns = caricature(at, n)
        return (
            columns | {column: columns[column] * factor} if where.items() <= at.items() else columns
        )

    return {"model": model}


def nothing_below_10_dbm(at, n):
    return outcome([False] * n) if at["p_max_dbm"] < 10 else caricature(at, n)


def slow(rounds, above_dbm):
    gaps = [0.1] * (rounds - 1) + [0] * (11 - rounds)
    return {"rounds": lambda at: gaps if at["p_max_dbm"] > above_dbm else [0] * 10}


def test_data_like_the_reference_gives_the_reference_verdicts():
    assert [claim.verdict for claim in claims(PAPER)] == [HOLDS] * 3 + [FAILS] + [HOLDS] * 5 + [
        OPEN
    ]
    assert claims(BASELINES)[9].verdict == HOLDS


@pytest.mark.parametrize(
    ("number", "options", "verdict"),
    [
        (0, slow(5, 0), HOLDS),
        (0, slow(6, 0), FAILS),
        (1, slow(6, 0), HOLDS),
        (1, slow(5, 30), FAILS),
        (2, scaled(EFFICIENCY, 0.98, m=100, p_max_dbm=22), FAILS),
        (3, {"model": nothing_below_10_dbm}, HOLDS),
        (4, scaled(EFFICIENCY, 1.05, p_max_dbm=40), FAILS),
        (4, scaled(EFFICIENCY, 1.05, p_max_dbm=22), FAILS),
        (4, scaled("capacity_bps", 1.05, p_max_dbm=40), FAILS),
        (5, scaled(EFFICIENCY, 2, inr_db=50), FAILS),
        (5, {"model": lambda at, n: caricature(at | {"inr_db": 0}, n)}, FAILS),
        (6, scaled(EFFICIENCY, 0.99, scheme="capacity", p_max_dbm=10), FAILS),
        (6, {"model": lambda at, n: caricature(at | {"scheme": "efficiency"}, n)}, FAILS),
        (7, scaled("capacity_bps", 0.5, scheme="capacity"), FAILS),
        (8, scaled("rho", 10, inr_db=0), FAILS),
        (8, scaled("harvested_w", 0.01, inr_db=50), FAILS),
    ],
)
def test_other_data_flips_a_verdict(number, options, verdict):
    assert claims(PAPER, **options)[number].verdict == verdict


def test_a_better_receiver_without_a_harvester_flips_the_last_verdict():
    better = scaled(EFFICIENCY, 1.01, **{"solver.rho": "[0.0]"})
    assert claims(BASELINES, **better)[9].verdict == FAILS


def test_a_difference_lost_in_noise_decides_nothing():
    def model(at, n):
        noise = np.resize([1, -1], n) if at["solver.rho"] else 0
        return outcome([True] * n, energy_efficiency_bpj=5.0 + noise)

    assert claims(BASELINES, model=model)[9].verdict == OPEN


def test_a_sweep_that_lacks_the_points_covers_nothing():
    assert {claim.verdict for claim in claims({"p_max_dbm": [12.0, 14.0]}, rounds=None)} == {OPEN}


def test_a_stray_point_at_a_higher_power_hides_no_verdict():
    def keep(at, start):
        return at["p_max_dbm"] < 40 or at["inr_db"] == 0

    extended = claims(PAPER, keep=keep)
    assert extended[5].verdict == extended[8].verdict == HOLDS


def test_a_further_axis_is_judged_value_by_value():
    claim = claims({"p_max_dbm": [6.0], "solver.method": ["certified", "subgradient"]})[3]
    assert [finding.passed for finding in claim.findings] == [False, False]
    assert "subgradient" in claim.findings[1].where


@pytest.mark.parametrize(
    ("key", "papers", "other"),
    [
        ("channel.distance_m", 10.0, 50.0),
        ("channel.type", "rician", "tgn"),
        ("channel.tx_antennas", 1, 4),
        ("harvester", "linear", "logistic"),
        ("link.harvest_max_dbm", 20.0, None),
        ("link.harvest_min_dbm", 0.0, None),
        ("link.p_grid_dbm", None, 41.0),
        ("link.not_invented_yet", None, 1.0),
        ("receiver", "power_splitting", "time_switching"),
        ("solver.rho", None, "[0.5]"),
    ],
)
def test_other_settings_are_never_judged(key, papers, other):
    assert claims(PAPER | {key: [other]}) == []
    if key != "harvester":  # a group's name says nothing; its type does
        assert claims(PAPER, settings={key: other}) == []
    assert claims(PAPER | {key: [papers, other]}) == claims(PAPER)


@pytest.mark.parametrize(
    "axes",
    [{"m": [10]}, {"inr_db": [None, -20.0, 90.0]}, {"p_max_dbm": [50.0]}, {"scheme": ["mine"]}],
)
def test_axes_beyond_the_papers_are_never_judged(axes):
    assert claims(PAPER | axes) == []


def test_nearly_equal_interference_decides_nothing():
    assert claims({"inr_db": [0.0, 0.5]}, realizations=5000)[5].verdict == OPEN


def test_the_stored_defaults_are_the_papers_scenario():
    manifest = json.loads((Path(__file__).parents[1] / "data/format_1/manifest.json").read_text())
    rician, tgn = (sweep["settings"] for sweep in manifest["sweeps"])
    assert claims(PAPER, settings=rician) == claims(PAPER)
    assert claims(PAPER, settings=tgn) == []


def test_numbers_have_the_digits_that_their_intervals_support():
    def model(at, n):
        return outcome(np.arange(n) % 3 == 0)

    found = (claims({"p_max_dbm": [6.0]}, realizations=n, model=model)[3] for n in (30, 30_000))
    assert [claim.findings[0].numbers for claim in found] == [
        "feasible: 33% at 6 dBm",
        "feasible: 33.3% at 6 dBm",
    ]


def test_the_defaults_are_the_papers_scenario():
    """The claims rely on it."""
    link = {"bandwidth_hz": 1e6, "subcarriers": 128, "circuit_power_dbm": 40, "r_min_bps": 10e6}
    link |= {"antenna_noise_dbm": -128, "processing_noise_dbm": -125, "snr_gap_db": 0}
    link |= {"amplifier_efficiency": 0.38, "harvest_efficiency": 0.8, "peak_ratio": 1}
    link |= {"harvest_min_dbm": 0, "harvest_max_dbm": 20}
    channel = {"type": "rician", "k_db": 6, "distance_m": 10, "carrier_hz": 470e6}
    channel |= {"breakpoint_m": 5, "antenna_gain_db": 40, "shadowing": False}
    channel |= {"interference": "rayleigh", "rx_antennas": 1, "tx_antennas": 1}
    channel |= {"path_loss_exponent": 3.5, "csi_error": 0}
    given = {key: value for key, value in with_defaults({}).items() if value is not None}
    assert (in_group(given, "link"), in_group(given, "channel")) == (link, channel)
    assert (given["receiver"], in_group(given, "harvester")) == (
        "power_splitting",
        {"type": "linear"},
    )
    assert "solver.rho" not in given
