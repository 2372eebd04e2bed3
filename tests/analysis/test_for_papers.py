"""The options that make a figure or a table ready for a paper, and names that are any text."""

import csv
import io
import json
import re
import shutil
import subprocess
from dataclasses import replace

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure

import swipt
from analysis import AnalysisError, export, summarise
from analysis.figures.custom import custom_chart
from analysis.figures.custom.options import PlotOptions, as_plain_data
from analysis.figures.plotting.draw import build, draw_into
from analysis.figures.plotting.text import typeset
from pipeline.store.measures import measures_with
from swipt.cli.plot import plot
from tests.analysis import synthetic
from tests.analysis.charts import asked, assert_nothing_collides, labels, report, summary_of
from tests.analysis.synthetic import OWN, TUNED

pytestmark = pytest.mark.filterwarnings("error")

NAMES = [
    r"Fixed $\rho_{\max}$",
    "_a_b, 50% & #1",
    "5$ or 6$",
    'Α "ρ": $τ=5%$',
    "<b>$x^$</b>",
    "a b",
    "a_b",
]


@pytest.fixture(scope="module")
def paper():
    return summary_of(synthetic.PAPER | {"p_max_dbm": [6.0, 10.0, 20.0, 30.0]}, 10)


@pytest.fixture(scope="module")
def named():
    own = {name: OWN["mine"] | {"options": []} for name in NAMES}
    return summary_of({"scheme": ["efficiency", *NAMES], "p_max_dbm": [20.0, 30.0]}, 5, own=own)


def texts(legend):
    return [text.get_text() for text in legend.get_texts()]


@pytest.mark.parametrize(
    "given",
    [
        {"labels": {"efficiency": r"Ours, $P_{a,b}$", 10: "weak"}},
        {"labels": r"""{efficiency:'Ours, $P_{a,b}$', "inr_db=10": weak}"""},
        {"labels.efficiency": r"Ours, $P_{a,b}$", "labels.1e1": "weak"},
    ],
)
def test_labels_name_values_in_every_notation(paper, given):
    stored = json.loads(json.dumps(as_plain_data(given)))
    chart = custom_chart({"": paper}, PlotOptions(stored))[1]
    legend = [text for text, _ in chart.legend]
    assert legend == ["INR 0 dB", "weak", "INR 20 dB", "INR 50 dB", "Ours, $P_{a,b}$", legend[-1]]


@pytest.mark.parametrize(
    "figure",
    [{"y": "capacity"}, {"kind": "cdf"}, {"kind": "heatmap"}, {"kind": "bar", "x": "scheme"}],
)
def test_labels_and_intervals_reach_every_kind(paper, figure):
    runs = {"near": paper, "far": paper}
    chart = asked(runs, labels={"efficiency": "Ours", "far": "Away"}, intervals=False, **figure)
    assert all(text in str(chart.panels) for text in ("Ours", "Away", "near"))
    assert "max. efficiency" not in str(chart)
    assert all(line.band is None for panel in chart.panels for line in panel.lines)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"labels": {"eficiency": "x"}}, "Did you mean efficiency"),
        ({"labels": {10: "x"}, "kind": "cdf"}, '"inr_db=10" or "p_max_dbm=10"'),
        ({"labels": ["One", "Two"]}, "must map"),
        ({"labels": "One,Two"}, "must map"),
        ({"labels": {"efficiency": None}}, "Give a text"),
        ({"labels": {"efficiency": "$\rho$"}}, "raw string"),
        ({"labels": {"efficiency": r"$\nonsense$"}}, "mathematics"),
        ({"legend": "lower rigth"}, "Did you mean lower right"),
        ({"intervals": "maybe"}, "true, false"),
        ({"ax": "1"}, "for Python"),
    ],
)
def test_a_bad_value_is_refused(paper, options, message):
    with pytest.raises(AnalysisError, match=message):
        build(asked(paper, **options))


