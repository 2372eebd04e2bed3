"""Define the decorator `swipt.scheme`, which says how a user's function is called and judged."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeVar, cast, overload

from pipeline.errors import InputError, public_function

F = TypeVar("F", bound=Callable[..., Any])

_ATTRIBUTE = "__swipt_scheme__"


@dataclass(frozen=True)
class Traits:
    """The arguments that a function was given in `@scheme(…)`, or their defaults."""

    batched: bool = False
    objective: str = "efficiency"
    tolerance: float = 1e-6


@overload
def scheme(function: F, /) -> F: ...
@overload
def scheme(
    *, batched: bool = False, objective: str = "efficiency", tolerance: float = 1e-6
) -> Callable[[F], F]: ...
@public_function
def scheme(
    function: Any = None,
    /,
    *,
    batched: bool = False,
    objective: str = "efficiency",
    tolerance: float = 1e-6,
) -> Any:
    """Change how a scheme of your own is called and judged. The function itself stays as it is.

    Args:
        function: The scheme, if the decorator is used without parentheses.
        batched: Whether the function takes and returns arrays with one row per realization.
        objective: What it tries to maximise and is compared on: "efficiency" or "capacity".
        tolerance: By what share of its limit a constraint may be missed.

    Returns:
        The function, or a decorator if only keywords are given.

    Raises:
        InputError: An argument is not valid.
    """
    if function is not None and not callable(function):
        raise InputError("swipt.scheme takes keywords, as in @swipt.scheme(batched=True).")
    if not isinstance(batched, bool):
        raise InputError(f"batched must be True or False, not {batched!r}.")
    if objective not in ("efficiency", "capacity"):
        raise InputError(f'objective must be "efficiency" or "capacity", not {objective!r}.')
    number: object = tolerance
    if not isinstance(number, Real) or not 0 <= float(number) < 1:
        raise InputError(f"tolerance must be a share, from 0 and below 1, not {tolerance!r}.")

    def mark(function: F) -> F:
        marked: Any = function
        if inspect.ismethod(function):  # no attribute can be set on a bound method
            marked = functools.update_wrapper(functools.partial(function), function)
        setattr(marked, _ATTRIBUTE, (batched, objective, float(tolerance)))
        return cast(F, marked)

    return mark if function is None else mark(function)


def traits_of(function: Callable[..., Any]) -> Traits:
    """Return what `@scheme(…)` declared for a function, or the defaults if it is not decorated.

    The decorator is also found inside a `functools.partial`, and on an object's `__call__`.
    """
    places = function, getattr(function, "func", None), type(function).__call__
    # The first place that is decorated gives the arguments. With none, () gives the defaults.
    return Traits(*next(filter(None, (getattr(place, _ATTRIBUTE, None) for place in places)), ()))
