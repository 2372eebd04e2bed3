"""Define a point of a sweep, and write its values as text."""

import json
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any, ClassVar, Self

Value = str | int | float | bool | None


class Point(tuple[Value, ...]):
    """A point has one value for each axis, which is found by the axis's name.

    It equals the plain tuple of its values.

    >>> point = Point.of({"scheme": "capacity", "p_max_dbm": 30.0})
    >>> point["scheme"], point.get("receiver"), str(point.with_values({"p_max_dbm": 2.5}))
    ('capacity', None, 'scheme=capacity p_max_dbm=2.5')
    """

    __slots__ = ()
    axes: ClassVar[Mapping[str, int]]

    @staticmethod
    def of(values: Mapping[str, Value]) -> "Point":
        """Return the point with these values, which are given by the names of their axes."""
        return Point.on(values)(values.values())

    @staticmethod
    def on(axes: Iterable[str]) -> type["Point"]:
        """Return the subclass of `Point` for these axes, which takes their values in order."""
        return _point_type(tuple(axes))

    def __getitem__(self, axis: Any) -> Any:
        return super().__getitem__(self.axes[axis] if isinstance(axis, str) else axis)

    def get(self, axis: str, default: Any = None) -> Any:
        """Return the value on an axis, or the default if the point has no such axis."""
        return self[axis] if axis in self.axes else default

    def values(self) -> dict[str, Value]:
        """Return a dictionary from each axis's name to the point's value on it."""
        return dict(zip(self.axes, self, strict=True))

    def with_values(self, changes: Mapping[str, Value]) -> Self:
        """Return a copy of the point with the values in `changes`, which are given by axis."""
        return type(self)(changes.get(axis, old) for axis, old in zip(self.axes, self, strict=True))

    def __str__(self) -> str:
        return " ".join(f"{axis}={show(value)}" for axis, value in self.values().items())

    def __reduce__(self) -> tuple[Any, ...]:
        return Point.of, (self.values(),)


@cache
def _point_type(axes: tuple[str, ...]) -> type[Point]:
    """Return one subclass for each list of axes, so that a point stores nothing but its values."""
    return type("Point", (Point,), {"__slots__": (), "axes": {a: i for i, a in enumerate(axes)}})


def as_stored(value: Any) -> Value:
    """Return a value in the form that an axis of mixed types stores.

    Text and None stay as they are. Any other value becomes JSON text, such as "[0.3,0.5]".
    """
    if value is None or isinstance(value, str):
        return value
    return json.dumps(value, separators=(",", ":"))


def from_stored(text: Value) -> Any:
    """Return the value that `as_stored` has turned into this text."""
    try:
        return json.loads(text) if isinstance(text, str) else text
    except ValueError:
        return text


def show(value: Any) -> str:
    """Return a value as a user would type it, such as `10`, `null` or `[0.3,0.5]`."""
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "null" if value is None else str(as_stored(value))
