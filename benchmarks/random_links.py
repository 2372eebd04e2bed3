"""Random links, far from the reference scenario, for the property tests and the soak.

A call of `solve` spends far longer on its arguments than on one small link. So links are drawn and
judged many at a time, and each goes straight to its receiver's kernel.
"""

import math
from collections import namedtuple
from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache
from types import SimpleNamespace
from typing import Any, cast

import numpy as np

from benchmarks.links import Case, Floats, each
from solver import Harvester, Link
from solver._arguments import read_only
from solver._exact import cases_of
from solver._kernel_types import ChannelArrays, KernelBatch, KernelResult, Ratios, parameters_of
from solver._receivers import receiver_named
from solver.sweeps import STATUSES

_Fields = cast(Any, namedtuple("_Fields", [field.name for field in fields(Link)]))
_Knots = namedtuple("_Knots", ["input_w", "output_w"])
_NO_LIST = read_only(np.zeros(0))
_STATUSES = np.array([*STATUSES, "refused"])


@dataclass(frozen=True)
class Links(Case):
    """Links of one width and receiver. Every other field has an entry for each of them."""

    link: Any
    scheme: Any
    m: Any
    harvester: Any = None
    """Knots from the origin, as links × 9. Unused ones repeat the last."""

    def __getitem__(self, row: int) -> Case:
        link, knots = self._rows[row]
        harvester, scheme, m = knots and Harvester(*knots), str(self.scheme[row]), int(self.m[row])
        channel = self.gain[row], self.interference_w[row]
        return Case(*channel, Link(**link._asdict()), scheme, m, harvester, self.receiver)

    def harvest(self, radio: Any) -> Any:
        if self.harvester is None:
            return super().harvest(radio)
        x, y = self.harvester
        shares = (each(radio) - x[:, :-1]) / np.maximum(np.diff(x), 1e-200)
        return (np.diff(y) * shares.clip(0, 1)).sum(axis=1)

    @cached_property
    def _rows(self) -> list[tuple[Any, Any]]:
        links = map(_Fields._make, zip(*(field.tolist() for field in self.link), strict=True))
        if self.harvester is None:
            return [(link, None) for link in links]
        counts = (np.diff(self.harvester.input_w) > 0).sum(axis=1) + 1
        rows = zip(links, counts, *(knots.tolist() for knots in self.harvester), strict=True)
        return [(link, _Knots(x[:k], y[:k])) for link, k, x, y in rows]

    def batches(self, rows: Any) -> dict[int, KernelBatch]:
        receiver, gain, other = (
            receiver_named(self.receiver),
            *map(read_only, (self.gain, self.interference_w)),
        )
        batches = {}
        for row in rows:
            link, knots = self._rows[row]
            antennas = link.rx_antennas, link.tx_antennas
            channels = ChannelArrays(
                gain[row : row + 1], other[row : row + 1], 1.0, True, *antennas
            )
            ratios, cases = (
                Ratios(float(self.m[row]), _NO_LIST),
                [(link.p_max_w, self.scheme[row])],
            )
            segments = receiver.segments(link, knots)
            batches[row] = KernelBatch(
                channels, parameters_of(link), segments, ratios, False, cases_of(link, cases)
            )
        return batches

    @cached_property
    def _all_batches(self) -> dict[int, KernelBatch]:
        return self.batches(range(len(self.gain)))

    def solve(self, **changes: Any) -> Any:
        """Like `Case.solve`, for changes of `method`, `m`, `receiver`, or which `rows` to solve."""
        if "receiver" in changes:
            return replace(self, receiver=changes["receiver"]).solve()
        batches = self.batches(changes["rows"]) if "rows" in changes else self._all_batches
        ms, exhaustive = changes.get("m", self.m).tolist(), changes.get("method") == "exhaustive"
        results = np.zeros((len(self.gain), len(KernelResult._fields), 1, 1))
        power, solve = np.zeros(self.gain.shape), receiver_named(self.receiver).solve
        for row, (channels, params, segments, _, _, cases) in batches.items():
            batch = KernelBatch(
                channels, params, segments, Ratios(float(ms[row]), _NO_LIST), exhaustive, cases
            )
            solve(batch, results[row], power[row : row + 1])
        result: Any = KernelResult(*results[:, :, 0, 0].T)
        status = _STATUSES[result.status.astype(int)]
        return SimpleNamespace(
            status=status,
            feasible=status == "optimal",
            rho=result.rho,
            power_w=power,
            harvest_slot_w=result.slot,
            capacity_bps=result.capacity,
            energy_efficiency_bpj=result.efficiency,
            upper_bound=result.bound,
        )


