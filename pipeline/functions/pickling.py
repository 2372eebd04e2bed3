"""A function object as bytes, with the user's modules in it, as a worker may not have them."""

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
    def reducer_override(self, value: Any) -> Any:
        """`functools.cache` pickles as a name, which a worker can't look up in a script."""
        if isinstance(value, _CACHED) and value.__module__ in ("__main__", *users_modules()):
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def by_value(function: Callable[..., Any], sources: Iterable[bytes]) -> bytes:
    """With its state as it is now, and that of the modules which `sources` import when called."""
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
    function, late = pickle.loads(content)
    sys.modules.update(late)
    return function
