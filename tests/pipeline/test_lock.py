"""The lock holds on disks that have no file locks, or none that other hosts see."""

import errno
import fcntl
import os
import socket
from pathlib import Path

import pytest

from pipeline.errors import InputError
from pipeline.store import lock
from pipeline.store.folder import Folder


@pytest.fixture
def out(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "_BEAT_S", 0.02)
    return Folder.named(str(tmp_path))


def without_locks(monkeypatch, number):
    def flock(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", flock)


def die_holding(out, monkeypatch):
    """Leave what a killed run leaves."""
    with monkeypatch.context() as patch:
        patch.setattr(Folder, "remove", lambda *_: None)
        with lock.exclusive(out):
            pass
    assert out.files(".leases")


@pytest.mark.parametrize("number", [524, errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_without_flock_a_live_run_blocks_and_a_dead_one_does_not(number, out, monkeypatch):
    without_locks(monkeypatch, number)
    with lock.exclusive(out), pytest.raises(InputError, match="Another run"), lock.exclusive(out):
        pass
    die_holding(out, monkeypatch)
    out.write(".lock", b"1\nanother-host\n")  # the marker of filelock's own fallback
    monkeypatch.setattr(lock, "_SILENCE_S", 0.1)
    with lock.exclusive(out):
        assert len(out.files(".leases")) == 1


@pytest.mark.parametrize("flock_works", [True, False])
def test_a_host_that_cannot_see_the_lock_is_shut_out(flock_works, out, monkeypatch):
    with lock.exclusive(out), monkeypatch.context() as other_host:
        other_host.setattr(socket, "gethostname", lambda: "another")
        other_host.setattr(fcntl, "flock", lambda *_: None)
        if not flock_works:
            without_locks(other_host, 524)
        with pytest.raises(InputError, match="Another run"), lock.exclusive(out):
            pass


def test_a_run_that_died_on_this_host_is_not_waited_for(out, monkeypatch):
    die_holding(out, monkeypatch)
    monkeypatch.setattr(lock.time, "sleep", pytest.fail)
    with lock.exclusive(out):
        pass
    assert not out.files(".leases")


def test_the_refusal_gives_the_way_forward_for_a_job_array(out):
    advice = "job array, give each task an out of its own"
    with lock.exclusive(out), pytest.raises(InputError, match=advice), lock.exclusive(out):
        pass
    assert [path.name for path in Path(out.root).glob(".lock-*")] == []
