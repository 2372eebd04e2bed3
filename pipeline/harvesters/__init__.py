"""Harvester models. Each is one module with a class `Model`, and one file in conf/harvester/."""

from pipeline.harvesters._base import Characteristic, Rectifier
from pipeline.harvesters._reading import read_harvester

__all__ = ["Characteristic", "Rectifier", "read_harvester"]
