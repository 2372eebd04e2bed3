"""Define `swipt.style`, which gives a user's Matplotlib code the look of swipt's figures."""

import contextlib
from collections.abc import Iterator

from analysis.figures.plotting.style import applied, rc_params_for_user_figures


@contextlib.contextmanager
def style() -> Iterator[None]:
    """Use our fonts, sizes, colours and grid in Matplotlib, for the length of a `with` block.

    A new figure is one column wide. Save a figure of your own inside the block, since Matplotlib
    decides only then how to embed its fonts. One from `Dataset.figure` can be saved anywhere.

    Returns:
        A context manager. It puts Matplotlib's settings back when the block ends.
    """
    with applied(rc_params_for_user_figures()):
        yield
