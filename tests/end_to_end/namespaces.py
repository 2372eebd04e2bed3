"""Hosts of the tests' own, in Linux namespaces, from which no packet can leave."""

import shutil
import subprocess
import sys

import pytest

from tests.running import PATIENCE_S, ROOT

# Everything inside ends with the first process, and nothing outside does.
NEW_HOST = (
    "unshare",
    "--net",
    "--uts",
    "--mount",
    "--pid",
    "--fork",
    "--mount-proc",
    "--kill-child",
)


def _available():
    probe = [*NEW_HOST, "ip", "link", "add", "type", "veth"]
    tools = all(map(shutil.which, ("unshare", "nsenter", "ip")))
    return tools and subprocess.run(probe, capture_output=True).returncode == 0


needs_namespaces = pytest.mark.skipif(
    not _available(), reason="needs root on Linux, and `ip` from iproute2, to make namespaces"
)


def on_new_host(function, *arguments):
    """Call a test module's function in a process that has a network of its own."""
    call = f"import sys, {function.__module__} as m; m.{function.__name__}(*sys.argv[1:])"
    command = [*NEW_HOST, sys.executable, "-c", call, *map(str, arguments)]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=2 * PATIENCE_S)
    assert done.returncode == 0, done.stdout + done.stderr


def ip(*commands):
    for command in commands:
        subprocess.run(["ip", *command.split()], check=True)
