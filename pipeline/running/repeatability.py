"""Check, while a run solves, that a user's functions give the same rows each time and everywhere.

A task calls a scheme twice for a few realizations, and reports an answer that changed. For rows
that come from another process, the driver also solves one row of each point itself.
"""

from collections.abc import Callable, Hashable, Mapping

import numpy as np

from pipeline.commands import override
from pipeline.errors import InputError, setting
from pipeline.planning.cases import Case
from pipeline.running import replay
from pipeline.running.task import Outcome, Sample, solve_cases, this_process
from pipeline.schemes import row_of
from pipeline.store import FEASIBLE, OPTIMAL, Point


class RepeatabilityCheck:
    """Checks each task's outcome for rows that can't be repeated, before its parts are committed.

    The channel functions are checked at once, when the object is made.

    Args:
        cases: The cases of the run, by point.
        warn: Shows and stores a warning. It takes the text, and the scheme's name or None.
    """

    def __init__(
        self, cases: Mapping[Point, Case], warn: Callable[[str, str | None], None]
    ) -> None:
        self._cases, self._warn = cases, warn
        self._checked: set[Hashable] = set()
        self._warned_of: set[object] = set()
        self._check_channels()

    def check(self, outcome: Outcome) -> None:
        """Warn if a scheme changed its answer, and compare a worker's rows with local ones.

        Raises:
            InputError: A worker's row is not the one that this process gets.
        """
        for point, change in outcome.repeat_difference.items():
            self._warn_of_scheme(point, change)
        if outcome.process == this_process():
            return
        host = outcome.process[0]
        for point, sample in outcome.samples.items():
            case = self._cases[point]
            # Each point is checked once, and so is each scheme on each host. A failed row shows
            # little, so the first feasible one is checked too.
            is_feasible = sample.row["status"] in (OPTIMAL, FEASIBLE)
            checks = {(point, is_feasible), (host, point["scheme"], is_feasible)}
            has_no_warning = self._warned_of.isdisjoint([point["scheme"], case.source.function])
            if has_no_warning and not checks <= self._checked:
                self._checked |= checks
                self._compare_with_worker(case, sample, host)

    def _compare_with_worker(self, case: Case, sample: Sample, host: str) -> None:
        """Solve a worker's row again in this process, and warn or raise if it differs."""
        scheme, number = case.scheme, sample.realization
        try:
            here = replay.solve_row(case, number)
        except InputError:  # it may need a GPU or a file that only the workers have
            self._warned_of.add(name := case.point["scheme"])
            self._warn(
                f"{name} runs on Ray's workers but fails in this process, so its rows could not "
                "be checked here. To resume or explain them, use a machine where it runs.",
                name,
            )
            return
        change = scheme.change(sample.row, here)
        if change is None:
            return
        # The worker is not to blame if this process disagrees with itself on the worker's batch.
        batch = case.source.batch(sample.together.start, sample.together.stop)
        [(_, rows)] = solve_cases([case], batch, repeated=[number])
        if not rows.failure:
            again = row_of(rows.columns, number - batch.start)
            if rows.repeat_difference or scheme.change(here, again):
                self._warn_of_scheme(case.point, f"at realization={number} {change.text}")
                return
        names = [function.name for function in (scheme.function, case.source.function) if function]
        raise InputError(
            f"{' or '.join(names)} gives other results on Ray's workers than in this process. At "
            f"realization={number} of {case.point}, first on {host} and then here, {change.text}. "
            "Those rows were not stored. The workers differ in something that the function uses, "
            "such as an environment variable, a data file or a library's version. Make that the "
            f"same, pass it as an option, or add {setting('engine', 'local')}."
        )

    def _warn_of_scheme(self, point: Point, change: str) -> None:
        """Warn, once for each scheme, that a second call gave another answer."""
        if (name := point["scheme"]) not in self._warned_of:
            self._warned_of.add(name)
            self._warn(
                f"{name} does not repeat itself: on a second call {change} ({point}). So its curve "
                "depends on the order of the calls, and the run can't be resumed or explained. "
                "Keep no state between calls, take all randomness from `rng`, and let no row of "
                "a batch depend on the others. Then solve it again with "
                f"{override('redo', name)}.",
                name,
            )

    def _check_channels(self) -> None:
        """Warn of each channel function that draws other gains when it is asked again."""
        for source in dict.fromkeys(
            case.source for case in self._cases.values() if case.source.function
        ):
            first, again = source.batch(0, 2).draw.gain[1], source.batch(1, 2).draw.gain[0]
            is_same = np.allclose(first, again, rtol=replay.TOLERANCE, atol=0)
            if source.function and not is_same and source.function not in self._warned_of:
                self._warned_of.add(source.function)
                self._warn(
                    f"The channel {source.function.name} gives other gains when it is called again "
                    "with the same `rng`. So points do not share their draws, and the run can't be "
                    "resumed or explained. Take all randomness from `rng`, as with "
                    "random_state=rng in SciPy, keep no state, and use a new folder with out=.",
                    None,
                )
