"""A point of a sweep, and its values as people type them."""

import json
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any, ClassVar, Self

Value = str | int | float | bool | None


class Point(tuple[Value, ...]):
    """One value per axis, found by the axis's name. It equals the plain tuple of its values.

    >>> point = Point.of({"scheme": "capacity", "p_max_dbm": 30.0})
    >>> point["scheme"], point.get("receiver"), str(point.moved({"p_max_dbm": 2.5}))
    ('capacity', None, 'scheme=capacity p_max_dbm=2.5')
    """

    __slots__ = ()
    axes: ClassVar[Mapping[str, int]]

    @staticmethod
    def of(values: Mapping[str, Value]) -> "Point":
        return Point.on(values)(values.values())

    @staticmethod
    def on(axes: Iterable[str]) -> type["Point"]:
        """The type of the points on these axes, which is called with their values in order."""
        return _point_type(tuple(axes))

    def __getitem__(self, axis: Any) -> Any:
        return super().__getitem__(self.axes[axis] if isinstance(axis, str) else axis)

    def get(self, axis: str, default: Any = None) -> Any:
        return self[axis] if axis in self.axes else default

    def values(self) -> dict[str, Value]:
        return dict(zip(self.axes, self, strict=True))

    def moved(self, changes: Mapping[str, Value]) -> Self:
        """The point with other values on some of its axes."""
        return type(self)(changes.get(axis, old) for axis, old in zip(self.axes, self, strict=True))

    def __str__(self) -> str:
        return " ".join(f"{axis}={show(value)}" for axis, value in self.values().items())

    def __reduce__(self) -> tuple[Any, ...]:
        return Point.of, (self.values(),)


@cache
def _point_type(axes: tuple[str, ...]) -> type[Point]:
    return type("Point", (Point,), {"__slots__": (), "axes": {a: i for i, a in enumerate(axes)}})


def as_stored(value: Any) -> Value:
    """The text that stands for a value of a mixed axis."""
    if value is None or isinstance(value, str):
        return value
    return json.dumps(value, separators=(",", ":"))


def show(value: Any) -> str:
    """A value as one would type it."""
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "null" if value is None else str(as_stored(value))
