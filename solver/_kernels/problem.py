"""The power-splitting problem and its solution, in the kernels' own units.

A subchannel is one gain: a subcarrier, or with several antennas one mode of a subcarrier. Rates are
in nats per subchannel bandwidth. Gains are relative to the best one: α_i = a_i / a_max.

A watt on subchannel i delivers as much to the harvester as α_i watts on the best one. So it counts
as α_i watts of *useful* power and 1 − α_i watts of *wasted* power. The constraints C1 to C3 depend
on the powers only through these two sums, and cut a polygon from their plane. docs/method.md has
the derivation.
"""

import math
from typing import NamedTuple

from solver._kernels.jit import kernel

# The constraint that binds at a solution. The first three are the polygon's edges: the lower and
# upper limits of C1, and the cap that C2 and C3 put on transmit power. The last is its interior.
HARVEST_MIN, HARVEST_MAX, POWER_CAP, NO_CONSTRAINT = range(4)


class Problem(NamedTuple):
    """The problem of maximising rate / consumed power with a harvester that is one straight line.

    The scheme `capacity` is the special case in which consumed power is always 1.
    """

    n: float  # the number of subchannels
    weakest: float  # the least α_i above zero
    mean_gain: float  # the mean α_i
    mean_floor: float  # a typical noise floor f_i, for a first guess
    interference: float  # the mean of (σa² + I_i) / σs², for a first guess
    previous_rho: float  # a first guess of ρ from the next higher P_max, or 0
    circuit: float  # P_C, less the harvester line's value at zero input
    amplifier: float  # ε
    harvest: float  # the line's slope × a_max
    noise: float  # noise and interference at the antenna / a_max
    cap: float  # the most transmit power that C2 and C3 allow
    rf_input_min: float  # C1, as limits on the harvester's input / a_max
    rf_input_max: float
    rate_min: float  # C4, less RATE_SLACK
    consumed_min: float  # no feasible allocation consumes less
    equal_power: bool


class FixedRhoProblem(NamedTuple):
    """The problem at one value of ρ.

    Consumed power is fixed_cost + wasted_cost × wasted power + useful_cost × useful power.
    """

    rho: float
    t: float  # 1 / (1 − ρ)
    low: float  # C1, as limits on useful power
    high: float
    fixed_cost: float
    wasted_cost: float
    useful_cost: float


class WaterLevel(NamedTuple):
    """An allocation in water-filling form: P_i = max(0, level / g_i − f_i).

    Here f_i is the noise floor, and g_i = α_i + price_ratio·(1 − α_i). A useful watt has the price
    1 / level, and a wasted watt has `price_ratio` times that price.

    The last Newton step adds (level_step − level·price_ratio_step·(1 − α_i)/g_i) / g_i to each
    active subchannel. That step is stored separately, so that the powers meet the constraints
    exactly even where P_i is far below f_i.
    """

    price_ratio: float
    level: float
    level_step: float
    price_ratio_step: float


class WarmStart(NamedTuple):
    """The point at which a solve at one ρ begins. It affects the speed, but not the result."""

    binding: int
    price_ratio: float
    level: float


class Proof(NamedTuple):
    """Lagrange multipliers that prove a bound.

    All powers that meet C1 to C3 have rate − q × consumed ≤ dual_value.
    """

    q: float
    cap_price: float  # of C2 and C3
    harvest_price: float  # of C1: positive at H_min, negative at H_max
    dual_value: float
    price_error: float  # their relative distance from the prices of the last pass


class Derivatives(NamedTuple):
    """The sums that describe how a solution changes with ρ.

    σ_i is the share of processing noise in the noise floor f_i, and x_i = min(1, g_i f_i / level).
    """

    useful_price: float
    loss: float  # Σ σ_i (1 − x_i), the rate lost per unit of ln t
    sigma: float  # Σ σ_i over the active subchannels
    mean_sigma: float  # Σ σ_i² / Σ σ_i
    sensitivity: float  # Σ (α_i / g_i)², with 1 for each idle subchannel
    idle: float  # the number of subchannels without power
    useful_per_price: float  # the derivative of useful power by C1's price
    cap_share: float  # the derivative of the cap's price by C1's price


class Solution(NamedTuple):
    """The optimum at one ρ, with its proof."""

    rho: float
    value: float  # rate / consumed; negative if C4 can't be met
    rate: float
    useful: float
    binding: int
    water: WaterLevel
    proof: Proof
    derivatives: Derivatives


@kernel
def fix_rho(problem: Problem, rho: float) -> FixedRhoProblem:
    """Return the problem with ρ fixed."""
    low, high = 0.0, math.inf
    # The limits are clamped only where ρ is feasible by no more than FEASIBILITY_SLACK.
    if rho > 0:
        low = min(max(problem.rf_input_min / rho - problem.noise, 0.0), problem.cap)
        high = max(problem.rf_input_max / rho - problem.noise, 0.0)
    harvest_credit = problem.harvest * rho
    fixed_cost = problem.circuit - harvest_credit * problem.noise
    return FixedRhoProblem(
        rho,
        1 / (1 - rho),
        low,
        high,
        fixed_cost,
        problem.amplifier,
        problem.amplifier - harvest_credit,
    )


@kernel
def lagrangian(rate: float, consumption: float, q: float) -> float:
    """Return rate − q × consumption, or exactly 0 if q is their ratio.

    The difference would then be a rounding error, which a bound could magnify.
    """
    return 0.0 if q == rate / consumption else rate - q * consumption


@kernel
def consumed(fixed: FixedRhoProblem, wasted: float, useful: float) -> float:
    """Return the power that the link consumes at these amounts of wasted and useful power."""
    return fixed.fixed_cost + fixed.wasted_cost * wasted + fixed.useful_cost * useful
