"""Define the `Observer`, through which the library reports to its caller without printing."""

import traceback
import warnings

from pipeline import errors


class Observer:
    """An observer receives the notes, warnings and progress of a run.

    This base class issues each warning as a Python warning, and ignores the rest.
    """

    def note(self, text: str) -> None:
        """Report what was understood from the input, or what is about to be done."""

    def warn(self, text: str) -> None:
        """Report something that may make the results wrong.

        The Python warning points at the line of the user's code that called swipt.
        """
        warnings.warn(text, stacklevel=_caller_stacklevel())

    def progress(self, solved: int, total: int) -> None:
        """Report how many rows have been solved, of all that this run may solve."""

    def time_left(self, seconds: float) -> None:
        """Report an estimate of the seconds that the run still needs.

        It is given when rows differ so much in cost that the rows per second would mislead.
        """

    def done(self) -> None:
        """Report that no more progress will come."""


def _caller_stacklevel() -> int:
    """Return the `stacklevel` of the code that called the innermost `public_function`."""
    for level, frame in enumerate(reversed(traceback.extract_stack())):
        if frame.filename == errors.__file__:
            return level + 1
    return 2
