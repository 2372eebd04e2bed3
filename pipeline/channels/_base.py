"""The base class of all channel models, which turns a model's fading into the solver's gains."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, Field

import solver
from pipeline.channels._block import Antennas, Block, Floats, Placement, Stream
from pipeline.channels._estimate import estimated_powers
from pipeline.errors import InputError
from pipeline.schema import Decibels, Positive, settings
from pipeline.units import from_db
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


def _as_variance(value: float) -> float:
    """Refuse a negative `channel.csi_error`, which suggests that the value was given in dB."""
    if value < 0:
        raise ValueError("should be 0 or more. It is a share of the mean gain, and not in dB")
    return value + 0.0  # −0.0 becomes 0.0


@dataclass(frozen=True)
class Draw:
    """The channels of a block of realizations, as arrays of realizations × (subcarriers × rx).

    With several users, the arrays are realizations × users × (subcarriers × rx).
    """

    gain: Floats
    """The true power gains. Each subcarrier has its eigenmodes in turn, the largest first."""
    interference: Floats
    """Powers of unit mean, to be scaled by the INR, or watts if a file gives them so."""
    estimate: Floats | None = None
    """The gains as the transmitter has estimated them, or None if it knows the true ones."""
    error_variance: Floats | None = None
    """The variance of that estimate's error in h. It has no axis of subcarriers."""
    best_gain: Floats | None = None
    """The gains of a beam along the true channel, if the beam follows an estimate instead."""


