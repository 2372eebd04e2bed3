"""The summaries of bundles, kept beside the rows. They are derived, so none is relied on.

A file is named by all that it was made from, and starts with a checksum. Two writers thus write
the same bytes, and a file that is torn, damaged or missing is only made again.
"""

import contextlib
import hashlib
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from analysis.statistics.bundles import Bundle
from pipeline.store import columns
from pipeline.store.folder import Folder

FOLDER = ".summaries"

_OURS = re.compile(rf"{re.escape(FOLDER)}/[0-9a-f]{{32}}")
_CHECKSUM_BYTES = hashlib.sha256().digest_size


class Kept:
    """With no folder, or one that can't be written, nothing is kept."""

    def __init__(self, out: Folder | None) -> None:
        self._out = out

    def path(self, bundle: Bundle) -> str | None:
        if self._out is None or bundle.identity is None:
            return None
        made_from = f"{_version()}{bundle.identity}".encode(errors="backslashreplace")
        return f"{FOLDER}/{hashlib.sha256(made_from).hexdigest()[:32]}"

    def present(self) -> set[str]:
        with contextlib.suppress(OSError):
            return set(filter(_OURS.fullmatch, self._out.files(FOLDER) if self._out else ()))
        return set()

    def load(self, bundle: Bundle) -> bytes | None:
        with contextlib.suppress(OSError):
            if self._out and (path := self.path(bundle)):
                content = self._out.read(path)
                checksum, summary = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
                return summary if checksum == _checksum(path, summary) else None
        return None

    def save(self, bundle: Bundle, summary: bytes) -> None:
        with contextlib.suppress(OSError):
            if self._out and (path := self.path(bundle)):
                self._out.write(path, _checksum(path, summary) + summary)

    def keep_only(self, bundles: Iterable[Bundle]) -> None:
        with contextlib.suppress(OSError):
            for path in self.present().difference(map(self.path, bundles)):
                if self._out and path:
                    self._out.remove(path)


def _checksum(path: str, summary: bytes) -> bytes:
    return hashlib.sha256(path.encode() + summary).digest()


@cache
def _version() -> str:
    """A change to this package, or to the stored statuses, may change what a summary means."""
    sources = [*sorted(Path(__file__).parent.glob("*.py")), Path(columns.__file__)]
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()
