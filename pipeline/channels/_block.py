"""A block of realizations, and the random numbers that belong to each of them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_JUMP = 0x9E3779B97F4A7C15F39CC0605CEDC835  # 2¹²⁸ / φ, the step of PCG64DXSM.jumped
_JUMPS_PER_RX = 2**16


class Stream(IntEnum):
    """The independent random streams of one seed. Stored datasets depend on these numbers."""

    FADING = 0
    INTERFERENCE = 1
    SHADOWING = 2
    PHASE = 3
    SHUFFLE = 4

    def bits(self, seed: int) -> np.random.PCG64DXSM:
        """Return this stream's bit generator.

        Only its raw bits are used, since NumPy's distributions may change between its releases.
        """
        return np.random.PCG64DXSM([self, seed])


class Antennas(NamedTuple):
    """The numbers of receive and transmit antennas."""

    rx: int
    tx: int


@dataclass(frozen=True, kw_only=True)
class Block:
    """A request for the realizations `start` to `stop` (excluded) of a seed, on an OFDM grid."""

    seed: int
    start: int
    stop: int
    subcarriers: int
    bandwidth_hz: float

    def __len__(self) -> int:
        return self.stop - self.start

    def pieces(self, size: int) -> Iterator["Block"]:
        """Split the block into consecutive blocks of at most `size` realizations."""
        for start in range(self.start, self.stop, size):
            yield replace(self, start=start, stop=min(start + size, self.stop))

    def uniform(self, stream: Stream, width: int) -> Floats:
        """Return `width` numbers in (0, 1) per realization."""
        return self.uniform_by_pair(stream, width, Antennas(1, 1))[:, :, 0, 0]

    def uniform_by_pair(self, stream: Stream, width: int, antennas: Antennas) -> Floats:
        """Return numbers in (0, 1), as realizations × `width` × rx × tx.

        Each pair of antennas starts far from the others in the stream. From there, realization r
        takes the 64-bit words r·width to (r + 1)·width. Its numbers are therefore the same in any
        block, and with any number of antennas.
        """
        bits, position = stream.bits(self.seed), 0
        words = np.empty((*antennas, len(self), width), np.uint64)
        for rx, tx in np.ndindex(antennas):
            first = (rx * _JUMPS_PER_RX + tx) * _JUMP + self.start * width
            bits.advance((first - position) % 2**128)
            np.right_shift(bits.random_raw((len(self), width)), 12, out=words[rx, tx])
            position = first + len(self) * width
        numbers: Floats = np.add(words, 0.5, dtype=np.float64)
        numbers *= 2.0**-52
        return numbers.transpose(2, 3, 0, 1)
