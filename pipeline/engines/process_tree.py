"""Kill a process together with all its descendants."""

import contextlib
import os
import shutil
import time
from pathlib import Path

import psutil

_WAIT_S = 3.0


def kill_tree(root: psutil.Process, folder: Path | None) -> None:
    """Kill `root` and its descendants, except this process, and remove their temporary folder.

    All are suspended first, so that none can start a process or write a file meanwhile. The
    youngest die first, because Ray may end its driver at any moment once the raylet is gone.
    """
    tree: list[psutil.Process] = []
    try:
        with contextlib.suppress(psutil.Error):  # the root has ended, and Ray's processes follow it
            while found := [p for p in (root, *root.children(recursive=True)) if _is_new(p, tree)]:
                tree += found
                for process in found:
                    with contextlib.suppress(psutil.Error):
                        process.suspend()
        if folder:
            shutil.rmtree(folder, ignore_errors=True)
    finally:  # even after a second Ctrl-C
        for process in reversed(tree):
            with contextlib.suppress(psutil.Error):
                process.kill()
    deadline = time.monotonic() + _WAIT_S
    while any(map(_is_alive, tree)) and time.monotonic() < deadline:
        time.sleep(0.005)


def _is_new(process: psutil.Process, tree: list[psutil.Process]) -> bool:
    """Return whether a process has yet to be added to the tree. This process never is."""
    return process.pid != os.getpid() and process not in tree


def _is_alive(process: psutil.Process) -> bool:
    """Return whether a process still runs. In many containers, a dead orphan stays a zombie."""
    try:
        return bool(process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False
