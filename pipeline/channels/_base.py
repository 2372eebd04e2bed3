"""What every channel model shares: random access to its draws, path loss and interference."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from pipeline.schema import Decibels, Positive, from_db, settings

Floats = NDArray[np.float64]

SPEED_OF_LIGHT = 299_792_458.0


class Stream(IntEnum):
    """Independent random streams. Stored datasets depend on these numbers."""

    FADING = 0
    INTERFERENCE = 1
    SHADOWING = 2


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

    def uniform(self, stream: Stream, width: int) -> Floats:
        """Return `width` numbers in (0, 1) per realization.

        Realization r owns the words r·width … (r + 1)·width of the stream, so it is the same in
        any block. Only raw bits are used: NumPy keeps them stable across its releases, and makes
        no such promise for its distributions.
        """
        bits = np.random.PCG64DXSM([stream, self.seed])
        bits.advance(self.start * width)
        words = bits.random_raw((len(self), width))
        return ((words >> np.uint64(12)) + 0.5) * 2.0**-52


@dataclass(frozen=True)
class Draw:
    """The channels of a block, as arrays of realizations × subcarriers."""

    gain: Floats
    interference: Floats
    """Of unit mean, to be scaled by the INR; or watts, if the survey has `interference_w`."""


@dataclass(frozen=True, kw_only=True)
class Survey:
    """What a channel that comes from files knows before a run."""

    realizations: int
    subcarriers: int
    digests: dict[str, str] = field(default_factory=dict)
    """SHA-256 of each input file, by the setting that names it."""
    interference_w: float | None = None
    """Mean interference power, if a file gives it in watts."""
    dependent: bool = False
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


@settings
class Channel(ABC):
    distance_m: Positive
    carrier_hz: Positive
    antenna_gain_db: Decibels
    interference: Literal["rayleigh", "constant"]

    @abstractmethod
    def gain(self, block: Block) -> Floats:
        """Return the power gains a_i, realizations × subcarriers."""

    def survey(self) -> Survey | None:
        """Read and check the model's files. A model with a survey is drawn on the driver."""
        return None

    def draw(self, block: Block) -> Draw:
        return Draw(self.gain(block), self.interference_of(block))

    def interference_of(self, block: Block) -> Floats:
        if self.interference == "constant":
            return np.ones((len(block), block.subcarriers))
        return -np.log(block.uniform(Stream.INTERFERENCE, block.subcarriers))

    def path_gain(self, breakpoint_m: float) -> float:
        """TGn path gain with the antennas: free space to the break point, then 35 dB a decade."""
        free_m = min(self.distance_m, breakpoint_m)
        loss_db = 20 * math.log10(4 * math.pi * free_m * self.carrier_hz / SPEED_OF_LIGHT)
        loss_db += 35 * math.log10(self.distance_m / free_m)
        return from_db(self.antenna_gain_db - loss_db)


def shadowing(block: Block, sigma_db: float) -> Floats:
    """Return one log-normal factor per realization, with median 1, as a column."""
    u = block.uniform(Stream.SHADOWING, 2)
    normal = np.sqrt(-2 * np.log(u[:, :1])) * np.cos(2 * np.pi * u[:, 1:])  # Box–Muller
    factor: Floats = 10 ** (sigma_db * normal / 10)
    return factor
