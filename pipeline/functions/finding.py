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
    """The registry of the user's functions that one command names.

    swipt imports a user's code only through it, so opening a dataset runs no code.

    Attributes:
        by_source: The functions found so far, by their `UserFunction.source`.
    """

    def __init__(self) -> None:
        self._run = uuid.uuid4().hex
        self._snapshots: dict[Path, Snapshot] = {}
        self.by_source: dict[str, UserFunction] = {}

    def as_text(self, settings: Mapping[str, Any], group: str = "") -> dict[str, Any]:
        """Register the function objects in some settings, and replace them by text.

        The settings can then be written as overrides, and `named` finds each function again.

        Args:
            settings: Python values by key, in which a dict holds the settings of a group.
            group: The dotted prefix of these keys, such as "channel.", if they are a group's.

        Returns:
            The settings with FILE.py:NAME or MODULE:NAME in place of each function.

        Raises:
            InputError: A function needs a name and has none, or two have the same name.
        """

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
        """Return an entry of a mapping of schemes with its function objects replaced by text.

        The entry has a name, so its scheme may be a function without one, such as a lambda.
        """
        if isinstance(entry, Mapping):
            scheme = {"type": self._entry_as_text(entry["type"])} if "type" in entry else {}
            return self.as_text(entry) | scheme
        return self._register(entry, in_entry=True).source if callable(entry) else entry

    def named(self, text: str) -> UserFunction:
        """Return the function that FILE.py:NAME or MODULE:NAME names, without importing it yet.

        Raises:
            InputError: The text has another form, or there is no such file or module.
        """
        found = self.by_source.get(text) or self._find(text)
        return self.by_source.setdefault(found.source, found)

    def _find(self, text: str) -> UserFunction:
        """Return the function that FILE.py:NAME or MODULE:NAME names, and snapshot its files."""
        location, _, name = text.rpartition(":")
        if not location or not all(map(str.isidentifier, name.split("."))):
            raise InputError(f"{text} names no function. Write FILE.py:NAME or MODULE:NAME.")
        if location.endswith(".py"):
            file = Path(os.path.abspath(Path(location).expanduser()))  # noqa: PTH100 (keeps links)
            if not file.is_file():
                raise InputError(f"{text}: there is no such file as {file}.")
            module = file.stem.replace(".", "_")
            if is_library_name(module) or module.startswith("__"):
                module = f"_own_{module}"
            snapshot = self._snapshot(file.parent)
            snapshot.add(module, file)
            return UserFunction(f"{file}:{name}", snapshot, module)

        if not re.fullmatch(r"\w[\w.-]*", location):
            raise InputError(
                f"{text}: {location} is no module. For a file, write {location}.py:{name}."
            )
        package = location.partition(".")[0]
        # A user's file may have the name of a library, as solver.py does.
        if is_library_name(package) and Path(f"{location}.py").is_file():
            return self._find(f"{location}.py:{name}")
        spec = (
            PathFinder.find_spec(package, [str(Path.cwd()), *sys.path])
            if package.isidentifier()
            else None
        )
        if spec and location != "__main__":
            module_path = Path(next(iter(spec.submodule_search_locations or [str(spec.origin)])))
            snapshot = self._snapshot(module_path.parent)
            snapshot.add(location, None, only=package if in_library(str(module_path)) else "")
            return UserFunction(text, snapshot, location)
        with contextlib.suppress(ImportError, AttributeError, ValueError):
            found: Any = functools.reduce(
                getattr, name.split("."), importlib.import_module(location)
            )
            return UserFunction(text, self._snapshot(Path.cwd()), "", found)
        if location == "__main__":
            raise InputError(
                f"{name} was defined in a script or a notebook. Run it from there, or put it into "
                "a file and name it as FILE.py:NAME."
            )
        raise InputError(f"{text}: there is no module {location}. For a file, write FILE.py:NAME.")

    def _register(self, function: Function, in_entry: bool = False) -> UserFunction:
        """Register a function object that the caller passed, and return its `UserFunction`.

        `in_entry` says that the function is the scheme of an entry, whose name its rows get. The
        function may then have no name, or the same name as another function.
        """
        name = getattr(function, "__name__", "")
        if in_entry:
            stem = name if name.isidentifier() else "function"
            given = {source: each.given for source, each in self.by_source.items()}
            names = itertools.chain([stem], (f"{stem}_{n}" for n in itertools.count(2)))
            # Take the first name that is free, or that this same function has already.
            name = next(
                candidate
                for candidate in names
                if given.get(f"__main__:{candidate}", function) is function
            )
        if not name.isidentifier():
            raise InputError(
                f"{function!r} has no name to stand under in the results. Define it with def, or "
                "set its __name__."
            )
        module = sys.modules.get(getattr(function, "__module__", ""))
        file = Path(getattr(module, "__file__", None) or "")
        if (
            module
            and module.__name__ != "__main__"
            and file.suffix == ".py"
            and vars(module).get(name) is function
        ):
            is_top_level = "." not in module.__name__ and file.stem != "__init__"
            found = self._find(f"{file if is_top_level else module.__name__}:{name}")
            found.given = function
        else:
            # It was defined in a script, a notebook's cell or another function. When it is
            # called, it may still import the files beside it.
            snapshot = self._snapshot(file.parent.absolute())
            code = getattr(inspect.unwrap(function), "__code__", None)
            snapshot.add("", None, "".join(linecache.getlines(code.co_filename)) if code else "")
            found = UserFunction(f"__main__:{name}", snapshot, "", function)
        if self.by_source.setdefault(found.source, found).given is not function:
            raise InputError(f"Two functions are named {name}. Rename one of them.")
        return self.by_source[found.source]

    def _snapshot(self, root: Path) -> Snapshot:
        """Return this command's snapshot of a folder, which starts out empty."""
        return self._snapshots.setdefault(root, Snapshot(root, self._run))
