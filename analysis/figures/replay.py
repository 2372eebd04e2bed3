"""One realization in full: where the power went, and why that ρ."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from analysis.figures.plotting.chart import Chart, Line, Look, Panel, Scale, look
from analysis.figures.plotting.measures import amount


def replay_chart(
    title: str,
    gain: ArrayLike,
    power_w: ArrayLike,
    rho: ArrayLike,
    objective: ArrayLike,
    best_rho: float,
    objective_label: str,
) -> Chart:
    gains, powers, ratios, values = (
        np.asarray(array, dtype=np.float64) for array in (gain, power_w, rho, objective)
    )
    usable = gains > 0
    notes = [title]
    if not usable.all():
        notes.append(f"Subcarriers without gain, not drawn: {np.count_nonzero(~usable):,}.")
    gains_db, powers_mw = 10 * np.log10(gains[usable]), 1e3 * powers[usable]
    order = np.argsort(ratios)
    ratios, values = ratios[order], values[order]
    feasible = np.isfinite(values)

    dots = replace(look(0), dash="")
    curve = replace(look(2), marker="" if feasible.sum() > 20 else "^")
    legend = [("subcarrier", dots)]
    lines = [Line(look=curve, x=ratios, y=values)]
    if feasible.any():
        legend.append(("best allocation at each ρ", curve))
    if feasible.any() and np.isfinite(best_rho):
        chosen = Look(colour=look(1).colour, dash="--")
        span = np.array([np.nanmin(values), np.nanmax(values)])
        lines.append(Line(look=chosen, x=np.full(2, best_rho), y=span))
        legend.append((f"chosen ρ = {best_rho:.6g}", chosen))
    panels = [
        Panel(
            x=Scale(label="Subcarrier gain (dB)"),
            y=amount("Transmit power (mW)"),
            lines=[Line(look=dots, x=gains_db, y=powers_mw)],
            title="" if np.isfinite(best_rho) else "Infeasible: nothing is sent",
            if_empty="Every gain is zero",
        ),
        Panel(
            x=Scale(label="Splitting ratio ρ", ticks={n / 5: f"{n / 5:g}" for n in range(6)}),
            y=amount(objective_label),
            lines=lines,
            if_empty="No ρ is feasible" if np.isnan(best_rho) else f"Only ρ ≈ {best_rho:.6g} works",
        ),
    ]
    return Chart(name="replay", caption=title, panels=panels, legend=legend, columns=2, notes=notes)
