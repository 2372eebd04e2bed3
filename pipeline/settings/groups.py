"""Declare the settings of a run, its link and its solver, and convert their decibels to watts."""

import math
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from pipeline.channels import Antennas
from pipeline.errors import InputError
from pipeline.schema import Decibels, NonNegative, Positive, Share, settings, whole_as_int
from pipeline.settings.users import Count
from pipeline.units import from_db, limit_w, watts
from solver import Harvester, Link, Subgradient
from solver.sweeps import DEFAULT_MAX_GAP, DEFAULT_MAX_NODES, MAX_M, MAX_SUBCARRIERS, Search

RECEIVER = "power_splitting"


def _sorted_ratios(value: Any) -> object:
    """Return one splitting ratio or several as a sorted tuple."""
    levels = value if isinstance(value, list | tuple) else [value]
    if not levels or not all(type(rho) in (int, float) and 0 <= rho <= 1 for rho in levels):
        raise ValueError("should be a number from 0 to 1, or a list of them")
    return tuple(sorted({float(rho) + 0.0 for rho in levels}))  # adding 0.0 turns -0.0 into 0.0


@settings
class RunSettings:
    """The settings that have one value for the whole run, and so cannot be axes."""

    realizations: Annotated[int, Field(ge=1), BeforeValidator(whole_as_int)] | None
    precision: Annotated[float, Field(gt=0, lt=1)] | None
    seed: Annotated[int, Field(ge=0, lt=2**63, title="Seed")]
    out: Annotated[str, Field(min_length=1)] | None
    # These name schemes, so planning checks them once it knows the names.
    redo: Any = None
    keep: Any = None
    drop: Any = None


@settings
class MainAxes:
    """The top-level settings that can be axes, such as `p_max_dbm`, with one point's values."""

    scheme: Annotated[str, Field(title="Scheme")]
    inr_db: Annotated[Decibels | None, Field(title="Interference-to-noise ratio (INR)")]
    m: Annotated[
        int, Field(ge=0, le=MAX_M, title="Grid intervals (M)"), BeforeValidator(whole_as_int)
    ]
    p_max_dbm: Annotated[Decibels, Field(title="Transmit power limit (power limit)")]
    receiver: Annotated[str, Field(title="Receiver"), AfterValidator(lambda name: name.lower())] = (
        RECEIVER
    )
    users: Annotated[Count, Field(ge=1, title="Number of users (users)")] = 1


