"""Write the name of a scheme as that of a folder, which Hive partitioning reads back."""

import hashlib
import re
import unicodedata
from collections.abc import Iterable
from urllib.parse import unquote

_MOST_BYTES = 255 - len("scheme=")
_FORBIDDEN = re.compile(r'[\x00-\x1f<>:"/\\|?*%=]|[. ]$')
# DuckDB takes these for a missing value, before it undoes the escapes.
_MISSING = re.compile(r"null|__HIVE_DEFAULT_PARTITION__", re.IGNORECASE)


def escaped(text: str) -> str:
    """Return text with a percent escape for each character that some file system forbids.

    >>> escaped("a/b?")
    'a%2Fb%3F'
    """
    return _FORBIDDEN.sub(lambda found: _percent(found[0]), text)


def new_folder(name: str, taken: Iterable[str]) -> str:
    """Return what follows `scheme=` in the folder of a new name.

    Further letters are escaped until the folder differs from the others on a file system that is
    blind to case. A name that is too long even so is cut, and ends in a digest.

    >>> new_folder("Proposed", []), new_folder("Proposed", ["proposed"])
    ('Proposed', '%50roposed')
    """
    others = set(map(_folded, taken))
    for count in range(bool(_MISSING.fullmatch(name)), len(name) + 1):
        folder = _percent(name[:count]) + escaped(name[count:])
        if len(folder.encode()) <= _MOST_BYTES and _folded(folder) not in others:
            return folder
    return f"{escaped(name[:50])}~{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def is_cut(name: str, folder: str) -> bool:
    """Return whether `new_folder` had to cut a name."""
    return unquote(folder) != name


def _percent(text: str) -> str:
    return "".join(f"%{byte:02X}" for byte in text.encode())


def _folded(folder: str) -> str:
    """Return a form that is equal for all the names that macOS or Windows takes for one."""
    return unicodedata.normalize("NFD", folder.upper().casefold())
