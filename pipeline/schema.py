"""Typed settings: frozen dataclasses whose values are checked once, when they are built."""

import difflib
import importlib
import json
import math
import pkgutil
import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict, fields
from functools import cache
from typing import Annotated, Any, TypeVar, cast, dataclass_transform

import pydantic
from pydantic import Field

from pipeline.errors import InputError

T = TypeVar("T")

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Decibels = Annotated[float, Field(ge=-300, le=300)]  # keeps every product of powers in range

_STRICT = pydantic.ConfigDict(strict=True, extra="forbid", allow_inf_nan=False, defer_build=True)
_NUMBERS = " Write numbers without units, as in 20e6 or [10,20,30], and null for no limit."


@dataclass_transform(frozen_default=True, kw_only_default=True)
def settings(cls: type[T]) -> type[T]:
    """Make `cls` a frozen, keyword-only dataclass that checks its annotations.

    Defaults belong in the YAML files under conf/. A setting that is newer than a release repeats
    its default here: at that value it is left out of manifests and digests, so older datasets
    stay valid. `Field(title=…)` labels a setting on figures, and its name's ending is its unit.
    A field with `default_factory=dict` holds the keys that the user names, as in
    `harvester.where.COLUMN`; each is a setting of its own. A check across fields goes into
    `__post_init__` and raises `InputError`.
    """
    checked = pydantic.dataclasses.dataclass(cls, frozen=True, kw_only=True, config=_STRICT)
    return cast(type[T], checked)


def build(cls: type[T], values: Mapping[str, Any], group: str = "") -> T:
    """Build `cls` from the keys of one config group, or say which setting is wrong."""
    prefix = f"{group}." if group else ""
    known = [prefix + name for name in names_of(cls, values)]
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
            raise InputError(f"{prefix}{key} is not set. Give it as {prefix}{key}=VALUE.") from None
        need = re.sub(r"^(Input |String |Value error, )", "", error["msg"])
        given = json.dumps(values[key], ensure_ascii=False, default=str)
        hint = _NUMBERS if error["type"] in ("float_type", "finite_number") else ""
        raise InputError(f"{prefix}{key}={given} is not valid: it {need}.{hint}") from None


def in_group(values: Mapping[str, Any], group: str) -> dict[str, Any]:
    """The values whose dotted keys begin with `group`, by the rest of their keys."""
    prefix = f"{group}."
    return {key.removeprefix(prefix): v for key, v in values.items() if key.startswith(prefix)}


def names_of(cls: Any, given: Iterable[str]) -> list[str]:
    """The names of a class's settings, with those of `given` that its mappings take."""
    mappings = tuple(f"{f.name}." for f in fields(cls) if f.default_factory is dict)
    return [*(f.name for f in fields(cls)), *(key for key in given if key.startswith(mappings))]


def values_of(built: Any) -> dict[str, Any]:
    """The checked values by their names: the reverse of `build`."""
    flat: dict[str, Any] = {}
    for name, value in asdict(built).items():
        inner = value if isinstance(value, dict) else {"": value}
        flat |= {f"{name}.{key}" if key else name: each for key, each in inner.items()}
    return flat


def _nested(values: Mapping[str, Any]) -> dict[str, Any]:
    nested = {name: value for name, value in values.items() if "." not in name}
    for name, value in values.items():
        mapping, dot, key = name.partition(".")
        if dot:
            nested[mapping] = {**(nested.get(mapping) or {}), key: value}
    return nested


@cache
def models(group: str) -> dict[str, Any]:
    """The class `Model` of each public module of the group's package, by the module's name."""
    package = importlib.import_module(f"pipeline.{group}s")
    names = [each.name for each in pkgutil.iter_modules(package.__path__) if each.name[0] != "_"]
    return {name: importlib.import_module(f"{package.__name__}.{name}").Model for name in names}


def model_class(group: str, name: object) -> Any:
    if not isinstance(name, str) or name not in models(group):
        known = ", ".join(models(group))
        raise InputError(f"{group}.type={name} is not valid: choose one of {known}.")
    return models(group)[name]


def build_model(values: Mapping[str, Any], group: str) -> Any:
    """Build the model that `values["type"]` names from the other values."""
    rest = dict(values)
    return build(model_class(group, rest.pop("type", None)), rest, group)


def unknown_setting(key: str, known: list[str]) -> InputError:
    same_name = [other for other in known if other.endswith(f".{key}")]
    without_unit = [other for other in known if other.startswith(f"{key}_")]
    close = same_name or without_unit or difflib.get_close_matches(key, known, n=1)
    guess = f"Did you mean {close[0]}? " if close else ""
    return InputError(
        f"There is no setting {key}. {guess}`swipt run --cfg job` lists all settings."
    )


def from_db(decibels: float) -> float:
    return float(10.0 ** (decibels / 10))


def to_db(ratio: float) -> float:
    return 10 * math.log10(ratio)


def watts(dbm: float) -> float:
    return from_db(dbm - 30)
