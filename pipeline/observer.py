"""How the library tells its caller what is happening. It prints nothing itself."""

import warnings


class Observer:
    """This one passes warnings to Python's `warnings`, and ignores the rest."""

    def note(self, text: str) -> None:
        """What was understood, or is about to be done."""

    def warn(self, text: str) -> None:
        warnings.warn(text, stacklevel=2)

    def progress(self, solved: int, total: int) -> None:
        """Rows solved so far, of all that this run may solve."""

    def done(self) -> None:
        """No more progress will come."""
