"""Tasks of slow rows are sized by their measured time, and a run says how long it will take."""

import itertools

import pytest

from pipeline.observer import Observer
from pipeline.running.forecast import Forecast
from pipeline.running.schedule import Schedule
from pipeline.running.task import Outcome
from pipeline.store.columns import SOLVES
from swipt.cli.run import run
from tests.running import plan

POINT = ("p_max_dbm=24", "inr_db=0")
ROW_S = {1: 1e-6, 2: 0.01, 8: 0.25}


class Listener(Observer):
    def __init__(self):
        self.notes, self.warnings = [], []

    def note(self, text):
        self.notes.append(text)

    def warn(self, text):
        self.warnings.append(text)


def pretended_run(realizations, listener):
    """Yield the tasks of a run in which each row takes the time in ROW_S."""
    cases = plan(*POINT, "users=[1,2,8]").cases
    missing, schedule = dict.fromkeys(cases, ((0, realizations),)), Schedule(cases)
    schedule.slow.set_rows_left(missing)
    forecast = Forecast(schedule, listener, is_upper_limit=False)
    for task in schedule.tasks({SOLVES: missing}):
        rows = len(task.points) * (task.stop - task.start)
        outcome = Outcome(task.table, task.points[0], task.cost, rows=rows)
        outcome.total_seconds = rows * ROW_S[task.points[0]["users"]]
        schedule.record(outcome)
        forecast.update(cores=2)
        yield task


def test_tasks_grow_to_a_second_and_cover_each_row_once():
    listener = Listener()
    tasks = list(pretended_run(400, listener))
    for users, size in (2, 50), (8, 2):
        own = [task for task in tasks if task.points[0]["users"] == users]
        assert [r for task in own for r in range(task.start, task.stop)] == list(range(400))
        assert own[0].stop == 1
        assert max(task.stop - task.start for task in own) == pytest.approx(size, abs=1)
        assert all(len(task.points) == 2 for task in own)  # the two schemes share their draws
    assert (listener.notes, listener.warnings) == (
        ["This run will take about 2 minutes on 2 cores."],
        [],
    )


def test_a_run_of_hours_names_realizations_within_its_first_tasks():
    listener = Listener()
    list(itertools.islice(pretended_run(100_000, listener), 6))
    [warning] = listener.warnings
    assert "about 7 hours on 2 cores" in warning
    assert "lower realizations" in warning


def test_a_dry_run_guesses_the_time(tmp_path, capsys):
    run(["users=4", f"out={tmp_path}", "engine.workers=1", "--dry-run"])
    assert "lower realizations" in capsys.readouterr().out
    run([f"out={tmp_path}", "--dry-run"])
    assert "will take" not in capsys.readouterr().out
