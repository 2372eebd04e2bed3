"""From arguments, Python values and study files to settings: each means what its author meant."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from pipeline.errors import InputError
from pipeline.planning.plan import make_plan
from pipeline.schema import in_group
from pipeline.settings.compose import compose
from pipeline.settings.describing import description
from pipeline.settings.overrides import as_arguments
from tests.running import ROOT

STUDIES = ("--config-dir", str(ROOT / "tests/data/studies"))


def settings(*arguments, **keywords):
    [job] = compose([*arguments, *as_arguments(keywords)])
    return job.settings


@pytest.fixture
def study(tmp_path):
    """Save a study, and return the arguments that run it from a config folder."""

    def save(text, name="study/mine.yaml", encoding="utf-8"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(text.encode(encoding))
        return "--config-dir", str(tmp_path), f"{Path(name).parent}={Path(name).stem}"

    return save


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("sort(range(10,31,10),reverse=true)", [30, 20, 10]),
        ("sort(range(30,5,-10))", [10, 20, 30]),
        ("sort(sweep=range(0.1,0.35,0.1),reverse=true)", [0.3, 0.2, 0.1]),
        ("range(0.3,10.3,2)", [0.3, 2.3, 4.3, 6.3, 8.3]),
        ("range(0.3,2.3)", [0.3, 1.3]),
        ("range(10.3,0.3,-4)", [10.3, 6.3, 2.3]),
        ("float(range(start=1,stop=3))", [1.0, 2.0]),
        ("shuffle(range(0.1,0.4,0.1))", [0.1, 0.2, 0.3]),
        ("range(3)", [0, 1, 2]),
    ],
)
def test_a_range_is_exact_on_the_command_line_and_in_a_file(typed, meant, study):
    assert settings("-m", f"p_max_dbm={typed}")["p_max_dbm"] == meant
    assert settings(*study(f"p_max_dbm: {typed}"))["p_max_dbm"] == meant


def test_a_range_may_stand_among_other_values(study):
    assert settings("m=[range(1,3),9]")["m"] == [1, 2, 9]
    assert settings(*study("m:\n- range(1, 3)\n- 9"))["m"] == [1, 2, 9]
    assert settings(*study("m: ['range(1,3)', 9]"))["m"] == [1, 2, 9]
    assert settings("solver.rho=range(0.1,0.3,0.1)")["solver.rho"] == [[0.1], [0.2]]
    assert settings("solver.rho=[range(0.1,0.3,0.1)]")["solver.rho"] == [0.1, 0.2]


@pytest.mark.parametrize(
    ("typed", "advice"),
    [
        ("1:20", "range(1,21)"),
        ("0:5:40", "range(0,41,5)"),
        ("[0:5:40]", "range(0,41,5)"),
        ("-10:2:10", "range(-10,11,2)"),
        ("40:-5:0", "range(40,-1,-5)"),
        ("0:40:5", "range(0,40,5)"),
        ("0:0.1:1", "range(0,1.1,0.1)"),
        ("1:20.5", "range(1,20.5)"),
        ("1..5", "range(1,6)"),
        ("010", "leading zeros"),
        ("[5, 08]", "leading zeros"),
        ("[10 20 30]", "=[10,20,30]"),
        ("linspace(0,40,9)", "range(START,STOP,STEP)"),
        ("range(5,1)", "no values"),
        ("range(1,5,0)", "other than 0"),
    ],
)
def test_numbers_in_another_notation_are_refused(typed, advice, study):
    with pytest.raises(InputError, match=re.escape(advice)):
        compose([f"channel.distance_m={typed}"])
    with pytest.raises(InputError, match=rf"mine\.yaml.*distance_m.*{re.escape(advice)}"):
        compose(study(f"channel:\n  distance_m: {typed}"))


def test_base_60_is_never_read(study):
    with pytest.raises(InputError, match=r"range\(1,21\)"):
        compose([*STUDIES, "study=colon"])
    with pytest.raises(InputError, match=r"channel.distance_m=1:20"):
        compose(study("defaults: [rician, _self_]\ndistance_m: 1:20", "channel/mine.yaml"))
    found = settings(*study("out: 010\nchannel: {type: file, subcarriers: 12:40}"))
    assert (found["out"], found["channel.subcarriers"]) == ("010", "12:40")


@pytest.mark.parametrize(
    "arguments",
    [
        "p_max_dbm=[10,20] inr_db=${p_max_dbm}",
        "inr_db=${p_max_dbm}",
        "m=[1,2] link.subcarriers=${..m}",
        "m=[1,2] inr_db=[${m}]",
        "m=[1,2] inr_db=${oc.select:m}",
        "channel.distance_m=range(5,500) channel.breakpoint_m=${.distance_m}",
        "m=[1,2] out=run-${m}",
    ],
)
def test_a_setting_cannot_follow_an_axis(arguments):
    with pytest.raises(InputError, match="refers to a swept setting"):
        compose(arguments.split())


def test_other_interpolations_work():
    found = settings("seed=4", "m=[${seed},9]", "inr_db=${p_max_dbm[1]}", "out=${now:%Y}-${seed}")
    assert (found["m"], found["inr_db"]) == ([4, 9], 4)
    assert re.fullmatch(r"\d{4}-4", found["out"])
    by_channel = "out=${hydra:runtime.cwd}/${hydra:runtime.choices.channel}"
    assert settings("channel=tgn", by_channel)["out"] == f"{Path.cwd()}/tgn"
    with pytest.raises(InputError, match="one dataset"):
        compose(["channel=tgn,rician", by_channel])


def test_a_launcher_is_refused_or_remarked_on(study):
    remote = [
        ["-m", "hydra/launcher=submitit_slurm", "hydra.launcher.partition=long"],
        ["hydra/launcher=ray", "hydra.launcher.ray.init.address=auto"],
        ["hydra.launcher._target_=hydra_plugins.hydra_rq_launcher.RQLauncher"],
        study("defaults:\n- override /hydra/launcher: ray_aws"),
    ]
    for arguments in remote:
        with pytest.raises(InputError, match=r"launcher .*docs/cluster\.md"):
            compose(arguments)
    with pytest.raises(InputError, match="sweeper optuna"):
        compose(["hydra/sweeper=optuna"])
    assert "joblib is not needed" in make_plan(["hydra/launcher=joblib"], {}).notes[0]
    assert "out=" in compose(["hydra.sweep.dir=mine"])[0].warnings[0]
    assert compose(["hydra/sweeper=swipt"]) == compose([])


def test_replacing_a_studys_comparison_says_how_to_keep_it():
    [job] = compose(["study=rectifier", "harvester=table", "harvester.path=a.csv"])
    assert "give harvester=linear,table" in job.warnings[0]
    jobs = compose(["study=rectifier", "harvester=linear,table", "harvester.path=a.csv"])
    assert [(job.settings["harvester"], job.warnings) for job in jobs] == [
        (["linear"], ()),
        (["table"], ()),
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("opening", ["", "# µ\r\n# @package _global_\r\n", "%YAML 1.1\n---\n"])
def test_a_study_is_read_however_it_was_saved(opening, encoding, study):
    assert settings(*study(f"{opening}m: [5, 6]\r\n", encoding=encoding))["m"] == [5, 6]


@pytest.mark.parametrize("name", ["bom", "marker"])
def test_what_is_printed_is_what_runs(name):
    assert settings(*STUDIES, f"study={name}")["p_max_dbm"] == [10, 20]
    text = description([*STUDIES, f"study={name}", "--cfg", "job"])
    assert "p_max_dbm:\n- 10\n- 20\ninr_db" in text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("m: [5\n", r"mine\.yaml is not valid YAML.*line 2"),
        ("m: 5\nm: 6", "m is set twice"),
        ("link.subcarriers: 5\nlink: {subcarriers: 6}", "link.subcarriers is set twice"),
        ("link:\n\tsubcarriers: 5", "Indent with plain spaces"),
        ("m=5", "KEY: VALUE"),
        ("m: 10,20", r"m=\[10,20\]"),
        ("m: [range(1,5)]", "quote a range"),
        ("channel: rice", "Did you mean channel=rician"),
        ("seed: [1, 2]", "one seed"),
        ("", "holds no settings"),
        ("# m: 5\n", "holds no settings"),
        ("hydra: {sweper: {params: {m: '1,2'}}}", "sweper"),
        ("m: !!set {1, 2}", "no setting is a"),
        ("study: mine", "includes itself"),
        ("# \xb5\nm: 5", "Save it as UTF-8"),
    ],
)
def test_a_bad_study_is_named(text, message, study):
    with pytest.raises(InputError, match=message):
        compose(study(text, encoding="latin-1"))


def test_omegaconf_never_walks_a_long_list(study, monkeypatch):
    from omegaconf import ListConfig

    append, items = ListConfig.append, []
    monkeypatch.setattr(ListConfig, "append", lambda s, item: (items.append(item), append(s, item)))
    many = list(range(10_000))
    jobs = compose([*study(f"m: {many}"), "out=${seed}"])
    assert jobs[0].settings["m"] == many
    assert 0 < len(items) < 1000
    with pytest.raises(InputError, match="1,600,000 points"):
        make_plan(study(f"m: {many}"), {})


def test_a_studys_file_runs_from_any_folder(tmp_path, monkeypatch):
    folder = tmp_path / "é (1)"
    folder.mkdir()
    (folder / "grid.yml").write_text(
        "study: grid\nchannel: file\nchannel.path: [h.npy, ../g.npy, /abs.npy]\nout: results\n"
        "scheme: [efficiency, 'mine.py:f', 'pkg.mod:g']\nharvester: [linear, logistic]\nseed: 3\n"
    )
    monkeypatch.chdir(tmp_path)
    linear, logistic = compose(["é (1)/grid.yml", "seed=4"])
    assert logistic.settings["harvester"] == ["logistic"]
    expected = {
        "study": "grid",
        "m": settings("study=grid")["m"],
        "channel": "file",
        "channel.path": [f"{folder}/./h.npy", f"{folder}/./../g.npy", "/abs.npy"],
        "out": f"{folder}/results",
        "scheme": ["efficiency", f"{folder}/mine.py:f", "pkg.mod:g"],
        "seed": 4,
    }
    assert {key: linear.settings[key] for key in expected} == expected
    monkeypatch.chdir(folder)
    assert compose([Path("grid.yml"), "seed=4"]) == [linear, logistic]
    typed = settings("grid.yml", "harvester=linear", "channel.path=x.npy", "out=y")
    assert (typed["channel.path"], typed["out"]) == ("x.npy", "y")


@pytest.mark.parametrize(
    "text",
    [
        "harvester: logistic",
        "harvester: {type: logistic}",
        "defaults: [harvester: logistic]",
        "defaults: [override /harvester: logistic]",
        "study: rectifier\nharvester: logistic",
    ],
)
def test_a_file_picks_an_option(text, tmp_path):
    (tmp_path / "a.yaml").write_text(text)
    assert settings(tmp_path / "a.yaml")["harvester"] == "logistic"


def test_printed_settings_are_a_study(tmp_path):
    changes = ["channel=tgn", "m=range(3)", "solver.rho=[0.5]", "engine=local"]
    (tmp_path / "paper.yaml").write_text(description(["--cfg", "job", *changes]))
    assert settings(tmp_path / "paper.yaml") == settings(*changes)


def test_the_command_line_wins_over_a_study(study):
    arguments = study("channel: tgn\nchannel.distance_m: 30\nengine: {type: local, workers: 1}")
    found = settings(*arguments)
    assert (found["channel.model"], found["channel.distance_m"]) == ("B", 30)
    assert (found["engine"], found["engine.workers"]) == ("local", 1)
    found = settings(*arguments, "channel=rayleigh", "channel.distance_m=5")
    assert (found["channel.type"], found["channel.distance_m"]) == ("rayleigh", 5)


def test_defaults_are_those_of_the_option_alone(study):
    own = study("defaults: [tgn, _self_]\nmodel: E", "channel/mine.yaml")
    [job] = compose([*own, *study("channel: {distance_m: 30}"), "channel.model=C", "link.x=1"])
    assert (job.settings["channel.distance_m"], job.settings["channel.model"]) == (30, "C")
    assert (job.defaults["channel.distance_m"], job.defaults["channel.model"]) == (10, "E")
    [plain] = compose(["channel=file"])
    groups = ("link.", "channel.", "solver.", "harvester.")
    assert plain.defaults == {k: v for k, v in plain.settings.items() if k.startswith(groups)}


def test_python_values_win_and_have_their_arguments():
    keywords = {
        "p_max_dbm": range(10, 31, 10),
        "inr_db": (np.float64(1e-7), None),
        "m": np.array([1, 2]),
        "seed": np.int64(3),
        "out": Path("it's a (1),b"),
        "channel": {"type": "file", "path": [None, Path("1"), "a,b"], "normalize": np.True_},
        "solver": {"type": "exhaustive", "rho": [[0.5], np.array([0.1, 0.2])]},
        "options": {"ρ": ["null", "1", "0:5", "x y\\", float("inf")], "type": True},
    }
    found = settings("seed=1", "channel=tgn", **keywords)
    expected = {
        "p_max_dbm": [10, 20, 30],
        "inr_db": [1e-7, None],
        "m": [1, 2],
        "seed": 3,
        "out": "it's a (1),b",
        "channel": "file",
        "channel.path": [None, "1", "a,b"],
        "channel.normalize": True,
        "solver.method": "exhaustive",
        "solver.rho": [[0.5], [0.1, 0.2]],
        "options.ρ": ["null", "1", "0:5", "x y\\", float("inf")],
        "options.type": True,
    }
    assert repr({key: found[key] for key in expected}) == repr(expected)
    assert settings(*as_arguments(keywords)) == found
    with pytest.raises(InputError, match="link cannot be a"):
        settings(link=object())
    with pytest.raises(InputError, match="cannot be an axis"):
        settings(out=("a", "b"))


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("scheme=[efficiency,mine.py:equal]", ["efficiency", "mine.py:equal"]),
        ("scheme=dir(1)/é.py:f", "dir(1)/é.py:f"),
        ("scheme=[capacity, range(1)/é.py:f]", ["capacity", "range(1)/é.py:f"]),
        ("scheme=a.py:f,pkg.mod:g", ["a.py:f", "pkg.mod:g"]),
        ("channel.function=mine.py:f", "mine.py:f"),
        ("options.label=[é,2,null,true]", ["é", 2, None, True]),
        ("+options.variable=3", 3),
        ("harvester.output_column=Out, DC (mW)", "Out, DC (mW)"),
        ("channel.path=${oc.env:NOT_SET,a}/é.npy", "a/é.npy"),
        ("channel.options.shape=1,2.5", [1, 2.5]),
    ],
)
def test_names_and_options_pass_the_grammar(typed, meant):
    assert settings(typed)[typed.lstrip("+").partition("=")[0]] == meant


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ("--out results/a", "out=results/a"),
        ("--out=a", "out=a"),
        ("-o a", "out=a"),
        ("--p-max-dbm -10", "p_max_dbm=-10"),
        ("--config a.yaml", "swipt run a.yaml"),
        ("--fast seed=1", "no flag --fast"),
        ("--dryrun", "Did you mean --dry-run?"),
        ("--dry_run seed=1", "Did you mean --dry-run?"),
        ("--dry", "Did you mean --dry-run?"),
        ("dry-run", "Did you mean --dry-run?"),
        ("\N{EM DASH}verify", "Did you mean --verify?"),
        ("--verfy", "Did you mean --verify?"),
        ("--verify=true", "takes no value"),
        ("--multi-run", "Did you mean --multirun?"),
        ("--solver exhaustive", "solver=exhaustive"),
        ("antennas", "Did you mean study=antennas?"),
        ("seed=1 antenas", "Did you mean study=antennas?"),
        ("antennas tgn", "Did you mean study=antennas?"),
        ("--config-dir", "needs a value"),
        ("p_max_dbm = 30 seed=1", ": p_max_dbm=30"),
        ("p_max_dbm= 30", ": p_max_dbm=30"),
        ("p_max_dbm =30", ": p_max_dbm=30"),
        ("p_max_dbm: 30", ": p_max_dbm=30"),
        ("channel tgn -m", ": channel=tgn"),
        ("inr_db=[-10, 0, 10]", '"inr_db=[-10,0,10]"'),
        ("inr_db=-20 -10 0", "inr_db=-20,-10,0"),
        ("mine.py:equal", "scheme=mine.py:equal"),
        ("missing.yaml", "no study file missing.yaml"),
        ("channel=rice", "Did you mean channel=rician"),
        ("channel=[tng,rician]", "Did you mean channel=tgn"),
        ("channel=h.npy", "channel=file channel.path=h.npy"),
        ("harvester=curve.csv", "harvester=table harvester.path=curve.csv"),
        ("channel=mine.py:f", "channel=function channel.function=mine.py:f"),
        ("seed=1,2", "one run for each seed"),
        ("seed=range(3)", "raise realizations"),
        ("realizations=100,000", "commas between thousands"),
        ("link.r_min_bps=10,000,000", "commas between thousands"),
        ("--help", "only prints"),
        ("options.k=[1,2", "For several numbers"),
        ("hydra.verbos=true", "Did you mean hydra.verbose?"),
        ("~channel.k_db=5", "matches no setting"),
    ],
)
def test_the_usual_mistakes_get_advice(arguments, advice):
    with pytest.raises(InputError, match=re.escape(advice)):
        compose(arguments.split())


def test_a_key_of_another_option_may_come_from_the_study(study):
    with pytest.raises(InputError, match=r"channel\.model with channel=rayleigh.*study's file"):
        make_plan([*study("channel: tgn\nchannel.model: E"), "channel=rayleigh"], {})


def test_a_multirun_is_printed_as_its_lists():
    text = description(
        ["--cfg", "job", "-m", "m=range(1,3)", "inr_db=7,null", "options.rho=0.3,0.5"]
    )
    assert "inr_db:\n- 7\n- null\nm:\n- 1\n- 2\n" in text
    assert "options:\n  rho:\n  - 0.3\n  - 0.5\n" in text
    text = description(
        ["-c", "job", "--resolve", "-p", "channel", "channel=tgn", "channel.k_db=${seed}"]
    )
    assert "model: B\n" in text
    assert text.endswith("k_db: 0")
    assert not description(["m=3"])
    with pytest.raises(InputError, match="one at a time"):
        description(["--cfg", "job", "channel=rician,tgn"])
    with pytest.raises(InputError, match="Did you mean realizations"):
        description(["--cfg", "job", "realisations=5"])


HOST = """
import logging, os, sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import hydra
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.utils import JobRuntime
from omegaconf.basecontainer import BaseContainer

