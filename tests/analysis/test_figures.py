import html
import itertools
import re

import matplotlib as mpl
import numpy as np
import polars as pl
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from analysis import AnalysisError, custom_figure, render, replay_figure, summarise
from analysis.figures import all_charts
from analysis.figures.custom import MOST_PAGES, custom_charts
from analysis.figures.plotting.draw import build, use_style
from analysis.figures.replay import replay_chart
from analysis.report.page import MOST_ROWS, report
from tests.analysis import synthetic
from tests.analysis.synthetic import dataset, outcome

pytestmark = pytest.mark.filterwarnings("error")

FIVE = ["efficiency", "capacity", "harvested", "splitting", "convergence"]
HOSTILE = '<script>alert("$x^$")</script>'
STUDIES = {name: getattr(synthetic, name.upper()) for name in ("grid", "tradeoff", "rectifier")}
STUDIES["baselines"] = synthetic.BASELINES
AWKWARD = {
    "single point": {},
    "single realization": {"axes": synthetic.PAPER, "realizations": 1},
    "all infeasible": {"axes": {"p_max_dbm": [-5.0, 0.0], "m": [10, 100]}},
    "nothing converged": {
        "axes": {"scheme": ["efficiency", "capacity"], "p_max_dbm": [6.0, 30.0]},
        "model": lambda at, n: outcome([False] * n, ["not_converged"] * n),
    },
    "partly finished": {
        "axes": synthetic.BASELINES,
        "keep": lambda at, start: at["inr_db"] == 0 and at["p_max_dbm"] > 20,
    },
    "no efficiency scheme": {"axes": {"scheme": ["capacity"], "inr_db": [None, 0.0, 10.0]}},
    "long text": {
        "axes": {
            "channel.path": [f"/data/{'campaign/' * 20}{n}.npy" for n in range(3)],
            "link.harvest_min_dbm": [None, 0.0],
        }
    },
}


def charts(axes=None, **options):
    return {chart.name: chart for chart in all_charts(summarise(dataset(axes, **options)))}


def curve(chart, panel, label):
    """The line that the legend calls `label`."""
    (line,) = (line for line in chart.panels[panel].lines if line.look == dict(chart.legend)[label])
    return line


def assert_nothing_collides(chart):
    with mpl.rc_context():
        use_style()
        figure = build(chart)
        renderer = FigureCanvasAgg(figure).get_renderer()
        artists = [*figure.axes, *figure.legends, *figure.texts]
        boxes = [artist.get_tightbbox(renderer).padded(-2) for artist in artists]
    for box in boxes:
        assert figure.bbox.contains(*box.min), chart.name
        assert figure.bbox.contains(*box.max), chart.name
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2)), chart.name


@pytest.fixture(scope="module")
def paper():
    return summarise(dataset(synthetic.PAPER))


def test_render_gives_every_file(paper):
    files = render(paper)
    figures = {f"figures/{name}.{kind}" for name in FIVE for kind in ("png", "pdf")}
    assert (
        set(files) == {"curves.csv", "curves.parquet", "differences.csv", "report.html"} | figures
    )
    assert pl.read_csv(files["differences.csv"]).height == 80
    for name in FIVE:
        pdf = files[f"figures/{name}.pdf"]
        assert files[f"figures/{name}.png"].startswith(b"\x89PNG")
        assert b"/FontFile2" in pdf
        assert not re.search(rb"/Subtype /(Type3|Image)", pdf)
    page = files["report.html"].decode()
    assert page.count('src="data:image/png') == 5
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    for text in "swipt run realizations=100", "infeasible_harvest", "0.1.0", "does not hold":
        assert text in page


def test_figures_show_the_curves_in_their_units(paper):
    shown = {chart.name: chart for chart in all_charts(paper)}
    rows = paper.curves.filter(scheme="efficiency", inr_db=50)
    line = curve(shown["efficiency"], 0, "INR 50 dB")
    np.testing.assert_array_equal(line.x, rows["p_max_dbm"])
    np.testing.assert_allclose(line.y, rows["energy_efficiency_bpj"] / 1e6)
    np.testing.assert_allclose(line.band[1], rows["energy_efficiency_bpj_hi"].to_numpy() / 1e6)
    harvested = curve(shown["harvested"], 0, "INR 0 dB").y
    assert np.isnan(harvested[0])
    assert harvested[5] == pytest.approx(0, abs=0.05)
    rounds = curve(shown["convergence"], 0, "INR 50 dB, limit 40 dBm").y
    assert rounds[[0, 1, 9]] == pytest.approx(line.y[-1] * np.array([0.4, 0.97, 1]))


