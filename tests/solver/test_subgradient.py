"""The published algorithm, against stored optima, the peers and its own optimality conditions."""

import json
import math
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks.peers import Conic, numpy_search
from solver import Link, Subgradient
from solver._codes import STATUSES, STEP_RULES
from solver._kernels.subgradient import run

MULTIPLIERS = ("alpha", "beta", "gamma", "lambda", "theta")
CASES = {
    case["name"]: case
    for case in json.loads((Path(__file__).parents[1] / "data" / "solves.json").read_text())
}
OBJECTIVES = {"efficiency": "energy_efficiency_bpj", "capacity": "capacity_bps"}
TOLERANCE = 1e-4


class Result:
    """A run, with everything but the powers and multipliers recomputed from the model."""

    def __init__(self, gain, interference, link, scheme="efficiency", m=100, rhos=None, **options):
        gain, interference = np.array(gain, float), np.array(interference, float)
        rhos = np.arange(m + 1) / m if rhos is None else np.array(rhos, float)
        status, self.rho, self.power, self.multipliers = run(
            gain, interference, link, scheme == "capacity", rhos, Subgradient(**options)
        )
        self.status, self.gain, self.link = STATUSES[status], gain, link
        self.objective = 0.0
        if math.isnan(self.rho):
            return
        noise, decoded = link.antenna_noise_w + interference, 1 - self.rho
        self.sinr = decoded * gain / (decoded * noise + link.processing_noise_w)
        self.width = link.bandwidth_hz / gain.size / math.log(2)
        self.capacity = self.width * np.log1p(self.power * self.sinr).sum()
        harvested = link.harvest_efficiency * self.rho * (self.power @ gain + noise.sum())
        mains = link.circuit_power_w + self.power.sum() / link.amplifier_efficiency
        self.q = self.capacity / (mains - harvested) if scheme == "efficiency" else 0.0
        self.objective = self.q if scheme == "efficiency" else self.capacity
        self.constraints = [  # as (smaller, larger), in the order of the multipliers
            (link.harvest_min_w, harvested),
            (self.power.sum(), link.p_max_w),
            (link.r_min_bps, self.capacity),
            (mains, link.p_grid_w),
            (harvested, link.harvest_max_w),
        ]

    def assert_optimal(self, objective):
        assert self.status == "optimal"
        assert self.objective == pytest.approx(objective, rel=TOLERANCE)
        assert self.power.min() >= 0
        assert self.multipliers.min() >= 0
        for multiplier, (smaller, larger) in zip(self.multipliers, self.constraints, strict=True):
            assert smaller <= larger * (1 + TOLERANCE)
            if multiplier > 0:
                assert multiplier * abs(larger - smaller) <= TOLERANCE * self.capacity

        # Each Λ_i equals the marginal rate where power flows, and is no less elsewhere.
        alpha, beta, gamma, lambda_, theta = self.multipliers
        epsilon = 1 / self.link.amplifier_efficiency
        harvest = self.link.harvest_efficiency * self.rho * self.gain
        price = self.q * (epsilon - harvest) + lambda_ * epsilon + beta + (theta - alpha) * harvest
        marginal = self.width * (1 + gamma) * self.sinr / (1 + self.power * self.sinr)
        allowance = TOLERANCE * (marginal + self.q * epsilon)
        assert np.all(price >= marginal - allowance)
        assert np.all((price <= marginal + allowance)[self.power > 0])

    def assert_infeasible(self, status):
        assert self.status == status
        assert math.isnan(self.rho)
        assert not self.power.any()
        assert not self.multipliers.any()


def stored(name):
    case = CASES[name]
    link = Link(**{key: math.inf if x is None else x for key, x in case["link"].items()})
    return np.array(case["gain"]), np.array(case["interference_w"]), link


def reference_channel(rng, inr_db):
    k = 10**0.6
    fading = (math.sqrt(2 * k) + rng.normal(size=128)) ** 2 + rng.normal(size=128) ** 2
    interference = 10 ** (inr_db / 10) * Link().processing_noise_w * rng.exponential(size=128)
    return 10**-1.041 * fading / (2 + 2 * k), interference


