"""The best allocation on one face of the polygon that C1 to C3 leave at one ρ.

Either routine ends with a Newton step so small that it can be applied to the sums, with no
further pass. It returns the allocation, its multipliers, and the face that their signs point to.
"""

import math
from typing import NamedTuple

from solver._kernels.jit import step
from solver._kernels.problem import CAP, CEILING, FLOOR, INSIDE, Problem, Split, Water, consumed
from solver._kernels.tones import Sums, overdraft, pour
from solver._names import Floats
from solver._tolerances import EPSILON, RATE_ACCEPTED, TINY

_MAX_PASSES = 1000  # far more than bisection over all doubles takes
_NOISE = 16 * EPSILON  # relative changes below this are rounding
_OVERDRAFT = 1e-11  # negative power up to this share of the cap counts as zero
_PURE_NEWTON = 10  # after this many steps on the tilt, every other one is a bisection


class Fill(NamedTuple):
    settled: bool  # False if doubles can't resolve the water's depth: below about −150 dB of SNR
    next_face: int
    water: Water
    sums: Sums
    rate: float
    spilled: float
    useful: float
    q: float
    cap_price: float
    window_price: float
    blur: float


class Goal(NamedTuple):
    tolerance: float
    q: float  # maximise rate − q × consumed, a Dinkelbach round; if negative, their ratio


@step
def _is_linear(problem: Problem, goal: Goal, sums: Sums, blur: float) -> bool:
    """Whether a step that moves each price by the share `blur` changes the rate linearly."""
    return problem.subcarriers * blur * blur <= goal.tolerance * sums.rate or blur <= _NOISE


@step
def fill_inside(problem: Problem, split: Split, tones: Floats, level: float, goal: Goal) -> Fill:
    """Where nothing but C4 binds, prices are in proportion to costs and only the level is free.

    Every condition on it is convex and increasing, so Newton's method descends to the root.
    """
    tilt = split.spill_cost / split.useful_cost
    for passes in range(_MAX_PASSES):
        sums = pour(tones, split.t, tilt, level)
        if sums.wet == 0 and passes < _MAX_PASSES - 1:
            level += sums.margin
            continue
        spent = consumed(split, sums.spilled, sums.useful)
        per_q = spent / max(sums.rate, TINY) if goal.q < 0 else 1 / goal.q
        lift, face = per_q / split.useful_cost - level, INSIDE
        shortfall = (problem.rate_min - sums.rate) / sums.wet
        to_rate = level * math.expm1(shortfall)
        rate_binds = to_rate > lift and problem.rate_min > 0
        if rate_binds:
            lift = to_rate
        to_cap = (problem.cap - sums.useful - sums.spilled) / (sums.c + sums.d)
        if to_cap < lift:
            lift, face = to_cap, CAP
        if split.high < sums.useful + lift * sums.c:
            lift, face = (split.high - sums.useful) / sums.c, CEILING
        if split.low > sums.useful + lift * sums.c and face != CAP:
            lift, face = (split.low - sums.useful) / sums.c, FLOOR
        blur = abs(lift) / level
        same_tones = abs(lift) <= max(0.75 * sums.margin, _NOISE * level)
        settled = same_tones and _is_linear(problem, goal, sums, blur)
        if settled or passes == _MAX_PASSES - 1:
            break
        level = max(level + lift, level * _NOISE)

    rate = sums.rate + sums.wet * math.log1p(lift / level)
    spilled, useful = sums.spilled + lift * sums.d, sums.useful + lift * sums.c
    q = 1 / (split.useful_cost * (level + lift))
    if goal.q < 0 and face == INSIDE and not rate_binds:
        q = rate / consumed(split, spilled, useful)
    water = Water(tilt, level, lift, 0.0)
    return Fill(settled, face, water, sums, rate, spilled, useful, q, 0.0, 0.0, blur)


