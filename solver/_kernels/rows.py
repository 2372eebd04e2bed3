"""The loop over realizations and cases, which all receivers share."""

import math
from typing import Any, NamedTuple

import numpy as np

from solver._kernels.jit import inlined, step
from solver._kernels.ratios import is_continuous
from solver._kernels.tones import ROWS, Realization, load
from solver._names import CAPACITY, EQUAL_POWER, NOT_CONVERGED, OPTIMAL, Floats
from solver._records import SWEPT_FIELDS, Answer, Draws, Hardware, Job
from solver._tolerances import GRID_GAP, RATE_SLACK

NO_MULTIPLIERS = (0.0, 0.0, 0.0, 0.0)
_ZEROS = (0.0,) * (len(Answer._fields) - 5)


class Instance(NamedTuple):
    """One case on one realization. Rates are in nats per tone's width."""

    realization: Realization
    hardware: Hardware
    tones: float  # their number, less the padding for the scheme `equal_power`
    to_bits: float  # bit/s per unit of rate
    rate_min: float  # C4, less RATE_SLACK
    cap: float  # C2 and C3
    peak: float  # C7
    scheme: int
    neighbour: float  # a ρ to start from, or 0


@step
def instance_of(job: Job, realization: Realization, case: int, neighbour: float) -> Instance:
    hardware, n = job.hardware, float(job.draws.gain.shape[1])
    to_bits = hardware.bandwidth / (n * math.log(2.0))
    slack = RATE_SLACK * (4 if is_continuous(job.ratios) else 1)  # so that no grid can beat it
    rate_min = hardware.rate_min * (1 - slack) / to_bits
    cap, peak, scheme = job.cases.cap[case], job.cases.peak[case], job.cases.scheme[case]
    if scheme == EQUAL_POWER:
        n = n / job.draws.rx_antennas * powered_modes(job.draws, realization.row)
    return Instance(realization, hardware, n, to_bits, rate_min, cap, peak, scheme, neighbour)


@step
def powered_modes(draws: Draws, r: int) -> int:
    """Return how many modes of each subcarrier share the power equally. The rest are padding.

    There are min(rx, tx). A `Link` made by hand may leave tx out, so a further mode counts too if
    it has a gain on any subcarrier of realization r.
    """
    rx = draws.rx_antennas
    for mode in range(rx - 1, draws.tx_antennas - 1, -1):
        for i in range(mode, draws.gain.shape[1], rx):
            if draws.gain[r, i] > 0:
                return mode + 1
    return min(rx, draws.tx_antennas)


@step
def power_for_rate(instance: Instance) -> float:
    """C4 needs this much transmit power, even if every tone were as good as the best."""
    n, floor = instance.tones, instance.realization.floor
    return min(n * floor * math.expm1(min(instance.rate_min / n, 700.0)), instance.cap)


@step
def gap_between(bound: float, objective: float) -> float:
    gap = 0.0 if bound == objective else bound / objective - 1
    return gap if gap < math.inf else math.nan


@step
def silence(status: int, rho: float, harvested: float) -> Answer:
    return Answer(float(status), rho, 0.0, 0.0, harvested, *_ZEROS)


@step
def failure(status: int) -> Answer:
    return silence(status, math.nan, 0.0)


@inlined
def solve_rows(solve_one: Any, job: Job, answers: Floats, power: Floats) -> None:
    """Fill `answers`, fields × cases × realizations, by a receiver's `solve_one`.

    `power` gets the last case's powers: it has a row for each realization, or one that they share.
    An optimum stays optimal under lower limits that it meets, and is then not solved again.
    """
    cases, tones = job.cases, np.empty((ROWS, job.draws.gain.shape[1]))
    # A continuous ρ is only defined to within its gap, so a shortcut could shift it.
    reuse = not job.exhaustive and not is_continuous(job.ratios)
    for r in range(len(job.draws.gain)):
        realization, scheme = load(job.draws, r, job.hardware, tones), -1
        answer, row = failure(NOT_CONVERGED), power[min(r, len(power) - 1)]
        for case in cases.order:
            usable = reuse and cases.scheme[case] == scheme and answer.status == OPTIMAL
            fits = answer.transmit <= cases.cap[case] and answer.peak <= cases.peak[case]
            known, scheme = usable and fits, cases.scheme[case]
            # Unless H_min sets it, the best ρ changes little along P_max.
            is_free = usable and answer.harvested > 1.1 * job.hardware.harvest_min
            neighbour = answer.rho if is_free else 0.0
            if reuse and not known and scheme == CAPACITY and cases.efficient[case] >= 0:
                answer = _as_capacity(job, answers[:, cases.efficient[case], r], case)
                known = answer.gap <= 2 * GRID_GAP
            if not known:
                instance = instance_of(job, realization, case, neighbour)
                answer = solve_one(job, instance, tones, row)
            for field in range(len(answers)):
                answers[field, case, r] = answer[field]
        if answer.status > NOT_CONVERGED:
            row.fill(0.0)


@step
def _as_capacity(job: Job, efficient: Floats, case: int) -> Answer:
    """No allocation carries more than the bound on efficiency × the most that it can consume."""
    status, rho, transmit, capacity, harvested, efficiency, bound, _ = efficient[:SWEPT_FIELDS]
    most = (
        job.hardware.circuit
        + job.hardware.amplifier * job.cases.cap[case]
        - job.hardware.harvest_min
    )
    bound = max(bound * most, capacity)
    gap, peak = gap_between(bound, capacity), job.cases.peak[case]
    return Answer(
        status, rho, transmit, capacity, harvested, efficiency, bound, gap,
        math.nan, math.nan, peak, *NO_MULTIPLIERS,
    )  # fmt: skip
