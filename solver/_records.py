"""What Python hands to a kernel, and what it gets back. All in SI units."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver._link import Link
from solver._names import Floats


class Draws(NamedTuple):
    """Checked realizations, one in each row."""

    gain: Floats
    interference: Floats  # one row if all share it
    scale: float  # watts per unit of interference
    is_single: bool  # whether the caller gave one realization, and so expects scalars
    rx_antennas: int  # the number of gains of each subcarrier
    tx_antennas: int


class Hardware(NamedTuple):
    """A `Link`, less the limits on transmit power."""

    bandwidth: float  # B × the receive antennas: the sum of all tones' widths
    antenna_noise: float
    processing_noise: float
    snr_gap: float
    circuit: float
    amplifier: float  # ε
    rate_min: float
    harvest_min: float
    harvest_max: float


def hardware_of(link: Link) -> Hardware:
    return Hardware(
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
    """The values of ρ or τ that a search may use: a grid, a list, or every double. Never 1."""

    m: float  # grid intervals; 0 for a list or a continuous ratio
    listed: Floats  # sorted; empty for a grid or a continuous ratio


class Cases(NamedTuple):
    """Pairs of P_max and scheme."""

    cap: Floats  # C2 and C3
    peak: Floats  # C7
    scheme: NDArray[np.intp]
    order: NDArray[np.intp]  # by scheme, and then by falling P_max
    efficient: NDArray[
        np.intp
    ]  # for a case of `capacity`, that of `efficiency` at its P_max, or −1


class Job(NamedTuple):
    """Every case on every realization."""

    draws: Draws
    hardware: Hardware
    segments: Segments
    ratios: Ratios
    exhaustive: bool
    cases: Cases


class Measured(NamedTuple):
    """Sums over the tones under the powers P_i."""

    rate: float  # Σ ln(1 + P_i Γ_i)
    sent: float  # Σ P_i
    signal: float  # A = Σ a_i P_i
    noise: float  # N = Σ (σa² + I_i)
    best_gain: float  # a_max


class Answer(NamedTuple):
    """One solve. A table of answers has these fields, or the first few, along its first axis."""

    status: float
    rho: float
    transmit: float
    capacity: float
    harvested: float
    efficiency: float
    bound: float
    gap: float
    radio: float  # the harvester's input
    slot: float  # E
    peak: float  # what C7 limits, if it applies
    alpha: float
    cap_price: float  # β + λε
    gamma: float
    theta: float


SWEPT_FIELDS = Answer._fields.index("gap") + 1
