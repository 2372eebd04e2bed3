"""The best allocation on one edge of the polygon: docs/method.md, "On an edge"."""

import math
from typing import NamedTuple

from solver._kernels.faces import MAX_PASSES, ROUNDING, Fill, Goal, is_linear
from solver._kernels.jit import step
from solver._kernels.problem import (
    CAP,
    CEILING,
    FLOOR,
    INSIDE,
    Problem,
    Split,
    Start,
    Water,
    consumed,
)
from solver._kernels.tones import Sums, overdraft, pour
from solver._names import Floats
from solver._tolerances import EPSILON, RATE_ACCEPTED, TINY

_OVERDRAFT = 1e-11  # negative power up to this share of the cap counts as zero
_PURE_NEWTON = 10  # after this many steps on the tilt, every other one is a bisection


class Edge(NamedTuple):
    """Where useful + on_cap × spilled = budget, between two corners."""

    face: int
    on_cap: float  # 1 or 0, which is also the least tilt
    budget: float
    least_spilled: float  # at the corner with C1's ceiling
    most_spilled: float  # at the corner of the cap and the other edge
    cost: float  # consumed per spilled watt, along the edge


class Place(NamedTuple):
    """The allocation on the edge at one tilt, and how it moves per unit of tilt."""

    resolved: bool  # whether the level step keeps the same tones active
    water: Water  # with no tilt step yet
    sums: Sums
    level: float  # after its step
    rate: float
    spilled: float
    level_rise: float  # relative
    spilled_fall: float
    worth: float  # the rate that one more spilled watt brings


class Turn(NamedTuple):
    """A Newton step on the tilt, and what stopped it."""

    step: float
    corner: int  # the face met there, or INSIDE for none
    rate_binds: bool
    stranded: bool  # the whole edge exceeds H_max
    price_error: float  # the most that it moves any tone's price, relatively


@step
def fill_edge(problem: Problem, split: Split, tones: Floats, start: Start, goal: Goal) -> Fill:
    """A steeper tilt spills less, and lowers both rate and consumption.

    It should rise while efficiency does and C4 holds, within the edge's two corners: one bracketed
    Newton iteration.
    """
    edge = _edge(problem, split, start.face)
    tilt, level = max(start.tilt, edge.on_cap), start.level
    below, above, steps, unspilled_rate = -1.0, math.inf, 0, -1.0
    for passes in range(MAX_PASSES):
        place = _meet_edge(problem, split, edge, tones, tilt, level, unspilled_rate)
        if place.sums.dd == 0:
            unspilled_rate = place.rate
        turn = _turn(problem, split, edge, place, goal)
        safe = _keeps_tones(place, turn)
        small = safe or _is_rounding(place, turn) or above - below <= ROUNDING * below
        if small and is_linear(problem, split, goal, place.sums, turn.price_error):
            water = _turned(place, turn)  # applied to the sums, with no further pass
            if safe or not overdraft(tones, split.t, water) > _OVERDRAFT * problem.cap:
                return _priced(problem, split, edge, place, turn, goal)
            # One rounding error on a high floor can be much power: let that tone fall idle.
            # If it lies too deep for that, the turn is large enough to be taken.
            if passes % 8 < 7:
                level = place.water.level * (1 - EPSILON)
                continue
        below, above = (tilt, above) if turn.step > 0 else (below, tilt)
        if above - below <= EPSILON * below or not place.resolved:
            break
        steps += 1
        guess = _newton(edge, place, turn)
        if not below < guess < above or (steps > _PURE_NEWTON and steps % 2 == 1):
            guess = _bisect(below, above, edge.on_cap)
        tilt, level = (
            guess,
            place.level * min(max(1 + place.level_rise * (guess - tilt), 0.25), 4.0),
        )
    return _unsettled(edge, place)


@step
def _edge(problem: Problem, split: Split, face: int) -> Edge:
    if face == CAP:
        cost = split.spill_cost - split.useful_cost
        return Edge(face, 1.0, problem.cap, problem.cap - split.high, problem.cap - split.low, cost)
    budget = split.low if face == FLOOR else split.high
    return Edge(face, 0.0, budget, -math.inf, problem.cap - budget, split.spill_cost)


@step
def _meet_edge(
    problem: Problem,
    split: Split,
    edge: Edge,
    tones: Floats,
    tilt: float,
    level: float,
    unspilled_rate: float,
) -> Place:
    """Find the level that meets the edge. It is linear in the level while no tone changes.

    All tilts that spill nothing give the same powers. So that rounding can't part them, they get
    `unspilled_rate`, unless that is still negative.
    """
    for passes in range(MAX_PASSES):
        sums = pour(tones, split.t, tilt, level)
        width = sums.c + edge.on_cap * sums.d
        missing = edge.budget - sums.useful - edge.on_cap * sums.spilled
        level_step = missing / width if width > 0 else sums.margin
        stale = width == 0 or abs(level_step) > max(0.75 * sums.margin, 2 * EPSILON * level)
        stale = stale and not (level_step > 0 and sums.active == problem.tones)
        if not stale or passes == MAX_PASSES - 1:
            break
        level = max(level + level_step, level * ROUNDING)

    top, rise = level + level_step, (sums.cd + edge.on_cap * sums.dd) / width
    rate = sums.rate + sums.active * math.log1p(level_step / level)
    return Place(
        resolved=not stale,
        water=Water(tilt, level, level_step, 0.0),
        sums=sums,
        level=top,
        rate=unspilled_rate if sums.dd == 0 and unspilled_rate >= 0 else rate,
        spilled=sums.spilled + level_step * sums.d,
        level_rise=rise,
        spilled_fall=max(top * (sums.dd - sums.d * rise), EPSILON * top * sums.dd, TINY),
        worth=(tilt - edge.on_cap) / top,
    )


