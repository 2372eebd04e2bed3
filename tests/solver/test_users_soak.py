"""A short soak of the solver for several users, and proof that the soak's checks can fail."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.users_soak.check import check
from benchmarks.users_soak.random_links import random_link

SEEDS = range(80)


@cache
def solved():
    return [(case, case.solve()) for case in (random_link(seed, small=True) for seed in SEEDS)]


def answered():
    return [(case, result) for case, result in solved() if result.capacity_bps > 0]


def share_with(fault, pairs):
    """Return the share of links with results on which the soak reports this fault."""
    return np.mean([any(fault in found for found in check(*pair).faults) for pair in pairs])


def test_every_promise_is_kept():
    verdicts = [check(case, result) for case, result in solved()]
    assert {seed: v.faults for seed, v in zip(SEEDS, verdicts, strict=True) if v.faults} == {}
    met = {outcome for verdict in verdicts for outcome in verdict.outcomes}
    assert {"feasible", "infeasible_harvest", "infeasible_rate"} <= met
    assert {"by brute force", "by local search"} <= met


def test_the_search_alone_beats_a_bound_that_is_too_low():
    """The answer is withheld, so that it can neither contradict the bound nor start the search."""
    lowered = [
        (case, without_answer(result, "no_answer", result.upper_bound / (1 + result.gap) * 0.999))
        for case, result in answered()
    ]
    assert share_with("is beaten", lowered) > 0.7


@pytest.mark.parametrize("status", ["infeasible_harvest", "infeasible_rate"])
def test_a_false_claim_of_infeasibility_is_seen(status):
    denied = [(case, without_answer(result, status, 0.0)) for case, result in answered()]
    assert share_with("yet an allocation exists", denied) > 0.8


def test_a_wrong_answer_is_seen():
    misstated = [(c, replace(r, capacity_bps=r.capacity_bps * (1 - 1e-8))) for c, r in answered()]
    assert share_with("capacity_bps is misstated", misstated) == 1
    over = [
        (replace(case, link=replace(case.link, p_max_w=result.transmit_w * (1 - 1e-8))), result)
        for case, result in answered()
    ]
    assert share_with("breaks p_max", over) == 1


def without_answer(result, status, bound):
    zeros = {"power_w": 0 * result.power_w, "capacity_bps": 0.0, "energy_efficiency_bpj": 0.0}
    return replace(result, status=status, feasible=False, upper_bound=bound, **zeros)
