"""Give each entry of a mapping of schemes its own sweeps, with the settings that it sets."""

import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pipeline.errors import InputError
from pipeline.planning.axes import Flat, kind_of, without_keys_of_other_options
from pipeline.settings.compose import Composition, compose
from pipeline.settings.entries import errors_naming_entry, read_entries
from pipeline.settings.overrides import is_axis
from pipeline.settings.users import USERS
from pipeline.store import FUNCTION_TYPE, OPTIONS, Entry, Sweep, by_scheme, is_cut, new_folder

SweepMaker = Callable[[Flat, Composition, list[str]], list[Sweep]]
"""Returns the sweeps of a job under its scheme's own name, given its composition and the axes."""

_USER_NAMED = re.compile(r"\b(options|where)\.")


@dataclass(frozen=True, kw_only=True)
class ComposedEntry:
    """An entry, with the study's settings under its own.

    Attributes:
        name: Its name.
        given: The settings that it sets, as they were typed.
        compositions: One for each combination of the options that it leaves swept.
        jobs: Their settings, with the entry's type as `scheme`.
        implied: The keys that it changes without naming them, as by choosing a channel.
    """

    name: str
    given: Flat
    compositions: list[Composition]
    jobs: list[Flat]
    implied: list[str]

    def with_realizations(self, study: Sequence[Sweep]) -> "ComposedEntry":
        """Return the entry with as many realizations as the study, unless it has a channel file."""
        count = {"realizations": max(sweep.realizations for sweep in study)}
        jobs = [job if job["channel.type"] == "file" else job | count for job in self.jobs]
        return replace(self, jobs=jobs)


def composed_entries(
    arguments: Sequence[str | os.PathLike[str]], study: list[Composition]
) -> list[ComposedEntry]:
    """Return the entries of a command's `scheme`, or none if that is no mapping.

    Args:
        arguments: The words of the command line.
        study: What they compose to.

    Raises:
        InputError: An entry is not valid, or sets a key that does not exist.
    """
    mapping, found = study[0].settings.get("scheme"), []
    if not isinstance(mapping, dict):
        return []
    for name, (scheme, given) in read_entries(mapping).items():
        with errors_naming_entry(name):
            composed = compose(arguments, given) if given else study
            settings = [each.settings | {"scheme": scheme} for each in composed]
            jobs = without_keys_of_other_options(settings, checked=given)
        implied = sorted(_differing_keys(study, composed) - {"scheme", *given})
        found.append(
            ComposedEntry(name=name, given=given, compositions=composed, jobs=jobs, implied=implied)
        )
    return found


def _differing_keys(study: Sequence[Composition], entry: Sequence[Composition]) -> set[str]:
    """Return the keys that have a value under an entry which they never have in the study."""
    return {
        key
        for key in {key for each in (*study, *entry) for key in each.settings}
        for own in entry
        if is_axis(key, [None])
        and all(own.settings.get(key, ...) != each.settings.get(key, ...) for each in study)
    }


def named_axis_types(study: Sequence[Composition], stored: Mapping[str, str]) -> dict[str, str]:
    """Return the type of each axis whose key the user names. No entry has a say in it."""
    return {
        key: kind_of(values, stored.get(key))
        for each in study
        for key, values in each.settings.items()
        if _USER_NAMED.search(key) and is_axis(key, values)
    }


def without_entries(
    jobs: Sequence[Flat], composed: Sequence[Composition], axes: list[str], make: SweepMaker
) -> list[Sweep]:
    """Return the sweeps of the study alone, which no entry changes, with all its fixed options."""
    options = {k: v for k, v in jobs[0].items() if k.startswith(OPTIONS) and k not in axes}
    return [
        replace(sweep, settings=sweep.settings | options)
        for job, each in zip(jobs, composed, strict=True)
        for sweep in make(job | {"scheme": "efficiency"}, each, axes)
    ]


