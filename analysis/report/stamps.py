"""Stamp each output with what it was made from, and find the outputs that are out of date.

A stamp is a comment inside the file, so it stays true wherever the file is copied and whenever a
run is killed. This module imports no large library, since `swipt status` uses it.
"""

import base64
import contextlib
import hashlib
import json
import os
import re
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path

from pipeline import commands
from pipeline.errors import InputError, RunError
from pipeline.store import Folder, Store
from pipeline.wording import short_list

REPORT = "report.html"
TABLES = "curves.csv", "curves.parquet", "differences.csv"
FIGURES = "figures"
HERE = "."
"""The key in `Stamp.rows` of the dataset that holds the output."""

_STAMP = re.compile(rb"swipt-stamp ([A-Za-z0-9+/=]+) [0-9a-f]{64}")
_OLD_CHECKSUMS = ".outputs.json"  # where version 0.2.0 listed the checksums of its outputs


@dataclass(frozen=True, kw_only=True)
class Stamp:
    """A stamp records which rows and other inputs an output was made from."""

    name: str
    """The output's name. All files of one figure share it."""
    rows: Mapping[str, str] = field(default_factory=dict)
    """The fingerprint of each dataset that it shows, by the path or URL that `place_of` gives."""
    part: str = ""
    """If it shows a single row: the path of the part that holds that row."""
    inputs: str = ""
    """A digest of everything else that went into it."""
    file_count: int = 1
    """How many files the figure has, so that a missing one is noticed."""
    tables: Sequence[str] = field(default_factory=list)
    """In the report: the checksums of the tables, since a CSV file has no room for a stamp."""

    def added_to(self, path: str, content: bytes) -> bytes:
        """Return the content of a PDF, PNG, SVG, EPS or HTML file with this stamp in it.

        The stamp ends in a checksum of the path and the content. So a file that a user has edited
        or renamed is not mistaken for one that swipt may replace.
        """
        fields = base64.b64encode(json.dumps(asdict(self)).encode())
        signature = checksum(path.encode() + fields + content).encode()
        comment = _comment(path, b"swipt-stamp %b %b" % (fields, signature))
        # These two formats have a fixed ending, which must stay last.
        ending = {"png": b"\0\0\0\0IEND", "pdf": b"startxref"}.get(path.rpartition(".")[2])
        at = content.rfind(ending) if ending else len(content)
        return content[:at] + comment + content[at:]

    @staticmethod
    def read(path: str, content: bytes) -> "Stamp | None":
        """Return a file's stamp, or None if it has none or has been altered since."""
        with contextlib.suppress(ValueError, TypeError):
            if found := _STAMP.match(content, max(content.rfind(b"swipt-stamp "), 0)):
                stamp = Stamp(**json.loads(base64.b64decode(found[1])))
                bare = content.replace(_comment(path, found[0]), b"")
                return stamp if stamp.added_to(path, bare) == content else None
        return None


def _comment(path: str, text: bytes) -> bytes:
    """Return text as a comment in the format of a file."""
    if path.endswith(".png"):
        chunk = b"tEXtComment\0" + text
        return (len(chunk) - 4).to_bytes(4) + chunk + zlib.crc32(chunk).to_bytes(4)
    return (b"%% %b\n" if path.endswith((".pdf", ".eps")) else b"<!-- %b -->\n") % text


def checksum(content: bytes) -> str:
    """Return the SHA-256 of some content."""
    return hashlib.sha256(content).hexdigest()


def read_outputs(out: Folder) -> dict[str, bytes]:
    """Return the content of the tables, figures and report that a folder holds, by path."""
    figures = [p for p in out.files(FIGURES) if p.endswith((".pdf", ".png", ".svg", ".eps"))]
    files = {}
    for path in (*TABLES, *figures, REPORT, _OLD_CHECKSUMS):
        with contextlib.suppress(OSError):
            files[path] = out.read(path)
    return files


def stamps_of(files: Mapping[str, bytes]) -> dict[str, Stamp]:
    """Return the stamp of each file that swipt wrote and nobody has altered, by path.

    A table has the report's stamp if the two were written together. An output of version 0.2.0 gets
    a stamp that matches no rows, since it does not say which it shows.
    """
    stamps = {path: stamp for path in files if (stamp := Stamp.read(path, files[path]))}
    for path in files.keys() - stamps.keys():
        digest = checksum(files[path])
        if REPORT in stamps and path in TABLES and digest in stamps[REPORT].tables:
            stamps[path] = stamps[REPORT]
        elif f'"{path}": "{digest}"'.encode() in files.get(_OLD_CHECKSUMS, b""):
            stamps[path] = Stamp(name=Path(path).stem, rows={HERE: ""})
    return stamps


def stale_warnings(store: Store) -> list[str]:
    """Return a list with one warning that names the outdated outputs, or [] if there are none.

    An output is outdated if the rows have changed since it was made. A figure that has no stamp is
    the user's, and is not named.
    """
    out, files = store.out, read_outputs(store.out)
    stamps = stamps_of(files)
    parts = {piece.part.path for piece in store.inventory.slices}
    places = {place for stamp in stamps.values() for place in stamp.rows} - {HERE}
    now = {place: _fingerprint_at(out, place) for place in places} | {HERE: store.fingerprint()}
    stale = [
        path
        for path, stamp in stamps.items()
        if (stamp.part and stamp.part not in parts)
        or any(now[place] not in (shown, None) for place, shown in stamp.rows.items())
    ]
    stale += [path for path in (*TABLES, REPORT) if path in files and path not in stamps]
    if not stale:
        return []
    by_stem: dict[str, str] = {}
    for path in sorted(stale):  # one file stands for all formats of a figure
        by_stem.setdefault(path if path in TABLES else path.rpartition(".")[0], path)
    listed = short_list(by_stem.values())
    advice = "Draw each of them again with the command that made it, or delete its files."
    if not {*TABLES, REPORT}.isdisjoint(stale):
        advice = f"To write the outputs again, run: {commands.join(['swipt', 'plot', out])}"
    return [f"These outputs in {out} may not show the present rows: {listed}. {advice}"]


def _fingerprint_at(out: Folder, place: str) -> str | None:
    """Return the fingerprint of another dataset that a figure shows, or None if it is unreadable.

    Only local folders are opened, so that a comment in a file never makes us call a server.
    """
    with contextlib.suppress(InputError, RunError, OSError):
        if out.is_local and (other := folder_at(out, place)).is_local:
            return Store.open(other).fingerprint()
    return None


def place_of(out: Folder, other: Folder) -> str:
    """Return the path or URL by which the dataset `out` refers to the dataset `other`.

    The path is relative to `out` if possible, so that both folders can be moved together.
    """
    if not other.is_local:
        return other.name
    path = Path(other.root).resolve()
    with contextlib.suppress(ValueError):  # on Windows, no path leads from one drive to another
        path = Path(os.path.relpath(path, Path(out.root).resolve())) if out.is_local else path
    return path.as_posix()


def folder_at(out: Folder, place: str) -> Folder:
    """Return the folder that a result of `place_of` refers to, as seen from the dataset `out`."""
    is_url = "://" in place
    return Folder.named(place if is_url else os.path.normpath(Path(out.root).resolve() / place))
