"""Every method on the same realizations, at M = 1000, with a check that their answers agree."""

import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.peers import Conic, allowed_rhos, numpy_search
from benchmarks.reference import P_MAX_DBM, Batch, batches
from benchmarks.table import show
from benchmarks.unit import Floats, fastest
from solver import Link, Subgradient, solve

M = 1000
SHARED = 3  # realizations of each batch that every method solves
SAMPLE = 12  # grid points that CVXPY's full search is timed on

Outcome = tuple[float, Floats]
"""Seconds per realization, and each realization's efficiency over the certified one."""

Peer = Callable[[Floats, Floats], tuple[float, float]]


def _ours(batch: Batch, method: str, timed: int) -> Outcome:
    """The fast methods are timed on more realizations, as they are used."""
    gain, interference, link = batch
    run = partial(solve, gain[:timed], interference[:timed], link, m=M, method=method)
    return fastest(run, 3) / timed, np.asarray(run().energy_efficiency_bpj)[:SHARED] / _optimum(
        batch
    )


def _one_by_one(batch: Batch, peer: Peer) -> Outcome:
    began = time.perf_counter()
    found = [peer(batch[0][r], batch[1][r])[1] for r in range(SHARED)]
    return (time.perf_counter() - began) / SHARED, np.array(found) / _optimum(batch)


def _optimum(batch: Batch) -> Floats:
    optimum: Floats = np.asarray(solve(*batch, m=M).energy_efficiency_bpj)[:SHARED]
    return optimum


def _numpy(batch: Batch) -> Outcome:
    return _one_by_one(batch, partial(numpy_search, link=batch[2], m=M))


def _golden(batch: Batch) -> Outcome:
    return _one_by_one(batch, partial(Conic(batch[2], batch[0].shape[1]).golden, m=M))


def _full_grid(batch: Batch) -> Outcome:
    """Time an even sample of the grid points that C1 allows, and check each of them."""
    gain, interference, link = batch
    conic, seconds, ratios = Conic(link, gain.shape[1]), 0.0, []
    for row in zip(gain[:SHARED], interference[:SHARED], strict=True):
        rhos = allowed_rhos(*row, link, M)
        sample = rhos[(2 * np.arange(SAMPLE) + 1) * rhos.size // (2 * SAMPLE)]
        began = time.perf_counter()
        found = [conic.at(*row, rho) for rho in sample]
        seconds += (time.perf_counter() - began) * rhos.size / SAMPLE
        exact = [solve(*row, link, rho=rho).energy_efficiency_bpj for rho in sample]
        ratios += [(f or 1) / (e or 1) for f, e in zip(found, exact, strict=True)]  # 0: infeasible
    return seconds / SHARED, np.array(ratios)


# Each with the accuracy that it is held to.
METHODS: dict[str, tuple[Callable[[Batch], Outcome], float]] = {
    "certified": (partial(_ours, method="certified", timed=2000), 0.0),
    "exhaustive": (partial(_ours, method="exhaustive", timed=50), 1e-9),
    "NumPy, full grid": (_numpy, 1e-9),
    "subgradient": (partial(_ours, method="subgradient", timed=SHARED), 1e-4),
    "CVXPY, golden section": (_golden, 1e-4),
    f"CVXPY, full grid (from {SAMPLE} points)": (_full_grid, 1e-4),
}


def measure() -> None:
    work, unit = batches(2000), math.nan
    rows: list[list[object]] = []
    for name, (method, tolerance) in METHODS.items():
        times, ratios = zip(*map(method, work), strict=True)
        errors = np.abs(np.concatenate(ratios) - 1)
        worst, seconds = float(np.nanmax(errors)), float(np.mean(times))
        if worst > tolerance:
            raise SystemExit(f"{name} is {worst:.1e} away from certified.")
        unit = unit if rows else seconds
        failed = f"{np.isnan(errors).sum()} of {errors.size}"
        rows.append([name, seconds * 1e3, seconds / unit, f"{worst:.0e}", failed])
    header = ["", "ms per realization", "× certified", "largest difference", "no answer"]
    show("Beside the alternatives", header, rows)

    work = batches(1, "inr_db=10")
    show(
        "Step rules of subgradient: ms for one realization, at M = 100 and INR 10 dB",
        ["", *(f"{dbm} dBm" for dbm in P_MAX_DBM)],
        [
            [rule, *(_step_rule_ms(*batch, rule) for batch in work)]
            for rule in ("curvature", "diagonal", "diminishing")
        ],
    )


def _step_rule_ms(gain: Floats, interference: Floats, link: Link, rule: str) -> float | str:
    run = partial(solve, gain[0], interference[0], link, m=100, method=Subgradient(step_rule=rule))
    return fastest(run, 2) * 1e3 if run().feasible else "not converged"
