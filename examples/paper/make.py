"""Make all figures and the table of a small paper: python examples/paper/make.py [REALIZATIONS]

Then typeset it from the same folder: pdflatex examples/paper/paper.tex
"""

import sys

from algorithms import grid_search, tilted_powers

import swipt

SCHEMES = {
    "Optimal": "efficiency",
    "Proposed": tilted_powers,
    "Grid search": grid_search,
    r"Fixed $\rho = 0.5$": {"type": "efficiency", "solver": {"rho": 0.5}},
    "Equal power": "equal_power",
}
LOOK = {"title": "", "notes": False, "height_in": 2.0, "format": "pdf"}
P_MAX = r"$P_\mathrm{max}$ (dBm)"


def run(name, realizations, **settings):
    """Solve all schemes for the logistic harvester, and return the dataset."""
    settings = {"p_max_dbm": 16, "inr_db": 0, "harvester": "logistic", **settings}
    return swipt.run(
        scheme=SCHEMES,
        realizations=realizations,
        engine="local",  # the functions then run one at a time, so their times compare
        redo=True,
        out=f"results/example_paper/{name}",
        **settings,
    )


def main(realizations=200):
    power = run("power", realizations, p_max_dbm=range(10, 25, 2))
    power.figure("efficiency", name="power", xlabel=P_MAX, legend="lower right", **LOOK)
    power.figure("convergence", name="rounds", p_max_dbm=16, legend="lower right", **LOOK)
    power.figure(kind="cdf", name="cdf", p_max_dbm=18, legend="upper left", **LOOK)
    power.figure("gap", name="shortfall", xlabel=P_MAX, legend="best", intervals=False, **LOOK)
    power.export(f"{power.out}/table.tex", y="efficiency", series="scheme", p_max_dbm=[12, 16, 20])

    distance = run("distance", realizations, channel={"distance_m": range(9, 17)})
    distance.figure("efficiency", name="distance", legend="lower left", **LOOK)

    # Narrower subcarriers have less noise, so it is given as a density here.
    noise = {"antenna_noise_dbm_hz": -166.93, "processing_noise_dbm_hz": -163.93}
    size = run("size", realizations, link={"subcarriers": [16, 64, 256, 1024, 4096], **noise})
    size.figure("seconds", name="time", yscale="log", legend="upper left", **LOOK)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
