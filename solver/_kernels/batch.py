"""The loop over a batch's realizations and cases, which all receivers share."""

import math
from typing import Any, NamedTuple

import numpy as np

from solver._codes import CAPACITY, EQUAL_POWER, NOT_CONVERGED, OPTIMAL, Floats
from solver._kernel_types import (
    SWEPT_FIELDS,
    ChannelArrays,
    KernelBatch,
    KernelResult,
    LinkParameters,
)
from solver._kernels.jit import inlined, kernel
from solver._kernels.ratios import is_continuous
from solver._kernels.subchannels import TABLE_ROWS, ChannelSummary, load_realization
from solver._tolerances import GRID_GAP, RATE_SLACK

NO_MULTIPLIERS = (0.0, 0.0, 0.0, 0.0)
_ZEROS = (0.0,) * (len(KernelResult._fields) - 5)  # for the fields after `harvested`


class Instance(NamedTuple):
    """One case on one realization. Rates are in nats per subchannel bandwidth."""

    realization: ChannelSummary
    params: LinkParameters
    n: float  # the number of subchannels; `equal_power` does not count the padding
    to_bits: float  # bit/s per unit of rate
    rate_min: float  # C4, less RATE_SLACK
    cap: float  # the most transmit power that C2 and C3 allow
    peak: float  # the most power in one slot that C7 allows
    scheme: int
    previous_rho: float  # a ρ to start from, or 0


@kernel
def instance_of(
    batch: KernelBatch, realization: ChannelSummary, case: int, previous_rho: float
) -> Instance:
    """Return the batch's case with this index on one realization."""
    params, n = batch.params, float(batch.channels.gain.shape[1])
    to_bits = params.bandwidth / (n * math.log(2.0))
    # A continuous search aims further below R_min, so that no grid can beat it by rounding.
    slack = RATE_SLACK * (4 if is_continuous(batch.ratios) else 1)
    rate_min = params.rate_min * (1 - slack) / to_bits
    cap, peak, scheme = batch.cases.cap[case], batch.cases.peak[case], batch.cases.scheme[case]
    if scheme == EQUAL_POWER:
        n = n / batch.channels.rx_antennas * powered_modes(batch.channels, realization.row)
    return Instance(realization, params, n, to_bits, rate_min, cap, peak, scheme, previous_rho)


@kernel
def powered_modes(channels: ChannelArrays, r: int) -> int:
    """Return how many modes of each subcarrier share the power equally. The rest are padding.

    There are min(rx, tx). A `Link` made by hand may leave tx out, so a further mode counts too if
    it has a gain on any subcarrier of realization r.
    """
    rx = channels.rx_antennas
    for mode in range(rx - 1, channels.tx_antennas - 1, -1):
        for i in range(mode, channels.gain.shape[1], rx):
            if channels.gain[r, i] > 0:
                return mode + 1
    return min(rx, channels.tx_antennas)


@kernel
def power_for_rate(instance: Instance) -> float:
    """Return the transmit power that C4 would need if every subchannel were as good as the best."""
    n, floor = instance.n, instance.realization.floor
    return min(n * floor * math.expm1(min(instance.rate_min / n, 700.0)), instance.cap)


@kernel
def gap_between(bound: float, objective: float) -> float:
    """Return the relative gap from an objective to its bound, or NaN if it is infinite."""
    gap = 0.0 if bound == objective else bound / objective - 1
    return gap if gap < math.inf else math.nan


@kernel
def zero_power_result(status: int, rho: float, harvested: float) -> KernelResult:
    """Return a result in which nothing is sent."""
    return KernelResult(float(status), rho, 0.0, 0.0, harvested, *_ZEROS)


@kernel
def failed_result(status: int) -> KernelResult:
    """Return a result that has no allocation."""
    return zero_power_result(status, math.nan, 0.0)


@inlined
def solve_each(solve_one: Any, batch: KernelBatch, results: Floats, power: Floats) -> None:
    """Solve every case on every realization, with a receiver's own kernel.

    An optimum stays optimal under a lower P_max that it meets, and is then not solved again.

    Args:
        solve_one: The kernel. It takes the batch, an `Instance`, the subchannel table and an array
            for the powers, and returns a `KernelResult`.
        batch: What to solve.
        results: Receives the leading fields of `KernelResult` × cases × realizations.
        power: Receives the last case's powers. It has a row for each realization, or one row that
            they all overwrite.
    """
    cases, subchannels = batch.cases, np.empty((TABLE_ROWS, batch.channels.gain.shape[1]))
    # A continuous ρ is only defined to within its gap, so a shortcut could shift it.
    reuse = not batch.exhaustive and not is_continuous(batch.ratios)
    for r in range(len(batch.channels.gain)):
        realization, scheme = load_realization(batch.channels, r, batch.params, subchannels), -1
        result, row = failed_result(NOT_CONVERGED), power[min(r, len(power) - 1)]
        for case in cases.order:
            usable = reuse and cases.scheme[case] == scheme and result.status == OPTIMAL
            fits = result.transmit <= cases.cap[case] and result.peak <= cases.peak[case]
            known, scheme = usable and fits, cases.scheme[case]
            # Unless H_min sets it, the best ρ changes little along P_max.
            is_free = usable and result.harvested > 1.1 * batch.params.harvest_min
            previous_rho = result.rho if is_free else 0.0
            if reuse and not known and scheme == CAPACITY and cases.efficient[case] >= 0:
                result = _as_capacity(batch, results[:, cases.efficient[case], r], case)
                known = result.gap <= 2 * GRID_GAP
            if not known:
                instance = instance_of(batch, realization, case, previous_rho)
                result = solve_one(batch, instance, subchannels, row)
            for field in range(len(results)):
                results[field, case, r] = result[field]
        if result.status > NOT_CONVERGED:
            row.fill(0.0)


@kernel
def _as_capacity(batch: KernelBatch, efficient: Floats, case: int) -> KernelResult:
    """Return the most efficient allocation as a result of the scheme `capacity`, with a bound.

    No allocation carries more than the bound on efficiency times the most that it can consume. If
    the gap to that is closed, the scheme `capacity` needs no solve of its own.
    """
    status, rho, transmit, capacity, harvested, efficiency, bound, _ = efficient[:SWEPT_FIELDS]
    most_consumed = (
        batch.params.circuit
        + batch.params.amplifier * batch.cases.cap[case]
        - batch.params.harvest_min
    )
    bound = max(bound * most_consumed, capacity)
    gap, peak = gap_between(bound, capacity), batch.cases.peak[case]
    return KernelResult(
        status, rho, transmit, capacity, harvested, efficiency, bound, gap,
        math.nan, math.nan, peak, *NO_MULTIPLIERS,
    )  # fmt: skip
