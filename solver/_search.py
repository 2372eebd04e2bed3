"""The settings of a search: the values of ρ, the method, the harvester and the receiver."""

from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from solver._arguments import real
from solver._codes import SCHEMES, STEP_RULES, Floats
from solver._harvester import Harvester, check_harvester
from solver._link import Link
from solver._receivers import receiver_named

MAX_M = 1_000_000
DEFAULT_MAX_GAP, DEFAULT_MAX_NODES = 1e-3, 200
METHODS = ("certified", "exhaustive", "subgradient")
_MAX_ITERATIONS = 10**9  # the most rounds, steps or nodes that may be asked for


@dataclass(frozen=True, kw_only=True)
class Subgradient:
    """The settings of the paper's own algorithm, to pass as the `method` of `solve`.

    Attributes:
        tolerance: The relative tolerance. It bounds each constraint's violation, and as shares of U
            both the duality gap at one ρ and Dinkelbach's last U − qD.
        max_rounds: The most Dinkelbach rounds, L_max.
        max_steps: The most gradient steps at one ρ in one round.
        step_rule: `diagonal` divides each multiplier's step by the dual function's second
            derivative in that multiplier. `curvature` also scales all five steps to suit the
            curvature along the last one. `diminishing` is the textbook's 1/√k.

    Raises:
        ValueError: A setting is out of range.

    >>> Subgradient(step_rule="diminishing").max_rounds
    20
    """

    tolerance: float = 1e-6
    max_rounds: int = 20
    max_steps: int = 100_000
    step_rule: str = "curvature"

    def __post_init__(self) -> None:
        tolerance: object = self.tolerance
        if not isinstance(tolerance, Real) or not 0 < float(tolerance) < 1:
            raise ValueError(f"tolerance must be a number above 0 and below 1, not {tolerance!r}.")
        for name in ("max_rounds", "max_steps"):
            _check_count(name, getattr(self, name))
        if self.step_rule not in STEP_RULES:
            rules = ", ".join(STEP_RULES)
            raise ValueError(f"step_rule must be one of {rules}, not {self.step_rule!r}.")


@dataclass(frozen=True, kw_only=True)
class Search:
    """The checked arguments of `solve` other than the channel, the link and the scheme.

    Attributes:
        m, rho, method, harvester, receiver, max_gap, max_nodes: As for `solve`. Once checked, `rho`
            is a sorted array or None, and the method "subgradient" is a `Subgradient`.

    Raises:
        ValueError: An argument is bad, or the method cannot be used with the others.
    """

    m: int = 1000
    rho: ArrayLike | None = None
    method: str | Subgradient = "certified"
    harvester: Harvester | None = None
    receiver: str = "power_splitting"
    max_gap: float = DEFAULT_MAX_GAP
    max_nodes: int = DEFAULT_MAX_NODES

    def __post_init__(self) -> None:
        has_ratio = receiver_named(self.receiver).has_ratio
        if isinstance(self.method, str) and self.method == "subgradient":
            object.__setattr__(self, "method", Subgradient())
        if not isinstance(self.method, Subgradient) and self.method not in METHODS:
            raise ValueError(f"method must be one of {', '.join(METHODS)}, not {self.method!r}.")
        if (
            isinstance(self.m, bool)
            or not isinstance(self.m, (int, Integral))
            or not 0 <= self.m <= MAX_M
        ):
            raise ValueError(
                f"m must be a whole number from 1 to {MAX_M:,}, or 0 for a continuous ρ, "
                f"not {self.m!r}."
            )
        object.__setattr__(self, "m", int(self.m))
        if self.rho is not None:
            object.__setattr__(self, "rho", _checked_ratios(self.rho))
        elif self.m == 0 and self.method != "certified" and has_ratio:
            raise ValueError("m=0, a continuous ρ, needs the method certified. Or give m a grid.")
        gap: object = self.max_gap
        if isinstance(gap, bool) or not isinstance(gap, (float, Real)) or not 0 <= float(gap) <= 1:
            raise ValueError(f"max_gap must be from 0 to 1, not {gap!r}: 0.1% is written 1e-3.")
        _check_count("max_nodes", self.max_nodes)
        check_harvester(self.harvester)
        if isinstance(self.method, Subgradient):
            if self.harvester is not None:
                raise ValueError(
                    "The method subgradient is for the linear harvester only. Use certified."
                )
            self.require_power_splitting("The method subgradient", "Use certified")

    def require_power_splitting(self, what: str, remedy: str) -> None:
        """Raise a ValueError, which names `what` and the `remedy`, for any other receiver."""
        if self.receiver != "power_splitting":
            raise ValueError(
                f"{what} is for the receiver power_splitting, not {self.receiver}. {remedy}."
            )

    def check_link(self, link: Link) -> None:
        """Raise a ValueError if the ratio is continuous, and this link cannot have that."""
        reason = receiver_named(self.receiver).why_not_continuous(link)
        if self.m == 0 and self.rho is None and reason:
            raise ValueError(reason)

    def continuous(self, link: Link) -> "Search":
        """Return the certified search over every ρ, whose bound no allocation can exceed.

        If the receiver cannot have a continuous ratio on this link, the grid or list is kept.
        """
        if receiver_named(self.receiver).why_not_continuous(link):
            return replace(self, method="certified")
        return replace(self, method="certified", m=0, rho=None)

    def check_scheme(self, scheme: str) -> None:
        """Raise a ValueError if the scheme is unknown, or this method or receiver lacks it."""
        if scheme not in SCHEMES:
            raise ValueError(f"scheme must be one of {', '.join(SCHEMES)}, not {scheme!r}.")
        if scheme == "equal_power":
            if isinstance(self.method, Subgradient):
                raise ValueError("The method subgradient has no scheme equal_power. Use certified.")
            self.require_power_splitting("The scheme equal_power", "Use efficiency or capacity")


def _check_count(name: str, count: object) -> None:
    """Raise a ValueError unless a limit on rounds, steps or nodes is a whole number in range."""
    whole = isinstance(count, (int, Integral)) and not isinstance(count, bool)
    if not whole or not 1 <= cast(int, count) <= _MAX_ITERATIONS:
        raise ValueError(f"{name} must be an integer from 1 to {_MAX_ITERATIONS:,}, not {count!r}.")


def _checked_ratios(rho: ArrayLike) -> Floats:
    """Return the given values of ρ, checked, sorted and without repeats."""
    ratios = real("rho", rho)
    if ratios.ndim > 1 or not 1 <= ratios.size <= MAX_M + 1:
        raise ValueError(f"rho must be one number, or a flat list of 1 to {MAX_M + 1:,}.")
    if not np.all((ratios >= 0) & (ratios <= 1)):
        raise ValueError(f"rho must lie between 0 and 1, not {rho!r}.")
    return np.unique(ratios + 0.0)  # + 0.0 turns −0.0 into 0.0
