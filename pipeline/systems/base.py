"""The interface of a system model, and the helpers that all models share."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from pipeline.channels import Draw
from pipeline.errors import InputError
from pipeline.store import BREAKS, CHECKED, FEASIBLE, NO_ANSWER, OPTIMAL
from pipeline.systems.shortfall import Shortfall
from solver import Link, User, evaluate, sweeps
from solver.sweeps import FreeEnergyError, Search, is_absent

Floats = NDArray[np.float64]

Columns = dict[str, Any]
"""Arrays by name, each with one element for every realization of a batch. NaN stands for null."""

STATUSES = (*sweeps.STATUSES, FEASIBLE, *BREAKS, NO_ANSWER)
"""All statuses. Until it is written, the column `status` holds indices into this tuple."""

IS_FEASIBLE = np.isin(STATUSES, [OPTIMAL, FEASIBLE])
"""Whether each of `STATUSES` means that the row meets every constraint."""


class AnswerError(Exception):
    """A user's scheme returned something that is not in the form of an allocation."""


@dataclass(frozen=True)
class Batch:
    """The drawn channels of consecutive realizations, of which the first has the number `start`."""

    start: int
    draw: Draw

    def __len__(self) -> int:
        return len(self.draw.gain)

    def __getitem__(self, rows: slice | NDArray[np.intp]) -> "Batch":
        """Return a batch of the rows that a slice or an array of indices selects.

        If the indices are not consecutive, the result's `realizations` are not the true numbers.
        """
        first = (rows.start or 0) if isinstance(rows, slice) else int(rows[0])
        arrays = {name: array[rows] for name, array in vars(self.draw).items() if array is not None}
        return Batch(self.start + first, replace(self.draw, **arrays))

    @property
    def realizations(self) -> range:
        """The numbers of the realizations."""
        return range(self.start, self.start + len(self))

    def as_estimated(self, backoff: float = 0.0) -> "Batch":
        """Return a batch whose gains are the transmitter's estimates, or this one if it has none.

        With a back-off b, each estimate ĝ becomes (√ĝ − b √v)₊², for the error's variance v.
        """
        gain, variance = self.draw.estimate, self.draw.error_variance
        if gain is None or variance is None:
            return self
        if backoff:
            gain = np.sqrt(gain)
            gain -= backoff * np.sqrt(variance)[..., np.newaxis]
            np.square(np.maximum(gain, 0, out=gain), out=gain)
        return Batch(self.start, Draw(gain, self.draw.interference, error_variance=variance))

    def with_perfect_knowledge(self) -> "Batch":
        """Return the batch as it would be if the transmitter knew the true channel.

        It has no estimate. With several transmit antennas, the gains are those of a beam along the
        true channel.
        """
        gain = self.draw.gain if self.draw.best_gain is None else self.draw.best_gain
        return Batch(self.start, Draw(gain, self.draw.interference))

    def error_variance(self) -> Floats:
        """Return the variance of each realization's estimation error, which is 0 without one."""
        variance = self.draw.error_variance
        return np.zeros(self.draw.gain.shape[:-1]) if variance is None else variance


class Goal(NamedTuple):
    """What to optimize: the name of a built-in scheme, under a limit on the transmit power."""

    p_max_w: float
    scheme: str


