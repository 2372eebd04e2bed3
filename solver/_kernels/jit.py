"""How kernels are compiled, and where their machine code is kept."""

import sys
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event
from numba.core.runtime.nrt import rtsys

from solver._cache import cache_folder

F = TypeVar("F", bound=Callable[..., Any])


class _Locator(caching.UserProvidedCacheLocator):
    """Numba's own keeps a cache per install path. Equal sources can share one."""

    def get_cache_path(self) -> str:
        return str(cache_folder())

    @classmethod
    def from_function(cls, py_func: Any, py_file: str) -> "_Locator":
        return cls(py_func, py_file)


class _Cache(caching.FunctionCache):
    """Numba's own first imports all that it could compile, SciPy included: most of a second.

    Machine code that is ready needs only Numba's memory manager.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return cast(Any, self)._load_overload(sig, target_context)


class NotCachedError(Exception):
    """A kernel would have to be compiled, and `may_compile` is off."""


may_compile = ContextVar("may_compile", default=True)


class _Announcer(event.Listener):
    """Says so, once, when a kernel has to be compiled. Numba calls it only after a cache miss."""

    said = False

    def on_start(self, event: Any) -> None:
        if not str(event.data["dispatcher"].py_func.__module__).startswith(f"{__package__}."):
            return
        if not may_compile.get():
            raise NotCachedError
        if not self.said:
            self.said = True
            print("Compiling the solver, once for this machine: some 20 s …", file=sys.stderr)

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


def _compiler(**options: Any) -> Callable[[F], F]:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

    return lambda function: cast(Any, numba.njit(**options)(function))


def entry(function: F) -> F:
    """A kernel that Python calls. Its cached code includes everything that it calls."""
    compiled: Any = _compiler(fastmath=False)(function)
    config: Any = numba.config  # read once, when the cache is made
    previous = config.CACHE_LOCATOR_CLASSES
    config.CACHE_LOCATOR_CLASSES = f"{__name__}.{_Locator.__name__}"
    try:
        compiled._cache = cast(Any, _Cache)(function)
    finally:
        config.CACHE_LOCATOR_CLASSES = previous
    return cast(F, compiled)


kernel = _compiler(no_cpython_wrapper=True, fastmath=False, _nrt=True)
"""A kernel that only other kernels call, in strict IEEE arithmetic."""

step = _compiler(no_cpython_wrapper=True, fastmath=False, _nrt=False)
"""The same for a kernel that allocates nothing, and so can skip the counting of references."""

inlined = _compiler(inline="always")
"""A kernel that takes another as an argument. Only pasted into its caller can that be cached."""

vector_kernel = _compiler(
    no_cpython_wrapper=True, fastmath={"reassoc", "contract", "nsz"}, _nrt=False
)
"""A loop whose sums may be reordered, so that it vectorises. Infinities keep their meaning."""
