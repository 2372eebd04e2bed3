"""An embedded Ray that listens on loopback only and contacts nothing.

Left alone, Ray listens on every interface and asks three cloud metadata services where it runs,
even with its dashboard and usage statistics off. tests/end_to_end/test_network.py holds it to this.
"""

import contextlib
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

from solver.sweeps import cache_folder

_LONGEST_TEMP = 25  # Ray's socket paths add some 75 characters, and may not pass 103


def before_import(embedded: bool) -> None:
    """Set what Ray reads when it is imported."""
    os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
    os.environ["RAY_ENABLE_UV_RUN_RUNTIME_ENV"] = "0"  # else `uv run` uploads the working folder
    os.environ["RAY_DISABLE_FAILURE_SIGNAL_HANDLER"] = "1"  # else SIGTERM is treated as a crash
    os.environ.setdefault("RAY_task_oom_retries", "5")  # else without end
    if embedded:
        os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"  # loopback, on Linux too


@contextlib.contextmanager
def private_folder() -> Iterator[Path]:
    """A home and temporary folder for Ray's processes, which goes when they do."""
    parent = tempfile.gettempdir()
    folder = Path(tempfile.mkdtemp(dir=parent if len(parent) <= _LONGEST_TEMP else "/tmp"))
    try:
        # Ray skips the metadata services if it finds this file.
        (folder / "ray_bootstrap_config.yaml").write_text("{}\n")
        token = folder / ".ray" / "auth_token"  # Ray would make one too, but announce it
        token.parent.mkdir(mode=0o700)
        token.touch(mode=0o600)
        token.write_text(secrets.token_hex(32))
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def environment(folder: Path) -> dict[str, str]:
    """What Ray's processes must inherit."""
    aws = Path("~/.aws").expanduser()
    kept = {
        "AWS_CONFIG_FILE": str(aws / "config"),
        "AWS_SHARED_CREDENTIALS_FILE": str(aws / "credentials"),
    }
    return {name: os.environ.get(name, path) for name, path in kept.items()} | {
        "HOME": str(folder),
        "NUMBA_CACHE_DIR": str(cache_folder().parent),
        "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:1/",
    }


@contextlib.contextmanager
def exported(variables: Mapping[str, str]) -> Iterator[None]:
    previous = {name: os.environ.get(name) for name in variables}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name, value in previous.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value
