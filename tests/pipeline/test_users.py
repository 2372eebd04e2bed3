"""Several users in the pipeline: their settings, their rows, and the commands that show them."""

import json
import re

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import swipt
from pipeline.errors import InputError
from pipeline.planning.plan import make_plan
from pipeline.settings.titles import axis_titles
from pipeline.systems import MultiUser, multi_user
from pipeline.systems.base import status_codes
from swipt.cli.allocations import allocations
from swipt.cli.explain import explain
from swipt.cli.solve import solve
from tests.running import count_with_every_reader, curves, files, plan, rows

NARROW = ("link.subcarriers=8", "link.antenna_noise_dbm=-116", "link.processing_noise_dbm=-113")
POINT = (*NARROW, "p_max_dbm=24", "inr_db=0")
SMALL = (*POINT, "scheme=efficiency", "realizations=3")
GROUPS = (
    *("users.sensors.role=energy", "users.sensors.distance_m=8"),
    *("users.phones.count=2", "users.phones.r_min_bps=2e6", "users.laptops.role=data"),
)
EFFICIENCY = "energy_efficiency_bpj"

SCHEMES = """
import numpy as np
import swipt

def greedy(gain, interference_w, link, users, rho=0.5):
    decodes = np.array([user.role != "energy" for user in users])
    power_w = np.full(gain.shape[1], link.p_max_w / gain.shape[1])
    return power_w, rho, (gain * decodes[:, None]).argmax(axis=0)

@swipt.scheme(batched=True)
def together(gain, interference_w, link, users, realization):
    power_w = np.full(gain[:, 0].shape, link.p_max_w / gain.shape[2])
    rho = np.where(realization[:, None] == 1, np.nan, np.full(gain.shape[:2], 0.5))
    return power_w, rho, gain.argmax(axis=1)

def first(gain, interference_w, link, users):
    return np.full(gain.shape[1], link.p_max_w / gain.shape[1]), 0.5, np.zeros(gain.shape[1])

def single(gain, interference_w, link):
    return np.full(len(gain), link.p_max_w / len(gain)), 0.5

def pair(gain, interference_w, link, users):
    return np.zeros(gain.shape[1]), 0.5

def stranger(gain, interference_w, link, users):
    return np.zeros(gain.shape[1]), 0.5, np.full(gain.shape[1], len(users))

def failing(gain, interference_w, link, users=None):
    raise ValueError(f"<{gain.shape} {gain.sum()!r} {link.circuit_power_w!r} {users}>")

def failing_alone(gain, interference_w, link):
    failing(gain, interference_w, link)
"""


@pytest.fixture
def own(tmp_path):
    (tmp_path / "mine.py").write_text(SCHEMES)
    return lambda name: f"{tmp_path / 'mine.py'}:{name}"


def solved_directly(*settings, scheme="efficiency", **keywords):
    channels = swipt.draw(*settings, realizations=3)
    users = swipt.users(*settings)
    return swipt.solve(*channels, swipt.link(*settings), scheme, users=users, **keywords)


def test_rows_hold_the_sums_the_mean_ratio_the_worst_user_and_the_bound(solve_into):
    out = solve_into("a", *SMALL, *GROUPS, "scheme=[efficiency,capacity]", "solver.max_gap=0.1")
    for scheme in "efficiency", "capacity":
        found = rows(out).filter(scheme=scheme)
        best = solved_directly(*POINT, *GROUPS, scheme=scheme, max_gap=0.1)
        assert best.feasible.all()
        assert found["status"].to_list() == best.status.tolist()
        for name, expected in {
            EFFICIENCY: best.energy_efficiency_bpj,
            "capacity_bps": best.user_capacity_bps.sum(axis=1),
            "harvested_w": best.user_harvested_w.sum(axis=1),
            "rho": best.rho[:, 1:3].mean(axis=1),
            "least_capacity_bps": best.user_capacity_bps[:, 1:].min(axis=1),
            "least_harvested_w": best.user_harvested_w[:, :3].min(axis=1),
            "bound": best.upper_bound,
        }.items():
            np.testing.assert_allclose(found[name], expected, rtol=1e-12, err_msg=name)
    found = rows(out).filter(scheme="efficiency")
    gap = 1 - found[EFFICIENCY].mean() / found["bound"].mean()
    assert curves(out).filter(scheme="efficiency")["gap"].item() == pytest.approx(gap, abs=1e-12)
    assert not files(out, "convergence")


