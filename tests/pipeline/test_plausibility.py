"""A setting means what its author meant, or gets a warning that stays with the dataset."""

import numpy as np
import pytest

from swipt.cli.status import status
from tests.running import curves, plan

DENSITIES = ("link.antenna_noise_dbm_hz=-166.93", "link.processing_noise_dbm_hz=-163.93")


def test_with_densities_the_number_of_subcarriers_hardly_matters(solve_into):
    settings = ("p_max_dbm=30", "inr_db=0", "scheme=efficiency", "realizations=100")
    out = solve_into("a", *settings, "link.subcarriers=[16,128,1024]", *DENSITIES)
    np.testing.assert_allclose(curves(out)["energy_efficiency_bpj"], 3.54e6, rtol=0.005)


@pytest.mark.parametrize(
    ("settings", "warning"),
    [
        ("link.subcarriers=[16,128]", "effect of bandwidth or subcarriers that is not there"),
        ("link.bandwidth_hz=20e6", " ".join(DENSITIES)),
        ("link.subcarriers=64", "meant for subcarriers of 7.81 kHz, and these have 15.6"),
        (f"link.bandwidth_hz=2e6 {DENSITIES[0]}", "per subcarrier (link.processing_noise_dbm)"),
        (f"link.antenna_noise_dbm=-100 {DENSITIES[0]}", "link.antenna_noise_dbm has no effect"),
        ("harvester=logistic link.harvest_efficiency=0.5", "link.harvest_efficiency has no effect"),
        ("link.subcarriers=32 link.antenna_noise_dbm=-120", "(link.processing_noise_dbm) is by"),
        (
            "link.subcarriers=8,32 link.antenna_noise_dbm=-120 link.processing_noise_dbm=-110",
            "is the same at every width",
        ),
        ("solver.max_steps=5", "solver.max_steps has no effect"),
        ("solver.rho=0.5 m=[10,100]", "m has no effect"),
        ("harvester=logistic link.harvest_min_dbm=15", "tops out at 24 mW, below H_min = 31.6 mW"),
    ],
)
def test_an_implausible_setting_gets_one_warning(settings, warning):
    [found] = plan(*settings.split()).warnings
    assert warning in found


@pytest.mark.parametrize(
    "settings",
    [
        "study=paper",
        "study=baselines",
        "link.bandwidth_hz=2e6 link.subcarriers=256",
        "link.subcarriers=32 link.antenna_noise_dbm=-120 link.processing_noise_dbm=-110",
        "link.subcarriers=32 link.antenna_noise_dbm=-128 link.processing_noise_dbm=-125",
        f"link.bandwidth_hz=[1e6,2e6] {' '.join(DENSITIES)}",
        "harvester=linear,logistic link.harvest_efficiency=[0.3,0.8]",
    ],
)
def test_sound_settings_get_none(settings):
    assert not plan(*settings.split()).warnings


def test_status_repeats_the_warnings_of_a_run(solve_into, capsys):
    out = solve_into(
        "a", "p_max_dbm=20", "realizations=3", "channel.distance_m=1", "link.subcarriers=8"
    )
    capsys.readouterr()
    status(str(out))
    printed = capsys.readouterr().out
    assert "not passive" in printed
    assert "Give it as a density" in printed


def test_precision_does_not_stop_early_on_an_ordered_file(solve_into, tmp_path):
    rng = np.random.default_rng(0)
    along_a_street = np.geomspace(0.1, 1e-4, 1500)[:, None] * rng.uniform(0.9, 1, (1500, 4))
    np.save(tmp_path / "h.npy", along_a_street)
    settings = ("channel=file", f"channel.path={tmp_path}/h.npy", "channel.kind=power")
    settings += ("p_max_dbm=30", "inr_db=0", "scheme=efficiency")
    assert curves(solve_into("a", *settings, "precision=0.01"))["realizations"].item() == 1500
    assert "not the whole file's" in plan(*settings, "realizations=100").warnings[-1]
    shuffled = plan(*settings, "realizations=100", "precision=0.01", "channel.shuffle=true")
    assert shuffled.sweeps[0].precision == 0.01
    assert not shuffled.warnings
