"""The Python files of a user's folder as they were when a run began, importable in any process.

They are imported under a private package. So they can have any names, two folders can each have
their own `helper.py`, and nothing that the user has imported is used or replaced.
"""

import builtins
import contextlib
import hashlib
import importlib
import importlib.abc
import importlib.util
import re
import sys
from collections.abc import Iterator, Sequence
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

_OURS = ("analysis", "pipeline", "solver", "swipt")


class Snapshot(importlib.abc.SourceLoader):
    def __init__(self, root: Path, run: str) -> None:
        self.root, self.run = str(root), run
        self.package = f"_swipt_{hashlib.sha256(bytes(root)).hexdigest()[:12]}"
        self._files: dict[str, str] = {}
        """The path of each module, by its dotted name."""
        self._sources: dict[str, bytes] = {}
        """By path."""
        self._siblings: set[str] = set()
        """The names that an `import` in these files finds here."""
        self._found_by_name: set[str] = set()

    def take(self, module: str, file: Path | None, text: str = "", only: str = "") -> None:
        """Add a module, and each other that it may import: those whose names occur in its text.

        `only` limits them to one package.
        """
        words = set(re.findall(r"\w+", f"{module} {text}"))
        if file:
            words |= self._read(module, file)
        while found := dict(self._named(Path(self.root), "", words, only)):
            for name, path in found.items():
                words |= self._read(name, path)
        self._siblings = {name.partition(".")[0] for name in self._files} - set(_OURS)

    def _read(self, module: str, file: Path) -> set[str]:
        self._files[module] = str(file)
        source = self._sources.setdefault(str(file), file.read_bytes())
        return set(re.findall(r"\w+", source.decode(errors="replace")))

    def _named(
        self, folder: Path, prefix: str, words: set[str], only: str = ""
    ) -> Iterator[tuple[str, Path]]:
        """The modules in a folder that are among the words, and not yet taken."""
        for word in {only} if only else words & _stems(folder):
            name, inner = prefix + word, folder / word
            files = [
                file for file in (inner / "__init__.py", folder / f"{word}.py") if file.is_file()
            ]
            if files and name not in self._files:
                yield name, files[0]
            # A folder with no __init__.py gives way to an installed package, as in Python.
            if inner.is_dir() and (files or prefix or not _is_installed(word)):
                yield from self._named(inner, f"{name}.", words)

    def load(self, module: str) -> ModuleType:
        """Import a module, once in each process and run."""
        self._install()
        return importlib.import_module(f"{self.package}.{module}")

    @contextlib.contextmanager
    def last_resort(self) -> Iterator[None]:
        """Serve what asks by a plain name and is not found elsewhere: pickle, compiled modules."""
        finder = _ByPlainName(self._install())
        sys.meta_path.append(finder)
        try:
            yield
        finally:
            sys.meta_path.remove(finder)

    def _install(self) -> "Snapshot":
        """Take the place of an earlier run's snapshot of this folder, and of its modules."""
        earlier = _ByPrivateName.installed.get(self.package)
        if earlier is not None and earlier.run == self.run:
            return earlier
        stale = {self.package, *(earlier._found_by_name if earlier else ())}
        for name in [name for name in list(sys.modules) if name.partition(".")[0] in stale]:
            del sys.modules[name]
        if _ByPrivateName not in sys.meta_path:
            sys.meta_path.insert(0, _ByPrivateName)
        _ByPrivateName.installed[self.package] = self
        return self

    def _spec(self, name: str) -> ModuleSpec | None:
        module = self._relative(name)
        if module in self._files:
            return importlib.util.spec_from_loader(name, self)
        if module and not any(other.startswith(f"{module}.") for other in self._files):
            return None
        spec = ModuleSpec(name, None)  # a folder with no __init__.py
        spec.submodule_search_locations = [str(Path(self.root, *module.split(".")))]
        return spec

    def _relative(self, name: str) -> str:
        return name.removeprefix(self.package).removeprefix(".")

    def get_filename(self, name: str) -> str:
        return self._files[self._relative(name)]

    def get_data(self, path: str) -> bytes:
        return self._sources[path] if path in self._sources else Path(path).read_bytes()

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__builtins__"] = vars(builtins) | {"__import__": self._import}
        super().exec_module(module)

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        top = name.partition(".")[0]
        # C code, such as pickle's, passes an empty list and then looks in sys.modules itself.
        if level or top not in self._siblings or fromlist == []:
            return builtins.__import__(name, globals, locals, fromlist, level)
        module = builtins.__import__(f"{self.package}.{name}", globals, locals, fromlist)
        return module if fromlist else sys.modules[f"{self.package}.{top}"]


class _ByPrivateName:
    installed: dict[str, Snapshot] = {}  # noqa: RUF012 (one for each process)

    @classmethod
    def find_spec(cls, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        snapshot = cls.installed.get(name.partition(".")[0])
        return snapshot._spec(name) if snapshot else None


class _ByPlainName:
    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: object = None
    ) -> ModuleSpec | None:
        snapshot = self._snapshot
        spec = snapshot._spec(name) or (
            None if path else PathFinder.find_spec(name, [snapshot.root])
        )
        if spec and spec.origin and spec.origin.endswith(".py"):
            snapshot._found_by_name.add(name.partition(".")[0])
        return spec


def _stems(folder: Path) -> set[str]:
    try:
        return {path.name.removesuffix(".py") for path in folder.iterdir()}
    except OSError:
        return set()


def _is_installed(name: str) -> bool:
    spec = PathFinder.find_spec(name)
    return name in sys.builtin_module_names or bool(spec and spec.origin)
