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
"""The keyword by which a scheme gets the variance of the channel's estimation error.

If the channel has no such error, a function may use this name for an ordinary option.
"""


def generator(seed: int, stream: int, realization: int, *user_key: int) -> np.random.Generator:
    """Return the random generator that a user's function gets for one realization.

    Args:
        seed: The run's seed.
        stream: `SCHEME_STREAM` or `CHANNEL_STREAM`, which keeps their numbers independent.
        realization: The realization's index.
        user_key: The `Placement.key` of the receiver whose channel is drawn, if there are several.
    """
    key = (stream, realization, *user_key)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def generator_text(seed: int, stream: int, realization: int, *user_key: int) -> str:
    """Return Python source that makes what `generator` returns, so the user can repeat a call."""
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
    """Check that each parameter of a function has a default or will be given a value.

    Args:
        function: The user's function.
        named: The defaults of its parameters, as `UserFunction.keywords` returns them.
        given: The names of the arguments that it will get.
        group: Where the user sets its options, such as "channel.options", for the message.

    Raises:
        InputError: A parameter has no default and is not given.
    """
    for name, default in named.items():
        if default is Parameter.empty and name not in given:
            raise InputError(
                f"{function.name} needs the argument {name}. Give it as {group}.{name}=VALUE, "
                "or give it a default."
            )
