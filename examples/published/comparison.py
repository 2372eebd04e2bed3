"""Draw swipt's curves through the points of a published figure, for the examples in this folder."""

import itertools
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import swipt


@swipt.style()
def compare(name, curves, harvests, *, harvest_label, rate_unit, rate_on_x=False):
    """Print the largest difference in rate, and draw results/NAME.pdf and results/NAME.png.

    Args:
        name: The name of the files.
        curves: For each label, a function from a required harvest to swipt's rate, and the
            published points as a list of (harvest, rate).
        harvests: The required harvests at which swipt's curves are drawn.
        harvest_label: The label of the harvest's axis.
        rate_unit: The unit of the rates.
        rate_on_x: Whether the paper has the rate on the horizontal axis.
    """
    order = slice(None, None, -1 if rate_on_x else 1)
    figure = Figure(figsize=(3.5, 3.2), layout="constrained")
    axes = figure.subplots()
    differences = []
    circles = {"fillstyle": "none", "markersize": 4}
    dashes = itertools.cycle(["-", "--", "-."])
    for label, (rate, points) in curves.items():
        differences += [abs(rate(harvest) - published) for harvest, published in points]
        rates = [rate(harvest) for harvest in harvests]
        (line,) = axes.plot(*(harvests, rates)[order], next(dashes), label=label)
        axes.plot(*np.transpose(points)[order], "o", color=line.get_color(), **circles)
    axes.plot([], [], "ko", label="Published points", **circles)
    xlabel, ylabel = (harvest_label, f"Rate ({rate_unit})")[order]
    axes.set(xlabel=xlabel, ylabel=ylabel)
    figure.legend(loc="outside lower center", ncols=2)

    Path("results").mkdir(exist_ok=True)
    figure.savefig(f"results/{name}.pdf")
    figure.savefig(f"results/{name}.png", dpi=200)
    print(f"Largest difference at {len(differences)} points: {max(differences):.3f} {rate_unit}")
