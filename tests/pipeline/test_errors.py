"""Advice comes in the caller's syntax, and means there what it says."""

import shlex

import pytest

import swipt
from pipeline.errors import InputError, public_function, setting
from pipeline.observer import Observer
from pipeline.planning.plan import make_plan

from_python = public_function(setting)


@pytest.mark.parametrize(
    ("key", "value", "in_shell", "in_python"),
    [
        ("redo", "ao", "redo=ao", 'redo="ao"'),
        ("redo", ["ao", "b"], '"redo=[ao,b]"', 'redo=["ao", "b"]'),
        ("redo", True, "redo=true", "redo=True"),
        ("link.r_min_bps", None, "link.r_min_bps=null", 'link={"r_min_bps": None}'),
        ("a.b.c", 0.5, "a.b.c=0.5", 'a={"b": {"c": 0.5}}'),
        ("title", "ρ, τ", "\"title='ρ, τ'\"", 'title="ρ, τ"'),
    ],
)
def test_a_setting_is_written_for_its_caller(key, value, in_shell, in_python):
    assert from_python(key, value) == in_python
    assert setting(key, value) == in_shell


@pytest.mark.parametrize(
    ("key", "value"),
    [("link.r_min_bps", None), ("inr_db", [-1e-7, 5]), ("out", "it's a, b"), ("out", r"C:\new")],
)
def test_advice_can_be_pasted(key, value):
    typed = make_plan(shlex.split(setting(key, value)), {})
    called = make_plan([], eval(f"dict({from_python(key, value)})"))
    given = make_plan([], {key: value})
    for plan in (typed, called):
        assert (plan.sweeps, plan.out) == (given.sweeps, given.out)


def test_the_syntax_is_restored_after_an_error():
    with pytest.raises(InputError):
        swipt.load("nowhere")
    assert setting("redo", "ao") == "redo=ao"


def test_an_unexpected_error_keeps_its_traceback():
    @public_function
    def faulty():
        raise KeyError

    with pytest.raises(KeyError) as raised:
        faulty()
    assert raised.traceback[-1].name == "faulty"


def test_a_warning_points_at_the_users_call():
    with pytest.warns(UserWarning, match="no effect") as caught:
        swipt.link(link={"harvest_efficiency": 0.6}, harvester="logistic")
    with pytest.warns(UserWarning, match="direct") as direct:
        Observer().warn("direct")
    assert {warning.filename for warning in (*caught, *direct)} == {__file__}
