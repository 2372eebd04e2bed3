"""The keywords that a user's function is given."""

import math
from collections.abc import Collection, Mapping
from inspect import Parameter
from typing import Any

import numpy as np

from pipeline.errors import InputError
from pipeline.functions.function import UserFunction
from pipeline.store.points import show

SCHEME_STREAM, CHANNEL_STREAM = 5, 6
"""Each realization has a generator for either. Stored datasets depend on these numbers."""


def generator(seed: int, stream: int, realization: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(stream, realization)))


def generator_text(seed: int, stream: int, realization: int) -> str:
    """The same as Python, for a line that repeats a call."""
    return f"np.random.default_rng(np.random.SeedSequence({seed}, spawn_key={stream, realization}))"


def frozen(key: str, value: Any) -> Any:
    """An option's value, checked, and such that no call can alter it for the next."""
    if isinstance(value, list | tuple):
        return tuple(frozen(key, item) for item in value)
    if isinstance(value, Mapping) or (isinstance(value, float) and not math.isfinite(value)):
        raise InputError(
            f"{key}={show(value)} is not valid: give a finite number, text, true, false or null."
        )
    return value


def check_given(
    own: UserFunction, named: Mapping[str, Any], given: Collection[str], group: str
) -> None:
    """Refuse a function that needs an argument which it will not get."""
    for name, default in named.items():
        if default is Parameter.empty and name not in given:
            raise InputError(
                f"{own.name} needs the argument {name}. Give it as {group}.{name}=VALUE, or give "
                "it a default."
            )
