"""Define `UserFunction`, which loads a user's function in the driver or on a worker."""

import contextlib
import functools
import importlib
import inspect
import threading
import traceback
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from pipeline import ROOT
from pipeline.errors import InputError, setting
from pipeline.functions.fingerprint import fingerprint
from pipeline.functions.snapshot import SWIPT_PACKAGES, Snapshot

Function = Callable[..., Any]
SCHEME_ARGUMENTS = ("gain", "interference_w", "link")
CHANNEL_ARGUMENTS = ("rng", "subcarriers")
"""The arguments that a scheme and a channel get first, by position."""

_INTERNAL_PATHS = (
    *(str(ROOT / name / "_")[:-1] for name in SWIPT_PACKAGES),  # each ends in a separator
    str(Path(importlib.__file__).parent),
    "<frozen importlib",
)
_CALL_LOCK = threading.RLock()  # a user's code need not be safe for threads
_IMPORTING: set[str] = set()
_ADVICE = "Put it into a file and name it as FILE.py:NAME"


class UserFunction:
    """A user's function that can be pickled and called anywhere. It is imported on first use.

    Attributes:
        source: How a command names it from any folder, as FILE.py:NAME or MODULE:NAME.
        name: The NAME in `source`.
        given: The function object, if the caller passed one. It is None on a worker.
    """

    def __init__(self, source: str, snapshot: Snapshot, module: str, given: Function | None = None):
        self.source = source
        self.name = source.rpartition(":")[2]
        self.given = given
        self._snapshot, self._module = snapshot, module
        self._pickled: bytes | None = None

    @functools.cached_property
    def function(self) -> Function:
        """The callable itself. If importing it fails, this raises `InputError`."""
        with self.running():
            if self.source in _IMPORTING:
                raise InputError(
                    f"Importing {self.source} starts this same run again. Pass the function "
                    'itself, or put the run under `if __name__ == "__main__":`.'
                )
            try:
                _IMPORTING.add(self.source)
                with contextlib.chdir("."):  # restores the working folder if the module changes it
                    found = self._load() if self.given is None else self.given
            except (Exception, SystemExit) as error:
                advice = (
                    f"\n{_ADVICE}, or use {setting('engine', 'local')}." if self._pickled else ""
                )
                raise InputError(
                    f"{self.source} cannot be imported:\n{user_traceback(error)}{advice}"
                ) from None
            finally:
                _IMPORTING.remove(self.source)
        if not callable(found):
            raise InputError(f"{self.source} is a {type(found).__name__}, not a function.")
        return found

    def _load(self) -> Function:
        """Unpickle the function if it was sent as an object, and otherwise import it."""
        if self._pickled is not None:
            from pipeline.functions.pickling import unpickle_function

            return unpickle_function(self._pickled)  # type: ignore[no-any-return]
        module: Any = importlib.import_module(self._module)
        try:
            return functools.reduce(getattr, self.name.split("."), module)  # type: ignore[no-any-return]
        except AttributeError:
            defined = (
                name
                for name, value in vars(module).items()
                if getattr(value, "__module__", 0) == self._module
            )
            raise NameError(
                f"It has no {self.name}. It defines: {', '.join(defined) or 'nothing'}."
            ) from None

    @functools.cached_property
    def code(self) -> str:
        """A digest of the function's code."""
        return fingerprint(self.function)

    def keywords(self, leading: Sequence[str]) -> dict[str, Any]:
        """Return the default of each parameter after the leading ones, by the parameter's name.

        Args:
            leading: The names of the arguments that are passed first, by position.

        Returns:
            The defaults, with `inspect.Parameter.empty` for a parameter that has none. `*args` and
            `**kwargs` are left out.

        Raises:
            InputError: The function cannot be imported, or does not take the leading arguments.
        """
        function = self.function
        try:
            signature = inspect.signature(function)
            given = signature.bind_partial(*leading).arguments
        except (TypeError, ValueError):
            usual = f"({', '.join(leading)})"
            raise InputError(f"{self.source} must take the arguments {usual} first.") from None
        return {
            name: each.default
            for name, each in signature.parameters.items()
            if name not in given and each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
        }

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        """Return the context in which the function must be called.

        It admits one thread at a time. Unless the caller passed the function as an object, it also
        makes imports use the snapshot of the user's files.
        """
        with (
            _CALL_LOCK,
            self._snapshot.active() if self.given is None else contextlib.nullcontext(),
        ):
            yield

    def expression(self) -> str:
        """Return Python source that loads the function, so that the user can repeat a call.

        The source is one expression, and needs `runpy` and `sys` to be imported.
        """
        place = self.source.rpartition(":")[0]
        first, dot, rest = self.name.partition(".")
        if place == "__main__":
            return self.name
        load = f"runpy.{'run_path' if place.endswith('.py') else 'run_module'}({place!r})"
        return f"(sys.path.append({self._snapshot.root!r}) or {load})[{first!r}]{dot}{rest}"

    def __getstate__(self) -> dict[str, Any]:
        """Return the state to pickle, which holds a function object by value if possible.

        If the object cannot be pickled, workers import it from its file. If it has no file either,
        this raises `InputError`.
        """
        if self.given is not None and self._pickled is None:
            from pipeline.functions.pickling import pickle_by_value

            try:
                with _CALL_LOCK:  # so that no snapshot hides the caller's modules meanwhile
                    self._pickled = pickle_by_value(self.given, self._snapshot.sources)
            except Exception as error:
                if not self._module:
                    raise InputError(
                        f"{self.name} cannot be sent to other processes ({error}). {_ADVICE}, or "
                        f"use {setting('engine', 'local')}."
                    ) from None
        return {k: v for k, v in vars(self).items() if k != "function"} | {"given": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore the state, and unpickle a function object at once.

        The engine thus learns before any task runs whether a worker can load the function.
        """
        vars(self).update(state)
        if self._pickled is not None:
            _ = self.function


def user_traceback(error: BaseException) -> str:
    """Return the text of an error and its traceback, from the first frame of the user's code."""
    frames = error.__traceback__
    while frames and frames.tb_frame.f_code.co_filename.startswith(_INTERNAL_PATHS):
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames)).strip()
