"""Put axes, their values and numbers into words, for figures, tables and messages."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace

from analysis.statistics import IDEAL, RHO, SPLITTING, SWITCHING, splitter_levels
from pipeline.store import Value

RUN = "run"
"""The axis that tells overlaid datasets apart."""

ANTENNAS = "channel.tx_antennas", "channel.rx_antennas"

_UNITS = {
    **{"dbm_hz": "dBm/Hz", "dbm": "dBm", "dbi": "dBi", "db": "dB", "mhz": "MHz", "hz": "Hz"},
    **{"bps": "bit/s", "bpj": "bit/J", "m": "m", "per_w": "1/W", "mw": "mW", "w": "W"},
    **{"ns": "ns", "s": "s"},
}
_UNIT_ENDING = re.compile(f"_({'|'.join(_UNITS)})$")
_PREFIXES = {-9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G"}
_PREFIXED = ("Hz", "bit/s", "W", "s")
_RATIOS = {SPLITTING: ("splitting ratio", "ρ"), SWITCHING: ("switching ratio", "τ")}
_NAMED_VALUES: Mapping[tuple[str, Value], str] = {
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
_LEAST_PERCENT = 1e-5


@dataclass(frozen=True)
class Labeller:
    """A labeller turns the names and values of axes into text for figures and tables."""

    labels: Mapping[str, str] = field(default_factory=dict)
    """Each setting's title, which may end in a short form for legends: "Grid intervals (M)"."""
    receivers: Collection[Value] = (SPLITTING,)
    """The receivers in the data, which decide whether the ratio is ρ or τ."""
    texts: Mapping[tuple[str, Value], str] = field(default_factory=dict)
    """The user's label for some values, by axis and value."""

    @property
    def ratio(self) -> str:
        """The symbol for the column `rho`, which is "ρ", "τ" or "ρ or τ" by the receivers."""
        return " or ".join(symbol for _, symbol in self._ratios)

    @property
    def ratio_title(self) -> str:
        """The label of a scale for the column `rho`."""
        (name, _), *others = self._ratios
        return f"{'Ratio' if others else name.capitalize()} {self.ratio}"

    @property
    def _ratios(self) -> list[tuple[str, str]]:
        """The name and the symbol of each receiver's ratio, or of ρ if no receiver has one."""
        return [_RATIOS[r] for r in _RATIOS if r in self.receivers] or [_RATIOS[SPLITTING]]

    def title(
        self, axis: str, values: Iterable[Value] = (), short: bool = False
    ) -> tuple[str, float]:
        """Return an axis's label, and the number by which to divide its values for that label.

        For example, values of some millions in Hz give a label that ends in "(MHz)", and 1e6.

        Args:
            axis: The name of the axis.
            values: The values to show, which decide the SI prefix of the unit.
            short: Whether to use the short form of the title, as for a column's heading.
        """
        title, name, unit = self._names(axis)
        if _is_option(axis):
            return title, 1.0
        if len(name) == 1:  # a symbol
            title = name if short else f"{title.removesuffix(name).strip()} {name}".strip()
        elif short and name != title:
            title = name[0].upper() + name[1:]
        unit, size = _with_prefix(unit, [v for v in values if isinstance(v, int | float)])
        return f"{title} ({unit})" if unit else title, size

    def describe(self, values: Mapping[str, Value]) -> str:
        """Return the values of some axes as a phrase, such as "INR 10 dB, M = 100".

        A setting that the point does not have, such as another scheme's option, is left out.
        """
        labeller = replace(self, receivers=[values["receiver"]]) if "receiver" in values else self
        return ", ".join(
            labeller._describe(axis, value)
            for axis, value in values.items()
            if value is not None or parent_axis(axis) not in values
        )

    def tick(self, axis: str, value: Value) -> str:
        """Return a value as text for a tick or a table's cell, mostly without its axis's name."""
        if (axis, value) in {*self.texts, *_NAMED_VALUES} or axis in (RHO, "receiver"):
            return self._describe(axis, value)
        return "none" if value is None else _text(value)

    def _describe(self, axis: str, value: Value) -> str:
        """Return one value as a phrase that names its axis."""
        if (axis, value) in self.texts:
            return self.texts[axis, value]
        if (axis, value) in _NAMED_VALUES:
            return _NAMED_VALUES[axis, value].format(self.ratio)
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
        if counts_users(axis) and name.endswith("s"):
            return f"{value} {name.removesuffix('s') if value == 1 else name}"
        if axis.startswith("users.") and axis.endswith("r_min_bps") and not value:
            return f"no {name}"
        if unit and isinstance(value, int | float):
            unit, size = _with_prefix(unit, [value])
            return f"{name} {_text(value / size)} {unit}"
        return f"{name} = {_text(value)}"

    def _names(self, axis: str) -> tuple[str, str, str]:
        """Return an axis's title, its short name for legends, and its unit."""
        if axis == RHO:
            return self.ratio_title, self.ratio, ""
        key = axis.rpartition(".")[2]
        if _is_option(axis):
            return key, key, ""
        if label := self.labels.get(axis):
            title, _, short = label.removesuffix(")").partition(" (")
            return title, short or in_a_sentence(title), unit_of(axis)
        plain = _UNIT_ENDING.sub("", key).replace("_", " ")
        return plain.capitalize(), plain, unit_of(axis)


