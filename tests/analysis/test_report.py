"""The report, as text and in a real browser."""

import html
import re
import shutil
from dataclasses import replace

import pytest

from analysis.figures.plotting.draw import draw
from analysis.report.tables import MOST_ROWS
from pipeline.store.columns import BREAKS
from tests.analysis import synthetic
from tests.analysis.charts import HOSTILE, asked, report, summary_of
from tests.analysis.synthetic import OWN, TUNED, outcome

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
NO_TRAFFIC = [
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
    *("--disable-quic", "--disable-gpu", "--no-first-run", "--no-proxy-server"),
    "--host-resolver-rules=MAP * ~NOTFOUND",
]


def text(summary):
    """What a reader sees, with | between the elements."""
    page = report(summary).partition("<body>")[2].partition("<script")[0]
    return html.unescape(re.sub(r"(\s*<[^>]+>\s*)+", "|", page))


def test_the_report_opens_with_the_study_and_ends_with_its_versions():
    summary = replace(summary_of(synthetic.PAPER), warnings=["A gain is above 1."])
    versions = [{"swipt": "0.1.0", "numpy": "2.2"}, {"swipt": "0.2.0", "numpy": "2.3"}]
    summary.manifest.update(study="tuning", changed={"link.x_db": 3.0}, all_versions=versions)
    page = text(summary)
    order = ["|tuning|", "link.x_db=3|", "A gain is above 1.", "|Figures|", "|infeasible_harvest|"]
    order += ["The paper's claims", "does not hold", "swipt run realizations=100", "|2.2|", "|2.3|"]
    assert re.search(".*".join(map(re.escape, order)), page, re.DOTALL)
    assert "not covered" not in page


def test_the_papers_claims_are_absent_from_another_study():
    assert "claims" not in text(summary_of({"channel.distance_m": [20.0, 30.0]}, 5)).lower()


@pytest.mark.parametrize(
    ("changed", "command", "name"),
    [
        ({}, "swipt run out=results/mine", "paper"),
        ({"channel": "tgn"}, "swipt run channel=tgn out=results/mine seed=0", "mine"),
        ({"channel": "tgn"}, 'swipt run channel=tgn "out=C:\\my runs\\b c"', "b c"),
        ({"channel": "tgn"}, "swipt run studies/paper.yaml", "paper"),
        ({"channel": "tgn"}, "swipt run channel=tgn", "A variant of the paper's study"),
    ],
)
def test_a_changed_study_does_not_pass_for_the_papers(changed, command, name):
    summary = summary_of({}, 2)
    summary.manifest.update(changed=changed, commands=[command])
    assert text(summary).startswith(f"|{name}|")


