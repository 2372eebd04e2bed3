"""A search for good allocations: brute force where the choices are few, and else local search."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from benchmarks.users_soak.kernels import Choice, ScaledLink, climb, try_all
from benchmarks.users_soak.links import Allocation, SharedLink

Piece = tuple[float, float, float, float]
"""A straight piece of a harvester's curve: its lowest and highest input, slope and offset."""


class Found(NamedTuple):
    """The last allocations of a search, feasible or not, and whether it tried every choice."""

    allocations: list[Allocation]
    by_brute_force: bool


def search(case: SharedLink, starts: Sequence[Allocation], trials: int) -> Found:
    """Search by solving the powers for about `trials` choices of ratios, pieces and owners.

    Brute force may take three times as many. A local search climbs from each of `starts`.
    """
    link = _scaled(case)
    cap, decoders = case.link.transmit_cap_w, np.flatnonzero(case.decodes)
    if cap <= 0 or not link.piece_count.all():
        return Found([], by_brute_force=True)

    def choice_at(start: Allocation) -> Choice:
        rho = np.where(case.splits, start.rho, case.harvests)
        owner = np.where(start.owner < 0, decoders[0], start.owner).astype(np.int64)
        return Choice(rho, np.zeros(rho.size, np.int64), owner, start.power_w / cap)

    count = math.prod(link.piece_count.tolist()) * case.ratios.size ** int(case.splits.sum())
    count *= decoders.size ** case.gain.shape[1] if case.r_min_bps.any() else 1
    by_brute_force, trial = 0 < count <= 3 * trials, choice_at(starts[0])
    ends = [choice_at(start) for start in (starts[:1] if by_brute_force else starts)]
    if by_brute_force:
        try_all(link, count, decoders, trial, ends[0])
    else:
        rng = np.random.default_rng(trials)
        for end in ends:
            climb(link, rng.random((max(trials // len(ends), 1), 2, 5)), decoders, trial, end)
    return Found([Allocation(end.power * cap, end.rho, end.owner) for end in ends], by_brute_force)


def _scaled(case: SharedLink) -> ScaledLink:
    """Return the link as the kernels take it."""
    link, curve = case.link, _curve(case)
    cap, nats_per_bps = link.transmit_cap_w, case.gain.shape[1] * math.log(2) / link.bandwidth_hz
    pieces, counts = np.zeros((len(case.users), len(curve) + 1, 4)), []
    for k, least in enumerate(case.harvest_min_w.tolist()):
        allowed = _within(curve, least, link.harvest_max_w, case.receiver == "ideal")
        counts.append(len(allowed) if case.harvests[k] else 1)
        if allowed and case.harvests[k]:
            pieces[k, : len(allowed)] = allowed
    return ScaledLink(
        gain=np.ascontiguousarray(case.gain * cap),
        noise=np.ascontiguousarray(case.noise),
        processing_noise=link.processing_noise_w,
        snr_gap=link.snr_gap,
        decodes=case.decodes,
        splits=case.splits,
        pieces=pieces,
        piece_count=np.array(counts, np.int64),
        ratios=case.ratios,
        user_floor=case.r_min_bps * nats_per_bps,
        total_floor=link.r_min_bps * nats_per_bps,
        circuit_w=link.circuit_power_w,
        amplifier_w=cap / link.amplifier_efficiency,
        by_efficiency=case.scheme == "efficiency",
    )


def _curve(case: SharedLink) -> list[Piece]:
    """Return the harvester's pieces, from no input to an infinite one."""
    if case.harvester is None:
        return [(0.0, math.inf, case.link.harvest_efficiency, 0.0)]
    knots, pieces = list(zip(case.harvester.input_w, case.harvester.output_w, strict=True)), []
    for (x, y), (next_x, next_y) in pairwise(knots):
        slope = (next_y - y) / (next_x - x)
        pieces.append((x, next_x, slope, y - slope * x))
    return [*pieces, (knots[-1][0], math.inf, 0.0, knots[-1][1])]


def _within(curve: list[Piece], least: float, most: float, discards: bool) -> list[Piece]:
    """Return the parts of the pieces whose output lies from `least` to `most`.

    A receiver that `discards` its excess may go on to any input, on a flat piece.
    """
    allowed = []
    for low, high, slope, offset in curve:
        if slope > 0:
            low, high = max(low, (least - offset) / slope), min(high, (most - offset) / slope)
        if low <= high and (slope > 0 or least <= offset <= most):
            allowed.append((low, high, slope, offset))
    if discards and allowed and allowed[-1][1] < math.inf:
        allowed.append((allowed[-1][1], math.inf, 0.0, most))
    return allowed
