"""Counts, means and variances that merge across files without losing digits."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Moments:
    """Moments of many samples at once: one row per sample, one column per quantity.

    A mean is kept as `origin + offset`, where the origin is one of the sample's own values.
    Differences from it are exact, so the variance is right even where a binding constraint
    leaves only the last bit of the values to vary.
    """

    count: Floats
    """One column, shared by all quantities."""
    origin: Floats
    offset: Floats
    squares: Floats
    """Sum of squared deviations from the mean."""

    @classmethod
    def constant(cls, value: float, count: Floats) -> Self:
        """Samples of one quantity that hold `value`, `count` times each."""
        return cls(count, np.where(count > 0, value, 0.0), *np.zeros((2, len(count), 1)))

    @classmethod
    def empty(cls, samples: int, quantities: int) -> Self:
        return cls(np.zeros((samples, 1)), *np.zeros((3, samples, quantities)))

    @classmethod
    def of(cls, quantities: Sequence[Floats], keep: Mask) -> Self:
        """Each quantity is a samples × observations matrix; only entries in `keep` count."""
        count = np.count_nonzero(keep, axis=1)
        moments = cls(count[:, None].astype(np.float64), *np.zeros((3, len(keep), len(quantities))))
        if not count.any():
            return moments
        first = np.arange(len(keep)), keep.argmax(axis=1)
        dropped = ~keep if count.min() < keep.shape[1] else None
        shifted = np.empty(keep.shape)
        for column, values in enumerate(quantities):
            origin = np.where(count > 0, values[first], 0.0)
            np.subtract(values, origin[:, None], out=shifted)
            if dropped is not None:
                np.putmask(shifted, dropped, 0.0)
            total = shifted.sum(axis=1)
            offset = total / np.maximum(count, 1)
            # A fused product and sum would round differently from one processor to another.
            squares = np.square(shifted, out=shifted).sum(axis=1) - total * offset
            moments.origin[:, column] = origin
            moments.offset[:, column] = offset
            moments.squares[:, column] = np.maximum(squares, 0.0)
        return moments

    @property
    def mean(self) -> Floats:
        return np.where(self.count > 0, self.origin + self.offset, np.nan)

    @property
    def total(self) -> Floats:
        return self.count * (self.origin + self.offset)

    @property
    def standard_error(self) -> Floats:
        return np.sqrt(self.squares / np.where(self.count > 1, self.count**2 - self.count, np.nan))

    def __getitem__(self, rows: Ints) -> "Moments":
        return Moments(self.count[rows], self.origin[rows], self.offset[rows], self.squares[rows])

    def __setitem__(self, rows: Ints, other: "Moments") -> None:
        self.count[rows], self.origin[rows] = other.count, other.origin
        self.offset[rows], self.squares[rows] = other.offset, other.squares

    def __add__(self, other: "Moments") -> "Moments":
        """Pool each sample with its counterpart in `other`."""
        count = self.count + other.count
        weight = other.count / np.maximum(count, 1)
        origin = np.where(self.count > 0, self.origin, other.origin)
        step = (other.origin - origin) + (other.offset - self.offset)
        squares = self.squares + other.squares + step**2 * self.count * weight
        return Moments(count, origin, self.offset + step * weight, squares)
