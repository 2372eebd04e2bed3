"""Make a separate sweep for each scheme that is a user's function, with the options it takes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from inspect import Parameter
from typing import Any

import numpy as np

from pipeline.errors import InputError
from pipeline.functions import (
    ERROR_VARIANCE,
    SCHEME_ARGUMENTS,
    Functions,
    UserFunction,
    check_given,
    checked_option,
    traits_of,
)
from pipeline.planning.axes import Flat, inferred_column_type
from pipeline.store import OPTIONS, FunctionRecord, Sweep, as_stored, from_stored
from solver.sweeps import SCHEMES

SUPPLIED = ("rng", "realization", "m", "receiver", "harvester")
"""The arguments that the run passes to a scheme that has such parameters. They are not options."""


def split_by_function(
    sweeps: Sequence[Sweep], job: Flat, functions: Functions, stored_types: Mapping[str, str]
) -> list[Sweep]:
    """Split each sweep into one for the built-in schemes and one for each function.

    Args:
        sweeps: Sweeps whose axis `scheme` holds the schemes as the command names them.
        job: The settings, with the options that the command gives.
        functions: Finds the user's functions.
        stored_types: The types that the dataset's axes have already.

    Raises:
        InputError: A function can't be found, or lacks an argument.
    """
    listed = sweeps[0].schemes
    built_in = [scheme for scheme in listed if scheme in SCHEMES]
    user_functions = _functions([scheme for scheme in listed if scheme not in SCHEMES], functions)
    given = {key: value for key, value in job.items() if key.startswith(OPTIONS)}
    options_of = {function: _options_of(function, given) for function in user_functions}
    for key, value in given.items():
        checked_option(key, value)

    axes = [key for key in sweeps[0].axes if key.startswith(OPTIONS)]
    axis_values = {
        function: _values(options, given, axes) for function, options in options_of.items()
    }
    types = {
        key: inferred_column_type(
            [v for values in axis_values.values() for v in values.get(key, ())],
            stored_types.get(key),
        )
        for key in axes
    }

    def split(sweep: Sweep) -> Iterator[Sweep]:
        sweep = replace(sweep, types=sweep.types | types)
        if built_in:
            yield replace(sweep, axes=sweep.axes | {"scheme": list(built_in)})
        for function, values in axis_values.items():
            swept = {key: _stored_axis(key, each, types[key]) for key, each in values.items()}
            fixed = {k: v for k, v in given.items() if k in options_of[function] and k not in axes}
            traits = traits_of(function.function)
            record = FunctionRecord(
                source=function.source,
                code=function.code,
                objective=traits.objective,
                tolerance=traits.tolerance,
                options=list(swept),
            )
            yield replace(
                sweep,
                axes=sweep.axes | swept | {"scheme": [function.name]},
                settings=sweep.settings | fixed,
                function=record,
            )

    return [each for sweep in sweeps for each in split(sweep)]


def check_options(job: Flat, sweeps: Sequence[Sweep], functions: Functions) -> None:
    """Raise `InputError` if `job` sets an options.KEY that no function of the sweeps takes."""
    user_functions = [
        functions.by_source[sweep.function.source] for sweep in sweeps if sweep.function
    ]
    known = [
        OPTIONS + name
        for function in user_functions
        for name in function.keywords(SCHEME_ARGUMENTS)
        if name not in SUPPLIED
    ]
    if unused := [key for key in job if key.startswith(OPTIONS) and key not in known]:
        raise _unused_option(unused[0], known)


def supplied_keywords(sweep: Sweep, function: UserFunction) -> set[str]:
    """Return the names of a function's parameters that the run fills in, such as `rng`.

    A function may use the names `users` and `error_variance` for ordinary options. They are
    options if the command sets them below `options`. So is `users` if its default is a number,
    and `error_variance` if its default is nonzero and `channel.csi_error` is not set.
    """
    named, given = function.keywords(SCHEME_ARGUMENTS), {*sweep.settings, *sweep.axes}
    variance = named.get(ERROR_VARIANCE, Parameter.empty)
    has_nonzero_default = variance is not Parameter.empty and bool(np.any(variance))
    is_option = {
        "users": isinstance(named.get("users"), int | float),
        ERROR_VARIANCE: has_nonzero_default and "channel.csi_error" not in given,
    }
    offered = [*SUPPLIED, *(name for name in is_option if not is_option[name])]
    return {name for name in offered if name in named and OPTIONS + name not in given}


def _functions(texts: list[str], functions: Functions) -> list[UserFunction]:
    """Return the distinct functions that texts of the form FILE.py:NAME or MODULE:NAME name."""
    for text in texts:
        if ":" not in text:
            raise InputError(
                f"scheme={text} is not valid: choose one of {', '.join(map(repr, SCHEMES))}, or "
                "name a function of your own as FILE.py:NAME or MODULE:NAME."
            )
    return list(dict.fromkeys(map(functions.named, texts)))


def check_function_names(sweeps: Sequence[Sweep]) -> None:
    """Raise `InputError` if a function has the name of another scheme, ignoring case.

    Outside a mapping of entries, a function's rows are stored under the function's name.
    """
    name_by_source = {sweep.function.source: sweep.scheme for sweep in sweeps if sweep.function}
    names = [name.casefold() for name in (*SCHEMES, *name_by_source.values())]
    for source, name in name_by_source.items():
        if names.count(name.casefold()) > 1:
            raise InputError(f"Two schemes are named {name}. Rename {source}.")


def _options_of(function: UserFunction, given: Flat) -> dict[str, Any]:
    """Return the default of each option that a function takes, by its key options.NAME.

    Raises:
        InputError: A required option is not in `given`, or a batched function takes `rng`.
    """
    named = function.keywords(SCHEME_ARGUMENTS)
    if "rng" in named and traits_of(function.function).batched:
        raise InputError(
            f"{function.name} is batched, so it gets no rng: its answers may not depend on how "
            "the realizations are grouped. Seed a generator from each `realization`."
        )
    check_given(
        function,
        named,
        [*SUPPLIED, ERROR_VARIANCE, "users", *(key.removeprefix(OPTIONS) for key in given)],
        "options",
    )
    return {OPTIONS + name: default for name, default in named.items() if name not in SUPPLIED}


def _values(options: dict[str, Any], given: Flat, axes: list[str]) -> dict[str, list[Any]]:
    """Return a function's values on each axis: those given, or else the function's default."""
    values = {}
    for key in (key for key in axes if key in options):
        value = given.get(key, options[key])
        is_plain = isinstance(value, str | int | float | None)
        if key not in given and not is_plain:
            raise InputError(f"{key} is an axis of this dataset. Give it a value.")
        values[key] = value if isinstance(value, list) else [checked_option(key, value)]
    return values


def _stored_axis(key: str, values: list[Any], kind: str) -> list[Any]:
    """Return the distinct values of an option as its axis stores them.

    Raises:
        InputError: Some text looks like another type on a mixed axis, where all is stored as text.
    """
    ambiguous = [
        value for value in values if isinstance(value, str) and from_stored(value) != value
    ]
    if ambiguous and kind == "mixed":
        raise InputError(
            f"{key} mixes the text '{ambiguous[0]}' with other types. Give it one type."
        )
    return list(dict.fromkeys(map(as_stored, values) if kind == "mixed" else values))


def _unused_option(key: str, known: list[str]) -> InputError:
    """Return the error for an option that no function of the run takes."""
    name = key.removeprefix(OPTIONS)
    if name in SUPPLIED:
        return InputError(f"{key} is not valid: a scheme that names {name} gets the row's own.")
    if not known:
        return InputError(f"{key} has no effect: no scheme of this run has an argument {name}.")
    listed = ", ".join(dict.fromkeys(known))
    return InputError(f"No scheme of this run has an argument {name}. They name {listed}.")
