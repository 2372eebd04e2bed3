"""How a finished file gets from a worker into the dataset: whole, once, and nowhere else."""

import contextlib
import uuid
from collections.abc import Iterator
from dataclasses import dataclass

import pyarrow as pa

from pipeline.errors import RunError
from pipeline.store.folder import Folder
from pipeline.store.parts import PartInfo

_STAGING = ".staging"

_out_of_reach: set[str] = set()  # runs whose store failed this process: don't wait for it again


@dataclass(frozen=True)
class PendingPart:
    """A worker's file: still in memory, or staged, or already in place."""

    info: PartInfo
    content: bytes | None = None
    staged: str | None = None


@dataclass(frozen=True)
class Staging:
    """One run's way into OUT.

    The driver leaves a marker with a random name. A worker that sees it shares the driver's
    storage, and works for the run that holds the lock. Any other sends its rows to the driver.
    """

    out: Folder
    run: str

    @property
    def _marker(self) -> str:
        return f"{_STAGING}/{self.run}"

    def send(self, info: PartInfo, content: pa.Buffer) -> PendingPart:
        """On a worker: write the file if OUT is within reach."""
        try:
            if self.run not in _out_of_reach and self.out.exists(self._marker):
                return self._write(info, content)
        except OSError:  # if the disk is full, the driver finds that too, and says so
            _out_of_reach.add(self.run)
        return PendingPart(info, content=content.to_pybytes())

    def commit(self, part: PendingPart) -> None:
        """On the driver: make the file part of the dataset."""
        if part.content is not None:
            if not self.out.exists(self._marker):  # this run slept through its lease
                raise RunError(f"Another run has taken over {self.out}, so this one stops.")
            part = self._write(part.info, part.content)
        if part.staged is not None:
            self.out.move(part.staged, part.info.path)

    def _write(self, info: PartInfo, content: pa.Buffer | bytes) -> PendingPart:
        if self.out.is_local:  # readers must never meet half a file: stage it, for a rename
            staged = f"{self._marker}-{uuid.uuid4().hex}"
            self.out.write(staged, content)
            return PendingPart(info, staged=staged)
        if not self.out.exists(info.path):  # a lost worker may have got this far
            self.out.write(info.path, content)
        return PendingPart(info)


@contextlib.contextmanager
def open_staging(out: Folder) -> Iterator[Staging]:
    """Clear what an earlier run left half done, and shut its workers out. Needs the lock."""
    staging = Staging(out, uuid.uuid4().hex)
    out.remove_folder(_STAGING)
    out.write(staging._marker, b"")
    try:
        yield staging
    finally:
        with contextlib.suppress(OSError):
            if out.exists(staging._marker):
                out.remove_folder(_STAGING)