def test_every_curve_differs_without_colour(paper):
    for chart in all_charts(paper)[:4]:
        looks = [(line.look.marker, line.look.size) for line in chart.panels[0].lines]
        assert len(set(looks)) == len(looks) == (8 if chart.name in FIVE[:2] else 4)
        assert_nothing_collides(chart)


@pytest.mark.parametrize("study", STUDIES)
def test_a_study_adds_its_figure_and_leaves_nothing_out(study):
    shown = charts(STUDIES[study], realizations=30)
    assert list(shown) == [study, *FIVE]
    assert not any(chart.notes for chart in shown.values())
    for name in study, "efficiency":
        assert_nothing_collides(shown[name])


@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_sweeps_give_figures_that_say_what_they_are(case):
    summary = summarise(dataset(**{"realizations": 20} | AWKWARD[case]))
    shown = all_charts(summary)
    for chart in shown:
        assert set(summary.notes) <= set(chart.notes)
        assert_nothing_collides(chart)
    page = html.unescape(report(summary, []).decode())
    assert all(note in page for note in summary.notes)


def test_the_grid_figure_shows_losses_against_continuous_rho():
    summary = summarise(dataset({"m": [0, 10, 100], "p_max_dbm": [6.0, 22.0]}))
    rows = summary.curves.filter(p_max_dbm=6)
    efficiency, feasible = rows["energy_efficiency_bpj"], rows["feasible"]
    lost = [curve(all_charts(summary)[0], panel, "power limit 6 dBm").y for panel in (0, 1)]
    np.testing.assert_allclose(lost[0], 100 * (1 - efficiency[1:] / efficiency[0]))
    np.testing.assert_allclose(lost[1], 100 * (feasible[0] - feasible[1:]))
    assert lost[1][0] > 0


def test_baselines_are_set_against_the_optimum_with_its_required_harvest():
    summary = summarise(dataset(synthetic.BASELINES))
    chart = all_charts(summary)[0]
    labels = {"optimum", "equal power", "ρ = 0.5", "ρ in {0.2, 0.4, 0.6, 0.8}", "no harvester"}
    assert {label for label, _ in chart.legend} == labels
    assert [panel.title for panel in chart.panels[::2]] == ["INR 0 dB", "INR 50 dB"]
    rows = summary.curves.filter(scheme="efficiency", inr_db=50)
    rho, need = pl.col("solver.rho"), pl.col("link.harvest_min_dbm")
    optimum = rows.filter(rho.is_null(), need == 0)["energy_efficiency_bpj"]
    bare = rows.filter(rho == "[0.0]", need.is_null())["energy_efficiency_bpj"]
    np.testing.assert_allclose(curve(chart, 2, "optimum").y, optimum / 1e6)
    np.testing.assert_allclose(curve(chart, 2, "no harvester").y, bare / 1e6)
    np.testing.assert_allclose(curve(chart, 3, "no harvester").y, 100 * (bare / optimum - 1))


def test_misses_pass_the_linear_designs_radio_power_through_the_real_curve():
    enough_w = 0.8 * 1.9e-3  # the curve gives 1 mW at 1.9 mW of radio power
    harvests = enough_w * np.array([2, 1, 1 - 1e-11, 1 - 1e-6, 0])
    data = dataset(
        {"harvester": ["linear", "logistic"]},
        5,
        model=lambda at, n: outcome(harvests > 0, harvested_w=harvests),
    )
    assert summarise(data).misses.select("harvester", "missed").rows() == [("logistic", 0.25)]


@pytest.mark.parametrize(
    ("axes", "label", "kind"),
    [
        ({"p_max_dbm": [10.0, 20.0], "inr_db": [0.0, 1.0, 2.0]}, "Transmit power", "linear"),
        ({"inr_db": [0.0, 1.0, 2.0], "channel.distance_m": [5.0, 9.0]}, "Distance (m)", "linear"),
        ({"m": [0, 10, 100]}, "Grid intervals", "log"),
        (synthetic.TRADEOFF, "Required harvest (dBm)", "linear"),
    ],
)
def test_x_is_the_axis_that_suits(axes, label, kind):
    scale = charts(axes, realizations=5)["efficiency"].panels[0].x
    assert scale.label.startswith(label)
    assert scale.kind == kind


