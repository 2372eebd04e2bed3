"""Bring a dataset up to a plan: solve what is missing, and land each file as it is made."""

import itertools
from collections.abc import Callable, Mapping
from functools import partial
from typing import Protocol

from pipeline import engines
from pipeline.planning.scenario import Case
from pipeline.planning.settings import EngineSettings
from pipeline.running.goals import Goals
from pipeline.running.schedule import tasks
from pipeline.running.task import perform
from pipeline.store.folder import Folder
from pipeline.store.landing import open_landing
from pipeline.store.parts import Inventory, length
from pipeline.store.sweep import Point

NOT_PASSIVE = (
    "The channel is not passive: a gain of {:.3g} delivers more power than was sent. It is solved "
    "as given. Check channel.distance_m, channel.carrier_hz and channel.antenna_gain_db, or a "
    "file's channel.normalize."
)


class Observer(Protocol):
    def progress(self, solved: int, total: int) -> None: ...

    def warn(self, text: str) -> None: ...


def solve_missing(
    out: Folder,
    inventory: Inventory,
    goals: Goals,
    cases: Mapping[Point, Case],
    axis_types: dict[str, str],
    settings: EngineSettings,
    observer: Observer,
    meanwhile: Callable[[], None],
) -> int:
    """Return the number of rows solved. The caller holds the dataset's lock."""
    solved, passive = 0, True
    with open_landing(out) as landing, engines.start(settings, meanwhile, observer.warn) as engine:
        while missing := goals.missing():
            total = solved + sum(map(length, goals.left().values()))
            observer.progress(solved, total)
            wave = [tasks(table, gaps, cases, axis_types) for table, gaps in missing.items()]
            for outcome in engine(partial(perform, landing=landing), itertools.chain(*wave)):
                for parcel in outcome.parcels:
                    landing.land(parcel)
                    inventory.add(parcel.part)
                    solved += parcel.part.solves
                observer.progress(solved, total)
                if passive and outcome.peak_gain > 1:
                    passive = False
                    observer.warn(NOT_PASSIVE.format(outcome.peak_gain))
    return solved
