"""`scheme` as a mapping: its rows, its revisions, and names that are any text."""

import functools
import json
import re
import shlex
import shutil
from pathlib import Path

import duckdb
import numpy as np
import polars as pl
import pyarrow.dataset
import pytest
from polars.testing import assert_frame_equal

import swipt
from analysis.figures import all_charts
from analysis.figures.custom import select
from analysis.figures.plotting.selection import Selection
from analysis.report.claims import check_claims
from analysis.report.export import export
from pipeline import commands
from pipeline.errors import InputError
from pipeline.planning.plan import make_plan
from pipeline.store.names import new_folder
from swipt.cli import run as command
from swipt.cli.explain import explain
from swipt.cli.status import status

SMALL = {"p_max_dbm": [14, 20], "inr_db": 0, "realizations": 4}
RESULTS = ["realization", "status", "rho", "energy_efficiency_bpj"]
LOST_MANIFEST = pytest.mark.filterwarnings("ignore:.*manifest.json is missing")
FLAT = """
    def flat(gain, interference_w, link, share=1.0):
        share = 0.9 if share == "most" else share
        return np.full(len(gain), share * link.p_max_w / len(gain)), 0.3
"""
NAMES = [
    *("a/b", "a, b", "a,b", "a", "A", "a.b", "x=1", "50%", "%41", "it's", '"so"', "${x", r"\${x}"),
    *("ρ", r"Fixed $\rho$", "1", "1.0", "007", "null", "NULL", "true", "efficiency", "a:b", "[1]"),
    *("{", "end.", " a ", "_a", "two\nlines", "/" * 80, "频" * 80, "type", "back\\", "???"),
]


@pytest.fixture(autouse=True)
def mine(write):
    write("mine.py", FLAT)


def files(out="out"):
    return {path: path.stat().st_mtime_ns for path in Path(out).glob("[sc]o[ln]*/**/*.parquet")}


def schemes(study):
    return study.curves["scheme"].unique(maintain_order=True).to_list()


def summary(study):
    return study._opened.summary


def rows_of(study, name):
    rows = study.rows().filter(scheme=name).collect()
    return rows.sort("p_max_dbm", "realization").select("p_max_dbm", *RESULTS)


@pytest.mark.parametrize(
    "own",
    [
        {"receiver": "time_switching"},
        {"solver": {"rho": 0.5}},
        {"harvester": {"type": "logistic", "saturation_w": 0.02}},
        {"channel": "tgn", "inr_db": None},
        {"channel": {"csi_error": 0.01}, "solver.backoff": 1, "p_max_dbm": 17},
        {"users": {"far": {"count": 1, "distance_m": 12}}},
    ],
    ids=str,
)
def test_a_new_entry_adds_only_the_rows_of_a_study_with_its_settings(run, own):
    first = {"First": "efficiency"}
    both = first | {"New": {"type": "efficiency", **own}}
    run(scheme=first, **SMALL)
    before = files()
    study = run(scheme=both, **SMALL)
    assert before.items() <= files().items()
    assert all("scheme=New" in path.parts for path in files().keys() - before.keys())
    alone = run(scheme="efficiency", **SMALL | own | {"out": "alone"})
    assert_frame_equal(rows_of(study, "New"), rows_of(alone, "efficiency"))
    assert summary(swipt.load("out")).warnings == summary(alone).warnings
    assert len({str(make_plan([], {"scheme": s}).out) for s in (first, both, "capacity")}) == 1


def test_the_studys_settings_stay_guarded_beside_an_entrys(run):
    run(scheme={"A": "efficiency"}, **SMALL)
    tgn = {"B": {"type": "efficiency", "channel": "tgn"}}
    with pytest.raises(InputError, match=r"channel\.distance_m is 10 there, and 20 here"):
        run(scheme=tgn, channel={"distance_m": 20}, **SMALL)
    assert schemes(run(scheme=tgn, **SMALL)) == ["A", "B"]


