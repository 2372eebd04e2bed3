"""Prepare the keyword arguments of a user's function: its random generator and its options."""

import math
from collections.abc import Collection, Mapping
from inspect import Parameter
from typing import Any

import numpy as np

from pipeline.errors import InputError
from pipeline.functions.function import UserFunction

SCHEME_STREAM, CHANNEL_STREAM = 5, 6
"""The random streams of a user's schemes and channels. Stored datasets depend on these numbers."""

ERROR_VARIANCE = "error_variance"
"""The keyword for the variance of the estimation error. Without one it may be an option."""


def generator(seed: int, stream: int, realization: int, *user_key: int) -> np.random.Generator:
    """Return the generator of one realization in one stream. Each user's key gives another."""
    key = (stream, realization, *user_key)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def generator_text(seed: int, stream: int, realization: int, *user_key: int) -> str:
    """Return Python source that makes the same generator, for a line that repeats a call."""
    key = (stream, realization, *user_key)
    return f"np.random.default_rng(np.random.SeedSequence({seed}, spawn_key={key}))"


def checked_option(key: str, value: Any) -> Any:
    """Return an option's value with its lists as tuples, so that no call can alter it.

    Raises:
        InputError: The value is a mapping, or a number that is not finite.
    """
    if isinstance(value, list | tuple):
        return tuple(checked_option(key, item) for item in value)
    if isinstance(value, Mapping) or (isinstance(value, float) and not math.isfinite(value)):
        raise InputError(
            f"{key}={value} is not valid: give a finite number, text, true, false or null."
        )
    return value


def check_given(
    function: UserFunction, named: Mapping[str, Any], given: Collection[str], group: str
) -> None:
    """Refuse a function that needs an argument which it will not get."""
    for name, default in named.items():
        if default is Parameter.empty and name not in given:
            raise InputError(
                f"{function.name} needs the argument {name}. Give it as {group}.{name}=VALUE, "
                "or give it a default."
            )
