"""The system with one receiver, which `solver.solve` optimizes."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pipeline.store import EFFICIENCY, ROUNDS
from pipeline.systems.base import (
    Batch,
    Columns,
    Floats,
    Goal,
    System,
    real_array,
    refusing_free_energy,
    wrong_form_error,
)
from pipeline.systems.shortfall import Shortfall, find_shortfall
from solver import Link, Subgradient, solve
from solver.sweeps import dinkelbach_rounds, sweep

_PLOTTED_RATIOS = 1000


class SingleLink(System):
    """A system with one receiver.

    An allocation is a power for each subcarrier and one ratio, ρ or τ.

    With time switching it also has the power of the harvesting slot.
    """

    def allocation_fields(self) -> list[str]:
        return [
            "power_w",
            "rho",
            *(["harvest_slot_w"] if self.search.receiver == "time_switching" else []),
        ]

    def empty_allocation(self, batch: Batch) -> Columns:
        return {
            "power_w": np.zeros(batch.draw.gain.shape),
            "rho": np.full(len(batch), np.nan),
            "harvest_slot_w": np.zeros(len(batch)),
            "answered": np.zeros(len(batch), bool),
        }

    def read_answer(self, returned: Any, shape: tuple[int, ...]) -> tuple[Any, ...]:
        receiver, rows = self.search.receiver, shape[:-1]
        is_switching = receiver == "time_switching"
        if (
            not isinstance(returned, tuple | list)
            or not (3 if is_switching else 2) <= len(returned) <= 3
        ):
            form = "(power_w, tau, harvest_slot_w)" if is_switching else "(power_w, rho)"
            raise wrong_form_error(returned, f"Return {form}")
        power_w, rho, slot_w = (*returned, 0.0)[:3]
        rho = math.nan if receiver == "ideal" else real_array("rho", rho, rows, or_scalar=True)
        power_w = real_array("power_w", power_w, shape)
        slot_w = real_array("harvest_slot_w", slot_w, rows, or_scalar=True)
        if not rows:
            return power_w, rho, slot_w, True
        # A batch can't hold None, so NaN marks its rows without an answer.
        absent = np.isnan(power_w).all(axis=1) if receiver == "ideal" else np.isnan(rho)
        if absent.any():
            power_w, slot_w = np.where(absent[..., None], 0, power_w), np.where(absent, 0, slot_w)
        return power_w, rho, slot_w, ~absent

    def evaluate(self, batch: Batch, allocation: Columns, tolerance: float) -> Columns:
        rho = allocation["rho"]
        return self._evaluated(batch, allocation, rho, tolerance) | {"rho": rho}

    def optimum(self, batch: Batch, scheme: str) -> Columns:
        with refusing_free_energy(batch):
            return dict(vars(solve(*self.channel(batch), self.link, scheme, **vars(self.search))))

    def bounds(self, batch: Batch, goals: Sequence[Goal]) -> list[Floats]:
        return [optimum["upper_bound"] for optimum in self.optimal_rows(batch, goals)]

    def optimal_rows(self, batch: Batch, goals: Sequence[Goal]) -> list[Columns]:
        # One call of the kernel solves all goals, and reuses its work between them.
        draw, position = batch.draw, {goal: n for n, goal in enumerate(dict.fromkeys(goals))}
        with refusing_free_energy(batch):
            found = sweep(
                draw.gain,
                draw.interference,
                self.interference_scale,
                self.link,
                [*position],
                self.search,
            )._asdict()
        return [{name: values[position[goal]] for name, values in found.items()} for goal in goals]

    def dinkelbach_trace(self, batch: Batch) -> Columns:
        draw = batch.draw
        with refusing_free_energy(batch):
            reached, best = dinkelbach_rounds(
                draw.gain,
                draw.interference,
                self.interference_scale,
                self.link,
                self.search,
                ROUNDS,
            )
        return {
            "realization": (batch.start + np.arange(len(batch))).repeat(ROUNDS),
            "round": np.tile(np.arange(1, ROUNDS + 1), len(batch)),
            EFFICIENCY: reached.ravel(),
            "optimum_bpj": best.repeat(ROUNDS),
        }

    def shortfall(self, batch: Batch, scheme: str, status: str) -> Shortfall | None:
        search = vars(replace(self.search, method="certified"))
        scheme = "equal_power" if scheme == "equal_power" else "capacity"

        def status_with(link: Link) -> Any:
            gain, interference_w = self.channel(batch)
            return solve(gain[0], interference_w[0], link, scheme, **search).status

        return find_shortfall(self.link, status, status_with)

    def efficiency_by_ratio(
        self, batch: Batch, scheme: str, chosen: float
    ) -> tuple[Floats, Floats]:
        search = self.search
        if search.receiver == "ideal":
            return np.zeros(0), np.zeros(0)
        steps = search.m if 0 < search.m < _PLOTTED_RATIOS else _PLOTTED_RATIOS
        ratios = np.union1d(np.arange(steps) / steps, [] if math.isnan(chosen) else [chosen])
        ratios = ratios if search.rho is None else np.asarray(search.rho)
        searches = (replace(search, rho=rho, method="certified") for rho in ratios)
        optima = (replace(self, search=each).optimum(batch, scheme) for each in searches)
        return ratios, np.array([o[EFFICIENCY][0] if o["feasible"][0] else np.nan for o in optima])

    def cost(self) -> float:
        search = self.search
        ratios = search.m if search.rho is None else np.size(search.rho)
        if isinstance(search.method, Subgradient):
            return 100 + 20 * ratios
        if search.method == "exhaustive":
            segments = len(search.harvester.input_w) if search.harvester else 1
            return max(ratios * segments / 3, 1)
        return 8 if search.harvester else 3 if search.m == 0 else 1
