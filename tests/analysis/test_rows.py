"""`Dataset.rows()` agrees with the curves."""

import shutil
from pathlib import Path

import polars as pl
import pytest

import swipt

SAMPLE = Path(__file__).parents[1] / "data" / "format_2_own"


def flat(gain, interference_w, link, steps=1, share=0.4, mode=None, fast=True):
    return link.p_max_w / gain.size + 0 * gain, share


def test_rows_join_the_curves_on_axes_of_every_type(tmp_path):
    options = {"steps": [1, 2], "share": [0.4], "mode": ["a", 3], "fast": [False]}
    settings = {"p_max_dbm": 20, "inr_db": [None], "realizations": 2, "engine": "local"}
    study = swipt.run(scheme=["capacity", flat], options=options, out=tmp_path, **settings)
    curves, rows = study.curves, study.rows().collect()
    axes = curves.columns[: curves.columns.index("realizations")]
    assert curves.schema["options.steps"] == pl.Int64
    assert rows.select(axes).schema == curves.select(axes).schema
    assert len(rows.join(curves, on=axes, nulls_equal=True)) == len(rows) == 10


@pytest.fixture
def older(tmp_path):
    return shutil.copytree(SAMPLE, tmp_path / "out")


def test_rows_of_format_2_have_their_bounds(older):
    study = swipt.load(older)
    stored = pl.read_parquet(older / "bounds", hive_partitioning=True)
    rows = study.rows().filter(pl.col("bound").is_not_null()).collect()
    keys = "scheme", "p_max_dbm", "realization", "bound"
    assert sorted(rows.select(keys).rows()) == sorted(stored.select(keys).rows())


def test_damaged_bounds_are_named_and_cost_no_row(older):
    study, path = swipt.load(older), next((older / "bounds").rglob("*.parquet"))
    sound = study.rows().collect()
    path.write_bytes(b"PAR1\0\0" + path.read_bytes()[6:])
    with pytest.warns(UserWarning, match=path.name):
        rows = study.rows().collect()
    assert rows.drop("bound").equals(sound.drop("bound"))
    assert rows["bound"].null_count() > sound["bound"].null_count()
