"""Prepare a dataset for a run: lock it, check that the plan fits its rows, and record the plan."""

import contextlib
import errno
from collections.abc import Callable, Iterator
from dataclasses import replace

from pipeline.errors import DamagedError, InputError
from pipeline.planning.plan import Plan
from pipeline.planning.revision import Revision
from pipeline.running.rechecking import recheck
from pipeline.running.revising import revise
from pipeline.store import (
    DamagedManifestError,
    Folder,
    Manifest,
    Store,
    WriteError,
    exclusive,
    read_manifest,
    table_files,
)

FilesAtRisk = Callable[[Folder], list[str]]
"""A function that lists the files in a folder that the outputs of a run would replace."""

_JOB_COPY = "/runtime_resources/working_dir_files/"  # where `ray job submit` unpacks its upload


def stored_manifest(name: str) -> Manifest | None:
    """Return the manifest of the dataset in a folder, or None if it has no rows yet."""
    out = Folder.named(name)
    with _os_errors_as_input_errors(out):
        if not table_files(out):
            return None
        with contextlib.suppress(DamagedManifestError):
            if found := read_manifest(out):
                return found
        return Store.open(out).manifest


def preview(plan: Plan, files_at_risk: FilesAtRisk) -> tuple[Store, Plan]:
    """Return the dataset as it will be once the plan is recorded, without locking or writing.

    Args:
        plan: What the command asks for.
        files_at_risk: Lists the files that a run would replace. A folder that has such files and is
            no dataset yet is refused.

    Returns:
        The store, and the plan. The plan has gained those points of earlier commands whose rows
        must be solved again.

    Raises:
        InputError: The folder can't be used, or it holds rows that the plan's do not belong with.
    """
    out = plan.out
    if _JOB_COPY in out.root:
        raise InputError(
            f"out={out} lies in Ray's temporary copy of the working folder, and would be lost. "
            "Under `ray job submit`, give out an absolute path or an s3:// URL."
        )
    with _os_errors_as_input_errors(out):
        if not table_files(out):
            if read_manifest(out) is None and (at_risk := files_at_risk(out)):
                raise InputError(
                    f"A run would overwrite {', '.join(at_risk)} in {out}, which is no dataset "
                    "yet. Use a folder of its own with out=."
                )
            return Store(out, Manifest(study=plan.study, sweeps=plan.sweeps), []), plan
        stored = Store.open(out)
    if stored.is_recovered:  # The parts don't record the study's name.
        stored.manifest = replace(stored.manifest, study=plan.study)
    return stored, revise(stored, plan)


@contextlib.contextmanager
def open_for_run(plan: Plan, files_at_risk: FilesAtRisk) -> Iterator[tuple[Store, Plan]]:
    """Hold the dataset's lock for a `with` block, with the plan recorded in the manifest.

    Before the block, a sample of the stored rows is checked against the user's functions, and the
    parts that are to be solved again are moved aside. The arguments are those of `preview`.

    Yields:
        The store and the plan, as `preview` returns them.

    Raises:
        InputError: Another run holds the lock, `preview` refuses the plan, or a function or a
            channel file no longer gives the stored rows.
    """
    with contextlib.ExitStack() as stack:
        with _os_errors_as_input_errors(plan.out):
            if _JOB_COPY not in plan.out.root:
                stack.enter_context(exclusive(plan.out))
            stored, plan = preview(plan, files_at_risk)
        try:
            warnings = recheck(stored, plan)
        except DamagedError:
            stored.verify()
            warnings = recheck(stored, plan)
        if warnings and plan.revision.redo_changed:
            plan = revise(stored, replace(plan, revision=Revision(redo=tuple(warnings))))
            warnings = {}
        with _os_errors_as_input_errors(plan.out):
            stored.move_replaced()  # First, since the manifest describes only the parts that stay.
            stored.save_manifest()
            for scheme, warning in warnings.items():
                stored.save_warning(warning, scheme)
        yield stored, plan


@contextlib.contextmanager
def _os_errors_as_input_errors(out: Folder) -> Iterator[None]:
    """Turn an `OSError` in a `with` block into an `InputError` that says OUT can't be written.

    A full disk is no fault of the input, and a `WriteError` explains itself, so both pass through.
    """
    try:
        yield
    except OSError as error:
        if isinstance(error, WriteError) or error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise
        fix = "Choose a folder that you can write to"
        if not out.is_local:
            fix = "Check that the bucket exists, the AWS keys, and AWS_ENDPOINT_URL"
        raise InputError(f"Cannot write to out={out}: {error.strerror or error}. {fix}.") from None
