"""Tell the user early how long a run of slow rows will take."""

import time

from pipeline.observer import Observer
from pipeline.running.schedule import Schedule
from pipeline.wording import counted

_LONGEST_WAIT_S = 10.0  # after so long, the time is told even if some points are not timed yet
_LONG_S = 3600.0
_RETELL_FACTOR = 3  # the time is told again if it turns out so many times longer


class Forecast:
    """Tells an observer how long a run still needs, if it has slow rows.

    The observer gets every new estimate for its progress display. It also gets a note once the
    estimate is reliable and whenever it has grown a lot, or a warning if it is an hour or more.
    """

    def __init__(self, schedule: Schedule, observer: Observer, is_upper_limit: bool) -> None:
        """Start the clock. `is_upper_limit` says that `precision` may end the run earlier."""
        self._schedule, self._observer, self._is_upper_limit = schedule, observer, is_upper_limit
        self._began = time.monotonic()
        self._told_s, self._has_warned = 0.0, False

    def update(self, cores: int) -> None:
        """Estimate the time that is left on this number of cores, and tell the observer."""
        if not (slow := self._schedule.slow):
            return
        seconds = self._schedule.remaining_s() / cores
        self._observer.time_left(seconds)
        if seconds < 1 or not (
            slow.is_measured or time.monotonic() - self._began > _LONGEST_WAIT_S
        ):
            return
        if seconds >= _LONG_S and not self._has_warned:
            self._told_s, self._has_warned = seconds, True
            self._observer.warn(duration_text(seconds, cores, self._is_upper_limit))
        elif seconds > _RETELL_FACTOR * self._told_s:
            self._told_s = seconds
            self._observer.note(duration_text(seconds, cores, self._is_upper_limit))


def duration_text(seconds: float, cores: int, is_upper_limit: bool) -> str:
    """Return a text that says how long a run will take, and from an hour on, how to shorten it.

    Args:
        seconds: The estimated time on the clock.
        cores: The number of cores that the estimate assumes.
        is_upper_limit: Whether `precision` may end the run earlier.

    >>> duration_text(200, 2, False)
    'This run will take about 3 minutes on 2 cores.'
    """
    units = {"days": 86400, "hours": 3600, "minutes": 60}
    unit = next((unit for unit, size in units.items() if seconds >= 1.5 * size), "seconds")
    count = max(round(seconds / units.get(unit, 1)), 2)
    about = "up to about" if is_upper_limit else "about"
    text = f"This run will take {about} {count:,} {unit} on {counted(cores, 'core')}."
    if seconds >= _LONG_S:
        text += (
            " To finish sooner, lower realizations or give fewer values on the axes. A few hundred "
            "realizations are often enough, and a later run can add more to the stored rows."
        )
    return text
