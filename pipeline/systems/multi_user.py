"""The system in which several users share the band, which `solver.solve` optimizes with `users`."""

import hashlib
import pickle
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pipeline.store import BOUND, CAPACITY, LEAST_CAPACITY, LEAST_HARVESTED
from pipeline.systems.base import (
    STATUSES,
    Batch,
    Columns,
    Floats,
    Goal,
    System,
    real_array,
    refusing_free_energy,
    wrong_form_error,
)
from pipeline.systems.shortfall import Shortfall
from solver import User, solve
from solver.sweeps import check_users

_COST_PER_USER = 5000  # of one solve, in the unit of `System.cost`
_FLOORS_FACTOR = 5  # by which the users' rate floors raise that
_MOST_KNOWN_BOUNDS = 2**17

_known_bounds: dict[bytes, float] = {}
"""The bounds that this process has solved, by a digest of all that they depend on.

A bound costs as much as an optimum, and many points share it: those of all the user's schemes and
their options, and those of every estimation error.
"""


@dataclass(frozen=True, eq=False, kw_only=True)
class MultiUser(System):
    """A system whose users share the subcarriers.

    An allocation is a power and an owner for each subcarrier, and a ratio ρ for each user.

    The gains have an axis of users between the realizations and the subcarriers. In the results,
    `rho` is the mean over the users that split, and `user_rho` has each user's.

    Attributes:
        users: The role and the limits of each user.
    """

    users: tuple[User, ...]

    @property
    def user_list(self) -> tuple[User, ...]:
        return self.users

    def check_scheme(self, scheme: str) -> None:
        super().check_scheme(scheme)
        check_users(self.users, self.link, 1, self.search, scheme)

    def check_function(self, name: str, keywords: Collection[str]) -> None:
        if "users" not in keywords:
            whom = "several users" if len(self.users) > 1 else "a user with a role or limits"
            raise ValueError(
                f"{name} is written for a single link, and this run has {whom}. Add the argument "
                f"`users`, as in {name}(gain, interference_w, link, users). It then gets the gains "
                "as users × subcarriers, and returns (power_w, rho, owner)."
            )
        if self.search.receiver == "time_switching":
            raise ValueError(
                f"{name} names `users`, and such a scheme has no harvesting slot to return. Use "
                "receiver=power_splitting or ideal."
            )

    def as_result(self, fields: Columns) -> Columns:
        renamed = fields | {"rho": fields["user_rho"], "owner": fields["owner"].astype(np.int64)}
        return {name: values for name, values in renamed.items() if name != "user_rho"}

    def keywords(self) -> dict[str, Any]:
        return super().keywords() | {"users": self.users}

    def allocation_fields(self) -> list[str]:
        has_slot = self.search.receiver == "time_switching"
        of_users = ["user_capacity_bps", "user_harvested_w"]
        return ["power_w", "rho", "owner", *(["harvest_slot_w"] if has_slot else []), *of_users]

    def empty_allocation(self, batch: Batch) -> Columns:
        count, users, subcarriers = batch.draw.gain.shape
        return {
            "power_w": np.zeros((count, subcarriers)),
            "user_rho": np.full((count, users), np.nan),
            "owner": np.full((count, subcarriers), -1.0),  # a float, so that 0.5 is not cut to 0
            "harvest_slot_w": np.zeros(count),
            "answered": np.zeros(count, bool),
        }

    def read_answer(self, returned: Any, shape: tuple[int, ...]) -> tuple[Any, ...]:
        if not isinstance(returned, tuple | list) or len(returned) != 3:
            raise wrong_form_error(
                returned, "A scheme that names `users` returns (power_w, rho, owner)"
            )
        *rows, _, subcarriers = shape
        power_w = real_array("power_w", returned[0], (*rows, subcarriers))
        rho = self._read_ratios(returned[1], rows)
        owner = real_array("owner", returned[2], (*rows, subcarriers))
        if not rows:
            return power_w, rho, owner, 0.0, True
        # A batch can't hold None, so NaN marks its rows without an answer.
        absent = np.isnan(power_w if self.search.receiver == "ideal" else rho).all(axis=1)
        power_w, owner = np.where(absent[:, None], 0, power_w), np.where(absent[:, None], -1, owner)
        return power_w, rho, owner, 0.0, ~absent

    def _read_ratios(self, given: Any, rows: Sequence[int]) -> Any:
        """Return the ρ that a scheme gave as an array with one value for each user.

        A single number applies to the users that split their power. The others get 1 if they only
        harvest, and 0 if they only decode. An ideal receiver has no ratio, so the result is NaN.
        """
        shape = (*rows, len(self.users))
        if self.search.receiver == "ideal":
            return np.nan
        rho = real_array("rho", given, shape, or_scalar=True)
        if np.ndim(rho) == 0 and not np.isnan(rho):
            rho = [rho if user.role == "both" else float(user.harvests) for user in self.users]
        return np.broadcast_to(rho, shape)

    def evaluate(self, batch: Batch, allocation: Columns, tolerance: float) -> Columns:
        rho, owner = allocation["user_rho"], allocation["owner"]
        found = self._evaluated(batch, allocation, rho, tolerance, users=self.users, owner=owner)
        return self._with_summaries(found | {"user_rho": rho})

    def optimum(self, batch: Batch, scheme: str) -> Columns:
        with refusing_free_energy(batch):
            found = solve(
                *self.channel(batch), self.link, scheme, users=self.users, **vars(self.search)
            )
        slot_w = np.broadcast_to(found.harvest_slot_w, len(batch))
        return self._with_summaries(vars(found) | {"user_rho": found.rho, "harvest_slot_w": slot_w})

    def _with_summaries(self, found: Columns) -> Columns:
        """Return the columns with three more, which summarise the users of each row.

        They are the mean ρ of the users that split, the least capacity of those that decode, and
        the least harvest of those that harvest.
        """

        def among(role: str, name: str, others: bool = False) -> Floats:
            """Return the values of the users that have this role, or else of the others."""
            values: Floats = found[name][:, [(user.role == role) != others for user in self.users]]
            return values if values.shape[1] else np.full((len(values), 1), np.nan)

        least_w = among("data", "user_harvested_w", others=True).min(axis=1)
        return found | {
            "rho": among("both", "user_rho").mean(axis=1),
            LEAST_CAPACITY: among("energy", "user_capacity_bps", others=True).min(axis=1),
            LEAST_HARVESTED: np.nan_to_num(least_w),  # zero like the sum, if nobody harvests
        }

    def optimal_rows(self, batch: Batch, goals: Sequence[Goal]) -> list[Columns]:
        found = {}
        for goal in dict.fromkeys(goals):
            optimum = self.with_power_limit(goal.p_max_w).optimum(batch, goal.scheme)
            codes = np.array([STATUSES.index(status) for status in optimum["status"]], np.int8)
            found[goal] = optimum | {"status": codes}
        return [found[goal] for goal in goals]

    def bounds(self, batch: Batch, goals: Sequence[Goal]) -> list[Floats]:
        return [self.with_power_limit(goal.p_max_w)._bounds(batch, goal.scheme) for goal in goals]

    def _bounds(self, batch: Batch, scheme: str) -> Floats:
        """Return each realization's upper bound, and solve only those not in `_known_bounds`."""
        if len(self.users) == 1:  # solving is faster than looking up
            return np.asarray(self.optimum(batch, scheme)["upper_bound"])
        problem, bounds = pickle.dumps((self.link, self.search, self.users, scheme)), []
        if len(_known_bounds) > _MOST_KNOWN_BOUNDS:
            _known_bounds.clear()
        for row, (gain, interference_w) in enumerate(zip(*self.channel(batch), strict=True)):
            key = hashlib.sha256(problem + gain.tobytes() + interference_w.tobytes()).digest()
            if (bound := _known_bounds.get(key)) is None:
                bound = float(self.optimum(batch[row : row + 1], scheme)["upper_bound"][0])
                _known_bounds[key] = bound
            bounds.append(bound)
        return np.array(bounds)

    def shortfall(self, batch: Batch, scheme: str, status: str) -> Shortfall | None:
        # The other limits hold for each user, so no one number says how far they are missed.
        if status != "infeasible_grid":
            return None
        return Shortfall("p_grid", self.link.p_grid_w, self.link.circuit_power_w, "W")

    def cost(self) -> float:
        if len(self.users) == 1:
            return 3
        has_floors = any(user.r_min_bps for user in self.users)
        return _COST_PER_USER * len(self.users) * (_FLOORS_FACTOR if has_floors else 1)


def with_user_columns(columns: Columns, has_users: bool) -> Columns:
    """Return a point's columns with those about users added or removed, to suit the dataset.

    Without `has_users`, the least capacity and the least harvest are removed. With it, every point
    gets those two and the bound, so that all parts have one schema and all points have a gap. For a
    single link, the least values are those of its only user.
    """
    if not has_users:
        return {
            name: values
            for name, values in columns.items()
            if name not in (LEAST_CAPACITY, LEAST_HARVESTED)
        }
    bound = columns[BOUND if BOUND in columns else "upper_bound"]
    of_single_link = {LEAST_CAPACITY: columns[CAPACITY], LEAST_HARVESTED: columns["harvested_w"]}
    return of_single_link | columns | {BOUND: bound}
