"""The standard figures."""

import html
import sys

import numpy as np
import polars as pl
import pytest

import analysis.figures
from analysis import export, replay_figure, summarise
from analysis.figures.replay import replay_chart
from analysis.words import Labeller, rounded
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
from tests.analysis.synthetic import OWN, TUNED, caricature, dataset, outcome

pytestmark = pytest.mark.filterwarnings("error")

FIVE = ["efficiency", "capacity", "harvested", "splitting", "convergence"]
RECEIVERS = ["power_splitting", "time_switching", "ideal"]
AWKWARD = {  # the sweep, and what its figures must say
    "single point": ({}, "a single point"),
    "all infeasible": (
        {"axes": {"p_max_dbm": [-5.0, 0.0], "m": [10, 100]}},
        "Every realization is infeasible",
    ),
    "nothing converged": (
        {
            "axes": {"scheme": ["efficiency", "capacity"], "p_max_dbm": [6.0, 30.0]},
            "model": lambda at, n: outcome([False] * n, ["not_converged"] * n),
        },
        "80 rows did not converge",
    ),
    "partly finished": (
        {
            "axes": synthetic.BASELINES,
            "keep": lambda at, start: at["inr_db"] == 0 and at["p_max_dbm"] > 20,
        },
        "Partly finished: 32 of 192 points done",
    ),
    "single realization": ({"axes": synthetic.PAPER, "realizations": 1}, None),
    "no efficiency": ({"axes": {"scheme": ["capacity"], "inr_db": [None, 0.0, 10.0]}}, None),
    "long text": (
        {
            "axes": {
                "channel.path": [f"/data/{'campaign/' * 20}{n}.npy" for n in range(3)],
                "link.harvest_min_dbm": [None, 0.0],
            }
        },
        None,
    ),
}


@pytest.fixture(scope="module")
def paper():
    return summary_of(synthetic.PAPER)


def test_figures_show_the_curves_in_their_units(paper):
    shown = standard(paper)
    assert list(shown) == FIVE
    rows = paper.curves.filter(scheme="efficiency", inr_db=50)
    line = curve(shown["efficiency"], "INR 50 dB, max. efficiency")
    np.testing.assert_array_equal(line.x, rows["p_max_dbm"])
    np.testing.assert_allclose(line.y, rows["energy_efficiency_bpj"] / 1e6)
    np.testing.assert_allclose(line.band[1], rows["energy_efficiency_bpj_hi"].to_numpy() / 1e6)
    harvested = curve(shown["harvested"], "INR 0 dB").y
    assert np.isnan(harvested[0])
    assert harvested[5] == pytest.approx(0, abs=0.05)
    assert "infeasible realization counts as zero" in shown["harvested"].caption
    rounds = curve(shown["convergence"], "INR 50 dB, limit 40 dBm").y
    assert rounds[[0, 1, 9]] == pytest.approx(line.y[-1] * np.array([0.4, 0.97, 1]))


def test_curves_differ_without_colour_and_a_value_keeps_its_look(paper):
    at_50_db = set()
    for chart in standard(paper).values():
        lines = [line for line in chart.panels[0].lines if line.label]
        assert len({(line.style.marker, line.style.size) for line in lines}) == len(lines) > 3
        at_50_db |= {(x.style.colour, x.style.marker) for x in lines if "INR 50 dB" in x.label}
        assert_nothing_collides(chart)
    assert len(at_50_db) == 1


def test_a_new_figure_is_one_new_file(paper, tmp_path, monkeypatch):
    (tmp_path / "sent.py").write_text(
        "from analysis.figures.plotting import layout, lines, measures\n"
        "def chart(selection):\n"
        "    spec = lines.PanelSpec(measures.plotted_measures(selection)['transmit'])\n"
        "    places = layout.arrange(selection, selection.curves, 'p_max_dbm')\n"
        "    return lines.overview_chart('', places, [spec])\n"
    )
    monkeypatch.setattr(analysis.figures, "__path__", [*analysis.figures.__path__, str(tmp_path)])
    analysis.figures.standard_figures.cache_clear()
    try:
        assert standard(paper)["sent"].panels[0].y.label == "Transmit power (dBm)"
    finally:
        analysis.figures.standard_figures.cache_clear()
        del sys.modules["analysis.figures.sent"]


