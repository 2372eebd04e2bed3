"""The README and the tutorial, followed as they stand, print what they show.

A `console` block holds commands after "$ " and their output, where "…" skips any lines. A
`python` block that starts with "# NAME" is that file; any other is run, and a `text` block is
what it printed.
"""

import re
import shlex
import sys

import pytest

from tests.running import ROOT, swipt


def assert_shows(printed, shown):
    pieces = (re.escape(piece.strip("\n")) for piece in shown.split("…\n"))
    assert re.fullmatch(".*".join(pieces), printed.strip("\n"), re.DOTALL), printed


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
def test_a_page_shows_real_output(page, tmp_path):
    compared, printed = 0, ""
    for kind, block in re.findall(r"(?s)```(\w+)\n(.*?)```", (ROOT / page).read_text()):
        if kind == "console":
            for command, shown in re.findall(r"(?m)^\$ swipt (.*)\n((?:(?!\$ ).*\n)*)", block):
                assert_shows(swipt(*shlex.split(command), cwd=tmp_path).stdout, shown)
                compared += 1
        elif file := re.match(r"# (\w+\.py)\n", block):
            (tmp_path / file[1]).write_text(block)
        elif kind == "python":
            (tmp_path / "script.py").write_text(block)
            printed = swipt("script.py", program=[sys.executable], cwd=tmp_path).stdout
        elif kind == "text":
            assert_shows(printed, block)
            compared += 1
    assert compared > 3
    assert list(tmp_path.rglob("figures/*.pdf"))


def test_the_readmes_function_is_the_examples():
    function = re.search(r"(?s)def strongest.*?else None\n", (ROOT / "README.md").read_text())
    assert function[0] in (ROOT / "examples/heuristic.py").read_text()


def test_every_link_leads_somewhere():
    def anchors(page):
        titles = re.findall(r"(?m)^#+ (.*)", page.read_text())
        return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}

    broken = []
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        for link in re.findall(r'(?:\]\(|src=")(?!https?:)([^)"\s]+)', page.read_text()):
            name, _, anchor = link.partition("#")
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {link}")
    assert broken == []


def test_the_readmes_table_lists_every_page():
    listed = re.findall(
        r"(?m)^\| \[.*?\]\(docs/(.*?)\) \|", (ROOT / "README.md").read_text("utf-8")
    )
    assert sorted(listed) == sorted(page.name for page in ROOT.glob("docs/*.md"))