def unit_of(key: str) -> str:
    """Return the unit that a setting's name ends in, or "" if it has none."""
    found = _UNIT_ENDING.search(key)
    return _UNITS[found[1]] if found and not _is_option(key) else ""


def counts_users(axis: str) -> bool:
    """Return whether an axis is the number of users, or that of a group of them."""
    return bool(re.fullmatch(r"users(\.[^.]+\.count)?", axis))


def _is_option(key: str) -> bool:
    """Return whether a setting is an option of a user's function.

    The user chose such a name, so it is shown as it is, and no unit is read from its ending.
    """
    return "options" in key.split(".")[:-1]


def in_a_sentence(title: str) -> str:
    """Return a title with a small first letter, unless it starts with a name or an acronym."""
    return re.sub(r"^[A-Z](?=[a-z])(?!ician|ayleigh)", lambda found: found[0].lower(), title)


def parent_axis(axis: str) -> str | None:
    """Return the axis that decides whether a point has the setting `axis` at all, or None.

    For example, the parent of `options.rounds` is `scheme`, and the parent of `harvester.path` is
    `harvester`. The parent need not be an axis of the dataset.
    """
    group, dot, _ = axis.partition(".")
    return {"options": "scheme"}.get(group, group) if dot and axis != RHO else None


def letter_name(letter: str) -> str:
    """Return an ASCII name for a character: "alpha" for α, "Delta" for Δ, or else its code."""
    found = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(letter, ""))
    if not found:
        return f"u{ord(letter):04x}"
    name = found[2].replace("LAMDA", "LAMBDA")  # as Unicode spells it
    return name.lower() if found[1] == "SMALL" else name.capitalize()


def prefix(size: float) -> tuple[str, float]:
    """Return the SI prefix that brings `size` between 1 and 1000, and the prefix's factor.

    For example, 2e6 gives ("M", 1e6). The prefixes range from nano to giga.
    """
    power = min(max(3 * math.floor(math.log10(size) / 3), -9), 9) if size > 0 else 0
    return _PREFIXES[power], 10.0**power


def rounded(
    mean: float, lo: float | None, hi: float | None, is_small: bool = False
) -> tuple[str, str, str]:
    """Return a mean and the two ends of its interval as three texts, rounded alike.

    A wider interval gives fewer digits, as `decimals` explains. An end that is None becomes "?".
    With `is_small`, the mean keeps two digits even if the interval is far wider than it.
    """
    half = None if lo is None or hi is None else max(hi - mean, mean - lo)
    places = decimals(mean, half)
    places = max(places, places_of_small(mean)) if is_small else places
    middle, lower, upper = ("?" if x is None else fixed(x, places) for x in (mean, lo, hi))
    return middle, lower, upper


def decimals(mean: float, half: float | None) -> int:
    """Return how many decimal places to show of a mean whose interval has the half-width `half`.

    The places reach the first digit of the half-width, or the second if the first is 1 or 2. The
    mean gets two digits if `half` is None, four if it is zero, and never more than six. A negative
    result means rounding to tens, hundreds and so on.
    """
    size = max(abs(mean), half or 0)
    if not size:
        return 0
    first_digit = -math.floor(math.log10(size))
    if half is None:
        return first_digit + 1
    most = first_digit + _MOST_DIGITS - 1
    return min(-math.floor(math.log10(half / 3)), most) if half > 0 else first_digit + 3


def places_of_small(percent: float) -> int:
    """Return the decimal places that show two digits of a small percentage, such as a gap.

    The result is 0 if the percentage is so small that it is only a rounding error.
    """
    return decimals(percent, None) if percent > _LEAST_PERCENT else 0


def fixed(value: float, places: int) -> str:
    """Return a number as text with a true minus sign, rounded to some decimal places.

    Negative places round to tens, hundreds and so on.
    """
    return f"{round(value, places):z.{max(places, 0)}f}".replace("-", "−")


def _with_prefix(unit: str, values: Collection[float]) -> tuple[str, float]:
    """Return the unit with an SI prefix that suits the values, and the size of that unit."""
    largest = max(map(abs, values), default=0)
    if unit not in _PREFIXED or 0.1 <= largest < 1000:
        return unit, 1.0
    letter, size = prefix(largest)
    return letter + unit, size


def _text(value: Value) -> str:
    """Return a value as a label shows it, with a true minus sign."""
    if isinstance(value, bool):
        return str(value).lower()
    return value if isinstance(value, str) else f"{value:.10g}".replace("-", "−")
