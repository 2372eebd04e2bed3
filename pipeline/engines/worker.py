"""What runs on a Ray worker.

This module is sent by value, and imports nothing of ours: the worker may lack our packages, have
another version, or find a user's `pipeline.py` first.
"""

import contextlib
import gc
import os
import pickle
import shutil
import sys
import tempfile
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import Any

PACKAGES = ("analysis", "conf", "pipeline", "solver", "swipt")

_functions: dict[str, Callable[[Any], Any]] = {}  # the latest few
_KEPT = 4


@dataclass(frozen=True)
class Site:
    """Where a worker finds our packages, and the driver's surroundings."""

    root: str | None = None
    """Their folder, if the worker is known to see it. Else they travel, as `files`."""
    files: dict[str, bytes] = field(default_factory=dict)
    digest: str = ""
    paths: list[str] = field(default_factory=list)
    home: str | None = None
    folder: str = field(default_factory=os.getcwd)
    argv: list[str] = field(default_factory=lambda: list(sys.argv))


@dataclass(frozen=True)
class _Finder:
    root: str

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [self.root]) if name in PACKAGES else None


def _call(key: str, shared: list[Any], task: bytes) -> tuple[bytes, str | None]:
    """Return the result, or the error and its traceback: Ray is to retry only a lost worker."""
    import ray

    try:
        if key not in _functions:
            site, function = ray.get(shared[0])
            _settle(site)
            _functions[key] = pickle.loads(function)
            for old in list(_functions)[:-_KEPT]:
                del _functions[old]
        return ray.cloudpickle.dumps(_functions[key](pickle.loads(task))), None
    except BaseException as error:  # a user's function may call sys.exit
        content = b""
        with contextlib.suppress(Exception):
            content = ray.cloudpickle.dumps(error)
        return content, traceback.format_exc()


def _settle(site: Site) -> None:
    gc.set_threshold(100_000)  # at 700, collecting takes a fifth of the time of the imports
    if site.home:
        os.environ["HOME"] = site.home
    os.environ.setdefault("POLARS_MAX_THREADS", "1")  # a task has one core
    with contextlib.suppress(OSError):  # it may be on the driver's host only
        os.chdir(site.folder)
    sys.argv = site.argv
    sys.path[:] = dict.fromkeys([*site.paths, *sys.path])
    root = site.root or _unpacked(site)
    if root not in (getattr(finder, "root", None) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder(root))
        for name in [name for name in sys.modules if name.partition(".")[0] in PACKAGES]:
            del sys.modules[name]


def _unpacked(site: Site) -> str:
    """The driver's code, once for each node, where Ray keeps the files of its jobs."""
    import ray

    node: Any = ray._private.worker.global_worker.node
    parent = node.get_runtime_env_dir_path()
    root = Path(parent, f"swipt-{site.digest}")
    if not root.exists():
        draft = Path(tempfile.mkdtemp(dir=parent))
        for name, content in site.files.items():
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            (draft / name).write_bytes(content)
        try:
            draft.rename(root)
        except OSError:  # another worker was quicker
            shutil.rmtree(draft)
    return str(root)
