"""Make the gallery's pictures from its commands: python docs/gallery/make.py"""

import re
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from PIL import Image

HERE = Path(__file__).resolve().parent
PAGE = HERE.with_suffix(".md")
_PIXELS_PER_INCH = 160
_COLOURS = 256


def steps(folder: Path) -> Iterator[tuple[list[list[str]], Path]]:
    """Each picture's commands, to be run in `folder`, and the figure that they leave there."""
    (folder / "examples").symlink_to(HERE.parents[1] / "examples")
    out = ""
    for section in PAGE.read_text("utf-8").split('<img src="gallery/')[1:]:
        commands = [shlex.split(line) for line in re.findall(r"^swipt (.*)", section, re.M)]
        for command, *words in commands:
            out = words[0] if command == "plot" else words[-1].removeprefix("out=")
        yield commands, folder / out / "figures" / section.partition('"')[0]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for commands, figure in steps(Path(scratch)):
            for command in commands:
                subprocess.run([sys.executable, "-m", "swipt", *command], cwd=scratch, check=True)
            with Image.open(figure) as whole:
                scale = _PIXELS_PER_INCH / whole.info["dpi"][0]
                small = whole.convert("RGB").resize([round(scale * side) for side in whole.size])
            small.quantize(_COLOURS, Image.Quantize.MAXCOVERAGE).save(HERE / figure.name)
