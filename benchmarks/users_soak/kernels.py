"""The search's loops, in Numba: the best powers for given choices, and a search over the choices.

A *choice* is each user's ratio and piece of the harvester's curve, and each subcarrier's owner.
With that fixed, the rate is concave in the powers and the harvests are linear. An interior-point
method solves that problem. It needs no prices on owners or ratios, which the solver's bound rests
on, so the two are unlikely to share a mistake.

Powers are shares of the transmit cap, and rates are in nats. All kernels are in this one file,
because Numba's cache does not notice a change in another.
"""

import math
from typing import Any, NamedTuple

import numba
import numpy as np

from benchmarks.links import Floats

kernel = numba.njit(cache=True, error_model="numpy")

MOST_STEPS = 60
LARGEST_RATIO = 1 - 1e-9  # of a continuous ρ
LOW, HIGH, SLOPE, OFFSET = range(4)


class ScaledLink(NamedTuple):
    """A link as the kernels take it. Arrays have the users along their first axis.

    Attributes:
        gain: The power received from a subcarrier that carries the whole cap.
        pieces: For each piece of the curve on which the user meets C1, its LOW and HIGH input and
            the SLOPE and OFFSET of its line.
        ratios: The allowed ratios, or none if ρ is continuous.
        amplifier_w: What the amplifier consumes at the cap.
    """

    gain: Floats
    noise: Floats
    processing_noise: float
    snr_gap: float
    decodes: Any
    splits: Any
    pieces: Floats
    piece_count: Any
    ratios: Floats
    user_floor: Floats
    total_floor: float
    circuit_w: float
    amplifier_w: float
    by_efficiency: bool


class Choice(NamedTuple):
    """Ratios, pieces and owners, with the best powers found for them.

    A user that does not split has ρ = 1 if it harvests, and otherwise 0.
    """

    rho: Floats
    piece: Any
    owner: Any
    power: Floats


class PowerProblem(NamedTuple):
    """The problem that is left once the choice is made.

    Constraint j is `constant[j] + linear[j] @ P + of_rates[j] @ log1p(sinr * P) >= 0`, scaled by
    its limit. The consumed power is `idle_cost + cost @ P`.
    """

    sinr: Floats
    constant: Floats
    linear: Floats
    of_rates: Floats
    cost: Floats
    idle_cost: float


@kernel
def _sinr(link: ScaledLink, rho: Floats, k: int, i: int) -> float:
    """Return user k's SINR on subcarrier i at the whole cap."""
    decoded = 1 - rho[k] if link.splits[k] else 1.0
    noise = decoded * link.noise[k, i] + link.processing_noise
    return float(decoded * link.gain[k, i] / noise / link.snr_gap)


@kernel
def _power_problem(link: ScaledLink, choice: Choice) -> PowerProblem:
    """Return the problem of the powers, without the constraints that every allocation meets."""
    users, n = link.gain.shape
    most = 2 + 3 * users
    constant, linear, of_rates = np.zeros(most), np.zeros((most, n)), np.zeros((most, n))
    sinr, cost, idle_cost = np.zeros(n), np.zeros(n), link.circuit_w
    for i in range(n):
        sinr[i], cost[i] = _sinr(link, choice.rho, choice.owner[i], i), link.amplifier_w
        linear[0, i] = -1.0
    constant[0], j = 1.0, 1
    for k in range(users):
        piece, rho = link.pieces[k, choice.piece[k]], choice.rho[k]
        idle, strongest = 0.0, 0.0
        for i in range(n):
            idle += rho * link.noise[k, i]
            strongest = max(strongest, rho * link.gain[k, i])
            cost[i] -= piece[SLOPE] * rho * link.gain[k, i]
        idle_cost -= piece[OFFSET] + piece[SLOPE] * idle
        for sign, limit, can_break in (
            (1.0, piece[LOW], idle < piece[LOW]),
            (-1.0, piece[HIGH], idle + strongest > piece[HIGH]),
        ):
            if can_break:
                scale = sign / (limit if limit > 0 else idle + strongest)
                constant[j] = scale * (idle - limit)
                for i in range(n):
                    linear[j, i] = scale * rho * link.gain[k, i]
                j += 1
    for k in range(users + 1):
        floor = link.user_floor[k] if k < users else link.total_floor
        if floor > 0:
            for i in range(n):
                of_rates[j, i] = (k == users or choice.owner[i] == k) / floor
            constant[j] = -1.0
            j += 1
    if not link.by_efficiency:
        cost, idle_cost = np.zeros(n), 1.0
    return PowerProblem(sinr, constant[:j], linear[:j], of_rates[:j], cost, idle_cost)


