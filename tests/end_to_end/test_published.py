"""The examples that redraw published figures stay as close to them as the manual says."""

import re
import runpy

import pytest

from tests.running import ROOT

EXAMPLES = ROOT / "examples/published"


@pytest.mark.parametrize(
    ("example", "most_difference"),
    [
        ("zhang_ho", 0.006),
        ("zhou_architecture", 0.003),
        ("zhou_multiuser", 0.04),
        ("grover_sahai", 0.17),
    ],
)
def test_an_example_agrees_with_its_paper(example, most_difference, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(EXAMPLES)
    runpy.run_path(str(EXAMPLES / f"{example}.py"), run_name="__main__")
    printed = capsys.readouterr().out
    assert 0 < float(re.search(r": (\S+)", printed)[1]) <= most_difference
    assert f"/{example}.py\n{printed}" in (ROOT / "docs/published.md").read_text("utf-8")
    assert (tmp_path / f"results/{example}.pdf").read_bytes().startswith(b"%PDF")


def test_the_two_points_that_grover_and_sahai_print(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES)
    rate = runpy.run_path(str(EXAMPLES / "grover_sahai.py"))["rate"]
    assert rate(81.35) == pytest.approx(82.53, abs=0.005)
    assert rate(96.98) == pytest.approx(60.18, abs=0.005)  # as they draw it; they print 62.33