def test_one_user_keeps_its_rows_and_a_dataset_with_users_has_one_schema(solve_into):
    plain, swept = solve_into("a", *SMALL), solve_into("b", *SMALL, "users=[1,2]")
    alone, one = rows(plain), rows(swept).filter(users=1)
    assert "least_capacity_bps" not in alone
    assert "gap" not in curves(plain)
    assert_frame_equal(one.select(alone.columns).drop("bound"), alone.drop("bound"))
    assert one["least_capacity_bps"].equals(one["capacity_bps"])
    assert one["least_harvested_w"].equals(one["harvested_w"])
    assert curves(swept).filter(users=1)["gap"].item() == pytest.approx(0, abs=1e-9)
    assert count_with_every_reader(swept) == 6


def test_the_defaults_change_nothing():
    usual = plan(*SMALL)
    spelt = plan(*SMALL, "users=1", "solver.max_gap=1e-3")
    assert (spelt.out.root, spelt.sweeps) == (usual.out.root, usual.sweeps)
    assert not [key for key in usual.sweeps[0].settings if re.search("users|max_gap|nodes", key)]
    assert plan(*SMALL, "solver.max_gap=0.1").warnings == [
        "solver.max_gap has no effect here: it is for several users."
    ]


def test_a_run_resumes_and_extends_to_the_same_rows(solve_into):
    whole = rows(solve_into("a", *SMALL, "users=[2,3]"))
    out = solve_into("b", *SMALL, "users=[2]", "realizations=2")
    before = files(out)
    solve_into("b", *SMALL, "users=3")
    solve_into("b", *SMALL, "users=2")
    assert before.items() <= files(out).items()
    assert_frame_equal(rows(out), whole, check_exact=True)


def test_groups_read_alike_from_the_shell_python_and_a_file(tmp_path):
    (tmp_path / "s.yaml").write_text("users:\n  b: {}\n  a: {count: [0, 2], r_min_bps: 2e6}\n")
    shell = plan(*SMALL, "users.b.count=1", "users.a.count=[0,2]", "users.a.r_min_bps=2e6")
    python = make_plan(SMALL, {"users": {"b": {}, "a": {"count": [0, 2], "r_min_bps": 2e6}}})
    assert shell.sweeps == python.sweeps == plan(str(tmp_path / "s.yaml"), *SMALL).sweeps
    assert [len(case.system.user_list) for case in shell.cases.values()] == [1, 3]


@pytest.mark.parametrize(("other", "title"), [((), "Role"), (("users.b.count=1",), "Role of a")])
def test_a_label_names_its_group_if_there_are_several(other, title):
    sweeps = plan(*SMALL, "users.a.count=[1,2]", "users.a.role=[both,data]", *other).sweeps
    of_group = {key: text for key, text in axis_titles(sweeps).items() if "users." in key}
    assert of_group == {"users.a.count": "Number of a (a)", "users.a.role": title}


def test_a_user_keeps_its_draw_whoever_else_is_there():
    def gains(**counts):
        users = {name: {"count": count} for name, count in counts.items()}
        return swipt.draw(realizations=2, users=users)[0]

    both = gains(a=2, b=2)
    assert np.array_equal(both[:, 0], swipt.draw(realizations=2)[0])
    assert np.array_equal(both[:, :2], swipt.draw(realizations=2, users=2)[0])
    assert np.array_equal(both[:, 2:3], gains(a=0, b=1))
    assert swipt.draw(realizations=2, users=1)[0].shape == (2, 1, 128)
    assert len(np.unique(both)) == both.size


def test_a_group_inherits_a_limit_that_it_leaves_out_and_lifts_it_with_null():
    users = {"a": {}, "b": {"harvest_min_dbm": None, "distance_max_m": None}}
    users["c"] = {"harvest_min_dbm": -10}
    assert [user.harvest_min_w for user in swipt.users(users=users)] == [None, 0, 1e-4]
    fixed, spread = (
        swipt.draw(realizations=2, users=users, channel={"distance_max_m": most})[0]
        for most in (None, 20)
    )
    assert (fixed == spread).all(axis=(0, 2)).tolist() == [False, True, False]


def test_each_user_that_decodes_has_a_receive_chain():
    assert swipt.link(*GROUPS, "link.rx_chain_dbm=30").circuit_power_w == pytest.approx(13)


