"""Keep imports and compiling out of the time that is stored for a user's scheme.

Both happen once in each process. Mostly that is in the first call, which is therefore not timed.
But the first rows may return early, or a later point may need another compiled version. So a call
that takes far longer than any before it is timed a second time.
"""

from collections.abc import Callable
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from pipeline.functions import UserFunction
from pipeline.systems import Floats

_SUSPECT_FACTOR = 10
_LEAST_SUSPECT_S = 0.1  # compiling takes longer, and a busy machine's pauses are shorter


@dataclass
class CallHistory:
    """What one process knows of the calls of one function.

    Attributes:
        is_called: Whether the first call, whose time is not stored, has been made or is not needed.
        longest_s: The longest time for a row that is known to include no import or compiling.
        second_timings_left: How many more calls may be timed again.
    """

    is_called: bool = False
    longest_s: float = 0.0
    second_timings_left: int = 8

    def correct(self, seconds: Floats, rows: int, time_again: Callable[[int], float]) -> None:
        """Time unusually slow calls again, and keep the shorter of their two times.

        A call is unusually slow if it takes over 0.1 s, and over ten times `longest_s` for each
        row.

        Args:
            seconds: The time of each of some calls. They are changed in place.
            rows: How many rows each call solved.
            time_again: Repeats the call with this index, and returns its time.
        """
        self.longest_s = self.longest_s or seconds[0] / rows  # it follows the untimed first call
        for call in np.flatnonzero(seconds > _LEAST_SUSPECT_S).tolist():
            if self.second_timings_left and seconds[call] > _SUSPECT_FACTOR * self.longest_s * rows:
                self.second_timings_left -= 1
                seconds[call] = min(seconds[call], time_again(call))
            self.longest_s = max(self.longest_s, seconds[call] / rows)


_HISTORIES: WeakKeyDictionary[UserFunction, CallHistory] = WeakKeyDictionary()


def history_of(function: UserFunction) -> CallHistory:
    """Return the history of a function's calls in this process."""
    return _HISTORIES.setdefault(function, CallHistory())