@pytest.mark.parametrize("study", ["grid", "tradeoff", "rectifier", "baselines"])
def test_a_study_leads_with_its_figure_and_leaves_nothing_out(study):
    shown = standard(summary_of(getattr(synthetic, study.upper()), 30))
    assert list(shown) == [study, *FIVE]
    notes = [note for chart in shown.values() for note in chart.notes]
    assert not any(note for note in notes if not note.startswith("The region"))
    titles = [axes.get_title() for axes in assert_nothing_collides(shown[study]).axes]
    assert [title[:3] for title in titles] == ["(a)", "(b)", "(c)", "(d)"]


@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_sweeps_give_figures_that_say_what_they_are(case):
    sweep, said = AWKWARD[case]
    summary = summary_of(**{"realizations": 20} | sweep)
    for name, chart in standard(summary).items():
        assert any(said in note for note in chart.notes) if said else not chart.notes
        if name not in ("capacity", "harvested"):  # laid out like their neighbours
            printed = " ".join(text.get_text() for text in assert_nothing_collides(chart).texts)
            assert said in " ".join(printed.split()) if said else not printed
    page = html.unescape(report(summary))
    assert said in page if said else 'class="note"' not in page


def test_the_grid_figure_shows_losses_against_continuous_rho():
    summary = summary_of({"m": [0, 10, 100], "p_max_dbm": [6.0, 22.0]})
    rows = summary.curves.filter(p_max_dbm=6)
    efficiency, feasible = rows["energy_efficiency_bpj"], rows["feasible"]
    lost = [curve(standard(summary)["grid"], "power limit 6 dBm", panel).y for panel in (0, 1)]
    np.testing.assert_allclose(lost[0], 100 * (1 - efficiency[1:] / efficiency[0]))
    np.testing.assert_allclose(lost[1], 100 * (feasible[0] - feasible[1:]))
    assert lost[1][0] > 0


def region(requirements, most_dbm, **more):
    """The tradeoff's chart for a link that harvests what is required, from −5 to `most_dbm`."""

    def model(at, n):
        required = at["link.harvest_min_dbm"]
        harvested_w = 10 ** (max(required, -5) / 10 - 3)
        return outcome(np.full(n, required <= most_dbm), harvested_w=harvested_w)

    return standard(summary_of({"link.harvest_min_dbm": requirements} | more, 4, model=model))


def test_the_region_is_closed_down_to_its_axes():
    chart = region([-10.0, 10.0, 15.0, 15.5], 15)["tradeoff"]
    boundary, top, side = chart.panels[0].lines
    np.testing.assert_allclose(boundary.x, 10 ** np.array([-0.5, 1, 1.5]))
    assert (list(top.x), list(top.y)) == ([0, boundary.x[0]], [boundary.y[0]] * 2)
    assert (list(side.x), list(side.y)) == ([boundary.x[-1]] * 2, [0, boundary.y[-1]])
    assert top.style.dash == side.style.dash == "-"
    axes = assert_nothing_collides(chart).axes[0]
    assert axes.get_xlim()[0] == axes.get_ylim()[0] == 0
    assert axes.get_ylim()[1] > 1.03 * boundary.y.max()


@pytest.mark.parametrize("requirements", [[0.0, 5.0], [0.0, 5.0, 30.0]])
def test_a_side_is_dotted_where_the_sweep_does_not_show_that_the_region_ends(requirements):
    shown = region(requirements, 19, receiver=RECEIVERS[::2])
    for chart in shown["tradeoff"], shown["receivers"]:
        _, top, side, cross, *_ = chart.panels[0].lines
        assert (top.style.dash, side.style.dash, cross.style.marker) == (":", ":", "x")
        assert (list(side.x), list(side.y)) == ([*cross.x] * 2, [0, *cross.y])
        assert chart.legend[-1][0].startswith("cut off")
        assert ("leaves out 2 of 6 points" in chart.notes[-1]) == (30 in requirements)


def test_the_region_stops_where_too_few_realizations_are_feasible():
    def model(at, n):
        return outcome(np.arange(n) >= at["link.harvest_min_dbm"], harvested_w=1e-2)

    summary = summary_of({"link.harvest_min_dbm": [0.0, 2.0, 4.0]}, 10, model=model)
    chart = standard(summary)["tradeoff"]
    boundary, _, side, _ = chart.panels[0].lines
    assert (len(boundary.x), side.style.dash) == (1, ":")
    assert "leaves out 2 of 3 points" in chart.notes[-1]


