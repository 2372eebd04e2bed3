"""The folder that holds the kernels' machine code."""

import hashlib
import os
import tempfile
from functools import cache
from pathlib import Path


@cache
def cache_folder() -> Path:
    """Return a writable folder whose name is a digest of all the solver's source files.

    Numba notices a change in a kernel's own file, but not in the file of a function that it calls.
    With this name, any change starts an empty cache.

    Returns:
        A folder in `NUMBA_CACHE_DIR` if that is set, and otherwise in the user's cache. If it
        cannot be written, a new temporary folder. It is never inside the installation.
    """
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    name = f"swipt-{hashlib.sha256(sources).hexdigest()[:16]}"
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "swipt")
    try:
        folder = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache.expanduser(), name)
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):  # the second means that the user has no home folder
        folder = Path(tempfile.mkdtemp(prefix="swipt-"), name)
        folder.mkdir()
    return folder.absolute()
