"""What every channel model shares: path loss, shadowing, antennas' modes and interference."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import solver
from pipeline.channels._block import Antennas, Block, Floats, Stream
from pipeline.errors import InputError
from pipeline.schema import Decibels, Positive, from_db, settings
from solver.sweeps import MAX_RX_ANTENNAS, MAX_TX_ANTENNAS

Fading = NDArray[Any]
"""Realizations × subcarriers × rx × tx: complex H, or |H|² if one side has a single antenna."""

RxAntennas = Annotated[int | None, Field(ge=1, le=MAX_RX_ANTENNAS, title="Receive antennas")]
TxAntennas = Annotated[int | None, Field(ge=1, le=MAX_TX_ANTENNAS, title="Transmit antennas")]

SPEED_OF_LIGHT = 299_792_458.0
SHADOWING_NEAR_DB = 3.0
MAX_ENTRIES = 2**22
"""Of H in one realization, which is the least that a draw holds at a time."""
_PIECE_ENTRIES = 2**18
_FEWEST_WORDS = 32  # a pair's taps take about this much room, however few the subcarriers


@dataclass(frozen=True)
class Draw:
    """The channels of a block, as arrays of realizations × (subcarriers × rx)."""

    gain: Floats
    """Each subcarrier's modes in turn, the largest first."""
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
    """Whether neighbours correlate in the order of drawing, so that the first are no sample."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


@settings
class Channel(ABC):
    """A model gives its `fading` and its `near_m`, which it may take from `rayleigh`."""

    distance_m: Annotated[Positive, Field(title="Distance")]
    carrier_hz: Annotated[Positive, Field(title="Carrier frequency (carrier)")]
    antenna_gain_db: Annotated[Decibels, Field(title="Antenna gain")]
    shadowing: Annotated[bool, Field(title="Shadowing")]
    interference: Annotated[Literal["rayleigh", "constant"], Field(title="Interference")]
    rx_antennas: RxAntennas = 1
    tx_antennas: TxAntennas = 1

    @abstractmethod
    def fading(self, block: Block) -> Fading:
        """Return the channel without path loss and shadowing. Its entries have unit mean power."""

    @property
    @abstractmethod
    def near_m(self) -> float:
        """The break point in force."""

    def shadowing_far_db(self) -> float:
        return 4.0  # the standard deviation beyond the break point, in TGn's models A and B

    @property
    def antennas(self) -> Antennas:
        return Antennas(self.rx_antennas or 1, self.tx_antennas or 1)

    def survey(self) -> Survey | None:
        """Read and check the model's files. A model with a survey is drawn on the driver."""
        return None

    def check_size(self, subcarriers: int) -> None:
        rx, tx = self.antennas
        if subcarriers * rx * tx > MAX_ENTRIES:
            raise InputError(
                f"{subcarriers:,} subcarriers × {rx} × {tx} antennas are {subcarriers * rx * tx:,} "
                f"values a realization, past the limit of {MAX_ENTRIES:,}. Use fewer subcarriers, "
                "or lower channel.rx_antennas or channel.tx_antennas."
            )

    def draw(self, block: Block) -> Draw:
        gain, interference = self.gain(block), self.interference_of(block)
        rx = self.antennas.rx
        return Draw(gain, interference.repeat(rx, axis=1) if rx > 1 else interference)

    def gain(self, block: Block) -> Floats:
        """Return the power gains a_i, realizations × (subcarriers × rx)."""
        self.check_size(block.subcarriers)
        antennas = self.antennas
        mean_gain = self.mean_gain()
        entries = max(block.subcarriers, _FEWEST_WORDS) * antennas.pairs
        gain = np.empty((len(block), block.subcarriers * antennas.rx))
        for piece in block.pieces(_PIECE_ENTRIES // entries):
            rows = gain[piece.start - block.start : piece.stop - block.start]
            np.multiply(_modes(self.fading(piece)), mean_gain, out=rows)
        if self.shadowing:
            sigma_db = SHADOWING_NEAR_DB if self.is_near else self.shadowing_far_db()
            u = block.uniform(Stream.SHADOWING, 2)
            normal = np.sqrt(-2 * np.log(u[:, :1])) * np.cos(2 * np.pi * u[:, 1:])  # Box–Muller
            gain *= 10 ** (sigma_db * normal / 10)
        return gain

    def interference_of(self, block: Block) -> Floats:
        """Return what each antenna sees, realizations × subcarriers."""
        if self.interference == "constant":
            return np.ones((len(block), block.subcarriers))
        return -np.log(block.uniform(Stream.INTERFERENCE, block.subcarriers))

    @property
    def is_near(self) -> bool:
        return self.distance_m <= self.near_m

    def mean_gain(self) -> float:
        """Return the factor on the fading's power."""
        return self.path_gain(self.near_m)

    def path_gain(self, breakpoint_m: float) -> float:
        """TGn path gain with the antennas: free space to the break point, then 35 dB a decade."""
        free_m = min(self.distance_m, breakpoint_m)
        loss_db = 20 * math.log10(4 * math.pi * free_m * self.carrier_hz / SPEED_OF_LIGHT)
        loss_db += 35 * math.log10(self.distance_m / free_m)
        return from_db(self.antenna_gain_db - loss_db)


def _modes(fading: Fading) -> Floats:
    realizations, subcarriers, rx, tx = fading.shape
    if np.iscomplexobj(fading):
        return solver.eigenmodes(fading)
    if rx == tx == 1:
        return fading[:, :, 0, 0]
    modes = np.zeros((realizations, subcarriers, rx))
    for pair in np.ndindex(rx, tx):  # in a fixed order, which `sum` does not promise
        modes[:, :, 0] += fading[:, :, *pair]
    return modes.reshape(realizations, -1)
