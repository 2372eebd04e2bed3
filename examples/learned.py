"""A learned allocator, trained on one seed and scored on another: python examples/learned.py"""

import subprocess
import sys

import numpy as np

import swipt

POINT = {"p_max_dbm": 10, "inr_db": 0, "realizations": 2000}


def features(gain):
    """For each subcarrier: powers of its gain relative to the best, and whether it is the best."""
    relative = gain / gain.max(axis=-1, keepdims=True)
    return np.stack([relative**k for k in (0, 1, 2, 4, 8, 16)] + [relative == 1], axis=-1)


def train(file):
    """Fit the logarithm of the optimal powers by least squares."""
    data = np.load(file)
    gain, power_w = (data[name][data["feasible"]] for name in ("gain", "power_w"))
    inputs = features(gain).reshape(gain.size, -1)
    weights = np.linalg.lstsq(inputs, np.log(power_w).ravel())[0]

    @swipt.scheme(batched=True)
    def learned(gain, interference_w, link):
        shares = np.exp(features(gain) @ weights)
        power_w = link.p_max_w * shares / shares.sum(axis=1, keepdims=True)
        rho = link.harvest_min_w / (link.harvest_efficiency * (power_w * gain).sum(axis=1))
        return power_w, np.where(rho < 1, rho, np.nan)

    return learned


if __name__ == "__main__":
    swipt.run(scheme="efficiency", seed=1, out="results/training", **POINT)
    command = ["allocations", "results/training", "results/training.npz"]
    subprocess.run([sys.executable, "-m", "swipt", *command], check=True)
    learned = train("results/training.npz")

    wider = POINT | {"p_max_dbm": range(8, 17)}
    study = swipt.run(scheme=["efficiency", learned], seed=2, out="results/learned", **wider)
    study.figure("gap", name="learned")
    print(study.curves.filter(scheme="learned").select("p_max_dbm", "feasible", "gap"))
