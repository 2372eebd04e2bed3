import io
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from scipy import stats

from analysis import Part, summarise
from pipeline.errors import DamagedError
from tests.analysis.synthetic import dataset

EFFICIENCY = "energy_efficiency_bpj"
TRACES = {10.0: [[1, 2], [3], [2, 4, 5, 6], [1, 7]], 20.0: [[5], [1, 3], [4], [2]]}


def convergence(traces, spans):
    data = dataset({"p_max_dbm": [*traces]}, 4)

    def part(start, stop):
        rows = [
            {"round": number + 1, EFFICIENCY: float(value), "optimum_bpj": 8.0}
            for of_point in traces.values()
            for trace in of_point[start:stop]
            for number, value in enumerate(trace)
        ]
        pl.DataFrame(rows).write_parquet(file := io.BytesIO())
        return Part(source=file.getvalue, points=[*data.targets], start=start, stop=stop)

    return summarise(replace(data, convergence=[part(*span) for span in spans])).convergence


@pytest.mark.parametrize("spans", [[(0, 4)], [(0, 2), (2, 3), (3, 4)]])
def test_a_trace_that_has_ended_keeps_its_last_value(spans):
    table = convergence(TRACES, spans)
    assert table.select("round", "p_max_dbm").rows() == [
        *((1, 10), (1, 20), (2, 10), (2, 20), (3, 10), (4, 10))
    ]
    for row in table.to_dicts():
        values = [trace[: row["round"]][-1] for trace in TRACES[row["p_max_dbm"]]]
        interval = stats.t.interval(0.95, 3, np.mean(values), stats.sem(values))
        assert (row[EFFICIENCY], row[f"{EFFICIENCY}_hi"], row["gap"]) == pytest.approx(
            (np.mean(values), interval[1], 1 - np.mean(values) / 8)
        )


def test_a_missing_trace_is_damage_and_shifts_no_other():
    with pytest.raises(DamagedError, match="each of its realizations"):
        convergence(TRACES | {10.0: [[1], [], [2], [3]]}, [(0, 4)])
