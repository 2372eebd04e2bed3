"""The base class of all channel models, which turns a model's fading into the solver's gains."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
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
"""An array of realizations × subcarriers × rx × tx: complex H, or the real powers |H|²."""

RxAntennas = Annotated[int | None, Field(ge=1, le=MAX_RX_ANTENNAS, title="Receive antennas")]
TxAntennas = Annotated[int | None, Field(ge=1, le=MAX_TX_ANTENNAS, title="Transmit antennas")]

SPEED_OF_LIGHT = 299_792_458.0
SHADOWING_NEAR_DB = 3.0
MAX_ENTRIES = 2**22
"""The limit on subcarriers × rx × tx, since a draw holds at least one whole realization."""
_PIECE_ENTRIES = 2**18  # entries of H that are held at a time
_MIN_ENTRIES_PER_PAIR = 32  # TGn's taps take about this much room, however few the subcarriers


@dataclass(frozen=True)
class Draw:
    """The channels of a block of realizations, as arrays of realizations × (subcarriers × rx)."""

    gain: Floats
    """The power gains. Each subcarrier has its eigenmodes in turn, the largest first."""
    interference: Floats
    """Powers of unit mean, to be scaled by the INR; or watts, if `Survey.interference_w` is set."""


@dataclass(frozen=True, kw_only=True)
class Survey:
    """A summary of a channel's input files, which is made before a run starts."""

    realizations: int
    subcarriers: int
    digests: dict[str, str]
    """The SHA-256 of each input file, by the setting that names it."""
    interference_w: float | None
    """The mean interference power, if a file gives it in watts."""
    dependent: bool
    """Whether successive realizations correlate, so that the first ones are no fair sample."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


@settings
class Channel(ABC):
    """The settings and steps that all channel models share. A model only has to add `fading`.

    `draw` takes the fading, reduces it to eigenmodes, applies path loss and shadowing, and adds
    the interference.
    """

    distance_m: Annotated[Positive, Field(title="Distance")]
    carrier_hz: Annotated[Positive, Field(title="Carrier frequency (carrier)")]
    antenna_gain_db: Annotated[Decibels, Field(title="Antenna gain")]
    shadowing: Annotated[bool, Field(title="Shadowing")]
    interference: Annotated[Literal["rayleigh", "constant"], Field(title="Interference")]
    rx_antennas: RxAntennas = 1
    tx_antennas: TxAntennas = 1
    breakpoint_m: Annotated[Positive, Field(title="Break point")]

    @abstractmethod
    def fading(self, block: Block) -> Fading:
        """Return complex H of unit mean power, without path loss and shadowing.

        A model that knows no phases returns the powers |H|² instead. That is enough only if one
        end has a single antenna.
        """

    def fading_power(self, block: Block) -> Fading:
        """Return |H|². A model overrides this if it can skip the phases, which cost time."""
        h = self.fading(block)
        return h.real**2 + h.imag**2 if np.iscomplexobj(h) else h

    @property
    def free_space_m(self) -> float:
        """The break point that applies: the path loss is that of free space up to here."""
        return self.breakpoint_m

    def shadowing_far_db(self) -> float:
        """Return the shadowing's standard deviation beyond the break point."""
        return 4.0  # as in TGn's models A and B

    @property
    def antennas(self) -> Antennas:
        """The numbers of receive and transmit antennas."""
        return Antennas(self.rx_antennas or 1, self.tx_antennas or 1)

    def survey(self) -> Survey | None:
        """Read and check the model's files. A model that has files is drawn on the driver.

        Returns:
            What the files hold, or None for a model without files.

        Raises:
            InputError: A file cannot be read, or does not fit the settings.
        """
        return None

    def check_size(self, subcarriers: int) -> None:
        """Raise `InputError` if one realization with so many subcarriers is too large to hold."""
        rx, tx = self.antennas
        if subcarriers * rx * tx > MAX_ENTRIES:
            raise InputError(
                f"{subcarriers:,} subcarriers × {rx} × {tx} antennas are {subcarriers * rx * tx:,} "
                f"values a realization, past the limit of {MAX_ENTRIES:,}. Use fewer subcarriers, "
                "or lower channel.rx_antennas or channel.tx_antennas."
            )

    def draw(self, block: Block) -> Draw:
        """Draw the gains and the interference. A realization is the same in any block.

        Args:
            block: The seed, the realizations and the OFDM grid.

        Returns:
            The arrays that the solver takes. A subcarrier's modes share its interference.

        Raises:
            InputError: A realization is too large, a file has changed, or a user's function failed.
        """
        gain, interference = self.gain(block), self.interference_power(block)
        rx = self.antennas.rx
        return Draw(gain, interference.repeat(rx, axis=1) if rx > 1 else interference)

    def gain(self, block: Block) -> Floats:
        """Return the power gains a_i, as realizations × (subcarriers × rx)."""
        self.check_size(block.subcarriers)
        antennas, mean_gain = self.antennas, self.mean_gain()
        # With a single antenna at one end, the only mode is a sum of powers, and needs no phase.
        fading_of = self.fading if min(antennas) > 1 else self.fading_power
        entries = max(block.subcarriers, _MIN_ENTRIES_PER_PAIR) * math.prod(antennas)
        gain = np.empty((len(block), block.subcarriers * antennas.rx))
        for piece in block.pieces(max(_PIECE_ENTRIES // entries, 1)):
            rows = gain[piece.start - block.start : piece.stop - block.start]
            np.multiply(_eigenmodes(fading_of(piece)), mean_gain, out=rows)
        if self.shadowing:
            gain *= self.shadowing_gain(block)
        return gain

    def shadowing_gain(self, block: Block) -> Floats:
        """Return each realization's log-normal factor, as a column."""
        is_near = self.distance_m <= self.free_space_m
        sigma_db = SHADOWING_NEAR_DB if is_near else self.shadowing_far_db()
        u = block.uniform(Stream.SHADOWING, 2)
        normal = np.sqrt(-2 * np.log(u[:, :1])) * np.cos(2 * np.pi * u[:, 1:])  # Box–Muller
        return np.asarray(10 ** (sigma_db * normal / 10))

    def interference_power(self, block: Block) -> Floats:
        """Return the interference at each receive antenna, as realizations × subcarriers."""
        if self.interference == "constant":
            return np.ones((len(block), block.subcarriers))
        return -np.log(block.uniform(Stream.INTERFERENCE, block.subcarriers))

    def mean_gain(self) -> float:
        """Return the factor on the fading's power: the path gain, with the antennas' gain.

        The loss is TGn's: that of free space up to the break point, then 35 dB a decade.
        """
        free_m = min(self.distance_m, self.free_space_m)
        loss_db = 20 * math.log10(4 * math.pi * free_m * self.carrier_hz / SPEED_OF_LIGHT)
        loss_db += 35 * math.log10(self.distance_m / free_m)
        return from_db(self.antenna_gain_db - loss_db)


def _eigenmodes(fading: Fading) -> Floats:
    """Return the squared singular values of each H, as realizations × (subcarriers × rx)."""
    realizations, subcarriers, rx, tx = fading.shape
    if np.iscomplexobj(fading):
        return solver.eigenmodes(fading)
    if rx == tx == 1:
        return fading[:, :, 0, 0]
    modes = np.zeros((realizations, subcarriers, rx))
    for pair in np.ndindex(rx, tx):  # in a fixed order, which `sum` does not promise
        modes[:, :, 0] += fading[:, :, *pair]
    return modes.reshape(realizations, -1)
