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
from pipeline.running.task import Work, perform
from pipeline.store.inventory import length
from pipeline.store.landing import open_landing
from pipeline.store.points import Point
from pipeline.store.stored import Stored


class Observer(Protocol):
    def progress(self, solved: int, total: int) -> None: ...

    def warn(self, text: str) -> None: ...


def solve_missing(
    stored: Stored,
    goals: Goals,
    cases: Mapping[Point, Case],
    settings: EngineSettings,
    observer: Observer,
    meanwhile: Callable[[], None],
) -> int:
    """Return the number of rows solved. The caller holds the dataset's lock."""
    solved = 0
    with (
        open_landing(stored.out) as landing,
        engines.start(settings, meanwhile, observer.warn) as engine,
    ):
        work = Work(cases, stored.manifest.types, landing)
        while missing := goals.missing():
            total = solved + sum(map(length, goals.left().values()))
            observer.progress(solved, total)
            wave = [tasks(table, gaps, cases) for table, gaps in missing.items()]
            for parcels in engine(partial(perform, work), itertools.chain(*wave)):
                for parcel in parcels:
                    landing.land(parcel)
                    stored.add(parcel.label)
                    solved += parcel.label.solves
                observer.progress(solved, total)
    return solved
