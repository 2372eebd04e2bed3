"""The paper's channel: independent scattering, and a line of sight that is equal on all pairs."""

from typing import Annotated

import numpy as np
from pydantic import Field

from pipeline.channels import rayleigh
from pipeline.channels._base import Fading
from pipeline.channels._block import Block, Stream
from pipeline.schema import Decibels, from_db, settings


@settings
class Model(rayleigh.Model):
    k_db: Annotated[Decibels, Field(title="Rician factor (K)")]

    def fading(self, block: Block) -> Fading:
        k = from_db(self.k_db)
        u = block.uniform_by_pair(Stream.FADING, 2 * block.subcarriers, self.antennas)
        direct, scattered, turns = np.sqrt(k), np.sqrt(-np.log(u[:, ::2])), u[:, 1::2]
        if min(self.antennas) > 1:
            h: Fading = (direct + scattered * np.exp(2j * np.pi * turns)) / np.sqrt(1 + k)
            return h
        # Its power, written as a sum that cannot round below zero.
        cross = 4 * direct * scattered * np.cos(np.pi * turns) ** 2
        power: Fading = ((direct - scattered) ** 2 + cross) / (1 + k)
        return power