def test_a_legend_without_its_quotes_is_explained():
    with pytest.raises(swipt.InputError, match=r"in quotes: .legend=lower right"):
        plot("out", ["legend=lower", "right"])


def test_a_stored_figure_outlives_a_scheme_that_it_labels(paper):
    options = PlotOptions(as_plain_data({"labels": {"gone": "x", "capacity": "Rate"}}))
    assert custom_chart({"": paper}, options, is_redrawn=True)[1].legend[-1][0] == "Rate"


def test_a_legend_inside_covers_no_curve_and_a_title_replaces_the_heading(paper):
    chart = asked(paper, inr_db=0, legend="upper right", title="")
    figure = assert_nothing_collides(chart)
    (axes,) = figure.axes
    assert (figure.legends, axes.get_title(), figure.get_suptitle()) == ([], "", "")
    assert "For INR 0 dB." in chart.caption
    box = axes.get_legend().get_window_extent()
    assert axes.bbox.contains(*box.min)
    assert all(axes.transData.transform(c.get_xydata())[:, 1].max() < box.y0 for c in axes.lines)

    figure = build(asked(paper, inr_db=[0, 10], panels="inr_db", legend="none", title="Both"))
    assert (figure.legends, figure.axes[0].get_legend()) == ([], None)
    assert (figure.get_suptitle(), figure.axes[0].get_title()) == ("Both", "(a) INR 0 dB")


def test_a_chart_goes_into_the_users_axes_with_our_colours(paper):
    figure, notes, before = Figure(), [], dict(mpl.rcParams)
    left, right = figure.subplots(1, 2)
    right.plot([0, 50], [9, 9], label="mine")
    assert draw_into(right, asked(paper, inr_db=0, title="Ours"), notes.append) is figure
    assert texts(right.get_legend()) == ["mine", "max. efficiency", "max. capacity"]
    assert (right.get_title(), right.lines[-1].get_color()) == ("Ours", "#0072b2")
    assert right.get_ylim()[1] > 9
    assert (len(left.lines), notes, dict(mpl.rcParams)) == (0, [], before)
    with pytest.raises(AnalysisError, match="has 4 panels"):
        draw_into(left, asked(paper, panels="inr_db"), notes.append)
    with pytest.raises(AnalysisError, match="not a Figure"):
        draw_into(figure, asked(paper), notes.append)


def test_an_edit_in_our_style_is_saved_in_our_font(paper):
    figure, before = build(asked(paper, inr_db=0)), dict(mpl.rcParams)
    with swipt.style():
        figure.axes[0].annotate(r"knee, $\rho$", (10, 2))
        figure.axes[0].legend(title="Schemes")
    assert dict(mpl.rcParams) == before
    figure.savefig(file := io.BytesIO(), format="pdf")
    fonts = re.findall(rb"/BaseFont /(?:\w+\+)?(\w+)", file.getvalue())
    assert set(fonts) == {b"STIXGeneral"}
    assert b"/Type3" not in file.getvalue()


def test_a_wide_interval_does_not_flatten_a_small_gap():
    def model(at, count):
        columns = synthetic.outcome([True] * count, status=["feasible"] * count)
        return columns | {"bound": np.full(count, 1 + 1e-5 * at["p_max_dbm"])}

    summary = summary_of({"scheme": ["mine"], "p_max_dbm": [10.0, 20.0]}, own=OWN, model=model)
    assert summary.curves["gap_hi"].min() > 100 * summary.curves["gap"].max()
    (axes,) = build(asked(summary, "gap")).axes
    assert axes.get_ylim()[1] < 2 * axes.lines[0].get_ydata().max()
    assert "& $0.020^{+" in export(summary, ".tex", y="gap").decode()
    assert "<td>0.020<small>" in report(summary)


