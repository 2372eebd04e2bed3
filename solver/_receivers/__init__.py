"""The receivers. Each public module here defines the receiver of its name, as `RECEIVER`."""

import importlib
import pkgutil
from functools import cache

from solver._receivers._base import Performance, ReceivedTotals, Receiver

__all__ = ["RECEIVERS", "Performance", "ReceivedTotals", "Receiver", "receiver_named"]

RECEIVERS = tuple(m.name for m in pkgutil.iter_modules(__path__) if not m.name.startswith("_"))


def receiver_named(name: str) -> Receiver:
    """Return the receiver of this name, or raise a ValueError that lists the known ones."""
    if not isinstance(name, str) or name not in RECEIVERS:
        raise ValueError(f"receiver must be one of {', '.join(RECEIVERS)}, not {name!r}.")
    return _load(name)


@cache
def _load(name: str) -> Receiver:
    """Import the module of this name, and return its receiver."""
    receiver: Receiver = importlib.import_module(f"{__name__}.{name}").RECEIVER
    return receiver
