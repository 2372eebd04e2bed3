"""Turn a command into a plan of checked sweeps. Every value is checked before any work starts."""

import contextlib
import functools
import hashlib
import itertools
import json
import math
import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from pipeline.commands import amended, join, split
from pipeline.defaults import GROUPS
from pipeline.engines import EngineSettings
from pipeline.errors import InputError
from pipeline.functions import Functions
from pipeline.observer import Observer
from pipeline.planning.axes import (
    Flat,
    axes_and_settings,
    build_combinations,
    settings_class,
    without_keys_of_other_options,
)
from pipeline.planning.cases import Case, cases
from pipeline.planning.entries import (
    ComposedEntry,
    composed_entries,
    entry_sweeps,
    inferred_axis_types,
    study_sweeps,
)
from pipeline.planning.files import fit_to_file, realizations_of, with_file_names
from pipeline.planning.function_sweeps import check_function_names, check_options, split_by_function
from pipeline.planning.plausibility import implausible_settings
from pipeline.planning.revision import Revision, revision_of
from pipeline.planning.source import FUNCTION
from pipeline.schema import build, in_group
from pipeline.settings.arguments import read_arguments
from pipeline.settings.compose import Composition, compose
from pipeline.settings.entries import errors_naming_entry
from pipeline.settings.groups import MainAxes, RunSettings
from pipeline.settings.overrides import NAMING_KEYS, as_arguments, is_axis
from pipeline.store import MAIN_AXES, PRESETS, Folder, Manifest, Point, Sweep, by_scheme

MAX_POINTS = 100_000
MAX_ROWS = 10**11
MAX_INPUTS = 200  # each file is read, and each curve sampled and stored, by the driver


