"""What a run stores, and how later runs resume and extend it."""

import json
import shutil

import numpy as np
import polars as pl
import pytest

from pipeline import engines
from pipeline.errors import InputError, RunError
from pipeline.planning import source
from pipeline.running import runner, schedule
from swipt.cli.status import status
from tests.running import assert_same_rows, count_with_every_reader, files, rows

SMALL = ("p_max_dbm=[6,20,30]", "inr_db=[2.5,50]", "realizations=60")
COLUMNS = {
    *("scheme", "inr_db", "m", "p_max_dbm", "realization", "feasible", "status", "rho"),
    *("transmit_w", "capacity_bps", "harvested_w", "energy_efficiency_bpj", "gap", "bound"),
    "violation",
}


@pytest.fixture
def tiny_tasks(monkeypatch):
    monkeypatch.setattr(schedule, "_LEAST_COST", 200)


def test_rows_have_the_documented_columns(solve_into):
    out = solve_into("a", *SMALL)
    frame = rows(out)
    assert count_with_every_reader(out) == 3 * 2 * 2 * 60
    assert set(frame.columns) == COLUMNS
    assert (frame["rho"].is_null() == ~frame["feasible"]).all()
    assert set(frame.filter("feasible")["status"]) == {"optimal"}
    assert frame.filter(~pl.col("feasible"))["energy_efficiency_bpj"].max() == 0
    assert 0 < frame["gap"].max() < 1e-9


def test_a_realization_depends_on_the_seed_and_its_number_alone(solve_into, monkeypatch):
    together = rows(solve_into("together", *SMALL))
    monkeypatch.setattr(schedule, "_LEAST_COST", 7)
    one = ("p_max_dbm=20", "inr_db=50", "scheme=capacity", "realizations=60")
    alone = rows(solve_into("alone", *one, "engine.workers=1"))
    assert_same_rows(alone, together.filter(p_max_dbm=20, inr_db=50, scheme="capacity"))
    other = rows(solve_into("other", *one, "seed=1"))
    assert (other["capacity_bps"] != alone["capacity_bps"]).all()


def test_nothing_missing_starts_no_engine(solve_into, monkeypatch):
    before = files(solve_into("a", *SMALL))
    monkeypatch.setattr(engines, "Engine", None)
    assert files(solve_into("a", *SMALL)) == before
    assert files(solve_into("a", "p_max_dbm=20", "inr_db=50", "realizations=10")) == before


def test_extending_gives_the_rows_of_one_run_and_rewrites_nothing(solve_into):
    before = files(solve_into("a", *SMALL, "link.harvest_min_dbm=[null]"))
    solve_into("a", *SMALL, "link.harvest_min_dbm=0", "realizations=90")
    wider = ("p_max_dbm=[6,7.5,20,30]", "inr_db=[2.5,50]", "m=[0,1000]", "realizations=100")
    out = solve_into("a", *wider, "link.harvest_min_dbm=[0,null]")
    assert before.items() < files(out).items()
    assert count_with_every_reader(out) == 4 * 2 * 2 * 2 * 2 * 100
    assert_same_rows(rows(out), rows(solve_into("b", *wider, "link.harvest_min_dbm=[null,0]")))


def test_a_group_is_an_axis_that_can_grow(solve_into):
    solve_into("a", *SMALL, "channel=[rician]")
    out = solve_into("a", *SMALL, "channel=rayleigh")
    alone = rows(solve_into("b", *SMALL, "channel=rayleigh"))
    assert_same_rows(rows(out).filter(channel="rayleigh").drop("channel"), alone)
    with pytest.raises(InputError, match=r"channel\.k_db is 6 there, and 3 here"):
        solve_into("a", *SMALL, "channel.k_db=3")
    with pytest.raises(InputError, match=r"channel\.distance_m is 10 there, and 50 here"):
        solve_into("a", *SMALL, "channel=tgn", "channel.distance_m=50")


def test_two_spellings_of_one_method_share_a_dataset(solve_into):
    before = files(solve_into("a", *SMALL, "m=10", "solver=exhaustive"))
    assert files(solve_into("a", *SMALL, "m=10", "solver.method=exhaustive")) == before


def test_a_task_drawn_in_pieces_gives_the_same_rows(solve_into, monkeypatch):
    whole = solve_into("a", *SMALL)
    monkeypatch.setattr(source, "_MOST_GAINS", 7 * 128)
    pieced = solve_into("b", *SMALL)
    for table in ("solves", "convergence"):
        stored = [pl.read_parquet(out / table).sort(pl.all()).rows() for out in (whole, pieced)]
        assert stored[0] == stored[1] != []


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("seed=1", "seed is 0 there, and 1 here"),
        ("link.p_grid_dbm=45", "link.p_grid_dbm is null there, and 45 here"),
        ("channel=rayleigh", "channel is rician there, and rayleigh here"),
        ("channel.k_db=[6,7]", "channel.k_db is fixed at 6 there"),
        ("solver.method=exhaustive", "solver.method is certified there"),
    ],
)
def test_a_changed_fixed_setting_is_refused(solve_into, change, message):
    out = solve_into("a", *SMALL)
    before = files(out), (out / "manifest.json").read_bytes()
    with pytest.raises(InputError, match=message):
        solve_into("a", *SMALL, change)
    assert (files(out), (out / "manifest.json").read_bytes()) == before


