"""Write the warnings about a dataset, such as those about damaged or outdated files."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from pipeline.observer import Observer
from pipeline.store import parts
from pipeline.store.folder import Folder
from pipeline.store.manifest import MANIFEST
from pipeline.store.store import DAMAGED, FOREIGN, REPLACED, Store
from pipeline.wording import counted

_MOST_NAMED = 200  # files of one kind get a warning each, and the others are only counted


def problem_warnings(store: Store) -> Iterator[str]:
    """Yield the warnings about a dataset's files and stored rows.

    They tell of a lost or copied manifest, of damaged, foreign and outdated parts, of parts that
    disagree, and of what earlier runs found wrong with a scheme. Every reader must show them. A run
    must do so before it calls `Store.tidy`, which moves the files that they are about.
    """
    out = store.out
    if store.is_recovered:
        yield (
            f"{out}/{MANIFEST} is missing or damaged, so the settings come from a copy of it "
            "or from the parts. The warnings of earlier runs may be lost. A run writes it again."
        )
    for name in store.manifest_copies:
        yield f"{out}/{name} is a copy of {MANIFEST}. A run moves it to {REPLACED}/."
    for kind, reasons in (DAMAGED, store.damaged), (FOREIGN, store.foreign):
        for path in list(reasons)[:_MOST_NAMED]:
            yield describe_problem(store, path, reasons[path], kind)
        if len(reasons) > _MOST_NAMED:
            yield f"{len(reasons) - _MOST_NAMED:,} more files are {kind}."
    yield from _outdated_warnings(store, store.replaced_as_outdated)
    yield from _outdated_warnings(
        store, ((store.parts[path], why) for path, why in store.outdated.items())
    )
    about_schemes = (text for texts in store.manifest.scheme_warnings.values() for text in texts)
    yield from dict.fromkeys([*about_schemes, *store.conflicts.values()])


def open_and_warn(out: Folder, observer: Observer) -> Store:
    """Open a dataset as `Store.open` does, and pass its `problem_warnings` to an observer."""
    store = Store.open(out)
    for problem in problem_warnings(store):
        observer.warn(problem)
    return store


def all_warnings(store: Store) -> list[str]:
    """Return all warnings about a dataset: those of its runs, and its `problem_warnings`."""
    peak_gain = max((piece.info.peak_gain for piece in store.inventory.slices), default=0)
    found = [text for sweep in store.manifest.sweeps for text in sweep.warnings]
    found += [*store.manifest.warnings, passivity_warning(peak_gain), *problem_warnings(store)]
    found += [
        f"A run has set {counted(count, 'file')} aside in {store.out}/{folder}/. No "
        "curve uses them; deleting that folder ends this warning."
        for folder in (DAMAGED, FOREIGN)
        if (count := len(store.out.files(folder)))
    ]
    return list(dict.fromkeys(filter(None, found)))


def describe_problem(store: Store, path: str, why: str, kind: str = DAMAGED) -> str:
    """Return the warning for one file whose rows are left out.

    Args:
        store: The dataset.
        path: The file's path, relative to OUT.
        why: The reason as a clause, such as "it fails its checksum".
        kind: `DAMAGED`, or `FOREIGN` for a part that was made with other settings.
    """
    if why == parts.REMOVED:
        return (
            f"{store.out}/{path} has gone since the dataset was opened, as it does in a run "
            "with redo=. It is left out: open the dataset again with swipt.load."
        )
    advice = f" `swipt run --verify` moves it to {kind}/." if store.may_move(path) else ""
    return f"{store.out}/{path} is {kind}: {why}. It is left out.{advice}"


def passivity_warning(peak_gain: float) -> str:
    """Return a warning if the largest channel gain is above 1, and otherwise an empty text."""
    if peak_gain <= 1:
        return ""
    return (
        f"The channel is not passive: a gain of {peak_gain:.3g} delivers more power than was sent. "
        "It is solved as given. Check channel.distance_m, channel.carrier_hz and "
        "channel.antenna_gain_db, or a file's channel.normalize."
    )


def _outdated_warnings(store: Store, reasons: Iterable[tuple[parts.PartInfo, str]]) -> list[str]:
    """Return one warning for each scheme and reason among some outdated parts."""
    groups: dict[tuple[str, str], list[object]] = defaultdict(list)
    for info, why in reasons:
        groups[info.scheme, why] += info.points
    return [
        f"At {len(set(points)):,} of its points, such as {points[0]}, {store.out} holds outdated "
        f"rows of {scheme}: {why}. A run of the command that made them moves them to "
        f"{REPLACED}/, and solves them again."
        for (scheme, why), points in groups.items()
    ]
