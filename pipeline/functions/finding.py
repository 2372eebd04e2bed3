"""Find the `UserFunction` that FILE.py:NAME, MODULE:NAME or a function object stands for."""

import contextlib
import functools
import importlib
import inspect
import itertools
import linecache
import os
import re
import sys
import uuid
from collections.abc import Mapping
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

from pipeline.errors import InputError
from pipeline.functions.function import Function, UserFunction
from pipeline.functions.snapshot import Snapshot, in_library, is_library_name


class Functions:
    """The functions that one command names. No other code of a user's is ever imported."""

    def __init__(self) -> None:
        self._run = uuid.uuid4().hex
        self._snapshots: dict[Path, Snapshot] = {}
        self.by_source: dict[str, UserFunction] = {}

    def as_text(self, settings: Mapping[str, Any], group: str = "") -> dict[str, Any]:
        """Return the settings with each function object registered, and replaced by its name."""

        def text(key: str, value: Any) -> Any:
            if isinstance(value, Mapping) and key == "scheme":
                return {name: self._entry_as_text(entry) for name, entry in value.items()}
            if isinstance(value, Mapping):
                return self.as_text(value, f"{key}.")
            if key not in ("scheme", "channel.function"):
                return value
            if isinstance(value, list | tuple):
                return [text(key, each) for each in value]
            return self._register(value).source if callable(value) else value

        return {key: text(f"{group}{key}", value) for key, value in settings.items()}

    def _entry_as_text(self, entry: Any) -> Any:
        """Return an entry of a mapping of schemes as `as_text` does. Its function needs no name."""
        if isinstance(entry, Mapping):
            scheme = {"type": self._entry_as_text(entry["type"])} if "type" in entry else {}
            return self.as_text(entry) | scheme
        return self._register(entry, is_named=True).source if callable(entry) else entry

    def named(self, text: str) -> UserFunction:
        """Return the function that FILE.py:NAME or MODULE:NAME names, without importing it yet.

        Raises:
            InputError: The text has another form, or there is no such file or module.
        """
        found = self.by_source.get(text) or self._find(text)
        return self.by_source.setdefault(found.source, found)

    def _find(self, text: str) -> UserFunction:
        """Locate the file or module in FILE.py:NAME or MODULE:NAME, and add it to a snapshot."""
        place, _, name = text.rpartition(":")
        if not place or not all(map(str.isidentifier, name.split("."))):
            raise InputError(f"{text} names no function. Write FILE.py:NAME or MODULE:NAME.")
        if place.endswith(".py"):
            file = Path(os.path.abspath(Path(place).expanduser()))  # noqa: PTH100 (keeps links)
            if not file.is_file():
                raise InputError(f"{text}: there is no such file as {file}.")
            module = file.stem.replace(".", "_")
            if is_library_name(module) or module.startswith("__"):
                module = f"_own_{module}"
            snapshot = self._snapshot(file.parent)
            snapshot.add(module, file)
            return UserFunction(f"{file}:{name}", snapshot, module)

        if not re.fullmatch(r"\w[\w.-]*", place):
            raise InputError(f"{text}: {place} is no module. For a file, write {place}.py:{name}.")
        top = place.partition(".")[0]
        if is_library_name(top) and Path(f"{place}.py").is_file():  # such as a user's solver.py
            return self._find(f"{place}.py:{name}")
        spec = (
            PathFinder.find_spec(top, [str(Path.cwd()), *sys.path]) if top.isidentifier() else None
        )
        if spec and place != "__main__":
            first = Path(next(iter(spec.submodule_search_locations or [str(spec.origin)])))
            snapshot = self._snapshot(first.parent)
            snapshot.add(place, None, only=top if in_library(str(first)) else "")
            return UserFunction(text, snapshot, place)
        with contextlib.suppress(ImportError, AttributeError, ValueError):
            found: Any = functools.reduce(getattr, name.split("."), importlib.import_module(place))
            return UserFunction(text, self._snapshot(Path.cwd()), "", found)
        if place == "__main__":
            raise InputError(
                f"{name} was defined in a script or a notebook. Run it from there, or put it into "
                "a file and name it as FILE.py:NAME."
            )
        raise InputError(f"{text}: there is no module {place}. For a file, write FILE.py:NAME.")

    def _register(self, function: Function, is_named: bool = False) -> UserFunction:
        """Register a function object that the caller passed.

        With `is_named`, its rows go by an entry's name. It may then have no name of its own, or
        the same as another function.
        """
        name = getattr(function, "__name__", "")
        if is_named:
            stem = name if name.isidentifier() else "function"
            given = {source: each.given for source, each in self.by_source.items()}
            names = itertools.chain([stem], (f"{stem}_{n}" for n in itertools.count(2)))
            name = next(n for n in names if given.get(f"__main__:{n}", function) is function)
        if not name.isidentifier():
            raise InputError(
                f"{function!r} has no name to stand under in the results. Define it with def, or "
                "set its __name__."
            )
        home = sys.modules.get(getattr(function, "__module__", ""))
        file = Path(getattr(home, "__file__", None) or "")
        if (
            home
            and home.__name__ != "__main__"
            and file.suffix == ".py"
            and vars(home).get(name) is function
        ):
            is_plain = "." not in home.__name__ and file.stem != "__init__"
            found = self._find(f"{file if is_plain else home.__name__}:{name}")
            found.given = function
        else:  # of a script, a cell or another function. It may import siblings when it is called
            snapshot = self._snapshot(file.parent.absolute())
            code = getattr(inspect.unwrap(function), "__code__", None)
            snapshot.add("", None, "".join(linecache.getlines(code.co_filename)) if code else "")
            found = UserFunction(f"__main__:{name}", snapshot, "", function)
        if self.by_source.setdefault(found.source, found).given is not function:
            raise InputError(f"Two functions are named {name}. Rename one of them.")
        return self.by_source[found.source]

    def _snapshot(self, root: Path) -> Snapshot:
        return self._snapshots.setdefault(root, Snapshot(root, self._run))
