"""The paper's harvester, which delivers `link.harvest_efficiency` of the radio power."""

from pipeline.harvesters._base import HarvesterModel
from pipeline.schema import settings


@settings
class Model(HarvesterModel):
    """The model of `harvester=linear`. It has no settings, and its `curve` is None."""

    def curve(self) -> None:
        return None
