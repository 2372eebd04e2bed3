"""Make `import solver` and the like find swipt's packages, and not a user's files of those names.

`analysis`, `pipeline` and `solver` are common file names in a research folder, and Python looks in
the script's folder first. A user's file may even be named swipt.py. So some callers load this
module by its path with `runpy.run_path`, and it must import nothing of swipt's.
"""

import sys
import warnings
from collections.abc import Collection
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

PACKAGES = ("analysis", "pipeline", "solver", "swipt")


class _PackageFinder:
    """Finds the named packages in the folder that holds this copy of swipt."""

    def __init__(self, names: Collection[str]) -> None:
        self._names = names

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name not in self._names:
            return None
        return PathFinder.find_spec(name, [str(Path(__file__).resolve().parent.parent)])


def prefer_ours(*names: str) -> None:
    """Make later imports of these packages find ours, and warn of each file that this hides.

    The running script gets no warning, since nobody imports it.

    Args:
        names: Some of `PACKAGES`. A user's files with the other names stay importable.

    Raises:
        ImportError: A user's module has already been imported under one of the names.
    """
    script = getattr(sys.modules.get("__main__"), "__file__", None)
    hidden = []
    for name in names:
        if module := sys.modules.get(name):
            # A folder without __init__.py is imported too, and has only a __path__.
            place = getattr(module, "__file__", None) or [*getattr(module, "__path__", ()), name][0]
            if not _is_ours(place):
                raise ImportError(
                    f"{place} is already imported as `{name}`, the name of a package that swipt "
                    f"needs. Rename it, say to my_{name}, and restart Python."
                )
        elif (spec := PathFinder.find_spec(name)) and spec.origin and not _is_ours(spec.origin):
            is_running = script and Path(script).resolve() == Path(spec.origin).resolve()
            if not is_running:
                hidden.append(spec.origin)
    sys.meta_path.insert(0, _PackageFinder(names))
    if hidden:
        warnings.warn(
            f"swipt's own packages hide {' and '.join(hidden)}. To import from such a file, "
            "rename it.",
            stacklevel=3,
        )


def _is_ours(file: str) -> bool:
    """Return whether a module's file belongs to any copy of swipt, such as a clone beside ours."""
    folder = Path(file).parent.parent
    is_package = Path(file).name == "__init__.py"
    return is_package and all((folder / name / "__init__.py").is_file() for name in PACKAGES)