@pytest.mark.parametrize(
    ("axis", "values", "name"),
    [
        ("channel.rx_antennas", [1, 2], "antennas"),
        ("harvester", ["linear", "logistic"], "rectifier"),
        ("receiver", RECEIVERS[:2], "receivers"),
    ],
)
def test_equal_power_stands_beside_the_optimum(axis, values, name):
    axes = {"scheme": ["efficiency", "capacity", "equal_power"], axis: values}
    assert "equal power" in str(standard(summary_of(axes, 3))[name])


@pytest.mark.parametrize("as_axis", [True, False])
def test_figures_say_that_a_given_rho_does_not_bind_an_own_scheme(as_axis):
    given = {"solver.rho": [None, "[0.5]"] if as_axis else "[0.5]"}
    axes, settings = (TUNED | given, {}) if as_axis else (TUNED, given)
    summary, said = summary_of(axes, 3, own=OWN, settings=settings), "solver.rho does not bind mine"
    assert said in standard(summary)["efficiency"].notes[-1]
    assert said in report(summary)
    assert said in export(summary, ".tex").decode()
    assert not asked(summary, scheme="efficiency").notes
    if as_axis:
        assert not asked(summary, solver={"rho": None}).notes


def test_baselines_are_set_against_the_optimum_with_its_required_harvest():
    summary = summary_of(synthetic.BASELINES)
    shown = standard(summary)
    chart = shown["baselines"]
    splitters = ["ρ = 0.5", "ρ in {0.2, 0.4, 0.6, 0.8}"]
    assert labels(chart) == ["max. efficiency", *splitters, "no harvester", "equal power"]
    assert [panel.title for panel in chart.panels[::2]] == ["INR 0 dB", "INR 50 dB"]
    assert "“No harvester” is a receiver that decodes the whole signal" in chart.caption
    assert "ρ = 0 there is no harvester" in shown["efficiency"].caption
    assert curve(chart, "ρ = 0.5").style == curve(shown["harvested"], "ρ = 0.5").style
    rows = summary.curves.filter(scheme="efficiency", inr_db=50)
    rho, need = pl.col("solver.rho"), pl.col("link.harvest_min_dbm")
    optimum = rows.filter(rho.is_null(), need == 0)["energy_efficiency_bpj"]
    bare = rows.filter(rho == "[0.0]", need.is_null())["energy_efficiency_bpj"]
    np.testing.assert_allclose(curve(chart, "max. efficiency", 2).y, optimum / 1e6)
    np.testing.assert_allclose(curve(chart, "no harvester", 2).y, bare / 1e6)
    np.testing.assert_allclose(curve(chart, "no harvester", 3).y, 100 * (bare / optimum - 1))


def test_misses_pass_the_linear_designs_radio_power_through_the_real_curve():
    enough_w = 0.8 * 1.9e-3  # the curve gives 1 mW at 1.9 mW of radio power
    harvests = enough_w * np.array([2, 1, 1 - 1e-11, 1 - 1e-6, 0])
    data = dataset(
        {"harvester": ["linear", "logistic"]},
        5,
        model=lambda at, n: outcome(harvests > 0, harvested_w=harvests),
    )
    assert summarise(data).misses.select("harvester", "missed").rows() == [("logistic", 0.25)]


def test_any_number_of_own_schemes_stand_in_every_figure_under_their_names():
    own = {f"s{n}": OWN["mine"] | {"options": []} for n in range(20)}
    axes = {"scheme": ["efficiency", "capacity", *own], "p_max_dbm": [14.0, 30.0]}
    shown = standard(summary_of(axes | {"inr_db": [0.0, 10.0]}, 5, own=own))
    for name in "efficiency", "gap", "capacity", "harvested", "splitting":
        assert set(own) <= set(labels(shown[name], 1))
        assert curve(shown[name], "s7").style == curve(shown["efficiency"], "s7").style
    assert labels(shown["gap"]) == list(own)
    lines = assert_nothing_collides(shown["efficiency"]).axes[0].lines
    assert len({(line.get_color(), line.get_marker()) for line in lines}) == 22


