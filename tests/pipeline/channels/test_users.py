"""The draws of several users, and of a user at a random distance."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from pipeline.channels import Placement
from pipeline.errors import InputError
from pipeline.planning.source import Source
from tests.pipeline.channels.models import block, channel
from tests.running import plan

USERS = (Placement(), Placement(0, 1), Placement(1, 0, 3.0, 20.0))


def source(model, users, subcarriers=8):
    return Source(model, 0, subcarriers, 1e6, model.antennas, users=users)


def fading(rng, subcarriers):
    return rng.exponential(size=subcarriers)


@pytest.fixture
def save(tmp_path):
    def saved(values, name="h.npy"):
        np.save(tmp_path / name, values)
        return tmp_path / name

    return saved


@pytest.mark.parametrize("name", ["rayleigh", "rician", "tgn", "file", "function"])
def test_a_user_has_its_own_draw_whatever_the_others_and_the_block(name, save):
    path = save(np.random.default_rng(0).exponential(size=(500, 8)))
    given = {
        "file": [f"channel.path={path}", "channel.kind=power", "channel.normalize=true"],
        "function": [f"channel.function={__file__}:fading", "link.subcarriers=8"],
    }.get(name, ["link.subcarriers=8"])
    case, *_ = plan(
        f"channel={name}", "channel.shadowing=true", "channel.csi_error=0.1", *given
    ).cases.values()
    three = replace(case.source, users=USERS).batch(0, 20).draw
    last = replace(case.source, users=USERS[2]).batch(7, 12).draw
    first = case.source.batch(0, 20).draw
    assert three.gain.shape == (20, 3, 8)
    for field in ("gain", "interference", "estimate", "error_variance"):
        values = getattr(three, field)
        assert np.array_equal(values[:, 0], getattr(first, field))
        assert np.array_equal(values[7:12, 2], getattr(last, field))
        assert np.all(np.diff(np.sort(values, axis=1), axis=1) > 0)


def test_a_random_distance_is_uniform_and_scales_the_same_fading():
    fixed = channel("rician", distance_m=7, path_loss_exponent=2.5)
    moving = replace(fixed, distance_max_m=15.0)
    ratio = moving.draw(block(4000, subcarriers=2)).gain / fixed.draw(block(4000, 0, 2)).gain
    assert ratio[:, 0] == pytest.approx(ratio[:, 1])
    assert stats.kstest(7 * ratio[:, 0] ** -0.4, stats.uniform(7, 8).cdf).pvalue > 0.01


def test_line_of_sight_and_shadowing_follow_each_realizations_distance():
    moving = channel("tgn", model="D", distance_m=4, distance_max_m=16, shadowing=True)
    distances_m, gain = moving.distances_m(block(12)), moving.draw(block(12)).gain
    assert distances_m.min() < moving.free_space_m < distances_m.max()
    for row, distance_m in enumerate(distances_m.tolist()):
        fixed = replace(moving, distance_m=distance_m, distance_max_m=None)
        assert np.array_equal(fixed.draw(block(row + 1, row)).gain[0], gain[row])


def test_distances_out_of_order_are_refused():
    with pytest.raises(InputError, match=r"distance_max_m=5 is below channel\.distance_m=10"):
        channel("rician", distance_max_m=5)
    with pytest.raises(InputError, match=r"Group 2 .* distance_max_m=15 below distance_m=20"):
        channel("rician", distance_max_m=15).check_users([Placement(1, 0, 20.0)])


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("interference", ["each", "shared", "one"])
def test_users_take_a_files_entries_in_turn(save, axis, interference):
    gain, noise = np.random.default_rng(1).exponential(size=(2, 6, 5, 8))
    gain[:, 1] = gain[2, 3] = np.nan  # a user that is never there, and one that is absent once
    stored = {"each": np.moveaxis(noise, 1, axis), "shared": noise[:, 0], "one": noise[0, 0]}
    expected = {"each": noise, "shared": noise[:, :1], "one": noise[0, 0]}[interference]
    model = channel(
        "file",
        path=save(np.moveaxis(gain, 1, axis)),
        kind="power",
        user_axis=axis,
        skip_empty=True,
        interference_path=save(stored[interference], "i.npy"),
    )
    assert model.file_summary().realizations == 5
    assert (
        f"5 realizations × 4 users (axis {axis}) × 8 subcarriers" in model.file_summary().notes[0]
    )
    draw, kept = source(model, USERS).batch(0, 5).draw, np.ix_([0, 1, 3, 4, 5], [0, 2, 3])
    assert np.array_equal(draw.gain, gain[kept])
    assert np.array_equal(draw.interference, np.broadcast_to(expected, gain.shape)[kept])
    with pytest.raises(InputError, match=r"it has 4 along channel\.user_axis=., and 6 users"):
        model.check_users(USERS * 2)


def test_users_at_different_levels_do_not_make_a_file_look_correlated(save):
    gain = np.random.default_rng(2).exponential(size=(3, 200, 8)) * [[[1]], [[0.1]], [[0.01]]]
    survey = channel("file", path=save(gain), kind="power", user_axis=0).file_summary()
    assert not survey.dependent


def test_without_a_users_axis_each_user_takes_every_row_with_its_interference(save):
    gain = np.random.default_rng(3).exponential(size=(30, 8))
    model = channel(
        "file", path=save(gain), kind="power", interference_path=save(2 * gain, "i.npy")
    )
    draw = source(model, USERS).batch(0, 30).draw
    assert np.array_equal(np.sort(draw.gain[:, 1], axis=0), np.sort(gain, axis=0))
    assert np.array_equal(draw.interference, 2 * draw.gain)
    order, distances = model.check_users(USERS)
    assert "channel.user_axis" in order
    assert "channel.normalize=true" in distances
