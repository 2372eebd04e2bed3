"""Time switching, the ideal receiver and antennas, against answers from elsewhere."""

import functools
import math
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

from benchmarks.links import Case
from benchmarks.soak import check, faults, soak_links
from solver import Harvester, Link, eigenmodes, evaluate
from solver.sweeps import RECEIVERS, Search
from tests.solver.model import (
    NO_LIMITS,
    OPTIMISING,
    allocation_faults,
    case_from,
    close,
    limits,
    optimality_faults,
    reference_case,
    stored,
    with_link,
)

STORED = stored("receivers.json")
NEW = ("time_switching", "ideal")


@pytest.mark.parametrize("scheme", OPTIMISING)
@pytest.mark.parametrize("receiver", RECEIVERS)
def test_stored_optima(receiver, scheme):
    assert len(STORED) == 40
    for index, entry in enumerate(STORED):
        case, expected = case_from(entry, scheme, receiver), entry["expected"][receiver][scheme]
        if entry.get("h"):
            h = np.array(entry["h"]["real"]) + 1j * np.array(entry["h"]["imag"])
            case = replace(case, gain=eigenmodes(h))
        for method in ("certified", "exhaustive"):
            result = case.solve(method=method)
            if expected is None:
                assert result.status.startswith("infeasible"), index
            else:
                assert close(case.objective(result), expected), index
                assert allocation_faults(case, result) == [], index


@pytest.mark.parametrize(
    ("harvest_min_w", "rates"),
    [
        (0, [10.583109, 10.583109, 10.583109, 10.583109]),
        (50, [10.583109, 9.439851, 8.223076, 9.073631]),
        (100, [10.583109, 8.108831, 5.873625, 7.508674]),
        (150, [10.520972, 6.539482, 3.524175, 5.798197]),
        (200, [9.672840, 4.699420, 1.174725, 3.549312]),
    ],
)
def test_figure_7_of_zhang_and_ho(harvest_min_w, rates):
    link = Link(
        bandwidth_hz=1,
        antenna_noise_w=0,
        processing_noise_w=1,
        circuit_power_w=1000,
        amplifier_efficiency=1,
        harvest_efficiency=1,
        p_max_w=100,
        rx_antennas=2,
        **NO_LIMITS | {"harvest_min_w": harvest_min_w},
    )
    case = Case(eigenmodes([[[1, 0.5], [0.5, 1]]]), 0, link, "capacity", 1000)
    found = [case.solve(receiver=name) for name in ("ideal", "power_splitting", "time_switching")]
    found.append(with_link(case, peak_ratio=2).solve(receiver="time_switching"))
    assert [result.capacity_bps for result in found] == pytest.approx(rates, abs=1e-6)


def covariance_optimum(h, interference, link, receiver, rho, q):
    """Maximise U − qD over a full covariance matrix for each subcarrier and slot."""
    (n, rx, tx), switching = h.shape, receiver == "time_switching"
    decoding = [cp.Variable((tx, tx), hermitian=True) for _ in h]
    charging = [cp.Variable((tx, tx), hermitian=True) for _ in h] if switching else decoding
    noise = link.antenna_noise_w + interference
    split = 1 - rho if receiver == "power_splitting" else 1
    snr = split / (link.snr_gap * (split * noise + link.processing_noise_w))
    nats = sum(
        cp.log_det(np.eye(rx) + s * a @ x @ a.conj().T)
        for s, a, x in zip(snr, h, decoding, strict=True)
    )
    radio = sum(cp.real(cp.trace(a @ x @ a.conj().T)) for a, x in zip(h, charging, strict=True))
    sent, burst = (sum(cp.real(cp.trace(x)) for x in slot) for slot in (decoding, charging))
    time = 1 - rho if switching else 1
    capacity = time * link.bandwidth_hz / n * nats / math.log(2)
    transmit = time * sent + (1 - time) * burst
    offered = link.harvest_efficiency * (radio + rx * noise.sum())
    harvested = cp.Variable()
    constraints = [
        *(x >> 0 for x in decoding + charging * switching),
        harvested <= offered if receiver == "ideal" else harvested == rho * offered,
        harvested >= link.harvest_min_w,
        harvested <= link.harvest_max_w,
        transmit <= link.p_max_w,
        cp.maximum(sent, burst) <= link.peak_ratio * link.p_max_w,
    ]
    consumed = link.circuit_power_w + transmit / link.amplifier_efficiency - harvested
    return cp.Problem(cp.Maximize(capacity - q * consumed), constraints).solve(cp.CLARABEL)


