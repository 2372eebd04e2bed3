"""Compare `certified` with `exhaustive` on random links: `python -m benchmarks.soak [LINKS]`."""

import argparse
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.links import Case, random_case
from solver import Result

TOLERANCE = 1e-9


def violations(case: Case, result: Result) -> list[str]:
    """Recompute a feasible result from its powers, in plain NumPy, and name what is wrong."""
    link, power, rho = case.link, result.power_w, result.rho
    noise = link.antenna_noise_w + case.interference_w
    snr = power * (1 - rho) * case.gain / ((1 - rho) * noise + link.processing_noise_w)
    capacity = link.bandwidth_hz * np.log1p(snr).mean() / np.log(2)
    radio = rho * (power * case.gain + noise).sum()
    harvested = link.harvest_efficiency * radio
    if case.harvester:
        harvested = np.interp(radio, case.harvester.input_w, case.harvester.output_w)
    supply = link.circuit_power_w + power.sum() / link.amplifier_efficiency
    over, under = 1 + TOLERANCE, 1 - TOLERANCE
    objective = capacity if case.scheme == "capacity" else capacity / (supply - harvested)
    checks = {
        "C1": link.harvest_min_w * under <= harvested <= link.harvest_max_w * over,
        "C2": power.sum() <= link.p_max_w * over,
        "C3": supply <= link.p_grid_w * over,
        "C4": capacity >= link.r_min_bps * under,
        "C5": power.min() >= 0,
        "objective": objective * under <= case.objective(result) <= objective * over,
        "bound": case.objective(result) <= result.upper_bound <= case.objective(result) * over,
    }
    return [name for name, holds in checks.items() if not holds]


def faults(case: Case) -> tuple[Result, list[str]]:
    """Solve a case on its grid both ways and with a continuous ρ, and name each disagreement."""
    results = {
        "certified": case.solve(),
        "exhaustive": case.solve(method="exhaustive"),
        "continuous": case.solve(m=0),
    }
    certified, exhaustive, continuous = results.values()
    found = [f"{name} gave up" for name, r in results.items() if r.status == "not_converged"]
    for name, result in results.items():
        if result.feasible:
            found += [f"{name} breaks {check}" for check in violations(case, result)]
    best = case.objective(exhaustive)
    if certified.status != exhaustive.status:
        found.append("statuses differ")
    if abs(case.objective(certified) - best) > TOLERANCE * best:
        found.append("objectives differ")
    if case.objective(continuous) < best * (1 - TOLERANCE):
        found.append("continuous is below the grid")
    return certified, found


def soak_case(seed: int) -> Case:
    schemes = ("efficiency",) * 3 + ("capacity", "equal_power")
    return random_case(seed, schemes, curved=seed % 8 == 7)


def _run(seeds: range) -> tuple[Counter[str], list[tuple[int, list[str]]]]:
    outcomes: Counter[str] = Counter()
    failed = []
    for seed in seeds:
        result, found = faults(soak_case(seed))
        binding = " + ".join(name for name, binds in result.binding.items() if binds)
        outcomes[f"binds {binding or 'nothing'}" if result.feasible else str(result.status)] += 1
        if found:
            failed.append((seed, found))
    return outcomes, failed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("links", type=int, nargs="?", default=1_000_000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    faults(soak_case(0))  # compile once, before the workers start

    seeds = range(args.first_seed, args.first_seed + args.links)
    total: Counter[str] = Counter()
    failures = 0
    with ProcessPoolExecutor(args.workers) as pool:
        chunks = (seeds[i : i + 2000] for i in range(0, len(seeds), 2000))
        for outcomes, failed in pool.map(_run, chunks):
            total += outcomes
            failures += len(failed)
            for seed, found in failed:
                print(f"soak_case({seed}): {', '.join(found)}", flush=True)
    for outcome, count in total.most_common():
        print(f"{count:9,}  {outcome}")
    print(f"{args.links:,} links, {failures:,} with a fault")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
