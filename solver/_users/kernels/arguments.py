"""The named tuples that pass between Python and the kernels for several users.

Powers are in watts. A rate is a sum of ln(1 + SINR) over subcarriers, in nats.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver._codes import Flags, Floats
from solver._kernel_types import Ratios

Indices = NDArray[np.intp]


class SharedProblem(NamedTuple):
    """One realization of a band that several users share."""

    gain: Floats  # a_ki, as users × subcarriers
    noise: Floats  # the noise and interference ahead of the splitter, times the SNR gap
    processing_noise: float  # the noise behind the splitter, times the SNR gap
    received_noise: Floats  # N_k
    curve_input: Floats  # the harvester's knots; it stays flat past the last
    curve_output: Floats
    input_min: Floats  # the least harvester input that C1 allows each user
    input_max: float
    rate_min: Floats  # each user's floor, and then that of their sum
    cap: float  # the most transmit power
    circuit: float
    amplifier: float  # ε
    ratios: Ratios  # a list, or a continuous range


class Region(NamedTuple):
    """The allocations that a node of the search covers."""

    rho: Floats  # users × (lowest, highest)
    received: Floats  # users × (lowest, highest) of y_k
    may_own: Flags  # users × subcarriers


class Prices(NamedTuple):
    """The multipliers from which a bound is made. Only those of `received` may be negative."""

    consumed: float  # q
    cap: float  # c
    rate: Floats  # each γ_k, and then γ_0
    received: Floats  # π_k
    subcarrier: Floats  # u_i


class Relaxation(NamedTuple):
    """The convex problem in which users mix several values of ρ, and share subcarriers in time.

    An option is a user with one ρ. A pair is an option with a subcarrier that it may decode. A
    point is a received power of an option, with the harvest that it gives.
    """

    option_user: Indices
    received_origin: Floats  # for each user; counting y from here keeps a narrow range precise
    point_received: Floats  # options × points, counted from that origin
    point_harvest: Floats
    pair_option: Indices
    pair_subcarrier: Indices
    pair_floor: Floats  # the noise floor f_ki = 1 / Γ_ki(ρ)


class RelaxedSolution(NamedTuple):
    """An approximate optimum of a `Relaxation`."""

    prices: Prices
    bound: float  # G, over the options and points only
    user_term: Floats  # each user's term of that G, with y counted from its origin
    point_weight: Floats  # options × points; a user's weights add up to 1
    pair_share: Floats  # the share of the time for which each pair is decoded
    power: Floats  # the mean power of each subcarrier
