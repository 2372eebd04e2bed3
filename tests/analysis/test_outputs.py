"""The outputs in OUT: made once, mended when altered, and drawn again when the data grow."""

import io
import json
import pickle
import re
from dataclasses import dataclass, replace
from pathlib import Path
from xml.etree import ElementTree

import polars as pl
import pytest
from PIL import Image

from analysis import Summary, render
from analysis.figures.plotting import draw
from analysis.report.figure_requests import FigureRequest
from analysis.report.stamps import Stamp, checksum
from analysis.report.updating import files_at_risk, update_all, update_figure
from pipeline.errors import InputError
from pipeline.store.folder import Folder, WriteError
from tests.analysis.charts import asked, summary_of

AXES = {"inr_db": [0.0, 10.0], "p_max_dbm": [6.0, 30.0]}
FIVE = "efficiency", "capacity", "harvested", "splitting", "convergence"
FILES = {"curves.csv", "curves.parquet", "differences.csv", "report.html"}
FILES |= {f"figures/{name}.{kind}" for name in FIVE for kind in ("png", "pdf")}
CHANGING = FILES - {"differences.csv"}  # this sweep has no pairs
ENDINGS = b"startxref\0\0\0\0IEND"


@dataclass
class Run:
    out: Folder
    summary: Summary

    def fingerprint(self):
        return str(self.summary.curves["realizations"].sum())


def gone(folder):
    raise InputError(f"{folder} has no manifest.json.")


def update(summary, out, open_run=gone):
    """Write all outputs, and return the warnings."""
    warnings = []
    update_all(Run(out, summary), open_run, warnings.append).write(warnings.append)
    return warnings


def plot(runs, **options):
    request = FigureRequest.from_options(list(runs), None, options)
    update_figure([Run(*run) for run in runs.items()], request, gone, pytest.fail).write(
        pytest.fail
    )


@pytest.fixture(scope="module")
def small():
    return summary_of(AXES, 10)


@pytest.fixture(scope="module")
def grown():
    return summary_of(AXES, 20)


@pytest.fixture
def out(tmp_path, monkeypatch):
    """An empty OUT, whose figures are quick to draw: each file holds its chart."""
    monkeypatch.setattr(
        draw, "draw", lambda chart, kinds, warn: dict.fromkeys(kinds, pickle.dumps(chart) + ENDINGS)
    )
    return Folder.named(str(tmp_path / "out"))


def written(out, action):
    """The files for people that `action` writes."""
    before = out.listing("")
    action()
    changed = {path for path, stamp in out.listing("").items() if before.get(path) != stamp}
    return {path for path in changed if not path.startswith(".")}


def test_render_gives_every_file(small):
    files = render(small)
    assert set(files) == FILES
    assert pl.read_csv(files["curves.csv"]).height == 4
    for name in FIVE:
        assert files[f"figures/{name}.png"].startswith(b"\x89PNG")
        assert files[f"figures/{name}.pdf"].count(b"/FontFile2") == 1
        assert not re.search(rb"/Subtype /(Type3|Image)", files[f"figures/{name}.pdf"])
    assert files["report.html"].partition(b"<script")[0].count(b'src="data:image/png') == 5


def test_a_stamp_leaves_a_valid_file_and_is_void_after_any_change(small):
    stamp, files = Stamp(name="a--b", rows={".": "1", "../é": "2"}), {}
    for kind, content in draw.draw(asked(small), ["pdf", "png", "svg", "eps"]).items():
        files[kind] = stamped = stamp.added_to(f"a.{kind}", content)
        assert Stamp.read(f"a.{kind}", stamped) == stamp
        assert Stamp.read(f"copy.{kind}", stamped) is None
        for other in content, stamped[:-1], stamped + b" ", b" " + stamped[1:]:
            assert Stamp.read(f"a.{kind}", other) is None
    Image.open(io.BytesIO(files["png"])).verify()
    assert ElementTree.fromstring(files["svg"]).tag.endswith("svg")
    offset = int(re.search(rb"\nstartxref\n(\d+)\n%%EOF\n$", files["pdf"])[1])
    assert files["pdf"][offset:].startswith(b"xref")


def test_only_what_is_out_of_date_is_written(out, small, grown, monkeypatch):
    assert written(out, lambda: update(small, out)) == FILES
    with monkeypatch.context() as patch:
        patch.setattr(draw, "draw", pytest.fail)
        assert written(out, lambda: update(summary_of(AXES, 10), out)) == set()
        warned = replace(small, warnings=["Mind"])
        assert written(out, lambda: update(warned, out)) == {"report.html"}
    assert written(out, lambda: update(grown, out)) == CHANGING
    out.remove("figures/capacity.pdf")
    for path in "report.html", "curves.csv", "figures/splitting.png":
        out.replace(path, out.read(path) + b"altered")
    again = {"figures/capacity.pdf", "figures/splitting.png", "report.html", "curves.csv"}
    assert written(out, lambda: update(grown, out)) == again


def test_a_users_file_is_told_from_ours(out, small):
    out.replace("curves.csv", b"mine")
    out.replace("figures/mine.png", b"mine")
    assert files_at_risk(out) == ["curves.csv"]
    out.replace(".outputs.json", json.dumps({"files": {"curves.csv": checksum(b"mine")}}).encode())
    assert files_at_risk(out) == []  # version 0.2.0 wrote it
    update(small, out)
    out.replace("figures/efficiency.pdf", b"mine")
    assert files_at_risk(out) == ["figures/efficiency.pdf"]