_ONE_POINT = {"p_max_dbm": 30, "inr_db": 0, "scheme": "efficiency"}


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A plan holds everything that one command asks for, checked and ready to run.

    Attributes:
        command: The command line that resumes the run.
        study: The study's name.
        out: The folder or URL of the dataset.
        engine: The settings of the engine that runs the tasks.
        sweeps: The points and their settings, as the dataset will record them.
        cases: The same points, ready to be solved.
        notes: What was understood from the input, for the user to check.
        functions: The user's functions that the command names.
        revision: What `redo`, `keep` and `drop` ask for.
    """

    command: str
    study: str
    out: Folder
    engine: EngineSettings
    sweeps: list[Sweep]
    cases: dict[Point, Case]
    notes: list[str]
    functions: Functions
    revision: Revision

    @property
    def warnings(self) -> list[str]:
        """The warnings about the settings and the input files."""
        return list(dict.fromkeys(text for sweep in self.sweeps for text in sweep.warnings))

    def report_to(self, observer: Observer) -> None:
        """Pass the notes and the warnings to an observer."""
        for note in self.notes:
            observer.note(note)
        for warning in self.warnings:
            observer.warn(warning)


def make_plan(
    arguments: Sequence[str | os.PathLike[str]],
    settings: Mapping[str, Any],
    earlier: Callable[[str], Manifest | None] = lambda out: None,
) -> Plan:
    """Return the plan of a command.

    Args:
        arguments: The words of the command line after `swipt run`.
        settings: Python values, which win over the arguments.
        earlier: Returns the manifest of a folder's earlier runs. Their axes stay axes, even where
            this command gives only one value.

    Raises:
        InputError: A setting, a file or a function is wrong.
    """
    functions = Functions()
    arguments = [*arguments, *as_arguments(functions.as_text(settings))]
    composed = compose(arguments)
    entries = composed_entries(arguments, composed)
    jobs = _study_jobs(composed, entries)
    run, study = _run_settings(jobs[0]), str(jobs[0]["study"] or "study")
    manifest = earlier(run.out) if run.out else None
    types = manifest.types if manifest else {}
    swept = {key for each in composed for key, v in each.settings.items() if is_axis(key, v)}
    keys = [*MAIN_AXES, *sorted({*swept, *types} - {*MAIN_AXES})]
    notes = list(composed[0].notes)

    def sweeps_of(job: Flat, each: Composition, keys: list[str] = keys) -> list[Sweep]:
        """Return the sweeps of one job. This is the `SweepMaker` that entries use too."""
        option_defaults = {
            key: v for key, v in each.defaults.items() if key.partition(".")[0] in keys
        }
        made = _sweeps(job, keys, types, functions, notes)
        found = [replace(sweep, option_defaults=option_defaults) for sweep in made]
        return split_by_function(found, job, functions, types)

    if entries:
        types = types | inferred_axis_types(composed, types)
        sweeps_without_entries = functools.cache(
            lambda: study_sweeps(jobs, composed, keys, sweeps_of)
        )
        out = run.out or _default_out(study, sweeps_without_entries())
        manifest = manifest if run.out else earlier(out)
        if run.realizations is None:  # the study's channel file decides, for all entries
            entries = [entry.with_realizations(sweeps_without_entries()) for entry in entries]
        sweeps = entry_sweeps(entries, sweeps_of, keys, types, manifest.sweeps if manifest else [])
    else:
        sweeps = [s for job, each in zip(jobs, composed, strict=True) for s in sweeps_of(job, each)]
        check_function_names(sweeps)
        out = run.out or _default_out(study, sweeps)
        if not run.out and (run.redo or run.drop or any(sweep.locations for sweep in sweeps)):
            manifest = earlier(out)
    check_options(jobs[0], sweeps, functions)
    stored = manifest.sweeps if manifest else []
    revision = revision_of(run, sweeps, stored)
    planned = by_scheme(sweeps).keys()
    command = _resuming_command(
        arguments, revision, [name for name in revision.drop if name in planned]
    )
    sweeps = [kept for s in sweeps if (kept := s.with_schemes(planned - {*revision.drop}))]

    rows = sum(sweep.size * sweep.realizations for sweep in sweeps)
    _check_limit(rows, MAX_ROWS, "rows", "Lower realizations, or use fewer values on its axes")
    given = composed[0].given.union(*(entry.given for entry in entries))
    shared_warnings = [*composed[0].warnings, *implausible_settings(sweeps, given)]
    sweeps = [replace(s, command=command, warnings=[*s.warnings, *shared_warnings]) for s in sweeps]
    if any(sweep.locations for sweep in sweeps):
        file = read_arguments(arguments).file
        sweeps = [with_file_names(sweep, file, stored) for sweep in sweeps]
    return Plan(
        command=command,
        study=study,
        out=Folder.named(out),
        engine=build(EngineSettings, in_group(jobs[0], "engine"), "engine"),
        sweeps=sweeps,
        cases={case.point: case for sweep in sweeps for case in _cases(sweep, functions)},
        notes=list(dict.fromkeys(notes)),
        functions=functions,
        revision=revision,
    )


def one_point_overrides(settings: Mapping[str, Any]) -> list[str]:
    """Return an override with one value for each main axis that the settings sweep.

    `swipt solve`, `swipt.draw` and the like put these before the caller's own arguments. A study
    that gives such a setting a single value keeps it.
    """
    return [
        f"{key}={default}"
        for key, default in _ONE_POINT.items()
        if isinstance(settings.get(key), list) and len(settings[key]) > 1
    ]


def _study_jobs(composed: Sequence[Composition], entries: Sequence[ComposedEntry]) -> list[Flat]:
    """Return the job of each of the study's compositions: its settings, with checked keys.

    Raises:
        InputError: A key is unknown, or the plan has too many points.
    """
    of_entries = [job for entry in entries for job in entry.jobs]
    # The study may set a key for a channel or a harvester that only an entry chooses.
    jobs = without_keys_of_other_options([*(job.settings for job in composed), *of_entries])
    jobs = jobs[: len(composed)]
    points = sum(
        math.prod(len(v) for k, v in job.items() if is_axis(k, v)) for job in of_entries or jobs
    )
    _check_limit(
        points,
        MAX_POINTS,
        "points",
        "Use fewer values on its axes, or split it over several datasets",
    )
    return jobs


def _run_settings(job: Flat) -> RunSettings:
    """Return the checked settings that hold for the whole run, such as `seed` and `out`."""
    return build(RunSettings, {f.name: job[f.name] for f in fields(RunSettings) if f.name in job})


def _cases(sweep: Sweep, functions: Functions) -> list[Case]:
    """Return the cases of a sweep. An error names the sweep's entry, if it has one."""
    with errors_naming_entry(sweep.scheme) if sweep.entry else contextlib.nullcontext():
        return cases(sweep, functions)


