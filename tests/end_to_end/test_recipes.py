"""The manual's recipes run as they stand, with few realizations and without drawing pixels."""

import re
import shlex

import pytest

from swipt.cli import _dispatch
from tests.running import ROOT

FILES = {"csv": "rectifier.csv", "yaml": "study.yaml"}
INTRODUCTION, *RECIPES = (ROOT / "docs/recipes.md").read_text("utf-8").split("\n## ")


@pytest.mark.filterwarnings("error::UserWarning")
def test_every_recipe_ends_in_its_figure(tmp_path, monkeypatch, capsys, drawn_without_pixels):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    exec(re.search(r"(?s)```python\n(.*?)```", INTRODUCTION)[1], names)
    for recipe in RECIPES:
        few = re.sub(r"realizations=\d+", "realizations=3", recipe)
        for kind, block in re.findall(r"(?s)```(\w+)\n(.*?)```", few):
            if kind == "python":
                exec(block, names)
            elif kind == "sh":
                for command in block.splitlines():
                    _dispatch(shlex.split(command)[1:])
            else:
                (tmp_path / FILES[kind]).write_text(block)
        assert "warning" not in capsys.readouterr().err
        out = re.search(r'out="?(\w+)', recipe)[1]
        name = re.search(r'name="(\w+)"', recipe)
        figure = tmp_path / out / "figures" / f"{name[1] if name else 'efficiency'}.png"
        assert figure.read_bytes().startswith(b"drawn"), figure
    assert len(RECIPES) == 7
    assert "Proposed" in (tmp_path / "table.tex").read_text("utf-8")
