"""Make the sweeps of each entry (a named scheme), with the entry's settings over the study's."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pipeline.errors import InputError
from pipeline.planning.axes import Flat, inferred_column_type, without_keys_of_other_options
from pipeline.settings.compose import Composition, compose
from pipeline.settings.entries import errors_naming_entry, read_entries
from pipeline.settings.overrides import is_axis, is_named_by_user
from pipeline.settings.users import USERS
from pipeline.store import FUNCTION_TYPE, OPTIONS, Entry, Sweep, by_scheme, is_cut, new_folder

SweepMaker = Callable[[Flat, Composition, list[str]], list[Sweep]]
"""A function that makes sweeps from a job (see `Flat`), its composition and the dataset's axes.

The sweeps are named after the scheme itself, and not yet after the entry.
"""


@dataclass(frozen=True, kw_only=True)
class ComposedEntry:
    """An entry whose settings have been composed with the study's, and override them.

    Attributes:
        name: Its name.
        given: The settings that it sets, as they were typed.
        compositions: One for each combination of the options that it leaves swept.
        jobs: The settings of each composition, with the entry's type as `scheme`.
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
    """Compose each entry of a command's `scheme`. Return [] if `scheme` is not a mapping.

    Args:
        arguments: The words of the command line.
        study: The compositions of those arguments, without any entry's settings.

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
    """Return the keys that can be axes, and have a value in an entry that the study never has."""
    return {
        key
        for key in {key for each in (*study, *entry) for key in each.settings}
        for of_entry in entry
        if is_axis(key, [None])
        and all(of_entry.settings.get(key, ...) != each.settings.get(key, ...) for each in study)
    }


def inferred_axis_types(study: Sequence[Composition], stored: Mapping[str, str]) -> dict[str, str]:
    """Return the column type of each of the study's axes below `options` or `where`.

    Only the study's values and the dataset's `stored` types count, and no entry's value does.
    """
    return {
        key: inferred_column_type(values, stored.get(key))
        for each in study
        for key, values in each.settings.items()
        if is_named_by_user(key) and is_axis(key, values)
    }


def study_sweeps(
    jobs: Sequence[Flat], composed: Sequence[Composition], axes: list[str], make: SweepMaker
) -> list[Sweep]:
    """Return the sweeps that the study would have with a built-in scheme in place of its entries.

    They also hold the study's fixed `options`. The default `out` and the number of realizations
    come from them, so that neither depends on the entries.
    """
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
    """Return the sweeps of all entries. Each has its entry's name as scheme, and its `Entry`.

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
        applying = [key for key in axes if not (key == USERS and _has_user_groups(entry))]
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
            found.append(_without_mistyped_axis_values(named, types))
    return found


def _refuse_new_axes(entry: ComposedEntry, axes: Sequence[str]) -> None:
    """Raise `InputError` if an entry would add an axis that the study does not have.

    That happens if it chooses an option, such as a channel, whose config file holds a list.
    """
    swept = [key for job in entry.jobs for key, value in job.items() if is_axis(key, value)]
    if new := [key for key in swept if key not in axes]:
        raise InputError(
            f"its options make {new[0]} an axis. Set one value in the entry, or sweep that "
            "setting in the study."
        )


def _has_user_groups(entry: ComposedEntry) -> bool:
    """Return whether the entry sets any key of a group of users."""
    return any(key.startswith(f"{USERS}.") for key in entry.given)


def _record(entry: ComposedEntry, sweeps: Sequence[Sweep], names: list[str], folder: str) -> Entry:
    """Return the `Entry` that the manifest stores, with the checked values from its sweeps.

    Raises:
        InputError: The entry sets an option that its scheme does not take.
    """
    given = entry.given
    checked = dict(given)
    inputs: dict[str, str] = {}
    for sweep in sweeps:
        values = sweep.defaults | sweep.settings_at(next(sweep.points()))
        if unused := [key for key in given if key.startswith(OPTIONS) and key not in values]:
            argument = unused[0].removeprefix(OPTIONS)
            raise InputError(f"{sweep.scheme} has no option {argument}. Remove {unused[0]}.")
        checked |= {key: values[key] for key in given if key in values}
        inputs |= {
            input_key: digest
            for key, digest in sweep.inputs.items()
            if (input_key := key.partition("=")[0]) in given
        }
    # A group of users that only the entry has brings the defaults of its other keys.
    of_groups = {key for key in sweeps[0].settings if key.startswith(f"{USERS}.")}
    new_groups = of_groups - {*entry.jobs[0], *given} if _has_user_groups(entry) else set()
    return Entry(
        type=FUNCTION_TYPE if sweeps[0].function else sweeps[0].scheme,
        settings=checked,
        inputs=inputs,
        implied=sorted({*entry.implied, *new_groups}),
        names=names,
        folder=folder,
    )


def _warnings(name: str, entry: Entry) -> list[str]:
    """Return warnings about an entry's settings that have no effect, and about too long a name."""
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


def _without_mistyped_axis_values(sweep: Sweep, types: Mapping[str, str]) -> Sweep:
    """Return the sweep with null on each axis whose column can't hold the entry's value.

    That happens if a study sweeps an option over numbers, and an entry sets it to text. The value
    becomes a fixed setting of the sweep instead.
    """
    mistyped: dict[str, Any] = {
        key: value
        for key, value in sweep.entry_settings.items()
        if is_named_by_user(key) and key in types and sweep.types.get(key, types[key]) != types[key]
    }
    old = sweep.function
    return replace(
        sweep,
        axes=sweep.axes | {key: [None] for key in mistyped},
        types={key: kind for key, kind in sweep.types.items() if key not in mistyped},
        settings=sweep.settings | mistyped,
        function=old and replace(old, options=[key for key in old.options if key not in mistyped]),
    )
