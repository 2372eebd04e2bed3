"""One function of a user's, callable on any worker."""

import contextlib
import functools
import importlib
import inspect
import pickle
import site
import sys
import sysconfig
import threading
import traceback
from collections.abc import Callable, Iterator
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

from pipeline import ROOT
from pipeline.errors import InputError
from pipeline.own.fingerprint import fingerprint
from pipeline.own.snapshot import Snapshot

Function = Callable[..., Any]

_OUR_FOLDERS = tuple(
    str(ROOT / name / "_")[:-1] for name in ("analysis", "pipeline", "solver", "swipt")
)
_ONE_CALLER: dict[str, Any] = {}  # by run: a user's code need not be safe for threads


class OwnFunction:
    def __init__(self, source: str, snapshot: Snapshot, module: str, given: Function | None = None):
        self.source = source
        """As a command would name it from any folder."""
        self.name = source.rpartition(":")[2]
        self._snapshot, self._module, self.given = snapshot, module, given
        self._folder = str(Path.cwd())
        self._pickled: bytes | None = None

    @functools.cached_property
    def function(self) -> Function:
        with self.running():
            try:
                found = self._load()
            except (Exception, SystemExit) as error:
                raise InputError(f"{self.source} cannot be imported:\n{trace_of(error)}") from None
        if not callable(found):
            raise InputError(f"{self.source} is a {type(found).__name__}, not a function.")
        return found  # type: ignore[no-any-return]

    def _load(self) -> Any:
        if self.given is not None:
            return self.given
        if self._pickled is not None:
            return pickle.loads(self._pickled)
        top = self._module.partition(".")[0]
        is_library = in_library(self._snapshot.root) and PathFinder.find_spec(top)
        module = (importlib.import_module if is_library else self._snapshot.load)(self._module)
        try:
            return functools.reduce(getattr, self.name.split("."), module)
        except AttributeError:
            own = [
                k for k, v in vars(module).items() if getattr(v, "__module__", 0) == module.__name__
            ]
            raise NameError(
                f"It has no {self.name}. It defines: {', '.join(own) or 'nothing'}."
            ) from None

    @property
    def code(self) -> str:
        return fingerprint(self.function)

    def keywords(self, leading: int) -> dict[str, Any]:
        """The parameters that it names after the first few, with their defaults."""
        function = self.function
        try:
            signature = inspect.signature(function)
            given = signature.bind_partial(*[None] * leading).arguments
        except (TypeError, ValueError):
            usual = "(gain, interference_w, link)" if leading == 3 else "(rng, subcarriers)"
            raise InputError(f"{self.source} must take the arguments {usual} first.") from None
        return {
            name: each.default
            for name, each in signature.parameters.items()
            if name not in given and each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
        }

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        """For calls: one thread at a time, in the user's working folder if that is here."""
        with contextlib.ExitStack() as stack:
            stack.enter_context(_ONE_CALLER.setdefault(self._snapshot.run, threading.RLock()))
            stack.enter_context(self._snapshot.last_resort())
            if str(Path.cwd()) != self._folder and Path(self._folder).is_dir():
                stack.enter_context(contextlib.chdir(self._folder))
            yield

    def expression(self) -> str:
        """Python that gives the function, once `runpy` and `sys` are imported."""
        place = self.source.rpartition(":")[0]
        first, dot, rest = self.name.partition(".")
        if place == "__main__":
            return self.name
        load = (
            f"runpy.run_path({place!r})"
            if place.endswith(".py")
            else f"runpy.run_module({place!r})"
        )
        return f"(sys.path.append({self._snapshot.root!r}) or {load})[{first!r}]{dot}{rest}"

    def __getstate__(self) -> dict[str, Any]:
        """An object goes by value, with its state as it is now. Others are imported anew."""
        if self.given is not None and self._pickled is None:
            try:
                self._pickled = _by_value(self.given)
            except Exception as error:
                if not self._module:
                    raise InputError(
                        f"{self.name} cannot be sent to other processes ({error}). Put it into a "
                        "file and name it as FILE.py:NAME, or use engine=local."
                    ) from None
        return {key: value for key, value in vars(self).items() if key != "function"} | {
            "given": None
        }


def trace_of(error: BaseException) -> str:
    """An error with its traceback from the user's first frame on."""
    frames = error.__traceback__
    while frames and _is_ours(frames.tb_frame.f_code.co_filename):
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames)).strip()


def _is_ours(file: str) -> bool:
    return file.startswith(
        (*_OUR_FOLDERS, "<frozen importlib", str(Path(importlib.__file__).parent))
    )


def in_library(path: str) -> bool:
    """Whether a path is in Python's own folders or those of installed packages."""
    return path.startswith(_libraries()) or "-packages" in path


@functools.cache
def _libraries() -> tuple[str, ...]:
    return sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()


def _by_value(function: Function) -> bytes:
    """Pickle with the user's own modules in it, as a worker may not have them."""
    import cloudpickle

    def is_users(module: object) -> bool:
        file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
        return isinstance(file, str) and not in_library(file) and not file.startswith(_OUR_FOLDERS)

    taken = cloudpickle.list_registry_pickle_by_value()
    own = [
        m
        for name, m in list(sys.modules.items())
        if is_users(m) and m.__name__ == name and name not in taken
    ]
    with contextlib.ExitStack() as stack:
        for module in own:
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return bytes(cloudpickle.dumps(function))
