"""The channel models, which draw each realization's gains and interference.

A model is one module with a subclass of `Channel` named `Model`, and one file in conf/channel/.
"""

from pipeline.channels._base import Channel, Draw, FileSummary
from pipeline.channels._block import Antennas, Block, Placement
from pipeline.channels.function import Model as FunctionChannel

__all__ = ["Antennas", "Block", "Channel", "Draw", "FileSummary", "FunctionChannel", "Placement"]