def test_a_figure_that_the_data_no_longer_allow_goes_but_a_users_copy_stays(out, small):
    update(summary_of(AXES | {"m": [0, 10]}, 2), out)
    out.replace("figures/mine.pdf", out.read("figures/grid.pdf"))
    update(small, out)
    assert set(out.files("")) == FILES | {"figures/mine.pdf"}


def test_a_named_figure_is_redrawn_until_its_files_are_deleted(out, small, grown, tmp_path):
    update(small, out)
    style = tmp_path / "big.mplstyle"
    style.write_text("font.size: 11")
    options = {"name": "fig", "panels": "inr_db", "split": "true", "style": style}
    files = {f"figures/fig{part}.{kind}" for part in ("", "_a", "_b") for kind in ("pdf", "png")}
    assert written(out, lambda: plot({out: small}, **options)) == files | {"report.html"}
    assert pickle.loads(out.read("figures/fig_b.pdf")).panels[0].title.startswith("INR 10 dB")
    assert b"figures/fig.pdf" in out.read("report.html")
    assert written(out, lambda: update(small, out)) == set()
    style.unlink()
    assert written(out, lambda: update(grown, out)) == CHANGING | files
    assert pickle.loads(out.read("figures/fig.pdf")).formatting.mplstyle == "font.size: 11"
    assert len(FigureRequest.from_options([out], "fig", {}).chart([grown])[1].panels) == 2
    out.remove("figures/fig_a.pdf")
    assert written(out, lambda: update(grown, out)) == {"figures/fig_a.pdf"}
    for path in files:
        out.remove(path)
    assert FigureRequest.from_options([out], "fig", {}).options == {}
    assert out.exists(".named/fig.json")  # reading deletes nothing
    assert written(out, lambda: update(small, out)) == CHANGING
    assert b"figures/fig" not in out.read("report.html")
    assert not out.exists(".named/fig.json")


def test_a_request_of_the_last_release_is_still_drawn(out, small):
    options = {"y": "capacity", "inr_db": "[10]", "xlim": "[0,null]", "name": "old"}
    request = {"figure": None, "options": options, "runs": ["out"], "others": []}
    out.replace(".named/old.json", json.dumps(request).encode())
    out.replace("figures/old.png", b"without a stamp")
    assert update(small, out) == []
    (panel,) = pickle.loads(out.read("figures/old.png")).panels
    assert (panel.y.label, panel.x.limits, len(panel.lines)) == ("Capacity (Mbit/s)", (0, None), 1)


def test_a_name_given_again_leaves_none_of_its_old_files(out, small):
    plot({out: small}, name="fig", split=True, panels="inr_db")
    plot({out: small}, name="fig", format="svg")
    assert out.files("figures") == ["figures/fig.svg"]


def test_an_overlay_follows_its_runs_and_warns_if_one_is_gone(out, small, grown, tmp_path):
    other = Folder.named(str(tmp_path / "other"))
    update(small, out)
    plot({out: small, other: small}, name="both")
    moved = Folder.named(str((tmp_path / "out").rename(tmp_path / "moved")))
    runs = {other.root: Run(other, grown)}
    again = written(moved, lambda: update(small, moved, lambda folder: runs[folder.root]))
    assert again == {"figures/both.pdf", "figures/both.png", "report.html"}
    assert list(dict(pickle.loads(moved.read("figures/both.pdf")).legend))[:2] == ["out", "other"]
    (warning,) = update(small, moved)
    assert "figures/both could not be drawn again" in warning
    moved.replace(".named/both.json", b"[]")
    (warning,) = update(small, moved)
    assert "both.json is damaged" in warning


def test_a_remembered_figure_that_no_longer_fits_stops_nothing_else(tmp_path, small, monkeypatch):
    def quickly(chart, kinds, warn, really=draw.draw):
        return really(chart, kinds) if chart.formatting.height_in else dict.fromkeys(kinds, ENDINGS)

    monkeypatch.setattr(draw, "draw", quickly)
    out = Folder.named(str(tmp_path))
    plot({out: small}, name="low", height_in=1.6, format="svg")
    more = summary_of(AXES | {"inr_db": [float(n) for n in range(30)]}, 2)
    (warning,) = update(more, out)
    assert "figures/low could not be drawn again" in warning
    assert "Raise height_in" in warning
    assert set(out.files("")) >= FILES


def test_a_file_that_is_open_elsewhere_is_named_and_the_rest_is_written(out, small, monkeypatch):
    def refuse(folder, path, content, really=Folder.replace):
        if Path(path).name in ("curves.csv", "fig.pdf"):
            raise WriteError(f"Close {path}.")
        really(folder, path, content)

    monkeypatch.setattr(Folder, "replace", refuse)
    assert update(small, out) == ["Close curves.csv."]
    assert set(out.files("")) == FILES - {"curves.csv"}
    with pytest.raises(WriteError, match=r"Close figures/fig\.pdf"):
        update_figure(
            [Run(out, small)],
            FigureRequest.from_options([out], None, {"name": "fig"}),
            gone,
            pytest.fail,
        ).write(print)
    assert out.exists("figures/fig.png")