def entry_sweeps(
    entries: Sequence[ComposedEntry],
    make: SweepMaker,
    axes: list[str],
    types: Mapping[str, str],
    stored: Sequence[Sweep],
) -> list[Sweep]:
    """Return the sweeps of all entries, each under its name and with its record.

    Args:
        entries: The entries, in the mapping's order.
        make: Makes the sweeps of one job.
        axes: The dataset's axes.
        types: The types that the study and the dataset give to the axes.
        stored: The sweeps that the dataset has.

    Raises:
        InputError: A value or a function is wrong, or a scheme lacks an option of its entry.
    """
    names = [entry.name for entry in entries]
    folders, found = _folders(names, stored), []
    for entry in entries:
        # The axis `users` holds numbers, so it does not apply to an entry with groups of users.
        applying = [key for key in axes if not (key == USERS and _has_groups(entry))]
        with errors_naming_entry(entry.name):
            _refuse_new_axes(entry, axes)
            jobs = zip(entry.jobs, entry.compositions, strict=True)
            sweeps = [sweep for job, each in jobs for sweep in make(job, each, applying)]
            record = _record(entry, sweeps, names, folders[entry.name])
        warnings = _warnings(entry.name, record)
        for sweep in sweeps:
            values = {key: sweep.axes.get(key, [None]) for key in axes}
            values["scheme"] = [entry.name]
            named = replace(sweep, axes=values, entry=record, warnings=[*sweep.warnings, *warnings])
            found.append(_within_types(named, types))
    return found


def _refuse_new_axes(entry: ComposedEntry, axes: Sequence[str]) -> None:
    """Refuse an entry that chooses an option whose file sweeps what the study does not."""
    swept = [key for job in entry.jobs for key, value in job.items() if is_axis(key, value)]
    if new := [key for key in swept if key not in axes]:
        raise InputError(
            f"its options make {new[0]} an axis. Set one value in the entry, or sweep that "
            "setting in the study."
        )


def _has_groups(entry: ComposedEntry) -> bool:
    return any(key.startswith(f"{USERS}.") for key in entry.given)


def _record(entry: ComposedEntry, sweeps: Sequence[Sweep], names: list[str], folder: str) -> Entry:
    """Return the record of an entry. Its sweeps have its values in their checked form."""
    given = entry.given
    checked = dict(given)
    inputs: dict[str, str] = {}
    for sweep in sweeps:
        values = sweep.defaults | sweep.settings_at(next(sweep.points()))
        if unused := [key for key in given if key.startswith(OPTIONS) and key not in values]:
            argument = unused[0].removeprefix(OPTIONS)
            raise InputError(f"{sweep.scheme} has no option {argument}. Remove {unused[0]}.")
        checked |= {key: values[key] for key in given if key in values}
        inputs |= {k: d for key, d in sweep.inputs.items() if (k := key.partition("=")[0]) in given}
    # A group of users that only the entry has brings the defaults of its other keys.
    of_groups = {key for key in sweeps[0].settings if key.startswith(f"{USERS}.")}
    new_groups = of_groups - {*entry.jobs[0], *given} if _has_groups(entry) else set()
    return Entry(
        type=FUNCTION_TYPE if sweeps[0].function else sweeps[0].scheme,
        settings=checked,
        inputs=inputs,
        implied=sorted({*entry.implied, *new_groups}),
        names=names,
        folder=folder,
    )


def _warnings(name: str, entry: Entry) -> list[str]:
    """Return the warnings about one entry."""
    found = [
        f'{key} has no effect on "{name}": it is for the built-in schemes, and a function makes '
        "its own choices."
        for key in ("solver.rho", "solver.backoff")
        if entry.type == FUNCTION_TYPE and entry.settings.get(key)
    ]
    if is_cut(name, entry.folder):
        found.append(
            f'The name "{name}" is too long for a folder. swipt shows it in full, but a program '
            "that reads solves/ by itself sees it cut short."
        )
    return found


def _folders(names: Iterable[str], stored: Sequence[Sweep]) -> dict[str, str]:
    """Return the folder of each name's parts. A name that the dataset has keeps its folder."""
    found = {name: sweep.folder_of(name) for name, sweep in by_scheme(stored).items()}
    for name in names:
        if name not in found:
            found[name] = new_folder(name, found.values())
    return found


def _within_types(sweep: Sweep, types: Mapping[str, str]) -> Sweep:
    """Return the sweep with null on each axis whose column can't hold the entry's value.

    That happens if a study sweeps an option over numbers, and an entry sets it to text.
    """
    misfits: dict[str, Any] = {
        key: value
        for key, value in sweep.entry_settings.items()
        if _USER_NAMED.search(key)
        and key in types
        and sweep.types.get(key, types[key]) != types[key]
    }
    own = sweep.function
    return replace(
        sweep,
        axes=sweep.axes | {key: [None] for key in misfits},
        types={key: kind for key, kind in sweep.types.items() if key not in misfits},
        settings=sweep.settings | misfits,
        function=own and replace(own, options=[key for key in own.options if key not in misfits]),
    )
