"""Adjust a sweep to its input files: their size, their interference and their names."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from pipeline.channels import Antennas, FileSummary
from pipeline.errors import InputError, setting
from pipeline.settings.groups import LinkSettings, RunSettings
from pipeline.store import Sweep
from pipeline.units import to_db


def realizations_of(run: RunSettings, in_file: int | None) -> int:
    """Return the setting `realizations`, or the channel file's count `in_file` if that is null.

    Raises:
        InputError: The setting is null and there is no file, or it is more than the file has.
    """
    if run.realizations is None and in_file is None:
        all_rows = setting("realizations", None)
        raise InputError(f"{all_rows} means all that a channel file has. Give a number.")
    if run.realizations and in_file and run.realizations > in_file:
        raise InputError(
            f"realizations={run.realizations} is more than the {in_file:,} in the channel file. "
            f"Lower it, or set {setting('realizations', None)} for all of them."
        )
    return run.realizations or in_file or 0


def fit_to_file(
    sweep: Sweep, summary: FileSummary, links: list[LinkSettings], notes: list[str]
) -> Sweep:
    """Return the sweep with its settings adjusted to its channel file.

    The file sets the number of subcarriers, and an interference file in watts sets the INR. If
    neighbouring rows are alike, `precision` is turned off. Remarks are appended to `notes`.

    Raises:
        InputError: The processing noise is swept beside interference in watts.
    """
    axes, settings, warnings = dict(sweep.axes), dict(sweep.settings), list(sweep.warnings)
    expected = summary.subcarriers, sweep.defaults["link.subcarriers"]
    if any(link.subcarriers not in expected for link in links):
        warnings.append(
            "link.subcarriers has no effect on a channel file, whose width replaces it."
        )
    if "link.subcarriers" in axes:
        axes["link.subcarriers"] = [summary.subcarriers]
    else:
        settings["link.subcarriers"] = summary.subcarriers
    if summary.interference_w is not None:
        noise_w, *others = {
            replace(link, subcarriers=summary.subcarriers).link(Antennas(1, 1)).processing_noise_w
            for link in links
        }
        if others:
            raise InputError(
                "The processing noise cannot be an axis beside interference in watts, whose "
                "INR it would change. Give one value, or set "
                f"{setting('channel.interference_normalize', True)}."
            )
        ratio = summary.interference_w / noise_w
        axes["inr_db"] = [round(to_db(ratio), 2) if ratio > 0 else None]
        notes.append("inr_db is that of the interference file, whatever the setting.")

    shuffle = "channel.shuffle=true takes the rows in a random order"
    if summary.dependent and sweep.precision:
        warnings.append(
            "precision does not stop early, as neighbouring rows of the channel file are alike, "
            f"and its first rows are no sample of it. {shuffle}, which allows that."
        )
    if summary.dependent and sweep.realizations < summary.realizations:
        warnings.append(
            f"realizations={sweep.realizations} takes the first of {summary.realizations:,} rows "
            f"whose neighbours are alike, so the means are not the whole file's. {shuffle}."
        )
    precision = None if summary.dependent else sweep.precision
    return replace(sweep, axes=axes, settings=settings, precision=precision, warnings=warnings)


def with_file_names(sweep: Sweep, study: Path | None, stored: Sequence[Sweep]) -> Sweep:
    """Return the sweep with each swept file under the name that the dataset already has for it.

    Under a second spelling, a file would be solved again as a second curve, and an edit of it would
    go unnoticed. A file that is new to the dataset keeps the name that it was given.

    Args:
        sweep: A sweep that may have paths of files on its axes.
        study: The study file, if there is one. Paths in it are named relative to its folder.
        stored: The sweeps that the dataset has.
    """
    axes, inputs = dict(sweep.axes), dict(sweep.inputs)
    for key, location in sweep.locations.items():
        [typed] = map(str, sweep.axes[key])
        name = typed.removeprefix(f"{study.parent}/./") if study else typed
        names = {old.axes[key][0]: old.locations[key] for old in stored if key in old.locations}
        same_file = (
            old_name
            for old_name, path in names.items()
            if os.path.realpath(path) == os.path.realpath(location)
        )
        axes[key] = [name if name in names else next(same_file, name)]
        inputs[f"{key}={axes[key][0]}"] = inputs.pop(f"{key}={typed}")
    return replace(sweep, axes=axes, inputs=inputs)
