"""Declare settings as frozen dataclasses, whose values are checked once, when they are built."""

import difflib
import importlib
import json
import pkgutil
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, fields
from functools import cache
from typing import (
    Annotated,
    Any,
    Literal,
    TypeVar,
    cast,
    dataclass_transform,
    get_args,
    get_origin,
    get_type_hints,
)

import pydantic
from pydantic import Field

from pipeline.errors import InputError, setting
from pipeline.values import NUMBER, parse

T = TypeVar("T")

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Decibels = Annotated[float, Field(ge=-300, le=300)]  # keeps every product of powers in range

_STRICT = pydantic.ConfigDict(strict=True, extra="forbid", allow_inf_nan=False, defer_build=True)
_NUMBER_ADVICE = " Write numbers without units, as in 20e6 or [10,20,30], and null for no limit."


@dataclass_transform(frozen_default=True, kw_only_default=True)
def settings(cls: type[T]) -> type[T]:
    """Make `cls` a frozen, keyword-only dataclass that checks values against its annotations.

    Defaults belong in the YAML files under conf/. A setting that was added after a release also
    has its default in the class. At that value it is left out of manifests and digests, so older
    datasets stay valid.

    `Field(title=…)` labels a setting on figures. The end of its name, such as `_dbm`, is its unit.
    A field with `default_factory=dict` holds keys whose names the user chooses, as in
    `harvester.where.COLUMN`, and each of those is a separate setting. A check across fields goes
    into `__post_init__` and raises `InputError`.
    """
    checked = pydantic.dataclasses.dataclass(cls, frozen=True, kw_only=True, config=_STRICT)
    return cast(type[T], checked)


def build(cls: type[T], values: Mapping[str, Any], group: str = "") -> T:
    """Return an instance of a `settings` class, built from the values of one config group.

    Text is accepted where its meaning is plain: "2000" for a number, or "b" for the choice "B".

    Args:
        cls: The class to build.
        values: The group's values, by their keys without the group's name.
        group: The group's name, for messages.

    Raises:
        InputError: A key is unknown or missing, or a value is not valid.
    """
    prefix = f"{group}." if group else ""
    known = [prefix + name for name in accepted_keys(cls, values)]
    for key in values:
        if prefix + key not in known:
            raise unknown_setting(prefix + key, known)
    try:
        return cls(**_nested(values))
    except pydantic.ValidationError as invalid:
        error = invalid.errors()[0]
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        raise cause from None
    key = ".".join(map(str, error["loc"][:2]))
    key = key if key in values else str(error["loc"][0])
    if error["type"] == "missing":
        raise InputError(f"{prefix}{key} is not set. Give it as {setting(prefix + key, 'VALUE')}.")
    converted = _from_text(values[key], list(choices_of(get_type_hints(cls).get(key))))
    if repr(converted) != repr(values[key]):
        return build(cls, {**values, key: converted}, group)
    requirement = re.sub(r"^(Input |String |Value error, )", "", error["msg"])
    given = json.dumps(values[key], ensure_ascii=False, default=str)
    hint = _NUMBER_ADVICE if error["type"] in ("float_type", "finite_number") else ""
    raise InputError(f"{prefix}{key}={given} is not valid: it {requirement}.{hint}")


def _from_text(value: Any, choices: list[object]) -> Any:
    """Return the number or the choice that text spells, or else the value as it is."""
    if isinstance(value, list):
        return [_from_text(item, choices) for item in value]
    if not isinstance(value, str):
        return value
    if re.fullmatch(NUMBER, value.strip()):
        return parse(value) if isinstance(parse(value), int | float) else value  # 010 stays text
    return next((choice for choice in choices if str(choice).lower() == value.lower()), value)


def choices_of(hint: Any) -> Iterator[object]:
    """Yield the values that a type annotation lists: those of a `Literal`, or True and False."""
    if get_origin(hint) is Literal:
        yield from get_args(hint)
    elif hint is bool:
        yield from (True, False)
    elif get_origin(hint) is not dict:
        for inner in get_args(hint):
            yield from choices_of(inner)


