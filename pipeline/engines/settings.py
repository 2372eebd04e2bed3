"""The settings of the group `engine`, and which Ray they choose."""

import os
import sys
from typing import Annotated, Literal

from pydantic import Field

from pipeline.errors import InputError, setting
from pipeline.schema import settings


@settings
class EngineSettings:
    """Where a run's tasks go, and how many cores they may use. conf/engine/ has the defaults."""

    type: Literal["auto", "ray", "local"]
    workers: Annotated[int, Field(ge=1, le=1_000_000)] | None
    address: Annotated[str, Field(min_length=1)] | None = None

    def __post_init__(self) -> None:
        if self.type == "local" and self.address:
            raise InputError(
                f"engine.address names a Ray cluster: drop it, or use {setting('engine', 'ray')}."
            )
        if self.requires_ray and not self.allows_ray:
            raise InputError(
                f"swipt does not start Ray on Windows. Use {setting('engine', 'local')}, name a "
                f"cluster with {setting('engine.address', 'HOST:PORT')}, or run swipt in WSL."
            )

    @property
    def joins_caller(self) -> bool:
        """Whether the run uses a Ray to which this process is connected already."""
        is_initialized = getattr(sys.modules.get("ray"), "is_initialized", bool)
        return self.type != "local" and self.address in (None, "auto") and is_initialized()

    @property
    def cluster(self) -> str | None:
        """The address of the user's own Ray cluster, if the run connects to one."""
        address = self.address or os.environ.get("RAY_ADDRESS") or None
        return None if self.type == "local" or address == "local" or self.joins_caller else address

    @property
    def embedded(self) -> bool:
        """Whether the run has to start a Ray of its own in order to use one."""
        return not (self.cluster or self.joins_caller)

    @property
    def requires_ray(self) -> bool:
        """Whether the user has asked for Ray, so that going on without it would be wrong."""
        return self.type == "ray" or not self.embedded

    @property
    def allows_ray(self) -> bool:
        """Whether the run may use Ray. The embedded one is untested on Windows, so it is off."""
        return self.type != "local" and not (self.embedded and sys.platform == "win32")
