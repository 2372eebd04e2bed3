"""Run one task on a Ray worker, with the driver's code, working folder and arguments.

This module is pickled by value and imports nothing of ours. The worker may lack our packages,
have another version of them, or find a user's `pipeline.py` first.
"""

import contextlib
import importlib
import os
import pickle
import runpy
import shutil
import signal
import sys
import tempfile
import traceback
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import cloudpickle

PACKAGES = ("analysis", "conf", "pipeline", "solver", "swipt")

Status = Literal["done", "failed", "not loaded"]
"""How a task ended. With "not loaded", unpickling the task or its function raised the error."""

_functions: dict[str, Callable[[Any], Any]] = {}  # those that this worker loaded last, by key
_MAX_FUNCTIONS = 4


@dataclass(frozen=True)
class DriverState:
    """The state of the driver that a user's function may read, and that workers therefore copy."""

    folder: str = field(default_factory=os.getcwd)
    argv: list[str] = field(default_factory=lambda: list(sys.argv))
    paths: list[str] = field(default_factory=list)
    """Entries to put first on the import path."""
    home: str | None = None


@dataclass(frozen=True)
class Code:
    """The driver's copy of our packages: their folder, and each file's content by relative path."""

    root: str
    files: dict[str, bytes]
    digest: str


def run_task(key: str, references: list[Any], content: bytes) -> tuple[Status, bytes, str]:
    """Run a pickled task on this worker.

    Errors are returned and not raised, so that Ray retries only a task whose worker has died.

    Args:
        key: The name of the function to call. A worker loads it once and keeps it.
        references: A list with one Ray reference, to the `DriverState`, the `Code` and the pickled
            function. Ray does not fetch a reference in a list, so it is fetched only for a new key.
        content: The pickled task.

    Returns:
        The status, the pickled result or error, and the error's traceback or "".
    """
    import ray

    # Ray's handler raises SystemExit, which would look like a user's sys.exit. By default the
    # signal ends the worker, and Ray then tries the task again.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    status: Status = "not loaded"
    try:
        if key not in _functions:
            driver, code, function = ray.get(references[0])
            _copy_state(driver)
            _import_from(code.root if _is_present(code) else _unpack(code))
            _functions[key] = pickle.loads(function)
            for old in list(_functions)[:-_MAX_FUNCTIONS]:
                del _functions[old]
        task = pickle.loads(content)
        status = "failed"
        return "done", cloudpickle.dumps(_functions[key](task)), ""
    except BaseException as error:  # a user's function may call sys.exit
        pickled = b""
        with contextlib.suppress(Exception):
            pickled = cloudpickle.dumps(error)
        return status, pickled, traceback.format_exc()


def _copy_state(driver: DriverState) -> None:
    """Give this process the driver's working folder, arguments, import path and home."""
    if driver.home:
        os.environ["HOME"] = driver.home
    os.environ["POLARS_MAX_THREADS"] = "1"  # a task has one core
    with contextlib.suppress(OSError):  # the folder may exist only on the driver's host
        os.chdir(driver.folder)
    sys.argv = driver.argv
    sys.path[:] = dict.fromkeys([*driver.paths, *sys.path])


def _import_from(root: str) -> None:
    """Make later imports of our packages come from `root`."""
    if getattr(sys.modules.get("pipeline"), "ROOT", None) != Path(root).resolve():
        for name in [name for name in sys.modules if name.partition(".")[0] in PACKAGES]:
            del sys.modules[name]
        with warnings.catch_warnings(action="ignore"):  # the driver warns of the files that we hide
            runpy.run_path(f"{root}/swipt/_import_names.py")["prefer_ours"](*PACKAGES)
        importlib.import_module("pipeline")


def _is_present(code: Code) -> bool:
    """Return whether this host has the same files in the same place as the driver."""
    try:
        return all(Path(code.root, name).read_bytes() == data for name, data in code.files.items())
    except OSError:
        return False


def _unpack(code: Code) -> str:
    """Write the driver's files into the user's cache, and return their folder.

    Numba compiles again for each new location, so the same code always gets the same folder.
    """
    try:
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "swipt")
        cache.mkdir(parents=True, exist_ok=True)
        draft = Path(tempfile.mkdtemp(dir=cache))
    except (OSError, RuntimeError):  # there is no home that can be written to
        cache = Path(tempfile.mkdtemp(prefix="swipt-"))
        draft = cache / "draft"
    for name, data in code.files.items():
        (draft / name).parent.mkdir(parents=True, exist_ok=True)
        (draft / name).write_bytes(data)
    root = cache / f"code-{code.digest}"
    try:
        draft.rename(root)
    except OSError:  # another worker has made the folder already
        shutil.rmtree(draft)
    return str(root)
