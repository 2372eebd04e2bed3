"""`swipt solve`, `swipt.draw` and `swipt.link` take one point, also from a study."""

import json

import numpy as np
import pytest

import swipt
from swipt.cli.solve import solve


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("h.npy", np.full((1, 8), 0.3 + 0j))

    def write(text):
        (tmp_path / "study.yaml").write_text(text)
        return "study.yaml"

    return write


def solved(capsys, *settings):
    solve("h.npy", settings, json=True)
    return [(r["scheme"], r["p_max_dbm"], r["inr_db"]) for r in json.loads(capsys.readouterr().out)]


@pytest.mark.parametrize(("given", "p_max_w"), [("20", 0.1), ("[20]", 0.1), ("[10, 20]", 1.0)])
def test_the_link_has_the_power_limit_of_a_study_that_does_not_sweep_it(study, given, p_max_w):
    file = study(f"p_max_dbm: {given}")
    assert swipt.link(file).p_max_w == pytest.approx(p_max_w)
    assert swipt.link(study=file).p_max_w == pytest.approx(p_max_w)
    assert swipt.link(file, p_max_dbm=40).p_max_w == pytest.approx(10)


def test_the_draws_have_the_interference_of_a_study_and_need_none_of_its_schemes(study):
    _, found = swipt.draw(study("inr_db: 20\nscheme: absent.py:mine"), realizations=2)
    assert np.array_equal(found, swipt.draw(inr_db=20, realizations=2)[1])


def test_solve_takes_single_values_and_named_schemes_from_a_study(study, capsys):
    file = study("p_max_dbm: 20\ninr_db: [10, 50]\nscheme: {A: efficiency, B: capacity}")
    assert solved(capsys, file) == [("A", 20, 0), ("B", 20, 0)]


def test_solve_takes_typed_lists_and_named_schemes(study, capsys):
    assert solved(capsys, "scheme={A:capacity}", "inr_db=1,2") == [("A", 30, 1), ("A", 30, 2)]


def test_solve_refuses_out_from_a_study_too(study, capsys):
    for setting in "out=somewhere", study("out: somewhere"):
        with pytest.raises(swipt.InputError, match="stores nothing"):
            solved(capsys, setting)