from pipeline.settings.compose import compose

@dataclass
class Theirs:
    name: str = "${hydra:job.name}"

ConfigStore.instance().store("config", Theirs)
ConfigStore.instance().store("rician", Theirs, group="channel")

def state():
    root = logging.getLogger()
    return (
        [*sys.argv], {**os.environ}, [*root.handlers], root.level, hydra.version.getbase(),
        GlobalHydra.instance().hydra, HydraConfig.instance().cfg, JobRuntime().conf.copy(),
        {**BaseContainer._resolvers},
    )

def visit():
    before = state()
    with ThreadPoolExecutor(2) as pool:
        for [job] in pool.map(compose, [["out=${hydra:job.name}"]] * 2):
            assert (job.settings["out"], job.settings["channel.k_db"]) == ("swipt run", 6)
    assert state() == before

@hydra.main(None, "config", version_base="1.2")
def main(config):
    visit()
    print(config.name, hydra.compose("config", ["name=again"]).name)

visit()
main()
"""


def test_composing_is_a_guest_in_another_hydra_application(tmp_path, monkeypatch):
    (tmp_path / "theirs.py").write_text(HOST)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    done = subprocess.run([sys.executable, "theirs.py"], cwd=tmp_path, capture_output=True)
    assert done.stdout.split() == [b"theirs", b"again"], done.stderr.decode()


def test_a_groups_type_picks_its_option(study):
    assert settings("channel.type=tgn") == settings("channel=tgn")
    assert settings("harvester.type=logistic") == settings("harvester=logistic")
    assert settings(*study("channel.type: tgn")) == settings("channel=tgn") | {"study": "mine"}
    with pytest.raises(InputError, match="Give only channel=tgn"):
        settings("channel=rician", "channel.type=tgn")
    with pytest.raises(InputError, match="hydra should hold"):
        settings(*study("hydra: 3\nchannel: [tgn, rician]"))


def test_a_copy_of_the_file_option_without_antennas_keeps_all_of_them(study):
    text = re.sub(r".*[rt]x_antennas.*\n", "", (ROOT / "conf/channel/file.yaml").read_text())
    copy = settings(*study(text, "channel/capture.yaml"))
    assert copy == settings("channel=file") | {"channel": "capture"}


def test_an_infinite_peak_ratio_is_no_limit():
    [sweep] = make_plan(["link.peak_ratio=inf", "receiver=time_switching"], {}).sweeps
    assert sweep.settings["link.peak_ratio"] is None


@pytest.mark.parametrize(
    "text",
    [
        "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40)),
        "m: &m [*m]",
        "m: " + "[" * 100 + "]" * 100,
        "m: [" + "1," * 400_000 + "]",
        "#" * 10_000_001,
        "".join(f"options.k{n}: range(100000)\n" for n in range(1000)),
        "m:\n" + "- [range(100000)]\n" * 1000,
    ],
    ids=["aliases", "cycle", "depth", "list", "bytes", "ranges", "nested ranges"],
)
def test_a_study_past_a_limit_is_refused(text, study):
    with pytest.raises(InputError, match=r"mine\.yaml.* limit"):
        compose(study(text))


def test_references_that_double_at_each_step_are_refused():
    doubling = [f"options.a{n + 1}=[${{options.a{n}}},${{options.a{n}}}]" for n in range(40)]
    assert settings("options.a0=1", doubling[0])["options.a1"] == [1, 1]
    with pytest.raises(InputError, match="limit of 1,000 references"):
        compose(["options.a0=1", *doubling])


def test_aliases_within_the_limit_work(study):
    found = settings(*study("m: &m [1, 2]\noptions: {<<: {k: *m}, day: 2024-01-01, hz: 2e6}"))
    assert [found[f"options.{key}"] for key in ("k", "day", "hz")] == [[1, 2], "2024-01-01", 2e6]


def test_a_users_option_is_a_path_only_if_it_names_a_file(tmp_path):
    as_given = {"multipath": 3, "path": "direct", "out": "a", "scheme": "a.py:f", "n_path": [1, 2]}
    options = as_given | {"weights_path": "w.npy", "data_path": "data"}
    (tmp_path / "data").mkdir()
    content = {"options": options, "channel": {"type": "function", "options": options}}
    (tmp_path / "a.yaml").write_text(json.dumps(content))
    found = settings(tmp_path / "a.yaml")
    paths = {"weights_path": str(tmp_path / "w.npy"), "data_path": str(tmp_path / "data")}
    assert in_group(found, "options") == in_group(found, "channel.options") == as_given | paths


def test_case_and_quotes_around_a_number_do_not_matter(study):
    def sweeps(text):
        return make_plan(study(text), {}).sweeps

    assert sweeps(
        'study: Grid\nchannel: TGN\nchannel.model: [b, e]\nrealizations: "2000"\nm: ["1e2"]\n'
        'harvester: [Linear]\nreceiver: Ideal\nchannel.shadowing: "true"\nsolver.rho: ["0.5"]'
    ) == sweeps(
        "study: grid\nchannel: tgn\nchannel.model: [B, E]\nrealizations: 2000\nm: [100]\n"
        "harvester: [linear]\nreceiver: ideal\nchannel.shadowing: true\nsolver.rho: [[0.5]]"
    )
    assert settings("channel=TGN") == settings("channel=tgn")
    with pytest.raises(InputError, match='realizations="010" is not valid'):
        sweeps('realizations: "010"')


@pytest.mark.parametrize(
    ("key", "suggested"),
    [
        ("link.modulation", []),
        ("channel.fading", []),
        ("modulation", []),
        ("link.subcarrier", ["link.subcarriers"]),
        ("link.bandwidth", ["link.bandwidth_hz"]),
        ("link.distance_m", ["channel.distance_m"]),
        ("chanel.k_db", ["channel.k_db"]),
        ("pmax", ["p_max_dbm"]),
    ],
)
def test_only_a_close_key_is_suggested(key, suggested):
    with pytest.raises(InputError, match=f"no setting {key}") as raised:
        make_plan([f"{key}=16"], {})
    assert re.findall(r"Did you mean (.*)\?", str(raised.value)) == suggested


@pytest.mark.parametrize("key", ["options.k", "channel.path"])
def test_python_text_stays_text(key):
    texts = ["a.npy", "2024-run", "./a", "1e3", "-inf", "010", "1..5", "e", "a,b", "it's", "a\\'"]
    for value in (texts, texts[:3], *texts):
        assert settings(**{key: value})[key] == value
    with pytest.raises(InputError, match=f"{key} has more than 100,000 values"):
        settings(**{key: [range(10**9)]})


def test_windows_paths_pass_the_grammar():
    found = settings(r"scheme=[efficiency,C:\a b\m.py:f]", r"channel.path=C:\data (1)\new.npy")
    assert found["scheme"] == ["efficiency", r"C:\a b\m.py:f"]
    assert found["channel.path"] == r"C:\data (1)\new.npy"


def test_a_deletion_and_a_search_path_work_as_in_hydra(study):
    folder, own = study("defaults: [rician]\nk_db: 3", "channel/far.yaml")[1:]
    found = settings(f"hydra.searchpath=[file://{folder}]", own, "~channel.shadowing")
    assert found["channel.k_db"] == 3
    assert "channel.shadowing" not in found


@pytest.mark.parametrize(
    ("flags", "shown"),
    [
        ("--help", "channel: file, function, rayleigh"),
        ("--hydra-help", "--config-dir,-cd"),
        ("--info defaults-tree channel=tgn", "  channel/tgn\n    channel/rayleigh"),
        ("--info", str(ROOT / "conf")),
        ("--cfg hydra", "name: swipt run"),
        ("--cfg job -p link.subcarriers", "128"),
    ],
)
def test_hydras_flags_print(flags, shown):
    assert shown in description(flags.split())
