"""Our packages have the commonest file names of a research folder. Make sure that ours win."""

import sys
import warnings
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

_ROOT = Path(__file__).resolve().parent.parent
_TELLTALES = {
    "analysis": "statistics/summary.py",
    "pipeline": "store/parts.py",
    "solver": "sweeps.py",
}
"""For each package, a file that tells any copy of it from a user's module of that name."""


class _Finder:
    """Looks for those three beside this package, whatever comes first on the import path."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        is_here = name in _TELLTALES and (_ROOT / name / _TELLTALES[name]).is_file()
        return PathFinder.find_spec(name, [str(_ROOT)]) if is_here else None


def prefer_ours() -> None:
    script = getattr(sys.modules.get("__main__"), "__file__", None)
    hidden = []
    for name in _TELLTALES:
        if name in sys.modules:
            module = sys.modules[name]
            file = getattr(module, "__file__", None) or next(
                iter(getattr(module, "__path__", ())), name
            )
            if not _is_ours(name, file):
                raise ImportError(
                    f"{file} is already imported as `{name}`, the name of a package that swipt "
                    f"needs. Rename it, say to my_{name}, and restart Python."
                )
            continue
        spec = PathFinder.find_spec(name)
        if spec and spec.origin and not _is_ours(name, spec.origin):
            is_running = script and Path(script).resolve() == Path(spec.origin).resolve()
            hidden += [] if is_running else [spec.origin]
    sys.meta_path.insert(0, _Finder)
    if hidden:
        warnings.warn(
            f"swipt's own packages hide {' and '.join(hidden)}. To import from such a file, "
            "rename it.",
            stacklevel=3,
        )


def _is_ours(name: str, file: str) -> bool:
    return Path(file).name == "__init__.py" and (Path(file).parent / _TELLTALES[name]).is_file()
