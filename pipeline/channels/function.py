"""Fading from a user's function, which is called once for each realization and user."""

from dataclasses import field, replace
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field

from pipeline.channels._base import Channel
from pipeline.channels._block import Block
from pipeline.errors import InputError
from pipeline.functions import (
    CHANNEL_ARGUMENTS,
    CHANNEL_STREAM,
    UserFunction,
    check_given,
    checked_option,
    generator,
    generator_text,
    user_traceback,
)
from pipeline.schema import settings

_ANTENNAS = ("rx_antennas", "tx_antennas")


def _as_function_name(value: object) -> object:
    """Check that the setting `channel.function` is text."""
    if not isinstance(value, str):
        raise ValueError("should name a function, as FILE.py:NAME or MODULE:NAME")
    return value


@settings
class Model(Channel):
    """The model of `channel=function`, whose fading comes from a user's function.

    The setting `function` only names the code. Call `with_function` before drawing.
    """

    function: Annotated[str, BeforeValidator(_as_function_name), Field(title="Fading")]
    options: dict[str, Any] = field(default_factory=dict, hash=False)

    def with_function(self, function: UserFunction) -> "Model":
        """Return a copy of the model that calls this function.

        The model never loads the function by its name, since opening a dataset must run no code.

        Raises:
            InputError: The options or the antennas do not fit the function's parameters.
        """
        parameters = function.keywords(CHANNEL_ARGUMENTS)
        for key in self.options:
            if key not in parameters or key in _ANTENNAS:
                takes = ", ".join(name for name in parameters if name not in _ANTENNAS) or "none"
                raise InputError(
                    f"channel.options.{key} is no option of {function.name}, which takes {takes}."
                )
        check_given(function, parameters, [*self.options, *_ANTENNAS], "channel.options")
        counts = dict(zip(_ANTENNAS, self.antennas, strict=True))
        for key, count in counts.items():
            if count > 1 and key not in parameters:
                raise InputError(
                    f"channel.{key}={count} needs a function that names rx_antennas and "
                    f"tx_antennas, and returns subcarriers × rx × tx. {function.name} does not."
                )
        keywords = {
            key: checked_option(f"channel.options.{key}", value)
            for key, value in self.options.items()
        }
        bound = replace(self)
        # The model is frozen, and the function is no setting, so it is stored beside the fields.
        vars(bound)["_call"] = (
            function,
            keywords | {k: n for k, n in counts.items() if k in parameters},
        )
        return bound

    def fading(self, block: Block) -> NDArray[Any]:
        user_function, keywords = vars(self)["_call"]
        function, drawn = user_function.function, []
        with user_function.running():
            for realization in range(block.start, block.stop):
                rng = generator(block.seed, CHANNEL_STREAM, realization, *block.user.key)
                try:
                    returned = function(rng, block.subcarriers, **keywords)
                except (Exception, SystemExit) as error:
                    raise self._call_error(block, realization, user_traceback(error)) from None
                try:
                    drawn.append(self._checked_fading(returned, block.subcarriers))
                except ValueError as error:
                    raise self._call_error(block, realization, str(error)) from None
        return np.array(drawn)

    def _checked_fading(self, returned: Any, subcarriers: int) -> NDArray[Any]:
        """Check what the function returned, and raise `ValueError` with the reason if it is wrong.

        The result is complex H if both ends have several antennas, and |H|² otherwise. So all
        realizations have one type, even if the function returns both.
        """
        h, shape = np.asarray(returned), (subcarriers, *self.antennas)
        if h.dtype.kind not in "fiuc":
            raise ValueError(f"It returned {type(returned).__name__}, not an array of numbers.")
        if h.shape != shape and (h.shape, *self.antennas) != ((subcarriers,), 1, 1):
            needed = shape if max(self.antennas) > 1 else (subcarriers,)
            raise ValueError(f"It returned the shape {h.shape}, where {needed} is needed.")
        if not np.isfinite(h).all():
            raise ValueError("It returned NaN or infinity.")
        if h.dtype.kind == "c":
            h = h.astype(np.complex128).reshape(shape)
            return h if min(self.antennas) > 1 else h.real**2 + h.imag**2
        if min(self.antennas) > 1:
            raise ValueError("With several antennas at both ends, it must return complex H.")
        if h.min() < 0:
            raise ValueError("It returned a negative power gain. For H, return a complex array.")
        return h.astype(np.float64).reshape(shape)

    def _call_error(self, block: Block, realization: int, reason: str) -> InputError:
        """Return the error for a failed call, with Python code that repeats the call."""
        function, keywords = vars(self)["_call"]
        rng = generator_text(block.seed, CHANNEL_STREAM, realization, *block.user.key)
        given = "".join(f", {key}={value!r}" for key, value in keywords.items())
        point = "".join(f" channel.options.{key}={value}" for key, value in self.options.items())
        return InputError(
            f"The channel {function.name} failed at realization={realization}{point}\n{reason}\n"
            "To repeat the call in Python:\n  import runpy, sys, numpy as np; "
            f"{function.expression()}({rng}, {block.subcarriers}{given})"
        )