@step
def fill_edge(
    problem: Problem, split: Split, tones: Floats, face: int, tilt: float, level: float, goal: Goal
) -> Fill:
    """On an edge, useful + on_cap × spilled is fixed, which gives the level for each tilt.

    A steeper tilt spills less, and lowers both rate and consumption. It should rise while
    efficiency does and C4 holds, within the edge's two corners: one bracketed Newton iteration.
    """
    on_cap = 1.0 if face == CAP else 0.0
    budget = problem.cap if face == CAP else split.low if face == FLOOR else split.high
    most_spill = problem.cap - (split.high if face == CEILING else split.low)
    least_spill = problem.cap - split.high if face == CAP else -math.inf
    cost = split.spill_cost - on_cap * split.useful_cost  # of one more spilled watt, on this edge
    tilt = max(tilt, on_cap)
    below, above, steps = -1.0, math.inf, 0
    unspilled_rate = -1.0

    for passes in range(_MAX_PASSES):
        sums = pour(tones, split.t, tilt, level)
        width = sums.c + on_cap * sums.d
        lift = (budget - sums.useful - on_cap * sums.spilled) / width if width > 0 else sums.margin
        stale = width == 0 or abs(lift) > max(0.75 * sums.margin, 2 * EPSILON * level)
        if stale and passes < _MAX_PASSES - 1:
            level = max(level + lift, level * _NOISE)
            continue
        top = level + lift
        rate = sums.rate + sums.wet * math.log1p(lift / level)
        if sums.dd == 0:  # every such tilt gives the same powers: rounding must not part them
            rate = unspilled_rate = rate if unspilled_rate < 0 else unspilled_rate
        spilled = sums.spilled + lift * sums.d
        spent = max(consumed(split, spilled, budget - on_cap * spilled), problem.consumed_min)
        q = rate / spent if goal.q < 0 else goal.q

        # Per unit of tilt: the level's relative rise, and the fall in spilled power.
        rise = (sums.cd + on_cap * sums.dd) / width
        fall = max(top * (sums.dd - sums.d * rise), EPSILON * top * sums.dd, TINY)
        worth = (tilt - on_cap) / top  # of one more spilled watt, in rate

        turn = (q * cost - worth) * top / max(1 - (tilt - on_cap) * rise, EPSILON)
        to_rate = _turn_to(rate, problem.rate_min, max(worth * fall, TINY))
        if sums.dd == 0 and rate >= problem.rate_min * RATE_ACCEPTED:  # a turn costs no rate
            to_rate = math.inf
        rate_binds = to_rate < turn and problem.rate_min > 0
        if rate_binds:
            turn = to_rate
        to_least = _turn_to(spilled, least_spill, fall)
        to_most = _turn_to(spilled, most_spill, fall)
        corner = INSIDE
        if to_least < turn:
            turn, corner, rate_binds = to_least, CEILING, False
        if to_most > max(turn, on_cap - tilt):
            turn, corner = to_most, FLOOR
        stranded = to_least < on_cap - tilt  # the whole edge exceeds H_max
        turn = max(turn, on_cap - tilt)

        spread = (1 - problem.weakest) / (problem.weakest + tilt * (1 - problem.weakest))
        blur = abs(turn) * spread
        same_tones = abs(lift) + blur * level <= 0.75 * sums.margin
        is_rounding = turn * turn * fall <= _NOISE * _NOISE * top  # among the wet prices
        settled = (same_tones or is_rounding) and _is_linear(problem, goal, sums, blur)
        water = Water(tilt, level, lift + top * rise * turn, turn * top / level)
        at_risk = settled and not same_tones
        if at_risk and overdraft(tones, split.t, water) > _OVERDRAFT * problem.cap:
            # One rounding error on a high floor can be much power: let that subcarrier run dry.
            settled, level = False, level * (1 - EPSILON)
            continue
        below, above = (tilt, above) if turn > 0 else (below, tilt)
        if settled or above - below <= EPSILON * below:
            break

        steps += 1
        if corner == FLOOR:  # spilled power falls like 1 / tilt, so its inverse is straighter
            turn *= max(spilled / max(most_spill, TINY), 0.25)
        guess = min(max(tilt + turn, on_cap), 1000 * (tilt + 1))
        if not below < guess < above or (steps > _PURE_NEWTON and steps % 2 == 1):
            guess = _bisect(below, above, on_cap)
        level = top * min(max(1 + rise * (guess - tilt), 0.25), 4.0)
        tilt = guess

    if not settled:
        return Fill(
            False, face, Water(tilt, level, lift, 0.0), sums,
            rate, spilled, budget - on_cap * spilled, 0.0, tilt / top, (tilt - 1) / top, 0.0,
        )  # fmt: skip

    rate -= worth * fall * turn
    spilled = most_spill if corner == FLOOR else spilled - fall * turn
    useful = budget - on_cap * spilled
    useful_price = (1 - rise * turn) / top
    worth = (tilt - on_cap) * useful_price + turn / top
    if goal.q < 0:
        q = rate / max(consumed(split, spilled, useful), problem.consumed_min)
    if rate < problem.rate_min * RATE_ACCEPTED:
        q = 0.0
    elif rate_binds and worth < q * cost:
        q = max(worth, 0.0) / cost

    # What spilling is worth beyond its cost is the price of the corner that stops it.
    corner_price = 0.0 if corner == INSIDE else worth - q * cost
    if face == CAP:
        window_price = corner_price
        cap_price = useful_price - q * split.useful_cost + window_price
        next_face = CEILING if stranded else corner if cap_price < 0 else face
    else:
        cap_price = corner_price
        window_price = q * split.useful_cost + cap_price - useful_price
        wrong_sign = window_price < 0 if face == FLOOR else window_price > 0
        leaves = wrong_sign and split.low < split.high
        next_face = face if not leaves else CAP if corner == FLOOR else INSIDE
    return Fill(
        True, next_face, water, sums, rate, spilled, useful, q, cap_price, window_price, blur
    )


@step
def _turn_to(value: float, target: float, fall: float) -> float:
    """The turn that takes a falling `value` to `target`; none if only rounding parts them."""
    miss = value - target
    return 0.0 if abs(miss) <= _NOISE * value else miss / fall


@step
def _bisect(below: float, above: float, least: float) -> float:
    if below < least:
        return least
    if above == math.inf:
        return 16 * (below + 1)
    return math.sqrt(below) * math.sqrt(above) if below > 0 else above / 16
