"""Find how far an infeasible realization of a single link is from being feasible."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from pipeline.units import to_db
from solver import Link

_HALVINGS = 60
_SENTENCES = {
    "harvest_min": "The most that can be harvested is {best}, and {limit} is required",
    "harvest_max": "The least that is harvested is {best}, and {limit} is allowed",
    "r_min": "The highest rate is {best}, and {limit} is required",
    "p_grid": "The circuits alone take {best}, and the supply gives {limit}",
}


@dataclass(frozen=True)
class Shortfall:
    """The limit that no allocation meets, and the nearest that any allocation comes to it."""

    constraint: str
    limit: float
    best: float
    unit: str

    def __str__(self) -> str:
        factor, unit = (1e3, "mW") if self.unit == "W" else (1e-6, "Mbit/s")
        best, limit = (f"{value * factor:.6g} {unit}" for value in (self.best, self.limit))
        ratio = self.best / self.limit if self.limit else 0
        in_db = f" ({abs(to_db(ratio)):.3g} dB)" if self.unit == "W" and ratio else ""
        sentence = _SENTENCES[self.constraint].format(best=best, limit=limit)
        return f"{sentence}: it falls short by {abs(1 - ratio):.3%}{in_db}."


def find_shortfall(link: Link, status: str, status_with: Callable[[Link], str]) -> Shortfall | None:
    """Return the shortfall behind an infeasible status, or None for any other status.

    Args:
        link: The link whose limits are not met.
        status: The realization's status.
        status_with: Returns the status that the realization has with another link.
    """

    def nearest_feasible_limit(link: Link, limit: str, met: float) -> float:
        """Return the feasible value of the field `limit` that is nearest to the link's value.

        It bisects between `met`, which is feasible, and the link's value, which is not.
        """
        missed = getattr(link, limit)
        for _ in range(_HALVINGS):
            middle = (met + missed) / 2
            is_met = not status_with(replace(link, **{limit: middle})).startswith("infeasible")
            met, missed = (middle, missed) if is_met else (met, middle)
        return met

    if status == "infeasible_grid":
        return Shortfall("p_grid", link.p_grid_w, link.circuit_power_w, "W")
    if status == "infeasible_rate":
        return Shortfall(
            "r_min", link.r_min_bps, nearest_feasible_limit(link, "r_min_bps", 0), "bit/s"
        )
    if status != "infeasible_harvest":
        return None
    without_floors = replace(link, r_min_bps=0, harvest_min_w=0)
    if status_with(without_floors) != status:
        most = nearest_feasible_limit(replace(link, r_min_bps=0), "harvest_min_w", 0)
        return Shortfall("harvest_min", link.harvest_min_w, most, "W")
    least = nearest_feasible_limit(without_floors, "harvest_max_w", link.circuit_power_w / 2)
    return Shortfall("harvest_max", link.harvest_max_w, least, "W")
