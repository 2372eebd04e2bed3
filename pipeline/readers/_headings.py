"""Work out from its heading what a column holds, and in which unit.

The rule is that a column whose heading names another quantity is never taken as a gain. Labels
that are numbers, such as 0, 1, 2 … or frequencies, are told from data by `is_labels`.
"""

import re
from collections import Counter
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property, lru_cache

import numpy as np

from pipeline.readers._array import Numbers
from pipeline.readers._cells import MISSING, is_list
from pipeline.readers._table import Table


class Quantity(Enum):
    """What a column holds. The value is the phrase that messages use."""

    GAIN = "a gain"
    UNKNOWN = "numbers"
    LEVEL = "a signal level"
    """An RSSI or an SNR, which stands for the gain only if no other column can."""
    NOISE = "noise"
    LOSS = "a loss, whose sign is the opposite of a gain's"
    PHASE = "a phase"
    PORT = "another port"
    DELAY = "a delay"
    OTHER = "another quantity"
    LIST = "lists"
    TEXT = "text"
    FREQUENCY = "a frequency or a subcarrier's number"
    TIME = "a time or a realization's number"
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
"""The words that name a measured quantity. If a heading has several, the first here decides."""
COORDINATES = {
    Quantity.FREQUENCY: r"freq\w*|fréq\w*|[kmg]?hz|stimulus|(sub ?)?carrier|tone|bin",
    Quantity.TIME: r"time|timestamp|zeit|reali[sz]ation|packet|frame|snapshot",
    Quantity.INDEX: r"index|idx",
    Quantity.PLACE: r"pos|position|dist|distance|height|lat|latitude|lon|longitude|temp\w*|speed",
}
"""The words that say where a value was measured. In a series (freq_0, freq_1 …) they head gains."""
_FILLER = r"[xyzck]|[cmunμ]?[ms]|sec|in|id|no|nr|num|number|index|idx|local|cent(er|re)|#"
_LEADING = {
    Quantity.FREQUENCY: r"(sub-?carrier|sc|tone|bin|k|f|freq\w*)([\W_]+\D*)?",
    Quantity.TIME: r"(time|timestamp|zeit|reali[sz]ation|packet|frame|snapshot)([\W_]+\D*)?",
    Quantity.INDEX: r"|#|unnamed: \d+|(index|idx|id|no|nr|row|t|sample|trial|run)([\W_]+\D*)?",
}
"""Short headings, which count only on the first columns and above ordered values."""
_PARTS = {
    "real": r"re|real|realteil|inphase",
    "imaginary": r"im|imag|imagin\w+|quadrature",
}

_WHOLE_WORD = r"(?<!\S)(?:{})(?!\S)"
_PORT = re.compile(r"(?:(?<![a-zA-Z])s|S)[ _(\[]?([1-9])[,_]?([1-9])(?!\d)")
_CONDITION = re.compile(r"(?<![^\W_])[\d.,]+ ?([kmg]?hz|deg\w*|°|[cm]?m|[mnuμ]?s)(?![a-z])", re.I)
_NUMBER = re.compile(r"[+-]?\d+([.,]\d+)?(e[+-]?\d+)?")
_NAME_OR_DATE = re.compile(r"[^\W\d]|\d+[-/.]\d+[-/.]\d|\d+:\d")

_UNIT_SPELLINGS = {
    "dbm": "d ?bm|dbmw",
    "dbw": "dbw",
    "db": "db",
    "w": "w|watts?",
    "mw": "mw|milliwatts?",
    "uw": "uw|μw|microwatts?",
    "nw": "nw|nanowatts?",
    "pw": "pw|picowatts?",
    "percent": "%|percent|pct",
    "fraction": "fraction|ratio",
}


