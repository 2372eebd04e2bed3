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
    """The independent random streams of one seed.

    Do not renumber them: the channels of stored datasets would then be drawn differently.
    """

    FADING = 0
    INTERFERENCE = 1
    SHADOWING = 2
    PHASE = 3
    SHUFFLE = 4
    ESTIMATE = 7  # 5 and 6 are those of a user's functions
    DISTANCE = 8

    def bits(self, seed: int, user_key: tuple[int, ...] = ()) -> np.random.PCG64DXSM:
        """Return this stream's bit generator for the user with that `Placement.key`.

        Only its raw bits are used, since NumPy's distributions may change between its releases.
        """
        return np.random.PCG64DXSM(np.random.SeedSequence([self, seed], spawn_key=user_key))


class Antennas(NamedTuple):
    """The numbers of receive and transmit antennas."""

    rx: int
    tx: int


@dataclass(frozen=True)
class Placement:
    """Which user is drawn, and how far away it is. The default is the user of a single link.

    Attributes:
        group: The position of the user's group among the groups, from 0.
        place: The user's position in its group, from 0.
        distance_m, distance_max_m: This user's distances. None takes the channel's setting.
    """

    group: int = 0
    place: int = 0
    distance_m: float | None = None
    distance_max_m: float | None = None

    @property
    def key(self) -> tuple[int, ...]:
        """The spawn key that gives each user separate random streams.

        It is empty for the first user, who therefore has the random numbers of a single link.
        """
        return (self.group, self.place) if self.group or self.place else ()


@dataclass(frozen=True, kw_only=True)
class Block:
    """A request for one user's realizations `start` to `stop` (excluded), on an OFDM grid.

    `user_index` counts the users of all groups in turn. Only a file with a users' axis needs it.
    """

    seed: int
    start: int
    stop: int
    subcarriers: int
    bandwidth_hz: float
    user: Placement = Placement()
    user_index: int = 0

    def __len__(self) -> int:
        return self.stop - self.start

    def pieces(self, size: int) -> Iterator["Block"]:
        """Split the block into consecutive blocks of at most `size` realizations."""
        for start in range(self.start, self.stop, size):
            yield replace(self, start=start, stop=min(start + size, self.stop))

    def uniform(self, stream: Stream, width: int) -> Floats:
        """Return uniform random numbers in (0, 1) from a stream, as realizations × `width`."""
        return self.uniform_by_pair(stream, width, Antennas(1, 1))[:, :, 0, 0]

    def uniform_by_pair(self, stream: Stream, width: int, antennas: Antennas) -> Floats:
        """Return uniform random numbers in (0, 1), as realizations × `width` × rx × tx.

        Each pair of antennas starts far from the others in the stream. From there, realization r
        takes the 64-bit words r·width to (r + 1)·width. Its numbers are therefore the same in any
        block, and with any number of antennas.
        """
        bits, position = stream.bits(self.seed, self.user.key), 0
        words = np.empty((*antennas, len(self), width), np.uint64)
        for rx, tx in np.ndindex(antennas):
            first = (rx * _JUMPS_PER_RX + tx) * _JUMP + self.start * width
            bits.advance((first - position) % 2**128)
            np.right_shift(bits.random_raw((len(self), width)), 12, out=words[rx, tx])
            position = first + len(self) * width
        numbers: Floats = np.add(words, 0.5, dtype=np.float64)
        numbers *= 2.0**-52
        return numbers.transpose(2, 3, 0, 1)
