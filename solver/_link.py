"""The class `Link`, which holds every number of the problem except the channel."""

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np

MAX_RX_ANTENNAS, MAX_TX_ANTENNAS = 16, 256

_MAX_ANTENNAS = {"rx_antennas": MAX_RX_ANTENNAS, "tx_antennas": MAX_TX_ANTENNAS}
_LIMITS = ("p_grid_w", "harvest_max_w", "p_max_w", "peak_ratio")
_POSITIVE = ("bandwidth_hz", "amplifier_efficiency", "p_max_w")
_SHARES = ("amplifier_efficiency", "harvest_efficiency")
_FACTORS = ("snr_gap", "peak_ratio")


@dataclass(frozen=True, kw_only=True)
class Link:
    """A transmitter, a receiver and their limits, in SI units.

    The defaults are the paper's scenario. `math.inf` lifts an upper limit, and 0 a lower one.
    docs/model.md defines the symbols.

    Attributes:
        bandwidth_hz: B, the bandwidth of all subcarriers together.
        antenna_noise_w: σa², the noise of one subcarrier ahead of the splitter.
        processing_noise_w: σs², the noise of one subcarrier behind the splitter.
        circuit_power_w: P_C, the power of all circuits.
        amplifier_efficiency: 1/ε, above 0 and up to 1.
        harvest_efficiency: η, from 0 to 1. A `Harvester` takes its place.
        p_max_w: P_max, the most transmit power.
        p_grid_w: P_grid, the most power from the mains. It and `p_max_w` cannot both be infinite.
        r_min_bps: R_min, the least capacity.
        harvest_min_w: H_min, the least harvested power.
        harvest_max_w: H_max, the most harvested power.
        snr_gap: The factor, 1 or more, by which coding falls short of capacity. It divides every
            SINR.
        peak_ratio: With time switching, neither slot may send more than this × `p_max_w`.
        rx_antennas: The number of receive antennas, and so of gains for each subcarrier. See
            `eigenmodes`.
        tx_antennas: The number of transmit antennas, which only the scheme `equal_power` reads.
            That scheme powers the first min(rx, tx) modes of each subcarrier, and any further mode
            that has a gain on some subcarrier. So the default of 1 is enough, unless the channel
            matrices lack full rank on every subcarrier.

    Raises:
        ValueError: A field is no number or is out of range, or two limits contradict each other.

    >>> Link(p_max_w=0.1).harvest_min_w
    0.001
    """

    bandwidth_hz: float = 1e6
    antenna_noise_w: float = 10**-15.8
    processing_noise_w: float = 10**-15.5
    circuit_power_w: float = 10.0
    amplifier_efficiency: float = 0.38
    harvest_efficiency: float = 0.8
    p_max_w: float = 1.0
    p_grid_w: float = math.inf
    r_min_bps: float = 1e7
    harvest_min_w: float = 1e-3
    harvest_max_w: float = 0.1
    snr_gap: float = 1.0
    peak_ratio: float = 1.0
    rx_antennas: int = 1
    tx_antennas: int = 1

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            check = _antennas if name in _MAX_ANTENNAS else _checked
            # Files in .npz and .mat format hold a number as an array of one element.
            is_boxed = isinstance(value, np.ndarray) and value.size == 1
            object.__setattr__(self, name, check(name, value.item() if is_boxed else value))
        if self.harvest_min_w > self.harvest_max_w:
            raise ValueError(
                f"harvest_min_w={self.harvest_min_w} is above harvest_max_w={self.harvest_max_w}: "
                "lower the first or raise the second."
            )
        if math.isinf(self.p_max_w) and math.isinf(self.p_grid_w):
            raise ValueError("p_max_w and p_grid_w are both infinite: give one of them a limit.")

    @property
    def transmit_cap_w(self) -> float:
        """The most transmit power that both P_max (C2) and the mains supply (C3) allow."""
        return transmit_cap_w(self, self.p_max_w)


def transmit_cap_w(link: Link, p_max_w: float) -> float:
    """Return the most transmit power that this P_max and the link's mains supply allow."""
    return min(p_max_w, (link.p_grid_w - link.circuit_power_w) * link.amplifier_efficiency)


def _antennas(name: str, value: object) -> int:
    """Return a number of antennas as an int, or raise a ValueError if it is out of range."""
    most = _MAX_ANTENNAS[name]
    if isinstance(value, bool) or not isinstance(value, Real) or value not in range(1, most + 1):
        raise ValueError(f"{name} must be a whole number from 1 to {most}, not {value!r}.")
    return int(float(value))


def _checked(name: str, value: object) -> float:
    """Return a field's value as a float, or raise a ValueError if it is out of range."""
    if type(value) is not float and (isinstance(value, bool) or not isinstance(value, Real)):
        hint = " For no limit, use math.inf." if name in _LIMITS else ""
        raise ValueError(f"{name} must be a number, not {value!r}.{hint}")
    number = float(value)
    if name in _FACTORS and not number >= 1:
        raise ValueError(f"{name} must be 1 or more, not {number}: it is a factor, not in dB.")
    if not number >= 0 or (number == 0 and name in _POSITIVE):
        least = "above 0" if name in _POSITIVE else "0 or more"
        raise ValueError(f"{name} must be {least}, not {number}.")
    if math.isinf(number) and name not in _LIMITS:
        raise ValueError(f"{name} must be finite.")
    if number > 1 and name in _SHARES:
        raise ValueError(f"{name} must be at most 1, not {number}: 80% is written 0.8.")
    return number