def random_link(seed):
    """Draw a channel, from flat to full of nulls, and limits near enough to bind."""
    rng = np.random.default_rng(seed)

    def decades(low, high):
        return 10 ** rng.uniform(low, high)

    n = rng.choice([1, 2, 3, 8, 32])
    fading = rng.exponential(size=n)
    nulls = fading * (fading >= np.median(fading))
    shape = rng.choice([fading, fading, fading**4, nulls, np.ones(n), 1 + decades(-9, -2) * fading])
    gain, p_max = decades(-4, 0) * shape / shape.max(), decades(-3, 2)
    noise = p_max / n * gain.mean() / decades(-3, 13)
    interference = noise * rng.choice([0, 1, 30]) * rng.exponential(size=n)
    ambient = (noise + interference).sum()
    eta, amplifier = rng.choice([0, 0.3, 0.8, 1], p=[0.05, 0.3, 0.55, 0.1]), rng.uniform(0.1, 0.9)
    circuit = p_max * decades(-3, 2) + ambient
    reach = eta * (p_max * gain.max() + ambient)
    least = reach * rng.choice([0, decades(-3, 0), rng.uniform(0.3, 1.05)])
    rate = 1e6 * np.log2(1 + p_max / n * gain / (noise + interference)).mean()
    link = Link(
        antenna_noise_w=noise,
        processing_noise_w=noise * decades(-2, 1),
        circuit_power_w=circuit,
        amplifier_efficiency=amplifier,
        harvest_efficiency=eta,
        p_max_w=p_max,
        p_grid_w=circuit + p_max / amplifier * rng.choice([math.inf, rng.uniform(0, 1.5)]),
        r_min_bps=rate * rng.choice([0, rng.uniform(0, 1), rng.uniform(0.6, 0.9)]),
        harvest_min_w=least,
        harvest_max_w=least + rng.choice([math.inf, math.inf, 0, reach * decades(-4, 0)]),
    )
    return gain, interference, link


@pytest.mark.parametrize("scheme", OBJECTIVES)
@pytest.mark.parametrize("name", CASES)
def test_stored_optimum(name, scheme):
    result = Result(*stored(name), scheme, CASES[name]["m"])
    if expected := CASES[name]["expected"][scheme]:
        result.assert_optimal(expected[OBJECTIVES[scheme]])
    else:
        result.assert_infeasible("infeasible_rate" if "rate" in name else "infeasible_harvest")


@pytest.mark.parametrize("scheme", OBJECTIVES)
@pytest.mark.parametrize("inr_db", [0, 10, 20, 50])
def test_reference_scenario(inr_db, scheme):
    rng = np.random.default_rng(inr_db)
    for p_max_dbm in range(8, 41, 2):
        problem = (*reference_channel(rng, inr_db), Link(p_max_w=10 ** (p_max_dbm / 10 - 3)))
        Result(*problem, scheme).assert_optimal(numpy_search(*problem, 100, scheme)[1])


@pytest.mark.parametrize("scheme", OBJECTIVES)
def test_random_links_with_every_constraint_binding(scheme):
    seen = Counter()
    for seed in range(400):
        gain, interference, link = random_link(seed)
        result = Result(gain, interference, link, scheme, m=10)
        optimum = numpy_search(gain, interference, link, 10, scheme)[1]
        if math.isnan(optimum):
            conic = Conic(link, gain.size, scheme)
            optimum = np.nanmax([conic.at(gain, interference, k / 10) for k in range(10)])
        if optimum > 0:
            result.assert_optimal(optimum)
        else:
            assert result.status.startswith("infeasible")
        seen.update([result.status, *np.array(MULTIPLIERS)[result.multipliers > 0]])
    wanted = {*MULTIPLIERS, "infeasible_harvest", "infeasible_rate"}
    if scheme == "capacity":
        wanted.remove("gamma")
    assert all(seen[name] >= 5 for name in wanted), seen


@pytest.mark.parametrize("step_rule", STEP_RULES)
@pytest.mark.parametrize("name", ["reference-inr10-pmax14", "reference-inr0-pmax36"])
def test_every_step_rule_converges(name, step_rule):
    optimum = numpy_search(*stored(name), 100)[1]
    Result(*stored(name), step_rule=step_rule).assert_optimal(optimum)


def test_step_rules_differ_in_speed():
    def steps_needed(step_rule):
        problem = stored("reference-inr10-pmax14")
        for steps in 2 ** np.arange(18):
            if (
                Result(*problem, rhos=[0.48], max_steps=steps, step_rule=step_rule).status
                == "optimal"
            ):
                return steps
        return math.inf

    assert steps_needed("curvature") < steps_needed("diagonal") < steps_needed("diminishing")


@pytest.mark.parametrize("step_rule", STEP_RULES)
def test_too_few_steps_never_give_a_wrong_verdict(step_rule):
    seen = Counter()
    for name, case in CASES.items():
        expected = case["expected"]["efficiency"]
        for max_steps in (1, 4, 16, 64):
            result = Result(*stored(name), m=case["m"], max_steps=max_steps, step_rule=step_rule)
            seen[result.status] += 1
            if result.status == "not_converged":
                assert 0 <= result.rho < 1
                assert np.isfinite(result.power).all()
            elif expected:
                result.assert_optimal(expected["energy_efficiency_bpj"])
            else:
                assert result.status.startswith("infeasible")
    assert min(seen["optimal"], seen["not_converged"]) >= 20


