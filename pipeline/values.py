"""Read the VALUE of a typed KEY=VALUE. Settings, filters and `explain` all use this parser.

The grammar is that of Hydra's overrides, with two differences. A range steps in decimal, so it
never reaches its stop by rounding. And text needs no quotes for characters that Hydra refuses,
such as é or a parenthesis.
"""

import contextlib
import math
import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from pipeline.commands import MAX_VALUES
from pipeline.errors import InputError

RANGE_ADVICE = "Write range(START,STOP,STEP), which excludes STOP, or a list such as [10,20,30]."
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
"""A regular expression for a decimal number, leading zeros included."""
CALL = re.compile(r"\s*(range|sort|choice|shuffle|tag|glob|interval|int|float)\s*\(")
"""Matches the start of text that is surely meant as a call of one of the grammar's functions."""

_CONSTANTS = {"null": None, "true": True, "false": False}
_DIGITS = r"[0-9](?:_?[0-9])*"
_INTEGER = r"(?:0|[1-9](?:_?[0-9])*)"
_FLOAT = rf"(?:{_INTEGER}\.?|{_INTEGER}?\.{_DIGITS})(?:e[-+]?{_DIGITS})?|inf|nan"
_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_ESCAPE = r"\\[\\()\[\]{}:=, \t]"
_HYDRA_TEXT = rf"(?:{_ESCAPE}|\$\{{[^}}]+\}}|[-A-Za-z0-9_/\\+.$%*@?|: \t])*+"
# A quotation mark opens a string only at the start of a value, so that "it's" needs no escape.
_TOKEN = re.compile(
    rf"(?<![^,\[(:=])\s*(?:{_QUOTED})(?=\s*(?:[,\])}}]|$))"
    rf"|(?<![^,{{])\s*(?:{_QUOTED})(?=\s*:)"  # the key of a dict
    r"|\\.|[][(){},]",
    re.S,
)
_PAIR = re.compile(rf"""(\s*(?:{_QUOTED})\s*|[^:'"]*):(.*)""", re.S)


class Unquoted(str):
    """Text that was typed without quotes, and so may be a number in the wrong notation."""


class Choices(list[Any]):
    """A list that was typed as `a,b` or made by a function such as `range`, without brackets.

    Inside another list it stands for its values, while a list in brackets stays one item.
    """


@dataclass(frozen=True)
class Glob:
    """The patterns of `glob(include, exclude)`, which selects options of a config group."""

    include: str | list[str]
    exclude: str | list[str] | None = None


def parse(text: str) -> Any:
    """Return the value that the text stands for.

    Args:
        text: What follows the = of KEY=VALUE.

    Returns:
        None, a bool, a number, a string, a list, a dict or a `Glob`. Text that is nothing else
        is returned as it is.

    Raises:
        InputError: A function such as `range` has bad arguments, or a list is too long.

    >>> parse("[range(0.1,0.4,0.1),null,'1']"), parse("1e3,tgn"), parse("it's (1)")
    ([0.1, 0.2, 0.3, None, '1'], [1000.0, 'tgn'], "it's (1)")
    """
    try:
        parts = _split(text)
        return _element(text) if len(parts) == 1 else Choices(joined(map(_element, parts)))
    except RecursionError:
        raise InputError("A value has too many nested brackets.") from None


def parse_mapping(text: str) -> Any:
    """Return the value that the text stands for, allowing any text as the key of a dict.

    `parse` takes only the keys that Hydra does. Here keys are names of schemes, and may be quoted.

    Raises:
        InputError: As for `parse`, or a dict is malformed or has a key twice.

    >>> parse_mapping("{ρ = 1: a, 'b: c': {1.0: 1.0}}")
    {'ρ = 1': 'a', 'b: c': {'1.0': 1.0}}
    """
    bare = text.strip()
    if not bare.startswith("{"):
        return parse(text)
    found: dict[str, Any] = {}
    for part in _split(bare[1:-1]) if bare[1:-1].strip() else ():
        if not (pair := _PAIR.fullmatch(part)) or not bare.endswith("}"):
            raise InputError(
                f"{bare} is no mapping. Write {{NAME: VALUE, …}}, and put a name that holds a "
                "comma, a colon or a bracket in single quotes."
            )
        if (key := _text(pair[1])) in found:
            raise InputError(f"{key} is set twice.")
        found[key] = parse_mapping(pair[2])
    return found


def items(value: Any) -> list[Any]:
    """Return a value as a list. Text is parsed first, and a single value gives a list of one."""
    parsed = parse(value) if isinstance(value, str) else value
    return list(parsed) if isinstance(parsed, list | tuple) else [parsed]