def test_an_entry_is_solved_once_along_what_it_sets_and_drawn_level(run):
    mapping = {
        "Flat": "mine.py:flat",
        "Half": {"type": "mine.py:flat", "options": {"share": 0.5}},
        "Most": {"type": "mine.py:flat", "options.share": "most"},
        "Fixed": {"type": "capacity", "p_max_dbm": 17, "inr_db": 10},
    }
    study = run(scheme=mapping, options={"share": [0.8, 1]}, **SMALL)
    points = study.curves.select("scheme", "inr_db", "p_max_dbm", "options.share")
    assert points.filter(pl.col("p_max_dbm") > 14).rows() == [
        ("Flat", 0, 20, 0.8),
        ("Flat", 0, 20, 1),
        ("Half", 0, 20, 0.5),
        ("Most", 0, 20, None),
        ("Fixed", 10, 17, None),
    ]
    compared = study.differences.group_by("scheme", maintain_order=True).len().rows()
    assert compared == [("Half", 4), ("Most", 4), ("Fixed", 4)]
    assert study.differences["reference"].str.starts_with("scheme=Flat").all()
    chart = all_charts(select({"": summary(study)}, {"options.share": 1}))["capacity"]
    [panel] = chart.panels
    [level] = [line for line in panel.lines if line.label == "Fixed"]
    assert (list(level.x), len(set(level.y)), level.style.marker) == ([14, 20], 1, "")
    assert "Fixed has inr_db=10 throughout." in chart.notes
    assert b"At inr_db=0," in export(summary(study), ".tex", series="scheme")
    assert b"Fixed & 10 & " in export(summary(study), ".tex")


def test_the_study_can_sweep_a_key_that_only_an_entry_has(run):
    mapping = {"Linear": "efficiency", "Logistic": {"type": "efficiency", "harvester": "logistic"}}
    study = run(scheme=mapping, harvester={"saturation_w": [0.01, 0.02]}, **SMALL)
    assert study.curves.filter(p_max_dbm=20).select("scheme", "harvester.saturation_w").rows() == [
        ("Linear", None),
        ("Logistic", 0.01),
        ("Logistic", 0.02),
    ]
    shown = select({"": summary(study)}, {"harvester.saturation_w": 0.01})
    assert len(all_charts(shown)["efficiency"].legend) == 2
    assert len(study.differences) == 4


def test_the_latest_mapping_sets_the_order_and_the_reference(run):
    run(scheme=["efficiency", "capacity"], **SMALL)
    mapping = {"Equal": "equal_power", "capacity": "capacity"}
    before, study = files(), run(scheme=mapping, **SMALL)
    assert all("scheme=Equal" in path.parts for path in files().keys() - before.keys())
    assert schemes(study) == ["Equal", "capacity", "efficiency"]
    assert set(study.differences["reference"]) == {"scheme=Equal"}
    legends = [
        all_charts(Selection.from_summary(summary(each)))["efficiency"].legend
        for each in (study, run(scheme=mapping, **SMALL, out="fresh"))
    ]
    assert legends[0][:2] == legends[1]
    assert [label for label, _ in legends[1]] == ["Equal", "capacity"]


def test_a_name_does_not_decide_what_a_scheme_is(run):
    study = run(scheme={"capacity": "efficiency", "efficiency": "capacity"}, **SMALL)
    usual = run(scheme=["efficiency", "capacity"], **SMALL, out="usual")
    assert_frame_equal(rows_of(study, "capacity"), rows_of(usual, "efficiency"))
    assert summary(study).convergence["scheme"].unique().to_list() == ["capacity"]
    assert check_claims(summary(study)) == check_claims(summary(usual))


def test_a_changed_entry_stops_the_run_until_redo(run):
    name = "ρ: fixed, once"

    def mapping(rho):
        return {"Optimal": "efficiency", name: {"type": "efficiency", "solver.rho": rho}}

    run(scheme=mapping(0.5), **SMALL | {"p_max_dbm": 30})
    run(scheme=mapping([0.5]), **SMALL)  # the same value in another form
    before = files()
    with pytest.raises(InputError, match=rf'\[0.5\] there, and \[0.4\] here.*redo="{name}"'):
        run(scheme=mapping(0.4), **SMALL, keep=name)
    assert files() == before
    study = run(f"redo={name}", scheme=mapping(0.4), **SMALL)
    assert study.curves.filter(scheme=name)["rho"].to_list() == pytest.approx([0.4] * 3)
    assert {path.parts[2] for path in before.keys() & files().keys()} == {"scheme=Optimal"}


def test_redo_true_solves_only_what_has_changed(run, write):
    write("mine.py", "RHO = 0.3\n" + FLAT.replace("0.3", "RHO").replace("\n    ", "\n"))
    mapping = {"Optimal": "efficiency", "Flat": "mine.py:flat", "Other": "capacity"}
    run(scheme=mapping, redo=True, **SMALL)
    before = files()
    run(scheme=mapping, redo=True, **SMALL)
    assert files() == before
    Path("mine.py").write_text(Path("mine.py").read_text().replace("0.3", "0.25"))  # not its code
    study = run(scheme=mapping | {"Other": "equal_power"}, redo=True, **SMALL)
    assert study.curves.filter(scheme="Flat", p_max_dbm=20)["rho"].item() == 0.25
    replaced = {path.name for path in Path("out/replaced/solves").iterdir()}
    assert replaced == {"scheme=Flat", "scheme=Other"}


