"""Find a manifest for a dataset whose own is lost or damaged."""

import contextlib
import json
import re
from collections.abc import Collection

from pipeline.errors import InputError
from pipeline.store import manifest
from pipeline.store.columns import BOUND
from pipeline.store.compatibility import differences
from pipeline.store.folder import Folder
from pipeline.store.manifest import FORMAT_VERSION, Manifest
from pipeline.store.parts import PartInfo

# Dropbox, Nextcloud and macOS add a space and more, OneDrive "-HOST", Syncthing ".sync-conflict-".
_COPY_NAME = re.compile(r"manifest([ (-]|\.sync-conflict|_conflict).*\.json")


def manifest_copies(out: Folder) -> dict[str, Manifest]:
    """Return the readable copies of the manifest that a sync tool has left in OUT, by name."""
    found = {}
    for name in filter(_COPY_NAME.fullmatch, out.files("", recursive=False)):
        with contextlib.suppress(InputError):
            if copy := manifest.read(out, name):
                found[name] = copy
    return found


def rebuilt_manifests(infos: Collection[PartInfo]) -> list[Manifest]:
    """Return a manifest for each group of parts whose recorded sweeps belong together.

    There are several groups if foreign parts were copied in, and none if all parts have format 1.
    The parts don't record the study's name, the runs' warnings, or which edits were accepted.
    """
    by_sweep = {info.sweep_json: info for info in infos}.values()
    recorded = [(info.sweep, info) for info in by_sweep if info.sweep]
    has_bound = all(BOUND in info.columns for info in infos if info.solves)
    found: list[Manifest] = []
    # The last sweep that holds a point sets its number of realizations, so the largest goes last.
    for sweep, info in sorted(recorded, key=lambda x: (x[0].realizations, bool(x[0].own))):
        for at, each in enumerate(found):
            if not differences(each.sweeps, sweep):
                found[at] = each.with_sweeps([sweep])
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
