"""The settings of a run as frozen, checked dataclasses. Here decibels turn into watts."""

import math
import os
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from pipeline.errors import InputError
from pipeline.schema import Decibels, NonNegative, Positive, Share, settings, watts
from solver import Harvester, Link, Subgradient
from solver.sweeps import MAX_M, MAX_SUBCARRIERS, Search

Count = Annotated[int, Field(ge=1)]


def _whole(value: object) -> object:
    """Let 1e6 stand for a million."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _levels(value: Any) -> object:
    levels = value if isinstance(value, list | tuple) else [value]
    if not levels or not all(type(x) in (int, float) and 0 <= x <= 1 for x in levels):
        raise ValueError("should be a number from 0 to 1, or a list of them")
    return tuple(sorted({float(x) + 0.0 for x in levels}))


@settings
class RunSettings:
    realizations: Annotated[int, Field(ge=1), BeforeValidator(_whole)] | None
    precision: Annotated[float, Field(gt=0, lt=1)] | None
    seed: Annotated[int, Field(ge=0, lt=2**63)]
    out: Annotated[str, Field(min_length=1)] | None


@settings
class MainAxes:
    scheme: Literal["efficiency", "capacity", "equal_power"]
    inr_db: Decibels | None
    m: Annotated[int, Field(ge=0, le=MAX_M), BeforeValidator(_whole)]
    p_max_dbm: Decibels


@settings
class LinkSettings:
    bandwidth_hz: Annotated[float, Field(gt=0, le=1e15)]
    subcarriers: Annotated[int, Field(ge=1, le=MAX_SUBCARRIERS)]
    antenna_noise_dbm: Decibels
    processing_noise_dbm: Decibels
    circuit_power_dbm: Decibels
    amplifier_efficiency: Annotated[float, Field(gt=0, le=1)]
    harvest_efficiency: Share
    p_grid_dbm: Decibels | None
    r_min_bps: NonNegative | None
    harvest_min_dbm: Decibels | None
    harvest_max_dbm: Decibels | None
    antenna_noise_dbm_hz: Decibels | None = None
    processing_noise_dbm_hz: Decibels | None = None

    def __post_init__(self) -> None:
        low, high = self.harvest_min_dbm, self.harvest_max_dbm
        if low is not None and high is not None and low > high:
            raise InputError(
                f"link.harvest_min_dbm={low:g} is above link.harvest_max_dbm={high:g}. Lower the "
                "first, raise the second, or lift either with null."
            )

    def link(self) -> Link:
        """The link in SI units. Its P_max is a placeholder for that of each point."""

        def limit(dbm: float | None, lifted: float) -> float:
            return lifted if dbm is None else watts(dbm)

        def noise(dbm: float, dbm_hz: float | None) -> float:
            width_hz = self.bandwidth_hz / self.subcarriers
            return watts(dbm) if dbm_hz is None else watts(dbm_hz) * width_hz

        return Link(
            bandwidth_hz=self.bandwidth_hz,
            antenna_noise_w=noise(self.antenna_noise_dbm, self.antenna_noise_dbm_hz),
            processing_noise_w=noise(self.processing_noise_dbm, self.processing_noise_dbm_hz),
            circuit_power_w=watts(self.circuit_power_dbm),
            amplifier_efficiency=self.amplifier_efficiency,
            harvest_efficiency=self.harvest_efficiency,
            p_grid_w=limit(self.p_grid_dbm, math.inf),
            r_min_bps=self.r_min_bps or 0.0,
            harvest_min_w=limit(self.harvest_min_dbm, 0.0),
            harvest_max_w=limit(self.harvest_max_dbm, math.inf),
        )


@settings
class SolverSettings:
    method: Literal["certified", "exhaustive", "subgradient"]
    rho: Annotated[tuple[float, ...], BeforeValidator(_levels)] | None
    tolerance: Positive
    max_rounds: Count
    max_steps: Annotated[int, Field(ge=1), BeforeValidator(_whole)]
    step_rule: str

    def __post_init__(self) -> None:
        try:
            self._subgradient()
        except ValueError as error:
            raise InputError(f"solver.{error}") from None

    def _subgradient(self) -> Subgradient:
        return Subgradient(
            tolerance=self.tolerance,
            max_rounds=self.max_rounds,
            max_steps=self.max_steps,
            step_rule=self.step_rule,
        )

    def search(self, m: int, harvester: Harvester | None) -> Search:
        method: Any = self._subgradient() if self.method == "subgradient" else self.method
        return Search(m=m, rho=self.rho, method=method, harvester=harvester)


@settings
class EngineSettings:
    type: Literal["ray", "local"]
    workers: Annotated[int, Field(ge=1, le=1_000_000)] | None
    address: Annotated[str, Field(min_length=1)] | None = None

    def __post_init__(self) -> None:
        if self.type == "local" and self.address:
            raise InputError("engine.address names a Ray cluster: drop it, or use engine=ray.")

    @property
    def cluster(self) -> str | None:
        """The address of the user's own Ray cluster, if the run is to use one."""
        address = self.address or os.environ.get("RAY_ADDRESS") or None
        return address if self.type == "ray" and address != "local" else None
