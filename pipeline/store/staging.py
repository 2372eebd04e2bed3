"""Move a finished part from a worker into the dataset, so that it appears whole and only once."""

import contextlib
import uuid
from collections.abc import Iterator
from dataclasses import dataclass

import pyarrow as pa

from pipeline.errors import RunError
from pipeline.store.folder import Folder
from pipeline.store.parts import PartInfo

_STAGING = ".staging"

_unreachable_runs: set[str] = set()
"""The runs whose OUT this process has failed to write. It tries only once, as failing is slow."""


@dataclass(frozen=True)
class PendingPart:
    """A part that a worker has made, and that the driver has yet to commit.

    Attributes:
        info: Its description.
        content: Its bytes, if the worker could not write them.
        staged: The temporary path where the worker wrote it. On S3 this is None too, because the
            worker writes the part in its place.
    """

    info: PartInfo
    content: bytes | None = None
    staged: str | None = None


@dataclass(frozen=True)
class Staging:
    """Writes the parts of one run into OUT, from the workers or from the driver.

    The driver writes an empty marker file with the random name `run`. A worker that sees the
    marker shares the driver's storage and works for the run that holds the lock, so it writes its
    parts itself. Any other worker sends them to the driver.
    """

    out: Folder
    run: str

    @property
    def marker(self) -> str:
        """The path of the marker file."""
        return f"{_STAGING}/{self.run}"

    def send(self, info: PartInfo, content: pa.Buffer) -> PendingPart:
        """Write a part if this worker can reach OUT, and return what the driver must commit.

        If the worker cannot reach OUT, the result carries the part's content to the driver.
        """
        try:
            if self.run not in _unreachable_runs and self.out.exists(self.marker):
                return self._write(info, content)
        except OSError:  # If the disk is full, the driver finds that too, and reports it.
            _unreachable_runs.add(self.run)
        return PendingPart(info, content=content.to_pybytes())

    def commit(self, part: PendingPart) -> None:
        """Put a part in its place in the dataset. Only the driver calls this.

        Raises:
            RunError: This run was suspended until its lease ended, and another has the lock now.
        """
        if part.content is not None:
            if not self.out.exists(self.marker):
                raise RunError(f"Another run has taken over {self.out}, so this one stops.")
            part = self._write(part.info, part.content)
        if part.staged is not None:
            self.out.move(part.staged, part.info.path)

    def _write(self, info: PartInfo, content: pa.Buffer | bytes) -> PendingPart:
        """Write a part under a temporary name on a disk, or straight into its place on S3."""
        if self.out.is_local:
            staged = f"{self.marker}-{uuid.uuid4().hex}"
            self.out.write_in_place(staged, content)
            return PendingPart(info, staged=staged)
        if not self.out.exists(info.path):  # A worker that died may have written it already.
            self.out.write(info.path, content)
        return PendingPart(info)


@contextlib.contextmanager
def open_staging(out: Folder) -> Iterator[Staging]:
    """Yield a `Staging` for the run that holds the lock, and remove its files afterwards.

    It first removes an earlier run's temporary files and marker, so that any workers left from that
    run no longer write to OUT.
    """
    staging = Staging(out, uuid.uuid4().hex)
    out.remove_folder(_STAGING)
    out.write(staging.marker, b"")
    try:
        yield staging
    finally:
        with contextlib.suppress(OSError):
            if out.exists(staging.marker):
                out.remove_folder(_STAGING)
