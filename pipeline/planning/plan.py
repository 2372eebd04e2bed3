"""Hydra's jobs → checked sweeps. Every value is validated here, before any work starts."""

import hashlib
import itertools
import json
import math
import typing
from collections.abc import Collection, Iterator, Sequence
from dataclasses import MISSING, dataclass, fields, replace
from pathlib import Path
from typing import Any, Literal

from pipeline.channels import Survey
from pipeline.defaults import GROUPS
from pipeline.errors import InputError
from pipeline.planning.compose import Job as Composed
from pipeline.planning.doubts import doubts
from pipeline.planning.settings import (
    EngineSettings,
    LinkSettings,
    MainAxes,
    RunSettings,
    SolverSettings,
)
from pipeline.schema import (
    build,
    in_group,
    model_class,
    names_of,
    options_with,
    to_db,
    unknown_setting,
    values_of,
)
from pipeline.store.points import as_stored
from pipeline.store.sweep import LIST_VALUED, MAIN_AXES, PRESETS, Sweep

Job = dict[str, Any]

MAX_POINTS = 100_000
MAX_ROWS = 10**11
MAX_INPUTS = 200  # each file is read, and each curve sampled and stored, by the driver


@dataclass(frozen=True, kw_only=True)
class Plan:
    """What one command asks for."""

    study: str
    out: str
    engine: EngineSettings
    sweeps: list[Sweep]
    notes: list[str]

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(text for sweep in self.sweeps for text in sweep.warnings))


def make_plan(
    composed: Sequence[Composed], command: str, stored_axes: Collection[str] = ()
) -> Plan:
    """Check the jobs. A setting among `stored_axes` is an axis even if it has one value."""
    jobs = _without_foreign_keys([job.settings for job in composed])
    _check_size(sum(math.prod(len(v) for k, v in j.items() if _is_axis(k, v)) for j in jobs))
    further = {key for job in jobs for key, value in job.items() if _is_axis(key, value)}
    keys = [*MAIN_AXES, *sorted((further | set(stored_axes)) - set(MAIN_AXES))]
    notes = list(composed[0].notes)
    sweeps = [
        replace(
            sweep, option_defaults={k: v for k, v in c.defaults.items() if k.split(".")[0] in keys}
        )
        for job, c in zip(jobs, composed, strict=True)
        for sweep in _sweeps(job, keys, command, notes)
    ]
    shared = [*composed[0].warnings, *doubts(sweeps)]
    sweeps = [replace(sweep, warnings=[*sweep.warnings, *shared]) for sweep in sweeps]
    _check_rows(sweeps)
    study = str(jobs[0]["study"] or "study")
    return Plan(
        study=study,
        out=_run_settings(jobs[0]).out or f"results/{Path(study).name}-{_digest(sweeps)}",
        engine=build(EngineSettings, in_group(jobs[0], "engine"), "engine"),
        sweeps=sweeps,
        notes=list(dict.fromkeys(notes)),
    )


def _run_settings(job: Job) -> RunSettings:
    return build(RunSettings, {f.name: job[f.name] for f in fields(RunSettings) if f.name in job})


def _schema(job: Job, group: str) -> Any:
    if group in ("link", "solver"):
        return LinkSettings if group == "link" else SolverSettings
    if isinstance(job.get(f"{group}.type"), list):
        raise InputError(f"{group}.type cannot be an axis. Sweep the group: {group}=A,B.")
    return model_class(f"pipeline.{group}s", job.get(f"{group}.type"), group)


def _without_foreign_keys(jobs: Sequence[Job]) -> list[Job]:
    """Drop the keys that only another swept option has, and refuse those that none has."""
    known = []
    for job in jobs:
        keys = [*MAIN_AXES, *GROUPS, "engine", "study", "channel.type", "harvester.type"]
        keys += [f.name for f in fields(RunSettings)]
        keys += [f"engine.{f.name}" for f in fields(EngineSettings)]
        keys += [
            f"{g}.{name}" for g in GROUPS for name in names_of(_schema(job, g), in_group(job, g))
        ]
        known.append(keys)
    anywhere = sorted(set().union(*known))
    for job in jobs:
        for key in job:
            if key not in anywhere:
                raise _foreign_key(job, key, anywhere)
    return [
        {k: v for k, v in job.items() if k in own} for job, own in zip(jobs, known, strict=True)
    ]


