"""Mean efficiency after each Dinkelbach round."""

import numpy as np
import polars as pl

from analysis.statistics.design import SPLITTING, Design
from analysis.statistics.intervals import zero_inflated
from analysis.statistics.matrices import Matrices
from analysis.statistics.moments import Moments
from analysis.statistics.tally import Tally
from pipeline.store.columns import EFFICIENCY, ROUNDS

_OPTIMUM = "optimum_bpj"


class Rounds(Tally):
    COLUMNS = (_OPTIMUM, EFFICIENCY)

    def __init__(self, points: int) -> None:
        self.trials = np.zeros((points, 1))
        self.reached = Moments.empty(points, 1 + ROUNDS)  # the optimum, then each round

    def add(self, rows: Matrices) -> None:
        optimum, rounds = rows[_OPTIMUM][..., 0], np.moveaxis(rows[EFFICIENCY], 2, 0)
        self.trials[rows.points] += rows.stop - rows.start
        self.reached[rows.points] += Moments.of([optimum, *rounds], optimum > 0)

    def table(self, design: Design) -> pl.DataFrame:
        """One row per point and round, with `gap`, the mean's relative distance to the optimum's.

        Only points of power splitting with a feasible realization have rounds to show.
        """
        feasible = np.flatnonzero(self.reached.count).tolist()
        shown = [n for n in feasible if design.receiver(design.points[n]) == SPLITTING]
        if not shown:
            return design.frame([])
        reached, trials = self.reached[np.array(shown)], self.trials[shown]
        names = [_OPTIMUM, *(str(number + 1) for number in range(ROUNDS))]
        wide = design.frame([design.points[n] for n in shown]).hstack(
            [
                pl.Series("feasible", (reached.count / trials)[:, 0]),
                *zero_inflated(reached, trials).columns(names, 0),
            ]
        )
        return pl.concat(
            wide.select(
                *design.axes,
                "feasible",
                _OPTIMUM,
                *(pl.col(name + end).alias(EFFICIENCY + end) for end in ("", "_lo", "_hi")),
                round=int(name),
                gap=(1 - pl.col(name) / pl.col(_OPTIMUM)).abs(),
            )
            for name in names[1:]
        )
