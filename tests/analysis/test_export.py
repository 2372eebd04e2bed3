import csv
import io
import json
import shutil
import subprocess

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy.io import loadmat

from analysis import EXPORT_SUFFIXES, AnalysisError, export, summarise
from tests.analysis.synthetic import dataset, outcome

PATHS = ["=1+1", "+x", "-x", "@x", "\tx", " =x", 'my "résumé", 50%#.npy', None]


@pytest.fixture(scope="module")
def summary():
    axes = {
        "inr_db": [None, -3.5],
        "p_max_dbm": [-10.0, 30.0],
        "channel.path": PATHS,
        "channel.shadowing": [True],
    }
    return summarise(dataset(axes, 20))


def test_parquet_reads_back(summary):
    assert_frame_equal(pl.read_parquet(export(summary, ".parquet")), summary.curves)


def test_csv_reads_back_and_holds_no_formula(summary):
    content = export(summary, ".CSV")
    table = pl.read_csv(content, schema=summary.curves.schema)
    assert_frame_equal(table.drop("channel.path"), summary.curves.drop("channel.path"))
    rows = list(csv.DictReader(io.StringIO(content.decode())))
    assert {row["channel.path"] for row in rows} == {"", PATHS[6], *("'" + p for p in PATHS[:6])}
    assert rows[0]["p_max_dbm"] == "-10.0"


def test_json_is_strict(summary):
    assert json.loads(export(summary, ".json"), parse_constant=pytest.fail) == (
        summary.curves.to_dicts()
    )


def test_mat_has_valid_names(summary):
    variables = loadmat(io.BytesIO(export(summary, ".mat")))
    names = [name for name in variables if not name.startswith("__")]
    assert names == [*(column.replace(".", "_") for column in summary.curves.columns), "settings"]
    np.testing.assert_array_equal(variables["rho"][:, 0], summary.curves["rho"].to_numpy())
    paths = ["".join(cell) or None for cell in variables["channel_path"][:, 0]]
    assert paths == summary.curves["channel.path"].to_list()


def test_mat_carries_the_settings():
    given = {"link.subcarriers": 128, "channel.type": "tgn", "channel.taps": [1, 2], "on": True}
    content = export(summarise(dataset({}, 2, settings=given)), ".mat")
    settings = loadmat(io.BytesIO(content), simplify_cells=True)["settings"]
    assert list(settings.pop("channel_taps")) == [1, 2]
    assert np.isnan(settings.pop("solver_rho"))
    assert isinstance(settings["link_subcarriers"], float)
    expected = {"seed": 0, "link_subcarriers": 128, "channel_type": "tgn", "on": 1}
    expected |= {"receiver": "power_splitting", "channel_tx_antennas": 1, "link_snr_gap_db": 0}
    assert "channel_skip_empty" not in settings
    assert expected.items() <= settings.items()


def test_dat_is_a_whitespace_table_with_a_gap_after_each_curve(summary):
    text = export(summary, ".dat").decode()
    header, *rows = (line.split() for line in text.splitlines() if line)
    curves = [block.splitlines() for block in text.partition("\n")[2].split("\n\n")]
    assert [[line.split()[3] for line in curve] for curve in curves] == [["-10.0", "30.0"]] * 16
    by_curve = pl.concat(summary.curves.partition_by("inr_db", "channel.path"))
    columns = dict(zip(header, zip(*rows, strict=True), strict=True))
    assert header == summary.curves.columns
    for name in "inr_db", "energy_efficiency_bpj_hi", "channel.shadowing":
        expected = by_curve[name].cast(pl.Float64).to_numpy()
        np.testing.assert_array_equal(np.array(columns[name], dtype=float), expected)
    assert not set("%#") & set(text)


def test_only_the_chosen_values_are_exported(summary):
    table = pl.read_parquet(export(summary, ".parquet", {"inr_db": "null", "p_max_dbm": [30]}))
    assert_frame_equal(table, summary.curves.filter(pl.col("inr_db").is_null(), p_max_dbm=30))


def test_tex_is_a_booktabs_table_of_rounded_means():
    def model(at, n):
        return outcome([True] * n, energy_efficiency_bpj=[3.1234e6, 3.2234e6] * (n // 2))

    text = export(
        summarise(dataset({"channel.path": ["a_b", "50%"]}, model=model)), ".tex"
    ).decode()
    head, body = text.split("\\midrule\n")
    assert "\\begin{tabular}{lrrrrr}\n\\toprule" in head
    assert "At scheme=efficiency, inr_db=0, m=1000, p_max_dbm=30." in head
    assert body.startswith(r"a\_b & $100^{+0}_{-4}$ & $3.173 \pm 0.010$ & ")
    assert "\n50\\% & " in body


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs TeX, with booktabs and pgfplots")
def test_tex_and_dat_compile(summary, tmp_path):
    for suffix in ".tex", ".dat":
        (tmp_path / f"curves{suffix}").write_bytes(export(summary, suffix))
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs,pgfplots}\begin{document}\input{curves}"
        r"\tikz{\begin{axis}\addplot table[x=p_max_dbm,y=capacity_bps]{curves.dat};\end{axis}}"
        r"\end{document}"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True)
    if b".sty' not found" in done.stdout:
        pytest.skip("needs booktabs and pgfplots")
    assert done.returncode == 0, done.stdout.decode()


def test_another_suffix_is_refused_with_the_choices(summary):
    with pytest.raises(AnalysisError, match=", ".join(EXPORT_SUFFIXES)):
        export(summary, ".xlsx")


def test_names_that_matlab_or_tex_cannot_spell_stay_distinct():
    keys = [
        f"channel.options.{name}" for name in ("α", "β", "alpha", "频", "道", "x" * 70, "x" * 71)
    ]
    summary = summarise(dataset({key: [n, 9] for n, key in enumerate(keys)}, 1, rounds=None))
    variables = loadmat(io.BytesIO(export(summary, ".mat")))
    found = {k: v.min() for k, v in variables.items() if k.startswith("channel_options_")}
    assert sorted(found.values()) == list(range(len(keys)))
    assert (found["channel_options_alpha"], found["channel_options_beta"]) == (0, 1)
    assert max(map(len, found)) == 63
    text = export(summary, ".tex").decode()
    assert all(name in text for name in (r"$\alpha$", r"$\beta$", "U+9891", "U+9053"))
