"""Find the stored point that a command means, for `explain` and `allocations`."""

import hashlib
import operator
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from pipeline.commands import quote, value_text
from pipeline.errors import InputError, setting
from pipeline.functions import Functions, UserFunction
from pipeline.planning.cases import Case, cases
from pipeline.planning.source import FUNCTION
from pipeline.store import OPTIONS, Manifest, Point, Store, Sweep, by_scheme, show
from pipeline.values import names, same


def selecting_keys(manifest: Manifest) -> list[str]:
    """Return the keys with which a command may pick one point of a dataset.

    They are the axes, and the settings that name the channel's files or function. If an entry is a
    user's function, `type` is among them too, and names that function.
    """
    of_entry = ["type"] if any(sweep.entry and sweep.function for sweep in manifest.sweeps) else []
    return list(dict.fromkeys([*manifest.axes, *_channel_inputs(manifest), *of_entry]))


def find_case(store: Store, given: Mapping[str, str]) -> Case:
    """Return the `Case` of the one stored point that has the given values.

    Args:
        store: The dataset.
        given: The text that the command gave for some of `selecting_keys`. The scheme defaults to
            `efficiency`. A user's function is imported only if it is named here.

    Raises:
        InputError: No point or several fit, or the point's files or function are not at hand.
    """
    manifest, functions = store.manifest, Functions()
    paths = {key: given[key] for key in _channel_inputs(manifest) if key in given}
    if FUNCTION in paths:
        paths[FUNCTION] = functions.named(paths[FUNCTION]).source
    wanted = {**given, **{key: _axis_value(manifest, key, given[key], functions) for key in paths}}
    scheme, function = _scheme_and_function(manifest, given, functions)
    point = _only_point(store, wanted | ({"scheme": scheme} if scheme else {}))

    sweep = manifest.sweep_by_point[point]
    # A file that is given as its value on an axis is read from its recorded location, because that
    # value may be relative to another working folder.
    for key, path in sweep.locations.items():
        if key != FUNCTION and same(point[key], paths.get(key, "")) and Path(path).is_file():
            del paths[key]
    now = replace(sweep, locations=sweep.locations | paths)
    if sweep.function:
        if function is None:
            how = f"add {quote(f'type={sweep.function.source}')}" if sweep.entry else ""
            raise InputError(
                f"{point['scheme']} is a function, and opening a dataset runs no code. If you "
                f"trust it, {how or f'name it: scheme={sweep.function.source}'}"
            )
        now = replace(now, function=replace(sweep.function, source=function.source))
    [case] = cases(now, functions, [point])
    check_channel_inputs(case, sweep)
    return case


def _scheme_and_function(
    manifest: Manifest, given: Mapping[str, str], functions: Functions
) -> tuple[str | None, UserFunction | None]:
    """Return the name of the scheme that a command means, and the function that it names.

    FILE.py:NAME alone stands for the scheme with that function, if only one has it.
    """
    stored = by_scheme(manifest.sweeps)
    listed = names(given.get("scheme", ""), stored)
    name, source = listed[0] if len(listed) == 1 else given.get("scheme"), given.get("type")
    if name not in stored and ":" in (name or ""):
        name, source = None, name
    function = functions.named(source) if source else None
    if function is None:
        has_default = "efficiency" in stored and not stored["efficiency"].entry
        return name or ("efficiency" if has_default else None), None
    with_function = [
        scheme
        for scheme, sweep in stored.items()
        if sweep.function
        and (sweep.function.source.endswith(f":{function.name}") or scheme == function.name)
    ]
    if name is None and len(with_function) > 1:
        choices = " or ".join(setting("scheme", scheme) for scheme in with_function)
        raise InputError(
            f"Several schemes use {function.name}. Give {quote(f'type={source}')} with {choices}."
        )
    if name in stored and not stored[name].function:
        raise InputError(f"{name} is a built-in scheme, so it takes no function. Leave out type=.")
    return name or next(iter(with_function), function.name), function


def check_channel_inputs(case: Case, sweep: Sweep) -> None:
    """Raise `InputError` if the case's channel has other files or code than the sweep records."""
    for key, digest in case.source.digests().items():
        if digest != sweep.inputs.get(key, sweep.inputs.get(f"{key}={case.point.get(key)}")):
            raise InputError(
                f"The content of {case.sweep.settings_at(case.point)[key]} has changed since the "
                f"run. Name the original with {key}=."
            )


def _channel_inputs(manifest: Manifest) -> list[str]:
    """Return the settings that name the channel's files or function in any sweep."""
    found = (key.partition("=")[0] for sweep in manifest.sweeps for key in sweep.inputs)
    return [key for key in found if key.startswith("channel.")]


def _axis_value(manifest: Manifest, key: str, path: str, functions: Functions) -> str:
    """Return the value on the axis `key` whose file or function has the content of `path`.

    This finds a file that has moved since the run. If no value fits, `path` is returned.
    """
    if path in manifest.axes.get(key, [path]):
        return path
    if key == FUNCTION:
        digest = functions.named(path).code
    elif Path(path).expanduser().is_file():
        with Path(path).expanduser().open("rb") as stream:
            digest = hashlib.file_digest(stream, "sha256").hexdigest()
    else:
        return path
    matches = (
        name
        for sweep in manifest.sweeps
        for name, recorded in sweep.inputs.items()
        if recorded == digest
    )
    return next((name.partition("=")[2] for name in matches if name.startswith(f"{key}=")), path)


def _only_point(store: Store, given: Mapping[str, str]) -> Point:
    """Return the one stored point that has the given values, or raise `InputError`.

    The points are narrowed down axis by axis: first the scheme, then the axes that are given, then
    the others. So an error lists only the values that are still possible.
    """
    by_point = store.manifest.sweep_by_point
    points = list(by_point)
    for key in sorted(store.manifest.axes, key=lambda axis: (axis != "scheme", axis not in given)):
        function = by_point[points[0]].function
        if key.startswith(OPTIONS) and not (function and key in function.options):
            continue  # this scheme has one row for all values of the option
        values = list(dict.fromkeys(point[key] for point in points))
        listed = ", ".join(map(value_text if key == "scheme" else show, values))
        wanted, is_same = given.get(key), operator.eq if key == "scheme" else same
        if wanted is None and len(values) > 1:
            raise InputError(f"{key} has several values. Add {key}= with one of {listed}.")
        points = [point for point in points if wanted is None or is_same(point[key], wanted)]
        if not points:
            raise InputError(f"{store.out} has no {key}={wanted}. Choose one of {listed}.")
    return points[0]
