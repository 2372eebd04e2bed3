"""A setting's value as it is typed: Hydra's grammar, with exact ranges and forgiving names."""

import json
import math
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import ChoiceSweep, Glob, Quote, QuotedString, Sweep
from hydra.errors import HydraException

from pipeline.defaults import GROUPS
from pipeline.errors import InputError
from pipeline.settings import advice
from pipeline.store.sweep import LIST_VALUED

ALL_GROUPS = (*GROUPS, "engine", "study")
MAX_VALUES = 100_000

CALL = re.compile(r"\s*(range|sort|choice|shuffle|tag|glob|interval|int|float)\s*\(")
"""How a call of one of Hydra's functions begins."""

_COMMA = re.compile(r",(?![^{]*})")  # outside ${…}
_NAMES = re.compile(r"out|(channel|harvester)\.\w*(path|variable|sheet)")
_TEXT = re.compile(
    r"out|scheme|redo|keep|channel\.subcarriers|harvester\.where\..*|hydra\..*"
    r"|.*(path|variable|sheet|column|function|address)"
)


def parse(key: str, text: str) -> Any:
    """What `key=text` stands for. A sweep becomes a list, but a glob is left to the caller."""
    if _NAMES.fullmatch(key) and text != "null" and not re.match(r"""(\[(null,)*)?['"]""", text):
        is_one = key == "out" or os.path.lexists(text)
        return text if is_one else _split(text, lambda name: None if name == "null" else name)
    if re.fullmatch(r"[-+.,\[\]\deE ]+", text):  # Hydra's parser needs seconds for a long list
        try:
            return json.loads(text)
        except ValueError:
            pass
    if os.path.lexists(text.rpartition(":")[0]) and ".py:" in text:
        return text
    try:
        return _plain(key, _parsed(text))
    except HydraException as error:
        if CALL.match(text) and ".py:" not in text:
            reason = str(error).splitlines()[0].rpartition("': ")[2]
            raise InputError(f"{key}={text} is not valid: {reason}. {advice.RANGE}") from None
    check_text(key, text)
    if key.endswith("column") and not text.startswith("["):  # as in "Output, DC (mW)"
        return text
    return _split(text, lambda part: part if part == text else parse(key, part))


def check_text(key: str, text: str) -> None:
    """Refuse unquoted text that was meant as numbers."""
    if not _TEXT.fullmatch(key):
        advice.refuse_numbers(key, text)


def _split(text: str, convert: Callable[[str], Any]) -> Any:
    """One value, or each of several, where Hydra's grammar has no room for their characters."""
    if text.startswith("[") and text.endswith("]"):
        inner = text[1:-1]
        parts = [inner] if os.path.lexists(inner) else _COMMA.split(inner)
    elif len(parts := _COMMA.split(text)) == 1:
        return convert(text)
    return [convert(part.strip()) for part in parts]


def _parsed(text: str) -> Any:
    parser = OverridesParser.create()
    parser.functions.functions["range"] = _range
    return parser.parse_override(f"key={text}")._value  # value() forgets what was quoted


def _range(start: float, stop: float | None = None, step: float = 1) -> ChoiceSweep:
    """Hydra's own steps in binary, so it may reach the stop, and `sort` shifts its values."""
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
    return ChoiceSweep(list=[kind(first + i * stride) for i in range(count)])


def _plain(key: str, value: Any) -> Any:
    match value:
        case QuotedString():
            return value.text
        case str():
            check_text(key, value)
        case dict():
            return {name: _plain(f"{key}.{name}", item) for name, item in value.items()}
        case list():  # a range among the items gives its values
            items = (item.list if isinstance(item, ChoiceSweep) else [item] for item in value)
            return [_plain(key, each) for item in items for each in item]
        case ChoiceSweep():  # swept alone, a number stands for a list of one
            values = _plain(key, value.list)
            return [[v] if key in LIST_VALUED and isinstance(v, Real) else v for v in values]
        case Glob() if key not in ALL_GROUPS:
            raise HydraException("glob() picks among the options of a group")
        case Sweep():
            raise HydraException("it has no list of values")
    return value


def flatten(tree: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The leaves of a tree by dotted key. An empty branch is a leaf."""
    for key, value in tree.items():
        if isinstance(value, Mapping) and value:
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def assignments(settings: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Settings by dotted key, where the "type" in a group's dict picks its option."""
    picks = {f"{group}.type": group for group in ALL_GROUPS}
    for key, value in flatten(settings):
        if not isinstance(value, Mapping):
            yield picks.get(key, key), value


def as_arguments(settings: Mapping[str, Any]) -> list[str]:
    """The overrides that say on a command line what these Python values say."""
    return [f"{key}={typed(key, value)}" for key, value in assignments(settings)]


def typed(key: str, value: Any) -> str:
    """What `parse` reads as this value."""
    if hasattr(value, "__array__"):
        value = value.__array__().tolist()
    match value:
        case None | bool():
            return json.dumps(value)
        case Integral():
            return str(int(value))
        case Real() | Decimal():
            return repr(float(value))
        case str() | os.PathLike():
            text = os.fspath(value)
            is_word = re.fullmatch(r"[A-Za-z_/][\w./:-]*", text, re.ASCII)
            reserved = text.lower() in ("null", "true", "false", "inf", "nan")
            return text if is_word and not reserved else quoted(text)
        case Sequence() if not isinstance(value, bytes):
            if len(value) > MAX_VALUES:
                raise InputError(f"{key} has more than {MAX_VALUES:,} values, a plan's limit.")
            if _NAMES.fullmatch(key):  # Hydra's grammar reads such a list only with quotes
                return f"[{','.join('null' if v is None else quoted(str(v)) for v in value)}]"
            return f"[{','.join(typed(key, item) for item in value)}]"
    raise InputError(
        f"{key} cannot be a {type(value).__name__}. Give a number, text, None, a list of those, "
        "or for a group a dict of its settings."
    )


def quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()