class _Dice:
    """Draws a value for each link."""

    def __init__(self, seed: int, count: int) -> None:
        self.rng, self.count = np.random.default_rng(seed), count

    def uniform(self, low: float = 0, high: Any = 1) -> Floats:
        return self.rng.uniform(low, high, self.count)

    def decades(self, low: float, high: float) -> Floats:
        return 10 ** self.uniform(low, high)

    def chance(self, share: float) -> Any:
        return self.uniform() < share

    def pick(self, values: Any, shares: Any = None) -> Any:
        return np.choose(self.rng.choice(len(values), self.count, p=shares), values)


def random_case(seed: int, schemes: tuple[str, ...], *kind: Any, **options: Any) -> Case:
    """One of `random_links`."""
    return _few(seed // 8, 8, schemes, *kind, **options)[seed % 8]


def random_links(
    seed: int,
    count: int,
    schemes: tuple[str, ...],
    curved: bool = False,
    receiver: str = "power_splitting",
) -> Links:
    """Links whose limits lie around, and sometimes exactly at, what they reach without them."""
    dice = _Dice(seed, count)
    rng, switching = dice.rng, receiver == "time_switching"
    n = int(rng.choice([1, 2, 3, 5, 8, 13, 32, 64, 128, 600], p=[0.11] * 9 + [0.01]))
    rx = np.where(dice.chance(0.3), dice.pick([rx for rx in (1, 2, 3, 4, 16) if n % rx == 0]), 1)
    has_mode = np.arange(n) % each(rx) <= each(rng.integers(rx))
    gain = _fading(dice, n) * has_mode * each(dice.decades(-4, 0.3))
    p_max, snr_db = dice.decades(-3, 2), dice.uniform(-30, dice.pick([30, 130]))
    peak_ratio = dice.pick([1, 1, dice.decades(0, 0.5), dice.decades(0, 3), math.inf])
    shares = rng.dirichlet([0.4] * 3, count).T * (rng.random((3, count)) < 0.85) + 1e-9
    processing, antenna, others = shares * p_max * gain.mean(axis=1) / n / 10 ** (snr_db / 10)
    interference_w = each(others * dice.chance(0.8)) * rng.exponential(size=gain.shape)
    eta = dice.pick([0.0, 1.0, dice.uniform()], [0.05, 0.05, 0.9])
    reach = gain.max(axis=1) * p_max + interference_w.sum(axis=1) + n * antenna
    burst = np.minimum(peak_ratio, 10) if switching else 1
    knots = _curves(dice, reach * burst) if curved else None
    most = knots.output_w[:, -1] if knots else eta * reach
    circuit, amplifier = (
        most * (1 + dice.decades(-3, 1)) + p_max * dice.decades(-6, 2),
        dice.uniform(0.1),
    )
    spare = np.where(dice.chance(0.3), p_max / amplifier * dice.decades(-2, 0.2), math.inf)
    link = _Fields(
        bandwidth_hz=np.full(count, 1e6),
        antenna_noise_w=antenna,
        processing_noise_w=processing,
        circuit_power_w=circuit,
        amplifier_efficiency=amplifier,
        harvest_efficiency=eta,
        p_max_w=p_max,
        p_grid_w=circuit + spare,
        r_min_bps=np.zeros(count),
        harvest_min_w=None,
        harvest_max_w=None,
        snr_gap=dice.pick([1, dice.decades(0, 1.5)], [0.8, 0.2]),
        peak_ratio=peak_ratio if switching else np.ones(count),
        rx_antennas=rx,
        tx_antennas=np.ones(count, int),
    )
    m = dice.pick([1, 2, 7, 30, 100, 1000], [0.02, 0.03, 0.1, 0.3, 0.45, 0.1])
    links = Links(gain, interference_w, link, rng.choice(schemes, count), m, knots, receiver)
    return _with_rate(dice, _with_window(dice, links, most / burst if curved else most))


_few = lru_cache(maxsize=4096)(random_links)


def _fading(dice: _Dice, n: int) -> Floats:
    rng, shape = dice.rng, (dice.count, n)
    gain, some = rng.exponential(size=shape), rng.random(shape) < 0.4
    later = np.arange(n) > 0
    kinds = [
        1.0,
        1 + gain * each(dice.decades(-15, -2)),
        np.where(some, each(gain.max(axis=1)), gain),
        np.where(some & later, 0.0, gain),
        gain * 10 ** rng.uniform(-8, 0, shape),
        gain[:, :1] * np.where(later, each(dice.decades(-6, -1)), 1.0),
        gain,
    ]
    chosen: Floats = np.choose(each(dice.pick(range(7), [0.1] * 6 + [0.4])), kinds)  # type: ignore[arg-type]
    return chosen


def _curves(dice: _Dice, reach: Floats) -> _Knots:
    """Rising and flat segments in any order, so that few of these curves are concave."""
    rng, shape, points = dice.rng, (dice.count, 9), each(dice.pick([1, 2, 4, 8]))
    used = (np.arange(9) > 0) & (np.arange(9) <= points)
    widths = used * rng.exponential(size=shape) * each(reach * dice.decades(-2, 0.2)) / points
    slopes = rng.random(shape) * (rng.random(shape) < 0.7)
    return _Knots(widths.cumsum(axis=1), (widths * slopes).cumsum(axis=1))


def _with_window(dice: _Dice, links: Links, most: Floats) -> Links:
    link, ratio = links.link, dice.rng.integers(links.m) / links.m
    cap = np.minimum(
        link.p_max_w, (link.p_grid_w - link.circuit_power_w) * link.amplifier_efficiency
    )
    gathered = each(cap) * (np.arange(links.gain.shape[1]) == each(links.gain.argmax(axis=1)))
    slot = np.minimum(cap / np.maximum(ratio, 1 / links.m), link.peak_ratio * link.p_max_w)
    unlimited = replace(links, link=link._replace(harvest_max_w=math.inf))
    edge = unlimited.measure(ratio, gathered, slot).harvested  # all that this ratio can harvest

    needy, inner = dice.chance(0.7), most * dice.pick([dice.uniform(), dice.decades(-4, 0)])
    low = needy * np.where(dice.chance(0.1), edge, inner)
    window = low * dice.pick([1, 1 + dice.decades(-3, 0.5), 1e9], [0.15, 0.45, 0.4])
    high = np.where(needy, window, dice.pick([most * dice.decades(-3, 0), math.inf]))
    return replace(links, link=link._replace(harvest_min_w=low, harvest_max_w=high))


def _with_rate(dice: _Dice, links: Links) -> Links:
    rows = np.flatnonzero(dice.chance(0.5)).tolist()
    low, high = (
        replace(links, scheme=[scheme] * dice.count).solve(rows=rows).capacity_bps
        for scheme in ("efficiency", "capacity")
    )
    rates = [low + (high - low) * dice.uniform(), high, high * 1.01, low * dice.uniform()]
    rate = dice.pick(rates, [0.65, 0.1, 0.1, 0.15])
    return replace(links, link=links.link._replace(r_min_bps=rate))
