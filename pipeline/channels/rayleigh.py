"""Rayleigh fading, independent across subcarriers and pairs of antennas."""

from typing import Annotated

import numpy as np
from pydantic import Field

from pipeline.channels._base import Channel, Fading, Surroundings
from pipeline.channels._block import Block, Stream
from pipeline.schema import Positive, settings

SHADOWING_FAR_DB = 4.0  # of TGn's models A and B


@settings
class Model(Channel):
    breakpoint_m: Annotated[Positive, Field(title="Break point")]

    @property
    def surroundings(self) -> Surroundings:
        return Surroundings(breakpoint_m=self.breakpoint_m, shadowing_far_db=SHADOWING_FAR_DB)

    def fading(self, block: Block) -> Fading:
        power = -np.log(block.uniform_by_pair(Stream.FADING, block.subcarriers, self.antennas))
        if min(self.antennas) == 1:
            return power
        turns = block.uniform_by_pair(Stream.PHASE, block.subcarriers, self.antennas)
        h: Fading = np.sqrt(power) * np.exp(2j * np.pi * turns)
        return h