def names(text: str, known: Collection[Any]) -> list[str]:
    """Split typed text into names, such as those of schemes. Numbers in it stay text.

    Text that is a known name as it stands is not split at its commas.

    >>> names("a,b", ["a"]), names("a,b", ["a,b"]), names("[1.0,'a,b']", [])
    (['a', 'b'], ['a,b'], ['1.0', 'a,b'])
    """
    if re.fullmatch(_QUOTED, text, re.S) and (_text(text) in known or text not in known):
        return [_text(text)]
    if text in known:
        return [text]
    inner = text[1:-1] if text[:1] + text[-1:] == "[]" else text
    return [_text(part) for part in _split(inner)] if inner.strip() else []


def same(stored: Any, wanted: Any) -> bool:
    """Return whether a value stored on an axis equals the one asked for. Either may be text.

    Numbers are compared to 12 digits, and a number also matches a stored list of only that number.

    >>> same(10.0, "1e1"), same("[0.5]", 0.5), same("a,b", "'a,b'"), same(None, "0")
    (True, True, True, False)
    """
    comparable = _comparable(wanted)
    return _comparable(stored) in (comparable, [comparable])


def range_for(text: str) -> str | None:
    """Return the `range(…)` that text such as MATLAB's 0:5:40 means, or None for other text.

    Three numbers are read as START:STEP:LAST, unless only START:STOP:STEP gives several values.
    """
    if not re.fullmatch(rf"{NUMBER}(\s*(:|\.\.)\s*{NUMBER}){{1,2}}", text):
        return None
    start, *middle, last = numbers = [Decimal(part) for part in re.split(r":|\.\.", text)]
    step = middle[0] if middle else Decimal(1)
    if middle and (not step or (last - start) / step < 1):
        return f"range({start},{step},{last})"
    if all(number == int(number) for number in numbers):
        last += Decimal(1).copy_sign(step)
    elif (last - start) % step == 0:
        last += step
    return f"range({start},{last},{step})" if middle else f"range({start},{last})"


def joined(values: Iterable[Any]) -> list[Any]:
    """Return the values as one list, with each `Choices`, such as a range, spliced into it.

    Raises:
        InputError: The list would hold more than `MAX_VALUES` values.
    """
    found: list[Any] = []
    total = 0
    for value in values:
        found += value if isinstance(value, Choices) else [value]
        if (total := total + count_values(value)) > MAX_VALUES:
            raise InputError(f"A list has more than {MAX_VALUES:,} values, a plan's limit.")
    return found


def count_values(value: Any) -> int:
    """Return the number of scalars in a value, through any depth of lists."""
    return sum(map(count_values, value)) if isinstance(value, list) else 1


def _comparable(value: Any) -> Any:
    """Return a normal form of the value, so that 10.0 and "1e1", for example, compare equal."""
    if isinstance(value, str):
        with contextlib.suppress(InputError):
            parsed = parse(value)
            if parsed != value and not isinstance(parsed, Unquoted):
                return _comparable(parsed)
    if isinstance(value, list | tuple):
        return [_comparable(item) for item in value]
    return float(f"{value:.12g}") if isinstance(value, float) else value


def _split(text: str) -> list[str]:
    """Split text at the commas outside brackets and quotes.

    If its brackets do not pair up, text enclosed in [ ] stays whole, and other text is split at
    every comma.
    """
    depth, commas = 0, []
    for token in _TOKEN.finditer(text):
        depth += (token[0] in "[({") - (token[0] in "])}")
        if depth < 0:
            break
        if token[0] == "," and depth == 0:
            commas.append(token.start())
    if depth:
        return [text] if text[0] + text[-1] == "[]" else text.split(",")
    return [text[a + 1 : b] for a, b in zip([-1, *commas], [*commas, len(text)], strict=True)]


def _element(text: str) -> Any:
    """Parse the text of one value: a list, a dict, a call of a function, or a scalar."""
    bare = text.strip()
    parts = _split(bare[1:-1]) if bare[1:-1].strip() and bare[0] in "[{" else []
    if bare[:1] + bare[-1:] == "[]":
        return joined(map(_element, parts))
    if bare[:1] + bare[-1:] == "{}":
        pairs = [part.partition(":") for part in parts]
        if all(colon and re.fullmatch(_HYDRA_TEXT, key) for key, colon, _ in pairs):
            return {str(_scalar(key)): _element(value) for key, _, value in pairs}
    call = re.fullmatch(r"(\w+)\s*\((.*)\)", bare, re.S)
    if call and call[1] in _FUNCTIONS:
        try:
            return _call(call[1], _split(call[2]))
        except InputError:
            raise
        except (TypeError, ValueError, ArithmeticError) as error:
            reason = "it cannot take these arguments" if isinstance(error, TypeError) else error
            if CALL.match(bare):
                raise InputError(f"{bare} is not valid: {reason}. {RANGE_ADVICE}") from None
    return _scalar(text)


