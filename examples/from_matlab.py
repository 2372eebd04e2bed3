"""Score allocations that were computed elsewhere: python examples/from_matlab.py

In MATLAB, `elsewhere` would be:

    load results/draws.mat
    power_w = p_max_w * gain ./ sum(gain, 2);
    rho = harvest_min_w ./ (harvest_efficiency * sum(power_w .* gain, 2));
    save results/answers.mat realization power_w rho
"""

import functools
import subprocess
import sys

import scipy.io

import swipt

POINT = {"p_max_dbm": 14, "inr_db": 0, "realizations": 2000, "out": "results/from_matlab"}


def elsewhere():
    draws = scipy.io.loadmat("results/draws.mat", squeeze_me=True)
    gain = draws["gain"]
    power_w = draws["p_max_w"] * gain / gain.sum(axis=1, keepdims=True)
    rho = draws["harvest_min_w"] / (draws["harvest_efficiency"] * (power_w * gain).sum(axis=1))
    answers = {"realization": draws["realization"], "power_w": power_w, "rho": rho}
    scipy.io.savemat("results/answers.mat", answers)


@functools.cache
def answers():
    """(power_w, rho) by the number of the realization, which counts from 0."""
    saved = scipy.io.loadmat("results/answers.mat", squeeze_me=True)
    return dict(
        zip(saved["realization"], zip(saved["power_w"], saved["rho"], strict=True), strict=True)
    )


def matlab(gain, interference_w, link, realization):
    power_w, rho = answers()[realization]
    return (power_w, rho) if rho < 1 else None


if __name__ == "__main__":
    swipt.run(scheme="efficiency", **POINT)
    command = ["allocations", POINT["out"], "results/draws.mat"]
    subprocess.run([sys.executable, "-m", "swipt", *command], check=True)
    elsewhere()

    study = swipt.run(scheme=["efficiency", f"{__file__}:matlab"], **POINT)
    study.figure(kind="cdf", y="efficiency", name="matlab")
    print(study.curves.select("scheme", "feasible", "energy_efficiency_bpj", "gap"))
