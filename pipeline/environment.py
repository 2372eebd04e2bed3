"""Some libraries are configured by environment variables alone. The caller's stay as they were."""

import contextlib
import os
from collections.abc import Iterator


@contextlib.contextmanager
def restored(name: str) -> Iterator[None]:
    previous = os.environ.get(name)
    try:
        yield
    finally:
        if previous is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = previous
