"""Let only one run at a time write to a folder, with a lock that a dead run cannot keep."""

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

_LOCK, _LEASES = ".lock", ".leases"
_BEAT_S, _SILENCE_S = 1.0, 10.0
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP, errno.EINVAL, 524)  # Linux's ENOTSUPP


@contextlib.contextmanager
def exclusive(out: Folder) -> Iterator[None]:
    """Hold a folder's lock for the duration of a `with` block.

    S3 and many clusters' disks have no file locks, or none that other hosts can see. So every run
    holds a lease: a file that it keeps rewriting. Where there are file locks it holds one too. It
    then need not wait for the lease that a run on the same host left when it died.

    Raises:
        InputError: Another run holds the lock.
    """
    for path in _LOCK, _LEASES:
        out.remove_link(path)
    with contextlib.ExitStack() as stack:
        host = hashlib.sha256(socket.gethostname().encode()).hexdigest()[:16]
        # With the file lock held, a lease of this host's name is a dead run's, and is overwritten.
        with _lease(out, host if out.is_local and _try_file_lock(out, stack) else uuid.uuid4().hex):
            yield


def _try_file_lock(out: Folder, stack: contextlib.ExitStack) -> bool:
    """Take the file lock until the stack closes, and return whether the disk has such locks.

    The operating system releases a file lock when its process ends.
    """
    Path(out.root).mkdir(parents=True, exist_ok=True)
    try:
        stack.enter_context(_file_lock(out, _LOCK))
    except filelock.Timeout:
        # filelock 3.20 reports a disk without locks in the same way, so try a file that is free.
        probe = f"{_LOCK}-{uuid.uuid4().hex}"
        stack.callback(out.remove, probe)
        with contextlib.suppress(filelock.Timeout), _file_lock(out, probe):
            raise _busy_error(out) from None
        return False
    except (OSError, NotImplementedError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
            raise
        return False
    return True


def _file_lock(out: Folder, name: str) -> filelock.BaseFileLock:
    """Return a lock on a file in OUT, which raises `filelock.Timeout` at once if it is held."""
    return filelock.FileLock(out.path(name), blocking=False, fallback_to_soft=False)


def _busy_error(out: Folder) -> InputError:
    """Return the error for a folder that another run is writing to."""
    return InputError(
        f"Another run is writing to {out}. Wait for it, stop it, or use another folder with out=. "
        "In a job array, give each task an out of its own, and then merge them by copying: see "
        "docs/cluster.md#a-slurm-job-array."
    )


@contextlib.contextmanager
def _lease(out: Folder, name: str) -> Iterator[None]:
    """Hold a lease, which is a file that a thread rewrites every second.

    A run looks for other leases again after it has written its own, so two cannot both go on.
    """
    our_lease, done = f"{_LEASES}/{name}", threading.Event()

    def renew() -> None:
        while not done.wait(_BEAT_S):
            with contextlib.suppress(OSError):
                out.write_in_place(our_lease, uuid.uuid4().bytes)

    _clear_dead_leases(out, our_lease)
    renewer = threading.Thread(target=renew, daemon=True)
    renewer.start()
    try:
        out.write_in_place(our_lease, uuid.uuid4().bytes)
        if _other_leases(out, our_lease):
            raise _busy_error(out)
        yield
    finally:
        done.set()
        renewer.join(_SILENCE_S)
        with contextlib.suppress(OSError):
            out.remove(our_lease)


def _clear_dead_leases(out: Folder, our_lease: str) -> None:
    """Remove the leases that stay unchanged for a while, and raise `InputError` if one changes.

    This compares contents and not times, because the hosts' clocks may differ.
    """
    unchanged, deadline = _other_leases(out, our_lease), time.monotonic() + _SILENCE_S
    while unchanged and time.monotonic() < deadline:
        time.sleep(_BEAT_S / 2)
        now = _other_leases(out, our_lease)
        if any(now.get(path, content) != content for path, content in unchanged.items()):
            raise _busy_error(out)
        unchanged = {path: content for path, content in unchanged.items() if path in now}
    for path in unchanged:
        out.remove(path)


def _other_leases(out: Folder, our_lease: str) -> dict[str, bytes]:
    """Return the content of every lease file except `our_lease`, by its path."""
    found = {}
    for path in set(out.files(_LEASES)) - {our_lease}:
        with contextlib.suppress(FileNotFoundError):
            found[path] = out.read(path)
    return found
