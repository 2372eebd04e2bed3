"""What each output in OUT was made from, so that nothing is made twice.

The ledger is derived: if it is lost or damaged, the outputs are made again.
"""

import contextlib
import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from pipeline.store.folder import Folder

_NAME = ".outputs.json"


@dataclass(frozen=True)
class Entry:
    key: str
    """The digest of all that went into the files."""
    files: Mapping[str, str]
    """Each path, with its checksum."""
    caption: str = ""
    wide: bool = False


class Ledger:
    def __init__(self, out: Folder) -> None:
        self.out = out
        self.entries: dict[str, Entry] = {}
        self.contents: dict[str, bytes] = {}
        """The files that were found unaltered, or have been written."""
        with contextlib.suppress(OSError, ValueError, TypeError):
            text, checksum = out.read(_NAME).rsplit(b"\n", 1)
            if checksum.decode() == _checksum(text):
                self.entries = {name: Entry(**entry) for name, entry in json.loads(text).items()}
        self._saved = dict(self.entries)

    def is_current(self, name: str, key: str) -> bool:
        entry = self.entries.get(name)
        return bool(entry and entry.key == key and self.unaltered(name) == list(entry.files))

    def unaltered(self, name: str) -> list[str]:
        """Those files of an output that are still as they were written."""
        found = []
        for path, checksum in self.entries[name].files.items():
            with contextlib.suppress(OSError):
                if _checksum(content := self.out.read(path)) == checksum:
                    self.contents[path] = content
                    found.append(path)
        return found

    def write(self, name: str, key: str, files: Mapping[str, bytes], **about: Any) -> None:
        """Replace an output. What it no longer has must not stay, and pass for current."""
        earlier = self.entries.get(name)
        if earlier and not earlier.files.keys() <= files.keys():
            for path in self.unaltered(name):
                if path not in files and path.startswith("figures/") and ".." not in path:
                    self.out.remove(path)
        for path, content in files.items():
            self.out.replace(path, content)
        self.contents |= files
        self.entries[name] = Entry(key, {p: _checksum(c) for p, c in files.items()}, **about)

    def save(self) -> None:
        if self.entries != self._saved:
            text = json.dumps(
                {name: asdict(entry) for name, entry in self.entries.items()}
            ).encode()
            self.out.replace(_NAME, b"\n".join([text, _checksum(text).encode()]))
            self._saved = dict(self.entries)


def digest(*inputs: object) -> str:
    """Of tables, charts and plain values, and of the code that turns them into files."""
    return _checksum(json.dumps([_code(), *inputs], default=_plain).encode())


def _plain(value: object) -> object:
    if isinstance(value, pl.DataFrame):
        return value.write_csv()
    if isinstance(value, bytes):
        return _checksum(value)
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else vars(value)


@cache
def _code() -> str:
    files = sorted(Path(__file__).parents[1].rglob("*.*"))
    return _checksum(b"".join(f.read_bytes() for f in files if f.suffix in (".py", ".j2", ".js")))


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
