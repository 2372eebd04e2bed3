"""Cache the summary of each block, its table of moments, as a Parquet file beside the rows.

A file's name is KEY-CHECKSUM.parquet, where the key is a digest of all that the summary was made
from. The summaries are derived data. One that is damaged or missing is made again, and a folder
that can't be read or written only costs time.
"""

import contextlib
import hashlib
import re
from collections.abc import Iterable
from dataclasses import dataclass

from pipeline.store import Folder

FOLDER = ".summaries"

# Earlier releases named a summary by its key alone.
_NAME = re.compile(rf"{re.escape(FOLDER)}/([0-9a-f]{{32}})(-[0-9a-f]{{16}}\.parquet)?")


@dataclass(frozen=True)
class SummaryCache:
    """The stored summaries of one dataset.

    Attributes:
        out: The dataset's folder. With None, nothing is loaded or stored.
        read_only: Whether to leave the folder as it is.
    """

    out: Folder | None
    read_only: bool = False

    def listing(self) -> dict[str, str]:
        """Return the key of each stored summary, by its path. Other files are not listed."""
        with contextlib.suppress(OSError):
            paths = self.out.files(FOLDER) if self.out else ()
            return {path: found[1] for path in paths if (found := _NAME.fullmatch(path))}
        return {}

    def load(self, key: str, path: str) -> bytes | None:
        """Return a stored summary, or None if it is damaged or gone."""
        with contextlib.suppress(OSError):
            if self.out and _path(key, summary := self.out.read(path)) == path:
                return summary
        return None

    def save(self, key: str | None, summary: bytes) -> None:
        """Store a summary, unless `key` is None or the cache is read-only.

        The write is not flushed to the disk, because the checksum reveals an incomplete file.
        """
        with contextlib.suppress(OSError):
            if self.out and key and not self.read_only:
                self.out.write(_path(key, summary), summary)

    def remove_all_but(self, keys: Iterable[str | None]) -> None:
        """Delete the stored summaries whose keys are not in `keys`, since they are outdated."""
        if self.out is None or self.read_only:
            return
        current = set(keys)
        with contextlib.suppress(OSError):
            for path, key in self.listing().items():
                if key not in current:
                    self.out.remove(path)


def _path(key: str, summary: bytes) -> str:
    """Return the path of a summary's file, which holds its key and a checksum of its content."""
    return f"{FOLDER}/{key}-{hashlib.sha256(key.encode() + summary).hexdigest()[:16]}.parquet"
