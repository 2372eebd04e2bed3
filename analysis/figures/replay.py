"""The figure of `swipt explain` shows one realization's powers and its choice of ρ."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from analysis.figures.plotting import (
    LEVEL,
    Chart,
    Curve,
    CurveStyle,
    Panel,
    Scale,
    non_negative_scale,
)
from analysis.statistics import IDEAL, SPLITTING
from analysis.words import Labeller


def replay_chart(
    title: str,
    gain: ArrayLike,
    power_w: ArrayLike,
    rho: ArrayLike,
    objective: ArrayLike,
    best_rho: float,
    objective_label: str,
    receiver: str = SPLITTING,
    modes: bool = False,
    estimated_gain: ArrayLike | None = None,
) -> Chart:
    """Return a chart of one realization's powers against its gains, and its objective against ρ.

    `analysis.replay_figure` describes the arguments.
    """
    gains, powers, ratios, values = (
        np.asarray(array, dtype=np.float64) for array in (gain, power_w, rho, objective)
    )
    usable, noun = gains > 0, "mode" if modes else "subcarrier"
    notes = [title]
    if not usable.all():
        notes.append(f"{noun.title()}s without gain, not drawn: {np.count_nonzero(~usable):,}.")
    gains_db, powers_mw = 10 * np.log10(gains[usable]), 1e3 * powers[usable]
    order = np.argsort(ratios)
    ratios, values = ratios[order], values[order]
    feasible = np.isfinite(values)

    labeller = Labeller(receivers=[receiver])
    symbol, sends_nothing = labeller.ratio, np.isnan(best_rho) and not powers.any()
    dots = replace(CurveStyle.numbered(0).variant(0), dash="")
    curve = replace(CurveStyle.numbered(2).variant(0), marker="" if feasible.sum() > 20 else "^")
    legend = [(noun, dots)]
    lines = [Curve(style=curve, x=ratios, y=values)]
    if feasible.any():
        qualifier = "" if estimated_gain is None else ", with perfect knowledge"
        legend.append((f"best allocation at each {symbol}{qualifier}", curve))
    if feasible.any() and np.isfinite(best_rho):
        chosen = CurveStyle(colour=1, dash="--")
        span = np.array([np.nanmin(values), np.nanmax(values)])
        lines.append(Curve(style=chosen, x=np.full(2, best_rho), y=span))
        legend.append((f"chosen {symbol} = {best_rho:.6g}", chosen))
    allocation = Panel(
        x=Scale(label=f"{noun.title()} gain (dB)"),
        y=non_negative_scale("Transmit power (mW)"),
        lines=[Curve(style=dots, x=gains_db, y=powers_mw)],
        title="Infeasible: nothing is sent" if sends_nothing else "",
        if_empty="Every gain is zero",
    )
    only_one_feasible = f"Only {symbol} ≈ {best_rho:.6g} works"
    search = Panel(
        x=Scale(label=labeller.ratio_title, ticks={n / 5: f"{n / 5:g}" for n in range(6)}),
        y=non_negative_scale(objective_label),
        lines=lines,
        if_empty=f"No {symbol} is feasible" if np.isnan(best_rho) else only_one_feasible,
    )
    panels, legend = ([allocation], []) if receiver == IDEAL else ([allocation, search], legend)
    if estimated_gain is not None:
        panels.insert(0, estimate_panel(gains, estimated_gain, dots))
        legend.append(("exact estimate", LEVEL))
    return Chart(caption=title, panels=panels, legend=legend, columns=len(panels), notes=notes)


def estimate_panel(gain: ArrayLike, estimated_gain: ArrayLike, dots: CurveStyle) -> Panel:
    """Return a panel of each estimated gain against the true one, with the line of no error."""
    pairs = np.array([np.ravel(gain), np.ravel(estimated_gain)], np.float64)
    true_db, estimated_db = 10 * np.log10(pairs[:, (pairs > 0).all(axis=0)])
    ordered = np.sort(true_db)
    return Panel(
        x=Scale(label="True gain (dB)"),
        y=Scale(label="Estimated gain (dB)"),
        lines=[
            Curve(style=LEVEL, x=ordered, y=ordered),
            Curve(style=dots, x=true_db, y=estimated_db),
        ],
        if_empty="Every gain is zero",
    )
