"""Several users: the solver's gap and cost, alternating optimization beside it, and their growth.

Times are the processor's, so that other work on the machine matters less.
"""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any, NamedTuple, TypeVar

import numpy as np

import swipt
from benchmarks.table import show
from benchmarks.unit import Floats, pass_seconds
from examples.alternating import alternating
from solver import Link, Result, User, evaluate, solve

T = TypeVar("T")

M = 1000
# For each number of users, the realizations of each scenario and power.
REALIZATIONS = {2: 10, 4: 10, 8: 2}
USERS = tuple(REALIZATIONS)
P_MAX_DBM = (16, 20, 30)
SHARED = 2  # how many of those realizations the alternating method solves too
STARTS = (1, 5)


class Scenario(NamedTuple):
    """Where the users are, the noise, and the rate that their floors add up to."""

    spread: bool
    noisy: bool
    floors_bps: float = 0.0


SCENARIOS = {
    "equal distances, high SNR": Scenario(spread=False, noisy=False),
    "spread, high SNR": Scenario(spread=True, noisy=False),
    "spread, high SNR, floors": Scenario(spread=True, noisy=False, floors_bps=24e6),
    "equal distances, low SNR": Scenario(spread=False, noisy=True),
    "spread, low SNR, floors": Scenario(spread=True, noisy=True, floors_bps=2e6),
}


class Instance(NamedTuple):
    """One realization with all that `solve` needs."""

    gain: Floats
    interference_w: Floats
    link: Link
    users: tuple[User, ...]

    def solve(self, **options: Any) -> Result:
        return solve(self.gain, self.interference_w, self.link, users=self.users, m=M, **options)


class Solved(NamedTuple):
    instance: Instance
    result: Result
    seconds: float


def instances(
    scenario: Scenario, users: int, p_max_dbm: float, count: int, subcarriers: int = 128
) -> list[Instance]:
    """Return the first realizations of a scenario, as `swipt run` draws them."""
    settings = [f"users={users}", f"p_max_dbm={p_max_dbm}", "inr_db=0"]
    settings += [f"link.subcarriers={subcarriers}", "link.r_min_bps=null"]
    settings += [f"link.bandwidth_hz={1e6 * subcarriers / 128}"]  # each keeps its width and noise
    if scenario.spread:
        settings += ["channel.distance_m=7", "channel.distance_max_m=15"]
    if scenario.noisy:  # an SNR of 20 dB at 10 m, if 20 dBm are spread evenly
        settings += [f"link.processing_noise_dbm={-10.4 - 10 * np.log10(subcarriers) - 3}"]
    link, everyone = swipt.link(*settings), (User(r_min_bps=scenario.floors_bps / users),) * users
    draws = zip(*swipt.draw(*settings, realizations=count), strict=True)
    return [Instance(gain, interference_w, link, everyone) for gain, interference_w in draws]


def _timed(work: Callable[[], T]) -> tuple[T, float]:
    began = time.thread_time()
    return work(), time.thread_time() - began


def _solved(instance: Instance, **options: Any) -> Solved:
    return Solved(instance, *_timed(partial(instance.solve, **options)))


def _gaps(rows: list[Solved]) -> list[float]:
    """Return the gap in per cent of each row that has an answer."""
    return [100 * float(row.result.gap) for row in rows if row.result.feasible]


def _mean(values: Any) -> float:
    return float(np.mean(values))


def _summary(rows: list[Solved], unit: float) -> list[object]:
    seconds, statuses = [row.seconds for row in rows], [row.result.status for row in rows]
    unanswered = statuses.count("no_answer")
    return [
        *(float(of(_gaps(rows))) for of in (np.mean, np.median, np.max)),
        *(float(of(seconds)) / unit for of in (np.mean, np.median)),
        1e3 * _mean(seconds),
        unanswered,
        len(rows) - len(_gaps(rows)) - unanswered,
    ]