def test_values_that_are_not_numbers_get_a_tick_of_their_own():
    (panel,) = charts({"m": [0, 10, 100]})["efficiency"].panels
    assert list(panel.x.ticks.values()) == ["10", "100", "∞"]
    assert [list(line.x) for line in panel.lines] == [[10, 100], [max(panel.x.ticks)]]
    ticks = charts({"inr_db": [0, 2.5, None]})["efficiency"].panels[0].x.ticks
    assert [ticks[x] for x in sorted(ticks)] == ["none", "0", "2.5"]


def test_a_huge_sweep_is_thinned_and_says_how_to_see_more():
    axes = {
        "inr_db": [float(n) for n in range(20)],
        "p_max_dbm": [10.0, 20.0, 30.0, 40.0],
        "channel.distance_m": [float(n) for n in range(1, 16)],
    }
    summary = summarise(dataset(axes, 2, rounds=None))
    chart = all_charts(summary)[0]
    assert (len(chart.panels), len(chart.legend)) == (6, 8)
    assert "8 of 20 values of inr_db and 6 of 15 values of channel.distance_m" in chart.notes[0]
    assert "swipt plot OUT x=p_max_dbm y=efficiency" in chart.notes[0]
    assert_nothing_collides(chart)
    pages = custom_charts(summary, "p_max_dbm", "efficiency", None, None)
    assert sum(len(panel.lines) for page in pages for panel in page.panels) == 20 * 15
    endless = custom_charts(summary, "m", None, "p_max_dbm", None)
    assert len(endless) == MOST_PAGES
    assert "curves.csv" in endless[0].notes[0]
    assert f"first {MOST_ROWS:,} rows of 1,200" in report(summary, []).decode()


def test_a_custom_figure_places_the_axes_as_asked(paper):
    files = custom_figure(paper, y="feasible_se")
    assert set(files) == {f"figures/feasible_se_vs_p_max_dbm.{kind}" for kind in ("png", "pdf")}
    first, *_ = custom_charts(paper, "inr_db", "capacity_bps", "p_max_dbm", "scheme")
    assert [panel.title for panel in first.panels] == ["max. efficiency", "max. capacity"]
    expected = paper.curves.filter(scheme="capacity", p_max_dbm=10)["capacity_bps"] / 1e6
    np.testing.assert_allclose(curve(first, 1, "power limit 10 dBm").y, expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x": "scheme"}, "x=scheme is not a numeric axis.*inr_db, m, p_max_dbm"),
        ({"y": "speed"}, "y=speed is neither"),
        ({"series": "inr_db,colour"}, "series=colour is not an axis"),
        ({"x": "inr_db", "panels": ["inr_db"]}, "inr_db is used twice"),
        ({"y": "convergence", "x": "m"}, "fixed layout"),
        ({"y": "grid"}, "study=grid"),
    ],
)
def test_a_bad_request_names_the_cause(paper, options, message):
    with pytest.raises(AnalysisError, match=message):
        custom_figure(paper, **options)


def test_users_text_stays_text():
    data = dataset(
        {"channel.path": [HOSTILE, "频道"], "p_max_dbm": [6.0]}, settings={HOSTILE: HOSTILE}
    )
    data.manifest.update(study=HOSTILE, commands=[HOSTILE])
    page = render(summarise(data))["report.html"].decode()
    assert "<script" not in page
    assert html.unescape(page).count(HOSTILE) > 5


@pytest.mark.parametrize("feasible", [True, False])
def test_replay(feasible):
    gain, rho = np.array([0.0, 0.01, 0.1]), np.linspace(1, 0, 50)
    objective = np.where(feasible & (rho > 0.3), 3 - rho, np.nan)
    power_w, best = (np.array([0, 1e-3, 2e-3]), 0.31) if feasible else (np.zeros(3), np.nan)
    arguments = "realization 7", gain, power_w, rho, objective, best, "Efficiency (Mbit/J)"
    chart = replay_chart(*arguments)
    powers = chart.panels[0].lines[0]
    np.testing.assert_allclose([powers.x, powers.y], [[-20, -10], 1e3 * power_w[1:]])
    assert ("chosen ρ = 0.31" in dict(chart.legend)) == feasible
    assert_nothing_collides(chart)
    assert replay_figure(*arguments)["pdf"].startswith(b"%PDF")
