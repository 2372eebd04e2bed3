"""Figures and export of real datasets, through both front doors."""

import os

import polars as pl
import pytest

import swipt
from swipt.cli.export import export
from swipt.cli.plot import plot

SMALL = "p_max_dbm=[10,20]", "inr_db=[0,10]", "scheme=efficiency", "realizations=6"


@pytest.fixture
def near(solve_into):
    return solve_into("a=1/run", *SMALL)


def test_two_runs_are_overlaid_from_the_shell_and_from_python(near, solve_into, capsys):
    far = solve_into("a=2/run", *SMALL, "channel.distance_m=12")
    capsys.readouterr()
    plot(str(near), ["inr_db=10", str(far), "format=svg", "title=a=b"])
    printed = capsys.readouterr()
    assert printed.out == f"{near}/figures/efficiency_vs_p_max_dbm.svg\n"
    assert "counts as zero" in printed.err
    (axes,) = swipt.load(near).figure("efficiency", swipt.load(far), inr_db=10).axes
    assert [line.get_label() for line in axes.lines] == ["a=1/run", "a=2/run"]
    assert axes.get_xlabel() == "Transmit power limit (dBm)"
    means = swipt.load(far).curves.filter(inr_db=10)["energy_efficiency_bpj"] / 1e6
    assert list(axes.lines[1].get_ydata()) == pytest.approx(list(means))


def test_usual_mistakes_get_advice(near):
    for settings, advice in [
        ([f"{near}/"], "named twice"),
        (["inr_db", "=", "10"], "without spaces"),
        (["efficiency"], "y=efficiency"),
        (["out=other"], "name its file with name=other"),
        (["colour=red"], "neither an option nor an axis"),
    ]:
        with pytest.raises(swipt.InputError, match=advice):
            plot(str(near), settings)
    with pytest.raises(swipt.InputError, match="Options are keywords"):
        swipt.load(near).figure("inr_db", "capacity")


def test_a_cdf_names_a_damaged_part_and_leaves_it_out(near, solve_into):
    solve_into("a=1/run", *SMALL, "realizations=10")
    part = sorted(near.glob("solves/**/*.parquet"))[-1]
    study = swipt.load(near)
    assert set(study.curves["realizations"]) == {10}
    content, stat = bytearray(part.read_bytes()), part.stat()
    content[40] ^= 1
    part.write_bytes(content)
    os.utime(part, ns=(stat.st_atime_ns, stat.st_mtime_ns))
    with pytest.warns(UserWarning, match=part.name):
        (axes,) = study.figure(kind="cdf", p_max_dbm=20).axes
    assert min(len(line.get_xdata()) for line in axes.lines) == 6 + 1


def test_export_keeps_the_chosen_values(near, tmp_path):
    export(str(near), str(tmp_path / "some.csv"), ["inr_db=10"])
    assert pl.read_csv(tmp_path / "some.csv")["inr_db"].to_list() == [10, 10]
    with pytest.raises(swipt.InputError, match="Choose from 0, 10"):
        export(str(near), str(tmp_path / "none.csv"), ["inr_db=5"])