def _text(text: str) -> str:
    """Return text without its quotes and escapes, even if it looks like a number or a constant."""
    value = _scalar(text)
    return str(value) if isinstance(value, str) else text.strip()


def _scalar(text: str) -> Any:
    """Return a constant, a number or a string, with its quotes and escapes removed."""
    bare = text.strip()
    if bare.lower() in _CONSTANTS:
        return _CONSTANTS[bare.lower()]
    if re.fullmatch(rf"[-+]?{_INTEGER}", bare):
        return int(bare)
    if re.fullmatch(rf"[-+]?(?:{_FLOAT})", bare, re.IGNORECASE | re.ASCII):
        return float(bare)
    if re.fullmatch(_QUOTED, bare, re.S):  # a backslash escapes only before the quotation mark
        return re.sub(rf"\\+(?={bare[0]}|\Z)", lambda run: run[0][1::2], bare[1:-1])
    if re.fullmatch(_HYDRA_TEXT, text):
        unescaped = rf"(\$\{{[^}}]+\}})|({_ESCAPE})|^\s+|\s+$"
        bare = re.sub(unescaped, lambda found: found[1] or (found[2] or "")[1:], text)
    return Unquoted(bare)


def _call(name: str, parts: list[str]) -> Any:
    """Return the result of one of the grammar's functions, given the text of its arguments."""
    arguments, keywords = [], {}
    for part in parts:
        if named := re.fullmatch(r"\s*(\w+)\s*=(.*)", part, re.S):
            keywords[named[1]] = _element(named[2])
        elif part.strip():
            arguments.append(_element(part))
    # Hydra lets the values that a function works on be passed under any of these names.
    arguments += [keywords.pop(key) for key in ("value", "sweep", "list") if key in keywords]
    return _FUNCTIONS[name](*arguments, **keywords)


def _range(start: float, stop: float | None = None, step: float = 1) -> Choices:
    """Return the values from `start` up to but without `stop`, computed in decimal."""
    numbers = (0, start, step) if stop is None else (start, stop, step)
    if not step or not all(map(math.isfinite, numbers)):
        raise ValueError("its numbers must be finite, and its step other than 0")
    first, last, stride = (Decimal(repr(number)) for number in numbers)
    count = math.ceil((last - first) / stride)
    if count < 1:
        raise ValueError("it has no values")
    if count > MAX_VALUES:
        raise ValueError(f"it has more than {MAX_VALUES:,} values, the limit on a plan's points")
    kind = int if all(isinstance(number, int) for number in numbers) else float
    return Choices(kind(first + i * stride) for i in range(count))


def _choice(first: Any, *others: Any) -> Choices:
    """Return the values of Hydra's `choice(…)`."""
    return Choices(joined([first, *others]))


def _operand(first: Any, *others: Any) -> Any:
    """Return a function's only argument, or its several arguments as `Choices`."""
    return _choice(first, *others) if others else first


def _sort(*arguments: Any, reverse: bool = False) -> Any:
    """Return the values of Hydra's `sort(…)` in order."""
    values = _operand(*arguments)
    return type(values)(sorted(values, reverse=reverse)) if isinstance(values, list) else values


def _shuffle(*arguments: Any) -> list[Any]:
    """Return the values of Hydra's `shuffle(…)` unshuffled, since their order changes no row."""
    values = _operand(*arguments)
    return values if isinstance(values, list) else [values]


def _interval(*_: Any, **__: Any) -> None:
    """Refuse Hydra's `interval(…)`, which is continuous, while an axis needs a list of values."""
    raise ValueError("it has no list of values")


def _cast(convert: Callable[[Any], Any]) -> Callable[..., Any]:
    """Return a cast such as Hydra's `int(…)`, which applies `convert` to every scalar it gets."""

    def cast(*arguments: Any) -> Any:
        value = _operand(*arguments)
        if isinstance(value, dict):
            return {key: cast(item) for key, item in value.items()}
        return type(value)(map(cast, value)) if isinstance(value, list) else convert(value)

    return cast


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "range": _range,
    "choice": _choice,
    "sort": _sort,
    "shuffle": _shuffle,
    "tag": lambda first, *others: (first, *others)[-1],  # only Hydra's sweepers read tags
    "glob": Glob,
    "interval": _interval,
    "int": _cast(int),
    "float": _cast(float),
    "str": _cast(lambda value: str(value).lower() if isinstance(value, bool) else str(value)),
    "bool": _cast(lambda v: bool(["false", "true"].index(v.lower()) if isinstance(v, str) else v)),
}
