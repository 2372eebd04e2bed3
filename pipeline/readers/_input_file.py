"""A file that a setting names, the settings that say how to read it, and the size limits."""

import hashlib
import os
import stat
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BeforeValidator

from pipeline.errors import InputError

MAX_VALUES = 2**25
"""Of an array that has to be held in memory: all but .npy."""
USE_NPY = "Split it, or save it as .npy, which is read in pieces."


def _as_text(value: object) -> object:
    """YAML makes a number of a name such as 2024."""
    return str(value) if type(value) is int else value


def _as_file_name(value: object) -> object:
    if value is None or value == "":
        raise ValueError("should name a file")
    return _as_text(value)


Name = Annotated[str, BeforeValidator(_as_text)]
FileName = Annotated[str, BeforeValidator(_as_file_name)]
DecimalMark = Literal["point", "comma"]


@dataclass(frozen=True, kw_only=True)
class InputFile:
    path: str
    prefix: str
    """What the names of this file's settings begin with, such as `channel.`."""
    part: str | None = None
    """The array, sheet or column to read."""
    part_key: str = "variable"
    header: bool | None = None
    index_column: bool | None = None
    decimal: DecimalMark | None = None
    stamp: tuple[int, ...] = ()
    """The file's state, so that a cache tells a changed file from the one that it read."""

    @property
    def is_interference(self) -> bool:
        return "interference" in self.prefix

    @property
    def file(self) -> Path:
        return Path(os.path.expanduser(self.path))  # noqa: PTH111 (Path's raises on "~nobody")

    def key(self, name: str) -> str:
        return self.prefix + name

    def error(self, message: str) -> InputError:
        return InputError(f"{self.key('path')}={self.path}: {message}")

    def idle(self, names: Iterable[str], why: str) -> tuple[str, ...]:
        """Warn of those of these settings that were given, as they have no effect."""
        given = (n for n in names if getattr(self, "part" if n == self.part_key else n) is not None)
        return tuple(f"{self.key(name)} has no effect here: {self.path} {why}." for name in given)

    def stat(self) -> os.stat_result:
        try:
            found = self.file.stat()
        except FileNotFoundError:
            raise self.error(f"there is no such file as {self.file.absolute()}.") from None
        except (OSError, ValueError) as cause:
            raise self.error(f"it cannot be opened ({cause}).") from None
        if not stat.S_ISREG(found.st_mode):
            what = "a folder" if stat.S_ISDIR(found.st_mode) else "a pipe or a device"
            raise self.error(f"it is {what}. Name a file.")
        if found.st_size == 0:
            raise self.error("the file is empty.")
        return found

    def digest(self) -> str:
        with self.reading("a file"), self.file.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()

    @contextmanager
    def reading(self, form: str) -> Iterator[None]:
        """Report a library's failure. On damaged files they raise exceptions of every type."""
        try:
            yield
        except InputError:
            raise
        except PermissionError:
            raise self.error("there is no permission to read it.") from None
        except Exception as cause:
            detail = " ".join(str(cause).split())[:200] or type(cause).__name__
            raise self.error(
                f"it cannot be read as {form} ({detail}). It may be damaged or cut short: "
                "save or copy it again."
            ) from None

    def check_values(self, count: int) -> None:
        if count > MAX_VALUES:
            raise self.error(f"it holds more than the limit of {MAX_VALUES:,} values. {USE_NPY}")

    def choose(self, candidates: Mapping[str, str], what: str) -> str:
        """Return the part that was asked for, or the only one. `candidates` describes each."""
        key = self.key(self.part_key)
        if not candidates:
            raise self.error(f"it holds no {what} of numbers. Scalars and text do not count.")
        if self.part is not None and self.part in candidates:
            return self.part
        if self.part is None and len(candidates) == 1:
            return next(iter(candidates))
        listed = some([f"{name} {detail}".strip() for name, detail in candidates.items()])
        if self.part is None:
            raise self.error(f"it holds several {what}s: {listed}. Choose one with {key}=NAME.")
        raise self.error(f"{key}={self.part} is no {what} of numbers in it. Choose from {listed}.")


def some(items: list[str], most: int = 12) -> str:
    """List `items` for a message."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more
