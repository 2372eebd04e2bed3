"""OUT: a local folder or an s3:// URL, with the few operations that a dataset needs."""

import contextlib
import os
import re
import uuid
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, quote, unquote, urlencode

from pyarrow import fs

from pipeline.environment import restored
from pipeline.errors import InputError


@dataclass(frozen=True)
class Folder:
    """All paths are relative to the folder. It pickles, so a task can carry it to a worker."""

    name: str
    root: str
    """An absolute path, or a URL that names the server too."""

    @staticmethod
    def named(name: str) -> "Folder":
        if "://" in name or name.lower().startswith("s3:"):
            return Folder(*_s3_address(name))
        return Folder(name, str(Path(name).expanduser().absolute()))

    @staticmethod
    def holding(file: str) -> tuple["Folder", str]:
        """The folder of a file, and the file's name in it."""
        if Folder.named(file).is_local:
            return Folder.named(str(Path(file).parent)), Path(file).name
        url, mark, options = file.partition("?")
        folder, _, name = url.rpartition("/")
        return Folder.named(folder + mark + options), name

    def __str__(self) -> str:
        return self.name.rstrip("/") or "/"

    @property
    def is_local(self) -> bool:
        return not self.root.startswith("s3://")

    @property
    def _system(self) -> Any:
        return _connect(self.root)[0]

    def path(self, relative: str) -> str:
        return f"{_connect(self.root)[1]}/{relative}"

    def exists(self, relative: str) -> bool:
        return bool(self._system.get_file_info(self.path(relative)).is_file)

    def files(self, relative: str) -> list[str]:
        """Every file below a subfolder, in order."""
        return sorted(self.stamps(relative))

    def stamps(self, relative: str) -> dict[str, str]:
        """The size and time of every file below a subfolder, from one listing."""
        selector = fs.FileSelector(self.path(relative), allow_not_found=True, recursive=True)
        found = self._system.get_file_info(selector)
        prefix = len(self.path(""))  # by its length: on Windows, Arrow turns its slashes round
        return {i.path[prefix:]: f"{i.size}:{i.mtime_ns}" for i in found if i.is_file}

    def open(self, relative: str) -> Any:
        return self._system.open_input_file(self.path(relative))

    def read(self, relative: str) -> bytes:
        with self.open(relative) as file:
            return bytes(file.read())

    def write(self, relative: str, content: Any) -> None:
        """Write in place. In an object store the file appears whole; on a disk it may not."""
        if self.is_local:
            Path(self.path(relative)).parent.mkdir(parents=True, exist_ok=True)
            Path(self.path(relative)).write_bytes(content)
            return
        # Arrow commits even an empty upload, so a Ctrl-C must not come between open and write.
        with ThreadPoolExecutor(1) as pool:
            pool.submit(self._upload, relative, content).result()

    def _upload(self, relative: str, content: Any) -> None:
        with self._system.open_output_stream(self.path(relative), compression=None) as file:
            file.write(content)

    def replace(self, relative: str, content: bytes) -> None:
        """Write so that a reader, even after a power cut, finds the old content or the new."""
        if not self.is_local:
            self.write(relative, content)
            return
        target = Path(self.path(relative))
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
        try:
            with draft.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)

    def move(self, source: str, target: str) -> None:
        if self.is_local:
            Path(self.path(target)).parent.mkdir(parents=True, exist_ok=True)
        self._system.move(self.path(source), self.path(target))

    def remove(self, relative: str) -> None:
        with contextlib.suppress(FileNotFoundError):
            self._system.delete_file(self.path(relative))

    def remove_folder(self, relative: str) -> None:
        if self._system.get_file_info(self.path(relative)).type == fs.FileType.Directory:
            self._system.delete_dir(self.path(relative))


def _s3_address(name: str) -> tuple[str, str]:
    """A folder's name and root. Its path is taken as typed, and Arrow's options may follow a ?."""
    url, mark, query = name.partition("?")
    if "@" in url.partition("://")[2].partition("/")[0]:
        raise InputError(
            "The URL holds keys, and would be stored with the data. Give them in AWS_ACCESS_KEY_ID "
            "and AWS_SECRET_ACCESS_KEY."
        )
    if not (found := re.fullmatch(r"(?i:s3)://([\w.-]+)(/.*)?", url.rstrip("/"))):
        raise InputError(f"{url} is a URL of another kind. Give a folder or s3://BUCKET/PATH.")
    bucket, path = found[1], found[2] or ""
    if {"", ".", ".."} & set(path.split("/")[1:]):
        raise InputError(f"{url} has //, /./ or /../ in it, which S3 does not resolve. Drop that.")
    if unquote(path) != path:
        raise InputError(f"{url} has a % escape. Write the character itself: {unquote(url)}")
    options = dict(parse_qsl(query))
    if mark and len(options) != len(query.split("&")):
        raise InputError(f"{url}?… is not valid: a ? starts options such as region=NAME. Drop it.")
    bare = f"s3://{bucket}"
    return bare + path, f"{bare}{quote(path)}?{urlencode(_server() | options)}"


def _server() -> dict[str, str]:
    """Workers must use the driver's server, whatever their own environment says."""
    options = {}
    if endpoint := os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL"):
        if not (found := re.fullmatch(r"(https?)://([^/@?#]+)/?", endpoint, re.IGNORECASE)):
            raise InputError(
                "AWS_ENDPOINT_URL or AWS_ENDPOINT_URL_S3 is not valid: it should be "
                "https://HOST[:PORT] or http://HOST[:PORT], with no path. The bucket goes in out."
            )
        options = {"scheme": found[1].lower(), "endpoint_override": found[2]}
    if region := os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION"):
        options["region"] = region
    return options


@cache
def _connect(root: str) -> tuple[Any, str]:
    if not root.startswith("s3://"):
        return fs.LocalFileSystem(), root
    # Without this, the AWS SDK asks the cloud's metadata address for keys and a region.
    unasked = "AWS_EC2_METADATA_DISABLED"
    try:
        with restored(unasked):
            os.environ.setdefault(unasked, "true")
            system, path = fs.FileSystem.from_uri(root)
    except ValueError as error:
        raise InputError(f"The S3 URL is not valid: {error}") from None
    return system, path
