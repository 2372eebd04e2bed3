"""From a command line to checked sweeps."""

import re

import numpy as np
import pytest

from pipeline.errors import InputError
from solver import Link
from tests.running import plan


def test_the_default_is_the_reference_scenario():
    [sweep] = plan().sweeps
    assert sweep.size * sweep.realizations == 16_000_000
    assert sweep.axes["p_max_dbm"] == list(range(2, 41, 2))
    assert vars(next(iter(plan().cases.values())).scenario.system.link) == pytest.approx(
        vars(Link()), rel=1e-12, abs=0
    )


@pytest.mark.parametrize(
    ("multirun", "lists"),
    [
        ("-m p_max_dbm=range(2,7,2) m=10,100", "p_max_dbm=[2,4,6] m=[10,100]"),
        ("-m inr_db=range(0.1,0.8,0.1)", "inr_db=[0.1,0.2,0.3,0.4,0.5,0.6,0.7]"),
        ("-m inr_db=range(1,0,-0.3)", "inr_db=[1,0.7,0.4,0.1]"),
        ("m=3 -m p_max_dbm=1,2.5", "m=3 p_max_dbm=[1,2.5]"),
        ("-m link.harvest_min_dbm=0,null", "link.harvest_min_dbm=[0,null]"),
        ("-m solver.rho=0.1,0.5,null", "solver.rho=[[0.1],[0.5],null]"),
        ("-m solver.rho=[0.1,0.2],[0.5]", "solver.rho=[[0.1,0.2],[0.5]]"),
        ("-m channel=rician,rayleigh", "channel=[rician,rayleigh]"),
        ("-m channel.shadowing=true,false", "channel.shadowing=[true,false]"),
    ],
)
def test_a_multirun_is_the_same_plan_as_its_lists(multirun, lists):
    assert plan(*multirun.split()).sweeps == plan(*lists.split()).sweeps


def test_a_list_of_splits_is_one_value():
    [sweep] = plan("solver.rho=[0.5,0.1]").sweeps
    assert "solver.rho" not in sweep.axes
    assert sweep.settings["solver.rho"] == [0.1, 0.5]


def test_a_key_applies_to_the_options_that_have_it():
    rician, tgn = plan("-m", "channel=rician,tgn", "channel.model=B,D").sweeps
    assert (rician.axes["channel"], rician.axes["channel.model"]) == (["rician"], [None])
    assert (tgn.axes["channel"], tgn.axes["channel.model"]) == (["tgn"], ["B", "D"])


@pytest.mark.parametrize("out", ["résultats", "a b/c(1),d", "123", "it's", r"a\b"])
def test_out_is_taken_as_typed(out):
    assert plan(f"out={out}").out.name == out


@pytest.mark.parametrize("name", ["data(1).npy", "mesuré 2,4 GHz.npy"])
def test_a_path_is_taken_as_typed_and_gives_all_its_realizations(name, tmp_path):
    np.save(tmp_path / name, np.full((7, 5), 0.1 + 0.2j))
    [sweep] = plan("channel=file", f"channel.path={tmp_path / name}").sweeps
    assert (sweep.realizations, sweep.settings["link.subcarriers"]) == (7, 5)
    with pytest.raises(InputError, match="realizations=8 is more than the 7"):
        plan("channel=file", f"channel.path={tmp_path / name}", "realizations=8")


def test_the_default_folder_is_named_by_the_fixed_settings_alone():
    default = plan().out
    assert re.fullmatch(r"results/paper-[0-9a-f]{8}", str(default))
    assert plan("realizations=5", "m=[7,8]", "engine=local", "precision=0.1").out == default
    assert plan("link.circuit_power_dbm=40.0").out == default
    assert plan("solver=exhaustive").out == plan("solver.method=exhaustive").out != default
    assert plan("seed=1").out != default
    assert plan("channel.k_db=[6]").out != default


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("realisations=5", "no setting realisations. Did you mean realizations"),
        ("k_db=3", "Did you mean channel.k_db"),
        ("channel.model=B", "no setting channel.model with channel=rician. Add channel=tgn"),
        ("harvester.path=x.csv", "Add harvester=table"),
        ("link.bandwidth_hz=20MHz", "without units"),
        ("link.p_grid_dbm=inf", "null for no limit"),
        ("channel=ricain", "Available options(.|\n)*rician"),
        ("realizations=0", "realizations=0 .* greater than or equal to 1"),
        ("realizations=[1,2]", "realizations=.* integer"),
        ("realizations=null", "realizations=null means"),
        ("p_max_dbm=abc", 'p_max_dbm="abc" .* number'),
        ("p_max_dbm=[1,2", "p_max_dbm=.* number"),
        ("p_max_dbm=[]", r"p_max_dbm=\[\] has no values"),
        ("p_max_dbm=true", "p_max_dbm=true"),
        ("p_max_dbm=1e9", "p_max_dbm=.* less than"),
        ("inr_db=[0,nan]", "inr_db=NaN .* finite"),
        ("m=2.5", "m=2.5 .* integer"),
        ("m=1000001", "m=1000001 .* less than"),
        ("seed=-1", "seed=-1"),
        ("precision=0", "precision=0"),
        ("scheme=best", "scheme=.*'efficiency'"),
        ("link.harvest_efficiency=1.2", "link.harvest_efficiency=1.2 .* less than or equal to 1"),
        ("link.harvest_min_dbm=[0,30]", "harvest_min_dbm=30 is above link.harvest_max_dbm=20"),
        ("link.subcarriers=65537", "link.subcarriers=65537"),
        ("channel.distance_m=-1", "channel.distance_m=-1 .* greater than 0"),
        ("solver.rho=1.5", "solver.rho=1.5 .* from 0 to 1"),
        ("solver.step_rule=x", "solver.step_rule must be one of"),
        ("m=0 solver.method=exhaustive", "m=0.* certified"),
        ("solver.method=subgradient harvester=logistic", "linear harvester only"),
        ("solver.method=subgradient scheme=equal_power", "no scheme equal_power"),
        ("engine.workers=0", "engine.workers=0"),
        ("engine=local engine.address=a:1", "engine.address"),
        ("-m study=paper,grid", "study cannot be an axis"),
        ("-m p_max_dbm=interval(1,2)", "no list of values"),
        ("-m p_max_dbm=range(0,1000000000)", "more than 100,000 values"),
        ("-m p_max_dbm=range(300) inr_db=range(300)", "180,000 points"),
        ("realizations=1000000000000", "160,000,000,000,000 rows"),
        ("-m inr_db=1,2 p_max_dbm=${inr_db}", "refers to a swept setting"),
        ("harvester=logistic harvester.steepness_per_w=range(1,300)", "299 combinations"),
        ("fast", "KEY=VALUE"),
        ("seed=${nothing}", "nothing"),
        ("--config-dir /no/such/folder", "not found"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        plan(*arguments.split())


def test_interference_in_watts_needs_one_noise_for_its_inr(tmp_path):
    np.save(tmp_path / "h.npy", np.full((2, 3), 0.1j))
    files = [f"channel.{key}={tmp_path}/h.npy" for key in ("path", "interference_path")]
    with pytest.raises(InputError, match="cannot be an axis beside interference"):
        plan("channel=file", *files, "link.processing_noise_dbm=[-125,-110]")