def test_the_gap_counts_failures():
    summary = summary_of(TUNED, own=OWN)
    shown = standard(summary)
    gap = curve(shown["gap"], "mine, rho = 0.3")
    np.testing.assert_allclose(gap.y, 100 * summary.curves.filter(**{"options.rho": 0.3})["gap"])
    assert gap.y[0] == 100
    assert labels(shown["efficiency"]) == ["max. efficiency", "mine, rho = 0.3", "mine, rho = 0.6"]
    assert gap.style == curve(shown["efficiency"], "mine, rho = 0.3").style


def test_along_an_option_a_scheme_that_does_not_take_it_is_level():
    more = {"p_max_dbm": [22.0], "channel.distance_m": [8.0, 9.0, 10.0]}
    summary = summary_of(TUNED | more, 10, own=OWN)
    chart = standard(summary)["efficiency"]
    assert chart.panels[0].x.label == "rho"
    for panel, optimum in enumerate(summary.curves.filter(scheme="efficiency").to_dicts()):
        level = curve(chart, "max. efficiency", panel)
        assert list(level.x) == list(curve(chart, "mine", panel).x) == [0.3, 0.6]
        assert level.style == dict(chart.legend)["max. efficiency"]
        assert not level.style.marker
        assert list(level.y) == pytest.approx([optimum["energy_efficiency_bpj"] / 1e6] * 2)


def test_panels_that_share_a_range_all_keep_clear_of_its_edges():
    def model(at, n):
        top = at["inr_db"] or at["p_max_dbm"] == 30
        return outcome([True] * n, energy_efficiency_bpj=3e6 + 1e4 * at["inr_db"] if top else 1)

    summary = summary_of({"inr_db": [0.0, 50.0], "p_max_dbm": [10.0, 30.0]}, 2, model=model)
    first, second = assert_nothing_collides(asked(summary, panels="inr_db")).axes
    assert first.get_ylim() == second.get_ylim()
    assert second.get_ylim()[1] > 3.6


def test_the_ratio_is_tau_under_time_switching_and_absent_for_the_ideal_receiver():
    def fixed(receiver):
        return standard(summary_of({"m": [0, 10]}, 5, settings={"receiver": receiver}))

    switching, ideal = fixed("time_switching"), fixed("ideal")
    assert set(switching) == {"grid", *FIVE} - {"convergence"}
    assert switching["splitting"].panels[0].y.label == "Switching ratio τ"
    assert "time switching" in switching["efficiency"].panels[0].title
    assert "ρ" not in str(switching)
    assert list(ideal) == FIVE[:3]
    swept = standard(summary_of({"receiver": RECEIVERS, "p_max_dbm": [10.0, 30.0]}, 5))
    assert labels(swept["efficiency"]) == ["power splitting", "time switching", "ideal receiver"]
    assert labels(swept["splitting"]) == ["power splitting", "time switching"]
    assert swept["splitting"].panels[0].y.label == "Ratio ρ or τ"
    assert swept["convergence"].panels[0].title == "power splitting"


def test_receivers_are_compared_each_at_the_optimum_of_what_is_shown():
    axes = {"scheme": ["efficiency", "capacity"], "link.harvest_min_dbm": [0.0, 5.0]}
    summary = summary_of(axes | {"receiver": RECEIVERS}, 5)
    chart, rows = standard(summary)["receivers"], summary.curves.filter(receiver="ideal")
    region, best = (curve(chart, "ideal receiver", panel).y * 1e6 for panel in (0, 1))
    np.testing.assert_allclose(region, rows.filter(scheme="capacity")["capacity_bps"])
    np.testing.assert_allclose(best, rows.filter(scheme="efficiency")["energy_efficiency_bpj"])


def test_the_best_number_of_antennas_is_marked():
    def model(at, n):
        return outcome([True] * n, energy_efficiency_bpj=5e6 - abs(at["channel.tx_antennas"] - 4))

    summary = summary_of({"channel.tx_antennas": [1, 2, 4, 8]}, 2, model=model)
    (panel,) = standard(summary)["antennas"].panels
    assert [list(line.x) for line in panel.lines] == [[1, 2, 4, 8], [4]]
    assert list(panel.x.ticks.values()) == ["1", "2", "4", "8"]


