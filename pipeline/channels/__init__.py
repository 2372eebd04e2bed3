"""Channel models. Each is one module with a class `Model`, and one file in conf/channel/."""

from pipeline.channels._base import Channel, Draw, Survey
from pipeline.channels._block import Antennas, Block

__all__ = ["Antennas", "Block", "Channel", "Draw", "Survey"]