@LOST_MANIFEST
def test_a_built_in_name_can_be_given_to_another_scheme(run):
    run(scheme=["efficiency", "capacity"], **SMALL)
    mapping = {"capacity": "equal_power"}
    with pytest.raises(InputError, match="is capacity there, and equal_power here"):
        run(scheme=mapping, **SMALL)
    expected = run(scheme=mapping, redo="capacity", **SMALL).curves
    Path("out/manifest.json").unlink()
    recovered = swipt.load("out").curves
    assert_frame_equal(recovered, expected, check_row_order=False)


@LOST_MANIFEST
def test_drop_takes_a_scheme_out_for_good(run):
    run(scheme=["efficiency", "capacity"], **SMALL)
    mapping = {"A": "equal_power", "A, again": "equal_power"}
    run(scheme=mapping, **SMALL)
    for _ in range(2):
        study = run("drop=A, again", scheme={"A": "equal_power"}, **SMALL)
        assert schemes(study) == ["A", "efficiency", "capacity"]
    run(scheme=["efficiency", "capacity"], drop=["capacity", "never there"], **SMALL)
    assert Path("out/replaced/solves/scheme=capacity").is_dir()
    for _ in range(2):
        assert set(summary(swipt.load("out")).design.axes["scheme"]) == {"A", "efficiency"}
        Path("out/manifest.json").unlink(missing_ok=True)


def test_status_prints_a_command_that_finishes_the_present_entries(run, capsys):
    mapping = {r"It's $\rho$": "efficiency", "B": "capacity", "C": "capacity"}
    run(scheme=mapping, **SMALL)
    changed = {r"It's $\rho$": "efficiency", "B": "equal_power"}
    expected = run(scheme=changed, redo=True, drop="C", **SMALL | {"p_max_dbm": 30}).curves
    shutil.rmtree("out/solves")
    capsys.readouterr()
    status("out")
    for line in capsys.readouterr().out.partition("To finish, run:\n")[2].splitlines():
        command.run(shlex.split(line)[2:])
    assert_frame_equal(swipt.load("out").curves, expected)


@LOST_MANIFEST
def test_any_text_stays_a_name(run, capsys):
    mapping = dict.fromkeys(NAMES, "equal_power")
    study = run(scheme=mapping, **SMALL | {"p_max_dbm": 20, "realizations": 1})
    assert schemes(study) == NAMES
    assert set(study.rows().collect()["scheme"]) == set(NAMES)
    folders = [path.name for path in Path("out/solves").iterdir()]
    assert len({name.casefold() for name in folders}) == len(NAMES)
    assert not any(re.search(r'[<>:"\\|?*\n]|[. ]$', name) for name in folders)
    arrow = pyarrow.dataset.dataset("out/solves", partitioning="hive").to_table()
    assert set(arrow["scheme"].to_pylist()) == set(NAMES)
    assert set(pl.read_parquet("out/solves", hive_partitioning=True)["scheme"]) == set(NAMES)
    query = "SELECT scheme FROM read_parquet('out/solves/*/*/*.parquet', hive_partitioning=true)"
    assert {name for (name,) in duckdb.sql(query).fetchall()} == set(NAMES)

    typed = summary(study).manifest["commands"][0]
    assert commands.split(typed) == shlex.split(typed)
    assert [s.scheme for s in make_plan(commands.split(typed)[2:], {}).sweeps] == NAMES
    assert make_plan([], {"scheme": mapping, "redo": NAMES}).revision.redo == tuple(NAMES)
    for name in NAMES:
        for wanted in name, [name], commands.value_text(name):
            assert select({"": summary(study)}, {"scheme": wanted}).chosen == {"scheme": [name]}
    capsys.readouterr()
    for name in "1.0", "a:b", "a,b", "null":
        explain("out", [f"scheme={name}", "realization=0"], json=True)
        assert json.loads(capsys.readouterr().out)["scheme"] == name
    Path("out/manifest.json").unlink()
    assert schemes(swipt.load("out")) == NAMES


def test_a_name_that_no_folder_can_hold_is_cut_with_a_warning():
    names = ["𝜌" * 79 + end for end in "ab"]
    assert len({new_folder(name, []) for name in names}) == 2
    assert len(f"scheme={new_folder(names[0], [])}".encode()) <= 255
    assert "cut short" in make_plan([], {"scheme": {names[0]: "capacity"}}).warnings[0]