def test_an_input_file_counts_by_its_content(solve_into, tmp_path):
    first, moved = tmp_path / "first.npy", tmp_path / "moved.npy"
    np.save(first, np.full((9, 4), 0.3j))
    settings = ("channel=file", "p_max_dbm=30", "inr_db=0")
    solve_into("a", *settings, f"channel.path={first}", "realizations=5")
    first.rename(moved)
    assert len(rows(solve_into("a", *settings, f"channel.path={moved}"))) == 2 * 9
    np.save(moved, np.full((9, 4), 0.2j))
    with pytest.raises(InputError, match=r"channel\.path: the content of .*moved\.npy differs"):
        solve_into("a", *settings, f"channel.path={moved}")


@pytest.mark.usefixtures("tiny_tasks")
def test_damage_is_noticed_reported_and_solved_again(solve_into, capsys):
    out = solve_into("a", *SMALL)
    whole = rows(out)
    cut, deleted, copied, *_ = files(out)
    cut.write_bytes(cut.read_bytes()[:-9])
    deleted.unlink()
    shutil.copy(copied, copied.with_name("copy.parquet"))
    next(iter(files(out, "convergence"))).write_bytes(b"")
    capsys.readouterr()

    status(str(out))
    printed = capsys.readouterr()
    assert "Damaged files: 3" in printed.out
    assert "528 of 720 done" in printed.out
    solve_into("a", *SMALL)
    assert f"{cut.name} is damaged" in capsys.readouterr().err
    assert_same_rows(rows(out), whole)
    assert len(list((out / "damaged").rglob("*.parquet"))) == 3
    status(str(out))
    assert "Complete." in capsys.readouterr().out


@pytest.mark.usefixtures("tiny_tasks")
def test_overlapping_files_never_double_a_row(solve_into, monkeypatch):
    out = solve_into("a", *SMALL)
    whole = rows(out)
    monkeypatch.setattr(schedule, "_LEAST_COST", 500)
    shutil.copytree(solve_into("b", *SMALL) / "solves", out / "solves", dirs_exist_ok=True)
    assert_same_rows(rows(solve_into("a", *SMALL)), whole)


def test_a_manifest_of_a_newer_format_is_refused(solve_into):
    path = solve_into("a", *SMALL) / "manifest.json"
    document = json.loads(path.read_text())
    path.write_text(json.dumps(document | {"format_version": 99, "sweeps": "other"}))
    with pytest.raises(InputError, match=r"format version 99.*Upgrade"):
        solve_into("a", *SMALL)


@pytest.mark.usefixtures("tiny_tasks")
def test_a_failing_task_ends_the_run_with_a_command(solve_into, monkeypatch):
    perform = runner.perform

    def faulty(work, task):
        if task.table == "solves" and task.start > 30:
            raise ZeroDivisionError("a bug")
        return perform(work, task)

    monkeypatch.setattr(runner, "perform", faulty)
    with pytest.raises(RunError) as failure:
        solve_into("a", *SMALL, "engine.workers=1")
    message = str(failure.value)
    assert "realizations 32 to 47" in message
    assert "ZeroDivisionError: a bug" in message
    assert message.endswith("realizations=60 engine=local engine.workers=1")


@pytest.mark.usefixtures("tiny_tasks")
def test_an_active_channel_gets_one_warning(solve_into, capsys):
    solve_into("a", *SMALL, "channel.distance_m=1")
    assert capsys.readouterr().err.count("not passive") == 1


def test_free_energy_is_refused_and_the_setting_can_be_mended(solve_into):
    near = ("p_max_dbm=40", "channel.distance_m=1", "realizations=5")
    with pytest.raises(InputError, match="consumed power can reach zero"):
        solve_into("a", *near, "link.harvest_max_dbm=null")
    assert len(rows(solve_into("a", *near))) == 8 * 5


def test_rows_that_did_not_converge_are_marked(solve_into):
    settings = ("solver=subgradient", "m=20", "p_max_dbm=14", "inr_db=0", "realizations=4")
    assert set(rows(solve_into("a", *settings))["status"]) == {"optimal"}
    frame = rows(solve_into("b", *settings, "solver.max_steps=1"))
    assert set(frame["status"]) == {"not_converged"}
    assert not frame["feasible"].any()
    assert frame["gap"].is_null().all()


def test_precision_stops_in_the_same_place_however_the_run_went(solve_into, monkeypatch, capsys):
    settings = ("p_max_dbm=[2,6,30]", "inr_db=0", "scheme=efficiency", "precision=0.004")
    straight = rows(solve_into("a", *settings, "realizations=3000"))
    counts = dict(straight.group_by("p_max_dbm").len().rows())
    assert counts == {2: 3000, 6: 3000, 30: 1125}  # failures alone never stop a point

    monkeypatch.setattr(schedule, "_LEAST_COST", 400)
    out = solve_into("b", *settings, "realizations=900", "engine.workers=1")
    list(files(out))[1].unlink()
    assert_same_rows(rows(solve_into("b", *settings, "realizations=3000")), straight)
    status(str(out))
    assert "Complete." in capsys.readouterr().out
