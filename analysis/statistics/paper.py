"""The scenario of the paper, to which alone its claims apply."""

from collections.abc import Mapping
from typing import Any

PAPER_GRIDS = 100, 1000
"""The coarse and the fine M that the paper compares."""

_MOST_POWER_DBM = 40
_INR_DB = 0, 50
_SETTINGS = {
    "receiver": "power_splitting",
    "link.bandwidth_hz": 1e6,
    "link.subcarriers": 128,
    "link.antenna_noise_dbm": -128,
    "link.processing_noise_dbm": -125,
    "link.circuit_power_dbm": 40,
    "link.amplifier_efficiency": 0.38,
    "link.harvest_efficiency": 0.8,
    "link.r_min_bps": 10e6,
    "link.harvest_min_dbm": 0,
    "link.harvest_max_dbm": 20,
    "link.snr_gap_db": 0,
    "channel.type": "rician",
    "channel.k_db": 6,
    "channel.distance_m": 10,
    "channel.carrier_hz": 470e6,
    "channel.breakpoint_m": 5,
    "channel.antenna_gain_db": 40,
    "channel.shadowing": False,
    "channel.interference": "rayleigh",
    "channel.rx_antennas": 1,
    "channel.tx_antennas": 1,
    "harvester.type": "linear",
}
_MODEL = ("link.", "channel.", "harvester.", "solver.rho", "receiver")
_NO_EFFECT = ("link.peak_ratio",)  # on power splitting


def in_scenario(settings: Mapping[str, Any]) -> bool:
    """Whether a point with these settings, its axes among them, is one that the paper studied.

    A setting of the model that the paper does not know must be null. One that is absent is at
    its default, which is the paper's.
    """
    inr_db, m = settings["inr_db"], settings["m"]
    return (
        settings["scheme"] in ("efficiency", "capacity")
        and settings["p_max_dbm"] <= _MOST_POWER_DBM
        and inr_db is not None
        and _INR_DB[0] <= inr_db <= _INR_DB[1]
        and (m == 0 or m >= PAPER_GRIDS[0])
        and all(
            value == _SETTINGS.get(key)
            for key, value in settings.items()
            if key.startswith(_MODEL) and key not in _NO_EFFECT
        )
    )
