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

from pipeline.functions.snapshot import users_modules

_CACHED = type(functools.cache(len))
_INDENTED_IMPORT = re.compile(rb"(?m)(?:^[ \t]+|[:;] *)(?:from|import) .*")


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Cloudpickle's pickler, extended to a user's functions under `functools.cache`."""

    def reducer_override(self, value: Any) -> Any:
        """Pickle a cached function by value: by name, a worker can't find it in a script."""
        if isinstance(value, _CACHED) and value.__module__ in ("__main__", *users_modules()):
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def by_value(function: Callable[..., Any], sources: Iterable[bytes]) -> bytes:
    """Return the pickle of a function with its present state.

    Args:
        function: The user's function.
        sources: The text of the user's files. The modules that they import inside a function are
            pickled too, as the worker will import them only during a call.
    """
    lines = b" ".join(line for source in sources for line in _INDENTED_IMPORT.findall(source))
    words = set(re.findall(r"\w+", lines.decode(errors="replace")))
    own = {
        name: sys.modules[name] for name in users_modules() if sys.modules[name].__name__ == name
    }
    late = {name: module for name, module in own.items() if words >= set(name.split("."))}
    file = io.BytesIO()
    with contextlib.ExitStack() as stack:
        for name in own.keys() - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(own[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, own[name])
        _Pickler(file).dump((function, late))
    return file.getvalue()


def restore(content: bytes) -> Any:
    """Return the function that `by_value` pickled, and install the modules that came with it."""
    function, late = pickle.loads(content)
    sys.modules.update(late)
    return function