def test_near_the_edge_of_the_harvest_it_runs_out_of_steps_and_says_so():
    gain, interference, link = stored("reference-inr10-pmax14")
    least_w = link.harvest_min_w / (link.harvest_efficiency * 0.99 * gain.max())
    near, nearer = (replace(link, p_max_w=least_w * x) for x in (1.01, 1.00001))
    Result(gain, interference, near).assert_optimal(numpy_search(gain, interference, near, 100)[1])
    result = Result(gain, interference, nearer, max_steps=10_000)
    assert (result.status, result.rho) == ("not_converged", 0.99)
    assert result.power.argmax() == gain.argmax()


def test_too_few_rounds_leave_the_last_one():
    problem = stored("reference-inr0-pmax36")
    rounds = [Result(*problem, max_rounds=count) for count in (1, 2, 3, 20)]
    assert [r.status for r in rounds] == ["not_converged"] * 3 + ["optimal"]
    assert rounds[0].objective < rounds[1].objective < rounds[2].objective
    baseline = Result(*problem, "capacity", max_rounds=1)
    assert baseline.status == "optimal"
    np.testing.assert_array_equal(rounds[0].power, baseline.power)


def test_a_tighter_tolerance_gives_more_digits():
    name = "binds-power+floor-1"
    optimum = CASES[name]["expected"]["efficiency"]["energy_efficiency_bpj"]
    loose, tight = (Result(*stored(name), tolerance=x) for x in (1e-2, 1e-10))
    assert loose.status == tight.status == "optimal"
    assert tight.objective == pytest.approx(optimum, rel=1e-9)
    assert loose.objective != pytest.approx(optimum, rel=1e-9)


PLAIN = Link(antenna_noise_w=0, processing_noise_w=1, p_max_w=10, r_min_bps=0, harvest_min_w=0)


def test_plain_water_filling():
    result = Result(1 / np.array([1, 4, 6, 3]), np.zeros(4), PLAIN, "capacity", rhos=[0])
    np.testing.assert_allclose(result.power, [5, 2, 0, 3], atol=1e-4)
    assert result.multipliers == pytest.approx([0, result.width / 6, 0, 0, 0], rel=TOLERANCE)


@pytest.mark.parametrize("scheme", OBJECTIVES)
def test_a_dead_channel(scheme):
    Result([0, 0], [0, 0], PLAIN, scheme).assert_optimal(0)
    link = replace(PLAIN, r_min_bps=1)
    Result([0, 0], [0, 0], link, scheme).assert_infeasible("infeasible_rate")


@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({"p_grid_w": 10}, "infeasible_grid"),
        ({"p_grid_w": 0}, "infeasible_grid"),
        ({"harvest_efficiency": 0}, "infeasible_harvest"),
        ({"r_min_bps": 1e9}, "infeasible_rate"),
    ],
)
def test_reason_for_infeasibility(changes, status):
    gain, interference, link = stored("reference-inr20-pmax22")
    Result(gain, interference, replace(link, **changes)).assert_infeasible(status)


def test_rho_one_carries_no_data():
    assert Result([1], [0], PLAIN, rhos=[1]).status.startswith("infeasible")
    assert Result([1], [0], PLAIN, rhos=[0.5, 1]).rho == 0.5


def test_a_full_battery_forbids_splitting():
    assert Result([1], [1], replace(PLAIN, harvest_max_w=0)).rho == 0
    result = Result([1], [1], replace(PLAIN, harvest_max_w=0), rhos=[0.5])
    result.assert_infeasible("infeasible_harvest")


def test_limits_exactly_at_the_edge():
    link = replace(PLAIN, harvest_min_w=0.8 * 0.5 * 10, harvest_max_w=math.inf)
    result = Result([1, 0.5], [0, 0], link, "capacity", rhos=[0.5])
    result.assert_optimal(5e5 * math.log2(6))  # all the power on the first subcarrier

    link = replace(PLAIN, r_min_bps=1e6 * math.log2(11))
    Result([1], [0], link).assert_optimal(link.r_min_bps / (10 + 10 / 0.38))


@pytest.mark.parametrize(
    ("field", "value"),
    [
        *[("tolerance", x) for x in (0, 1, -1e-6, math.nan, math.inf, True, "1e-6", None)],
        *[("max_rounds", x) for x in (0, 2.5, True, None)],
        *[("max_steps", x) for x in (-1, math.inf, 10**30, "many")],
        *[("step_rule", x) for x in ("newton", None)],
    ],
)
def test_a_bad_setting_is_named(field, value):
    with pytest.raises(ValueError, match=f"^{field} must"):
        Subgradient(**{field: value})