def test_reported_numbers_of_any_sign_and_size_fill_their_scale():
    def model(at, count):
        own = {
            "tiny": np.full(count, -1e-13 * at["p_max_dbm"]),
            "steps": 2.0 + np.arange(count) % 2,
        }
        return synthetic.outcome([True] * count) | own

    data = synthetic.dataset({"p_max_dbm": [10.0, 20.0]}, 4, model=model)
    summary = summarise(replace(data, measures=measures_with(["tiny", "steps"])))
    low, high = build(asked(summary, "tiny")).axes[0].get_ylim()
    assert -3e-12 < low < -2e-12 < -1e-12 < high < 0
    assert list(asked(summary, "steps", kind="cdf").panels[0].x.ticks) == [1, 2, 3, 4]


def test_any_name_is_drawn_and_only_its_formulas_are_set(named):
    shown = texts(assert_nothing_collides(asked(named)).legends[0])
    assert shown[1:4] == [NAMES[0], NAMES[1], r"5\$ or 6\$"]
    assert shown[4:6] == [NAMES[3].replace("%", r"\%"), r"<b>\$x^\$</b>"]
    assert typeset(r"5$ plan $\rho$") == r"5\$ plan $\rho$"
    assert labels(asked(named, scheme=NAMES[3])) == [NAMES[3]]


def test_any_name_survives_the_exports_and_the_report(named):
    rows = csv.DictReader(io.StringIO(export(named, ".csv").decode()))
    assert {row["scheme"] for row in rows} == {"efficiency", *NAMES}
    header, *lines = (x.split() for x in export(named, ".dat").decode().splitlines() if x)
    assert {len(line) for line in lines} == {len(header)}
    assert len({line[0] for line in lines}) == 1 + len(NAMES)
    assert "<b>$x" not in report(named)
    table = export(named, ".tex", y="efficiency").decode()
    for tex in NAMES[0], r"\_a\_b, 50\% \& \#1", r"5\$ or 6\$", r"${\tau}=5\%$":
        assert tex in table


def test_a_table_has_a_column_for_each_scheme():
    tuned = summary_of(TUNED, 20, own=OWN)
    options = {"y": ["efficiency", "gap"], "series": "scheme", "labels": {"mine": r"$\rho$ fixed"}}
    text = export(tuned, ".tex", {"p_max_dbm": 30}, intervals=False, **options).decode()
    head, body = text.split("\\midrule\n")
    assert r"\cmidrule(l){2-3} \cmidrule(l){4-5}" in head
    assert head.count(r"$\rho$") == 2
    cells = [line.removesuffix(r" \\").split(" & ") for line in body.splitlines()[:-3]]
    assert [(row[0], row[3]) for row in cells] == [("0.3", "--"), ("0.6", "--")]
    best, *mine = tuned.curves.filter(p_max_dbm=30)["energy_efficiency_bpj"] / 1e6
    means = [[float(cell.strip("$")) for cell in row[1:3]] for row in cells]
    np.testing.assert_allclose(means, [[best, mine[0]], [best, mine[1]]], rtol=0.03)
    assert means[0][0] == means[1][0]
    assert means[0][1] > means[1][1]


@pytest.mark.parametrize(
    ("suffix", "options", "message"),
    [
        (".tex", {"y": "efficiency,capcity"}, "Did you mean capacity"),
        (".tex", {"series": "schemes"}, "Did you mean scheme"),
        (".csv", {"y": "efficiency"}, "for a .tex table"),
    ],
)
def test_a_bad_table_is_refused(paper, suffix, options, message):
    with pytest.raises(AnalysisError, match=message):
        export(paper, suffix, **options)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs TeX, with booktabs")
def test_tables_with_any_name_compile(named, tmp_path):
    tables = export(named, ".tex") + export(named, ".tex", series="scheme", y="efficiency,gap")
    start = rb"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "paper.tex").write_bytes(start + tables + rb"\end{document}")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True)
    if b".sty' not found" in done.stdout:
        pytest.skip("needs booktabs")
    assert done.returncode == 0, done.stdout.decode()