@step
def _q(
    problem: Problem, split: Split, edge: Edge, goal: Goal, rate: float, spilled: float
) -> float:
    spent = consumed(split, spilled, edge.budget - edge.on_cap * spilled)
    return rate / max(spent, problem.consumed_min) if goal.q < 0 else goal.q


@step
def _turn(problem: Problem, split: Split, edge: Edge, place: Place, goal: Goal) -> Turn:
    """Step to where spilling is worth its cost, unless C4 or a corner comes first."""
    tilt, q = place.water.tilt, _q(problem, split, edge, goal, place.rate, place.spilled)
    to_flattest = edge.on_cap - tilt
    stiffness = max(1 + to_flattest * place.level_rise, EPSILON)
    turn = (q * edge.cost - place.worth) * place.level / stiffness

    to_rate = _step_to(place.rate, problem.rate_min, max(place.worth * place.spilled_fall, TINY))
    if place.sums.dd == 0 and place.rate >= problem.rate_min * RATE_ACCEPTED:  # it costs no rate
        to_rate = math.inf
    rate_binds, corner = to_rate < turn and problem.rate_min > 0, INSIDE
    if rate_binds:
        turn = to_rate
    to_least = _step_to(place.spilled, edge.least_spilled, place.spilled_fall)
    to_most = _step_to(place.spilled, edge.most_spilled, place.spilled_fall)
    if to_least < turn:
        turn, corner, rate_binds = to_least, CEILING, False
    if to_most > max(turn, to_flattest):
        turn, corner = to_most, FLOOR
    turn = max(turn, to_flattest)
    spread = (1 - problem.weakest) / (problem.weakest + tilt * (1 - problem.weakest))
    return Turn(turn, corner, rate_binds, to_least < to_flattest, abs(turn) * spread)


@step
def _step_to(value: float, target: float, fall: float) -> float:
    """The step that takes a falling `value` to `target`; none if only rounding parts them."""
    miss = value - target
    return 0.0 if abs(miss) <= ROUNDING * value else miss / fall


@step
def _keeps_tones(place: Place, turn: Turn) -> bool:
    moved = abs(place.water.level_step) + turn.price_error * place.water.level
    return moved <= 0.75 * place.sums.margin


@step
def _is_rounding(place: Place, turn: Turn) -> bool:
    return turn.step * turn.step * place.spilled_fall <= ROUNDING * ROUNDING * place.level


@step
def _turned(place: Place, turn: Turn) -> Water:
    tilt, level, level_step, _ = place.water
    level_step += place.level * place.level_rise * turn.step
    return Water(tilt, level, level_step, turn.step * place.level / level)


@step
def _newton(edge: Edge, place: Place, turn: Turn) -> float:
    tilt, change = place.water.tilt, turn.step
    if turn.corner == FLOOR:  # spilled power falls like 1 / tilt, so its inverse is straighter
        change *= max(place.spilled / max(edge.most_spilled, TINY), 0.25)
    return min(max(tilt + change, edge.on_cap), 1000 * (tilt + 1))


@step
def _bisect(below: float, above: float, least: float) -> float:
    if below < least:
        return least
    if above == math.inf:
        return 16 * (below + 1)
    return math.sqrt(below) * math.sqrt(above) if below > 0 else above / 16


@step
def _priced(
    problem: Problem, split: Split, edge: Edge, place: Place, turn: Turn, goal: Goal
) -> Fill:
    """Apply the last turn, and read off the prices and the face that their signs point to."""
    rate = place.rate - place.worth * place.spilled_fall * turn.step
    spilled = place.spilled - place.spilled_fall * turn.step
    if turn.corner == FLOOR:
        spilled = edge.most_spilled
    useful_price = (1 - place.level_rise * turn.step) / place.level
    worth = (place.water.tilt - edge.on_cap) * useful_price + turn.step / place.level
    q = _q(problem, split, edge, goal, rate, spilled)
    if rate < problem.rate_min * RATE_ACCEPTED:
        q = 0.0
    elif turn.rate_binds and worth < q * edge.cost:
        q = max(worth, 0.0) / edge.cost

    # What spilling is worth beyond its cost is the price of the corner that stops it.
    corner_price = 0.0 if turn.corner == INSIDE else worth - q * edge.cost
    if edge.face == CAP:
        window_price = corner_price
        cap_price = useful_price - q * split.useful_cost + window_price
        next_face = CEILING if turn.stranded else turn.corner if cap_price < 0 else CAP
    else:
        cap_price = corner_price
        window_price = q * split.useful_cost + cap_price - useful_price
        wrong_sign = window_price < 0 if edge.face == FLOOR else window_price > 0
        leaves = wrong_sign and split.low < split.high
        next_face = edge.face if not leaves else CAP if turn.corner == FLOOR else INSIDE
    useful = edge.budget - edge.on_cap * spilled
    return Fill(
        True, next_face, _turned(place, turn), place.sums, rate, spilled, useful,
        q, cap_price, window_price, turn.price_error,
    )  # fmt: skip


@step
def _unsettled(edge: Edge, place: Place) -> Fill:
    """The last place, with the prices that give its powers at q = 0."""
    tilt, useful = place.water.tilt, edge.budget - edge.on_cap * place.spilled
    return Fill(
        False, edge.face, place.water, place.sums, place.rate, place.spilled, useful,
        0.0, tilt / place.level, (tilt - 1) / place.level, 0.0,
    )  # fmt: skip
