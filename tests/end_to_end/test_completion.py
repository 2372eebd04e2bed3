"""Tab completion: what is offered, and that real shells insert it."""

import json
import os
import pty
import select
import shutil
import subprocess
from pathlib import Path

import pytest

from swipt.cli._parser import make_parser
from swipt.cli.completion import candidates
from tests.running import PATIENCE_S, ROOT, SWIPT

AWKWARD = "a $(echo b) `echo c`; 'd' \"e\" [*]!f\\g"


@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("swipt ex", "explain export"),
        ("swipt status --v", "--verify"),
        ("swipt run --d", "--dry-run"),
        ("swipt run --cfg j", "job"),
        ("swipt run chan", "channel. channel="),
        ("swipt run m", "m= mine.yaml"),
        ("swipt run channel=r", "channel=rayleigh channel=rician"),
        ("swipt run -m channel=rician,t", "channel=rician,tgn"),
        ("swipt run 'scheme=[capacity,ef", "scheme=[capacity,efficiency"),
        ("swipt run channel.mod", ""),
        ("swipt run --verify channel=tgn channel.mod", "channel.model="),
        ("swipt run mine.yaml channel.model=E", "channel.model=E"),
        ("swipt run channel.shadowing=", "channel.shadowing=false channel.shadowing=true"),
        ("swipt run study=di", "study=distance"),
        ("swipt run engine=a", "engine=auto"),
        ("swipt run out=", ""),
        ("swipt run channel=nothing se", ""),
        ("swipt solve ", ""),
        ("swipt solve h.npy channel.kind=p", "channel.kind=power"),
        (f"swipt explain {ROOT}/tests/data/format_1 scheme=c", "scheme=capacity"),
        (f"swipt plot {ROOT}/tests/data/format_1 p", "p_max_dbm= panels="),
    ],
)
def test_what_is_offered(line, offered, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.yaml").write_text("channel: tgn")
    assert candidates(line, make_parser()) == offered.split()


@pytest.mark.parametrize(
    ("shell", "install"),
    [
        (["bash", "--norc", "-i"], 'eval "$(swipt completion bash)"'),
        (["zsh", "-f", "-i"], 'eval "$(swipt run -sc install=zsh)"'),
        (["fish", "--no-config", "-i"], "swipt completion fish | source"),
    ],
    ids=["bash", "zsh", "fish"],
)
def test_a_shell_completes_a_command_a_setting_a_file_and_any_value(shell, install, tmp_path):
    if not shutil.which(shell[0]):
        pytest.skip(f"needs {shell[0]}")
    (tmp_path / "gains.npy").touch()
    shutil.copytree(ROOT / "tests/data/format_1", tmp_path / "o")
    manifest = tmp_path / "o/manifest.json"
    manifest.write_text(manifest.read_text().replace('"capacity"', json.dumps(AWKWARD)))
    wrapper = tmp_path / "bin/swipt"  # records the finished line in place of running it
    wrapper.parent.mkdir()
    wrapper.write_text(
        "#!/bin/sh\n"
        f'case "$*" in *done) printf "%s\\n" "$*" >> typed;; *) exec {SWIPT} "$@";; esac\n'
    )
    wrapper.chmod(0o755)
    path = f"{wrapper.parent}:{os.environ['PATH']}"
    keys = f"{install}\nswipt ru\trealiz\t5 channel=fi\tchannel.path=ga\tdone\n"
    for opening in ("scheme=", "'scheme=", 'scheme="'):
        keys += f"swipt explain o {opening}a\t done\n"
    keys += "exit\n"
    terminal, theirs = pty.openpty()
    with subprocess.Popen(
        ["setsid", "--ctty", *shell],
        **dict.fromkeys(("stdin", "stdout", "stderr"), theirs),
        cwd=tmp_path,
        env=os.environ | {"PATH": path, "HOME": str(tmp_path), "TERM": "dumb"},
    ) as process:
        os.write(terminal, keys.encode())
        for _ in range(PATIENCE_S * 10):
            if process.poll() is not None:
                break
            while select.select([terminal], [], [], 0.1)[0]:
                os.read(terminal, 4096)
        process.kill()
    os.close(terminal)
    os.close(theirs)
    assert (tmp_path / "typed").read_text().splitlines() == [
        "run realizations=5 channel=file channel.path=gains.npy done",
        *[f"explain o scheme={AWKWARD} done"] * 3,
    ]
