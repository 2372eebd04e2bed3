"""Find the parts that swipt 0.2.0 stored wrongly or incompletely, which a run must solve again."""

import json
import re
from collections.abc import Collection

from pipeline.store.columns import BOUNDS
from pipeline.store.inventory import Inventory
from pipeline.store.parts import PartInfo
from pipeline.store.points import Point
from pipeline.store.sweep import Sweep

_WASTED_POWER = (
    "they are wrong, because with more receive than transmit antennas swipt 0.2.0 spent power on "
    "modes that don't exist"
)
_NO_BOUNDS = f"{BOUNDS}/ lacks rows that solves/ has, so `gap` rests on fewer rows"


def find_outdated(infos: Collection[PartInfo]) -> dict[str, str]:
    """Return the reason why each outdated part must be solved again, by the part's path.

    Two kinds of part from version 0.2.0 are outdated: those of `equal_power` with more receive than
    transmit antennas, and those of a user's scheme whose bounds are missing. Version 0.1.0 had
    neither antennas nor a user's schemes, so none of its parts is outdated.
    """
    bounds = Inventory(info for info in infos if info.table == BOUNDS)
    found = {}
    for info in infos:
        sweep = info.sweep
        if not (
            info.solves
            and sweep
            and (sweep.function or sweep.type_of(info.scheme) == "equal_power")
        ):
            continue
        if json.loads(info.versions_json).get("swipt") != "0.2.0":
            continue
        if sweep.function:
            if any(bounds.missing(BOUNDS, point, info.stop, info.start) for point in info.points):
                found[info.path] = _NO_BOUNDS
        elif any(
            _antenna_count(sweep, p, "rx") > _antenna_count(sweep, p, "tx") for p in info.points
        ):
            found[info.path] = _WASTED_POWER
    return found


def _antenna_count(sweep: Sweep, point: Point, side: str) -> int:
    """Return the number of antennas on one side, "rx" or "tx", in a sweep that 0.2.0 recorded."""
    # If a channel file decides the number, the only record is the note on how the file was read.
    # That text is stored data, which no later change of wording affects.
    noted = re.search(rf"× (\d+)(?: of [\d,]+)? {side} \(axis ", "\n".join(sweep.notes))
    return int(
        sweep.settings_at(point).get(f"channel.{side}_antennas") or (noted[1] if noted else 1)
    )