def test_a_dataset_guards_its_groups_and_their_order(solve_into):
    a, b = "users.a.count=1", "users.b.count=1"
    solve_into("a", *SMALL, a, b)
    for other, reason in [
        ((b, a), 'users is ["a","b"] there, and ["b","a"] here'),
        ((a, b, "users.b.role=data"), "users.b.role is both there, and data here"),
        ((a, b, "users.b.harvest_min_dbm=null"), "is not set there, and null here"),
        ((), 'users is ["a","b"] there, and 1 here'),
        (("users=[2]",), "cannot become an axis"),
        ((a, b, "solver.max_gap=0.1"), "solver.max_gap is 0.001 there"),
    ]:
        with pytest.raises(InputError, match=re.escape(reason)):
            solve_into("a", *SMALL, *other)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ("users=0", "users=0 is not valid"),
        ("users=33", "limit of 32 users"),
        ("users=2.5", "users=2.5 is not valid"),
        ("users.a.count=20 users.b.count=[1,13]", "there are 33 users"),
        ("users.a.count=0", "there are 0 users"),
        ("users.a.role=energy", "No user decodes"),
        ("users.a.role=energy users.a.r_min_bps=1", "users.a is not valid.*rate floor"),
        ("users.a.harvest_min_dbm=30", "above the link's upper limit"),
        ("users.a.distance_max_m=5", "below distance_m=10"),
        ("users.a.cuont=2", "Did you mean users.a.count"),
        ("users.r_min_bps=2e6", "needs a group"),
        ("users.a=3", "users.a.count=3"),
        ("users=4 users.a.r_min_bps=2e6", "users.a.count=4"),
        ("users=[1,2] receiver=time_switching", "time_switching is for one user"),
        ("users=2 channel.tx_antennas=2", "antennas are for one user"),
        ("users=2 scheme=equal_power", "equal_power is for one user"),
        ("users=2 solver=exhaustive", "exhaustive is for one user"),
        ("users=2 solver=subgradient", "subgradient is for one user"),
        ("users=2 link.subcarriers=4097", "up to 4,096 subcarriers"),
    ],
)
def test_what_the_model_lacks_is_refused_before_any_work(settings, reason):
    with pytest.raises(InputError, match=reason):
        plan(*SMALL, *settings.split())


def test_a_scheme_that_names_users_is_evaluated_and_held_against_the_bound(solve_into, own):
    schemes = f"scheme=[{own('greedy')},{own('together')}]"
    found = rows(solve_into("a", *SMALL, "users=[1,3]", schemes))
    for count in 1, 3:
        greedy, together = (found.filter(scheme=s, users=count) for s in ("greedy", "together"))
        at = (*POINT, f"users={count}")
        (gain, interference_w), link = swipt.draw(*at, realizations=3), swipt.link(*at)
        power_w, owner = np.full((3, 8), link.p_max_w / 8), gain.argmax(axis=1)
        expected = swipt.evaluate(
            gain, interference_w, link, power_w, 0.5, users=count, owner=owner
        )
        np.testing.assert_allclose(greedy[EFFICIENCY], expected.energy_efficiency_bpj, rtol=1e-12)
        np.testing.assert_allclose(
            greedy["bound"], solved_directly(*at, m=0).upper_bound, rtol=1e-12
        )
        assert together["status"].to_list() == ["feasible", "no_answer", "feasible"]
        assert together[EFFICIENCY].to_list() == [*greedy[EFFICIENCY] * pl.Series([1, 0, 1])]


def test_a_missed_rate_floor_has_its_status(solve_into, own):
    settings = "users.a.count=2", "users.a.r_min_bps=1e6", f"scheme={own('first')}"
    found = rows(solve_into("a", *SMALL, *settings))
    assert set(found["status"]) == {"breaks_user_r_min"}
    assert found[EFFICIENCY].max() == 0 < found["bound"].min()


def test_points_that_share_a_bound_solve_it_once(solve_into, own, monkeypatch):
    solved, optimum = [], MultiUser.optimum

    def counted(system, batch, scheme):
        solved.append(batch.start)
        return optimum(system, batch, scheme)

    monkeypatch.setattr(MultiUser, "optimum", counted)
    monkeypatch.setattr(multi_user, "_known_bounds", {})
    schemes = f"scheme=[{own('greedy')},{own('first')}]"
    assert len(rows(solve_into("a", *SMALL, "users=2", schemes, "options.rho=[0.3,0.6]"))) == 9
    assert sorted(solved) == [0, 1, 2]


