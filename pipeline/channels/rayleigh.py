"""Rayleigh fading, independent across subcarriers and pairs of antennas."""

from typing import Annotated

import numpy as np
from pydantic import Field

from pipeline.channels._base import Channel, Fading
from pipeline.channels._block import Block, Stream
from pipeline.schema import Positive, settings


@settings
class Model(Channel):
    breakpoint_m: Annotated[Positive, Field(title="Break point")]

    @property
    def near_m(self) -> float:
        return self.breakpoint_m

    def fading(self, block: Block) -> Fading:
        power = -np.log(block.uniform_by_pair(Stream.FADING, block.subcarriers, self.antennas))
        if min(self.antennas) == 1:
            return power
        turns = block.uniform_by_pair(Stream.PHASE, block.subcarriers, self.antennas)
        h: Fading = np.sqrt(power) * np.exp(2j * np.pi * turns)
        return h
