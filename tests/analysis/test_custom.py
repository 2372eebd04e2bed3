"""The figures that users describe."""

import io
import re
from dataclasses import replace

import matplotlib as mpl
import numpy as np
import pytest
from PIL import Image

from analysis import AnalysisError, custom_figure, export, summarise
from analysis.figures.custom import select
from analysis.figures.custom.options import chosen_values
from analysis.figures.plotting.draw import build, draw
from pipeline.errors import InputError
from pipeline.store.measures import MEASURES, Measure
from swipt.cli.plot import plot
from tests.analysis import synthetic
from tests.analysis.charts import (
    asked,
    assert_nothing_collides,
    curve,
    labels,
    report,
    standard,
    summary_of,
)
from tests.analysis.synthetic import OWN, TUNED, outcome

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def paper():
    return summary_of(synthetic.PAPER, 40)


@pytest.fixture(scope="module")
def tuned():
    return summary_of(TUNED, 20, own=OWN)


def test_axes_go_where_they_are_asked_for_and_all_fit_one_figure(paper):
    files = custom_figure(paper, y="feasible_se")
    assert set(files) == {f"figures/feasible_se_vs_p_max_dbm.{kind}" for kind in ("png", "pdf")}
    chart = asked(paper, x="inr_db", y="capacity_bps", series="p_max_dbm", panels="scheme")
    assert [panel.title for panel in chart.panels] == ["max. efficiency", "max. capacity"]
    expected = paper.curves.filter(scheme="capacity", p_max_dbm=10)["capacity_bps"] / 1e6
    np.testing.assert_allclose(curve(chart, "power limit 10 dBm", 1).y, expected)
    assert not chart.notes
    by_name = asked(paper, "capacity", x="inr_db", series="p_max_dbm", panels="scheme")
    assert str(by_name) == str(chart)
    assert len({line.get_color() for line in assert_nothing_collides(chart).axes[0].lines}) == 20


def test_a_huge_sweep_is_thinned_and_says_how_to_see_more():
    axes = {
        "inr_db": [float(n) for n in range(20)],
        "p_max_dbm": [10.0, 20.0, 30.0, 40.0],
        "channel.distance_m": [float(n) for n in range(1, 9)],
    }
    summary = summary_of(axes, 2, rounds=None, model=lambda at, n: outcome([True] * n))
    chart = standard(summary)["efficiency"]
    assert (len(chart.panels), len(chart.legend)) == (6, 8)
    assert "8 of 20 values of inr_db and 6 of 8 values of channel.distance_m" in chart.notes[0]
    assert_nothing_collides(chart)
    whole = asked(summary, x="p_max_dbm")
    assert sum(len(panel.lines) for panel in whole.panels) == 20 * 8
    assert curve(whole, "INR 19 dB").style == curve(chart, "INR 19 dB").style
    with pytest.raises(AnalysisError, match="640 distributions"):
        asked(summary, kind="cdf")


@pytest.mark.parametrize(
    "powers",
    ["[10,20]", "10, 2e1", "range(10,21,10)", [10, 20.0], range(10, 21, 10), np.array([10, 20])],
)
def test_a_filter_keeps_its_values_and_their_looks(paper, powers):
    chart = asked(paper, p_max_dbm=powers, inr_db="[50,10]", scheme="efficiency")
    assert labels(chart) == ["INR 10 dB", "INR 50 dB"]
    assert list(curve(chart, "INR 50 dB").x) == [10, 20]
    usual = curve(standard(paper)["harvested"], "INR 50 dB").style
    assert curve(chart, "INR 50 dB").style == usual
    assert asked(paper, inr_db=50, scheme="capacity").panels[0].lines[0].style == usual


@pytest.mark.parametrize(
    ("wanted", "names"),
    [
        ("null", ["optimal ρ"]),
        (None, ["optimal ρ"]),
        ("0.5", ["ρ = 0.5"]),
        ([0.2, 0.4, 0.6, 0.8], ["ρ in {0.2, 0.4, 0.6, 0.8}"]),
        ("[null,[0.2,0.4,0.6,0.8],[0]]", ["optimal ρ", "ρ in {0.2, 0.4, 0.6, 0.8}", "ρ = 0"]),
    ],
)
def test_a_filter_can_name_null_and_lists(wanted, names):
    summary = summary_of({"solver.rho": synthetic.BASELINES["solver.rho"]}, 2)
    assert labels(asked(summary, solver={"rho": wanted})) == names


