"""Recover a dataset's manifest from a copy or from the parts, if the file is lost or damaged."""

import contextlib
import json
import re
from collections.abc import Collection

from pipeline.errors import InputError
from pipeline.store.columns import BOUND
from pipeline.store.compatibility import differences
from pipeline.store.folder import Folder
from pipeline.store.manifest import FORMAT_VERSION, Manifest, read_manifest
from pipeline.store.parts import PartInfo
from pipeline.store.sweep import Sweep

# Dropbox, Nextcloud and macOS add a space and more, OneDrive "-HOST", Syncthing ".sync-conflict-".
_COPY_NAME = re.compile(r"manifest([ (-]|\.sync-conflict|_conflict).*\.json")


def manifest_copies(out: Folder) -> dict[str, Manifest]:
    """Return the readable copies of the manifest that a sync tool has left in OUT, by name."""
    found = {}
    for name in filter(_COPY_NAME.fullmatch, out.files("", recursive=False)):
        with contextlib.suppress(InputError):
            if copy := read_manifest(out, name):
                found[name] = copy
    return found


def recorded_sweeps(infos: Collection[PartInfo]) -> dict[bytes, Sweep]:
    """Return the sweeps that the parts' footers record, by their `sweep_json`.

    A footer lists all the built-in schemes of its command. Those that have no part any more are
    left out, or else a scheme that was dropped would come back as missing.
    """
    distinct = {(info.sweep_json, info.scheme): info for info in infos}.values()
    recorded = [(info, info.sweep) for info in distinct if info.sweep]
    present = {info.scheme for info, sweep in recorded if not sweep.entry}
    return {info.sweep_json: sweep.with_schemes(present) or sweep for info, sweep in recorded}


def rebuilt_manifests(infos: Collection[PartInfo]) -> list[Manifest]:
    """Return a manifest for each group of parts whose recorded sweeps belong together.

    There are several groups if foreign parts were copied in, and none if all parts have format 1.
    The parts don't record the study's name, the runs' warnings, or which edits were accepted.
    """
    by_sweep = {info.sweep_json: info for info in infos}
    recorded = [(sweep, by_sweep[text]) for text, sweep in recorded_sweeps(infos).items()]
    has_bound = all(BOUND in info.columns for info in infos if info.solves)
    found: list[Manifest] = []
    for sweep, info in sorted(recorded, key=lambda each: _likely_run_order(each[0])):
        for index, manifest in enumerate(found):
            if not differences(manifest.sweeps, sweep):
                found[index] = manifest.with_sweeps([sweep])
                break
        else:
            found.append(
                Manifest(
                    study="recovered",
                    sweeps=[sweep],
                    versions=json.loads(info.versions_json),
                    first_format=FORMAT_VERSION if has_bound else 2,
                )
            )
    return found


def _likely_run_order(sweep: Sweep) -> tuple[int, int, bool]:
    """Return a key that sorts sweeps as their runs probably came, since later runs ask for more.

    The last sweep that holds a point sets its number of realizations, and the last mapping sets
    the order of the schemes.
    """
    return sweep.realizations, len(sweep.entry.names) if sweep.entry else 0, bool(sweep.function)
