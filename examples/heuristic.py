"""A heuristic with one parameter, tuned by a sweep: python examples/heuristic.py"""

import numpy as np

import swipt


def strongest(gain, interference_w, link, share=0.5):
    """Favour the best subcarrier, and split off just what must be harvested."""
    power_w = np.full(gain.size, (1 - share) * link.p_max_w / gain.size)
    power_w[gain.argmax()] += share * link.p_max_w
    rho = link.harvest_min_w / (link.harvest_efficiency * power_w @ gain)
    return (power_w, rho) if rho < 1 else None


if __name__ == "__main__":
    study = swipt.run(
        scheme=["efficiency", strongest],
        options={"share": [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]},
        p_max_dbm=10,
        inr_db=0,
        realizations=2000,
        out="results/heuristic",
    )
    study.figure(x="options.share", y="efficiency", name="tuning")
    mine = study.curves.filter(scheme="strongest").sort("gap")
    print(mine.select("options.share", "feasible", "gap").head(3))
