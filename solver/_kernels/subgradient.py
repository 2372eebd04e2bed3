"""The published algorithm: Ng, Lo and Schober, arXiv:1301.7657. See docs/subgradient.md.

Dinkelbach's rounds (`run`) maximise U − qD for a rising q. Each tries every ρ (`_best_rho`), and
at each ρ projected gradient steps (`_descend`) minimise the dual function

    g = max over P ≥ 0 of  U − qD + Σ multiplier × slack,

whose gradient is the five slacks (`_allocate`). By weak duality, g bounds U − qD at every step.
"""

import math
from typing import NamedTuple

import numpy as np

from solver._codes import (
    ALPHA,
    BETA,
    CURVATURE,
    DIAGONAL,
    DIMINISHING,
    GAMMA,
    INFEASIBLE_GRID,
    INFEASIBLE_HARVEST,
    INFEASIBLE_RATE,
    LAMBDA,
    NOT_CONVERGED,
    OPTIMAL,
    STEP_RULES,
    THETA,
    Floats,
)
from solver._kernel_types import LinkParameters, parameters_of
from solver._kernels.jit import allocating_kernel, entry_point
from solver._link import Link
from solver._search import Subgradient

_FIRST_TRY = 200  # steps that each ρ gets before any gets more
_MEMORY = 0.9  # weight of the past in the running mean of g, which a step must stay under
_ROUNDING = 1e-13  # relative error of a sum over the subcarriers


class _SubgradientProblem(NamedTuple):
    """One realization on its link. Of P_max and P_grid, the looser limit is set to infinity."""

    link: LinkParameters
    gain: Floats  # a_i
    noise: Floats  # σa² + I_i
    total_noise: float
    width: float  # W / ln 2
    eta: float
    p_max: float
    p_grid: float
    cap: float  # the most Σ P_i that C2 and C3 allow


class _DualIterate(NamedTuple):
    """The multipliers, and the powers and slacks that follow from them.

    Arrays of five are in the order α, β, γ, λ, θ.
    """

    x: Floats  # the multipliers
    slack: Floats
    level: Floats  # water levels, W (1 + γ) / (Λ_i ln 2)
    power: Floats


def run(
    gain: Floats,
    interference_w: Floats,
    link: Link,
    maximise_capacity: bool,
    rhos: Floats,
    options: Subgradient,
) -> tuple[int, float, Floats, Floats]:
    """Solve one realization by Dinkelbach's algorithm.

    Args:
        gain: The power gains a_i.
        interference_w: The interference powers I_i.
        link: The noise, the hardware and the limits.
        maximise_capacity: Whether to maximise capacity, which takes only the first round.
        rhos: The values of ρ to try, in rising order.
        options: The tolerance, the step rule and the limits on the iterations.

    Returns:
        The status code, ρ, the powers and the multipliers. An infeasible realization has ρ = NaN
        and zeros. One that did not converge has the last round's best iterate, which may break a
        constraint.
    """
    power, multipliers = np.zeros(gain.size), np.zeros(5)
    if link.transmit_cap_w <= 0:
        return INFEASIBLE_GRID, math.nan, power, multipliers
    p = _problem(gain, interference_w, link)

    # The harvest is least with no power, and most with all of it on the best subcarrier.
    least = p.eta * rhos * p.total_noise
    most = p.eta * rhos * (p.total_noise + p.cap * gain.max())
    meets_c1 = (least <= p.link.harvest_max * (1 + _ROUNDING)) & (
        most >= p.link.harvest_min * (1 - _ROUNDING)
    )
    rhos = rhos[meets_c1 & (rhos < 1)]
    if rhos.size == 0:
        return INFEASIBLE_HARVEST, math.nan, power, multipliers

    tolerance, rule = float(options.tolerance), STEP_RULES.index(options.step_rule)
    q = 0.0
    for _ in range(options.max_rounds):
        rho, capacity, consumed, converged, proven = _best_rho(
            p, rhos, q, tolerance, int(options.max_steps), rule, power, multipliers
        )
        if math.isnan(rho):
            return INFEASIBLE_RATE, rho, np.zeros(gain.size), np.zeros(5)
        excess = 0.0 if maximise_capacity else capacity - q * consumed
        if proven and abs(excess) <= tolerance * capacity:
            return OPTIMAL, rho, power, multipliers
        if not converged or (not proven and excess <= tolerance * capacity):
            break  # q cannot rise, so another round would repeat this one
        q = capacity / consumed
    return NOT_CONVERGED, rho, power, multipliers


