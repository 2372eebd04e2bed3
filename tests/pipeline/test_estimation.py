"""Schemes choose on an estimated channel, and are judged on the true one."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import swipt
from analysis.figures import estimation
from analysis.figures.plotting.chart import LEVEL
from analysis.figures.plotting.selection import Selection
from pipeline.errors import InputError
from pipeline.observer import Observer
from pipeline.running.replay import solve_batch
from pipeline.systems import Batch
from swipt._dataset import open_dataset
from swipt.cli.allocations import allocations
from swipt.cli.explain import explain
from tests.pipeline.channels.models import block, channel, draw_file
from tests.running import plan, rows

POINT = ("p_max_dbm=10", "inr_db=0", "scheme=efficiency")


def case_at(*settings):
    [case] = plan(*POINT, *settings).cases.values()
    return case


def solved(count, *settings):
    case = case_at(*settings)
    batch = case.source.batch(0, count)
    return case, batch.draw, solve_batch(case, batch)


def complex_fading(rng, subcarriers, rx_antennas, tx_antennas):
    return rng.normal(size=(subcarriers, rx_antennas, tx_antennas, 2)) @ [1, 1j] / np.sqrt(2)


def cautious(gain, interference_w, link, error_variance):
    lower = np.maximum(np.sqrt(gain) - np.sqrt(error_variance), 0) ** 2
    best = swipt.solve(lower, interference_w, link)
    return best.power_w, best.rho


def failing(gain, interference_w, link, error_variance):
    raise ValueError(f"got {gain.sum()} and {np.sum(error_variance)}.")


@swipt.scheme(batched=True)
def failing_together(gain, interference_w, link, error_variance):
    failing(gain, interference_w, link, error_variance)


def perturbing(gain, interference_w, link, error_variance=0.25):
    return np.zeros_like(gain), 0.5, {"given": error_variance}


def one_round(gain, interference_w, link):
    yield cautious(gain, interference_w, link, 0)


@pytest.mark.parametrize(
    ("p_max_dbm", "error", "backoff", "feasible", "mbit_per_j", "standard_error"),
    [
        (10, 0.01, 0, 0.205, 0.636, 0.009),
        (10, 0.01, 1, 0.961, 2.939, 0.004),
        (20, 0.1, 1, 1.0, 3.4149, 0.0004),
    ],
)
def test_the_means_of_a_separate_simulation(
    p_max_dbm, error, backoff, feasible, mbit_per_j, standard_error
):
    settings = f"p_max_dbm={p_max_dbm}", f"channel.csi_error={error}", f"solver.backoff={backoff}"
    found, of_difference = solved(20_000, *settings)[2].columns, 3 * np.sqrt(2)
    share_error = np.sqrt(feasible * (1 - feasible) / 20_000)
    assert abs(found["feasible"].mean() - feasible) <= of_difference * share_error + 0.0005
    mean = found["energy_efficiency_bpj"].mean() / 1e6
    assert abs(mean - mbit_per_j) <= of_difference * standard_error


@pytest.mark.parametrize("rx", [1, 3])
@pytest.mark.parametrize("name", ["rician", "tgn"])
def test_the_error_is_gaussian_and_independent_of_the_channel(name, rx):
    exact = channel(name, shadowing=True, distance_max_m=20, rx_antennas=rx)
    asked = block(1000, subcarriers=8)
    draw, before = replace(exact, csi_error=0.3).draw(asked), exact.draw(asked)
    assert np.array_equal(draw.gain, before.gain)
    assert np.array_equal(draw.interference, before.interference)
    assert np.array_equal(draw.estimate > 0, draw.gain > 0)  # the padding stays empty
    path_gain = [exact.mean_gain(each) for each in exact.distances_m(asked)]
    assert draw.error_variance == pytest.approx(0.3 * exact.shadowing_gain(asked)[:, 0] * path_gain)

    # Given h, 2‖ĥ‖²/v is noncentral χ². Its distribution function makes that uniform.
    gain, estimate = (
        2 * a[:, ::rx] / draw.error_variance[:, None] for a in (draw.gain, draw.estimate)
    )
    uniform = stats.ncx2.cdf(estimate, 2 * rx, gain)
    for part in gain < np.median(gain), gain >= np.median(gain):
        assert stats.kstest(uniform[part], "uniform").pvalue > 0.001
    assert abs(stats.spearmanr(uniform.ravel(), gain.ravel())[0]) < 0.04
    assert abs(np.corrcoef(uniform[:, :-1].ravel(), uniform[:, 1:].ravel())[0, 1]) < 0.04


def test_only_the_errors_scale_depends_on_its_variance():
    small, larger = (channel("rician", csi_error=v).draw(block(5)) for v in (1e-14, 4e-14))
    once, twice = (np.sqrt(draw.estimate) - np.sqrt(draw.gain) for draw in (small, larger))
    assert twice == pytest.approx(2 * once, abs=1e-12)


def test_a_files_error_follows_its_mean_gain(tmp_path):
    gain = np.random.default_rng(0).exponential(3e-4, (500, 16))
    np.save(tmp_path / "g.npy", gain)
    draw = draw_file(tmp_path / "g.npy", kind="power", offset_db=10, csi_error=0.5)[1]
    assert draw.error_variance == pytest.approx(np.full(500, 5 * gain.mean()))
    assert draw.estimate.mean() == pytest.approx(15 * gain.mean(), rel=0.03)


@pytest.mark.parametrize(
    "model",
    [["channel=rayleigh"], ["channel=function", f"channel.function={__file__}:complex_fading"]],
)
def test_a_beam_from_an_estimate_has_the_gain_of_its_closed_form(model):
    antennas, error = 4, 0.5
    settings = *model, f"channel.tx_antennas={antennas}"
    case, draw, found = solved(400, *settings, f"channel.csi_error={error}")
    # Given ĥ, h has the mean ĥ / (1 + σ²), and the variance σ² / (1 + σ²) along the beam.
    mean_gain = case.source.channel.mean_gain()
    assert draw.gain.mean() / mean_gain == pytest.approx((antennas + error) / (1 + error), rel=0.01)
    assert draw.estimate.mean() / mean_gain == pytest.approx(antennas * (1 + error), rel=0.01)
    perfect = solved(400, *settings)[2]
    assert found.columns["bound"] == pytest.approx(perfect.columns["upper_bound"], rel=1e-9)


@pytest.mark.parametrize("harvester", ["linear", "logistic"])
@pytest.mark.parametrize("receiver", ["power_splitting", "time_switching", "ideal"])
def test_no_error_within_the_backoffs_radius_makes_a_design_miss(receiver, harvester):
    settings = f"receiver={receiver}", f"harvester={harvester}", "m=0"
    case = case_at(*settings, "p_max_dbm=14", "channel.csi_error=0.01", "solver.backoff=1.5")
    drawn, rng = case.source.batch(0, 200).draw, np.random.default_rng(1)
    h, deviation = np.sqrt(drawn.gain), np.sqrt(drawn.error_variance)[:, None]
    error = rng.normal(size=(*h.shape, 2)) @ [1, 1j] / np.sqrt(2)
    error *= np.minimum(1, 1.5 / abs(error))
    error[:100] = 1.5  # the worst case, in which the design's constraints hold with equality

    def statuses(error):
        batch = Batch(0, replace(drawn, estimate=abs(h + deviation * error) ** 2))
        return solve_batch(case, batch).columns["status"]

    assert set(statuses(error)) - {"no_answer"} == {"feasible"}
    if receiver != "ideal":  # whose harvest does not bind here
        assert "breaks_harvest_min" in statuses(error * (1 + 1e-6))


@pytest.mark.parametrize(
    "setting", ["scheme=efficiency", "scheme=capacity", "scheme=equal_power", "solver=subgradient"]
)
def test_an_exact_estimate_gives_the_optimum(setting):
    case = case_at(setting, "m=20", "channel.csi_error=0.1", "p_max_dbm=13")
    draw = case.source.batch(0, 30).draw
    found = solve_batch(case, Batch(0, replace(draw, estimate=draw.gain))).columns
    best = solved(30, setting, "m=20", "p_max_dbm=13")[2].columns
    assert best["feasible"].all()
    assert set(found["status"]) == {"feasible"}
    assert found["energy_efficiency_bpj"] == pytest.approx(best["energy_efficiency_bpj"], rel=1e-9)
    if setting != "scheme=equal_power":  # which is held against the best efficiency
        assert found["gap"] == pytest.approx(0, abs=1e-5 if "solver" in setting else 1e-9)


def test_the_backoff_keeps_a_required_rate_that_binds():
    settings = "link.r_min_bps=38e6", "p_max_dbm=36", "channel.csi_error=0.01", "solver.backoff=1"
    case = case_at(*settings, "link.harvest_min_dbm=null")
    draw = case.source.batch(0, 50).draw
    for error, status in (1, "feasible"), (1.001, "breaks_r_min"):
        estimate = (np.sqrt(draw.gain) + error * np.sqrt(draw.error_variance)[:, None]) ** 2
        found = solve_batch(case, Batch(0, replace(draw, estimate=estimate)))
        assert set(found.columns["status"]) == {status}


def test_the_harvesting_slot_uses_the_subcarrier_that_looks_strongest():
    _, draw, found = solved(50, "receiver=time_switching", "channel.csi_error=0.2")
    used = draw.gain[np.arange(50), draw.estimate.argmax(axis=1)]
    assert np.any(used < draw.gain.max(axis=1))
    expected = 0.8 * found.allocation["rho"] * found.allocation["harvest_slot_w"] * used
    assert found.evaluation["harvested_w"] == pytest.approx(expected, rel=1e-6)


def test_several_users_are_judged_on_their_true_channels():
    settings = "users=2", "link.subcarriers=8", "p_max_dbm=20", "m=20"
    _, draw, plain = solved(6, *settings, "channel.csi_error=0.05")
    assert draw.error_variance.shape == (6, 2)
    received = np.einsum("rki,ri->rk", draw.gain, plain.allocation["power_w"])
    expected = 0.8 * plain.allocation["user_rho"] * received
    assert plain.evaluation["user_harvested_w"] == pytest.approx(expected, rel=1e-6)
    assert "breaks_harvest_min" in plain.columns["status"]
    robust = solved(6, *settings, "channel.csi_error=0.05", "solver.backoff=2")[2].columns
    assert robust["feasible"].all()
    assert np.array_equal(robust["bound"], solved(6, *settings)[2].columns["upper_bound"])


def test_a_function_gets_the_estimate_and_its_variance():
    settings = "channel.csi_error=0.01", "channel.shadowing=true", "solver.backoff=1"
    built_in = solved(40, *settings)[2].columns
    own = solved(40, *settings, f"scheme={__file__}:cautious")[2].columns
    assert {"feasible", "no_answer"} <= set(own["status"])
    for name in ("status", "energy_efficiency_bpj"):
        assert np.array_equal(own[name], built_in[name])
    assert own["bound"] == pytest.approx(solved(40, settings[1], "m=0")[2].columns["upper_bound"])


@pytest.mark.parametrize("name", ["failing", "failing_together"])
def test_the_line_that_repeats_a_failed_call_passes_the_estimate(name):
    with pytest.raises(InputError) as failure:
        solved(3, "channel.csi_error=0.1", "channel.shadowing=true", f"scheme={__file__}:{name}")
    with pytest.raises(ValueError, match="got") as again:
        exec(str(failure.value).splitlines()[-1].strip())
    assert str(again.value) in str(failure.value)


def test_a_function_with_an_error_of_its_own_keeps_that_value():
    def given(*settings):
        case, *_ = plan(*POINT, f"scheme={__file__}:perturbing", *settings).cases.values()
        return solve_batch(case, case.source.batch(0, 1)).reported["given"][0]

    assert given() == 0.25
    assert given("options.error_variance=0.5") == 0.5
    assert given("channel.csi_error=[0,0.1]") == 0
    with pytest.raises(InputError, match=r"does not go with channel\.csi_error"):
        given("options.error_variance=0.5", "channel.csi_error=0.1")


def test_a_generators_rounds_are_judged_on_the_true_channel(solve_into):
    settings = f"scheme={__file__}:one_round", "channel.csi_error=0.01", "realizations=30"
    dataset = swipt.load(solve_into("rounds", *POINT, *settings))
    assert dataset.curves["feasible"][0] < 0.5
    assert dataset.convergence["feasible"][0] == pytest.approx(dataset.curves["feasible"][0])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["channel.csi_error=-20"], "csi_error=-20 .* not in dB"),
        (["solver.backoff=-1"], "solver.backoff=-1 is not valid"),
        (
            ["channel.csi_error=[0,0.1]", "channel.rx_antennas=2", "channel.tx_antennas=2"],
            "both ends",
        ),
    ],
)
def test_what_the_model_lacks_is_refused_in_the_plan(settings, message):
    with pytest.raises(InputError, match=message):
        plan(*settings)


def test_a_backoff_warns_only_if_nothing_has_an_error():
    [warning] = plan("solver.backoff=1").warnings
    assert warning.startswith("solver.backoff has no effect")
    assert plan("solver.backoff=1", "channel.csi_error=[0,0.1]").warnings == []


def test_a_sweep_of_the_error_from_zero(solve_into, capsys):
    axes = "channel.csi_error=[0,0.001,0.01]", "solver.backoff=[0,1]"
    out = solve_into("swept", *POINT, *axes, "realizations=50")
    stored, plain = rows(out), rows(solve_into("plain", *POINT, "realizations=50"))
    exact = stored.filter(**{"channel.csi_error": 0, "solver.backoff": 1})
    assert exact.select(plain.columns).equals(plain)

    chart = estimation.chart(Selection.from_summary(open_dataset(str(out), Observer()).summary))
    levels = {y for line in chart.panels[0].lines if line.style == LEVEL for y in line.y}
    assert list(levels) == pytest.approx([plain["energy_efficiency_bpj"].mean() / 1e6])

    point = {"channel.csi_error": 0.01, "solver.backoff": 0}
    number = stored.filter(**point, status="breaks_harvest_min")["realization"][0]
    capsys.readouterr()
    explain(str(out), [f"realization={number}", *(f"{k}={v}" for k, v in point.items())], json=True)
    shown = json.loads(capsys.readouterr().out)
    assert shown["on_estimate"]["harvested_w"] >= 1e-3 * (1 - 1e-9) > shown["harvested_w"]
    assert shown["violations"]["harvest_min"] == pytest.approx(1 - shown["harvested_w"] / 1e-3)
    at = {"realizations": 50, "channel": {"csi_error": 0.01}}
    estimate, _ = swipt.draw(estimate=True, **at)
    assert shown["estimated_gain"] == estimate[number].tolist()
    allocations(str(out), str(out / "saved.npz"), [f"{k}={v}" for k, v in point.items()])
    saved = dict(np.load(out / "saved.npz"))
    assert np.array_equal(saved["estimated_gain"], estimate)
    assert np.array_equal(saved["gain"], swipt.draw(realizations=50)[0])
