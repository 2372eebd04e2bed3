"""Axes, their values and numbers, as a reader would name them."""

import math
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

from analysis.statistics.design import IDEAL, SPLITTING, SWITCHING
from analysis.statistics.pairs import RHO, splitter_levels
from pipeline.store.points import Value

RUN = "run"
"""The axis that tells overlaid datasets apart."""

_UNITS = {
    **{"dbm_hz": "dBm/Hz", "dbm": "dBm", "dbi": "dBi", "db": "dB", "mhz": "MHz", "hz": "Hz"},
    **{"bps": "bit/s", "bpj": "bit/J", "m": "m", "per_w": "1/W", "mw": "mW", "w": "W"},
    **{"ns": "ns", "s": "s"},
}
_PREFIXES = {-9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G"}
_PREFIXED = ("Hz", "bit/s", "W", "s")
_RATIOS = {SPLITTING: ("splitting ratio", "ρ"), SWITCHING: ("switching ratio", "τ")}
_SPECIAL: Mapping[tuple[str, Value], str] = {
    ("scheme", "efficiency"): "max. efficiency",
    ("scheme", "capacity"): "max. capacity",
    ("scheme", "equal_power"): "equal power",
    ("receiver", IDEAL): "ideal receiver",
    ("channel", "rayleigh"): "Rayleigh fading",
    ("channel", "rician"): "Rician fading",
    ("channel", "tgn"): "TGn channel",
    ("channel.tx_antennas", None): "all transmit antennas",
    ("channel.rx_antennas", None): "all receive antennas",
    ("inr_db", None): "no interference",
    ("m", 0): "continuous {}",
    (RHO, None): "optimal {}",
}
_MOST_DIGITS = 6


@dataclass(frozen=True)
class Words:
    labels: Mapping[str, str] = field(default_factory=dict)
    """Each setting's title, which may end in a short form for legends: "Grid intervals (M)"."""
    receivers: Collection[Value] = (SPLITTING,)

    @property
    def ratio(self) -> str:
        """The symbol of what the column `rho` holds."""
        return " or ".join(symbol for _, symbol in self._ratios)

    @property
    def ratio_title(self) -> str:
        (name, _), *others = self._ratios
        return f"{'Ratio' if others else name.capitalize()} {self.ratio}"

    @property
    def _ratios(self) -> list[tuple[str, str]]:
        return [_RATIOS[r] for r in _RATIOS if r in self.receivers] or [_RATIOS[SPLITTING]]

    def title(
        self, axis: str, values: Iterable[Value] = (), short: bool = False
    ) -> tuple[str, float]:
        """The label of `axis`, in a unit that suits `values`, and the size of that unit."""
        title, name, unit = self._names(axis)
        if len(name) == 1:  # a symbol
            title = name if short else f"{title.removesuffix(name).strip()} {name}".strip()
        elif short and name != title:
            title = name[0].upper() + name[1:]
        unit, size = _fitting(unit, [v for v in values if isinstance(v, int | float)])
        return f"{title} ({unit})" if unit else title, size

    def describe(self, values: Mapping[str, Value]) -> str:
        """For example "INR 10 dB, M = 100". A setting that its owner lacks goes unsaid."""
        words = Words(self.labels, [values["receiver"]]) if "receiver" in values else self
        return ", ".join(
            words._describe(axis, value)
            for axis, value in values.items()
            if value is not None or owner(axis) not in values
        )

    def tick(self, axis: str, value: Value) -> str:
        """The value alone, for where a label names the axis."""
        if (axis, value) in _SPECIAL or axis in (RHO, "receiver"):
            return self._describe(axis, value)
        return "none" if value is None else _text(value)

    def _describe(self, axis: str, value: Value) -> str:
        if (axis, value) in _SPECIAL:
            return _SPECIAL[axis, value].format(self.ratio)
        _, name, unit = self._names(axis)
        if value is None:
            return f"no {name}"
        if axis == RHO:
            levels = ", ".join(f"{level:g}" for level in splitter_levels(value))
            return f"{self.ratio} in {{{levels}}}" if "," in levels else f"{self.ratio} = {levels}"
        if axis in ("scheme", RUN):
            return str(value)
        if axis == "receiver":
            return str(value).replace("_", " ")
        if axis in ("channel", "harvester", "solver"):
            return f"{value} {axis}"
        if unit and isinstance(value, int | float):
            unit, size = _fitting(unit, [value])
            return f"{name} {_text(value / size)} {unit}"
        return f"{name} = {_text(value)}"

    def _names(self, axis: str) -> tuple[str, str, str]:
        """The title, the name in a legend, and the unit."""
        key = axis.rpartition(".")[2]
        ending = next((ending for ending in _UNITS if key.endswith(f"_{ending}")), "")
        plain = key.removesuffix(f"_{ending}").replace("_", " ")
        if axis == RHO:
            return self.ratio_title, self.ratio, ""
        label, unit = self.labels.get(axis), _UNITS.get(ending, "")
        if not label:  # an option is the user's own word
            return plain if "options." in axis else plain.capitalize(), plain, unit
        title, _, short = label.removesuffix(")").partition(" (")
        lower = re.sub(r"^[A-Z](?=[a-z])(?!ician|ayleigh)", lambda m: m[0].lower(), title)
        return title, short or lower, unit


def owner(axis: str) -> str | None:
    """The axis whose value decides whether a point has the setting `axis` at all."""
    group, dot, _ = axis.partition(".")
    return {"options": "scheme"}.get(group, group) if dot and axis != RHO else None


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def prefix(size: float) -> tuple[str, float]:
    """The SI prefix with which `size` lies between 1 and 1000, and its factor."""
    power = min(max(3 * math.floor(math.log10(size) / 3), -9), 9) if size > 0 else 0
    return _PREFIXES[power], 10.0**power


def rounded(mean: float, lo: float | None, hi: float | None) -> tuple[str, str, str]:
    """A mean and its interval, to the digits that the interval supports. An unknown end is "?"."""
    half = None if lo is None or hi is None else max(hi - mean, mean - lo)
    places = decimals(mean, half)
    first, second, third = ("?" if x is None else fixed(x, places) for x in (mean, lo, hi))
    return first, second, third


def decimals(mean: float, half: float | None) -> int:
    """Enough to show the first digit of the half-width `half`, and a second after a 1 or a 2."""
    size = max(abs(mean), half or 0)
    if not size:
        return 0
    units = -math.floor(math.log10(size))
    if half is None:
        return units + 1
    most = units + _MOST_DIGITS - 1
    return min(-math.floor(math.log10(half / 3)), most) if half > 0 else units + 3


def fixed(value: float, places: int) -> str:
    return f"{round(value, places):z.{max(places, 0)}f}".replace("-", "−")


def _fitting(unit: str, values: Collection[float]) -> tuple[str, float]:
    largest = max(map(abs, values), default=0)
    if unit not in _PREFIXED or 0.1 <= largest < 1000:
        return unit, 1.0
    letter, size = prefix(largest)
    return letter + unit, size


def _text(value: Value) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return value if isinstance(value, str) else f"{value:.10g}".replace("-", "−")
