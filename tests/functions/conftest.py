import textwrap

import pytest

import swipt


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Write a Python file into the working folder. NumPy and swipt are imported in it."""
    monkeypatch.chdir(tmp_path)

    def write_file(name, text):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("import numpy as np\nimport swipt\n" + textwrap.dedent(text))

    return write_file


@pytest.fixture
def run(solve_into, write):
    """`swipt.run` in this process and without its figures, into `out` unless told otherwise."""
    return lambda *overrides, **settings: swipt.run(
        "engine=local", "out=out", *overrides, **settings
    )
