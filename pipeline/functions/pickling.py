"""Pickle a function object together with the user's modules, which a worker may not have."""

import contextlib
import functools
import io
import pickle
import re
import sys
from collections.abc import Callable, Iterable
from typing import Any

import cloudpickle

from pipeline.functions.snapshot import imported_user_modules

_CACHED = type(functools.cache(len))
_INDENTED_IMPORT = re.compile(rb"(?m)(?:^[ \t]+|[:;] *)(?:from|import) .*")


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Cloudpickle's pickler, extended to a user's functions under `functools.cache`."""

    def reducer_override(self, value: Any) -> Any:
        """Pickle a user's cached function by value, with an empty cache.

        By default only its name is pickled, and a worker cannot look that up in the user's script.
        """
        if isinstance(value, _CACHED) and value.__module__ in (
            "__main__",
            *imported_user_modules(),
        ):
            return _with_cache, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _with_cache(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    """Return the function wrapped in a new `lru_cache`. Unpickling calls this."""
    return functools.lru_cache(**parameters)(function)


def pickle_by_value(function: Callable[..., Any], sources: Iterable[bytes]) -> bytes:
    """Return a pickle that holds a function's code and the present values that it refers to.

    Args:
        function: The user's function.
        sources: The text of the user's files. The modules that they import inside a function are
            pickled too, as the worker will import them only during a call.
    """
    lines = b" ".join(line for source in sources for line in _INDENTED_IMPORT.findall(source))
    words = set(re.findall(r"\w+", lines.decode(errors="replace")))
    user_modules = {
        name: sys.modules[name]
        for name in imported_user_modules()
        if sys.modules[name].__name__ == name
    }
    imported_in_calls = {
        name: module for name, module in user_modules.items() if words >= set(name.split("."))
    }
    file = io.BytesIO()
    with contextlib.ExitStack() as stack:
        for name in user_modules.keys() - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(user_modules[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, user_modules[name])
        _Pickler(file).dump((function, imported_in_calls))
    return file.getvalue()


def unpickle_function(content: bytes) -> Any:
    """Return the function from `pickle_by_value`, and add its modules to `sys.modules`."""
    function, imported_in_calls = pickle.loads(content)
    sys.modules.update(imported_in_calls)
    return function
