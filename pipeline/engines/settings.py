"""Define the settings of the group `engine`, and work out which Ray, if any, a run uses."""

import os
import sys
from typing import Annotated, Literal

from pydantic import Field

from pipeline.errors import InputError, setting
from pipeline.schema import settings


@settings
class EngineSettings:
    """Where a run's tasks go, and how many cores they may use. conf/engine/ has the defaults.

    Attributes:
        type: "local" uses threads, "ray" uses Ray, and "auto" starts Ray only for a long run. With
            a cluster or a Ray that is connected already, "auto" always uses that.
        workers: The most cores to use, or None for all.
        address: The address of a Ray cluster. With None, RAY_ADDRESS is used if it is set.
    """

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
        # This avoids importing Ray. If nothing has imported it, `bool()` stands in and gives False.
        is_initialized = getattr(sys.modules.get("ray"), "is_initialized", bool)
        return self.type != "local" and self.address in (None, "auto") and is_initialized()

    @property
    def cluster(self) -> str | None:
        """The address of the user's Ray cluster, if the run connects to one."""
        address = self.address or os.environ.get("RAY_ADDRESS") or None
        return None if self.type == "local" or address == "local" or self.joins_caller else address

    @property
    def embedded(self) -> bool:
        """Whether using Ray would mean starting one, as there is no cluster or Ray to join."""
        return not (self.cluster or self.joins_caller)

    @property
    def requires_ray(self) -> bool:
        """Whether the user has asked for Ray, so that going on without it would be wrong."""
        return self.type == "ray" or not self.embedded

    @property
    def allows_ray(self) -> bool:
        """Whether the run may use Ray. The embedded one is untested on Windows, so it is off."""
        return self.type != "local" and not (self.embedded and sys.platform == "win32")