@settings
class LinkSettings:
    """The settings of the group `link`, in the units that are typed. None means no limit."""

    bandwidth_hz: Annotated[float, Field(gt=0, le=1e15, title="Bandwidth")]
    subcarriers: Annotated[int, Field(ge=1, le=MAX_SUBCARRIERS, title="Subcarriers")]
    antenna_noise_dbm: Annotated[
        Decibels, Field(title="Antenna noise per subcarrier (antenna noise)")
    ]
    processing_noise_dbm: Annotated[
        Decibels, Field(title="Processing noise per subcarrier (processing noise)")
    ]
    circuit_power_dbm: Annotated[Decibels, Field(title="Circuit power")]
    amplifier_efficiency: Annotated[float, Field(gt=0, le=1, title="Amplifier efficiency")]
    harvest_efficiency: Annotated[Share, Field(title="Harvester efficiency")]
    p_grid_dbm: Annotated[Decibels | None, Field(title="Mains supply limit")]
    r_min_bps: Annotated[NonNegative | None, Field(title="Required rate")]
    harvest_min_dbm: Annotated[Decibels | None, Field(title="Required harvest")]
    harvest_max_dbm: Annotated[Decibels | None, Field(title="Harvest limit")]
    antenna_noise_dbm_hz: Annotated[Decibels | None, Field(title="Antenna noise density")] = None
    processing_noise_dbm_hz: Annotated[Decibels | None, Field(title="Processing noise density")] = (
        None
    )
    snr_gap_db: Annotated[float, Field(ge=0, le=300, title="SNR gap")] = 0.0
    peak_ratio: Annotated[
        Annotated[float, Field(ge=1)] | None,
        BeforeValidator(lambda ratio: None if ratio == math.inf else ratio),
        Field(title="Peak ratio"),
    ] = 1.0
    tx_chain_dbm: Annotated[Decibels | None, Field(title="Power per transmit chain")] = None
    rx_chain_dbm: Annotated[Decibels | None, Field(title="Power per receive chain")] = None

    def __post_init__(self) -> None:
        low, high = self.harvest_min_dbm, self.harvest_max_dbm
        if low is not None and high is not None and low > high:
            raise InputError(
                f"link.harvest_min_dbm={low:g} is above link.harvest_max_dbm={high:g}. Lower the "
                "first, raise the second, or lift either with null."
            )

    def link(self, antennas: Antennas, decoders: int = 1) -> Link:
        """Return the solver's `Link`, in SI units.

        Its transmit power limit differs between points, so the caller sets that afterwards.

        Args:
            antennas: The numbers of antennas. The RF chain of each adds to the circuit power.
            decoders: The number of users that decode data. Only their receive chains count.
        """

        def noise(dbm: float, dbm_hz: float | None) -> float:
            width_hz = self.bandwidth_hz / self.subcarriers
            return watts(dbm) if dbm_hz is None else watts(dbm_hz) * width_hz

        chains_w = antennas.tx * limit_w(self.tx_chain_dbm, 0.0)
        chains_w += decoders * antennas.rx * limit_w(self.rx_chain_dbm, 0.0)
        return Link(
            bandwidth_hz=self.bandwidth_hz,
            antenna_noise_w=noise(self.antenna_noise_dbm, self.antenna_noise_dbm_hz),
            processing_noise_w=noise(self.processing_noise_dbm, self.processing_noise_dbm_hz),
            circuit_power_w=watts(self.circuit_power_dbm) + chains_w,
            amplifier_efficiency=self.amplifier_efficiency,
            harvest_efficiency=self.harvest_efficiency,
            p_grid_w=limit_w(self.p_grid_dbm, math.inf),
            r_min_bps=self.r_min_bps or 0.0,
            harvest_min_w=limit_w(self.harvest_min_dbm, 0.0),
            harvest_max_w=limit_w(self.harvest_max_dbm, math.inf),
            snr_gap=from_db(self.snr_gap_db),
            peak_ratio=self.peak_ratio or math.inf,
            rx_antennas=antennas.rx,
            tx_antennas=antennas.tx,
        )


@settings
class SolverSettings:
    """The group `solver`, which says how the built-in schemes search for ρ."""

    method: Annotated[Literal["certified", "exhaustive", "subgradient"], Field(title="Method")]
    rho: Annotated[
        Annotated[tuple[float, ...], BeforeValidator(_sorted_ratios)] | None,
        Field(title="Splitting ratios (ρ)"),
    ]
    tolerance: Annotated[Positive, Field(title="Tolerance")]
    max_rounds: Annotated[int, Field(ge=1, title="Most rounds")]
    max_steps: Annotated[int, Field(ge=1, title="Most steps"), BeforeValidator(whole_as_int)]
    step_rule: Annotated[str, Field(title="Step rule")]
    backoff: Annotated[float, Field(ge=0, le=1e6, title="Back-off (b)")] = 0.0
    max_gap: Annotated[Share, Field(title="Largest gap")] = DEFAULT_MAX_GAP
    max_nodes: Annotated[
        int, Field(ge=1, le=10**9, title="Most nodes"), BeforeValidator(whole_as_int)
    ] = DEFAULT_MAX_NODES

    def __post_init__(self) -> None:
        try:
            self._subgradient()
        except ValueError as error:
            raise InputError(f"solver.{error}") from None

    def _subgradient(self) -> Subgradient:
        """Return the options of the subgradient method, or raise `ValueError` for a bad one."""
        return Subgradient(
            tolerance=self.tolerance,
            max_rounds=self.max_rounds,
            max_steps=self.max_steps,
            step_rule=self.step_rule,
        )

    def search(self, m: int, harvester: Harvester | None, receiver: str) -> Search:
        """Return the solver's `Search` for a grid of `m` intervals, a harvester and a receiver."""
        method: Any = self._subgradient() if self.method == "subgradient" else self.method
        return Search(
            m=m,
            rho=self.rho,
            method=method,
            harvester=harvester,
            receiver=receiver,
            max_gap=self.max_gap,
            max_nodes=self.max_nodes,
        )
