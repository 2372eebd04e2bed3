"""The problem in the kernels' own units. docs/method.md derives it all.

Rates are in nats per tone width. Gains are relative to the best one, α_i = a_i / a_max, and
each watt counts as α_i *useful* watts, which reach the harvester, and 1 − α_i *spilled* ones.
"""

import math
from typing import NamedTuple

from solver._kernels.jit import step

# The constraints C1 to C3 cut a polygon from the plane of useful and spilled power.
# Its faces: C1's two edges, the edge of C2 and C3, and the inside.
FLOOR, CEILING, CAP, INSIDE = range(4)


class Problem(NamedTuple):
    """Maximise rate / consumed, with one straight piece of the harvester's curve.

    Scheme `capacity` is the case consumed = 1.
    """

    tones: float  # their number
    weakest: float  # the least α_i above zero
    mean_gain: float  # the mean α_i
    mean_floor: float  # a typical noise floor f_i, for a first guess
    interference: float  # the mean σa² + I_i over σs², likewise
    neighbour: float  # the best ρ at the next higher P_max if C1 was slack there, or 0; likewise
    circuit: float  # P_C, less the harvester line's value at zero input
    amplifier: float  # ε
    harvest: float  # the line's slope × a_max
    noise: float  # noise and interference at the antenna / a_max
    cap: float  # C2 and C3
    radio_min: float  # C1, as a window on the harvester's input / a_max
    radio_max: float
    rate_min: float  # C4, less RATE_SLACK
    consumed_min: float  # no feasible allocation consumes less
    equal_power: bool


class Split(NamedTuple):
    """The problem at one ρ: consumed = fixed_cost + spill_cost × spilled + useful_cost × useful."""

    rho: float
    t: float  # 1 / (1 − ρ)
    low: float  # C1, as a window on useful power
    high: float
    fixed_cost: float
    spill_cost: float
    useful_cost: float


class Water(NamedTuple):
    """An allocation: P_i = max(0, level / g_i − f_i), with g_i = α_i + tilt·(1 − α_i).

    The last Newton step adds (level_step − level·tilt_step·(1 − α_i)/g_i) / g_i to each active
    tone. Kept apart, the steps meet the constraints exactly even where P_i is far below f_i.
    """

    tilt: float
    level: float
    level_step: float
    tilt_step: float


class Start(NamedTuple):
    """Where a solve at one ρ begins, which changes the work and not the answer."""

    face: int
    tilt: float
    level: float


class Proof(NamedTuple):
    """Multipliers under which rate − q × consumed ≤ surplus for all powers that meet C1 to C3."""

    q: float
    cap_price: float  # of C2 and C3
    window_price: float  # of C1: positive at its floor, negative at its ceiling
    surplus: float
    price_error: float  # how far, relatively, they may lie from the prices of the last pass


class Trend(NamedTuple):
    """How a solution responds to a change of ρ. σ_i is processing noise's share of f_i."""

    useful_price: float
    loss: float  # Σ σ_i (1 − x_i), the rate lost per unit of ln t
    sigma: float  # Σ σ_i over active tones
    mean_sigma: float  # Σ σ_i² / Σ σ_i
    sensitivity: float  # Σ (α_i / g_i)², with 1 for each idle tone
    idle: float  # the number of idle tones
    compliance: float  # useful power gained per unit of window price
    cap_share: float  # cap price gained per unit of window price


class Solution(NamedTuple):
    """The solved problem at one ρ."""

    rho: float
    value: float  # rate / consumed; negative if C4 can't be met
    rate: float
    useful: float
    face: int
    water: Water
    proof: Proof
    trend: Trend


@step
def split_at(problem: Problem, rho: float) -> Split:
    low, high = 0.0, math.inf
    if rho > 0:  # the clamps take effect within EDGE of feasibility
        low = min(max(problem.radio_min / rho - problem.noise, 0.0), problem.cap)
        high = max(problem.radio_max / rho - problem.noise, 0.0)
    refund = problem.harvest * rho
    fixed = problem.circuit - refund * problem.noise
    return Split(
        rho, 1 / (1 - rho), low, high, fixed, problem.amplifier, problem.amplifier - refund
    )


@step
def surplus_of(rate: float, spent: float, q: float) -> float:
    """rate − q × spent. Where q is their ratio that is only rounding, which a bound magnifies."""
    return 0.0 if q == rate / spent else rate - q * spent


@step
def consumed(split: Split, spilled: float, useful: float) -> float:
    return split.fixed_cost + split.spill_cost * spilled + split.useful_cost * useful