@dataclass(frozen=True, kw_only=True)
class Heading:
    """What the heading of one column of a channel table says."""

    index: int
    words: tuple[str, ...]
    quantity: Quantity
    stem: str
    """The heading with 0 for each number, which a series such as h0, h1, h2 shares. Else empty."""
    series_length: int
    """How many columns that series has, or 1 for a column outside any."""

    @property
    def port(self) -> str | None:
        """The S-parameter that the heading names, such as "s21"."""
        return next((word for word in self.words if re.fullmatch(r"s\d\d", word)), None)

    @cached_property
    def part(self) -> str | None:
        """Which part of a complex number the column holds: "real", "imaginary" or None."""
        label = _without_numbers(self.words)
        return next((part for part, known in _PARTS.items() if _matches(known, label)), None)

    @property
    def words_without_part(self) -> tuple[str, ...]:
        """The heading's words without "re", "imag" and the like. Both parts share them."""
        return tuple(w for w in self.words if not _matches("|".join(_PARTS.values()), (w,)))

    @property
    def kind(self) -> tuple[Quantity, frozenset[str]]:
        """A value that is equal for columns that hold the same quantity in the same unit."""
        return self.quantity, _matches(_MEASURED[Quantity.GAIN], self.words)


def words(label: str, *, ports: bool = False) -> tuple[str, ...]:
    """Split a label into its words and numbers, in lower case. `ports` keeps S21 as one word.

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


def spaced_label(label: str) -> str:
    """Return a label in lower case, with spaces for its punctuation and each unit as one word.

    >>> spaced_label("InputPower (milli watts)").split(), spaced_label("Pout/mW").split()
    (['input', 'power', 'milliwatts'], ['pout', 'mw'])
    """
    label = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", label)
    label = re.sub(
        r"(?i:(milli|micro|nano|pico)[- ](?=watt))|([(\[][muµμnpMUN]) (?=W)", r"\1\2", label
    )
    return re.sub(r"[_()\[\]{},:.]|/(?!\s*c?m\^?2)", " ", label.casefold()).replace("%", " % ")


def units_in(label: str, *, joined: bool = False) -> list[str]:
    """Return the units that a label names, from left to right, as the settings spell them.

    With `joined`, a unit also counts where it touches its neighbour. That is good enough for a
    warning, but not to convert values by.

    >>> units_in("Efficiency at 0 dBm (%)"), units_in("magdB12"), units_in("magdB12", joined=True)
    (['dbm', 'percent'], [], ['db'])
    """
    pattern = r"(?:(?=db)|(?<![a-z]))(?:{})(?![a-z])" if joined else _WHOLE_WORD
    any_unit = "|".join(f"(?P<{unit}>{spelling})" for unit, spelling in _UNIT_SPELLINGS.items())
    found = re.finditer(
        pattern.format(any_unit), label.casefold() if joined else spaced_label(label)
    )
    return list(dict.fromkeys(str(match.lastgroup) for match in found))


def names_delays(name: str) -> bool:
    """Return whether a variable holds delays, by the last field of a name such as cir.tau."""
    return _measured_quantity(words(re.split("[./]", name)[-1])) is Quantity.DELAY


def delays_in(shapes: dict[str, tuple[int, ...]]) -> dict[str, tuple[int, ...]]:
    """Return the shapes of those of a file's variables that hold delays."""
    return {name: shape for name, shape in shapes.items() if names_delays(name)}


def names_other_quantity(label: str) -> bool:
    """Return whether a label names something other than gains, such as phases or frequencies."""
    if quantity := _measured_quantity(words(label)):
        return quantity in (Quantity.PHASE, Quantity.DELAY, Quantity.OTHER)
    return bool(_matches(rf"freq\w*|[kmg]?hz|{COORDINATES[Quantity.PLACE]}", words(label)))


