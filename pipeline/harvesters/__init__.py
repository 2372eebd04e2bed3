"""The harvester models, which say how much power is harvested from a given radio power.

A model is one file in conf/harvester/, and one module whose `Model` is a `HarvesterModel`.
"""

from pipeline.harvesters._base import HarvesterCurve, HarvesterModel
from pipeline.harvesters.table import read_harvester

__all__ = ["HarvesterCurve", "HarvesterModel", "read_harvester"]