@dataclass(frozen=True, eq=False)
class System(ABC):
    """A transmitter with its receivers and their constraints.

    A system defines the fields of an allocation, the equations that evaluate one, and the proven
    optimum. Schemes and tasks reach all of that through these methods alone.

    Attributes:
        link: The noise, the hardware and the limits, in SI units.
        search: The receiver, the harvester, and how the solver searches the ratio.
        interference_scale: The watts that one unit of the drawn interference stands for.
        csi_error: The setting `channel.csi_error`. Above zero, the transmitter has an estimate.
    """

    link: Link
    search: Search
    interference_scale: float
    csi_error: float = field(default=0.0, kw_only=True)

    @property
    def user_list(self) -> tuple[User, ...]:
        """The users that share the band."""
        return (User(),)

    def check_scheme(self, scheme: str) -> None:
        """Raise a ValueError if this system lacks the built-in scheme of that name."""
        self.search.check_scheme(scheme)

    def check_function(self, name: str, keywords: Collection[str]) -> None:  # noqa: B027
        """Raise a ValueError if a user's function cannot be a scheme in this system.

        Args:
            name: The function's name, for the message.
            keywords: The names of its keyword parameters, such as `users`.
        """

    def with_power_limit(self, p_max_w: float) -> Self:
        """Return the same system with another limit on the transmit power."""
        return replace(self, link=replace(self.link, p_max_w=p_max_w))

    def channel(self, batch: Batch) -> tuple[Floats, Floats]:
        """Return the batch's power gains, and its interference scaled to watts."""
        return batch.draw.gain, batch.draw.interference * self.interference_scale

    def _slot_gain(self, batch: Batch) -> Floats | None:
        """Return each row's true gain on the subcarrier whose estimated gain is largest.

        Time switching sends the power of its harvesting slot on that subcarrier. The result is None
        for other receivers and without an estimate, where `solver.evaluate` does not need it.
        """
        gain, estimate = batch.draw.gain, batch.draw.estimate
        if estimate is None or self.search.receiver != "time_switching":
            return None
        strongest = estimate.argmax(axis=-1, keepdims=True)
        return np.take_along_axis(gain, strongest, -1).reshape(len(batch))

    def channel_fields(self, batch: Batch) -> Columns:
        """Return the batch's channel as `swipt explain` and `swipt allocations` show it.

        The keys are `gain` and `interference_w`. An estimation error adds `estimated_gain` and
        `error_variance`.
        """
        fields = dict(zip(("gain", "interference_w"), self.channel(batch), strict=True))
        if self.csi_error:
            fields["estimated_gain"] = self.channel(batch.as_estimated())[0]
            fields["error_variance"] = batch.error_variance()
        return fields

    def keywords(self) -> dict[str, Any]:
        """Return the keyword arguments that this system offers to a user's scheme.

        The function gets only those that it has parameters for.
        """
        search = self.search
        return {"m": search.m, "receiver": search.receiver, "harvester": search.harvester}

    def as_result(self, fields: Columns) -> Columns:
        """Return a row's fields with the names and types of the solver's `Result`, for printing.

        A single link changes nothing. With several users, `user_rho` replaces the mean in `rho`.
        """
        return fields

    def dinkelbach_trace(self, batch: Batch) -> Columns:
        """Return the efficiency after each round of Dinkelbach's method, for every realization.

        The result has the columns of the stored table `convergence`.

        Raises:
            NotImplementedError: This system is not solved by Dinkelbach's method.
        """
        raise NotImplementedError

    def efficiency_by_ratio(
        self, batch: Batch, scheme: str, chosen: float
    ) -> tuple[Floats, Floats]:
        """Return the best efficiency at each of many fixed ratios, which `swipt explain` plots.

        Args:
            batch: The channel of one realization.
            scheme: The name of the built-in scheme that chooses the powers.
            chosen: The ratio, ρ or τ, that the row has. It is added to the grid unless it is NaN.

        Returns:
            The ratios, and the efficiency in bit/J at each, which is NaN where it is infeasible.
            Both are empty with several users or an ideal receiver, where there is no single ratio.
        """
        return np.zeros(0), np.zeros(0)

    def _evaluated(
        self, batch: Batch, allocation: Columns, rho: Floats, tolerance: float, **of_users: Any
    ) -> Columns:
        """Return the fields of the solver's `Evaluation`, with each row's status.

        Args:
            batch, allocation, tolerance: As for `evaluate`.
            rho: The ratio of each row, or that of each of its users.
            of_users: The solver's further arguments for several users.
        """
        found = evaluate(
            *self.channel(batch),
            self.link,
            allocation["power_w"],
            rho,
            harvest_slot_w=allocation["harvest_slot_w"],
            harvest_slot_gain=self._slot_gain(batch),
            receiver=self.search.receiver,
            harvester=self.search.harvester,
            tolerance=tolerance,
            **of_users,
        )
        # A scheme may pass on the result of `solve`, where a NaN ρ means that there is no answer.
        answered = allocation["answered"] & (~is_absent(rho) | (self.search.receiver == "ideal"))
        return vars(found) | {"status": status_codes(found.violations, answered, tolerance)}

    @abstractmethod
    def allocation_fields(self) -> list[str]:
        """Return the names of the fields of an allocation that `swipt allocations` writes.

        For example, `harvest_slot_w` is among them only with time switching.
        """

    @abstractmethod
    def empty_allocation(self, batch: Batch) -> Columns:
        """Return the arrays of an allocation for this batch, for a scheme to fill in.

        The last array is `answered`, which is False in every row. `read_answer` gives its values in
        the order of these arrays.
        """

    @abstractmethod
    def read_answer(self, returned: Any, shape: tuple[int, ...]) -> tuple[Any, ...]:
        """Return what a user's scheme returned as values for the fields of `empty_allocation`.

        Args:
            returned: The scheme's result, other than None.
            shape: The shape of the gains that the scheme was given.

        Raises:
            AnswerError: The result has the wrong form.
        """

    @abstractmethod
    def evaluate(self, batch: Batch, allocation: Columns, tolerance: float) -> Columns:
        """Return what an allocation achieves in each row: status, `violations` and measures.

        Args:
            batch: The channels.
            allocation: The fields of `empty_allocation`, filled in.
            tolerance: The share of its limit by which a constraint may be missed.

        Raises:
            BadAllocationError: A row holds a value that no allocation can have, such as NaN.
        """

    @abstractmethod
    def optimum(self, batch: Batch, scheme: str) -> Columns:
        """Solve the batch with the named built-in scheme, and return the fields of the `Result`.

        They include the allocation. `status` is text here, and not an index into `STATUSES`.
        """

    @abstractmethod
    def optimal_rows(self, batch: Batch, goals: Sequence[Goal]) -> list[Columns]:
        """Solve the batch for each goal, and return each optimum's status, measures and gap.

        `status` holds indices into `STATUSES`. The allocation may be left out.
        """

    @abstractmethod
    def bounds(self, batch: Batch, goals: Sequence[Goal]) -> list[Floats]:
        """Return for each goal an upper bound on its objective in each realization.

        The bound holds for the ratios that `search` covers.
        """

    @abstractmethod
    def shortfall(self, batch: Batch, scheme: str, status: str) -> Shortfall | None:
        """Return how far the batch's one realization is from feasible, if that is known."""

    @abstractmethod
    def cost(self) -> float:
        """Estimate the time of `optimal_rows` for one row. A row of the default study costs 1."""


