"""The harvester models, which say how much power is harvested from a given radio power.

A model is one module with a subclass of `HarvesterModel` named `Model`, and one file in conf/harvester/.
"""

from pipeline.harvesters._base import HarvesterCurve, HarvesterModel
from pipeline.harvesters.table import read_harvester

__all__ = ["HarvesterCurve", "HarvesterModel", "read_harvester"]
