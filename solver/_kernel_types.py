"""The named tuples that pass between Python and the kernels. All are in SI units."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver._codes import Floats
from solver._link import Link


class ChannelArrays(NamedTuple):
    """The checked gains and interference, with one row for each realization."""

    gain: Floats
    interference: Floats  # a single row if all realizations share it
    scale: float  # watts per unit of interference
    is_single: bool  # whether the caller gave one realization, and so expects scalars
    rx_antennas: int  # the number of gains of each subcarrier
    tx_antennas: int


class LinkParameters(NamedTuple):
    """The numbers of a `Link`, without its limits on transmit power, which vary by case."""

    bandwidth: float  # B × the receive antennas: the sum of all subchannels' bandwidths
    antenna_noise: float
    processing_noise: float
    snr_gap: float
    circuit: float
    amplifier: float  # ε
    rate_min: float
    harvest_min: float
    harvest_max: float


def parameters_of(link: Link) -> LinkParameters:
    """Return the link's numbers in the form that the kernels take."""
    return LinkParameters(
        bandwidth=link.bandwidth_hz * link.rx_antennas,
        antenna_noise=link.antenna_noise_w,
        processing_noise=link.processing_noise_w,
        snr_gap=link.snr_gap,
        circuit=link.circuit_power_w,
        amplifier=1 / link.amplifier_efficiency,
        rate_min=link.r_min_bps,
        harvest_min=link.harvest_min_w,
        harvest_max=link.harvest_max_w,
    )


class Segments(NamedTuple):
    """A harvester's curve, or a part of it. Segment j runs from knot j to knot j + 1."""

    input_w: Floats  # the last knot may be infinite
    output_w: Floats
    slope: Floats


class Ratios(NamedTuple):
    """The values of ρ or τ that a search may use: a grid, a list, or a continuous range.

    The value 1 is never used, since it leaves nothing to decode.
    """

    m: float  # grid intervals; 0 for a list or a continuous ratio
    listed: Floats  # sorted; empty for a grid or a continuous ratio


class Cases(NamedTuple):
    """The pairs of P_max and scheme to solve, with one entry in each array for each pair."""

    cap: Floats  # the most transmit power that C2 and C3 allow
    peak: Floats  # the most power in one slot that C7 allows
    scheme: NDArray[np.intp]
    order: NDArray[np.intp]  # the indices sorted by scheme, and then by falling P_max
    efficient: NDArray[np.intp]  # the case of the scheme `efficiency` at the same P_max, or −1


class KernelBatch(NamedTuple):
    """All that a kernel needs to solve every case on every realization."""

    channels: ChannelArrays
    params: LinkParameters
    segments: Segments
    ratios: Ratios
    exhaustive: bool
    cases: Cases


class AllocationSums(NamedTuple):
    """Sums over the subchannels for the powers P_i."""

    rate: float  # Σ ln(1 + P_i Γ_i)
    sent: float  # Σ P_i
    signal: float  # A = Σ a_i P_i
    noise: float  # N = Σ (σa² + I_i)
    best_gain: float  # a_max


class KernelResult(NamedTuple):
    """The result of one solve. A table of results has the leading fields along its first axis."""

    status: float
    rho: float
    transmit: float
    capacity: float
    harvested: float
    efficiency: float
    bound: float
    gap: float
    rf_input: float  # the harvester's input power
    slot: float  # E, the power of the harvesting slot
    peak: float  # the power of the stronger slot, which C7 limits
    alpha: float
    cap_price: float  # β + λε
    gamma: float
    theta: float


SWEPT_FIELDS = KernelResult._fields.index("gap") + 1
"""How many of the leading fields of `KernelResult` a sweep returns."""
