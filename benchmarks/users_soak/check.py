"""The promises of a result with several users, checked from its allocation alone."""

import math
import sys
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from benchmarks.users_soak.links import Allocation, SharedLink
from benchmarks.users_soak.random_links import random_link
from benchmarks.users_soak.search import search
from solver import Result

TOLERANCE = 1e-9
ANSWERED = ("optimal", "feasible")


class Verdict(NamedTuple):
    """The promises that a result breaks, and labels that say what kind of case it was."""

    faults: list[str]
    outcomes: list[str]


def check(case: SharedLink, result: Result) -> Verdict:
    """Recompute a result, and search for an allocation that contradicts its bound or its status."""
    assert case.planted is not None
    status, starts, faults = str(result.status), [case.planted], []
    if result.feasible != (status in ANSWERED):
        faults.append("feasible contradicts the status")
    if status in ANSWERED:
        answer = Allocation(result.power_w, np.asarray(result.rho), result.owner)
        faults += _malformed(case, answer) or _misstated(case, answer, result)
        starts += [] if faults else [answer]
    elif np.any(result.power_w) or result.capacity_bps or result.energy_efficiency_bpj:
        faults.append("no answer, yet not zeros")

    # These two statuses claim more than that the whole problem is infeasible.
    if status == "infeasible_harvest":
        users = tuple(replace(user, r_min_bps=0) for user in case.users)
        case = replace(case, users=users, link=replace(case.link, r_min_bps=0))
    if (status == "infeasible_grid") != (case.link.p_grid_w <= case.link.circuit_power_w):
        faults.append("infeasible_grid contradicts P_grid")

    found = search(case, starts, _trials(case))
    best = _best_objective(case, [starts[0], *found.allocations])
    outcomes = [status, "by brute force" if found.by_brute_force else "by local search"]
    if status.startswith("infeasible"):
        faults += [f"{status}, yet an allocation exists"] if best >= 0 else []
    elif status not in (*ANSWERED, "no_answer"):
        faults.append(f"the status is {status}")
    elif not 0 <= result.upper_bound < math.inf:
        faults.append(f"the bound is {result.upper_bound}")
    elif best > result.upper_bound * (1 + TOLERANCE):
        faults.append(f"the bound {result.upper_bound:.11g} is beaten by {best:.11g}")
    return Verdict(faults, outcomes + _comparison(case, result, best))


def _trials(case: SharedLink) -> int:
    """Return how many choices the search may solve. Large links get fewer, as each costs more."""
    return 120 if case.gain.size <= 18 else 60 if case.gain.size <= 512 else 12


def _best_objective(case: SharedLink, allocations: Iterable[Allocation]) -> float:
    """Return the best objective among those that meet every limit with no tolerance, or −∞."""
    measured = map(case.measure, allocations)
    return max((case.objective(m) for m in measured if not case.broken(m)), default=-math.inf)


def _claimed(case: SharedLink, result: Result) -> float:
    by_capacity = case.scheme == "capacity"
    return float(result.capacity_bps if by_capacity else result.energy_efficiency_bpj)


def _comparison(case: SharedLink, result: Result, best: float) -> list[str]:
    """Return labels that show how strong the solver and the search were. None is a fault."""
    claimed, max_gap = _claimed(case, result), case.stop.get("max_gap", 1e-3)
    labels = {
        "no_answer, though the search has one": result.status == "no_answer" and best >= 0,
        "stopped above max_gap": result.feasible and result.gap > max_gap,
        "the search is within 1e-6 of the answer, or better": result.feasible
        and best >= claimed * (1 - 1e-6),
        "the search is 1% better than the answer": result.feasible and best > claimed * 1.01,
    }
    return [label for label, applies in labels.items() if applies]


def _malformed(case: SharedLink, answer: Allocation) -> list[str]:
    """Return what keeps an answer from being an allocation of this link."""
    (users, n), (power, rho, owner) = case.gain.shape, answer
    if (power.shape, rho.shape, np.shape(owner)) != ((n,), (users,), (n,)):
        return ["a shape is wrong"]
    chosen = rho[case.splits].tolist()
    kept = {
        "a power is negative": (power >= 0).all(),
        "an owner does not decode": {*owner.tolist()} <= {-1, *np.flatnonzero(case.decodes)},
        "a ratio is not allowed": all(
            value in case.ratios if case.ratios.size else 0 <= value < 1 for value in chosen
        ),
        "a ratio contradicts the role": case.receiver == "ideal"
        or (rho == case.harvests)[~case.splits].all(),
    }
    return [fault for fault, is_kept in kept.items() if not is_kept]


def _misstated(case: SharedLink, answer: Allocation, result: Result) -> list[str]:
    """Return the constraints that an answer breaks, and the values that it states wrongly."""
    achieved = case.measure(answer)
    values: dict[str, Any] = {
        "transmit_w": achieved.transmit,
        "capacity_bps": achieved.capacity.sum(),
        "harvested_w": achieved.harvested.sum(),
        "consumed_w": achieved.consumed,
        "energy_efficiency_bpj": achieved.capacity.sum() / achieved.consumed,
        "user_capacity_bps": achieved.capacity,
        "user_harvested_w": achieved.harvested,
    }
    # Just past a curve's threshold, the output magnifies the rounding error of the input.
    rounding = 1e-14 * case.harvester.input_w[-1] if case.harvester else 0.0
    faults = [f"breaks {name}" for name in case.broken(achieved, TOLERANCE)]
    for name, value in values.items():
        allowed = TOLERANCE * value + (rounding if "harvested" in name else 0) + sys.float_info.min
        if not (abs(getattr(result, name) - value) <= allowed).all():
            faults.append(f"{name} is misstated")

    claimed, bound = _claimed(case, result), result.upper_bound
    if claimed > bound:
        faults.append("the answer is above its bound")
    if result.status == "optimal" and bound > claimed * (1 + TOLERANCE):
        faults.append("optimal, yet far from its bound")
    if claimed > 0 and not math.isclose(1 + result.gap, bound / claimed, rel_tol=1e-12):
        faults.append("gap is misstated")
    return faults


def check_seeds(seeds: range) -> tuple[Counter[str], list[str]]:
    """Return how often each outcome was met, and a line for each link with a fault."""
    counts: Counter[str] = Counter()
    failed = []
    for seed in seeds:
        case = random_link(seed)
        try:
            result = case.solve()
        except Exception as error:  # every link is valid, and one fault should not end the soak
            failed.append(f"random_link({seed}): raises {error!r}")
            continue
        faults, outcomes = check(case, result)
        counts.update(outcomes)
        if faults:
            failed.append(f"random_link({seed}): {', '.join(faults)}")
    return counts, failed
