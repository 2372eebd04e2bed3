"""A small summary of rows, which pools with that of other rows."""

from collections.abc import Iterator
from typing import Self

from analysis.statistics.moments import Floats, Ints, Moments


class Tally:
    """Each attribute is a matrix of sums or a `Moments`, with a row for each subject.

    A subject is a point, or a pair of points.
    """

    def __init__(self, subjects: int) -> None:
        """A tally of no rows."""

    def absorb(self, subjects: Ints, other: Self) -> None:
        """Pool `other` into some distinct subjects."""
        for name, sums in vars(self).items():
            sums[subjects] += getattr(other, name)

    def arrays(self) -> Iterator[Floats]:
        for sums in vars(self).values():
            yield from vars(sums).values() if isinstance(sums, Moments) else [sums]