def test_a_scheme_without_an_option_appears_once_in_each_panel(tuned):
    by_panel = asked(tuned, panels="options.rho")
    assert [labels(by_panel, n) for n in (0, 1)] == [["max. efficiency", "mine"]] * 2
    optimum = tuned.curves.filter(scheme="efficiency")["energy_efficiency_bpj"] / 1e6
    np.testing.assert_allclose(curve(by_panel, "max. efficiency", 1).y, optimum)
    by_colour = asked(tuned, series="options.rho")
    assert labels(by_colour) == ["max. efficiency", "mine, rho = 0.3", "mine, rho = 0.6"]
    assert labels(asked(tuned, options={"rho": 0.6})) == ["max. efficiency", "mine"]
    assert labels(asked(tuned, scheme="mine.py:mine")) == labels(by_colour)[1:]
    steps = asked(tuned, kind="cdf", panels="options.rho", p_max_dbm=22)
    assert [labels(steps, n) for n in (0, 1)] == [["max. efficiency", "mine"]] * 2


def test_a_cdf_counts_failures_as_zero():
    def model(at, n):
        return outcome([1, 1, 0, 1], energy_efficiency_bpj=[3e6, 1e6, 9e6, 3e6], harvested_w=1e-2)

    summary = summary_of({}, 4, model=model)
    chart = asked(summary, kind="cdf")
    (line,) = chart.panels[0].lines
    assert (list(line.x), list(line.y)) == ([0, 0, 1, 3], [0, 0.25, 0.5, 1])
    assert assert_nothing_collides(chart).axes[0].lines[0].get_drawstyle() == "steps-post"
    (line,) = asked(summary, kind="cdf", y="harvested").panels[0].lines
    assert (list(line.x), list(line.y)) == ([10, 10], [0.25, 1])


def test_a_heat_map_has_a_cell_for_each_point(paper):
    chart = asked(paper, kind="heatmap", x="p_max_dbm", y="inr_db", z="outage")
    cells = chart.panels[1].heat_map
    expected = 1 - paper.curves.filter(scheme="capacity")["feasible"].to_numpy().reshape(4, 20)
    np.testing.assert_allclose(cells.z, expected)
    assert (list(cells.y), cells.label) == ([-5, 5, 15, 35, 65], "Outage probability")
    assert_nothing_collides(chart)


def test_bars_stand_side_by_side_with_their_intervals(paper):
    chart = asked(paper, kind="bar", p_max_dbm=6, inr_db=[0, 50])
    assert list(chart.panels[0].x.ticks.values()) == ["max. efficiency", "max. capacity"]
    rows, axes = paper.curves.filter(p_max_dbm=6), assert_nothing_collides(chart).axes[0]
    rows = rows.filter(rows["inr_db"].is_in([0.0, 50.0]))
    bars = [(bar.get_center()[0], bar.get_height()) for bar in axes.patches]
    expected = [[-0.2, 0.2, 0.8, 1.2], rows["energy_efficiency_bpj"] / 1e6]
    np.testing.assert_allclose(np.transpose(bars), expected)
    tops = [bar.get_segments()[0][1, 1] for bar in axes.collections]
    np.testing.assert_allclose(tops, rows["energy_efficiency_bpj_hi"] / 1e6)


def test_runs_are_overlaid_although_their_axes_differ(paper):
    axes = {"inr_db": [10.0], "m": [10], "p_max_dbm": [10.0, 15.0], "channel.distance_m": [12.0]}
    other = summary_of(axes, 9, keep=lambda at, start: at["p_max_dbm"] < 15)
    paper.manifest["settings"]["channel.distance_m"] = 10.0
    runs = {"old": paper, "new": other}
    chart = asked(runs, scheme="efficiency", inr_db=10)
    names = ["old, M = 1000, distance 10 m", "new, M = 10, distance 12 m"]
    assert (len(chart.panels), labels(chart)) == (1, names)
    np.testing.assert_allclose(
        curve(chart, names[1]).y, other.curves["energy_efficiency_bpj"] / 1e6
    )
    assert chart.notes[0].startswith("new: Partly finished")
    steps = asked(runs, kind="cdf", scheme="efficiency", inr_db=10, p_max_dbm=10)
    assert [len(curve(steps, name).x) for name in names] == [41, 10]
    assert len(asked(runs, "convergence", run="new").legend) == 2


