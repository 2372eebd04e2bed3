"""This figure of `swipt explain` shows which of several users decodes each subcarrier."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from analysis.figures.plotting import Chart, Curve, CurveStyle, Panel, Scale, non_negative_scale
from analysis.figures.replay import estimate_panel


def ownership_chart(
    title: str,
    gain: ArrayLike,
    power_w: ArrayLike,
    owner: ArrayLike,
    estimated_gain: ArrayLike | None = None,
) -> Chart:
    """Return a chart of one allocation's powers and gains, in the colours of their owners.

    Args:
        title: The text under the figure.
        gain: The power gains, as users × subcarriers.
        power_w: The transmit power on each subcarrier.
        owner: The index of the user that decodes each subcarrier, or −1 for none.
        estimated_gain: The transmitter's estimate of the gains, which gets a panel of its own.
    """
    gains, powers_mw, owners = np.asarray(gain), 1e3 * np.asarray(power_w), np.asarray(owner)
    with np.errstate(divide="ignore"):
        gains_db = np.where(gains > 0, 10 * np.log10(gains), np.nan)
    index = np.arange(len(powers_mw), dtype=np.float64)
    power_lines, gain_lines, legend = [], [], []
    for user in [*range(len(gains)), -1]:
        owned = (owners == user) & (powers_mw > 0)
        dots = replace(CurveStyle.numbered(user).variant(0), dash="")
        if user < 0:
            dots = CurveStyle(marker="x", dash="")
        else:
            line = CurveStyle(colour=user, thin=True)
            gain_lines.append(Curve(style=line, x=index, y=gains_db[user]))
            gain_lines.append(Curve(style=dots, x=index[owned], y=gains_db[user, owned]))
        if user >= 0 or owned.any():
            power_lines.append(Curve(style=dots, x=index[owned], y=powers_mw[owned]))
            legend.append((f"user {user}" if user >= 0 else "no owner: energy only", dots))
    subcarriers = Scale(label="Subcarrier", limits=(-1, len(index)))
    panels = [
        Panel(
            x=subcarriers,
            y=non_negative_scale("Transmit power (mW)"),
            lines=power_lines,
            title="Powers, marked by their owners",
            if_empty="Nothing is sent",
        ),
        Panel(
            x=subcarriers,
            y=Scale(label="Gain (dB)"),
            lines=gain_lines,
            title="Gains, with the owners marked",
            if_empty="Every gain is zero",
        ),
    ]
    if estimated_gain is not None:
        panels.append(estimate_panel(gain, estimated_gain, CurveStyle(marker=".", dash="")))
    return Chart(caption=title, panels=panels, legend=legend, columns=len(panels), notes=[title])