@pytest.mark.parametrize("receiver", RECEIVERS)
@pytest.mark.parametrize(("rx", "tx", "scheme"), [(2, 3, "efficiency"), (3, 2, "capacity")])
def test_cvxpy_over_full_covariance_matrices_agrees(rx, tx, scheme, receiver):
    h = np.random.default_rng(rx).normal(size=(2, rx, tx, 2)) @ [0.2, 0.2j]
    gain, interference = eigenmodes(h), np.array([0.002, 0.01])
    need = (0.6 if receiver == "ideal" else 0.3) * gain.max()
    link = Link(
        bandwidth_hz=1,
        antenna_noise_w=0.001,
        processing_noise_w=0.002,
        circuit_power_w=1,
        r_min_bps=0,
        harvest_min_w=need,
        harvest_max_w=1.2 * need,
        snr_gap=1.5,
        peak_ratio=1.4,
        rx_antennas=rx,
    )
    case = Case(gain, interference.repeat(rx), link, scheme, 20, None, receiver)
    best = case.solve()
    assert best.binding["harvest_min"]
    # The optimal efficiency is the q at which the most of U − qD is zero.
    q = best.energy_efficiency_bpj if scheme == "efficiency" else 0
    most = covariance_optimum(h, interference, link, receiver, best.rho, q)
    assert close(most + q * best.consumed_w, best.capacity_bps, 1e-6)


@functools.cache
def soaked(receiver):
    cases = [
        links[row]
        for seed in range(40)
        for links in [soak_links(seed, receiver, 10)]
        for row in range(10)
    ]
    return [(index, case, case.solve()) for index, case in enumerate(cases)]


@pytest.mark.parametrize("receiver", RECEIVERS)
def test_a_short_soak(receiver):
    for seed in range(40):
        assert faults(soak_links(seed, receiver, 50)) == [], seed


def test_the_soak_sees_a_wrong_answer(monkeypatch):
    links = soak_links(0, "time_switching", 20)
    wrong = links.solve()
    wrong.harvest_slot_w *= 1 - 1e-6
    monkeypatch.setattr(type(links), "solve", lambda self, **changes: wrong)
    assert "certified breaks harvest_min" in faults(links)


@pytest.mark.parametrize("receiver", RECEIVERS)
def test_evaluate_agrees_on_random_links(receiver):
    for seed, case, result in soaked(receiver):
        again = evaluate(
            case.gain,
            case.interference_w,
            case.link,
            result.power_w,
            result.rho,
            receiver=receiver,
            harvester=case.harvester,
            harvest_slot_w=result.harvest_slot_w,
            tolerance=1e-9,
        )
        assert again.feasible == result.feasible, seed
        assert list(again.violations) == list(result.binding)
        if result.feasible:
            assert allocation_faults(case, result) == [], seed
            assert close(again.energy_efficiency_bpj, result.energy_efficiency_bpj), seed
            for name, (left, right) in limits(case, result).items():
                binds = 0 < right < math.inf and close(left, right)
                assert result.binding[name] == binds or right == 0, (seed, name)


def test_the_ideal_receivers_multipliers_prove_its_powers():
    priced = set()
    for seed, case, result in soaked("ideal"):
        if result.feasible and not case.harvester and not result.binding["r_min"]:
            assert optimality_faults(case, result) == [], seed
            priced.update(name for name, price in result.multipliers.items() if price > 0)
    assert priced == {"alpha", "beta", "lambda", "theta"}


def lattice_best(case, tau):
    """The best objective among water-fillings and slot powers on a lattice."""
    link, alive = case.link, case.gain > 0
    floor = np.divide(1, case.sinr_per_watt(tau), out=np.full(alive.size, np.inf), where=alive)
    peak = link.peak_ratio * link.p_max_w
    shares = np.append(np.geomspace(1e-5, 1, 30), np.linspace(0, 1, 30))
    depth = shares * min(peak, link.transmit_cap_w / (1 - tau))
    power = np.maximum(depth[:, None, None] - (floor - floor.min()), 0)
    measured = case.measure(tau, power, shares * min(peak, link.transmit_cap_w / max(tau, 1e-9)))
    allowed = math.prod(left <= right for left, right in case.limits(measured).values())
    consumed = 1 if case.scheme == "capacity" else measured.supply - measured.harvested
    return np.max(allowed * measured.capacity / consumed)


