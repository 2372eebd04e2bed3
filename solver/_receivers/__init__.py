"""The receivers. Each public module here is one, and holds its `RECEIVER`."""

import importlib
import pkgutil
from functools import cache

from solver._receivers._base import Flows, Receiver, Totals

__all__ = ["RECEIVERS", "Flows", "Receiver", "Totals", "receiver_named"]

RECEIVERS = tuple(m.name for m in pkgutil.iter_modules(__path__) if not m.name.startswith("_"))


def receiver_named(name: str) -> Receiver:
    if not isinstance(name, str) or name not in RECEIVERS:
        raise ValueError(f"receiver must be one of {', '.join(RECEIVERS)}, not {name!r}.")
    return _load(name)


@cache
def _load(name: str) -> Receiver:
    receiver: Receiver = importlib.import_module(f"{__name__}.{name}").RECEIVER
    return receiver
