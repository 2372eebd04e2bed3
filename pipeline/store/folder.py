"""Read and write the files in a local folder or under an s3:// URL, through one interface."""

import contextlib
import errno
import ntpath
import os
import re
import sys
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from pyarrow import fs

from pipeline.errors import InputError
from pipeline.store import s3
from pipeline.store.columns import COLUMNS

_RETRY_WAITS_S = (0.02, 0.2, 0.8)
_WINDOWS_PATH_LIMIT = 259


class WriteError(PermissionError):
    """One file cannot be written, though others can. The message gives the cause and the fix."""


@dataclass(frozen=True)
class Folder:
    """A local folder or an S3 prefix. It can be pickled, so a task can carry it to a worker.

    The methods take paths that are relative to the folder, with forward slashes.

    A dataset may come from someone else, with symbolic links in it. So a write replaces a link to
    a file, and raises `WriteError` for a subfolder that is a link to somewhere else. The tables'
    folders are exempt: users link them to a scratch disk, and a part is named by its checksums, so
    it cannot replace any other file.

    Attributes:
        name: The folder as the user named it, for messages.
        root: An absolute path, or a URL that names the server too.
    """

    name: str
    root: str

    @staticmethod
    def named(name: str) -> "Folder":
        """Return the folder for a path or an s3:// URL.

        Raises:
            InputError: The name is a URL that cannot be used, or a path that Windows forbids.
        """
        if "://" in name or name.lower().startswith("s3:"):
            return Folder(*s3.resolve(name))
        if sys.platform == "win32" and (bad := re.search('[<>:"|?*]', ntpath.splitdrive(name)[1])):
            raise InputError(f"{name} has {bad[0]} in it, which Windows forbids. Use another name.")
        return Folder(name, str(Path(name).expanduser().absolute()))

    @staticmethod
    def parent_and_name(file: str) -> tuple["Folder", str]:
        """Return the folder that holds a file, and the file's name in it."""
        if Folder.named(file).is_local:
            return Folder.named(str(Path(file).parent)), Path(file).name
        url, mark, options = file.partition("?")
        folder, _, name = url.rpartition("/")
        return Folder.named(folder + mark + options), name

    def __str__(self) -> str:
        return self.name.rstrip("/") or "/"

    @property
    def is_local(self) -> bool:
        """Whether the folder is on a disk, and not on S3."""
        return not self.root.startswith("s3://")

    @property
    def _system(self) -> Any:
        return _connect(self.root)[0]

    def path(self, relative: str) -> str:
        """Return the full path of a file. On S3 it starts with the bucket."""
        return f"{_connect(self.root)[1]}/{relative}"

    def exists(self, relative: str) -> bool:
        """Return whether there is a file at this path."""
        return bool(self._system.get_file_info(self.path(relative)).is_file)

    def is_outside(self, relative: str) -> bool:
        """Return whether a link to a folder, or "..", leads this path out of the folder."""
        return self.is_local and not Path(
            os.path.realpath(Path(self.path(relative)).parent)
        ).is_relative_to(os.path.realpath(self.root))

    def files(self, relative: str, recursive: bool = True) -> list[str]:
        """Return the sorted paths of the files in a subfolder, without the hidden ones."""
        return sorted(self.listing(relative, recursive))

    def listing(self, relative: str, recursive: bool = True) -> dict[str, str]:
        """Return a text "SIZE:TIME" for each file in a subfolder, by the file's path.

        The text changes when the file does. A file whose name starts with a dot is left out, since
        it may be half written.
        """
        selector = fs.FileSelector(self.path(relative), allow_not_found=True, recursive=recursive)
        found = (info for info in self._system.get_file_info(selector) if info.is_file)
        prefix = len(self.path(""))  # Only the length is the same on Windows: the slashes differ.
        states = {info.path[prefix:]: f"{info.size}:{info.mtime_ns}" for info in found}
        return {path: state for path, state in states.items() if path.rpartition("/")[2][0] != "."}

    def open(self, relative: str) -> Any:
        """Open a file for reading, as one of Arrow's files with random access."""
        return self._system.open_input_file(self.path(relative))

    def read(self, relative: str) -> bytes:
        """Return the content of a file."""
        with self.open(relative) as file:
            return bytes(file.read())

    def write(self, relative: str, content: Any, durable: bool = False) -> None:
        """Write a file so that a reader finds the old content or the new, and never a mixture.

        Args:
            relative: The file's path. Missing subfolders are made.
            content: Bytes, or one of Arrow's buffers.
            durable: Whether to wait for the disk, so that this also holds after a power cut.

        Raises:
            WriteError: The file is open in another program, or its path leads out of the folder.
        """
        if not self.is_local:
            # Arrow commits even an empty upload, so a Ctrl-C must not come between open and write.
            with ThreadPoolExecutor(1) as pool:
                pool.submit(self._upload, relative, content).result()
            return
        target = self._prepare_path(relative)
        draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
        try:
            with draft.open("wb") as file:
                file.write(content)
                if durable:
                    file.flush()
                    os.fsync(file.fileno())
            _rename(draft, target)
        finally:
            draft.unlink(missing_ok=True)

    def replace(self, relative: str, content: bytes) -> None:
        """Write a file as `write` does, and wait until it is on the disk."""
        self.write(relative, content, durable=True)

    def write_in_place(self, relative: str, content: Any) -> None:
        """Write a file without renaming it. On a disk, a reader may find it half written."""
        if self.is_local:
            self.remove_link(relative)
            self._prepare_path(relative).write_bytes(content)
        else:
            self.write(relative, content)

    def move(self, source: str, target: str) -> None:
        """Give a file another path. The errors are those of `write`."""
        if not self.is_local:
            self._system.move(self.path(source), self.path(target))
            return
        try:
            _rename(self._writable_path(source), self._prepare_path(target))
        except OSError as error:
            is_long = sys.platform == "win32" and len(self.path(target)) > _WINDOWS_PATH_LIMIT
            if is_long and error.errno == errno.ENOENT:
                raise WriteError(
                    f"{self.path(target)} is longer than the {_WINDOWS_PATH_LIMIT} characters that "
                    f"Windows allows. Move {self} to a shorter path."
                ) from None
            if error.errno != errno.EXDEV:
                raise
            self.replace(target, self.read(source))  # A table's folder links to another disk.
            self.remove(source)

    def remove(self, relative: str) -> None:
        """Delete a file, if it exists.

        Raises:
            WriteError: The path leads out of the folder.
        """
        self._writable_path(relative)
        with contextlib.suppress(FileNotFoundError):
            self._system.delete_file(self.path(relative))

    def remove_link(self, relative: str) -> None:
        """Delete the symbolic link at this path, if there is one, but not what it points to."""
        if self.is_local and (path := self._writable_path(relative)).is_symlink():
            path.unlink()

    def remove_folder(self, relative: str) -> None:
        """Delete a subfolder with its content, if it exists.

        If the subfolder is a symbolic link, only the link is deleted.
        """
        self.remove_link(relative)
        if self._system.get_file_info(self.path(relative)).type == fs.FileType.Directory:
            self._system.delete_dir(self.path(relative))

    def _upload(self, relative: str, content: Any) -> None:
        """Write a file to S3, where it appears whole or not at all."""
        with self._system.open_output_stream(self.path(relative), compression=None) as file:
            file.write(content)

    def _writable_path(self, relative: str) -> Path:
        """Return a file's full path, or raise `WriteError` if it leads out of the folder."""
        path, steps = Path(self.path(relative)), relative.split("/")
        if (steps[0] not in COLUMNS or ".." in steps) and self.is_outside(relative):
            raise WriteError(
                f"{self}/{relative} is not written, because {self}/{relative.rpartition('/')[0]} "
                f"leads to {os.path.realpath(path.parent)}, and swipt writes only inside {self}. "
                "Remove that link. A link the other way, into this folder, does no harm."
            )
        return path

    def _prepare_path(self, relative: str) -> Path:
        """Return the full path of a file that is about to be written, and make its folder."""
        path = self._writable_path(relative)
        path.parent.mkdir(parents=True, exist_ok=True)
        return path


def _rename(source: Path, target: Path) -> None:
    """Rename a file, in place of any file at the target.

    Windows refuses that while either file is open. A reader or a virus scanner soon closes it, so
    this tries a few times.
    """
    for wait_s in (*_RETRY_WAITS_S, None):
        try:
            source.replace(target)
            return
        except PermissionError as error:
            if wait_s is None:
                raise WriteError(
                    f"{target if target.exists() else source} is open in another program, or is "
                    f"read-only ({error.strerror}). Close it, and run the command again."
                ) from None
            time.sleep(wait_s)


@cache
def _connect(root: str) -> tuple[Any, str]:
    """Return Arrow's file system for a folder's root, and the root's path within that system."""
    return s3.connect(root) if root.startswith("s3://") else (fs.LocalFileSystem(), root)
