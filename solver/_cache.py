"""The folder that holds the kernels' machine code."""

import hashlib
import os
import tempfile
from functools import cache
from pathlib import Path

# The files, beside its own package, from which a kernel may take a function, a type or a constant.
_SHARED_SOURCES = ("_kernels/*.py", "_codes.py", "_kernel_types.py", "_tolerances.py")


@cache
def digest_of_sources(folder: Path, *patterns: str) -> str:
    """Return a digest of the files in `folder` that match any of the patterns."""
    paths = sorted(path for pattern in patterns for path in folder.glob(pattern))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:16]


@cache
def cache_folder() -> Path:
    """Return a writable folder whose name is a digest of the sources that all kernels may use.

    Numba notices a change in a kernel's own file, but not in the file of a function that it calls.
    With this name, any change to them starts an empty cache.

    Returns:
        A folder in `NUMBA_CACHE_DIR` if that is set, and otherwise in the user's cache. If it
        cannot be written, a new temporary folder. It is never inside the installation.
    """
    name = f"swipt-{digest_of_sources(Path(__file__).parent, *_SHARED_SOURCES)}"
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "swipt")
    try:
        folder = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache.expanduser(), name)
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):  # the second means that the user has no home folder
        folder = Path(tempfile.mkdtemp(prefix="swipt-"), name)
        folder.mkdir()
    return folder.absolute()
