"""The function `evaluate`, which measures any allocation and checks it against the constraints."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solver._arguments import are_powers, checked_channels, read_only, real
from solver._codes import Flags, Floats
from solver._constraints import ConstrainedValue, constraints, supply_w
from solver._harvester import Harvester, check_harvester
from solver._kernel_types import AllocationSums, ChannelArrays, parameters_of
from solver._link import Link
from solver._receivers import Performance, ReceivedTotals, Receiver, receiver_named


@dataclass(frozen=True, kw_only=True, eq=False)
class Evaluation:
    """What an allocation achieves by the model's equations, whether or not it is feasible.

    Each field is a scalar for one realization, and an array for several.

    Attributes:
        feasible: Whether there is an allocation, and none of its violations exceeds the tolerance.
        transmit_w: The mean transmit power.
        capacity_bps: The capacity U.
        harvested_w: The harvested power H.
        consumed_w: The consumed power D: the circuits and the amplifier, less the harvest.
        energy_efficiency_bpj: U / D.
        violations: By what share of its limit each constraint is missed, or 0. The keys are those
            of `Result.binding`.
    """

    feasible: bool | Flags
    transmit_w: float | Floats
    capacity_bps: float | Floats
    harvested_w: float | Floats
    consumed_w: float | Floats
    energy_efficiency_bpj: float | Floats
    violations: dict[str, float | Floats]


class BadAllocationError(ValueError):
    """The powers or ρ given to `evaluate` have a wrong shape or an impossible value.

    Attributes:
        reason: What is wrong.
        realization: The index of the first realization at fault, or None if the shape is wrong.
    """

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

    Returns:
        The capacity, the harvest, the efficiency and each constraint's violation.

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
    channels = checked_channels(gain, interference_w, link)
    shape, single = channels.gain.shape, channels.is_single
    rows, rounding = () if single else shape[:1], tolerance * max(link.transmit_cap_w, 0.0)
    power = _shaped("power_w", power_w, (*rows, shape[1])).reshape(shape)
    slot = _per_row("harvest_slot_w", harvest_slot_w, rows)
    ratio = _per_row("rho", rho if kind.has_ratio else 0, rows)
    power, slot = _checked(kind, power, slot, ratio, rounding)

    absent = np.isnan(ratio)
    performance = measure(channels, link, kind, harvester, power, np.where(absent, 0, ratio), slot)
    consumed = np.where(absent, np.nan, supply_w(link, performance) - performance.harvested_w)
    violations = {name: _violation(limit) for name, limit in constraints(link, performance).items()}
    with np.errstate(divide="ignore", invalid="ignore"):
        efficiency = np.where(
            performance.capacity_bps > 0, performance.capacity_bps / consumed, 0.0
        )

    def shaped(values: Any) -> Any:
        return values[0].item() if single else values

    return Evaluation(
        feasible=shaped((np.max(list(violations.values()), axis=0) <= tolerance) & ~absent),
        transmit_w=shaped(performance.transmit_w),
        capacity_bps=shaped(performance.capacity_bps),
        harvested_w=shaped(performance.harvested_w),
        consumed_w=shaped(consumed),
        energy_efficiency_bpj=shaped(efficiency),
        violations={name: shaped(values) for name, values in violations.items()},
    )


def measure(
    channels: ChannelArrays,
    link: Link,
    receiver: Receiver,
    harvester: Harvester | None,
    power: Floats,
    rho: Floats,
    slot_w: Floats,
) -> Performance:
    """Return the transmit power, capacity and harvest of allocations that have been checked."""
    from solver._kernels.subchannels import measure_rows

    params, share = parameters_of(link), receiver.decoded_share(rho)
    sums = np.empty((len(AllocationSums._fields), len(power)))
    measure_rows(channels, params, 1 / np.where(share > 0, share, 1.0), read_only(power), sums)
    capacity = sums[0] * (share > 0) * (params.bandwidth / (power.shape[1] * math.log(2)))

    def h(rf_input: Floats) -> Floats:
        if harvester is None:
            return link.harvest_efficiency * rf_input
        return np.interp(rf_input, harvester.input_w, harvester.output_w)

    return receiver.performance(link, h, ReceivedTotals(capacity, *sums[1:]), rho, slot_w)


def _shaped(name: str, values: ArrayLike, *shapes: tuple[int, ...]) -> Floats:
    """Return `values` as an array, or raise BadAllocationError if it has none of these shapes."""
    try:
        array = real(name, values)
    except ValueError as error:
        raise BadAllocationError(str(error)) from None
    if array.shape not in shapes:
        wanted = " or ".join(str(shape or "one number") for shape in dict.fromkeys(shapes))
        raise BadAllocationError(f"{name} has the shape {array.shape}, where gain needs {wanted}.")
    return array


def _per_row(name: str, values: ArrayLike, rows: tuple[int, ...]) -> Floats:
    """Return one value for each realization, from one number or an array of the shape `rows`."""
    return np.broadcast_to(_shaped(name, values, (), rows), rows or 1)


def _checked(
    receiver: Receiver, power: Floats, slot: Floats, rho: Floats, rounding: float
) -> tuple[Floats, Floats]:
    """Return the powers of both slots, with those down to −`rounding` raised to zero.

    Raises:
        BadAllocationError: A power or ρ is impossible. The first such realization is named.
    """
    faults: list[tuple[int, str]] = []

    def record_fault(name: str, values: Floats, bad: Flags, remedy: str) -> None:
        """Record the first bad value, if there is one."""
        if bad.any():
            row, *column = map(int, np.unravel_index(bad.argmax(), bad.shape))
            faults.append((row, f"{name}{column or ''} is {values[row, *column]}: {remedy}."))

    def checked_powers(name: str, values: Floats) -> Floats:
        """Record an impossible power, and return the powers with none below zero."""
        if are_powers(values):
            return values
        bad = ~((values >= -rounding) & (values < np.inf))
        record_fault(name, values, bad, "a power must be finite and not negative, in watts")
        return np.maximum(values, 0.0)

    power, slot = checked_powers("power_w", power), checked_powers("harvest_slot_w", slot)
    if not receiver.has_slots:
        record_fault(
            "harvest_slot_w", slot, slot > 0, "only receiver='time_switching' has that slot"
        )
    outside, absent = (rho < 0) | (rho > 1), np.isnan(rho)
    outside[absent] = power[absent].any(axis=1) | (slot[absent] > 0)
    record_fault("rho", rho, outside, "it must lie between 0 and 1")
    if faults:
        row, reason = min(faults, key=lambda fault: fault[0])
        raise BadAllocationError(reason, row)
    return power, slot


def _violation(limit: ConstrainedValue) -> Floats:
    """Return by what share of its limit the constraint is missed, or 0 where it holds."""
    miss = limit.limit - limit.value if limit.is_lower_limit else limit.value - limit.limit
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(miss > 0, miss / limit.limit, 0.0)
