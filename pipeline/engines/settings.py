"""The settings of the group `engine`."""

import os
import sys
from typing import Annotated, Literal

from pydantic import Field

from pipeline.errors import InputError
from pipeline.schema import settings


@settings
class EngineSettings:
    type: Literal["auto", "ray", "local"]
    workers: Annotated[int, Field(ge=1, le=1_000_000)] | None
    address: Annotated[str, Field(min_length=1)] | None = None

    def __post_init__(self) -> None:
        if self.type == "local" and self.address:
            raise InputError("engine.address names a Ray cluster: drop it, or use engine=ray.")

    @property
    def joins_caller(self) -> bool:
        """Whether the run is to use a Ray to which this process is connected already."""
        is_initialized = getattr(sys.modules.get("ray"), "is_initialized", bool)
        return self.type != "local" and self.address in (None, "auto") and is_initialized()

    @property
    def cluster(self) -> str | None:
        """The address of the user's own Ray cluster, if the run is to connect to one."""
        address = self.address or os.environ.get("RAY_ADDRESS") or None
        return None if self.type == "local" or address == "local" or self.joins_caller else address
