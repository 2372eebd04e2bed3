"""One run at a time in a folder, with a lock that a dead run can't keep."""

import contextlib
import errno
import hashlib
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from pathlib import Path

import filelock

from pipeline.errors import InputError
from pipeline.store.folder import Folder

_LEASES = ".leases"
_BEAT_S, _SILENCE_S = 1.0, 10.0
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP, errno.EINVAL, 524)  # Linux's ENOTSUPP


class BusyError(InputError):
    """A live run holds the folder."""


@contextlib.contextmanager
def exclusive(out: Folder) -> Iterator[None]:
    """Object stores and many clusters' disks have no locks, or none that other hosts can see.

    So every run holds a lease. Where there are locks it holds one too, and then need not wait for
    a lease that a run on the same host left when it died.
    """
    with contextlib.ExitStack() as stack:
        host = hashlib.sha256(socket.gethostname().encode()).hexdigest()[:16]
        with _lease(out, host if out.is_local and _lock(out, stack) else uuid.uuid4().hex):
            yield


def _lock(out: Folder, stack: contextlib.ExitStack) -> bool:
    """Whether the disk has locks. The operating system releases one when its process ends."""
    Path(out.root).mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(out.path(".lock"), blocking=False, fallback_to_soft=False)
    try:
        stack.enter_context(lock)
    except filelock.Timeout:
        raise _busy(out) from None
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
    return lock.is_locked


def _busy(out: Folder) -> BusyError:
    return BusyError(
        f"Another run is writing to {out}. Wait for it or stop it, or use another folder with out=."
    )


@contextlib.contextmanager
def _lease(out: Folder, name: str) -> Iterator[None]:
    """Each run keeps rewriting a file of its own.

    A run looks for others again after it has announced itself, so two can't both go on.
    """
    own, done = f"{_LEASES}/{name}", threading.Event()

    def beat() -> None:
        while not done.wait(_BEAT_S):
            with contextlib.suppress(OSError):
                out.write(own, uuid.uuid4().bytes)

    _clear_dead_leases(out, own)
    heart = threading.Thread(target=beat, daemon=True)
    heart.start()
    try:
        out.write(own, uuid.uuid4().bytes)
        if _other_leases(out, own):
            raise _busy(out)
        yield
    finally:
        done.set()
        heart.join(_SILENCE_S)
        with contextlib.suppress(OSError):
            out.remove(own)


def _clear_dead_leases(out: Folder, own: str) -> None:
    """A lease that stays the same for a while is a dead run's. No clocks are compared."""
    first, deadline = _other_leases(out, own), time.monotonic() + _SILENCE_S
    while first and time.monotonic() < deadline:
        time.sleep(_BEAT_S / 2)
        now = _other_leases(out, own)
        if any(now.get(path, content) != content for path, content in first.items()):
            raise _busy(out)
        first = {path: content for path, content in first.items() if path in now}
    for path in first:
        out.remove(path)


def _other_leases(out: Folder, own: str) -> dict[str, bytes]:
    found = {}
    for path in set(out.files(_LEASES)) - {own}:
        with contextlib.suppress(FileNotFoundError):
            found[path] = out.read(path)
    return found
