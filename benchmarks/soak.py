"""Check each receiver's answers on random links: `python -m benchmarks.soak [LINKS]`."""

import argparse
import math
import secrets
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from benchmarks.links import Case, random_case
from solver import Result
from solver.sweeps import RECEIVERS

TOLERANCE = 1e-9
OVER, UNDER = 1 + TOLERANCE, 1 - TOLERANCE
SCHEMES = ("efficiency",) * 3 + ("capacity", "equal_power")
_CHUNK = 2000


def violations(case: Case, result: Result) -> list[str]:
    """Recompute a feasible result from its powers, in plain NumPy, and name what is wrong."""
    measured, claimed = (
        case.measure(result.rho, result.power_w, result.harvest_slot_w),
        case.objective(result),
    )
    objective = measured.capacity
    if case.scheme != "capacity":
        objective /= measured.supply - measured.harvested
    checks = {name: left <= right * OVER for name, (left, right) in case.limits(measured).items()}
    checks |= {
        "C5": result.power_w.min() >= 0 and result.harvest_slot_w >= 0,
        "objective": objective * UNDER <= claimed <= objective * OVER,
        "bound": claimed <= result.upper_bound <= claimed * OVER,
    }
    return [name for name, holds in checks.items() if not holds]


def faults(case: Case) -> tuple[Result, list[str]]:
    """Solve a case on its grid both ways and with a continuous ρ, and name each disagreement.

    The ideal receiver has no ρ. It is held against what it must bound: a splitter on the link.
    """
    certified, exhaustive = case.solve(), case.solve(method="exhaustive")
    results, best = {"certified": certified, "exhaustive": exhaustive}, case.objective(exhaustive)
    found = []
    if certified.status != exhaustive.status:
        found.append("statuses differ")
    if abs(case.objective(certified) - best) > TOLERANCE * best:
        found.append("objectives differ")
    if case.receiver == "ideal":
        if case.objective(case.solve(receiver="power_splitting")) * UNDER > best:
            found.append("a splitter does better")
    elif case.link.peak_ratio < math.inf:
        results["continuous"] = case.solve(m=0)
        if case.objective(results["continuous"]) < best * UNDER:
            found.append("continuous is below the grid")
    for name, result in results.items():
        if result.status == "not_converged":
            found.append(f"{name} gave up")
        elif result.feasible:
            found += [f"{name} breaks {check}" for check in violations(case, result)]
    return certified, found


def soak_case(seed: int, receiver: str) -> Case:
    schemes = SCHEMES if receiver == "power_splitting" else SCHEMES[:-1]
    curved = seed % (8 if receiver == "power_splitting" else 4) == 3
    return random_case(seed, schemes, curved, receiver, practical=seed % 3 == 0)


def _run(receiver: str, seeds: range) -> tuple[Counter[str], list[tuple[int, list[str]]]]:
    outcomes: Counter[str] = Counter()
    failed = []
    for seed in seeds:
        result, found = faults(soak_case(seed, receiver))
        binding = " + ".join(name for name, binds in result.binding.items() if binds)
        outcomes[f"binds {binding or 'nothing'}" if result.feasible else str(result.status)] += 1
        if found:
            failed.append((seed, found))
    return outcomes, failed


def soak(receiver: str, seeds: range, workers: int | None) -> int:
    """Print what was met and each fault, and return the number of links with one."""
    _run(receiver, seeds[:1])  # compile once, before the workers start
    total: Counter[str] = Counter()
    failures = 0
    with ProcessPoolExecutor(workers) as pool:
        chunks = (seeds[i : i + _CHUNK] for i in range(0, len(seeds), _CHUNK))
        for outcomes, failed in pool.map(partial(_run, receiver), chunks):
            total += outcomes
            failures += len(failed)
            for seed, found in failed:
                print(f"soak_case({seed}, {receiver!r}): {', '.join(found)}", flush=True)
    for outcome, count in total.most_common():
        print(f"{count:9,}  {outcome}")
    print(f"{receiver}: {len(seeds):,} links, {failures:,} with a fault", flush=True)
    return failures


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("links", type=int, nargs="?", default=1_000_000, help="for each receiver")
    parser.add_argument("--receiver", choices=RECEIVERS, action="append")
    parser.add_argument("--first-seed", type=int, default=secrets.randbits(40), help="else random")
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    print(f"--first-seed {args.first_seed} repeats this soak.", flush=True)
    seeds = range(args.first_seed, args.first_seed + args.links)
    return int(sum(soak(name, seeds, args.workers) for name in args.receiver or RECEIVERS) > 0)


if __name__ == "__main__":
    sys.exit(main())
