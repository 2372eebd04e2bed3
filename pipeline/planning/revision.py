"""Work out which schemes the settings `redo`, `keep` and `drop` refer to."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from pipeline import values
from pipeline.errors import InputError, setting
from pipeline.settings.groups import RunSettings
from pipeline.settings.overrides import TypedNames
from pipeline.store import Sweep, by_scheme, show


@dataclass(frozen=True)
class Revision:
    """What a command asks to be done with the stored rows of some schemes.

    Attributes:
        redo: The schemes whose stored rows are to be solved again.
        keep: The schemes whose stored rows stay, although the scheme has changed.
        drop: The schemes whose stored rows are moved to replaced/, and left out of the results.
        redo_changed: Whether to solve again every scheme that has changed, as redo=true asks.
    """

    redo: tuple[str, ...] = ()
    keep: tuple[str, ...] = ()
    drop: tuple[str, ...] = ()
    redo_changed: bool = False


def revision_of(run: RunSettings, sweeps: Sequence[Sweep], stored: Sequence[Sweep]) -> Revision:
    """Return what a run's `redo`, `keep` and `drop` ask for.

    Args:
        run: The run's settings.
        sweeps: The command's sweeps.
        stored: Those of the dataset.

    Raises:
        InputError: `redo` or `keep` names no function or entry of this run, or two of the
            settings name the same scheme.
    """
    planned, known = list(by_scheme(sweeps)), by_scheme([*stored, *sweeps])
    named = {
        "redo": _names("redo", None if run.redo is True else run.redo, known),
        "keep": _names("keep", run.keep, known),
        "drop": _names("drop", run.drop, known),
    }
    revisable = [
        s.scheme for s in (*sweeps, *stored) if (s.function or s.entry) and s.scheme in planned
    ]
    for key in "redo", "keep":
        if unknown := [name for name in named[key] if name not in revisable]:
            raise _not_in_run(key, unknown[0], sweeps)
    for first, second in ("redo", "keep"), ("redo", "drop"), ("keep", "drop"):
        if both := [name for name in named[first] if name in named[second]]:
            raise InputError(
                f"{setting(first, both[0])} and {setting(second, both[0])} contradict each other. "
                "Give one."
            )
    if set(planned) <= set(named["drop"]):
        raise InputError(
            f"{setting('drop', planned[0])} leaves this run no scheme. Give it the schemes that "
            "stay in the dataset."
        )
    return Revision(**named, redo_changed=run.redo is True)


def _names(key: str, value: Any, known: Collection[str]) -> tuple[str, ...]:
    """Return the schemes that the value of `redo`, `keep` or `drop` names.

    A function may be given as FILE.py:NAME, which stands for NAME. `known` holds the names of the
    schemes in the command and in the dataset.
    """
    if value is None or value is False:
        return ()
    listed = value if isinstance(value, list) else [value]
    if not all(isinstance(each, str | int | float) and each is not True for each in listed):
        raise InputError(
            f"{key}={show(value)} is not valid: it should be the name of a scheme, or a list of "
            "them."
        )
    if isinstance(value, TypedNames):
        # Once the scheme "A, 2 rounds" has been dropped, its name is no longer known. Repeating
        # the command must not split it at the comma and drop the scheme A.
        is_phrase = key == "drop" and ", " in value and value[0] not in "['\""
        listed = [value] if is_phrase else values.names(value, known)
    # For the same reason, `drop` does not take "v1:A" for MODULE:NAME.
    mark = ".py:" if key == "drop" else ":"
    return tuple(
        name if name in known or mark not in name else name.rpartition(":")[2]
        for name in map(str, listed)
    )


def _not_in_run(key: str, name: str, sweeps: Sequence[Sweep]) -> InputError:
    """Return the error for a name in `redo` or `keep` that is no function or entry of this run."""
    if entries := dict.fromkeys(f'"{sweep.scheme}"' for sweep in sweeps if sweep.entry):
        return InputError(
            f"{setting(key, name)} is not among this run's schemes. They are {', '.join(entries)}."
        )
    return InputError(
        f"{setting(key, name)} is not a function of yours among this run's schemes. "
        f"Add it to them, as in {setting('scheme', f'FILE.py:{name}')}."
    )