@dataclass(frozen=True, kw_only=True)
class FileSummary:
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
    the interference and the transmitter's estimate.
    """

    distance_m: Annotated[Positive, Field(title="Distance")]
    carrier_hz: Annotated[Positive, Field(title="Carrier frequency (carrier)")]
    antenna_gain_db: Annotated[Decibels, Field(title="Antenna gain")]
    shadowing: Annotated[bool, Field(title="Shadowing")]
    interference: Annotated[Literal["rayleigh", "constant"], Field(title="Interference")]
    rx_antennas: RxAntennas = 1
    tx_antennas: TxAntennas = 1
    breakpoint_m: Annotated[Positive, Field(title="Break point")]
    distance_max_m: Annotated[Positive | None, Field(title="Largest distance")] = None
    path_loss_exponent: Annotated[float, Field(ge=0, le=10, title="Path loss exponent")] = 3.5
    csi_error: Annotated[
        float, AfterValidator(_as_variance), Field(le=1e6, title="Estimation error σ² (σ²)")
    ] = 0.0

    def __post_init__(self) -> None:
        if self.distance_max_m is not None and self.distance_max_m < self.distance_m:
            raise InputError(
                f"channel.distance_max_m={self.distance_max_m:g} is below "
                f"channel.distance_m={self.distance_m:g}, which is the least distance. Raise the "
                "first, or lower the second."
            )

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
        """The break point in metres. Up to this distance, the path loss is that of free space."""
        return self.breakpoint_m

    def shadowing_far_db(self) -> float:
        """Return the shadowing's standard deviation in dB beyond the break point."""
        return 4.0  # as in TGn's models A and B

    @property
    def antennas(self) -> Antennas:
        """The numbers of receive and transmit antennas."""
        return Antennas(self.rx_antennas or 1, self.tx_antennas or 1)

    def file_summary(self) -> FileSummary | None:
        """Read and check the model's input files, and summarise them.

        A model that has files is drawn on the driver, and not on the workers.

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

    def check_users(self, users: Sequence[Placement]) -> list[str]:
        """Check that the channel can be drawn for these users.

        Returns:
            Warnings about how the channel is used for them, such as that their distances have no
            effect. Only the model of a channel file gives any.

        Raises:
            InputError: A user's distances are out of order, or a file has too few users.
        """
        for user in users:
            least_m, most_m = self._distance_range(user)
            if most_m < least_m:
                raise InputError(
                    f"Group {user.group + 1} of users has distance_max_m={most_m:g} below "
                    f"distance_m={least_m:g}. A group takes the channel's value for the one that "
                    "it does not set. Set both, and to one value for a fixed distance."
                )
        return []

    def check_estimate(self) -> None:
        """Raise `InputError` if there is an estimation error with several antennas at both ends."""
        rx, tx = self.antennas
        if self.csi_error and min(rx, tx) > 1:
            raise InputError(
                f"channel.csi_error={self.csi_error:g} is not modelled with several antennas at "
                f"both ends ({rx} × {tx}), where the streams would interfere with each other. Set "
                "channel.rx_antennas=1 or channel.tx_antennas=1, or leave the error out."
            )

    def draw(self, block: Block) -> Draw:
        """Draw the gains and the interference. A realization is the same in any block.

        Args:
            block: The seed, the realizations, the user and the OFDM grid.

        Returns:
            The arrays that the solver takes. A subcarrier's modes share its interference.

        Raises:
            InputError: A realization is too large, a file has changed, or a user's function failed.
        """
        self.check_size(block.subcarriers)
        self.check_estimate()
        gains, distances_m = self._fading_gains(block), self.distances_m(block)
        factors = [np.array([[self.mean_gain(each)] for each in distances_m.tolist()])]
        factors += [self.shadowing_gain(block)] if self.shadowing else []
        for gain, factor in itertools.product(gains.values(), factors):
            gain *= factor
        if self.csi_error:
            variance = self.csi_error * self.mean_fading_power() * np.ones((len(block), 1))
            gains["error_variance"] = math.prod(factors, start=variance)[:, 0]
        interference, rx = self.interference_power(block), self.antennas.rx
        return Draw(**gains, interference=interference.repeat(rx, 1) if rx > 1 else interference)

    def _fading_gains(self, block: Block) -> dict[str, Floats]:
        """Return the gains before path loss and shadowing, by the names of the fields of `Draw`.

        There is always `gain`. An estimation error adds `estimate`, and with several transmit
        antennas also `best_gain`.
        """
        antennas = self.antennas
        # With a single antenna at one end, the only mode is a sum of powers, and needs no phase.
        fading_of = self.fading if min(antennas) > 1 else self.fading_power
        entries = max(block.subcarriers, _MIN_ENTRIES_PER_PAIR) * math.prod(antennas)
        shape = len(block), block.subcarriers * antennas.rx
        gains = {"gain": np.empty(shape)}
        if self.csi_error:
            gains["estimate"] = np.zeros(shape)
        if self.csi_error and antennas.tx > 1:
            gains["best_gain"] = np.empty(shape)
        for piece in block.pieces(max(_PIECE_ENTRIES // entries, 1)):
            rows = slice(piece.start - block.start, piece.stop - block.start)
            fading = fading_of(piece)
            gains["gain"][rows] = modes = _eigenmodes(fading)
            if self.csi_error:
                variance = self.csi_error * self.mean_fading_power()
                estimate, beam = estimated_powers(fading, variance, piece)
                gains["estimate"][rows, :: antennas.rx] = estimate  # the other modes are empty
                if beam is not None:
                    gains["gain"][rows], gains["best_gain"][rows] = np.minimum(beam, modes), modes
        return gains

    def _distance_range(self, user: Placement) -> tuple[float, float]:
        """Return the user's least and largest distance."""
        least_m = user.distance_m or self.distance_m
        return least_m, user.distance_max_m or self.distance_max_m or least_m

    def distances_m(self, block: Block) -> Floats:
        """Return the user's distance in each realization, drawn uniformly from its range.

        A fixed distance gives an array of length 1.
        """
        least_m, most_m = self._distance_range(block.user)
        if least_m == most_m:
            return np.array([least_m])
        return least_m + (most_m - least_m) * block.uniform(Stream.DISTANCE, 1)[:, 0]

    def shadowing_gain(self, block: Block) -> Floats:
        """Return each realization's log-normal shadowing factor, as realizations × 1."""
        is_near = self.distances_m(block)[:, np.newaxis] <= self.free_space_m
        sigma_db = np.where(is_near, SHADOWING_NEAR_DB, self.shadowing_far_db())
        u = block.uniform(Stream.SHADOWING, 2)
        normal = np.sqrt(-2 * np.log(u[:, :1])) * np.cos(2 * np.pi * u[:, 1:])  # Box–Muller
        return np.asarray(10 ** (sigma_db * normal / 10))

    def interference_power(self, block: Block) -> Floats:
        """Return the interference at each receive antenna, as realizations × subcarriers."""
        if self.interference == "constant":
            return np.ones((len(block), block.subcarriers))
        return -np.log(block.uniform(Stream.INTERFERENCE, block.subcarriers))

    def mean_fading_power(self) -> float:
        """Return the mean of |H|², which scales the estimation error."""
        return 1.0

    def mean_gain(self, distance_m: float | None = None) -> float:
        """Return the mean power gain of the path and the antennas, as a linear factor.

        The distance defaults to the setting `channel.distance_m`.

        The loss is TGn's: that of free space up to the break point, then that of the exponent.
        """
        distance_m = distance_m or self.distance_m
        free_m = min(distance_m, self.free_space_m)
        loss_db = 20 * math.log10(4 * math.pi * free_m * self.carrier_hz / SPEED_OF_LIGHT)
        loss_db += 10 * self.path_loss_exponent * math.log10(distance_m / free_m)
        return from_db(self.antenna_gain_db - loss_db)


def _eigenmodes(fading: Fading) -> Floats:
    """Return the squared singular values of each H, as realizations × (subcarriers × rx).

    Real input is |H|² with a single antenna at one end. Then the first mode is the sum of the
    powers, and the other modes are zero.
    """
    realizations, subcarriers, rx, tx = fading.shape
    if np.iscomplexobj(fading):
        return solver.eigenmodes(fading)
    if rx == tx == 1:
        return fading[:, :, 0, 0]
    modes = np.zeros((realizations, subcarriers, rx))
    for pair in np.ndindex(rx, tx):  # in a fixed order, which `sum` does not promise
        modes[:, :, 0] += fading[:, :, *pair]
    return modes.reshape(realizations, -1)
