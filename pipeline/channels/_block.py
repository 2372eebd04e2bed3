"""A block of realizations, and the random numbers that belong to each of them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import IntEnum
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_JUMP = 0x9E3779B97F4A7C15F39CC0605CEDC835  # 2¹²⁸ / φ, the step of PCG64DXSM.jumped
_JUMPS_PER_RX = 2**16


class Stream(IntEnum):
    """Independent random streams. Stored datasets depend on these numbers."""

    FADING = 0
    INTERFERENCE = 1
    SHADOWING = 2
    PHASE = 3
    SHUFFLE = 4

    def bits(self, seed: int) -> np.random.PCG64DXSM:
        """Use raw bits only: NumPy keeps them stable across its releases, unlike distributions."""
        return np.random.PCG64DXSM([self, seed])


class Antennas(NamedTuple):
    rx: int
    tx: int

    @property
    def pairs(self) -> int:
        return self.rx * self.tx


@dataclass(frozen=True, kw_only=True)
class Block:
    """Realizations `start` to `stop` (excluded) of one seed, on one OFDM grid."""

    seed: int
    start: int
    stop: int
    subcarriers: int
    bandwidth_hz: float

    def __len__(self) -> int:
        return self.stop - self.start

    def pieces(self, size: int) -> Iterator["Block"]:
        """Split into blocks of `size` realizations, or of one if that is 0."""
        size = max(size, 1)
        for start in range(self.start, self.stop, size):
            yield replace(self, start=start, stop=min(start + size, self.stop))

    def uniform(self, stream: Stream, width: int) -> Floats:
        """Return `width` numbers in (0, 1) per realization."""
        return self.uniform_by_pair(stream, width, Antennas(1, 1))[:, :, 0, 0]

    def uniform_by_pair(self, stream: Stream, width: int, antennas: Antennas) -> Floats:
        """Return numbers in (0, 1), as realizations × `width` × rx × tx.

        Each pair of antennas has its own far-off part of the stream. Realization r owns the words
        r·width … (r + 1)·width of that, so it is the same in any block and beside any other pairs.
        """
        bits, position = stream.bits(self.seed), 0
        words = np.empty((*antennas, len(self), width), np.uint64)
        for rx, tx in product(*map(range, antennas)):
            first = (rx * _JUMPS_PER_RX + tx) * _JUMP + self.start * width
            bits.advance((first - position) % 2**128)
            np.right_shift(bits.random_raw((len(self), width)), 12, out=words[rx, tx])
            position = first + len(self) * width
        numbers: Floats = np.add(words, 0.5, dtype=np.float64)
        numbers *= 2.0**-52
        return numbers.transpose(2, 3, 0, 1)