def test_no_lattice_beats_time_switching_and_many_come_close():
    near = 0
    for seed, case, result in soaked("time_switching"):
        found = max(lattice_best(case, k / case.m) for k in range(0, case.m, case.m // 5 + 1))
        assert found <= result.upper_bound * (1 + 1e-9), seed
        near += found > 0.9 * result.upper_bound
    assert near >= 100


def test_bursts_can_beat_the_ideal_receiver_only_with_a_curve():
    case = reference_case(0, p_max_w=0.02, peak_ratio=10, r_min_bps=0, harvest_min_w=1e-3)
    ideal, switching = (case.solve(receiver=name) for name in ("ideal", "time_switching"))
    assert 0 < switching.energy_efficiency_bpj < ideal.energy_efficiency_bpj
    threshold = Harvester([0.02, 0.1], [0, 0.07])
    assert case.solve(receiver="ideal", harvester=threshold).status == "infeasible_harvest"
    assert case.solve(receiver="time_switching", harvester=threshold).feasible


@pytest.mark.parametrize("search", [{"m": 0, "method": "exhaustive"}, {"m": 1}, {"rho": 1}])
def test_the_ideal_receiver_has_no_ratio_and_discards_what_it_cannot_store(search):
    case = replace(reference_case(0, harvest_max_w=2e-3), receiver="ideal")
    result = case.solve(**search)
    assert allocation_faults(case, result) == []
    assert result.harvested_w == 2e-3
    assert close(result.power_w, case.solve().power_w)


def test_what_time_switching_returns():
    case = replace(reference_case(0, p_max_w=0.1), receiver="time_switching")
    result = case.solve(m=0)
    assert result.multipliers == {}
    assert result.binding["peak"] is True
    assert close(result.harvest_slot_w, 0.1)
    assert case.solve(rho=[0, 0.5, 1]).rho == 0.5
    assert case.solve(rho=[0, 1]).status == "infeasible_harvest"
    assert case.solve(receiver="power_splitting").harvest_slot_w == 0


@pytest.mark.parametrize("receiver", NEW)
def test_all_gains_zero(receiver):
    case = Case(np.zeros(4), np.full(4, 0.01), Link(**NO_LIMITS), "efficiency", 10, None, receiver)
    needy = with_link(case, harvest_min_w=0.01)  # interference alone supplies it
    assert allocation_faults(needy, needy.solve()) == []
    assert with_link(case, harvest_min_w=0.04).solve().status == "infeasible_harvest"
    assert with_link(case, r_min_bps=1).solve().status == "infeasible_rate"
    assert with_link(case, p_grid_w=10).solve().status == "infeasible_grid"


@pytest.mark.parametrize(("receiver", "repaid"), [("time_switching", 0.9), ("ideal", 1.0)])
def test_free_energy_is_refused_and_only_that(receiver, repaid):
    """Each watt sent costs 1 W and returns 2 W."""
    link = Link(amplifier_efficiency=1, harvest_efficiency=1, processing_noise_w=1e-3, **NO_LIMITS)
    case = Case(np.array([2.0, 1.0]), np.zeros(2), link, "efficiency", 10, None, receiver)
    with pytest.raises(ValueError, match="consumed power can reach zero"):
        with_link(case, circuit_power_w=repaid).solve()
    for change in (
        {"circuit_power_w": repaid + 1e-3},
        {"circuit_power_w": 0.5, "harvest_max_w": 0.9},
    ):
        limited = with_link(case, **change)
        assert allocation_faults(limited, limited.solve()) == []


@pytest.mark.parametrize("receiver", NEW)
@pytest.mark.parametrize("snr_db", [-60, 0, 140])
def test_the_largest_link_at_any_snr(receiver, snr_db):
    case = reference_case(0, 0, subcarriers=65_536, m=10, r_min_bps=0)
    noisy = with_link(case, processing_noise_w=1e-6 / 10 ** (snr_db / 10))
    result, found = check(replace(noisy, receiver=receiver))
    assert result.feasible
    assert not any(found.values())


@pytest.mark.parametrize("method", ["certified", "subgradient"])
def test_a_gap_is_as_much_more_noise_to_the_decoder_alone(method):
    case = reference_case(0, p_max_w=0.1, m=20, antenna_noise_w=0, rx_antennas=2, snr_gap=4)
    case = replace(case, interference_w=np.zeros(128))
    plain = Link(p_max_w=0.1, antenna_noise_w=0, processing_noise_w=4 * 10**-15.5, bandwidth_hz=2e6)
    expected = case.solve(link=plain).energy_efficiency_bpj
    assert close(case.solve(method=method).energy_efficiency_bpj, expected, 1e-5)


def test_the_search_for_a_bound_is_continuous_unless_that_is_refused():
    search = Search(m=10, method="exhaustive", receiver="time_switching")
    assert search.continuous(Link()) == Search(m=0, receiver="time_switching")
    assert search.continuous(Link(peak_ratio=math.inf)) == replace(search, method="certified")