@pytest.mark.parametrize(
    ("name", "setting", "reason"),
    [
        ("single", "users=[1,2]", "Add the argument `users`"),
        ("greedy", "receiver=time_switching", "no harvesting slot"),
        ("pair", "users=2", r"returns \(power_w, rho, owner\)"),
        ("stranger", "users=2", r"owner\[0\] is 2"),
    ],
)
def test_a_scheme_that_does_not_fit_is_told_why(name, setting, reason, solve_into, own):
    with pytest.raises(InputError, match=reason):
        solve_into("a", *SMALL, setting, f"scheme={own(name)}")


@pytest.mark.parametrize(
    ("name", "users"),
    [
        ("failing", ()),
        ("failing", GROUPS),
        ("failing_alone", ("users.b.count=0", "users.a.distance_m=7")),
    ],
)
def test_the_printed_line_repeats_a_failed_call(name, users, solve_into, own):
    with pytest.raises(InputError) as stopped:
        solve_into(
            "a", *SMALL, *users, "link.rx_chain_dbm=20", f"scheme={own(name)}", "realizations=1"
        )
    text = str(stopped.value)
    with pytest.raises(ValueError, match="<") as repeated:
        exec(text.splitlines()[-1].strip(), {})
    assert str(repeated.value) in text


def test_an_unknown_violation_is_not_ignored():
    with pytest.raises(ValueError, match="not in"):
        status_codes({"made_up": np.ones(1)}, np.ones(1, bool), 1e-6)


@pytest.mark.parametrize("name", ["efficiency", "greedy"])
def test_explain_and_allocations_give_each_user_and_the_owners(name, solve_into, own, capsys):
    scheme = f"scheme={own(name) if name == 'greedy' else name}"
    users = *GROUPS, "users.phones.r_min_bps=0", "users.laptops.count=0"
    out = solve_into("a", *SMALL, *users, scheme)
    allocations(str(out), str(out / "a.npz"), [scheme])
    saved, at = np.load(out / "a.npz"), (*POINT, *users)
    again = swipt.evaluate(
        *(saved["gain"], saved["interference_w"], swipt.link(*at), saved["power_w"], saved["rho"]),
        users=swipt.users(*at),
        owner=saved["owner"],
    )
    assert again.feasible.all()
    np.testing.assert_allclose(again.energy_efficiency_bpj, rows(out)[EFFICIENCY], rtol=1e-9)
    np.testing.assert_allclose(again.user_capacity_bps, saved["user_capacity_bps"], rtol=1e-9)

    capsys.readouterr()
    explain(str(out), ["realization=1", scheme], json=True)
    record = json.loads(capsys.readouterr().out)
    assert (record["owner"], record["rho"]) == (
        saved["owner"][1].tolist(),
        saved["rho"][1].tolist(),
    )
    explain(str(out), ["realization=1", scheme])
    assert re.search(r"0 sensors +energy +\S+ +0 +1 +0 ", capsys.readouterr().out)
    assert list(out.glob("figures/explain_1_*.png"))


def test_swipt_solve_takes_a_file_with_an_axis_of_users(tmp_path, capsys):
    gain = np.random.default_rng(0).exponential(0.05, (2, 3, 8))
    np.save(tmp_path / "h.npy", gain)
    settings = "users=3", "channel.user_axis=1", "channel.normalize=false", "inr_db=null"
    settings += ("channel.kind=power",)
    solve(str(tmp_path / "h.npy"), settings, json=True)
    records, best = json.loads(capsys.readouterr().out), swipt.solve(gain, 0, swipt.Link(), users=3)
    assert [record["owner"] for record in records] == best.owner.tolist()
    assert [record["rho"] for record in records] == best.rho.tolist()
    solve(str(tmp_path / "h.npy"), settings, json=False)
    assert f"{best.energy_efficiency_bpj[1] / 1e6:#.6g}" in capsys.readouterr().out


def test_on_an_estimated_channel_the_bound_is_that_of_perfect_knowledge(solve_into):
    found = rows(solve_into("a", *SMALL, "users=2", "channel.csi_error=[0,0.1]"))
    known, estimated = (found.filter(pl.col("channel.csi_error") == e) for e in (0, 0.1))
    assert not estimated[EFFICIENCY].equals(known[EFFICIENCY])
    assert (estimated[EFFICIENCY] <= estimated["bound"]).all()
    np.testing.assert_allclose(estimated["bound"], known["bound"], rtol=2e-3)
