"""The decorators that compile kernels with Numba, and the cache of their machine code.

This is the only module that passes Numba options which its manual does not list.
`no_cpython_wrapper` and `no_cfunc_wrapper` skip code that nothing would call, which shortens
compiling. `_nrt=False` stops a kernel from counting references to its arrays, which has no public
equivalent and would otherwise slow every solve.
"""

import hashlib
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite
import llvmlite.binding
import numba
import numpy as np
from numba.core import event

from solver._cache import cache_folder, digest_of_sources

F = TypeVar("F", bound=Callable[..., Any])

_config: Any = numba.config
_config_lock = threading.Lock()


class _CompileNotice(event.Listener):
    """Tells the user once that the solver is being compiled. A cache hit does not call it."""

    printed = False

    def on_start(self, event: Any) -> None:
        """Print the notice, unless the function being compiled is not one of ours."""
        module = str(event.data["dispatcher"].py_func.__module__)
        if module.startswith("solver.") and not self.printed:
            self.printed = True
            print("Compiling the solver, once for this machine: some 20 s …", file=sys.stderr)

    def on_end(self, event: Any) -> None:
        """Do nothing. Numba requires this method."""


event.register("numba:compile", _CompileNotice())


def _build_folder() -> Path:
    """Return the part of the cache that belongs to these libraries and this processor.

    Numba would let two of its versions overwrite each other's files. It numbers the files of
    different processors as they come, so two nodes that share a disk could both take one number.
    With a folder for each build, processes that compile at once all write the same code, and Numba
    replaces each file atomically. So no lock is needed.
    """
    host = llvmlite.binding
    try:
        features = host.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every platform
        features = ""
    processor = host.get_process_triple(), host.get_host_cpu_name(), features
    options = _config.CPU_NAME, _config.CPU_FEATURES, _config.OPT, _config.BOUNDSCHECK
    build = llvmlite.__version__, np.__version__, processor, options
    digest = hashlib.sha256(repr(build).encode()).hexdigest()[:8]
    return cache_folder() / f"numba-{numba.__version__}-{digest}"


@contextmanager
def _caching_in(folder: Path) -> Iterator[None]:
    """Make Numba cache in `folder` and nowhere else, and then restore the user's configuration.

    Numba reads these two settings only while it decorates a function.
    """
    with _config_lock:
        previous = _config.CACHE_DIR, _config.CACHE_LOCATOR_CLASSES
        _config.CACHE_DIR, _config.CACHE_LOCATOR_CLASSES = str(folder), "UserProvidedCacheLocator"
        try:
            yield
        finally:
            _config.CACHE_DIR, _config.CACHE_LOCATOR_CLASSES = previous


def _decorator(**options: Any) -> Callable[[F], F]:
    """Return `numba.njit` with these options, and with those that all kernels share."""
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    return cast(Callable[[F], F], numba.njit(**options))


def entry_point(function: F) -> F:
    """Compile a kernel that Python calls. It is cached together with everything that it calls.

    Each package of kernels has a cache that is named after its sources. So a change to the kernels
    for several users does not compile those of the single link again.
    """
    package = Path(function.__code__.co_filename).parent
    try:
        with _caching_in(_build_folder() / digest_of_sources(package, "*.py")):
            return _decorator(fastmath=False, cache=True)(function)
    except RuntimeError:  # Numba cannot write there, as when the folder is another user's
        return _decorator(fastmath=False)(function)


kernel = _decorator(no_cpython_wrapper=True, fastmath=False, _nrt=False)
"""Compiles a kernel that only other kernels call, in strict IEEE arithmetic. It cannot allocate."""

allocating_kernel = _decorator(no_cpython_wrapper=True, fastmath=False, _nrt=True)
"""Compiles a kernel like `kernel`, but one that may create arrays and lists."""

inlined = _decorator(inline="always")
"""Compiles a kernel that takes another as an argument. Numba can cache that only if inlined."""

vector_kernel = _decorator(
    no_cpython_wrapper=True, fastmath={"reassoc", "contract", "nsz"}, _nrt=False
)
"""Compiles a loop whose sums may be reordered, so that it vectorises. Infinities still work."""
