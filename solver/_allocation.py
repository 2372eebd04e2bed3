"""The checks of an allocation that a caller passes, and what it gives one receiver."""

import math

import numpy as np
from numpy.typing import ArrayLike

from solver._arguments import are_powers, read_only, real
from solver._codes import Flags, Floats
from solver._harvester import Harvester
from solver._kernel_types import AllocationSums, ChannelArrays, parameters_of
from solver._link import Link
from solver._receivers import Performance, ReceivedTotals, Receiver


class BadAllocationError(ValueError):
    """The powers, ρ or owners given to `evaluate` have a wrong shape or an impossible value.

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


def measure(
    channels: ChannelArrays,
    link: Link,
    receiver: Receiver,
    harvester: Harvester | None,
    power: Floats,
    rho: Floats,
    slot_w: Floats,
    slot_gain: Floats | None = None,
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

    totals = ReceivedTotals(capacity, *sums[1:])
    if slot_gain is not None:
        totals = totals._replace(best_gain=slot_gain)
    return receiver.performance(link, h, totals, rho, slot_w)


def shaped(name: str, values: ArrayLike, *shapes: tuple[int, ...]) -> Floats:
    """Return `values` as an array, or raise BadAllocationError if it has none of these shapes."""
    try:
        array = real(name, values)
    except ValueError as error:
        raise BadAllocationError(str(error)) from None
    if array.shape not in shapes:
        wanted = " or ".join(str(shape or "one number") for shape in dict.fromkeys(shapes))
        raise BadAllocationError(f"{name} has the shape {array.shape}, where gain needs {wanted}.")
    return array


def per_row(name: str, values: ArrayLike, rows: tuple[int, ...]) -> Floats:
    """Return one value for each realization, from one number or an array of the shape `rows`."""
    return np.broadcast_to(shaped(name, values, (), rows), rows or 1)


def checked_slot_gain(gain: ArrayLike | None, rows: tuple[int, ...]) -> Floats | None:
    """Return the gain of the harvesting slot for each realization, or None if none is given."""
    if gain is None:
        return None
    found = per_row("harvest_slot_gain", gain, rows)
    if not are_powers(found):
        raise ValueError("harvest_slot_gain must be finite and not negative.")
    return found


def checked_allocation(
    receiver: Receiver, power: Floats, slot: Floats, rho: Floats, rounding: float
) -> tuple[Floats, Floats]:
    """Return the powers of both slots, with those down to −`rounding` raised to zero.

    `rho` has one value for each realization, or a row of them with one for each user.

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
    outside, absent = ~((rho >= 0) & (rho <= 1)), is_absent(rho)
    outside[absent] = False
    if absent.any():  # NaN is allowed only where nothing is sent
        outside[absent & (power.any(axis=1) | (slot > 0))] = True
    record_fault("rho", rho, outside, "it must lie between 0 and 1")
    if faults:
        row, reason = min(faults, key=lambda fault: fault[0])
        raise BadAllocationError(reason, row)
    return power, slot


def is_absent(rho: Floats) -> Flags:
    """Return for each realization whether every ρ is NaN, which stands for no allocation."""
    missing = np.isnan(rho)
    return missing if rho.ndim == 1 else np.asarray(missing.all(axis=1))