def status_codes(
    violations: Mapping[str, Any], answered: NDArray[np.bool_], tolerance: float
) -> NDArray[np.int8]:
    """Return each row's status as an index into `STATUSES`.

    It is "no answer" for a row that is not answered, else the first constraint in `CHECKED` that is
    missed by more than `tolerance`, and else "feasible".
    """
    reasons = {NO_ANSWER: ~answered} | {
        f"breaks_{name}": violations[name] > tolerance
        for name in sorted(violations, key=CHECKED.index)  # an unknown name raises
    }
    codes = [STATUSES.index(status) for status in reasons]
    feasible = STATUSES.index(FEASIBLE)
    return np.select(list(reasons.values()), codes, feasible).astype(np.int8)


def real_array(name: str, given: Any, shape: tuple[int, ...], or_scalar: bool = False) -> Any:
    """Return one field of a scheme's answer as real numbers in the given shape.

    Axes of length one do not count, because a neural network's output is often squeezed. With
    `or_scalar`, a single number is accepted too, and is returned without being broadcast.

    Raises:
        AnswerError: The field is not an array of real numbers, or it has another shape.
    """
    if or_scalar and isinstance(given, float):
        return given
    try:
        array = np.asarray(given)
    except Exception as error:  # such as a tensor with a gradient
        raise AnswerError(f"The {name} that it returned is no array: {error}") from None
    if array.dtype.kind not in "fiub":
        is_complex = array.dtype.kind == "c"
        kind = "complex" if is_complex else f"a {type(given).__name__} of {array.dtype}"
        raise AnswerError(f"The {name} that it returned is {kind}. Return real numbers.")
    if array.shape == shape or (or_scalar and not array.shape):
        return array
    if array.squeeze().shape != tuple(length for length in shape if length != 1):
        raise AnswerError(
            f"The {name} that it returned has the shape {array.shape}, where {shape} is needed."
        )
    return array.reshape(shape)


def wrong_form_error(returned: Any, advice: str) -> AnswerError:
    """Return the error for an answer that is not a tuple of the right length."""
    size = f" of {len(returned)}" if isinstance(returned, tuple | list) else ""
    return AnswerError(
        f"It returned a {type(returned).__name__}{size}. {advice}, or None for no answer."
    )


@contextlib.contextmanager
def refusing_free_energy(batch: Batch) -> Iterator[None]:
    """Turn the solver's `FreeEnergyError` into an `InputError` that names the settings to change.

    The solver raises it if the harvest could cover all the consumed power, so that efficiency has
    no meaning.
    """
    try:
        yield
    except FreeEnergyError as error:
        raise InputError(
            f"In realization {batch.start + error.realization} the harvest could pay for the "
            "circuits and the amplifier: consumed power can reach zero, so efficiency has no "
            "meaning. Set link.harvest_max_dbm below link.circuit_power_dbm, or check the "
            "channel's scale."
        ) from None