def _foreign_key(job: Job, key: str, known: list[str]) -> InputError:
    group, _, name = key.partition(".")
    if group in ("channel", "harvester") and (owners := options_with(f"pipeline.{group}s", name)):
        return InputError(
            f"There is no setting {key} with {group}={job[f'{group}.type']}. "
            f"Add {' or '.join(f'{group}={owner}' for owner in owners)}."
        )
    return unknown_setting(key, known)


def _is_axis(key: str, value: Any) -> bool:
    if not isinstance(value, list) or not (key in MAIN_AXES or key.partition(".")[0] in GROUPS):
        return False
    if not value:
        raise InputError(f"{key}=[] has no values. Give it at least one.")
    return key not in LIST_VALUED or not all(isinstance(item, int | float) for item in value)


def _check_size(points: int) -> None:
    if points > MAX_POINTS:
        raise InputError(
            f"The plan has {points:,} points, past the limit of {MAX_POINTS:,}. "
            "Use fewer values on its axes, or split it over several datasets."
        )


def _check_rows(sweeps: list[Sweep]) -> None:
    rows = sum(sweep.size * sweep.realizations for sweep in sweeps)
    if rows > MAX_ROWS:
        raise InputError(
            f"The plan has {rows:,} rows, past the limit of {MAX_ROWS:,}. "
            "Lower realizations, or use fewer values on its axes."
        )


def _variations(job: Job, schema: Any, group: str) -> list[Any]:
    """Build a group's settings for every combination of its axes."""
    prefix = f"{group}." if group else ""
    names = names_of(schema, in_group(job, group))
    values = {name: job[prefix + name] for name in names if prefix + name in job}
    options = [v if _is_axis(prefix + key, v) else [v] for key, v in values.items()]
    combinations = itertools.product(*options)
    return [build(schema, dict(zip(values, each, strict=True)), group) for each in combinations]


def _sweeps(job: Job, keys: list[str], command: str, notes: list[str]) -> Iterator[Sweep]:
    """One sweep for each channel file and harvester curve of a job."""
    run = _run_settings(job)
    built = {"": _variations(job, MainAxes, "")}
    built |= {group: _variations(job, _schema(job, group), group) for group in GROUPS}
    from_file = built["channel"][0].survey() is not None
    channels = [[each] for each in built["channel"]] if from_file else [built["channel"]]
    if (inputs_count := len(channels) * len(built["harvester"])) > MAX_INPUTS:
        raise InputError(
            f"The plan has {inputs_count:,} combinations of channel file and harvester, past the "
            f"limit of {MAX_INPUTS}. Split it over several datasets."
        )
    curves = {harvester: harvester.curve() for harvester in built["harvester"]}

    for channel, (harvester, curve) in itertools.product(channels, curves.items()):
        axes, types, settings = _tabulate(
            job, built | {"channel": channel, "harvester": [harvester]}, keys
        )
        survey = channel[0].survey()
        inputs, warnings = {}, []
        locations: dict[str, str] = {}
        for source in filter(None, (survey, curve)):
            notes += source.notes
            warnings += source.warnings
            for key, digest in source.digests.items():
                inputs[f"{key}={axes[key][0]}" if key in axes else key] = digest
                path = Path(axes[key][0] if key in axes else settings[key])
                # So that `swipt explain` finds the file from any folder.
                (locations if key in axes else settings)[key] = str(path.expanduser().absolute())
        sweep = Sweep(
            axes=axes,
            types=types,
            settings=settings | {"seed": run.seed},
            inputs=inputs,
            harvester_curve=curve and {"input_w": [*curve.input_w], "output_w": [*curve.output_w]},
            realizations=_realizations(run, survey and survey.realizations),
            precision=run.precision,
            command=command,
            locations=locations,
            warnings=warnings,
        )
        yield _fit_to_file(sweep, survey, built["link"], notes) if survey else sweep


