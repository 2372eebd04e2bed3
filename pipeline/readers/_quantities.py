"""What a column holds, by its label. One that names another quantity is never taken as a gain."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np

from pipeline.readers._cells import is_list, is_missing
from pipeline.readers._labels import is_whole
from pipeline.readers._table import Table


class Quantity(Enum):
    GAIN = "a gain"
    UNKNOWN = "numbers"
    LEVEL = "a signal level"
    """Such as an RSSI, which stands for the gain only if no other column can."""
    NOISE = "noise"
    LOSS = "a loss, whose sign is the opposite of a gain's"
    PHASE = "a phase"
    PORT = "another port"
    DELAY = "a delay"
    OTHER = "another quantity"
    LIST = "lists"
    TEXT = "text"
    FREQUENCY = "a frequency or a subcarrier's number"
    INSTANT = "a time or a realization's number"
    INDEX = "an index"
    PLACE = "a condition of the measurement"


_MEASURED = {
    Quantity.PHASE: r"phases?|phasen\w*|pha?|phs|angles?|ang|arg|argument|winkel|phi|theta|[φθ°∠]"
    r"|deg|degs|degrees?|grad|rad|radians?",
    Quantity.OTHER: r"agc|cfo|mcs|rate|bandwidth|bw|doppler|v?swr|impedance|std|stdev|variance"
    r"|error|uncertainty|spread|(tx|transmit|source) (power|pwr)|group delay",
    Quantity.DELAY: r"delays?|taus?|toa",
    Quantity.NOISE: r"noise|interf\w*|inr|jammer",
    Quantity.LOSS: r"(path)?loss|attenuation",
    Quantity.LEVEL: r"rssi?|rsr[pq]|si?nr",
    Quantity.GAIN: r"gains?|(log)?mag|magnitudes?|amp|ampl\w*|abs|betrag|power|pwr|csi|cfr|response"
    r"|transmission|db[mw]?|lin|linear|h(?= \d)|s[1-9]{2}",
}
"""The words of what was measured. Of several in one label, the first here decides."""
COORDINATES = {
    Quantity.FREQUENCY: r"freq\w*|fréq\w*|[kmg]?hz|stimulus|(sub ?)?carrier|tone|bin",
    Quantity.INSTANT: r"time|timestamp|zeit|reali[sz]ation|packet|frame|snapshot",
    Quantity.INDEX: r"index|idx",
    Quantity.PLACE: r"pos|position|dist|distance|height|lat|latitude|lon|longitude|temp\w*|speed",
}
"""The words of where it was measured. In a numbered run, as freq_0, freq_1 …, they label gains."""
_FILLER = r"[xyzck]|[cmunμ]?[ms]|sec|in|id|no|nr|num|number|index|idx|local|cent(er|re)|#"
_LEADING = {
    Quantity.FREQUENCY: r"(sub-?carrier|sc|tone|bin|k|f|freq\w*)([\W_]+\D*)?",
    Quantity.INSTANT: r"(time|timestamp|zeit|reali[sz]ation|packet|frame|snapshot)([\W_]+\D*)?",
    Quantity.INDEX: r"|#|unnamed: \d+|(index|idx|id|no|nr|row|t|sample|trial|run)([\W_]+\D*)?",
}
"""Looser labels, which count only on the first columns and above ordered values."""
_PARTS: dict[Literal["real", "imaginary"], str] = {
    "real": r"re|real|realteil|inphase",
    "imaginary": r"im|imag|imagin\w+|quadrature",
}

_WHOLE = r"(?<!\S)(?:{})(?!\S)"
_PORT = re.compile(r"(?:(?<![a-zA-Z])s|S)[ _(\[]?([1-9])[,_]?([1-9])(?!\d)")
_CONDITION = re.compile(r"(?<![^\W_])[\d.,]+ ?([kmg]?hz|deg\w*|°|[cm]?m|[mnuμ]?s)(?![a-z])", re.I)
_NUMBER = re.compile(r"[+-]?\d+([.,]\d+)?(e[+-]?\d+)?")
_NAME_OR_DATE = re.compile(r"[^\W\d]|\d+[-/.]\d+[-/.]\d|\d+:\d")


@dataclass(frozen=True, kw_only=True)
class Heading:
    index: int
    words: tuple[str, ...]
    quantity: Quantity
    stem: str
    """The label without its numbers, which the columns of a numbered run share."""
    run: int
    """How many columns that run has; 1 for any other column."""

    @property
    def port(self) -> str | None:
        return next((word for word in self.words if re.fullmatch(r"s\d\d", word)), None)

    @cached_property
    def part(self) -> Literal["real", "imaginary"] | None:
        label = _unnumbered(self.words)
        return next((part for part, known in _PARTS.items() if _found(known, label)), None)

    @property
    def whole(self) -> tuple[str, ...]:
        """The words that a real part shares with its imaginary part."""
        return tuple(w for w in self.words if not _found("|".join(_PARTS.values()), (w,)))

    @property
    def form(self) -> tuple[Quantity, frozenset[str]]:
        """What columns of one gain in one unit have in common."""
        return self.quantity, _found(_MEASURED[Quantity.GAIN], self.words)


def words(label: str, *, ports: bool = False) -> tuple[str, ...]:
    """Split a label into its words and numbers, in lower case.

    >>> words("ReS(2,1)", ports=True), words("magdB_sc12")
    (('re', 's21'), ('mag', 'db', 'sc', '12'))
    """
    if ports and (port := _PORT.search(label)):
        before, after = label[: port.start()], label[port.end() :]
        return (*words(before), f"s{port[1]}{port[2]}", *words(after))
    label = re.sub(r"dB[mW]?|[kMG]?Hz", lambda unit: f" {unit[0].lower()} ", label)
    label = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label).casefold()
    label = re.sub(r"(?<![a-z])in[-_ ]phase", "inphase", label)
    return tuple(re.findall(r"[^\W\d_]+|\d+|[°∠#]", label))


def names_delays(label: str) -> bool:
    return _measured(words(label)) is Quantity.DELAY


def names_no_gains(label: str) -> bool:
    """Whether a list of values is something else by its label alone, such as phases."""
    if quantity := _measured(words(label)):
        return quantity in (Quantity.PHASE, Quantity.DELAY, Quantity.OTHER)
    return bool(_found(rf"freq\w*|[kmg]?hz|{COORDINATES[Quantity.PLACE]}", words(label)))


def headings(table: Table) -> list[Heading]:
    """Describe the columns that have a label or any content."""
    used = [i for i, n in enumerate(table.names) if n or table.has_numbers(i) or table.text(0, i)]
    ports = _names_ports(table.names)
    stems = [_stem(name, ports) for name in table.names]
    runs = Counter(filter(None, stems))
    found: list[Heading] = []
    is_leading = any(table.names) and table.source.index_column is not False
    for i in used:
        label = words(_CONDITION.sub(" 0 ", table.names[i]), ports=ports)  # "at 30°" is no phase
        quantity = _quantity(table, i, _unnumbered(label), runs[stems[i]] > 1)
        if is_leading and quantity is Quantity.UNKNOWN and i != used[-1]:
            quantity = _leading(table, i, used[-1])
        is_leading &= quantity not in (Quantity.UNKNOWN, Quantity.GAIN)
        label = words(table.names[i], ports=ports)
        run = runs[stems[i]] or 1
        found.append(Heading(index=i, words=label, quantity=quantity, stem=stems[i], run=run))
    return _with_quadratures(_with_one_direction(_with_letters(found)))


def _quantity(table: Table, column: int, label: tuple[str, ...], in_run: bool) -> Quantity:
    values, cell = table.values[:, column].real, table.text(0, column)
    if not table.has_numbers(column) and not is_missing(cell):
        if is_list(cell) or cell.count(",") > 3:
            return Quantity.LIST
        is_mistyped = in_run or (_measured(label) is Quantity.GAIN and re.search(r"\d", cell))
        if not is_mistyped and (label or _NAME_OR_DATE.match(cell)):
            return Quantity.TEXT
    if _found(r"s(?:11|22|33|44|55|66|77|88|99)|return ?loss|reflection", label):
        return Quantity.PHASE if _measured(label) is Quantity.PHASE else Quantity.PORT
    if quantity := _measured(label):
        is_negated = quantity is Quantity.LOSS and not np.any(values > 1)  # "loss" −12 dB is a gain
        return Quantity.GAIN if is_negated else quantity
    for quantity, known in COORDINATES.items():
        if _found(known, label):
            is_bare = not re.sub(_WHOLE.format(f"{known}|{_FILLER}"), "", " ".join(label)).strip()
            steps = np.diff(values)
            is_sweep = len(values) > 4 and (np.all(steps > 0) or np.all(steps < 0))
            if in_run or is_bare or is_sweep or _found("[kmg]?hz", label):
                return quantity
    # Frequency, magnitude, phase: no gain swings so far in dB, and no other unit has both signs.
    is_third = column == 2 == len(table.names) - 1
    swings = is_third and np.min(values) < -60 and 90 < np.max(values) <= 180
    return Quantity.PHASE if swings and not is_whole(values) else Quantity.UNKNOWN


def _measured(label: tuple[str, ...]) -> Quantity | None:
    return next((quantity for quantity, known in _MEASURED.items() if _found(known, label)), None)


def _leading(table: Table, column: int, last: int) -> Quantity:
    name, values = table.names[column].casefold(), table.values[:, column].real
    if (name or table.names[last]) and (is_whole(values) or np.all(values[1:] >= values[:-1])):
        for quantity, known in _LEADING.items():
            if re.fullmatch(known, name):
                return quantity
    return Quantity.UNKNOWN


def _unnumbered(label: tuple[str, ...]) -> tuple[str, ...]:
    """Make the labels of a run equal, so that each is looked up once."""
    return tuple("0" if word.isdecimal() else word for word in label)


@lru_cache
def _found(known: str, label: tuple[str, ...]) -> frozenset[str]:
    return frozenset(match[0] for match in re.finditer(_WHOLE.format(known), " ".join(label)))


def _names_ports(names: tuple[str, ...]) -> bool:
    """Whether S21 is an S-parameter here, and not one of s20, s21, s22 …"""
    matches = (re.search(r"(?:(?<![a-zA-Z])s|S)[ _]?(\d+)\b(?!,\d)", name) for name in names)
    numbers = sorted({int(match[1]) for match in matches if match})
    counts_up = len(numbers) > 2 and numbers[-1] - numbers[0] == len(numbers) - 1
    return not counts_up and all(10 < number < 100 and number % 10 for number in numbers)


def _stem(name: str, ports: bool) -> str:
    port = _PORT.search(name) if ports else None
    stem, numbers = _NUMBER.subn("0", name.replace(port[0], "") if port else name.casefold())
    return stem + (port[0] if port else "") if numbers else ""


def _with_letters(found: list[Heading]) -> list[Heading]:
    """After "position A" and "position B", "position C" is one more of them, and no coordinate."""
    lettered = [h for h in found if len(h.words) > 1 and re.fullmatch("[a-z]", h.words[-1])]
    series = {h.words[:-1] for h in lettered if h.quantity is Quantity.UNKNOWN}
    alike = {h.index for h in lettered if h.words[:-1] in series and h.quantity in COORDINATES}
    return [replace(h, quantity=Quantity.UNKNOWN) if h.index in alike else h for h in found]


def _with_one_direction(found: list[Heading]) -> list[Heading]:
    """Beside S21, S12 is the way back."""
    if not any(h.port == "s21" and h.quantity is Quantity.GAIN for h in found):
        return found
    back = [h.index for h in found if h.port == "s12" and h.quantity is Quantity.GAIN]
    return [replace(h, quantity=Quantity.PORT) if h.index in back else h for h in found]


def _with_quadratures(found: list[Heading]) -> list[Heading]:
    """I and Q are the real and the imaginary part, if there are as many of each."""
    counts = Counter(word for heading in found for word in heading.words)
    if counts["i"] != counts["q"] or all(counts[letter] for letter in "jklmnop"):
        return found
    parts = {"i": "real", "q": "imag"}
    return [replace(h, words=tuple(parts.get(word, word) for word in h.words)) for h in found]