def _resuming_command(
    arguments: Sequence[str | os.PathLike[str]], revision: Revision, left_out: list[str]
) -> str:
    """Return the command without `redo`, `keep` and `drop`, so that repeating it discards no rows.

    `left_out` are the schemes that the command both gives and drops. They stay dropped.
    """
    command = amended(join(["swipt", "run", *arguments]), without=NAMING_KEYS)
    in_study = compose(split(command)[2:])[0].settings if revision.redo or revision.drop else {}
    # The study file may set them too, and then the command must override them with null.
    added = {key: None for key in ("redo", "drop") if in_study.get(key) not in (None, True)}
    return amended(command, *as_arguments(added | ({"drop": left_out} if left_out else {})))


def _check_limit(count: int, limit: int, what: str, fix: str) -> None:
    """Raise `InputError`, with `fix` as its advice, if a plan's count of `what` is too high."""
    if count > limit:
        raise InputError(f"The plan has {count:,} {what}, past the limit of {limit:,}. {fix}.")


def _sweeps(
    job: Flat, keys: list[str], stored: Mapping[str, str], functions: Functions, notes: list[str]
) -> Iterator[Sweep]:
    """Yield a job's sweeps: one for each pair of a channel input and a harvester.

    A channel input is one reading of a channel file, or one channel function. Channels with neither
    share a sweep.

    Args:
        job: The settings of one composition.
        keys: The dataset's axes.
        stored: The type of each axis that the dataset has already.
        functions: Finds the user's channel function.
        notes: Receives the notes on how the input files were read.
    """
    run = _run_settings(job)
    built = {"": build_combinations(job, MainAxes, "")}
    built |= {group: build_combinations(job, settings_class(job, group), group) for group in GROUPS}
    channels = defaultdict(list)
    for each in built["channel"]:
        channels[each if each.file_summary() else getattr(each, "function", None)].append(each)
    _check_limit(
        len(channels) * len(built["harvester"]),
        MAX_INPUTS,
        "combinations of channel file and harvester",
        "Split it over several datasets",
    )
    curves = {harvester: harvester.curve() for harvester in built["harvester"]}

    for channel, (harvester, curve) in itertools.product(channels.values(), curves.items()):
        chosen = built | {"channel": channel, "harvester": [harvester]}
        axes, types, settings = axes_and_settings(job, chosen, keys, stored)
        summary = channel[0].file_summary()
        typed = settings | {key: values[0] for key, values in axes.items()}
        locations: dict[str, str] = {}  # absolute, so that `swipt explain` finds them from anywhere
        digests: dict[str, str] = {}
        warnings: list[str] = []
        file_notes: list[str] = []
        for input_file in filter(None, (summary, curve)):
            file_notes += input_file.notes
            warnings += input_file.warnings
            digests |= input_file.digests
            locations |= {
                key: str(Path(typed[key]).expanduser().absolute()) for key in input_file.digests
            }
        if typed.get(FUNCTION):
            if unset := [k for k in axes if k.startswith("channel.options.") and k not in job]:
                raise InputError(f"{unset[0]} is an axis of this dataset. Give it a value.")
            function = functions.named(typed[FUNCTION])
            locations[FUNCTION], digests[FUNCTION] = function.source, function.code
        sweep = Sweep(
            axes=axes,
            types=types,
            settings=settings
            | {k: v for k, v in locations.items() if k not in axes}
            | {"seed": run.seed},
            inputs={f"{k}={typed[k]}" if k in axes else k: digest for k, digest in digests.items()},
            harvester_curve=curve and {"input_w": [*curve.input_w], "output_w": [*curve.output_w]},
            realizations=realizations_of(run, summary and summary.realizations),
            precision=run.precision,
            command="",
            locations={key: location for key, location in locations.items() if key in axes},
            warnings=warnings,
            notes=file_notes,
        )
        notes += file_notes
        yield fit_to_file(sweep, summary, built["link"], notes) if summary else sweep


def _default_out(study: str, sweeps: list[Sweep]) -> str:
    """Return the default `out`, results/STUDY-DIGEST.

    The digest covers what a later run into the same dataset may not change: the names of the axes,
    the fixed settings, and the content of the inputs that are not swept.
    """
    fixed = {
        json.dumps(
            [
                list(sweep.axes),
                {k: v for k, v in sweep.settings.items() if k not in (*sweep.inputs, *PRESETS)},
                {key: digest for key, digest in sweep.inputs.items() if key in sweep.settings},
            ],
            sort_keys=True,
        )
        for sweep in sweeps
    }
    digest = hashlib.sha256("".join(sorted(fixed)).encode()).hexdigest()[:8]
    return f"results/{Path(study).name}-{digest}"