def test_style_options_reach_the_figure(paper, tmp_path):
    style = tmp_path / "journal.mplstyle"
    style.write_text(
        "\ufefffont.size: 12  # large\r\ntext.usetex: True\r\nlines.linewidth: 2\r\n"
        "axes.prop_cycle: cycler(color=['112233', 'r'])\r\naxes.facecolor: \"#eeeeee\"\r\n"
    )
    options = {"title": "Outage $P_o$", "xlabel": "$P$ (dBm)", "ylabel": "", "style": style}
    options |= {"xlim": "[0,12]", "ylim": (1e-3, None), "yscale": "log"}
    chart = asked(paper, y="outage", width_in="5", height_in=4.5, scheme="efficiency", **options)
    drawn = assert_nothing_collides(chart)
    (axes,) = drawn.axes
    assert list(drawn.get_size_inches()) == [5, 4.5]
    assert (axes.get_title(), axes.get_xlabel()) == ("Outage $P_o$", "$P$ (dBm)")
    assert (axes.get_xlim(), axes.get_ylim()[0], axes.get_yscale()) == ((0, 12), 1e-3, "log")
    assert (axes.lines[0].get_color(), axes.lines[0].get_linewidth()) == ("#112233", 2)
    assert axes.get_xticklabels()[0].get_fontsize() == 12
    assert "leaves out what is zero" in chart.caption


def test_every_format_is_what_its_name_says_and_always_the_same(paper):
    chart = asked(paper, inr_db=0, p_max_dbm=[6, 8])
    files = draw(chart, ["pdf", "png", "svg", "eps"])
    starts = {"pdf": b"%PDF", "png": b"\x89PNG", "svg": b"<?xm", "eps": b"%!PS"}
    assert {kind: content[:4] for kind, content in files.items()} == starts
    assert files["pdf"].count(b"/FontFile2") == 1
    assert draw(chart, ["svg", "pdf"]).items() <= files.items()


def test_a_figure_keeps_its_look_and_leaves_matplotlib_as_it_was(paper):
    def pixels(drawn):
        file = io.BytesIO()
        drawn.savefig(file, format="png", dpi=60)
        return np.asarray(Image.open(file))

    usual = pixels(build(standard(paper)["harvested"]))
    with mpl.rc_context({"font.size": 20, "savefig.bbox": "tight", "pdf.fonttype": 3}):
        before = dict(dict.items(mpl.rcParams))
        drawn, pdf = build(standard(paper)["harvested"]), io.BytesIO()
        np.testing.assert_array_equal(pixels(drawn), usual)
        drawn.savefig(pdf, format="pdf")
        assert drawn._repr_png_().startswith(b"\x89PNG")
        assert dict(dict.items(mpl.rcParams)) == before
    assert b"/Type3" not in pdf.getvalue()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x": "scheme"}, "x=scheme is not a numeric axis.*inr_db, m, p_max_dbm.*kind=bar"),
        ({"x": "p_max"}, "Did you mean p_max_dbm"),
        ({"y": "speed"}, "y=speed is neither"),
        ({"y": "gap"}, "own scheme"),
        ({"z": "capacity"}, "kind=heatmap"),
        ({"series": "inr_db,colour"}, "series=colour is not an axis"),
        ({"series": "run"}, "several folders"),
        ({"x": "inr_db", "panels": ["inr_db"]}, "inr_db is used twice"),
        ({"y": "convergence", "x": "m"}, "fixed layout"),
        ({"y": "grid"}, "study=grid"),
        ({"figure": "eficiency"}, "Did you mean efficiency"),
        ({"kind": "pie"}, "line, cdf, heatmap, bar"),
        ({"kind": "cdf", "y": "outage"}, "no distribution"),
        ({"kind": "cdf", "x": "inr_db"}, "series=inr_db"),
        ({"kind": "heatmap", "y": "capacity"}, "z=capacity"),
        ({"kind": "heatmap", "inr_db": 0, "scheme": "capacity"}, "two axes"),
        ({"inr_db": 15}, "never 15 here. Choose from 0, 10, 20, 50"),
        ({"inr_db": ""}, "never empty"),
        ({"p_max_dbm": "10:10:30"}, r"p_max_dbm=range\(10,31,10\)"),
        ({"out": "paper/fig.pdf"}, "name=fig format=pdf"),
        ({"xscale": "log"}, r"\(dBm\) is logarithmic already"),
        ({"xlable": "P"}, "Did you mean xlabel"),
        ({"xlim": "30,10"}, "no range"),
        ({"ylim": "[0,1]", "yscale": "log"}, "above zero"),
        ({"kind": "bar", "xscale": "log"}, "cannot show every value on x"),
        ({"width_in": "8cm"}, "inches"),
        ({"height_in": 1}, "Raise height_in"),
        ({"title": r"$\nonsense$"}, "mathematics"),
        ({"format": "jpg"}, "pdf, png, svg, eps"),
        ({"name": "../up"}, "cannot name a file"),
        ({"name": "Con.v2"}, "cannot name a file"),
        ({"name": "capacity"}, "taken by a standard figure"),
        ({"style": "absent.mplstyle"}, "Cannot read style=absent.mplstyle"),
        ({"style": __file__}, "does not understand the style's line"),
    ],
)
def test_a_bad_request_names_the_cause(paper, options, message):
    with pytest.raises(AnalysisError, match=message):
        build(asked(paper, **options))