def headings_of(table: Table) -> list[Heading]:
    """Describe each column of a channel table that has a heading or any content."""
    used = [i for i, n in enumerate(table.names) if n or table.has_numbers(i) or table.text(0, i)]
    ports = _has_s_parameters(table.names)
    stems = [_stem(name, ports) for name in table.names]
    lengths = Counter(filter(None, stems))
    found: list[Heading] = []
    is_leading = any(table.names) and table.source.index_column is not False
    for i in used:
        label = words(_CONDITION.sub(" 0 ", table.names[i]), ports=ports)  # "at 30°" is no phase
        quantity = _quantity(table, i, _without_numbers(label), lengths[stems[i]] > 1)
        if is_leading and quantity is Quantity.UNKNOWN and i != used[-1]:
            quantity = _leading_quantity(table, i, used[-1])
        is_leading &= quantity not in (Quantity.UNKNOWN, Quantity.GAIN)
        found.append(
            Heading(
                index=i,
                words=words(table.names[i], ports=ports),
                quantity=quantity,
                stem=stems[i],
                series_length=lengths[stems[i]] or 1,
            )
        )
    return _with_iq_as_parts(_with_s12_as_other_port(_with_lettered_series(found)))


def _quantity(table: Table, column: int, label: tuple[str, ...], in_series: bool) -> Quantity:
    """Return what a column holds, from the words of its heading and from its values."""
    values, cell = table.values[:, column].real, table.text(0, column)
    if not table.has_numbers(column) and not MISSING.fullmatch(cell):
        if is_list(cell) or cell.count(",") > 3:
            return Quantity.LIST
        is_mistyped = in_series or (
            _measured_quantity(label) is Quantity.GAIN and re.search(r"\d", cell)
        )
        if not is_mistyped and (label or _NAME_OR_DATE.match(cell)):
            return Quantity.TEXT
    if _matches(r"s(?:11|22|33|44|55|66|77|88|99)|return ?loss|reflection", label):
        return Quantity.PHASE if _measured_quantity(label) is Quantity.PHASE else Quantity.PORT
    if quantity := _measured_quantity(label):
        is_negated = quantity is Quantity.LOSS and not np.any(values > 1)  # "loss" −12 dB is a gain
        return Quantity.GAIN if is_negated else quantity
    for quantity, known in COORDINATES.items():
        if _matches(known, label):
            is_bare = not re.sub(
                _WHOLE_WORD.format(f"{known}|{_FILLER}"), "", " ".join(label)
            ).strip()
            steps = np.diff(values)
            is_sweep = len(values) > 4 and (np.all(steps > 0) or np.all(steps < 0))
            if in_series or is_bare or is_sweep or _matches("[kmg]?hz", label):
                return quantity
    # The last of three columns is often a phase in degrees. No gain spans such a range in dB, and
    # a gain in another unit is never negative.
    is_third = column == 2 == len(table.names) - 1
    spans_degrees = is_third and np.min(values) < -60 and 90 < np.max(values) <= 180
    return Quantity.PHASE if spans_degrees and not is_whole(values) else Quantity.UNKNOWN


def _measured_quantity(label: tuple[str, ...]) -> Quantity | None:
    """Return the measured quantity that these words name, if any."""
    return next((quantity for quantity, known in _MEASURED.items() if _matches(known, label)), None)


def _leading_quantity(table: Table, column: int, last: int) -> Quantity:
    """Return the quantity of a column before the gains, where a short heading such as "t" counts.

    Its values must be whole numbers or never fall. `last` is the index of the table's last column.
    """
    name, values = table.names[column].casefold(), table.values[:, column].real
    is_ordered = is_whole(values) or np.all(values[1:] >= values[:-1])
    if not (is_ordered and (name or table.names[last])):
        return Quantity.UNKNOWN
    return next((q for q, known in _LEADING.items() if re.fullmatch(known, name)), Quantity.UNKNOWN)


def _without_numbers(label: tuple[str, ...]) -> tuple[str, ...]:
    """Replace each number by 0, so that the cache of `_matches` serves a whole series."""
    return tuple("0" if word.isdecimal() else word for word in label)


@lru_cache
def _matches(pattern: str, label: tuple[str, ...]) -> frozenset[str]:
    """Return the whole words or phrases of a label that match a pattern."""
    return frozenset(
        match[0] for match in re.finditer(_WHOLE_WORD.format(pattern), " ".join(label))
    )


