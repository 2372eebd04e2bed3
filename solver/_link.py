"""The link: every number of the problem except the channel."""

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np

MAX_RX_ANTENNAS, MAX_TX_ANTENNAS = 16, 256

_MOST_ANTENNAS = {"rx_antennas": MAX_RX_ANTENNAS, "tx_antennas": MAX_TX_ANTENNAS}
_LIMITS = ("p_grid_w", "harvest_max_w", "p_max_w", "peak_ratio")
_POSITIVE = ("bandwidth_hz", "amplifier_efficiency", "p_max_w")
_SHARES = ("amplifier_efficiency", "harvest_efficiency")
_FACTORS = ("snr_gap", "peak_ratio")


@dataclass(frozen=True, kw_only=True)
class Link:
    """A transmitter, a receiver and their limits, in SI units.

    The defaults are the paper's scenario. Noise powers are per subcarrier. `math.inf` lifts an
    upper limit, and 0 a lower one.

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
    """The factor by which coding falls short of capacity: it divides every SINR."""
    peak_ratio: float = 1.0
    """With time switching, neither slot may send more than this × `p_max_w`."""
    rx_antennas: int = 1
    """Each subcarrier has this many gains: see `eigenmodes`."""
    tx_antennas: int = 1
    """Only the scheme `equal_power` reads this. It powers the first min(rx, tx) modes of each
    subcarrier, and any further mode that has a gain on some subcarrier. So it can be left at 1
    unless the channel matrices lack full rank on every subcarrier."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            check = _antennas if name in _MOST_ANTENNAS else _checked
            is_boxed = isinstance(value, np.ndarray) and value.size == 1  # as .npz and .mat hold it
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
    return min(p_max_w, (link.p_grid_w - link.circuit_power_w) * link.amplifier_efficiency)


def _antennas(name: str, value: object) -> int:
    most = _MOST_ANTENNAS[name]
    if isinstance(value, bool) or not isinstance(value, Real) or value not in range(1, most + 1):
        raise ValueError(f"{name} must be a whole number from 1 to {most}, not {value!r}.")
    return int(float(value))


def _checked(name: str, value: object) -> float:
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
