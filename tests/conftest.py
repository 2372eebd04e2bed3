import os

import pytest

for name in ("RAY_ADDRESS", "AWS_ENDPOINT_URL", "AWS_ENDPOINT_URL_S3", "AWS_PROFILE"):
    os.environ.pop(name, None)  # no test may reach a developer's own cluster or store


@pytest.fixture
def solve_into(monkeypatch, tmp_path):
    """`swipt run` in this process and without its figures. Returns OUT."""
    from analysis.report import writing
    from swipt.cli import run as command

    monkeypatch.setattr(writing, "write_all", lambda dataset: None)
    monkeypatch.setattr(command, "print_results", lambda dataset: None)

    def solve(name, *arguments):
        command.run(["engine=local", f"out={tmp_path / name}", *map(str, arguments)])
        return tmp_path / name

    return solve