def test_a_files_name_in_place_of_a_folder_gets_advice():
    with pytest.raises(InputError, match="name=fig format=svg"):
        plot("out", ["fig.svg"])


def test_an_overlaid_run_counts_as_its_defaults_and_is_named_if_filtered_out():
    antennas = "channel.tx_antennas"
    runs = {
        "siso": summary_of({}, 2),
        "mimo": summary_of({antennas: [1, 2], "link.snr_gap_db": [0.0, 3.0]}, 2),
        "file": summary_of({}, 2, settings={"channel.type": "file"}),
        "both": summary_of({"harvester": ["linear", "logistic"]}, 2),
    }
    assert select(runs, {}).curves.filter(run="siso")[antennas, "link.snr_gap_db"].row(0) == (1, 0)
    one = select(runs, {antennas: 1})
    assert set(one.curves["run"]) == {"siso", "mimo", "both"}
    assert one.notes[-1] == f"file is not shown: it has no rows with these values of {antennas}."
    assert "not shown" not in str(select(runs, {"run": "siso"}).notes)
    assert "all transmit antennas" in str(asked(runs, run="file"))


def test_an_overlaid_run_has_a_groups_setting_only_where_the_option_has():
    harvesters = {"harvester": ["linear", "logistic"]}
    both, swept = summary_of(harvesters, 2), summary_of({"harvester.own": [1.0, 2.0]}, 2)
    both.manifest["sweeps"][1]["settings"]["harvester.own"] = 2.0
    rows = select({"both": both, "swept": swept}, {"run": "both"}).curves
    assert rows["harvester.own"].to_list() == [None, 2]


@pytest.mark.parametrize("options", [{"y": "harvested"}, {"figure": "harvested"}])
def test_a_power_on_a_logarithmic_scale_is_in_watts(paper, options):
    at = {"scheme": "efficiency", "inr_db": 0}
    (panel,) = asked(paper, yscale="log", **options, **at).panels
    assert panel.y.label == "Harvested power (mW)"
    np.testing.assert_allclose(panel.lines[0].y, 1e3 * paper.curves.filter(**at)["harvested_w"])
    steps = asked(paper, kind="cdf", xscale="log", p_max_dbm=6, **options, **at)
    assert steps.panels[0].x.label == panel.y.label


def test_a_filter_on_an_option_is_named_where_some_curve_has_it(tuned):
    assert "rho = 0.6" in asked(tuned, options={"rho": 0.6}).panels[0].title
    assert "rho" not in asked(tuned, scheme="efficiency").panels[0].title


def test_bars_by_scheme_have_the_names_and_colours_of_the_lines(tuned):
    charts = asked(tuned), asked(tuned, kind="bar", x="scheme", p_max_dbm=22)
    lines, bars = ({x.label: x.style.colour for x in c.panels[0].lines} for c in charts)
    assert bars == lines
    assert list(dict(charts[1].legend)) == list(lines)


def test_a_note_is_broken_between_words(tuned):
    note = "At the cap: " + " ".join(f"channel.rx_antennas={n}" for n in range(8))
    (text,) = build(replace(asked(tuned), notes=[note])).texts
    assert text.get_text().split() == note.split()


