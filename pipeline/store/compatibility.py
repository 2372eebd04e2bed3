"""Decide whether the rows of two sweeps belong in one dataset, and say why not."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pipeline import defaults
from pipeline.defaults import GROUPS
from pipeline.store.points import show
from pipeline.store.sweep import OPTIONS, PRESETS, Sweep

_UNSET = "not set"

Places = tuple[str, str]
"""The words by which a message refers to the stored sweep and to the new one."""

_THERE_AND_HERE = ("there", "here")


def differences(stored: Sequence[Sweep], new: Sweep, places: Places = _THERE_AND_HERE) -> list[str]:
    """Return the reasons why a new sweep's rows don't belong with those of the stored sweeps.

    Args:
        stored: The sweeps of a dataset.
        new: The sweep of a command, or of a part that was copied in.
        places: How the reasons refer to the two sides.

    Returns:
        One clause for each difference. The list is empty if the rows belong together.
    """
    # The groups in which the new sweep has an option, such as channel=rician, that no stored sweep
    # has. An option that is stored already is compared with the earlier sweeps that have it.
    gained = {
        group for group in GROUPS if all(old.option(group) != new.option(group) for old in stored)
    }
    found = (
        text
        for old in stored
        for text in (
            *_axis_differences(old, new, places),
            *_setting_differences(old, new, gained, places),
            *entry_differences(old, new, places),
            *function_differences(old, new, places=places),
            *_curve_differences(old, new),
        )
    )
    return list(dict.fromkeys(found))


def entry_differences(old: Sweep, new: Sweep, places: Places = _THERE_AND_HERE) -> list[str]:
    """Return how two sweeps differ in the entry, or named scheme, that both have.

    The entry's type, its settings and the content of its files are compared.

    Args:
        old: A sweep of the dataset.
        new: The sweep to compare with it.
        places: How the clauses refer to the two sides.

    Returns:
        One clause for each difference. The list is empty if neither sweep is that of an entry, or
        if they don't share its name.
    """
    name = (old if old.entry else new).scheme
    if not (old.entry or new.entry) or not all(name in sweep.schemes for sweep in (old, new)):
        return []
    pairs = {f'the type of "{name}"': (old.type_of(name), new.type_of(name))}
    there, here = (sweep.entry.inputs if sweep.entry else {} for sweep in (old, new))
    files = there.keys() & here.keys()  # A file may move: its content counts.
    for key in {**old.entry_settings, **new.entry_settings}:
        if key not in files:
            values = old.entry_settings.get(key, _UNSET), new.entry_settings.get(key, _UNSET)
            pairs[f'{key} of "{name}"'] = values
    return [
        _unequal(what, was, now, places) for what, (was, now) in pairs.items() if was != now
    ] + [f'{key} of "{name}" has other content' for key in sorted(files) if there[key] != here[key]]


def function_differences(
    old: Sweep, new: Sweep, any_code: bool = False, places: Places = _THERE_AND_HERE
) -> list[str]:
    """Return how two sweeps differ in the user's function that both have as their scheme.

    Args:
        old: A sweep of the dataset.
        new: The sweep to compare with it.
        any_code: Whether to ignore an edit of the function, and a `redo` between the sweeps.
        places: How the clauses refer to the two sides.

    Returns:
        One clause for each difference in the function's options, objective, tolerance or code. The
        list is empty unless both sweeps have a function under the same name.
    """
    if not old.function or not new.function or old.scheme != new.scheme:
        return []
    pairs = {
        key: (old.settings.get(key, _UNSET), new.settings.get(key, _UNSET))
        for key in {**old.settings, **new.settings}
        if key.startswith(OPTIONS) and key not in (*old.axes, *new.axes)
    }
    pairs[f"the objective of {new.scheme}"] = old.function.objective, new.function.objective
    pairs[f"the tolerance of {new.scheme}"] = old.function.tolerance, new.function.tolerance
    pairs[f"the list of axes that {new.scheme} names"] = old.function.options, new.function.options
    found = [_unequal(key, was, now, places) for key, (was, now) in pairs.items() if was != now]
    if old.function.code != new.function.code and not any_code:
        found.append(f"the code of {new.scheme} differs")
    if old.function.generation != new.function.generation and not any_code:
        found.append(f"a redo of {new.scheme} lies between the two")
    return found


def _unequal(what: str, old: Any, new: Any, places: Places) -> str:
    """Return a clause such as "seed is 1 there, and 2 here"."""
    return f"{what} is {show(old)} {places[0]}, and {show(new)} {places[1]}"


def _axis_differences(old: Sweep, new: Sweep, places: Places) -> Iterator[str]:
    """Yield a clause for each axis that only one sweep has, or whose type differs."""
    there, here = places
    for key in new.axes:
        if key not in old.axes and key.startswith(OPTIONS):
            yield f"{key} would be a new axis, which needs a new out: all parts have one schema"
        elif key not in old.axes:
            value = old.settings.get(key, old.defaults.get(key, _UNSET))
            yield f"{key} is fixed at {show(value)} {there}, and cannot become an axis"
    for key, kind in old.types.items():
        if key not in new.axes:
            yield f"{key} is an axis {there}, and not {here}"
        elif new.types.get(key, kind) != kind:
            yield f"the column {key} has the type {kind} {there}, and {new.types[key]} {here}"


def _setting_differences(old: Sweep, new: Sweep, gained: set[str], places: Places) -> Iterator[str]:
    """Yield a clause for each fixed setting and each input file that differs.

    Two options of a swept group, such as two kinds of channel, may differ in their settings. The
    exception is a group in `gained`, whose option is new to the dataset. There a setting may differ
    only if each sweep has the default of its option.
    """
    other_option = {g for g in GROUPS if g in old.axes and old.option(g) != new.option(g)}
    entry_keys = old.entry_keys | new.entry_keys
    if old.scheme == new.scheme:  # `entry_differences` compares only what the entry names
        entry_keys = frozenset([*old.entry_settings, *new.entry_settings])
    exempt = {*old.axes, *new.axes, *PRESETS, *entry_keys}
    if any(key.partition(".")[0] == "users" for key in entry_keys) and old.scheme != new.scheme:
        exempt |= {k for k in old.settings.keys() ^ new.settings.keys() if k.startswith("users.")}
        exempt.add("users")  # An entry may bring groups of its own, or have none.
    exempt |= old.inputs.keys() & new.inputs.keys()  # A file may move: its content counts.
    if "file" in (old.settings.get("channel.type"), new.settings.get("channel.type")):
        exempt.add("link.subcarriers")  # The file decides this.

    for key in {**old.settings, **new.settings}:
        group = key.partition(".")[0]
        there, here = (s.settings.get(key, s.defaults.get(key, _UNSET)) for s in (old, new))
        is_same_type = old.settings.get(f"{group}.type") == new.settings.get(f"{group}.type")
        if key in exempt or key.startswith(OPTIONS) or there == here:
            continue
        if _UNSET in (there, here) and not is_same_type:  # Only one of the options has this key.
            continue
        are_defaults = there == _option_default(old, key) and here == _option_default(new, key)
        if group not in other_option or (group in gained and not are_defaults):
            yield _unequal(key, there, here, places)
    for key, digest in new.inputs.items():
        is_exempt = key.partition(".")[0] in other_option or key.partition("=")[0] in entry_keys
        if not is_exempt and old.inputs.get(key, digest) != digest:
            what = "code" if key.startswith("channel.function") else "content"
            yield f"{key}: the {what} of {new.settings.get(key, 'this one')} differs"


def _curve_differences(old: Sweep, new: Sweep) -> Iterator[str]:
    """Yield a difference if two versions of swipt read other curves from one harvester table."""
    there, here = old.harvester_curve, new.harvester_curve
    is_table = any(key.startswith("harvester") for key in old.inputs)
    if there and here and is_table and _harvester_settings(old) == _harvester_settings(new):
        old_values, new_values = (
            np.concatenate([curve["input_w"], curve["output_w"]]) for curve in (there, here)
        )
        if old_values.shape != new_values.shape or not np.allclose(
            old_values, new_values, rtol=1e-9, atol=0
        ):
            yield "harvester.path: an earlier swipt read another curve from this table"


def _harvester_settings(sweep: Sweep) -> list[dict[str, Any]]:
    """Return those of a sweep's axes, file digests and settings that concern the harvester.

    The path of the harvester's table is blanked, so that a file that has moved compares equal.
    """
    mappings = sweep.axes, sweep.inputs, sweep.settings | {"harvester.path": None}
    return [
        {key: value for key, value in mapping.items() if key.startswith("harvester")}
        for mapping in mappings
    ]


def _option_default(sweep: Sweep, key: str) -> Any:
    """Return a setting's default under the option that the sweep chose for the setting's group.

    Format 1 did not record these defaults, so those of the built-in option stand in for them.
    """
    group = key.partition(".")[0]
    known = {**sweep.defaults, **defaults.option_settings(group, sweep.option(group))}
    return (known | sweep.option_defaults).get(key, _UNSET)