def whole_as_int(value: object) -> object:
    """Return a whole float as an int, so that a count may be written as 1e6."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def in_group(values: Mapping[str, Any], group: str) -> dict[str, Any]:
    """Return the settings of one group, with the group's name removed from their dotted keys.

    For example, the group "link" of {"link.subcarriers": 64, "m": 10} is {"subcarriers": 64}.
    """
    prefix = f"{group}."
    return {key.removeprefix(prefix): v for key, v in values.items() if key.startswith(prefix)}


def accepted_keys(cls: Any, given: Iterable[str]) -> list[str]:
    """Return the keys that a `settings` class accepts.

    These are the names of its fields, and those of the `given` keys that lie below one of its dict
    fields, such as `where.COLUMN`.
    """
    dict_prefixes = tuple(
        f"{field.name}." for field in fields(cls) if field.default_factory is dict
    )
    return [
        *(field.name for field in fields(cls)),
        *(key for key in given if key.startswith(dict_prefixes)),
    ]


def values_of(built: Any) -> dict[str, Any]:
    """Return the checked values of a settings object by their keys. This reverses `build`."""
    flat: dict[str, Any] = {}
    for name, value in asdict(built).items():
        inner = value if isinstance(value, dict) else {"": value}
        flat |= {f"{name}.{key}" if key else name: each for key, each in inner.items()}
    return flat


def _nested(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values with dotted keys gathered into dicts: `where.A` goes to `where`."""
    nested = {name: value for name, value in values.items() if "." not in name}
    for name, value in values.items():
        mapping, dot, key = name.partition(".")
        if dot:
            nested[mapping] = {**(nested.get(mapping) or {}), key: value}
    return nested


@cache
def models(group: str) -> dict[str, Any]:
    """Return the model classes of the group "channel" or "harvester", by name.

    Each public module of the group's package defines a class `Model`. The name is the module's.
    """
    package = importlib.import_module(f"pipeline.{group}s")
    names = [each.name for each in pkgutil.iter_modules(package.__path__) if each.name[0] != "_"]
    return {name: importlib.import_module(f"{package.__name__}.{name}").Model for name in names}


def model_class(group: str, name: object) -> Any:
    """Return the class of the named channel or harvester model, or raise `InputError`."""
    if not isinstance(name, str) or name not in models(group):
        known = ", ".join(models(group))
        raise InputError(f"{group}.type={name} is not valid: choose one of {known}.")
    return models(group)[name]


def build_model(values: Mapping[str, Any], group: str) -> Any:
    """Return a checked channel or harvester model.

    Args:
        values: The group's values, by their keys without the group's name. "type" names the model.
        group: "channel" or "harvester".

    Raises:
        InputError: No model has that type, or `build` refuses the other values.
    """
    rest = dict(values)
    return build(model_class(group, rest.pop("type", None)), rest, group)


def unknown_setting(key: str, known: list[str]) -> InputError:
    """Return the error for a key that no setting has. It suggests a known key if one is close."""
    name = key.rpartition(".")[2]
    in_other_group = [other for other in known if other.endswith(f".{name}")]
    abbreviated = [other for other in known if other.startswith(f"{key}_")]
    abbreviated += [other for other in known if other.replace("_", "").startswith(key) and key[3:]]
    misspelt = sorted(known, key=lambda other: -_likeness(key, other))[:1]
    close = in_other_group or abbreviated or [k for k in misspelt if _likeness(key, k) >= 0.7]
    guess = f"Did you mean {close[0]}? " if close else ""
    return InputError(
        f"There is no setting {key}. {guess}`swipt run --cfg job` lists all settings."
    )


def _likeness(key: str, other: str) -> float:
    """Return how alike two keys are, from 0 to 1, ignoring the group if it is the same."""
    group = f"{key.rpartition('.')[0]}."
    if other.startswith(group):
        key, other = key.removeprefix(group), other.removeprefix(group)
    return difflib.SequenceMatcher(None, key.lower(), other).ratio()