def _has_s_parameters(names: tuple[str, ...]) -> bool:
    """Return whether headings such as S21 are S-parameters, and not a series s20, s21, s22 …."""
    matches = (re.search(r"(?:(?<![a-zA-Z])s|S)[ _]?(\d+)\b(?!,\d)", name) for name in names)
    numbers = sorted({int(match[1]) for match in matches if match})
    counts_up = len(numbers) > 2 and numbers[-1] - numbers[0] == len(numbers) - 1
    return not counts_up and all(10 < number < 100 and number % 10 for number in numbers)


def _stem(name: str, ports: bool) -> str:
    """Return a heading with 0 for each number but an S-parameter's, or "" if it has no number."""
    port = _PORT.search(name) if ports else None
    stem, numbers = _NUMBER.subn("0", name.replace(port[0], "") if port else name.casefold())
    return stem + (port[0] if port else "") if numbers else ""


def _with_lettered_series(found: list[Heading]) -> list[Heading]:
    """Return the headings with lettered series, such as "position A", "position B" …, made alike.

    Alone, "position C" would be taken for a coordinate, because "C" can be a unit.
    """
    lettered = [h for h in found if len(h.words) > 1 and re.fullmatch("[a-z]", h.words[-1])]
    series = {h.words[:-1] for h in lettered if h.quantity is Quantity.UNKNOWN}
    alike = {h.index for h in lettered if h.words[:-1] in series and h.quantity in COORDINATES}
    return [replace(h, quantity=Quantity.UNKNOWN) if h.index in alike else h for h in found]


def _with_s12_as_other_port(found: list[Heading]) -> list[Heading]:
    """Return the headings with S12, the reverse direction, ruled out as a gain if S21 is one."""
    has_s21 = any(h.port == "s21" and h.quantity is Quantity.GAIN for h in found)
    reverse = {
        h.index for h in found if has_s21 and h.port == "s12" and h.quantity is Quantity.GAIN
    }
    return [replace(h, quantity=Quantity.PORT) if h.index in reverse else h for h in found]


def _with_iq_as_parts(found: list[Heading]) -> list[Heading]:
    """Return the headings with the words I and Q replaced by "real" and "imag".

    Nothing changes if I and Q are not equally many, or if the letters J to P occur too.
    """
    counts = Counter(word for heading in found for word in heading.words)
    if counts["i"] != counts["q"] or all(counts[letter] for letter in "jklmnop"):
        return found
    parts = {"i": "real", "q": "imag"}
    return [replace(h, words=tuple(parts.get(word, word) for word in h.words)) for h in found]


def is_labels(line: Numbers, others: Numbers) -> bool | None:
    """Return whether a first row or column of numbers labels the data, as 0, 1, 2 … does.

    The result is None if the line could be either labels or data, so that the user has to say.

    Args:
        line: The first row or the first column.
        others: The next few rows or columns, each as a row.
    """
    if not others.size or not np.isfinite(line).all() or np.any(line.imag):
        return False
    line = line.real
    counts_up = np.all(np.diff(line) == 1) and is_whole(line)
    from_start = line[0] == 0 or (line[0] == 1 and len(line) > 1)
    if counts_up and len(line) > 2 and (from_start or len(line) > 3) and not is_whole(others):
        return True
    if counts_up and line[0] == 0:
        return None
    is_suspect = (counts_up and from_start) or (len(line) > 3 and _is_evenly_spaced(line))
    # In made-up test data, the next line is just as regular.
    is_regular = is_whole if len(line) < 3 else _is_evenly_spaced
    return None if is_suspect and not is_regular(others[0]) else False


def is_whole(values: Numbers) -> bool:
    """Return whether all finite values are whole numbers."""
    finite = values[np.isfinite(values)]
    return bool(np.all(finite == np.round(finite.real)))


def _is_evenly_spaced(line: Numbers) -> bool:
    """Return whether the values rise or fall in equal steps, to a tenth of a percent."""
    with np.errstate(all="ignore"):
        steps = np.diff(line)
        return bool(steps[0] != 0 and np.allclose(steps, steps[0], rtol=1e-3, atol=0))
