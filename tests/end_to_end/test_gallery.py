"""The gallery's commands, with few realizations. Its charts are not turned into pixels."""

import re
import runpy

from swipt.cli import _dispatch
from tests.running import ROOT


def test_each_command_of_the_gallery_draws_its_figure(
    tmp_path, monkeypatch, capsys, drawn_without_pixels
):
    monkeypatch.chdir(tmp_path)
    shown = set()
    for commands, figure in runpy.run_path(ROOT / "docs/gallery/make.py")["steps"](tmp_path):
        for command in commands:
            few = [re.sub(r"^realizations=\d+", "realizations=3", word) for word in command]
            _dispatch(few + ["engine=local"] * (few[0] == "run"))
            assert "warning" not in capsys.readouterr().err
        assert figure.read_bytes().startswith(b"drawn"), figure
        shown.add(figure.name)
    assert shown == {path.name for path in (ROOT / "docs/gallery").glob("*.png")}
    assert len(shown) > 10
