"""Python's side of the kernels: turn checked arguments into theirs, and call them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from solver._arguments import frozen
from solver._harvester import Harvester
from solver._kernels import subgradient
from solver._kernels.batch import Answer, Hardware, solve_rows, trace_rounds
from solver._kernels.curve import Curve
from solver._kernels.splitter import Splitter
from solver._link import Link
from solver._names import FREE_ENERGY, NOT_CONVERGED, OPTIMAL, SCHEMES, Floats
from solver._result import FreeEnergyError
from solver._search import Search, Subgradient
from solver._tolerances import EDGE

__all__ = ["Answer"]


def hardware(link: Link) -> Hardware:
    return Hardware(
        link.bandwidth_hz * link.rx_antennas,
        link.antenna_noise_w,
        link.processing_noise_w,
        link.snr_gap,
        link.circuit_power_w,
        1 / link.amplifier_efficiency,
        link.r_min_bps,
    )


def _splitter(search: Search) -> Splitter:
    if search.rho is None:
        return Splitter(float(search.m), frozen(np.zeros(0)))
    return Splitter(0.0, frozen(np.asarray(search.rho)))


def allowed_curve(link: Link, harvester: Harvester | None) -> Curve:
    """Cut the curve to the inputs whose output lies between H_min and H_max: maybe none."""
    if harvester is None:
        x, y = np.array([0.0, math.inf]), np.zeros(2)
        slope = np.array([link.harvest_efficiency])
        y[1] = math.inf if link.harvest_efficiency > 0 else 0.0
    else:
        x = np.array([*harvester.input_w, math.inf])
        y = np.array([*harvester.output_w, harvester.output_w[-1]])
        slope = np.diff(y) / np.diff(x)
    if link.harvest_min_w > y[-1] * (1 + EDGE):
        return Curve(np.zeros(1), np.zeros(1), np.zeros(0))

    least, most = min(link.harvest_min_w, y[-1]), min(link.harvest_max_w, y[-1])
    last = min(int(np.searchsorted(y, most, side="right")), slope.size) - 1
    first = max(int(np.searchsorted(y, least, side="left")) - 1, 0)
    low = x[first] + (least - y[first]) / slope[first] if least > 0 else 0.0
    high = x[last] + (most - y[last]) / slope[last] if most < y[-1] else math.inf
    if first < last and low >= x[first + 1]:  # H_min lies on a knot
        first, low = first + 1, x[first + 1]
    if first < last and high <= x[last]:
        last -= 1
    inner = slice(first + 1, last + 1)
    return Curve(
        np.array([low, *x[inner], max(high, low)]),
        np.array([least, *y[inner], most]),
        slope[first : last + 1].copy(),
    )


def exact(
    gain: Floats,
    interference: Floats,
    interference_scale: float,
    link: Link,
    cases: Sequence[tuple[float, str]],
    search: Search,
    fields: int,
    power: Floats | None = None,
) -> Floats:
    caps = np.array([replace(link, p_max_w=p_max_w).transmit_cap_w for p_max_w, _ in cases])
    schemes = np.array([SCHEMES.index(scheme) for _, scheme in cases], dtype=np.int64)
    answers = np.empty((fields, len(cases), len(gain)))
    solve_rows(
        gain,
        interference,
        float(interference_scale),
        hardware(link),
        allowed_curve(link, search.harvester),
        _splitter(search),
        search.method == "exhaustive",
        caps,
        schemes,
        np.lexsort((schemes, -caps)),
        answers,
        np.empty((1, gain.shape[1])) if power is None else power,
    )
    if answers.size and answers[0].min() == FREE_ENERGY:
        case, realization = np.argwhere(answers[0] == FREE_ENERGY)[0]
        raise FreeEnergyError(int(realization), cases[case][0])
    return answers


def multipliers_of(
    link: Link, harvester: Harvester | None, answer: Any, binds: list[Any]
) -> list[Any]:
    """Turn the kernel's two prices into α, β, γ, λ and θ."""
    curve = allowed_curve(link, harvester)
    slopes = curve.slope if curve.slope.size else np.ones(1)

    def scaled(price: Floats, applies: Any, unit: float = 1.0) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(applies & (price > 0), price / (answer.kept * unit), 0.0)

    by_p_max = link.transmit_cap_w == link.p_max_w
    return [
        scaled(answer.radio_price, binds[0], slopes[0]),
        scaled(answer.cap_price, by_p_max),
        scaled(1 - answer.kept, True),
        scaled(answer.cap_price, not by_p_max, 1 / link.amplifier_efficiency),
        scaled(-answer.radio_price, binds[4], slopes[-1]),
    ]


def published(
    gain: Floats, interference: Floats, link: Link, scheme: str, search: Search, power: Floats
) -> tuple[Floats, list[Any]]:
    """Run the paper's method, and measure its powers."""
    assert isinstance(search.method, Subgradient)
    # The exact solver only screens for links on which efficiency has no meaning.
    exact(gain, interference, 1.0, link, [(link.p_max_w, scheme)], search, 1)
    rhos = np.arange(search.m + 1) / search.m if search.rho is None else np.asarray(search.rho)
    status, rho, multipliers = np.empty(len(gain)), np.empty(len(gain)), np.empty((5, len(gain)))
    for r, row in enumerate(gain):
        status[r], rho[r], power[r], multipliers[:, r] = subgradient.run(
            row.copy(),
            interference[r % len(interference)].copy(),
            link,
            scheme == "capacity",
            rhos,
            search.method,
        )
    solved = (status == OPTIMAL) | (status == NOT_CONVERGED)
    power[~solved], multipliers[:, ~solved] = 0.0, 0.0
    split = np.where(solved, rho, 0.0)[:, None]
    noise = link.antenna_noise_w + interference
    snr = power * (1 - split) * gain / ((1 - split) * noise + link.processing_noise_w)
    capacity = (
        link.bandwidth_hz * link.rx_antennas * np.log1p(snr / link.snr_gap).mean(axis=1) / np.log(2)
    )
    harvested = link.harvest_efficiency * (split * (power * gain + noise)).sum(axis=1)
    transmit = power.sum(axis=1)
    consumed = link.circuit_power_w + transmit / link.amplifier_efficiency - harvested
    efficiency = np.divide(capacity, consumed, out=np.zeros(len(gain)), where=capacity > 0)
    bound = np.where(solved, np.inf, 0.0)
    answers = [status, np.where(solved, rho, np.nan), transmit, capacity, harvested, efficiency]
    return np.array([*answers, bound]), list(multipliers)


def trace(
    gain: Floats,
    interference: Floats,
    interference_scale: float,
    link: Link,
    search: Search,
    rounds: int,
) -> tuple[Floats, Floats]:
    search, cases = replace(search, method="certified"), [(link.p_max_w, "efficiency")]
    answers = exact(
        gain, interference, interference_scale, link, cases, search, len(Answer._fields)
    )
    best: Any = Answer(*answers[:, 0])
    efficiency = np.zeros((len(gain), rounds))
    curve = allowed_curve(link, search.harvester)
    trace_rounds(
        gain, interference, float(interference_scale), hardware(link), curve,
        link.transmit_cap_w, best.rho, best.radio, efficiency,
    )  # fmt: skip
    return efficiency, best.efficiency