def test_a_study_file_names_schemes_and_finds_their_files(write):
    write("paper/mine.py", FLAT)
    np.save("paper/h.npy", np.ones((9, 128)))
    Path("paper/base.yaml").write_text("scheme: {Old: capacity}\nrealizations: 4\n")
    Path("paper/study.yaml").write_text(
        "study: base\ninr_db: 3\nscheme:\n  1.0: efficiency\n  null: mine.py:flat\n"
        "  ${a.b}:\n    type: mine.py:flat\n    options: {share: '${inr_db}'}\n"
        "  on: {type: capacity, channel: {type: file, path: h.npy, kind: power}}\n"
    )
    plan = make_plan(["paper/study.yaml"], {})
    assert {sweep.scheme: sweep.entry_settings for sweep in plan.sweeps} == {
        "1.0": {},
        "null": {},
        "${a.b}": {"options.share": 3},
        "on": {
            "channel": "file",
            "channel.kind": "power",
            "channel.path": str(Path("paper/h.npy").absolute()),
        },
    }
    assert plan.sweeps[1].function.source == f"{Path('paper/mine.py').absolute()}:flat"


def test_functions_need_no_names_of_their_own(run):
    def flat(gain, interference_w, link, rho):
        return np.full(len(gain), link.p_max_w / len(gain)), rho

    def fixed(rho):
        return lambda *arguments: flat(*arguments, rho)

    mapping = {"A": fixed(0.4), "B": fixed(0.2), "C": functools.partial(flat, rho=0.3)}
    study = run(scheme=mapping, **SMALL | {"p_max_dbm": 20})
    assert study.curves["rho"].to_list() == pytest.approx([0.4, 0.2, 0.3])


def test_explain_needs_the_function_of_an_entry(run, capsys):
    half = {"type": "mine.py:flat", "options": {"share": 0.5}}
    run(scheme={"Full": "mine.py:flat", "Half": half}, **SMALL)
    row = ["realization=1", "p_max_dbm=20"]
    with pytest.raises(InputError, match=r"runs no code.*type=.*mine\.py:flat"):
        explain("out", [*row, "scheme=Half"])
    with pytest.raises(InputError, match="with scheme=Full or scheme=Half"):
        explain("out", [*row, "scheme=mine.py:flat"])
    capsys.readouterr()
    explain("out", [*row, "scheme=Half", "type=mine.py:flat"], json=True)
    assert json.loads(capsys.readouterr().out)["transmit_w"] == pytest.approx(0.05)


def test_merged_jobs_and_overlays_keep_each_entrys_settings(run):
    switching = {"TS": {"type": "efficiency", "receiver": "time_switching"}}
    run(scheme={"PS": "efficiency"}, **SMALL)
    run(scheme=switching, **SMALL, out="job")
    shutil.copytree("job/solves", "out/solves", dirs_exist_ok=True)
    merged = summary(swipt.load("out"))
    assert Selection.from_summary(merged).labeller.ratio == "ρ or τ"
    swept = run(scheme={"PS": "efficiency"}, receiver=["ideal"], **SMALL, out="swept")
    both = Selection({"merged": merged, "swept": summary(swept)})
    assert set(both.curves.select("scheme", "receiver").rows()) == {
        ("PS", "power_splitting"),
        ("TS", "time_switching"),
        ("PS", "ideal"),
    }
    assert "efficiency" in all_charts(both)


@pytest.mark.parametrize(
    ("scheme", "message"),
    [
        ({}, "no entries"),
        ({" ": "capacity"}, "cannot name a scheme"),
        ({"x" * 81: "capacity"}, "limit of 80"),
        ([{"A": "capacity"}], "list of dicts"),
        ({1: "capacity"}, "no text"),
        ({"A": "best"}, '"A": scheme=best is not valid'),
        ({"A": ["capacity"]}, "is no scheme"),
        ({"A": {"m": 10}}, "type is not set"),
        ({"A": {"type": "capacity", "m": [1, 2]}}, "an entry sets one value"),
        ({"A": {"type": "capacity", "m": -1}}, '"A": m=-1 is not valid'),
        ({"A": {"type": "capacity", "seed": 1}}, "cannot set seed"),
        ({"A": {"type": "capacity", "rho": 0.5}}, r"solver\.rho"),
        ({"A": {"type": "capacity", "solver.rhoo": 0.5}}, r'"A": .*Did you mean solver\.rho'),
        ({"A": {"type": "capacity", "options.k": 1}}, "capacity has no option k"),
        ({"A": {"type": "mine.py:flat", "options.k": 1}}, "flat has no option k"),
    ],
)
def test_a_bad_entry_is_refused(scheme, message):
    with pytest.raises(InputError, match=message):
        make_plan([], {"scheme": scheme})
