"""Check the solver's answers on random links: `python -m benchmarks.soak [LINKS] [--users]`."""

import argparse
import math
import secrets
import sys
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np

from benchmarks.links import Case
from benchmarks.random_links import Links, random_links
from benchmarks.users_soak.check import check_seeds
from solver import Result
from solver.sweeps import RECEIVERS

TOLERANCE = 1e-9
OVER, UNDER = 1 + TOLERANCE, 1 - TOLERANCE
SCHEMES = ("efficiency",) * 3 + ("capacity", "equal_power")
BATCH = 250


def _promises(case: Case, result: Result) -> dict[str, Any]:
    """Recompute a result from its powers, in plain NumPy, and say whether each promise is kept."""
    measured = case.measure(result.rho, result.power_w, result.harvest_slot_w)
    consumed = np.where(np.equal(case.scheme, "capacity"), 1, measured.supply - measured.harvested)
    claimed, objective = case.objective(result), measured.capacity / consumed
    return {name: left <= right * OVER for name, (left, right) in case.limits(measured).items()} | {
        "C5": (result.power_w.min(axis=-1) >= 0) & (result.harvest_slot_w >= 0),
        "objective": (objective * UNDER <= claimed) & (claimed <= objective * OVER),
        "bound": (claimed <= result.upper_bound) & (result.upper_bound <= claimed * OVER),
    }


def check(case: Case) -> tuple[Result, dict[str, Any]]:
    """Solve one link or many on the grid both ways and with a continuous ρ, and flag each fault.

    The ideal receiver has no ρ. It is held against what it must bound: a splitter on the link.
    """
    certified, exhaustive = case.solve(), case.solve(method="exhaustive")
    results, best = {"certified": certified, "exhaustive": exhaustive}, case.objective(exhaustive)
    found = {
        "statuses differ": certified.status != exhaustive.status,
        "objectives differ": abs(case.objective(certified) - best) > TOLERANCE * best,
    }
    if case.receiver == "ideal":
        splitter = case.solve(receiver="power_splitting")
        found["a splitter does better"] = case.objective(splitter) * UNDER > best
    else:
        results["continuous"] = case.solve(m=case.m * np.isinf(case.link.peak_ratio))
        found["continuous is below the grid"] = case.objective(results["continuous"]) < best * UNDER
    for name, result in results.items():
        found[f"{name} gave up"] = np.isin(result.status, ["not_converged", "refused"])
        for promise, kept in _promises(case, result).items():
            found[f"{name} breaks {promise}"] = result.feasible & np.logical_not(kept)
    return certified, found


def faults(case: Case) -> list[str]:
    return [name for name, found in check(case)[1].items() if np.any(found)]


def soak_links(seed: int, receiver: str, count: int = BATCH) -> Links:
    schemes = SCHEMES if receiver == "power_splitting" else SCHEMES[:-1]
    curved = seed % (8 if receiver == "power_splitting" else 4) == 3
    return random_links(seed, count, schemes, curved, receiver)


def _run(receiver: str, seed: int) -> tuple[Counter[str], list[str]]:
    links = soak_links(seed, receiver)
    result, found = check(links)
    limits = links.limits(links.measure(result.rho, result.power_w, result.harvest_slot_w))
    outcomes = Counter(np.asarray(result.status).tolist())
    for name, (left, right) in limits.items():
        outcomes[f"{name} binds"] = int(np.sum(result.feasible & (left > right * UNDER)))
    failed = [
        f"soak_links({seed}, {receiver!r})[{row}]: "
        + ", ".join(name for name, flags in found.items() if flags[row])
        for row in np.flatnonzero(np.any(list(found.values()), axis=0))
    ]
    return outcomes, failed


def _run_users(seed: int) -> tuple[Counter[str], list[str]]:
    return check_seeds(range(seed * BATCH, (seed + 1) * BATCH))


def soak(
    name: str,
    run: Callable[[int], tuple[Counter[str], list[str]]],
    seeds: range,
    workers: int | None,
) -> int:
    """Print what was met and each fault, and return the number of links with one."""
    run(seeds[0])  # compile once, before the workers start
    total: Counter[str] = Counter()
    failures = 0
    with ProcessPoolExecutor(workers) as pool:
        for done, (outcomes, failed) in enumerate(pool.map(run, seeds, chunksize=10), 1):
            total += outcomes
            failures += len(failed)
            for line in failed:
                print(line, flush=True)
            if done % max(len(seeds) // 10, 10) == 0 and done < len(seeds):
                print(f"{done * BATCH:,} links so far, {failures:,} with a fault", flush=True)
    for outcome, count in total.most_common():
        print(f"{count:9,}  {outcome}")
    print(f"{name}: {len(seeds) * BATCH:,} links, {failures:,} with a fault", flush=True)
    return failures


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "links", type=int, nargs="?", help="1,000,000 for each receiver, or 100,000 with --users"
    )
    which = parser.add_mutually_exclusive_group()
    which.add_argument("--receiver", choices=RECEIVERS, action="append")
    which.add_argument("--users", action="store_true", help="links with several users")
    parser.add_argument("--first-seed", type=int, default=secrets.randbits(40), help="else random")
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    print(f"--first-seed {args.first_seed} repeats this soak.", flush=True)
    links = args.links or (100_000 if args.users else 1_000_000)
    seeds = range(args.first_seed, args.first_seed + math.ceil(links / BATCH))
    if args.users:
        return int(soak("several users", _run_users, seeds, args.workers) > 0)
    names = args.receiver or RECEIVERS
    return int(sum(soak(name, partial(_run, name), seeds, args.workers) for name in names) > 0)


if __name__ == "__main__":
    sys.exit(main())
