"""The library tells its caller what is happening through an `Observer`, and prints nothing."""

import traceback
import warnings

from pipeline import errors


class Observer:
    """Receives notes, warnings and progress. This base class only passes warnings on to Python."""

    def note(self, text: str) -> None:
        """Report what was understood from the input, or what is about to be done."""

    def warn(self, text: str) -> None:
        """Report something that may make the results wrong, as a warning at the user's own call."""
        warnings.warn(text, stacklevel=_level_of_user())

    def progress(self, solved: int, total: int) -> None:
        """Report how many rows have been solved, of all that this run may solve."""

    def time_left(self, seconds: float) -> None:
        """Report the time that is left, where rows differ so much that their rate can't tell it."""

    def done(self) -> None:
        """Report that no more progress will come."""


def _level_of_user() -> int:
    """Return the `stacklevel` of the code that called the innermost `public_function`."""
    for level, frame in enumerate(reversed(traceback.extract_stack())):
        if frame.filename == errors.__file__:
            return level + 1
    return 2
