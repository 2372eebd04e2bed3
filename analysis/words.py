"""Axes, their values and counts, as a reader would name them."""

from collections.abc import Mapping

from analysis.statistics.pairs import RHO, splitter_levels
from pipeline.store.points import Value

_UNITS = {"dbm": "dBm", "db": "dB", "hz": "Hz", "bps": "bit/s", "m": "m", "w": "W"}
_NAMES = {  # on an axis, and in a legend
    "p_max_dbm": ("Transmit power limit", "power limit"),
    "inr_db": ("Interference-to-noise ratio", "INR"),
    "m": ("Grid intervals M", "M ="),
    "link.harvest_min_dbm": ("Required harvest", "required harvest"),
    "link.harvest_max_dbm": ("Harvest limit", "harvest limit"),
    "channel.distance_m": ("Distance", "distance"),
    "solver.rho": ("Splitting ratios", "ρ"),
}
_SPECIAL: Mapping[tuple[str, Value], str] = {
    ("scheme", "efficiency"): "max. efficiency",
    ("scheme", "capacity"): "max. capacity",
    ("scheme", "equal_power"): "equal power",
    ("inr_db", None): "no interference",
    ("m", 0): "continuous ρ",
    ("solver.rho", None): "optimal ρ",
}


def axis_label(axis: str) -> str:
    title, _, unit = _names(axis)
    return f"{title} ({unit})" if unit else title


def describe(values: Mapping[str, Value]) -> str:
    """For example "INR 10 dB, M = 100"."""
    return ", ".join(_describe(axis, value) for axis, value in values.items())


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _describe(axis: str, value: Value) -> str:
    if (axis, value) in _SPECIAL:
        return _SPECIAL[axis, value]
    _, name, unit = _names(axis)
    if value is None:
        return f"no {name}"
    if axis == RHO:
        levels = [f"{level:g}" for level in splitter_levels(value)]
        return f"ρ = {levels[0]}" if len(levels) == 1 else f"ρ in {{{', '.join(levels)}}}"
    text = f"{value:.10g}".replace("-", "−") if isinstance(value, float) else str(value)
    return f"{name} {text} {unit}".rstrip()


def _names(axis: str) -> tuple[str, str, str]:
    stem, _, suffix = axis.rpartition("_")
    unit = _UNITS.get(suffix, "") if stem else ""
    plain = stem if unit else axis
    return *_NAMES.get(axis, (plain, plain)), unit
