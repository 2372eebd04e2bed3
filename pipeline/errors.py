"""Failures that end a command with a message in place of a traceback."""


class InputError(ValueError):
    """The user's settings or files are wrong. The message gives the cause and the fix."""


class RunError(Exception):
    """The input was fine but the run cannot go on: a full disk, a lost cluster, a failing task."""


class DamagedError(RunError):
    """A stored file is not as it was written. The message is what is wrong with it."""