@kernel
def _solve_in_place(matrix: Floats, right: Floats) -> bool:
    """Solve a positive definite system from its lower triangle, and return whether that worked."""
    m = right.size
    for j in range(m):
        for k in range(j + 1):
            value = matrix[j, k]
            for i in range(k):
                value -= matrix[j, i] * matrix[k, i]
            if k == j and not value > 0:
                return False
            matrix[j, k] = math.sqrt(value) if k == j else value / matrix[k, k]
        for k in range(j):
            right[j] -= matrix[j, k] * right[k]
        right[j] /= matrix[j, j]
    for j in range(m - 1, -1, -1):
        for k in range(j + 1, m):
            right[j] -= matrix[k, j] * right[k]
        right[j] /= matrix[j, j]
    return True


@kernel
def _advance(values: Floats, steps: Floats) -> float:
    """Take as much of a step as keeps the values positive, and return that share of it."""
    share = 1.0
    for i in range(values.size):
        if share * steps[i] < -0.995 * values[i]:
            share = -0.995 * values[i] / steps[i]
    for i in range(values.size):
        values[i] += share * steps[i]
    return share


@kernel
def _best_powers(problem: PowerProblem, best_power: Floats) -> float:
    """Write the best powers met by a primal-dual interior-point method, and return their score.

    The score is the objective, or if no powers were feasible, minus the least total violation.
    Efficiency is handled by pricing the consumed power at each step's own efficiency.
    """
    sinr, constant, linear, of_rates, cost, idle_cost = problem
    m, n = linear.shape
    # `primal` holds the powers and then the slacks. `dual` holds their multipliers, and then an
    # estimate of each rate's slope, with which Newton's method crosses many decades of power.
    primal, dual = np.ones(n + m), np.ones(2 * n + m)
    primal_step, dual_step = np.zeros(n + m), np.zeros(2 * n + m)
    rate, slope, pull, inverse = np.zeros(n), np.zeros(n), np.zeros(n), np.zeros(n)
    value, prices = np.zeros(m), np.zeros(m)
    jacobian, matrix = np.zeros((m, n)), np.zeros((m, m))
    unit = 1e-300
    for i in range(n):
        primal[i], dual[n + m + i] = 0.5 / n, sinr[i] / (1 + sinr[i] * 0.5 / n)
        unit += math.log1p(sinr[i] / n)

    best, centring = -math.inf, 0.3
    for _ in range(MOST_STEPS):
        total, consumed, violation, duality_gap = 0.0, idle_cost, 0.0, 0.0
        for i in range(n):
            rate[i], slope[i] = math.log1p(sinr[i] * primal[i]), sinr[i] / (1 + sinr[i] * primal[i])
            total += rate[i]
            consumed += cost[i] * primal[i]
        for j in range(m):
            value[j] = constant[j]
            for i in range(n):
                value[j] += linear[j, i] * primal[i] + of_rates[j, i] * rate[i]
                jacobian[j, i] = linear[j, i] + of_rates[j, i] * slope[i]
            violation += max(-value[j], 0.0)
        # Outside its piece, a line may promise more harvest than is consumed.
        efficiency = total / consumed if consumed > 0 else 0.0
        score = -violation if violation > 0 else efficiency
        if score > best:
            best = score
            for i in range(n):
                best_power[i] = primal[i]
        for i in range(n + m):
            duality_gap += primal[i] * dual[i]
        if not 1e-11 < duality_gap < 1e9:
            break

        target = centring * duality_gap / (n + m)
        for i in range(n):
            weight = 1 / unit
            for j in range(m):
                weight += dual[n + j] * of_rates[j, i]
            inverse[i] = 1 / (weight * slope[i] * dual[n + m + i] + dual[i] / primal[i])
            pull[i] = (slope[i] - efficiency * cost[i]) / unit + target / primal[i]
        for j in range(m):
            prices[j] = primal[n + j] - value[j] + target / dual[n + j]
            for i in range(n):
                prices[j] -= jacobian[j, i] * inverse[i] * pull[i]
            for k in range(j + 1):
                entry = primal[n + j] / dual[n + j] if k == j else 0.0
                for i in range(n):
                    entry += jacobian[j, i] * inverse[i] * jacobian[k, i]
                matrix[j, k] = entry
        if not _solve_in_place(matrix, prices):
            break
        for j in range(m):
            dual_step[n + j] = prices[j] - dual[n + j]
            primal_step[n + j] = (target - primal[n + j] * prices[j]) / dual[n + j]
            for i in range(n):
                pull[i] += jacobian[j, i] * prices[j]
        for i in range(n):
            step = primal_step[i] = inverse[i] * pull[i]
            dual_step[i] = (target - dual[i] * step) / primal[i] - dual[i]
            dual_step[n + m + i] = slope[i] - dual[n + m + i] * (1 + slope[i] * step)
        share = min(_advance(primal, primal_step), _advance(dual, dual_step))
        centring = max(0.02, 0.7 * (1 - share) ** 2)
    return best


@kernel
def _owners_matter(link: ScaledLink) -> bool:
    """Return whether a user has a rate floor. Otherwise the best SINR should own a subcarrier."""
    for floor in link.user_floor:  # noqa: SIM110, since Numba compiles no generator here
        if floor > 0:
            return True
    return False


