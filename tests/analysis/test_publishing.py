"""The outputs in OUT: made once, mended when altered, and drawn again when the data grow."""

import pickle
import re
from dataclasses import replace

import polars as pl
import pytest

from analysis import render
from analysis.figures.plotting import draw
from analysis.report.publishing import overwritten, publish
from analysis.report.requested import figure, plot
from pipeline.errors import InputError
from pipeline.store.folder import Folder
from tests.analysis.charts import summary_of

AXES = {"inr_db": [0.0, 10.0], "p_max_dbm": [6.0, 30.0]}
FIVE = "efficiency", "capacity", "harvested", "splitting", "convergence"
FILES = {"curves.csv", "curves.parquet", "differences.csv", "report.html"}
FILES |= {f"figures/{name}.{kind}" for name in FIVE for kind in ("png", "pdf")}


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
        draw, "draw", lambda chart, kinds: dict.fromkeys(kinds, pickle.dumps(chart))
    )
    return Folder.named(str(tmp_path / "out"))


def written(out, action):
    """The files for people that `action` writes."""
    before = out.stamps("")
    action()
    changed = {path for path, stamp in out.stamps("").items() if before.get(path) != stamp}
    return {path for path in changed if not path.startswith(".")}


def test_render_gives_every_file(small):
    files = render(small)
    assert set(files) == FILES
    assert pl.read_csv(files["curves.csv"]).height == 4
    for name in FIVE:
        assert files[f"figures/{name}.png"].startswith(b"\x89PNG")
        assert b"/FontFile2" in files[f"figures/{name}.pdf"]
        assert not re.search(rb"/Subtype /(Type3|Image)", files[f"figures/{name}.pdf"])
    assert files["report.html"].partition(b"<script")[0].count(b'src="data:image/png') == 5


def test_only_what_is_out_of_date_is_written(out, small, grown):
    assert written(out, lambda: publish(small, out)) == FILES
    assert written(out, lambda: publish(summary_of(AXES, 10), out)) == set()
    assert written(out, lambda: publish(replace(small, warnings=["Mind"]), out)) == {"report.html"}
    assert written(out, lambda: publish(grown, out)) == FILES
    out.remove("figures/capacity.pdf")
    out.replace("report.html", b"altered")
    again = {"figures/capacity.pdf", "figures/capacity.png", "report.html"}
    assert written(out, lambda: publish(grown, out)) == again
    out.replace(".outputs.json", out.read(".outputs.json").replace(b"Mean", b"Mein"))
    assert written(out, lambda: publish(grown, out)) == FILES


def test_a_users_file_is_told_from_ours(out, small):
    out.replace("curves.csv", b"mine")
    out.replace("figures/mine.png", b"mine")
    assert overwritten(out) == ["curves.csv"]
    publish(small, out)
    out.replace("figures/efficiency.pdf", b"mine")
    assert overwritten(out) == ["figures/efficiency.pdf"]


def test_a_named_figure_is_redrawn_until_its_files_are_deleted(out, small, grown, tmp_path):
    publish(small, out)
    style = tmp_path / "big.mplstyle"
    style.write_text("font.size: 11")
    options = {"name": "fig", "panels": "inr_db", "split": "true", "style": style}
    files = {f"figures/fig{part}.{kind}" for part in ("", "_a", "_b") for kind in ("pdf", "png")}
    assert written(out, lambda: plot({out: small}, options)) == files | {"report.html"}
    assert pickle.loads(out.read("figures/fig_b.pdf")).panels[0].title.startswith("INR 10 dB")
    assert b"figures/fig.pdf" in out.read("report.html")
    assert written(out, lambda: publish(small, out)) == set()
    style.unlink()
    assert written(out, lambda: publish(grown, out)) == FILES | files
    assert pickle.loads(out.read("figures/fig.pdf")).dress.style == "font.size: 11"
    assert len(figure({out: grown}, "fig").axes) == 2
    out.remove("figures/fig.pdf")
    assert written(out, lambda: publish(grown, out)) == files
    for path in files:
        out.remove(path)
    assert written(out, lambda: publish(small, out)) == FILES
    assert b"figures/fig" not in out.read("report.html")


def test_a_name_given_again_leaves_none_of_its_old_files(out, small, grown):
    publish(grown, out)
    plot({out: grown}, {"name": "fig", "split": True, "panels": "inr_db"})
    assert written(out, lambda: figure({out: small}, name="fig", format="svg")) == {
        "figures/fig.svg"  # and not the curves, which are newer than `small`
    }
    assert [path for path in out.files("figures") if "fig" in path[8:]] == ["figures/fig.svg"]


def test_an_overlay_follows_its_runs_and_warns_if_one_is_gone(out, small, grown, tmp_path):
    other = Folder.named(str(tmp_path / "other"))
    publish(small, out)
    plot({out: small, other: small}, {"name": "both"})
    moved = Folder.named(str((tmp_path / "out").rename(tmp_path / "moved")))
    load = {other.root: grown}
    again = written(moved, lambda: publish(small, moved, lambda folder: load[folder.root]))
    assert again == {"figures/both.pdf", "figures/both.png", "report.html"}
    assert list(dict(pickle.loads(moved.read("figures/both.pdf")).legend))[:2] == ["out", "other"]

    def gone(folder):
        raise InputError(f"{folder} has no manifest.json.")

    (warning,) = publish(small, moved, gone)
    assert "figures/both could not be drawn again" in warning
    moved.replace(".named/both.json", b"[]")
    (warning,) = publish(small, moved)
    assert "both.json is damaged" in warning


def test_a_remembered_figure_that_no_longer_fits_stops_nothing_else(tmp_path, small, monkeypatch):
    def quickly(chart, kinds, really=draw.draw):
        return really(chart, kinds) if chart.dress.height_in else dict.fromkeys(kinds, b"")

    monkeypatch.setattr(draw, "draw", quickly)
    out = Folder.named(str(tmp_path))
    plot({out: small}, {"name": "low", "height_in": 1.6, "format": "svg"})
    more = summary_of(AXES | {"inr_db": [float(n) for n in range(12)]}, 2)
    (warning,) = publish(more, out)
    assert "figures/low could not be drawn again" in warning
    assert "Raise height_in" in warning
    assert set(out.files("")) >= FILES
