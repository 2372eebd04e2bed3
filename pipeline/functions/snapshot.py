"""Keep a copy of a user's Python files as they were when a run began, and import from it.

While a snapshot is active, the modules loaded from it replace the user's modules in `sys.modules`.
So a run sees the same code in a notebook as on a fresh worker, and two folders can each have a
`helper.py`.
"""

import contextlib
import functools
import importlib.abc
import importlib.util
import re
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Sequence
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType

SWIPT_PACKAGES = ("analysis", "pipeline", "solver", "swipt")
_LIBRARIES = sysconfig.get_path("stdlib"), site.getusersitepackages()

_IMPORTED: dict[tuple[str, str], dict[str, ModuleType]] = {}
"""The modules that this process has imported from each snapshot, by its folder and run."""


class Snapshot(importlib.abc.SourceLoader):
    """A copy of some files in the folder `root`, and the importer that loads modules from it."""

    def __init__(self, root: Path, run: str) -> None:
        self.root, self.run = str(root), run
        self._files: dict[str, str] = {}
        """The path of each module, by its dotted name."""
        self._sources: dict[str, bytes] = {}
        """The content of each file, by its path."""

    def add(self, module: str, file: Path | None, text: str = "", only: str = "") -> None:
        """Copy a module into the snapshot, with the modules in `root` that it may import.

        Imports are not parsed. A module is copied if its name occurs as a word in a copied file.

        Args:
            module: The module's dotted name, or "" for a script or a notebook's cell.
            file: The module's file, if it is to be read.
            text: Source that is in no file.
            only: If given, other modules are taken from this package alone.
        """
        words = set(re.findall(r"\w+", f"{module} {text}"))
        self._sources[""] = self._sources.get("", b"") + text.encode(errors="replace")
        if file:
            words |= self._read(module, file)
        root = Path(self.root)
        while found := dict(
            self._new_modules(root, "", words, [only] if only else self._top_level_names(words))
        ):
            for name, path in found.items():
                words |= self._read(name, path)

    def _read(self, module: str, file: Path) -> set[str]:
        """Store a module's file, and return the words in it."""
        self._files[module] = str(file)
        source = self._sources.setdefault(str(file), file.read_bytes())
        return set(re.findall(r"\w+", source.decode(errors="replace")))

    def _top_level_names(self, words: set[str]) -> list[str]:
        """Return the words that name a module or a folder in `root`, and no library."""
        return [word for word in words & _stems(Path(self.root)) if not is_library_name(word)]

    def _new_modules(
        self, folder: Path, prefix: str, words: set[str], among: Iterable[str]
    ) -> Iterator[tuple[str, Path]]:
        """Yield the name and the file of each module that is mentioned but not yet copied.

        Args:
            folder: The folder to search, with its subfolders.
            prefix: The folder's dotted name as a package, ending in a dot, or "" for `root`.
            words: All words in the copied files, which select the modules in subfolders.
            among: The names to look for in this folder.
        """
        for word in among:
            name, inner = prefix + word, folder / word
            files = [f for f in (inner / "__init__.py", folder / f"{word}.py") if f.is_file()]
            if files and name not in self._files:
                yield name, files[0]
            if inner.is_dir():
                yield from self._new_modules(inner, f"{name}.", words, words & _stems(inner))

    @property
    def sources(self) -> Iterable[bytes]:
        """The content of all the files."""
        return self._sources.values()

    @contextlib.contextmanager
    def active(self) -> Iterator[None]:
        """Make imports load the user's modules from this snapshot during a `with` block.

        Each module is executed once per process and run. The user's modules that were imported
        before are hidden meanwhile, and put back afterwards. This is not thread-safe.
        """
        if self in sys.meta_path:
            yield
            return
        for earlier in [key for key in _IMPORTED if key[0] == self.root and key[1] != self.run]:
            del _IMPORTED[earlier]
        loaded = _IMPORTED.setdefault((self.root, self.run), {})
        hidden = {name: sys.modules.pop(name) for name in imported_user_modules()}
        sys.modules.update(loaded)
        sys.meta_path.insert(0, self)
        try:
            yield
        finally:
            sys.meta_path.remove(self)
            imported = {*imported_user_modules(), *loaded} & sys.modules.keys()
            loaded.update({name: sys.modules.pop(name) for name in imported})
            sys.modules.update(hidden)

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: object = None
    ) -> ModuleSpec | None:
        """Find a module for Python's import system: in the snapshot, or else in `root` on disk."""
        top = name.partition(".")[0]
        if is_library_name(top):
            return None
        if name in self._files:
            return importlib.util.spec_from_loader(name, self)
        if any(other.startswith(f"{name}.") for other in self._files):  # with no __init__.py
            spec = ModuleSpec(name, None)
            spec.submodule_search_locations = [str(Path(self.root, *name.split(".")))]
            return spec
        beside = None if path else PathFinder.find_spec(name, [self.root])  # as a compiled module
        return beside if beside and beside.origin else None

    def get_filename(self, name: str) -> str:
        return self._files[name]

    def get_data(self, path: str) -> bytes:
        return self._sources[path] if path in self._sources else Path(path).read_bytes()


def imported_user_modules() -> list[str]:
    """Return the names in `sys.modules` that are the user's code, and no library's.

    A package with a compiled module is left out whole, since that cannot be imported afresh.
    """
    candidates = {
        name: module for name, module in list(sys.modules.items()) if _may_be_user_module(name)
    }
    kinds: dict[str, set[bool]] = {}
    for name, module in candidates.items():
        if isinstance(file := getattr(module, "__file__", None), str):
            is_user_source = file.endswith(".py") and not in_library(file)
            kinds.setdefault(name.partition(".")[0], set()).add(is_user_source)
    return [name for name in candidates if kinds.get(name.partition(".")[0]) == {True}]


@functools.cache
def _may_be_user_module(name: str) -> bool:
    """Return whether a dotted name is neither a library's nor a special one such as `__main__`."""
    return not name.startswith("__") and not is_library_name(name.partition(".")[0])


@functools.cache
def is_library_name(name: str) -> bool:
    """Return whether a top-level name belongs to swipt, Python or an installed package."""
    if name in SWIPT_PACKAGES or name in sys.stdlib_module_names:
        return True
    spec = PathFinder.find_spec(name, list(filter(in_library, sys.path)))
    return bool(spec and spec.origin)


def in_library(path: str) -> bool:
    """Return whether a path is in Python's own folders or those of installed packages."""
    return path.startswith(_LIBRARIES) or bool(re.search(r"(site|dist)-packages", path))


def _stems(folder: Path) -> set[str]:
    """Return the names in a folder without the ending .py, or none if it cannot be read."""
    try:
        return {path.name.removesuffix(".py") for path in folder.iterdir()}
    except OSError:
        return set()