@pytest.mark.parametrize(
    ("axes", "label", "kind"),
    [
        ({"p_max_dbm": [10.0, 20.0], "inr_db": [0.0, 1.0, 2.0]}, "Transmit power", "linear"),
        ({"inr_db": [0.0, 1.0, 2.0], "channel.distance_m": [5.0, 9.0]}, "Distance (m)", "linear"),
        ({"m": [0, 10, 100]}, "Grid intervals M", "log"),
        ({"link.bandwidth_hz": [1e6, 2e7]}, "Bandwidth (MHz)", "linear"),
        (synthetic.TRADEOFF, "Required harvest (dBm)", "linear"),
    ],
)
def test_x_is_the_axis_that_suits(axes, label, kind):
    scale = standard(summary_of(axes, 5))["efficiency"].panels[0].x
    assert scale.label.startswith(label)
    assert scale.kind == kind


def test_a_narrow_band_gets_a_unit_that_fits():
    def model(at, n):
        return caricature(at, n) | {"capacity_bps": np.full(n, 8.0)}

    (panel,) = standard(summary_of({}, 3, model=model))["capacity"].panels
    assert (panel.y.label, *panel.lines[0].y) == ("Capacity (bit/s)", 8)


def test_long_tick_labels_get_room_and_an_empty_panel_says_why():
    def model(at, n):
        efficiency = 3e6 if at["inr_db"] else 3536.7 + np.arange(n)
        return outcome([True] * n, energy_efficiency_bpj=efficiency, harvested_w=0)

    shown = standard(summary_of({"inr_db": [0.0, 1.0]}, 3, model=model, rounds=None))
    assert shown["harvested"].panels[0].if_empty.startswith("Zero throughout")
    narrow = asked(summary_of({"inr_db": [0.0, 1.0]}, 3, model=model), inr_db=0)
    (axes,) = assert_nothing_collides(narrow).axes
    tick = axes.get_yticklabels()[1]
    assert len(tick.get_text()) > 6
    assert axes.yaxis.label.get_window_extent().x1 < tick.get_window_extent().x0


def test_values_that_are_not_numbers_get_a_tick_of_their_own():
    (panel,) = standard(summary_of({"m": [0, 10, 100]}))["efficiency"].panels
    assert list(panel.x.ticks.values()) == ["10", "100", "∞"]
    assert [list(line.x) for line in panel.lines] == [[10, 100], [max(panel.x.ticks)]]
    ticks = standard(summary_of({"inr_db": [0, 2.5, None]}))["efficiency"].panels[0].x.ticks
    assert [ticks[x] for x in sorted(ticks)] == ["none", "0", "2.5"]


@pytest.mark.parametrize(
    ("values", "text"),
    [
        ({"link.r_min_bps": 2.5e6, "inr_db": None}, "r min 2.5 Mbit/s, no interference"),
        ({"link.noise_dbm_hz": -174.0}, "noise −174 dBm/Hz"),
        ({"harvester": "linear", "harvester.path": None}, "linear harvester"),
        ({"channel.options.nakagami_m": 2, "options.gain_db": 3}, "nakagami_m = 2, gain_db = 3"),
        ({"receiver": "time_switching", "m": 0}, "time switching, continuous τ"),
        ({"options.step_size": 2, "options.greedy": True}, "step_size = 2, greedy = true"),
    ],
)
def test_a_setting_without_a_title_is_named_plainly(values, text):
    assert Labeller().describe(values) == text


@pytest.mark.parametrize(
    ("numbers", "texts"),
    [
        ((3.52871, 3.52171, 3.53571), ("3.529", "3.522", "3.536")),
        ((3.52871, 3.51571, 3.54171), ("3.529", "3.516", "3.542")),
        ((1234.5, 834.5, 1634.5), ("1200", "800", "1600")),
        ((-0.004, -0.5, 0.5), ("0.0", "−0.5", "0.5")),
        ((0.0, 0.0, 0.0), ("0", "0", "0")),
        ((1 / 3, 1 / 3 - 1e-15, 1 / 3), ("0.333333",) * 3),
        ((0.01234, 0.0, None), ("0.012", "0.000", "?")),
    ],
)
def test_a_number_has_the_digits_that_its_interval_supports(numbers, texts):
    assert rounded(*numbers) == texts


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
    assert (
        "chosen τ = 0.31" in dict(replay_chart(*arguments, "time_switching").legend)
    ) == feasible
    assert "ubcarrier" not in str(replay_chart(*arguments, modes=True))
    assert_nothing_collides(chart)
    assert replay_figure(*arguments)["pdf"].startswith(b"%PDF")
    (alone,) = replay_chart("", gain, power_w, [], [], np.nan, "", "ideal").panels
    assert ("Infeasible" in alone.title) != feasible
