"""Open OUT for a plan: refuse it if it does not fit what is there, and record it if it does."""

import contextlib
import errno
from collections.abc import Callable, Iterator
from dataclasses import replace

from pipeline.errors import DamagedError, InputError
from pipeline.planning.plan import Plan
from pipeline.running import edits
from pipeline.store import manifest
from pipeline.store.folder import Folder, WriteError
from pipeline.store.lock import exclusive
from pipeline.store.manifest import Manifest
from pipeline.store.store import REPLACED, Store, stamps

Overwritten = Callable[[Folder], list[str]]
"""Which files in a folder the results of a run would replace."""

_JOB_COPY = "/runtime_resources/working_dir_files/"  # where `ray job submit` unpacks its upload


def earlier_runs(name: str) -> Manifest | None:
    """Return the manifest of the dataset in a folder, or None if it has no rows yet."""
    out = Folder.named(name)
    with _as_bad_out(out):
        if not stamps(out):
            return None
        with contextlib.suppress(manifest.DamagedManifestError):
            if found := manifest.read(out):
                return found
        return Store.open(out).manifest


def preview(plan: Plan, overwritten: Overwritten) -> Store:
    """The dataset as it will be with the plan in it. Nothing is written."""
    out = plan.out
    if _JOB_COPY in out.root:
        raise InputError(
            f"out={out} lies in Ray's temporary copy of the working folder, and would be lost. "
            "Under `ray job submit`, give out an absolute path or an s3:// URL."
        )
    with _as_bad_out(out):
        if not stamps(out):
            if manifest.read(out) is None and (theirs := overwritten(out)):
                raise InputError(
                    f"A run would overwrite {', '.join(theirs)} in {out}, which is no dataset yet. "
                    "Use a folder of its own with out=."
                )
            return Store(out, Manifest(study=plan.study, sweeps=plan.sweeps), [])
        stored = Store.open(out)
    if stored.is_recovered:  # The parts don't record the study's name.
        stored.manifest = replace(stored.manifest, study=plan.study)
    revised = edits.revised(stored, plan)
    stored.retire(plan.redo)
    stored.adopt(revised.extended(edits.as_recorded(plan, revised).sweeps, out))
    return stored


@contextlib.contextmanager
def opened(plan: Plan, overwritten: Overwritten) -> Iterator[Store]:
    """The same under the dataset's lock, and recorded."""
    with contextlib.ExitStack() as stack:
        with _as_bad_out(plan.out):
            if _JOB_COPY not in plan.out.root:
                stack.enter_context(exclusive(plan.out))
            stored = preview(plan, overwritten)
        try:
            edits.check(stored, plan)
        except DamagedError:
            stored.verify()
            edits.check(stored, plan)
        with _as_bad_out(plan.out):
            stored.move(stored.retired, REPLACED)  # first, as the manifest vouches for what stays
            stored.save_manifest()
        yield stored


@contextlib.contextmanager
def _as_bad_out(out: Folder) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if isinstance(error, WriteError) or error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise
        fix = "Choose a folder that you can write to"
        if not out.is_local:
            fix = "Check that the bucket exists, the AWS keys, and AWS_ENDPOINT_URL"
        raise InputError(f"Cannot write to out={out}: {error.strerror or error}. {fix}.") from None
