"""The indoor multipath channels of IEEE 802.11 TGn.

Each pair of antennas has a tapped delay line. H is its frequency response at the centre of each
subcarrier.
"""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from pipeline.channels._base import Channel, Fading
from pipeline.channels._block import Block, Floats, Stream
from pipeline.channels._tgn_profiles import PROFILES
from pipeline.schema import Decibels, Positive, settings
from pipeline.units import from_db

_CACHED_VALUES = 2**14  # gains summed at a time, so that the work stays in the CPU's cache


@settings
class Model(Channel):
    """The model of `channel=tgn`. A setting of None takes the value of the chosen profile."""

    model: Annotated[Literal["A", "B", "C", "D", "E", "F"], Field(title="TGn model (model)")]
    breakpoint_m: Annotated[Positive | None, Field(title="Break point")]  # type: ignore[assignment]
    k_db: Annotated[Decibels | None, Field(title="Rician factor (K)")]

    @property
    def free_space_m(self) -> float:
        return self.breakpoint_m or PROFILES[self.model].breakpoint_m

    def shadowing_far_db(self) -> float:
        return PROFILES[self.model].shadowing_far_db

    def fading(self, block: Block) -> Fading:
        delays_s = 1e-9 * np.array(PROFILES[self.model].delays_ns)
        centres = np.arange(block.subcarriers) - (block.subcarriers - 1) / 2
        offsets_hz = centres * block.bandwidth_hz / block.subcarriers
        lines = self.taps(block).transpose(0, 3, 4, 1, 2).reshape(-1, 2 * len(delays_s))
        response = _frequency_response(lines, 2 * np.pi * np.outer(delays_s, offsets_hz))
        return response.reshape(len(block), *self.antennas, -1).transpose(0, 3, 1, 2)

    def taps(self, block: Block) -> Floats:
        """Return the taps, as realizations × (real, imaginary) × taps × rx × tx.

        Each delay line has unit mean power. The line of sight takes the share K/(1 + K) of the
        first tap's power.
        """
        k = self._k_factor(block)[:, np.newaxis, np.newaxis]
        power = np.tile(PROFILES[self.model].powers()[:, np.newaxis, np.newaxis], (len(k), 1, 1, 1))
        direct = power[:, 0] * k / (1 + k)
        power[:, 0] /= 1 + k
        u = block.uniform_by_pair(Stream.FADING, 2 * power.shape[1], self.antennas)
        radius, angle = np.sqrt(-power * np.log(u[:, ::2])), 2 * np.pi * u[:, 1::2]
        taps = np.stack([radius * np.cos(angle), radius * np.sin(angle)], axis=1)
        taps[:, 0, 0] += np.sqrt(direct)
        return taps

    def _k_factor(self, block: Block) -> Floats:
        """Return the linear Rician K factor of the first tap, for each of the block's distances.

        If `channel.k_db` is set, that one value is returned. Otherwise K is the profile's up to the
        break point, and zero beyond it.
        """
        if self.k_db is not None:
            return np.array([from_db(self.k_db)])
        is_near = self.distances_m(block) <= self.free_space_m
        return np.where(is_near, from_db(PROFILES[self.model].k_db), 0.0)


def _frequency_response(lines: Floats, phase: Floats) -> Fading:
    """Return Σ_t h_t exp(−j phase_ti) on each subcarrier i, for delay lines given as (Re h, Im h).

    The sum runs tap by tap in real arithmetic. A matrix product would round differently from one
    block size to the next.
    """
    cos, sin = np.cos(phase), np.sin(phase)
    subcarriers = phase.shape[1]
    basis = np.block([[cos, -sin], [sin, cos]])  # (Re h, Im h) → (Re H, Im H)
    response = np.empty((len(lines), subcarriers), complex)
    step = max(1, _CACHED_VALUES // subcarriers)
    for start in range(0, len(lines), step):
        rows = lines[start : start + step]
        parts = np.zeros((len(rows), 2 * subcarriers))
        for weight, wave in zip(rows.T, basis, strict=True):
            parts += weight[:, None] * wave
        done = response[start : start + step]
        done.real, done.imag = parts[:, :subcarriers], parts[:, subcarriers:]
    return response