def _tabulate(
    job: Job, built: dict[str, list[Any]], keys: list[str]
) -> tuple[dict[str, list[Any]], dict[str, str], dict[str, Any]]:
    """Read the checked values back, as axes, their types, and fixed settings."""
    values: dict[str, list[Any]] = {}
    types = {}
    for group, variations in built.items():
        rows = [values_of(each) for each in variations]
        defaults = {f.name: f.default for f in fields(variations[0])}
        hints = typing.get_type_hints(type(variations[0]))
        for name in rows[0]:
            key = f"{group}.{name}" if group else name
            found = list(dict.fromkeys(row[name] for row in rows))
            if key in keys or found != [defaults.get(name, MISSING)]:
                values[key] = found
                types[key] = _kind(_kinds(hints[name]) if name in hints else _kinds_of(found))
    for key in (*GROUPS, "channel.type", "harvester.type"):
        values[key], types[key] = job[key] if isinstance(job[key], list) else [job[key]], "str"

    axes = {
        key: [as_stored(v) if types.get(key) == "mixed" else v for v in values.get(key, [None])]
        for key in keys
    }
    settings = {key: each[0] for key, each in values.items() if key not in axes}
    as_json: dict[str, Any] = json.loads(json.dumps(settings))  # tuples become lists
    return axes, {key: types[key] for key in keys if key in types}, as_json


def _kinds_of(values: list[Any]) -> set[str]:
    return {type(value).__name__ for value in values}


def _kind(kinds: set[str]) -> str:
    kinds = kinds - {"NoneType"}
    return kinds.pop() if len(kinds) == 1 and kinds <= {"float", "int", "bool", "str"} else "mixed"


def _kinds(hint: Any) -> set[str]:
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin is Literal:
        return {type(value).__name__ for value in arguments}
    if origin in (None, tuple):
        return {hint.__name__}
    return set().union(*map(_kinds, arguments))


def _realizations(run: RunSettings, in_file: int | None) -> int:
    if run.realizations is None and in_file is None:
        raise InputError("realizations=null means all that a channel file has. Give a number.")
    if run.realizations and in_file and run.realizations > in_file:
        raise InputError(
            f"realizations={run.realizations} is more than the {in_file:,} in the channel file. "
            "Lower it, or set realizations=null for all of them."
        )
    return run.realizations or in_file or 0


def _fit_to_file(
    sweep: Sweep, survey: Survey, links: list[LinkSettings], notes: list[str]
) -> Sweep:
    """A file sets the number of subcarriers, may set the interference, and may be ordered."""
    axes, settings, warnings = dict(sweep.axes), dict(sweep.settings), list(sweep.warnings)
    if {link.subcarriers for link in links} - {
        survey.subcarriers,
        sweep.defaults["link.subcarriers"],
    }:
        warnings.append(
            "link.subcarriers has no effect on a channel file, whose width replaces it."
        )
    if "link.subcarriers" in axes:
        axes["link.subcarriers"] = [survey.subcarriers]
    else:
        settings["link.subcarriers"] = survey.subcarriers
    if survey.interference_w is not None:
        noise_w, *others = {
            replace(link, subcarriers=survey.subcarriers).link().processing_noise_w
            for link in links
        }
        if others:
            raise InputError(
                "The processing noise cannot be an axis beside interference in watts, whose "
                "INR it would change. Give one value, or set channel.interference_normalize=true."
            )
        ratio = survey.interference_w / noise_w
        axes["inr_db"] = [round(to_db(ratio), 2) if ratio > 0 else None]
        notes.append("inr_db is that of the interference file, whatever the setting.")

    shuffle = "channel.shuffle=true takes the rows in a random order"
    if survey.dependent and sweep.precision:
        warnings.append(
            "precision does not stop early, as neighbouring rows of the channel file are alike, "
            f"and its first rows are no sample of it. {shuffle}, which allows that."
        )
    if survey.dependent and sweep.realizations < survey.realizations:
        warnings.append(
            f"realizations={sweep.realizations} takes the first of {survey.realizations:,} rows "
            f"whose neighbours are alike, so the means are not the whole file's. {shuffle}."
        )
    precision = None if survey.dependent else sweep.precision
    return replace(sweep, axes=axes, settings=settings, precision=precision, warnings=warnings)


def _digest(sweeps: list[Sweep]) -> str:
    """Name a dataset by what no later run may change."""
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
    return hashlib.sha256("".join(sorted(fixed)).encode()).hexdigest()[:8]
