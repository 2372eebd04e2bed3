"""Call a user's scheme, and trust it with nothing: it gets copies, and its answers are measured."""

import math
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.channels import Draw
from pipeline.errors import InputError
from pipeline.functions.function import trace_of
from pipeline.functions.options import SCHEME_STREAM, generator
from pipeline.functions.traits import traits_of
from pipeline.planning.scenario import Case
from pipeline.running.repeating import repeating
from pipeline.running.tables import STATUSES, Columns
from pipeline.store import columns
from solver.sweeps import BadAllocationError

Floats = NDArray[np.float64]

ALLOCATION = ("power_w", "rho", "harvest_slot_w")
_MEASURED = ("transmit_w", columns.CAPACITY, "harvested_w", columns.EFFICIENCY)


class _NoAllocationError(Exception):
    """What a function returned is not of the right form."""


@dataclass
class Answers:
    """What a scheme gave for the first `count` realizations of a draw."""

    power_w: Floats
    rho: Floats
    harvest_slot_w: Floats
    answered: NDArray[np.bool_]
    count: int = 0
    seconds: float = 0.0
    """Spent in the function."""
    error: InputError | None = None
    """Why it gave no more."""


def ask(
    case: Case, start: int, draw: Draw, patience_s: float = math.inf
) -> tuple[Answers, Columns]:
    """The answers to a draw, and their columns but for `gap`. It stops early if they take long."""
    assert case.function is not None
    gain, interference_w = draw.gain, case.interference_w(draw)
    rows = len(gain)
    answers = Answers(
        np.zeros(gain.shape), np.full(rows, np.nan), np.zeros(rows), np.zeros(rows, bool)
    )
    is_batched = traits_of(case.function.function).batched

    def failure(first: int, what: str) -> InputError:
        last = start + rows if is_batched else start + first + 1
        numbers = f"{start + first}" + (f" to {last - 1}" if last > start + first + 1 else "")
        line = repeating(case, range(start + first, last), is_batched)
        return InputError(
            f"The scheme {case.scheme} failed at realization={numbers} of {case.point}\n{what}\n"
            f"To repeat the call in Python:\n  {line}"
        )

    with case.function.running():
        began = time.perf_counter()
        call = _call_batched if is_batched else _call_each
        try:
            call(case, start, _sealed(gain), _sealed(interference_w), answers, began + patience_s)
        except _NoAllocationError as error:
            answers.error = failure(answers.count, str(error))
        except (Exception, SystemExit) as error:
            answers.error = failure(answers.count, trace_of(error))
        answers.seconds = time.perf_counter() - began
    while True:
        try:
            return answers, _audit(case, draw, answers)
        except BadAllocationError as error:
            answers.count = error.realization or 0
            what = (
                f"In realization {start + answers.count} it returned no allocation: {error.reason}"
            )
            answers.error = failure(0 if is_batched else answers.count, what)


def _sealed(array: Floats) -> Floats:
    """A copy that can't be made writable."""
    return np.frombuffer(array.tobytes()).reshape(array.shape)


def _call_each(
    case: Case, start: int, gain: Floats, interference_w: Floats, answers: Answers, deadline: float
) -> None:
    assert case.function is not None
    function, link, keywords = case.function.function, case.link, case.keywords()
    seed, receiver = case.scenario.source.seed, case.scenario.search.receiver
    for row, (a, i) in enumerate(zip(gain, interference_w, strict=True)):
        if "realization" in keywords:
            keywords["realization"] = start + row
        if "rng" in keywords:
            keywords["rng"] = generator(seed, SCHEME_STREAM, start + row)
        returned = function(a, i, link, **keywords)
        if returned is not None:
            found = _unpacked(returned, receiver, a.shape)
            answers.power_w[row], answers.rho[row], answers.harvest_slot_w[row] = found
            answers.answered[row] = True
        answers.count = row + 1
        if time.perf_counter() > deadline:
            return


def _call_batched(
    case: Case, start: int, gain: Floats, interference_w: Floats, answers: Answers, deadline: float
) -> None:
    assert case.function is not None
    keywords, receiver = case.keywords(), case.scenario.search.receiver
    if "realization" in keywords:
        keywords["realization"] = np.arange(start, start + len(gain))
    returned = case.function.function(gain, interference_w, case.link, **keywords)
    if returned is not None:
        found = _unpacked(returned, receiver, gain.shape)
        answers.power_w[:], answers.rho[:], answers.harvest_slot_w[:] = found
        none = (
            np.isnan(answers.power_w).all(axis=1) if receiver == "ideal" else np.isnan(answers.rho)
        )
        answers.power_w[none], answers.harvest_slot_w[none], answers.answered[:] = 0.0, 0.0, ~none
    answers.count = len(gain)


def _unpacked(returned: Any, receiver: str, shape: tuple[int, ...]) -> tuple[Any, Any, Any]:
    is_switching = receiver == "time_switching"
    if not isinstance(returned, tuple | list) or not 2 + is_switching <= len(returned) <= 3:
        form = "(power_w, tau, harvest_slot_w)" if is_switching else "(power_w, rho)"
        size = f" of {len(returned)}" if isinstance(returned, tuple | list) else ""
        raise _NoAllocationError(
            f"It returned a {type(returned).__name__}{size}. Return {form}, or None for no answer."
        )
    power_w, rho, slot_w = (*returned, 0.0)[:3]
    each = shape[:-1]
    rho = math.nan if receiver == "ideal" else _numbers("rho", rho, each, ())
    return _numbers("power_w", power_w, shape), rho, _numbers("harvest_slot_w", slot_w, each, ())


def _numbers(name: str, given: Any, *shapes: tuple[int, ...]) -> Any:
    if isinstance(given, float) and () in shapes:
        return given
    try:
        array = np.asarray(given)
    except Exception as error:  # such as a tensor with a gradient
        raise _NoAllocationError(f"The {name} that it returned is no array: {error}") from None
    if array.dtype.kind not in "fiub":
        kind = (
            "complex" if array.dtype.kind == "c" else f"a {type(given).__name__} of {array.dtype}"
        )
        raise _NoAllocationError(f"The {name} that it returned is {kind}. Return real numbers.")
    if array.shape not in shapes:
        raise _NoAllocationError(
            f"The {name} that it returned has the shape {array.shape}, where {shapes[0]} is needed."
        )
    return array


def _audit(case: Case, draw: Draw, answers: Answers) -> Columns:
    assert case.sweep.own is not None
    done, search, tolerance = slice(answers.count), case.scenario.search, case.sweep.own.tolerance
    rho, asked = answers.rho[done], Draw(draw.gain[done], draw.interference[done])
    found = case.evaluate(asked, **{name: getattr(answers, name)[done] for name in ALLOCATION})
    # A NaN ρ with no power is how `solve` itself says that it has no answer.
    absent = ~answers.answered[done] | (np.isnan(rho) & (search.receiver != "ideal"))
    broken = {
        f"breaks_{name}": found.violations.get(name, 0.0) > tolerance for name in columns.CHECKED
    }
    reasons = {columns.NO_ANSWER: absent} | broken
    codes = [STATUSES.index(status) for status in reasons]
    feasible = STATUSES.index(columns.FEASIBLE)
    status = np.select(np.broadcast_arrays(*reasons.values()), codes, feasible).astype(np.int8)
    values = {name: np.where(status == feasible, getattr(found, name), 0.0) for name in _MEASURED}
    return values | {"status": status, "rho": np.where(status == feasible, rho, np.nan)}
