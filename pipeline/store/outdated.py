"""Find the parts that swipt 0.2.0 stored, and that must be solved again."""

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
    """Return why each outdated part of a dataset is so, by the part's path.

    Version 0.1.0 had neither antennas nor users' schemes, so none of its parts is outdated.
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
        elif any(_antennas(sweep, p, "rx") > _antennas(sweep, p, "tx") for p in info.points):
            found[info.path] = _WASTED_POWER
    return found


def _antennas(sweep: Sweep, point: Point, side: str) -> int:
    """Return the number of antennas on one side, "rx" or "tx", in a sweep that 0.2.0 recorded."""
    # If a channel file decides the number, the only record is the note on how the file was read.
    # That text is stored data, which no later change of wording affects.
    noted = re.search(rf"× (\d+)(?: of [\d,]+)? {side} \(axis ", "\n".join(sweep.notes))
    return int(
        sweep.settings_at(point).get(f"channel.{side}_antennas") or (noted[1] if noted else 1)
    )