def _alternated(row: Solved, starts: int, seed: int) -> float:
    """Return the efficiency that the alternating method reaches, or 0 if it breaks a constraint."""
    gain, interference_w, link, users = row.instance
    rng = np.random.default_rng(seed)
    *_, (power_w, rho, owner) = alternating(gain, interference_w, link, users, M, rng, starts)
    got = evaluate(gain, interference_w, link, power_w, rho, users=users, owner=owner)
    efficiency = float(got.energy_efficiency_bpj) if got.feasible else 0.0
    if efficiency > row.result.upper_bound * (1 + 1e-6):
        raise SystemExit(f"Alternating reaches {efficiency}, above {row.result.upper_bound}.")
    return efficiency


def _beside_alternating(rows: list[Solved]) -> list[list[object]]:
    """Return each method's time and distance from the bound, on rows that are not infeasible."""
    rows = [row for row in rows if row.result.feasible or row.result.status == "no_answer"]
    methods = {"solve": [(float(row.result.energy_efficiency_bpj), row.seconds) for row in rows]}
    for starts in STARTS:
        methods[f"alternating, best of {starts}"] = [
            _timed(partial(_alternated, row, starts, seed)) for seed, row in enumerate(rows)
        ]
    bounds, table = np.array([row.result.upper_bound for row in rows]), []
    for name, outcomes in methods.items():
        efficiency, seconds = np.transpose(outcomes)
        answered = efficiency > 0
        gaps = 100 * (bounds[answered] / efficiency[answered] - 1)
        figures = 1e3 * _mean(seconds), _mean(efficiency) / 1e6, _mean(gaps), float(gaps.max())
        table.append([name, *figures, f"{np.sum(~answered)} of {len(rows)}"])
    return table


def _peak_mb(instance: Instance) -> float:
    """Return the most memory that one node allocates. Python traces Numba's arrays too."""
    tracemalloc.start()
    instance.solve(max_nodes=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def _growth(users: int, subcarriers: int) -> list[object]:
    """Return the gap, time and memory of one node, as the count of nodes varies with the draw."""
    drawn = instances(SCENARIOS["spread, high SNR"], users, 30, 3, subcarriers)
    rows = [_solved(instance, max_nodes=1) for instance in drawn]
    milliseconds = 1e3 * _mean([row.seconds for row in rows])
    return [users, subcarriers, _mean(_gaps(rows)), milliseconds, _peak_mb(drawn[0])]


def measure() -> None:
    instances(SCENARIOS["spread, high SNR"], 2, 20, 1)[0].solve()  # compiles
    unit = pass_seconds(time.thread_time)
    solved = {
        (users, name, dbm): [_solved(one) for one in instances(scenario, users, dbm, count)]
        for users, count in REALIZATIONS.items()
        for (name, scenario), dbm in product(SCENARIOS.items(), P_MAX_DBM)
    }

    def rows_of(users: int, names: Any = SCENARIOS, first: int | None = None) -> list[Solved]:
        return [row for key in product([users], names, P_MAX_DBM) for row in solved[key][:first]]

    header = [
        "users",
        "solves",
        "mean gap, %",
        "median",
        "largest",
        "mean passes",
        "median",
        "mean ms",
    ]
    show(
        f"Several users on 128 subcarriers, with a pass of {unit * 1e9:.0f} ns",
        [*header, "no answer", "infeasible"],
        [[users, len(rows_of(users)), *_summary(rows_of(users), unit)] for users in USERS],
    )
    by_scenario = []
    for name in SCENARIOS:
        each = [rows_of(users, [name]) for users in USERS]
        passes = [_mean([row.seconds for row in rows]) / unit for rows in each]
        by_scenario.append([name, *(_mean(_gaps(rows)) for rows in each), *passes])
    header = [f"{what}, {users} users" for what in ("gap", "passes") for users in USERS]
    show("Mean gap in per cent and mean passes, by scenario", ["", *header], by_scenario)
    show(
        "Beside alternating optimization",
        ["users", "", "ms", "Mbit/J", "mean gap, %", "largest", "no answer"],
        [[n, *row] for n in USERS for row in _beside_alternating(rows_of(n, first=SHARED))],
    )
    sizes = [*((users, 128) for users in (2, 4, 8, 16, 32)), (4, 1280), (32, 1280)]
    header = ["users", "subcarriers", "gap, %", "ms", "MB"]
    show("One node, against users and subcarriers", header, [_growth(*size) for size in sizes])
