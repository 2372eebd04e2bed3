"""Define `InputFile`: the path of a user's file, with the settings that say how to read it."""

import hashlib
import os
import stat
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BeforeValidator

from pipeline.errors import InputError, setting
from pipeline.wording import short_list

MAX_VALUES = 2**25
"""The limit on an array that is held in memory, as that of every format but .npy is."""
USE_NPY = "Split it, or save it as .npy, which is read in pieces."


def _as_text(value: object) -> object:
    """Turn a name such as 2024 back into text, after YAML has made a number of it."""
    return str(value) if type(value) is int else value


def _as_file_name(value: object) -> object:
    """Check that a setting gives the name of a file, and return that as text."""
    if value is None or value == "":
        raise ValueError("should name a file")
    return _as_text(value)


Name = Annotated[str, BeforeValidator(_as_text)]
FileName = Annotated[str, BeforeValidator(_as_file_name)]
DecimalMark = Literal["point", "comma"]


@dataclass(frozen=True, kw_only=True)
class InputFile:
    """A user's file and its reading settings. A setting of None is detected from the content."""

    path: str
    prefix: str
    """The start of the names of this file's settings, such as `channel.`. Messages use it."""
    variable: str | None = None
    """The array, sheet or column to read."""
    header: bool | None = None
    index_column: bool | None = None
    decimal: DecimalMark | None = None
    state: tuple[int, ...] = ()
    """The file's device, inode, size and modification time, by which a cache notices a change."""

    @property
    def is_interference(self) -> bool:
        return "interference" in self.prefix

    @property
    def file(self) -> Path:
        return Path(os.path.expanduser(self.path))  # noqa: PTH111 (Path's raises on "~nobody")

    def key(self, name: str) -> str:
        """Return the full name of a setting of this file, such as `channel.header` for "header".

        For a harvester's file, the setting that fills `variable` is called `sheet`.
        """
        is_sheet = name == "variable" and not self.prefix.startswith("channel.")
        return self.prefix + ("sheet" if is_sheet else name)

    def setting(self, name: str, value: object) -> str:
        """Return one of the file's settings as the caller would type it, for an error's advice."""
        return setting(self.key(name), value)

    def error(self, message: str) -> InputError:
        """Return an error whose message begins with the setting that names this file."""
        return InputError(f"{self.key('path')}={self.path}: {message}")

    def unused_settings(self, names: Iterable[str], why: str) -> tuple[str, ...]:
        """Return a warning for each of these settings that was given, since it has no effect."""
        given = (name for name in names if getattr(self, name) is not None)
        return tuple(f"{self.key(name)} has no effect here: {self.path} {why}." for name in given)

    def stat(self) -> os.stat_result:
        """Return the file's status. Raise `InputError` unless it is a regular file with content."""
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

    def first_bytes(self, count: int) -> bytes:
        """Return the start of the file."""
        with self.reading("a file"), self.file.open("rb") as stream:
            return stream.read(count)

    def digest(self) -> str:
        """Return the SHA-256 of the file's content."""
        with self.reading("a file"), self.file.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()

    @contextmanager
    def reading(self, format_name: str) -> Iterator[None]:
        """Return a context that turns any exception into an `InputError` about this file.

        It catches every type, because libraries raise all kinds on a damaged file. `format_name`,
        such as "a MATLAB file", goes into the message.
        """
        try:
            yield
        except InputError:
            raise
        except PermissionError:
            raise self.error("there is no permission to read it.") from None
        except Exception as cause:
            detail = " ".join(str(cause).split())[:200] or type(cause).__name__
            raise self.error(
                f"it cannot be read as {format_name} ({detail}). It may be damaged or cut short: "
                "save or copy it again."
            ) from None

    def check_value_count(self, count: int) -> None:
        """Raise `InputError` if so many values are too many to hold in memory."""
        if count > MAX_VALUES:
            raise self.error(f"it holds more than the limit of {MAX_VALUES:,} values. {USE_NPY}")

    def choose(self, shapes: Mapping[str, tuple[int, ...]], what: str) -> str:
        """Return the name that `variable` asks for, or else the only name in `shapes`.

        Args:
            shapes: The shape of each candidate by its name, or () if the shape is not known.
            what: The format's word for a candidate, such as "sheet".

        Raises:
            InputError: There is no such candidate, or there are several to choose from.
        """
        if not shapes:
            raise self.error(f"it holds no {what} of numbers. Scalars and text do not count.")
        name = next(iter(shapes)) if self.variable is None and len(shapes) == 1 else self.variable
        if name is not None and name in shapes:
            return name
        listed = short_list(
            f"{n} {shape_text(shape)}" if shape else n for n, shape in shapes.items()
        )
        if name is None:
            choice = self.setting("variable", "NAME")
            raise self.error(f"it holds several {what}s: {listed}. Choose one with {choice}.")
        given = f"{self.key('variable')}={name}"
        raise self.error(f"{given} is no {what} of numbers in it. Choose from {listed}.")


def shape_text(shape: Iterable[int]) -> str:
    """Return a shape as messages show it, such as "(4 × 5)"."""
    return f"({' × '.join(map(str, shape))})"