@kernel
def _give_to_strongest(link: ScaledLink, choice: Choice) -> None:
    """Give each subcarrier to the user with the best SINR on it."""
    for i in range(choice.owner.size):
        best = -1.0
        for k in range(choice.rho.size):
            if link.decodes[k] and _sinr(link, choice.rho, k, i) > best:
                best, choice.owner[i] = _sinr(link, choice.rho, k, i), k


@kernel
def _copy(source: Choice, target: Choice) -> None:
    for k in range(source.rho.size):
        target.rho[k], target.piece[k] = source.rho[k], source.piece[k]
    for i in range(source.owner.size):
        target.owner[i], target.power[i] = source.owner[i], source.power[i]


@kernel
def try_all(link: ScaledLink, count: int, decoders: Any, trial: Choice, best: Choice) -> float:
    """Solve each of the link's `count` choices, write the best, and return its score."""
    best_score = -math.inf
    for number in range(count):
        rest = number
        for k in range(trial.rho.size):
            rest, trial.piece[k] = divmod(rest, link.piece_count[k])
            if link.splits[k]:
                rest, index = divmod(rest, link.ratios.size)
                trial.rho[k] = link.ratios[index]
        for i in range(trial.owner.size):
            rest, index = divmod(rest, decoders.size)
            trial.owner[i] = decoders[index]
        if not _owners_matter(link):
            _give_to_strongest(link, trial)
        score = _best_powers(_power_problem(link, trial), trial.power)
        if score > best_score:
            best_score = score
            _copy(trial, best)
    return best_score


@kernel
def _received(link: ScaledLink, choice: Choice, k: int) -> float:
    """Return the power that reaches user k ahead of its splitter."""
    total = 1e-300
    for i in range(choice.power.size):
        total += link.gain[k, i] * choice.power[i] + link.noise[k, i]
    return total


@kernel
def _take_nearest_piece(link: ScaledLink, choice: Choice, k: int) -> None:
    """Put user k on the piece that its input lies on, or next to."""
    radio, piece = choice.rho[k] * _received(link, choice, k), 0
    while piece + 1 < link.piece_count[k] and link.pieces[k, piece, HIGH] < radio:
        piece += 1
    choice.piece[k] = piece


@kernel
def _change_ratio(link: ScaledLink, choice: Choice, k: int, dice: Floats) -> None:
    """Move user k's ratio at random: anywhere, to where its piece begins, or by a small step."""
    rho, rises = choice.rho[k], dice[0] < 0.5
    if dice[1] < 0.15:
        rho = dice[2]
    elif dice[1] < 0.35:
        rho, rises = link.pieces[k, choice.piece[k], LOW] / _received(link, choice, k), True
    else:
        rho += (1 if rises else -1) * max(min(rho, 1 - rho), 1e-9) * 10 ** (0.5 - 4 * dice[2])
    if link.ratios.size == 0:
        choice.rho[k] = min(max(rho, 0.0), LARGEST_RATIO)
        return
    index = 0
    while index < link.ratios.size and link.ratios[index] < rho:
        index += 1
    choice.rho[k] = link.ratios[max(min(index if rises else index - 1, link.ratios.size - 1), 0)]


@kernel
def _change(link: ScaledLink, decoders: Any, choice: Choice, dice: Floats) -> None:
    """Change one user's ratio or piece, or some owners, as five uniform numbers decide."""
    users, n = link.gain.shape
    k, i, other = int(dice[3] * users), int(dice[0] * n), int(dice[1] * n)
    if _owners_matter(link) and (dice[4] < 0.4 or (not link.splits[k] and dice[4] < 0.8)):
        if dice[2] < 0.4:
            choice.owner[i], choice.owner[other] = choice.owner[other], choice.owner[i]
        else:
            choice.owner[i] = decoders[int(dice[3] * decoders.size)]
    elif (dice[4] > 0.9 and link.piece_count[k] > 1) or not link.splits[k]:
        choice.piece[k] = int(dice[2] * link.piece_count[k])
    else:
        _change_ratio(link, choice, k, dice)
        if dice[4] < 0.7:
            _take_nearest_piece(link, choice, k)


@kernel
def climb(link: ScaledLink, dice: Floats, decoders: Any, trial: Choice, best: Choice) -> float:
    """Improve `best` by random changes, one trial for each row of `dice`, and return its score."""
    for k in range(best.rho.size):
        _take_nearest_piece(link, best, k)
    best_score = -math.inf
    for turn in range(len(dice)):
        _copy(best, trial)
        for change in range(min(turn, 1 + turn % 3 // 2)):  # none, then two at every third turn
            _change(link, decoders, trial, dice[turn, change])
        if not _owners_matter(link):
            _give_to_strongest(link, trial)
        score = _best_powers(_power_problem(link, trial), trial.power)
        if score >= best_score:
            best_score = score
            _copy(trial, best)
    return best_score
