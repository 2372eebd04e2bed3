"""Rayleigh fading, independent across subcarriers and pairs of antennas."""

import numpy as np

from pipeline.channels._base import Channel, Fading
from pipeline.channels._block import Block, Stream
from pipeline.schema import settings


@settings
class Model(Channel):
    """The model of `channel=rayleigh`: H has exponential powers and uniform phases."""

    def fading(self, block: Block) -> Fading:
        turns = block.uniform_by_pair(Stream.PHASE, block.subcarriers, self.antennas)
        return np.asarray(np.sqrt(self.fading_power(block)) * np.exp(2j * np.pi * turns))

    def fading_power(self, block: Block) -> Fading:
        return -np.log(block.uniform_by_pair(Stream.FADING, block.subcarriers, self.antennas))
