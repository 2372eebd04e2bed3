"""The figure `users` shows efficiency and the worst user's rate against the number of users."""

from analysis.figures.plotting import (
    AS_ZERO,
    Chart,
    PanelSpec,
    Selection,
    arrange,
    overview_chart,
    plotted_measures,
    varying,
    without_schemes,
)
from analysis.words import counts_users

NEEDS = {"users": "several numbers of users, as in 'users=[1,2,4]' or `swipt run study=users`"}

_CAPTION = (
    "Left: mean energy efficiency against the number of users. Right: the mean capacity of the "
    f"worst user that decodes. {AS_ZERO}"
)


def chart(selection: Selection) -> Chart | None:
    """Return the chart, or None unless a number of users is swept."""
    rows = without_schemes(selection, selection.curves, "capacity")
    swept, known = [*filter(counts_users, varying(selection, rows))], plotted_measures(selection)
    if not swept or "least_capacity" not in known:
        return None
    x = max(swept, key=lambda axis: rows[axis].n_unique())
    floors = [axis for axis in varying(selection, rows) if axis.endswith(".r_min_bps")]
    style = floors[0] if floors and rows["scheme"].n_unique() == 1 else "scheme"
    specs = [PanelSpec(known["efficiency"]), PanelSpec(known["least_capacity"])]
    return overview_chart(_CAPTION, arrange(selection, rows, x, style=style), specs)
