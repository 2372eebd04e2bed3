"""Turn a scheme's name into a folder's name that is valid on every file system.

The folder is called `scheme=NAME`, with percent escapes. Tools that read Hive partitions, such as
DuckDB, undo the escapes and get the scheme's name back.
"""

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
    return _FORBIDDEN.sub(lambda found: _percent_encoded(found[0]), text)


def new_folder(name: str, taken: Iterable[str]) -> str:
    """Return what follows `scheme=` in the name of a new scheme's folder.

    Leading letters are escaped, one by one, until the result differs from all those in `taken`
    even on a file system that ignores case. If that makes it too long, the name is cut, and ends
    in a digest.

    >>> new_folder("Proposed", []), new_folder("Proposed", ["proposed"])
    ('Proposed', '%50roposed')
    """
    others = set(map(_folded, taken))
    # A name such as "null" needs at least one escaped letter, or it is read as a missing value.
    for count in range(1 if _MISSING.fullmatch(name) else 0, len(name) + 1):
        folder = _percent_encoded(name[:count]) + escaped(name[count:])
        if len(folder.encode()) <= _MOST_BYTES and _folded(folder) not in others:
            return folder
    return f"{escaped(name[:50])}~{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def is_cut(name: str, folder: str) -> bool:
    """Return whether `new_folder` had to shorten a scheme's name to make this folder's name."""
    return unquote(folder) != name


def _percent_encoded(text: str) -> str:
    """Return the text with every byte written as a percent escape."""
    return "".join(f"%{byte:02X}" for byte in text.encode())


def _folded(folder: str) -> str:
    """Return a key that is equal for names that macOS or Windows treats as the same folder."""
    return unicodedata.normalize("NFD", folder.upper().casefold())
