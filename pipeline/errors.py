"""Define the errors that swipt expects, and fit their messages to a shell or a Python caller."""

import functools
import json
from collections.abc import Callable
from contextvars import ContextVar
from typing import ParamSpec, TypeVar

from pipeline.commands import override

P = ParamSpec("P")
T = TypeVar("T")

_called_from_python = ContextVar("called_from_python", default=False)


class InputError(ValueError):
    """The user's settings or files are wrong. The message gives the cause and the fix."""


class RunError(Exception):
    """The input was fine but the run cannot go on: a full disk, a lost cluster, a failing task."""


class DamagedError(RunError):
    """A stored file is not as it was written. The message says what is wrong with it."""


def setting(key: str, value: object) -> str:
    """Return a setting as the caller would type it, for the advice in a message.

    The caller is a shell, unless a `public_function` is running in this thread. Text that is
    stored in a dataset uses `commands.override` instead, since its reader may be another caller.

    Args:
        key: The setting's name, with dots between groups, such as "link.r_min_bps".
        value: Text, a number, a bool, None, or a list of these.

    Returns:
        For example `link.r_min_bps=null` in a shell, and `link={"r_min_bps": None}` in Python.
    """
    if not _called_from_python.get():
        return override(key, value)
    keyword, *groups = key.split(".")
    text = _as_python(value)
    for group in reversed(groups):
        text = f'{{"{group}": {text}}}'
    return f"{keyword}={text}"


def _as_python(value: object) -> str:
    """Return a value as Python source code, with text in double quotes."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_as_python, value))}]"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else str(value)


def public_function(function: Callable[P, T]) -> Callable[P, T]:
    """Decorate a function of the Python interface, so that its errors suit a caller in Python.

    The command line must not call such a function, or its advice would be in Python's syntax.

    While it runs, `setting` gives Python's syntax. An `InputError` or a `RunError` leaves it
    without swipt's own frames, so a traceback shows the user's call and then the message.
    """

    @functools.wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> T:
        token = _called_from_python.set(True)
        try:
            return function(*args, **kwargs)
        except (InputError, RunError) as error:
            error.__traceback__ = None
            error.__suppress_context__ = True
            raise  # Unlike `raise error`, this does not add the present frame.
        finally:
            _called_from_python.reset(token)

    return call
