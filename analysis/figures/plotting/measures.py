"""Say how each column of the curves is plotted: with which label, unit and caption."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from analysis.figures.plotting.bounds import bound_column
from analysis.figures.plotting.chart import Numbers, Scale
from analysis.figures.plotting.selection import Selection
from analysis.statistics import IDEAL, SPLITTING, SWITCHING
from analysis.words import in_a_sentence, prefix
from pipeline.store import Measure

AS_ZERO = "An infeasible realization counts as zero."
FAILED_ROWS = {
    "zero": AS_ZERO,
    "null": "Only feasible realizations have a value.",
    "value": "Every realization that has a value counts, feasible or not.",
}
"""What a caption says of each rule for the rows that are not feasible."""
_GAP = (
    "How far each scheme stays below the proven bound on its objective: 1 − mean objective / "
    "mean bound. A broken constraint or a missing answer counts as zero, and so widens the gap."
)
_RATIO = {
    SPLITTING: "ρ is the share of the received power that goes to the harvester.",
    SWITCHING: "τ is the share of the time that goes to the harvester.",
    IDEAL: "The ideal receiver has no such ratio.",
}
_LEAST_GAP = 1e-7  # a smaller gap is rounding
_WIDE_GAPS = 30  # gaps that span this factor get a logarithmic scale


def times(factor: float) -> Callable[[Numbers], Numbers]:
    """Return a function that multiplies values by a factor."""
    return lambda values: values * factor


def dbm(watts: Numbers) -> Numbers:
    """Convert watts to dBm. Zero becomes −∞."""
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10(watts) + 30)


@dataclass(frozen=True)
class PlottedMeasure:
    """A column of the curves, with the scale on which figures and tables show it."""

    column: str
    scale: Scale
    convert: Callable[[Numbers], Numbers] = np.asarray
    """Turns the column's SI values into the scale's unit."""
    caption: str = ""
    defined_for: pl.Expr | None = None
    """Selects the rows for which the column has a meaning. None selects all."""
    failed_rows: str = ""
    """A sentence on how the realizations that are not feasible count."""

    def rows(self, table: pl.DataFrame) -> pl.DataFrame:
        """Return the rows of a table for which this column has a meaning."""
        return table if self.defined_for is None else table.filter(self.defined_for)

    def values(self, rows: pl.DataFrame) -> Numbers:
        """Return the means in the scale's unit, with NaN for those that are not finite."""
        values = self._converted(rows[self.column])
        return np.where(np.isfinite(values), values, np.nan)

    def band(self, rows: pl.DataFrame) -> tuple[Numbers, Numbers] | None:
        """Return the lower and upper ends of the intervals, or None if the rows have none."""
        if f"{self.column}_lo" not in rows.columns:
            return None
        lo, hi = (self._converted(rows[self.column + end]) for end in ("_lo", "_hi"))
        falling = hi < lo
        return np.where(falling, hi, lo), np.where(falling, lo, hi)

    def bound(self, rows: pl.DataFrame) -> Numbers | None:
        """Return the proven bounds on the means, or None if no row has one to show."""
        column = rows.get_column(bound_column(self.column), default=pl.Series())
        return self._converted(column) if column.count() else None

    def _converted(self, column: pl.Series) -> Numbers:
        """Return a column's values in the scale's unit, with NaN for null."""
        return self.convert(column.cast(pl.Float64).to_numpy())


def non_negative_scale(label: str) -> Scale:
    """Return a linear scale that shows no negative range when all values are zero."""
    return Scale(label=label, non_negative=True)


def plotted_measures(selection: Selection, *, decibels: bool = True) -> dict[str, PlottedMeasure]:
    """Return each quantity that can be plotted, by the name that the option `y` takes for it.

    These are the dataset's measures, the feasible share, the outage, and the gap if a row has one.

    Args:
        selection: The data. The size of their values decides the SI prefixes.
        decibels: Whether powers may be in dBm. If not, they are in watts, so that zero shows.
    """
    found = {
        measure.alias or measure.name: _plotted_mean(
            measure, selection, decibels and selection.decibels
        )
        for measure in selection.measures
    }
    found["feasible"] = PlottedMeasure(
        "feasible",
        non_negative_scale("Feasible realizations (%)"),
        times(100),
        caption="The share that meets every constraint.",
    )
    found["outage"] = PlottedMeasure(
        "outage",
        non_negative_scale("Outage probability"),
        caption="The share of realizations that are not feasible.",
    )
    if "gap" in selection.all_curves:
        found["gap"] = PlottedMeasure(
            "gap",
            _gap_scale(selection.curves["gap"].drop_nulls().to_numpy()),
            times(100),
            caption=_GAP,
            defined_for=_schemes_with("gap"),
            failed_rows="The gap is 1 − objective / bound, and 100% for a failure.",
        )
    return found


def _gap_scale(gaps: Numbers) -> Scale:
    """Return a scale for some gaps, which is logarithmic away from zero if they differ widely.

    A gap's interval allows for a failure that was never seen, so it can be far wider than the gap.
    """
    scale = replace(non_negative_scale("Gap to the proven bound (%)"), wide_intervals=True)
    if not len(gaps) or gaps.max() <= _WIDE_GAPS * max(gaps.min(), _LEAST_GAP):
        return scale
    decade = 10 ** np.floor(np.log10(100 * gaps[gaps > _LEAST_GAP].min()))
    return replace(scale, kind="symlog", linear_below=min(float(decade), scale.linear_below))


def _plotted_mean(measure: Measure, selection: Selection, decibels: bool) -> PlottedMeasure:
    """Return how to plot the mean of a stored measure, in a unit that suits its values."""
    label, unit, failed = measure.label, measure.unit, FAILED_ROWS[measure.failed]
    averaged = ", averaged in watts" if unit == "W" else ""
    plotted = PlottedMeasure(
        measure.name,
        non_negative_scale(f"{label} ({unit})" if unit else label),
        caption=f"Mean {in_a_sentence(label)}{averaged}. {failed}",
        defined_for=_schemes_with(measure.name) if measure.optional else None,
        failed_rows=failed,
    )
    if measure.limits[0] < 0:  # a measure from a user's function may have any sign and any size
        plotted = replace(plotted, scale=replace(plotted.scale, non_negative=False, rounding=0))
    if measure.name == "rho":  # its meaning depends on the receiver
        labeller = selection.labeller
        meaning = " ".join(text for key, text in _RATIO.items() if key in labeller.receivers)
        return replace(
            plotted,
            scale=non_negative_scale(labeller.ratio_title),
            caption=f"Mean {labeller.ratio} over the feasible realizations. {meaning}",
            defined_for=selection.receiver != IDEAL,
        )
    if not unit or unit.startswith(("dB", "%")):
        return plotted
    means = selection.all_curves[measure.name].fill_null(0).to_numpy()
    if unit == "W" and decibels and means.min() >= 0:
        return replace(plotted, scale=Scale(label=f"{label} (dBm)", in_decibels=True), convert=dbm)
    top = np.abs(means[np.isfinite(means)]).max(initial=0)
    is_unusual = top and not 0.01 <= top / measure.typical < 1e4
    letter, size = prefix(top if is_unusual else measure.typical)
    scale = non_negative_scale(f"{label} ({letter}{unit})")
    return replace(plotted, scale=scale, convert=times(1 / size))


def _schemes_with(column: str) -> pl.Expr:
    """Return an expression that is true for all rows of each scheme that has values in a column."""
    return pl.col(column).is_not_null().any().over("scheme")
