"""`evaluate`: what any allocation achieves, and which constraints it breaks."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solver._arguments import are_powers, draws_of, frozen, real
from solver._harvester import Harvester, check_harvester
from solver._limits import Limit, limits, supply_w
from solver._link import Link
from solver._names import Flags, Floats
from solver._receivers import Flows, Receiver, Totals, receiver_named
from solver._records import Draws, Measured, hardware_of


@dataclass(frozen=True, kw_only=True, eq=False)
class Evaluation:
    """What the equations give, feasible or not: scalars for one realization, arrays for a batch."""

    feasible: bool | Flags
    """Whether there is an allocation, and none of its violations exceeds the tolerance."""
    transmit_w: float | Floats
    capacity_bps: float | Floats
    harvested_w: float | Floats
    consumed_w: float | Floats
    energy_efficiency_bpj: float | Floats
    violations: dict[str, float | Floats]
    """By what share of its limit each constraint is missed, or 0. The keys are `binding`'s."""


class BadAllocationError(ValueError):
    """What was given is no allocation. `realization` is the first row at fault, if it is one."""

    def __init__(self, reason: str, realization: int | None = None) -> None:
        super().__init__(reason, realization)
        self.reason, self.realization = reason, realization

    def __str__(self) -> str:
        row = self.realization
        return self.reason if row is None else f"In realization {row}, {self.reason}"


def evaluate(
    gain: ArrayLike,
    interference_w: ArrayLike,
    link: Link,
    power_w: ArrayLike,
    rho: ArrayLike,
    *,
    receiver: str = "power_splitting",
    harvester: Harvester | None = None,
    harvest_slot_w: ArrayLike = 0,
    tolerance: float = 1e-6,
) -> Evaluation:
    """Measure an allocation by the model's equations, and check it against the link's limits.

    Args:
        gain, interference_w, link, receiver, harvester: As for `solve`.
        power_w: The powers, in the shape of `gain`. One that is below zero by no more than
            `tolerance` × the cap on transmit power counts as zero.
        rho: ρ or τ: one number, or one for each realization. The ideal receiver ignores it. NaN
            with zero powers, which is how `solve` says that there is no allocation, is infeasible.
        harvest_slot_w: With time switching, the power E of the harvesting slot, shaped like `rho`.
        tolerance: By what share of its limit a constraint may be missed.

    Raises:
        ValueError: An argument is bad. A broken constraint is no error: see `violations`.

    >>> mine = evaluate([0.1, 0.05], 1e-15, Link(p_max_w=0.1), power_w=[0.1, 0.05], rho=0.5)
    >>> mine.feasible, round(mine.violations["p_max"], 9)
    (False, 0.5)
    """
    kind = receiver_named(receiver)
    check_harvester(harvester)
    if not isinstance(tolerance, Real) or not 0 <= tolerance < 1:
        raise ValueError(f"tolerance must be a number from 0 to below 1, not {tolerance!r}.")
    draws = draws_of(gain, interference_w, link)
    shape, single = draws.gain.shape, draws.is_single
    rows, rounding = () if single else shape[:1], tolerance * max(link.transmit_cap_w, 0.0)
    power = _shaped("power_w", power_w, (*rows, shape[1])).reshape(shape)
    slot = _per_row("harvest_slot_w", harvest_slot_w, rows)
    ratio = _per_row("rho", rho if kind.has_ratio else 0, rows)
    power, slot = _checked(kind, power, slot, ratio, rounding)

    absent = np.isnan(ratio)
    flows = measure(draws, link, kind, harvester, power, np.where(absent, 0, ratio), slot)
    consumed = np.where(absent, np.nan, supply_w(link, flows) - flows.harvested_w)
    violations = {name: _violation(limit) for name, limit in limits(link, flows).items()}
    with np.errstate(divide="ignore", invalid="ignore"):
        efficiency = np.where(flows.capacity_bps > 0, flows.capacity_bps / consumed, 0.0)

    def shaped(values: Any) -> Any:
        return values[0].item() if single else values

    return Evaluation(
        feasible=shaped((np.max(list(violations.values()), axis=0) <= tolerance) & ~absent),
        transmit_w=shaped(flows.transmit_w),
        capacity_bps=shaped(flows.capacity_bps),
        harvested_w=shaped(flows.harvested_w),
        consumed_w=shaped(consumed),
        energy_efficiency_bpj=shaped(efficiency),
        violations={name: shaped(values) for name, values in violations.items()},
    )


def measure(
    draws: Draws,
    link: Link,
    receiver: Receiver,
    harvester: Harvester | None,
    power: Floats,
    rho: Floats,
    slot_w: Floats,
) -> Flows:
    """Apply the equations to a checked allocation."""
    from solver._kernels.tones import measure_rows

    hardware, share = hardware_of(link), receiver.decoded_share(rho)
    sums = np.empty((len(Measured._fields), len(power)))
    measure_rows(draws, hardware, 1 / np.where(share > 0, share, 1.0), frozen(power), sums)
    capacity = sums[0] * (share > 0) * (hardware.bandwidth / (power.shape[1] * math.log(2)))

    def h(radio: Floats) -> Floats:
        if harvester is None:
            return link.harvest_efficiency * radio
        return np.interp(radio, harvester.input_w, harvester.output_w)

    return receiver.flows(link, h, Totals(capacity, *sums[1:]), rho, slot_w)


def _shaped(name: str, values: ArrayLike, *shapes: tuple[int, ...]) -> Floats:
    try:
        array = real(name, values)
    except ValueError as error:
        raise BadAllocationError(str(error)) from None
    if array.shape not in shapes:
        wanted = " or ".join(str(shape or "one number") for shape in dict.fromkeys(shapes))
        raise BadAllocationError(f"{name} has the shape {array.shape}, where gain needs {wanted}.")
    return array


def _per_row(name: str, values: ArrayLike, rows: tuple[int, ...]) -> Floats:
    return np.broadcast_to(_shaped(name, values, (), rows), rows or 1)


def _checked(
    receiver: Receiver, power: Floats, slot: Floats, rho: Floats, rounding: float
) -> tuple[Floats, Floats]:
    """Refuse the first row that is no allocation, and raise slightly negative powers to zero."""
    faults: list[tuple[int, str]] = []

    def note(name: str, values: Floats, bad: Flags, remedy: str) -> None:
        if bad.any():
            row, *column = map(int, np.unravel_index(bad.argmax(), bad.shape))
            faults.append((row, f"{name}{column or ''} is {values[row, *column]}: {remedy}."))

    def powers(name: str, values: Floats) -> Floats:
        if are_powers(values):
            return values
        bad = ~((values >= -rounding) & (values < np.inf))
        note(name, values, bad, "a power must be finite and not negative, in watts")
        return np.maximum(values, 0.0)

    power, slot = powers("power_w", power), powers("harvest_slot_w", slot)
    if not receiver.has_slots:
        note("harvest_slot_w", slot, slot > 0, "only receiver='time_switching' has that slot")
    outside, absent = (rho < 0) | (rho > 1), np.isnan(rho)
    outside[absent] = power[absent].any(axis=1) | (slot[absent] > 0)
    note("rho", rho, outside, "it must lie between 0 and 1")
    if faults:
        row, reason = min(faults, key=lambda fault: fault[0])
        raise BadAllocationError(reason, row)
    return power, slot


def _violation(limit: Limit) -> Floats:
    miss = limit.limit - limit.value if limit.is_floor else limit.value - limit.limit
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(miss > 0, miss / limit.limit, 0.0)
