"""Whether the rows of two sweeps belong in one dataset."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pipeline import defaults
from pipeline.defaults import GROUPS
from pipeline.store.points import show
from pipeline.store.sweep import OPTIONS, PRESETS, Sweep

_UNSET = "not set"


def differences(stored: Sequence[Sweep], new: Sweep) -> list[str]:
    """Why the rows of `new` do not belong with those of `stored`: nothing, if they do."""
    # A swept group that gains an option. Any other option is held to its own earlier sweeps.
    gained = {g for g in GROUPS if all(old.option(g) != new.option(g) for old in stored)}
    found = (
        text
        for old in stored
        for text in (
            *_axes(old, new),
            *_settings(old, new, gained),
            *own_differences(old, new),
            *_reading(old, new),
        )
    )
    return list(dict.fromkeys(found))


def own_differences(old: Sweep, new: Sweep, any_code: bool = False) -> list[str]:
    """Between two sweeps of one own scheme."""
    if not old.own or not new.own or old.scheme != new.scheme:
        return []
    pairs = {
        key: (old.settings.get(key, _UNSET), new.settings.get(key, _UNSET))
        for key in {**old.settings, **new.settings}
        if key.startswith(OPTIONS) and key not in (*old.axes, *new.axes)
    }
    pairs[f"the objective of {new.scheme}"] = old.own.objective, new.own.objective
    pairs[f"the tolerance of {new.scheme}"] = old.own.tolerance, new.own.tolerance
    pairs[f"the list of axes that {new.scheme} names"] = old.own.options, new.own.options
    found = [f"{k} is {show(a)} there, and {show(b)} here" for k, (a, b) in pairs.items() if a != b]
    if old.own.code != new.own.code and not any_code:
        found.append(f"the code of {new.scheme} differs")
    if old.own.generation != new.own.generation and not any_code:
        found.append(f"a redo of {new.scheme} lies between the two")
    return found


def _axes(old: Sweep, new: Sweep) -> Iterator[str]:
    for key in new.axes:
        if key not in old.axes and key.startswith(OPTIONS):
            yield f"{key} would be a new axis, which needs a new out: all parts have one schema"
        elif key not in old.axes:
            value = old.settings.get(key, old.defaults.get(key, _UNSET))
            yield f"{key} is fixed at {show(value)} there, and cannot become an axis"
    for key, kind in old.types.items():
        if key not in new.axes:
            yield f"{key} is an axis there, and not here"
        elif new.types.get(key, kind) != kind:
            yield f"the column {key} has the type {kind} there, and {new.types[key]} here"


def _settings(old: Sweep, new: Sweep, gained: set[str]) -> Iterator[str]:
    apart = {g for g in GROUPS if g in old.axes and old.option(g) != new.option(g)}
    exempt = {*old.axes, *new.axes, *PRESETS}
    exempt |= old.inputs.keys() & new.inputs.keys()  # a file may move: its content is what counts
    if "file" in (old.settings.get("channel.type"), new.settings.get("channel.type")):
        exempt.add("link.subcarriers")  # the file's width

    for key in {**old.settings, **new.settings}:
        group = key.partition(".")[0]
        there, here = (s.settings.get(key, s.defaults.get(key, _UNSET)) for s in (old, new))
        alike = old.settings.get(f"{group}.type") == new.settings.get(f"{group}.type")
        if key in exempt or key.startswith(OPTIONS) or there == here:
            continue
        if _UNSET in (there, here) and not alike:  # a key of one option alone
            continue
        as_chosen = there == _option_default(old, key) and here == _option_default(new, key)
        if group not in apart or (group in gained and not as_chosen):
            yield f"{key} is {show(there)} there, and {show(here)} here"
    for key, digest in new.inputs.items():
        if key.partition(".")[0] not in apart and old.inputs.get(key, digest) != digest:
            what = "code" if key.startswith("channel.function") else "content"
            yield f"{key}: the {what} of {new.settings.get(key, 'this one')} differs"


def _reading(old: Sweep, new: Sweep) -> Iterator[str]:
    """One table and the same settings give another curve if the reader has changed."""
    there, here = old.harvester_curve, new.harvester_curve
    is_table = any(key.startswith("harvester") for key in old.inputs)
    if there and here and is_table and _harvester(old) == _harvester(new):
        a, b = (np.concatenate([curve["input_w"], curve["output_w"]]) for curve in (there, here))
        if a.shape != b.shape or not np.allclose(a, b, rtol=1e-9, atol=0):
            yield "harvester.path: an earlier swipt read another curve from this table"


def _harvester(sweep: Sweep) -> list[dict[str, Any]]:
    """All that decides a sweep's curve. Its file counts by content, wherever it lies."""
    each = sweep.axes, sweep.inputs, sweep.settings | {"harvester.path": None}
    return [{k: v for k, v in of.items() if k.startswith("harvester")} for of in each]


def _option_default(sweep: Sweep, key: str) -> Any:
    """Format 1 does not record these, so there the built-in option stands in."""
    group = key.partition(".")[0]
    known = {**sweep.defaults, **defaults.of_option(group, sweep.option(group))}
    return (known | sweep.option_defaults).get(key, _UNSET)
