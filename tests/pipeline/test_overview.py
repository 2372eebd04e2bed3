"""What `--dry-run`, `status` and the closing table tell."""

import re

import pytest

from pipeline.observer import Observer
from swipt._dataset import open_dataset
from swipt.cli._results import print_results
from swipt.cli.status import status
from tests.running import files, plan

SMALL = ("p_max_dbm=[6,20]", "inr_db=0", "channel.distance_m=12")


def test_a_dry_run_tells_what_is_missing_and_writes_nothing(solve_into, tmp_path, capsys):
    solve_into("a", "--dry-run", *SMALL)
    printed = capsys.readouterr().out
    assert "p_max_dbm: 6, 20\n  channel.distance_m=12\n" in printed
    assert f"out: {tmp_path}/a\nMissing: 400,000 of 400,000 rows, about 6 MB on disk" in printed
    assert not list(tmp_path.iterdir())

    out = solve_into("a", *SMALL, "realizations=600", "precision=0.01")
    before = {path: path.stat().st_mtime_ns for path in out.rglob("*")}
    solve_into("a", *SMALL, "realizations=700", "precision=0.01", "--dry-run")
    assert "Missing: at most 200 of 2,400 rows" in capsys.readouterr().out
    assert {path: path.stat().st_mtime_ns for path in out.rglob("*")} == before


def test_status_lists_the_datasets_in_a_folder(solve_into, tmp_path, capsys):
    solve_into("a", *SMALL, "realizations=5")
    next(iter(files(solve_into("b", *SMALL, "realizations=5", "seed=4")))).unlink()
    status(str(tmp_path))
    first, second = capsys.readouterr().out.split(f"{tmp_path}/")[1:]
    assert first.startswith("a: study paper, 20 of 20 rows done")
    assert second.startswith("b: study paper, 10 of 20 rows done")
    assert ("seed=4" in first, "seed=4" in second) == (False, True)


def test_the_closing_table_has_all_schemes_at_each_of_its_points(solve_into, capsys):
    settings = ("inr_db=range(0,50)", "scheme=[efficiency,capacity,equal_power]", "realizations=2")
    print_results(open_dataset(str(solve_into("a", *SMALL, *settings)), Observer()))
    lines = re.findall(r"(?m)^ *(\d+) +20 +([a-z_]+) ", capsys.readouterr().out)
    assert [scheme for _, scheme in lines] == ["efficiency", "capacity", "equal_power"] * 8
    assert len({inr_db for inr_db, _ in lines}) == 8


def test_a_setting_without_its_unit_gets_the_right_advice():
    with pytest.raises(ValueError, match=r"Did you mean channel\.k_db"):
        plan("channel.k=3")


def test_the_closing_table_keeps_the_receivers_together(solve_into, capsys):
    settings = ("inr_db=range(0,30)", "receiver=[power_splitting,time_switching]", "realizations=2")
    print_results(
        open_dataset(str(solve_into("a", *SMALL, *settings, "scheme=efficiency")), Observer())
    )
    printed = capsys.readouterr().out
    assert re.findall(r"(\w+ing) ", printed) == ["power_splitting", "time_switching"] * 10
    assert "ρ or τ" in printed