def _problem(gain: Floats, interference_w: Floats, link: Link) -> _SubgradientProblem:
    """Return one realization and its link in the form that the kernels take."""
    noise = link.antenna_noise_w + interference_w
    mains_is_tighter = link.transmit_cap_w < link.p_max_w
    return _SubgradientProblem(
        link=parameters_of(link),
        gain=np.array(gain),  # a writable copy, so that one compiled signature serves all inputs
        noise=noise,
        total_noise=float(noise.sum()),
        width=link.bandwidth_hz * link.rx_antennas / gain.size / math.log(2),
        eta=link.harvest_efficiency,
        p_max=math.inf if mains_is_tighter else link.p_max_w,
        p_grid=link.p_grid_w if mains_is_tighter else math.inf,
        cap=link.transmit_cap_w,
    )


@entry_point
def _best_rho(
    p: _SubgradientProblem,
    rhos: Floats,
    q: float,
    tolerance: float,
    max_steps: int,
    rule: int,
    power: Floats,
    multipliers: Floats,
) -> tuple[float, float, float, bool, bool]:
    """Maximise U − qD over `rhos`, and write the best `power` and `multipliers`.

    Return ρ, U, D, whether the multipliers converged there, and whether every other ρ is proven no
    better. If they converged nowhere, the result is the iterate of the ρ with the highest dual
    value. ρ is NaN if C4 is infeasible at all of them.
    """
    n = p.gain.size
    now = _DualIterate(np.zeros(5), np.zeros(5), np.zeros(n), np.zeros(n))
    trial = _DualIterate(np.zeros(5), np.zeros(5), np.zeros(n), np.zeros(n))
    start = np.zeros(5)
    best_rho, best_capacity, best_consumed, best_converged = math.nan, 0.0, 0.0, False
    # No feasible powers do worse than this, so a dual value below it proves infeasibility.
    to_beat = (
        p.link.rate_min - q * (p.link.circuit + p.link.amplifier * p.cap)
    ) - _ROUNDING * p.link.rate_min
    closed = np.zeros(rhos.size)

    # The slow ρ lie at the edge of feasibility and seldom win. A short try of every ρ finds a
    # value that rules most of them out. Large ρ go first, as they meet H_min most easily.
    first_try = min(_FIRST_TRY, max_steps // 2)
    for steps in (first_try, max_steps - first_try):
        unconverged = -math.inf  # the highest dual value of a ρ that ran out of steps
        for k in range(rhos.size - 1, -1, -1):
            if closed[k]:
                continue
            _copy(start, now.x)
            converged, dual, capacity, consumed = _descend(
                p, rhos[k], q, to_beat, tolerance, steps, rule, now, trial
            )
            closed[k] = converged or dual < to_beat
            if dual < to_beat:
                continue
            if converged or (not best_converged and dual > unconverged):
                best_rho, best_capacity, best_consumed = rhos[k], capacity, consumed
                best_converged = converged
                _copy(now.power, power)
                _copy(now.x, multipliers)
            if converged:
                to_beat = dual
                _copy(now.x, start)
            else:
                unconverged = max(unconverged, dual)

    if not best_converged and unconverged == -math.inf:
        best_rho = math.nan
    proven = best_converged and unconverged <= to_beat + tolerance * best_capacity
    return best_rho, best_capacity, best_consumed, best_converged, proven


@allocating_kernel
def _descend(
    p: _SubgradientProblem,
    rho: float,
    q: float,
    to_beat: float,
    tolerance: float,
    max_steps: int,
    rule: int,
    now: _DualIterate,
    trial: _DualIterate,
) -> tuple[bool, float, float, float]:
    """Move `now` by gradient steps until it converges or its dual value falls below `to_beat`.

    Return whether it converged, and its g, U and D.
    """
    sinr = np.zeros(p.gain.size)  # Γ_i
    for i in range(sinr.size):
        noise = (1 - rho) * p.noise[i] + p.link.processing_noise
        sinr[i] = (1 - rho) * p.gain[i] / (p.link.snr_gap * noise)
    # Each limit less the part that no power can change: the scale of its slack.
    limit, scale = np.zeros(5), np.zeros(5)
    limit[ALPHA] = p.link.harvest_min - p.eta * rho * p.total_noise
    limit[BETA] = p.p_max
    limit[GAMMA] = p.link.rate_min
    limit[LAMBDA] = p.p_grid - p.link.circuit
    limit[THETA] = max(0.0, p.link.harvest_max - p.eta * rho * p.total_noise)

    _make_prices_positive(p, rho, q, sinr, now.x)
    dual, capacity, consumed = _allocate(p, rho, q, sinr, limit, now)
    ceiling, factor = dual, 1.0
    _scale_steps(p, rho, rule, limit, now, scale)
    for k in range(1, max_steps + 1):
        if dual < to_beat or _has_converged(now, limit, capacity, tolerance):
            break

        for j in range(5):
            step = factor * scale[j]
            trial.x[j] = max(0.0, now.x[j] - step * now.slack[j]) if now.slack[j] else now.x[j]
        # Only θ − α enters Λ_i, and of the pairs with one difference the least has the lowest g.
        overlap = min(trial.x[ALPHA], trial.x[THETA])
        trial.x[ALPHA] -= overlap
        trial.x[THETA] -= overlap
        if q == 0:  # the objective is U itself, so γ would only rescale the other four
            trial.x[GAMMA] = 0.0

        outcome = _allocate(p, rho, q, sinr, limit, trial)
        if not outcome[0] <= ceiling + _ROUNDING * (1 + now.x[GAMMA]) * (capacity + q * consumed):
            factor /= 2  # some Λ_i fell to zero or below, or the step overshot
            continue
        dual, capacity, consumed = outcome
        ceiling = _MEMORY * ceiling + (1 - _MEMORY) * dual
        _scale_steps(p, rho, rule, limit, trial, scale)
        if rule == CURVATURE:
            factor = _secant_factor(now, trial, scale, factor)
        elif rule == DIAGONAL:
            factor = 0.5
        else:
            factor = 1 / math.sqrt(k + 1)
        _copy(trial.x, now.x)
        _copy(trial.slack, now.slack)
        _copy(trial.power, now.power)
    return _has_converged(now, limit, capacity, tolerance), dual, capacity, consumed


@allocating_kernel
def _price(p: _SubgradientProblem, rho: float, q: float, x: Floats, i: int) -> float:
    """Return Λ_i, the price of one watt on subcarrier i."""
    harvest = p.eta * rho * p.gain[i]
    price: float = (
        q * (p.link.amplifier - harvest)
        + x[LAMBDA] * p.link.amplifier
        + x[BETA]
        + (x[THETA] - x[ALPHA]) * harvest
    )
    return price


@allocating_kernel
def _allocate(
    p: _SubgradientProblem, rho: float, q: float, sinr: Floats, limit: Floats, it: _DualIterate
) -> tuple[float, float, float]:
    """Fill in the powers and slacks that follow from `it.x`, and return g, U and D.

    If some Λ_i is not positive, the Lagrangian has no maximum and g is infinite.
    """
    transmit = received = capacity = 0.0
    for i in range(sinr.size):
        if sinr[i] == 0:
            it.level[i] = it.power[i] = 0.0
            continue
        price = _price(p, rho, q, it.x, i)
        if not price > 0:
            return math.inf, 0.0, 0.0
        it.level[i] = p.width * (1 + it.x[GAMMA]) / price
        it.power[i] = max(0.0, it.level[i] - 1 / sinr[i])
        transmit += it.power[i]
        received += it.power[i] * p.gain[i]
        capacity += p.width * math.log1p(it.power[i] * sinr[i])
    consumed = (
        p.link.circuit + p.link.amplifier * transmit - p.eta * rho * (received + p.total_noise)
    )

    it.slack[ALPHA] = p.eta * rho * received - limit[ALPHA]
    it.slack[BETA] = limit[BETA] - transmit
    it.slack[GAMMA] = capacity - limit[GAMMA]
    it.slack[LAMBDA] = limit[LAMBDA] - p.link.amplifier * transmit
    it.slack[THETA] = limit[THETA] - p.eta * rho * received
    dual = capacity - q * consumed
    for j in range(5):
        if it.x[j] > 0:
            dual += it.x[j] * it.slack[j]
    return dual, capacity, consumed


@allocating_kernel
def _has_converged(it: _DualIterate, limit: Floats, capacity: float, tolerance: float) -> bool:
    """Return whether the powers are feasible and complementary slackness holds."""
    gap = 0.0
    for j in range(5):
        if it.slack[j] < -tolerance * abs(limit[j]):
            return False
        if it.x[j] > 0:
            gap += it.x[j] * abs(it.slack[j])
    return gap <= tolerance * capacity


@allocating_kernel
def _make_prices_positive(
    p: _SubgradientProblem, rho: float, q: float, sinr: Floats, x: Floats
) -> None:
    """Raise β or λ until no single P_i exceeds the cap, which also makes every Λ_i positive."""
    shortfall = 0.0
    for i in range(sinr.size):
        least = p.width * (1 + x[GAMMA]) / (p.cap + 1 / sinr[i])
        shortfall = max(shortfall, least - _price(p, rho, q, x, i))
    if p.p_max < math.inf:
        x[BETA] += shortfall
    else:
        x[LAMBDA] += shortfall / p.link.amplifier


@allocating_kernel
def _scale_steps(
    p: _SubgradientProblem, rho: float, rule: int, limit: Floats, it: _DualIterate, scale: Floats
) -> None:
    """Write each multiplier's step size into `scale`. One common factor is applied later."""
    if rule == DIMINISHING:
        # A slack is measured in its limit, and a multiplier in B / ln 2 over that limit.
        for j in range(5):
            scale[j] = p.width * p.gain.size / limit[j] ** 2 if limit[j] < math.inf else 1.0
        return

    # Second derivatives of g, from ∂P_i/∂Λ_i = −level_i² / height on the subcarriers in use.
    # While none is in use g is flat, and all of them stand in.
    silent = True
    for i in range(p.gain.size):
        silent &= it.power[i] == 0
    height = p.width * (1 + it.x[GAMMA])
    of_power = of_harvest = of_rate = 0.0
    for i in range(p.gain.size):
        if it.power[i] > 0 or silent:
            of_power += it.level[i] ** 2
            of_harvest += (it.level[i] * p.eta * rho * p.gain[i]) ** 2
            of_rate += p.width**2
    scale[ALPHA] = scale[THETA] = height / of_harvest
    scale[BETA] = height / of_power
    scale[GAMMA] = height / of_rate
    scale[LAMBDA] = scale[BETA] / p.link.amplifier**2


@allocating_kernel
def _secant_factor(
    before: _DualIterate, after: _DualIterate, scale: Floats, factor: float
) -> float:
    """Return the inverse curvature of g along the last step: Barzilai and Borwein's step length."""
    length = curvature = 0.0
    for j in range(5):
        move = after.x[j] - before.x[j]
        if move != 0:
            length += move**2 / scale[j]
            curvature += move * (after.slack[j] - before.slack[j])
    return min(length / curvature if length > 0 and curvature > 0 else 4 * factor, 1 / _ROUNDING)


@allocating_kernel
def _copy(source: Floats, target: Floats) -> None:
    """Do `target[:] = source`, which Numba takes seconds to compile."""
    for i in range(source.size):
        target[i] = source[i]