def test_numbers_are_rounded_to_their_intervals():
    def model(at, n):
        return outcome([True] * n, energy_efficiency_bpj=[3.1234e6, 3.2234e6] * (n // 2))

    assert "|3.173|3.163 … 3.183|" in text(summary_of({}, 100, model=model))


def test_broken_constraints_are_counted_for_each_scheme():
    def model(at, n):
        statuses = ["feasible", "breaks_p_max", "breaks_p_max", "no_answer"]
        if at["scheme"] == "other":
            statuses = ["breaks_r_min", *["feasible"] * 3]
        feasible = [status == "feasible" for status in statuses]
        return outcome(feasible, statuses) | {"bound": [1.0] * 4}

    own = {"mine": OWN["mine"], "other": OWN["mine"]}
    page = text(summary_of({"scheme": list(own), "inr_db": [0.0, 1.0]}, 4, model=model, own=own))
    assert re.findall(r"\|(mine|other)\|(\w+)\|[^|]+\.\|(\d)\|(\d+%)", page) == [
        ("mine", "breaks_p_max", "4", "50%"),
        ("mine", "no_answer", "2", "25%"),
        ("other", "breaks_r_min", "2", "25%"),
    ]


def test_the_report_counts_every_constraint_that_can_be_broken():
    def model(at, n):
        return outcome([False] * n, list(BREAKS)) | {"bound": [1.0] * n}

    summary = summary_of({"scheme": ["mine"]}, len(BREAKS), model=model, own={"mine": OWN["mine"]})
    assert re.findall(r"\|mine\|(\w+)\|[^|]+\.\|1\|", text(summary)) == list(BREAKS)


def test_a_long_table_is_cut_and_says_so():
    axes = {"p_max_dbm": [float(n) for n in range(1001)]}
    summary = summary_of(axes, 1, rounds=None, model=lambda at, n: outcome([True]))
    assert f"first {MOST_ROWS:,} rows of 1,001" in text(summary)


@pytest.fixture(scope="module")
def tuned():
    axes = TUNED | {"inr_db": [0.0, 50.0], "channel.path": [HOSTILE, "频道"]}
    summary = summary_of(axes, 10, own=OWN, settings={HOSTILE: HOSTILE})
    summary.manifest.update(study=HOSTILE, commands=[HOSTILE], changed={HOSTILE: HOSTILE})
    return replace(summary, warnings=[HOSTILE])


def test_users_text_stays_text(tuned):
    page = report(tuned)
    assert "<script>alert" not in page
    assert html.unescape(page).count(HOSTILE) > 5


def _ideal_is_best(at, n):
    ideal = at["receiver"] == "ideal"
    return outcome(
        [True, False], rho=float("nan") if ideal else 0.5, energy_efficiency_bpj=1 + ideal
    )


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
def test_the_explorer_works_on_a_phone_without_a_network(tuned, tmp_path):
    from playwright.sync_api import sync_playwright

    path, wide = tmp_path / "report.html", asked(tuned, channel={"path": "频道"})
    files = {"figures/wide.png": draw(wide, ["png"])["png"]}
    path.write_text(report(tuned, {"wide": wide}, files), "utf-8")
    trouble = []

    def shown():
        traces = page.evaluate("document.getElementById('explorer-plot').data")
        return {
            trace["name"]: (trace["x"], pytest.approx(trace["y"], rel=1e-6)) for trace in traces
        }

    def means(column, factor, **at):
        return list(tuned.curves.filter(**at, **{"channel.path": HOSTILE})[column] * factor)

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=NO_TRAFFIC)
        page = browser.new_page(viewport={"width": 390, "height": 800})
        page.on("request", lambda r: r.url.startswith(("file:", "data:")) or trouble.append(r.url))
        page.on("console", lambda message: trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("dialog", lambda dialog: trouble.append(dialog.dismiss()))
        page.goto(path.as_uri())
        page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
        picture = page.get_by_alt_text("wide")
        assert picture.bounding_box()["width"] < 390
        picture.click()
        assert picture.bounding_box()["width"] > 700
        assert page.evaluate("document.documentElement.scrollWidth") == 390

        assert page.locator("#explorer-plot .scatterlayer .point").count() == 8
        optimum = means("energy_efficiency_bpj", 1e-6, scheme="efficiency", inr_db=0)
        assert shown()["max. efficiency"] == (TUNED["p_max_dbm"], optimum)

        page.get_by_label("Measure").select_option("capacity")
        page.get_by_label("x axis").select_option("options.rho")
        page.locator("input[name=inr_db]").press("ArrowRight")
        page.locator("input[name=p_max_dbm]").press("End")
        assert "INR 50 dB" in page.locator("#explorer-sliders").inner_text()
        at = {"inr_db": 50, "p_max_dbm": 30}
        assert shown() == {
            "max. efficiency": (
                [0.3, 0.6],
                2 * means("capacity_bps", 1e-6, scheme="efficiency", **at),
            ),
            "mine": ([0.3, 0.6], means("capacity_bps", 1e-6, scheme="mine", **at)),
        }

        page.get_by_label("A curve for each").select_option("channel.path")
        assert HOSTILE in page.locator("#explorer-plot .legend").text_content()

        receivers = ["power_splitting", "time_switching", "ideal"]
        axes = {"scheme": ["equal_power"], "receiver": receivers, "p_max_dbm": [6.0, 9.0]}
        axes["inr_db"] = [0.0, 1.0]
        path.write_text(report(summary_of(axes, 2, model=_ideal_is_best)), "utf-8")
        page.goto(path.as_uri())
        page.get_by_label("A curve for each").select_option("inr_db")
        page.get_by_label("Measure").select_option("splitting")
        assert shown()
        page.get_by_label("Measure").select_option("efficiency")
        page.get_by_label("x axis").select_option("receiver")
        assert page.locator("#explorer-plot .xtick text:visible").count() == 3
        lines = "c => (r = new Range(), r.selectNodeContents(c), r.getClientRects().length)"
        assert page.locator("#infeasible td").first.evaluate(lines) == 1
        browser.close()
    assert not trouble
