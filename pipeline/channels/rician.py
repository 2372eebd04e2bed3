"""Rician fading, the paper's channel: a line of sight plus independent Rayleigh scattering."""

from typing import Annotated

import numpy as np
from pydantic import Field

from pipeline.channels._base import Channel, Fading
from pipeline.channels._block import Block, Floats, Stream
from pipeline.schema import Decibels, settings
from pipeline.units import from_db


@settings
class Model(Channel):
    """The model of `channel=rician`. The line of sight is equal on all pairs of antennas."""

    k_db: Annotated[Decibels, Field(title="Rician factor (K)")]

    def fading(self, block: Block) -> Fading:
        k, (scattered, turns) = from_db(self.k_db), self._scattering(block)
        return np.asarray((np.sqrt(k) + scattered * np.exp(2j * np.pi * turns)) / np.sqrt(1 + k))

    def fading_power(self, block: Block) -> Fading:
        k, (scattered, turns) = from_db(self.k_db), self._scattering(block)
        # The power is written as a sum that cannot round below zero.
        cross = 4 * np.sqrt(k) * scattered * np.cos(np.pi * turns) ** 2
        return np.asarray(((np.sqrt(k) - scattered) ** 2 + cross) / (1 + k))

    def _scattering(self, block: Block) -> tuple[Floats, Floats]:
        """Return the amplitude of the scattered part, and its phase in turns of 2π."""
        u = block.uniform_by_pair(Stream.FADING, 2 * block.subcarriers, self.antennas)
        return np.sqrt(-np.log(u[:, ::2])), u[:, 1::2]
