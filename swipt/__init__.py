"""Find provably optimal power allocations for OFDM links that carry data and power.

    study = swipt.run(p_max_dbm=range(10, 31, 5), realizations=2000, out="mine")
    study.figure("efficiency")

Each name is imported when it is first used, so that `import swipt` answers at once.
"""

import importlib
from typing import TYPE_CHECKING, Any

from swipt import _import_names

_import_names.prefer_ours("analysis", "pipeline", "solver")

from pipeline import __version__ as __version__  # noqa: E402
from pipeline.environment import restored  # noqa: E402
from pipeline.errors import InputError  # noqa: E402

if TYPE_CHECKING:
    from pipeline.functions import scheme
    from pipeline.harvesters import read_harvester
    from solver import (
        Evaluation,
        Harvester,
        Link,
        Result,
        Subgradient,
        User,
        eigenmodes,
        evaluate,
        solve,
    )
    from swipt._dataset import Dataset, load
    from swipt._draws import draw, link, users
    from swipt._run import run
    from swipt._style import style

__all__ = [
    "Dataset",
    "Evaluation",
    "Harvester",
    "InputError",
    "Link",
    "Result",
    "Subgradient",
    "User",
    "draw",
    "eigenmodes",
    "evaluate",
    "link",
    "load",
    "read_harvester",
    "run",
    "scheme",
    "solve",
    "style",
    "users",
]

# The module that defines each name. The names that are not listed are the solver's.
_MODULES = {
    "Dataset": "swipt._dataset",
    "load": "swipt._dataset",
    "draw": "swipt._draws",
    "link": "swipt._draws",
    "users": "swipt._draws",
    "run": "swipt._run",
    "style": "swipt._style",
    "read_harvester": "pipeline.harvesters",
    "scheme": "pipeline.functions",
}

if not TYPE_CHECKING:  # A type checker would take __getattr__ to mean that any name exists.

    def __getattr__(name: str) -> Any:
        """Import a public name on its first use."""
        if name not in __all__:
            raise AttributeError(f"module 'swipt' has no attribute {name!r}")
        with restored("_RJEM_MALLOC_CONF"):  # Polars sets this variable while it is imported.
            return getattr(importlib.import_module(_MODULES.get(name, "solver")), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