@pytest.mark.parametrize(
    "line", ["savefig.dpi: 0", "axes.prop_cycle: cycler(color=[])", "lines.color: '#e41a1c'"]
)
def test_a_style_that_cannot_be_drawn_is_named(paper, tmp_path, line):
    (tmp_path / "s.mplstyle").write_text(line)
    with pytest.raises(AnalysisError, match="does not understand the style's line"):
        build(asked(paper, style=tmp_path / "s.mplstyle"))


def test_the_small_print_can_move_into_the_caption():
    summary = summary_of({"p_max_dbm": [0.0]}, 10, model=lambda at, n: outcome(np.zeros(n, bool)))
    noted, bare = (asked(summary, kind="cdf", y="harvested", notes=n) for n in (True, "false"))
    assert noted.notes[-1] == "Not drawn: 1 curve with no value on this scale."
    assert not bare.notes
    assert bare.caption == " ".join([noted.caption, *noted.notes])


def test_bands_are_pale_in_postscript_and_transparent_again_afterwards(paper):
    drawn, file = build(asked(paper, inr_db=0, scheme="efficiency")), io.BytesIO()
    drawn.savefig(file, format="eps")
    filled = re.findall(rb"([\d.]+) ([\d.]+) ([\d.]+) setrgbcolor", file.getvalue())
    pale = 1 - 0.2 * (1 - np.array(mpl.colors.to_rgb(drawn.axes[0].lines[0].get_color())))
    assert np.isclose(np.array(filled, dtype=float), pale, atol=1e-3).all(axis=1).any()
    assert drawn.axes[0].collections[0].get_facecolor()[0, 3] == 0.2


@pytest.mark.parametrize("lines", ["font.family: Nope", "font.family: serif\nfont.serif: Nope"])
def test_a_missing_font_gets_one_warning_that_names_its_substitute(paper, tmp_path, caplog, lines):
    (tmp_path / "s.mplstyle").write_text(lines)
    warnings = []
    draw(asked(paper, inr_db=0, style=tmp_path / "s.mplstyle"), ["svg"], warnings.append)
    (warning,) = warnings
    assert "Nope is not installed, so the figure uses STIXGeneral" in warning
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


def test_the_layout_runs_once_however_many_formats_are_written(paper, monkeypatch):
    engine, calls = mpl.layout_engine.ConstrainedLayoutEngine, []
    really = engine.execute
    monkeypatch.setattr(engine, "execute", lambda *given: calls.append(really(*given)))
    draw(asked(paper, inr_db=0), ["pdf", "png"])
    assert len(calls) == 1


def test_tick_labels_that_would_touch_are_slanted():
    paths = [f"a_rather_long_name_{n}.npy" for n in range(6)]
    chart = asked(summary_of({"channel.path": paths}, 2), kind="bar")
    assert assert_nothing_collides(chart).axes[0].get_xticklabels()[0].get_rotation() == 30


def test_a_new_measure_appears_everywhere_with_its_label_and_unit():
    def model(at, n):
        return outcome([True] * n) | {"delay_s": at["p_max_dbm"] * 1e-4 * np.arange(1, n + 1)}

    delay = Measure("delay_s", "Decoding delay", "s", alias="delay", typical=1e-3)
    data = synthetic.dataset({"p_max_dbm": [10.0, 20.0], "inr_db": [0.0, 1.0]}, 3, model=model)
    summary, label = summarise(replace(data, measures=[*MEASURES, delay])), "Decoding delay (ms)"
    for name in "delay", "delay_s":
        (panel,) = asked(summary, y=name, inr_db=0).panels
        assert (panel.y.label, list(panel.lines[0].y)) == (label, pytest.approx([2, 4]))
    (panel,) = asked(summary, kind="cdf", y="delay", inr_db=0, p_max_dbm=10).panels
    assert (panel.x.label, list(panel.lines[0].x)) == (label, pytest.approx([1, 1, 2, 3]))
    assert asked(summary, kind="heatmap", z="delay").panels[0].heat_map.label == label
    assert f"<th>{label}</th>" in report(summary)
    assert f'"title":"{label}"' in report(summary)
    assert b"(ms)" in export(summary, ".tex")
    for suffix in ".csv", ".json", ".dat", ".mat":
        assert b"delay_s_hi" in export(summary, suffix)


def test_a_name_with_a_comma_is_quoted_among_the_choices():
    with pytest.raises(AnalysisError, match='Choose from "Optimum, perfect CSI", Naive'):
        chosen_values({"scheme": ["Optimum, perfect CSI", "Naive"]}, {"scheme": "Ours"})
