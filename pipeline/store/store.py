"""Open a dataset: find its parts, decide which of them count, and set the others aside."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from pipeline.errors import DamagedError, InputError
from pipeline.store import manifest as manifests
from pipeline.store import parts
from pipeline.store.columns import COLUMNS, SOLVES, column_types
from pipeline.store.compatibility import differences
from pipeline.store.conflicts import find_conflicts
from pipeline.store.folder import Folder
from pipeline.store.inventory import Inventory, PartSlice
from pipeline.store.manifest import DamagedManifestError, Manifest
from pipeline.store.measures import Measure, measures_with
from pipeline.store.outdated import find_outdated
from pipeline.store.parts import PartInfo
from pipeline.store.points import Point
from pipeline.store.recovery import manifest_copies, rebuilt_manifests

T = TypeVar("T")

DAMAGED, FOREIGN, REPLACED = "damaged", "foreign", "replaced"
"""The folders to which a run moves the files that don't count. It deletes nothing."""

_MOST_NAMED = 200


class Store:
    """A dataset as it lies in OUT. `Store.open` returns one.

    Reading needs no lock. Only the run that holds the lock may call `save_manifest`, `warn_of`,
    `tidy` and `move`, which write.

    Args:
        out: The dataset's folder.
        manifest: Its manifest, or None to recover one from a copy or from the parts.
        paths: The files in the tables' folders. The footer of each is read and verified.

    Attributes:
        inventory: The rows that count.
        damaged: The files that are not sound parts, with the reason by the path.
        foreign: Likewise, the parts that were made with other settings than the dataset's.
        outdated: Likewise, the parts that still count, but that a run must solve again.
        retired: The paths of the parts that `retire` has left out, and that are yet to be moved.
        is_recovered: Whether manifest.json was lost or damaged. `tidy` resets this.

    Raises:
        InputError: There is no manifest, and none can be recovered.
    """

    def __init__(self, out: Folder, manifest: Manifest | None, paths: Iterable[str]) -> None:
        self.out = out
        self.damaged: dict[str, str] = {}
        self.retired: list[str] = []
        self.is_recovered = manifest is None
        self._retired_warnings: list[str] = []
        self._parts = self._check(lambda path: parts.inspect(out, path), paths)
        self._leave_out_copies()
        self._manifest_copies = manifest_copies(out)
        self.adopt(manifest or self._recovered_manifest())

    @staticmethod
    def open(out: Folder) -> "Store":
        """Open the dataset in a folder. Nothing is written, and no code of the dataset runs.

        Raises:
            InputError: The folder holds no dataset that this version can read.
        """
        paths = list(stamps(out))  # They are listed first, so that the manifest knows them all.
        try:
            manifest = manifests.read(out)
        except DamagedManifestError:
            if not paths:
                raise
            manifest = None
        return Store(out, manifest, paths)

    @property
    def measures(self) -> tuple[Measure, ...]:
        """The declared measures, followed by any others that some part has."""
        layouts = {piece.part.columns for piece in self.inventory.slices if piece.part.solves}
        names = (name for layout in sorted(layouts) for name in layout)
        others = {*COLUMNS[SOLVES], *self.manifest.axes}
        return measures_with(name for name in names if name not in others)

    @property
    def outdated_points(self) -> set[Point]:
        """The points of the outdated parts."""
        return {point for path in self.outdated for point in self._parts[path].points}

    def fingerprint(self) -> str:
        """Return a digest of which rows count. It is the same for a copy of the dataset."""
        slices = sorted(
            (piece.part.original_path, piece.info.start, piece.info.stop, piece.info.points_json)
            for piece in self.inventory.slices
        )
        return parts.checksum(repr(slices).encode())

    def has_changed(self) -> bool:
        """Return whether something else has added or removed parts since the store was opened."""
        return stamps(self.out).keys() != {*self._parts, *self.damaged, *self.retired}

    def rows_at(self, point: Point, start: int, stop: int) -> dict[str, Any]:
        """Return the stored rows of a point, from realization `start` to `stop` (excluded).

        Returns:
            A NumPy array for each column but the axes. NaN stands for null, and for a column that
            a part lacks.

        Raises:
            DamagedError: A part has changed, or is gone.
        """
        tables = []
        for piece in self.inventory.of(SOLVES):
            first, last = max(start, piece.info.start), min(stop, piece.info.stop)
            if first < last and point in piece.info.points:
                only = parts.as_json([point])
                wanted = replace(piece.info, start=first, stop=last, points_json=only)
                tables.append(PartSlice(wanted, piece.part).rows(self.out))
        return {
            name: np.concatenate(
                [t[name] if name in t.column_names else np.full(len(t), np.nan) for t in tables]
                or [np.zeros(0)]
            )
            for name in column_types(SOLVES, self.measures)
        }

    def export_target(self, file: str) -> tuple[Folder, str]:
        """Return the folder and the name of a file to which a user wants to export.

        Raises:
            InputError: The file would replace the manifest, a part or an input of the dataset.
        """
        folder, name = Folder.holding(file)
        inside = Path(folder.path(name)).resolve().is_relative_to
        own = (Path(self.out.path(path)).resolve() for path in (*COLUMNS, manifests.NAME))
        if folder.is_local == self.out.is_local and any(map(inside, own)):
            raise InputError(f"{file} belongs to the dataset itself. Choose another place.")
        sweeps = self.manifest.sweeps
        inputs = [s.settings[key] for s in sweeps for key in s.inputs if key in s.settings]
        inputs += [path for sweep in sweeps for path in sweep.locations.values()]
        if folder.is_local and any(inside(Path(path).resolve()) for path in inputs):
            raise InputError(f"{file} is an input file of this dataset. Choose another name.")
        return folder, name

    # Which parts count

    def adopt(self, manifest: Manifest) -> None:
        """Judge all parts by this manifest, and add to it the sweeps of parts that were merged."""
        self.manifest = manifest
        reasons: dict[bytes, str] = {}
        self.foreign: dict[str, str] = {}
        for path, info in self._parts.items():
            key = info.sweep_json or info.points_json
            if key not in reasons:
                reasons[key] = self._admit(info)
            if reasons[key]:
                self.foreign[path] = reasons[key]
        own = [info for path, info in self._parts.items() if path not in self.foreign]
        self.outdated = find_outdated(own)
        self.inventory = Inventory(own, last=self.outdated)
        vars(self).pop("conflicts", None)  # They are found again when they are next needed.

    def add(self, info: PartInfo) -> None:
        """Count a part that this run has just committed."""
        if info.path not in self._parts:
            self._parts[info.path] = info
            self.inventory.add(info)

    def retire(self, schemes: Collection[str] = (), points: Collection[Point] = ()) -> None:
        """Stop counting the parts that a run is to solve again, and add them to `retired`.

        Args:
            schemes: All parts of these schemes are retired.
            points: So is each outdated part that holds any of these points.
        """
        wanted, own = set(points), (p for p in self._parts if p not in self.foreign)
        paths = [path for path in own if self._parts[path].scheme in schemes]
        outdated = [p for p in self.outdated if wanted.intersection(self._parts[p].points)]
        self._retired_warnings += self._outdated_warnings(outdated)
        self.retired += dict.fromkeys([*paths, *outdated])
        self._forget(set(self.retired))

    def verify(self) -> None:
        """Read every part in full, and add those that fail their checksums to `damaged`."""
        self._verify(self._parts)
        self.adopt(self.manifest)

    def _verify(self, paths: Iterable[str]) -> None:
        self._check(lambda path: len(parts.read(self.out, self._parts[path])), paths)
        self._parts = {p: info for p, info in self._parts.items() if p not in self.damaged}

    def _check(self, check: Callable[[str], T], paths: Iterable[str]) -> dict[str, T]:
        """Call `check` on each path, note the damaged, and return the results for the others."""
        paths = list(paths)

        def attempt(path: str) -> T | Exception:
            try:
                return check(path)
            except (DamagedError, FileNotFoundError) as error:  # A run may have just moved it.
                return error

        with ThreadPoolExecutor(2 if self.out.is_local else 32) as pool:
            found = dict(zip(paths, pool.map(attempt, paths), strict=True))
        self.damaged |= {p: str(x) for p, x in found.items() if isinstance(x, DamagedError)}
        return {path: x for path, x in found.items() if not isinstance(x, Exception)}

    def _leave_out_copies(self) -> None:
        """Keep one file of each part that a sync tool has copied: the original, if it is sound."""
        copies = {p: info.original_path for p, info in self._parts.items()}
        copies = {path: original for path, original in copies.items() if path != original}
        self._verify(self._parts.keys() & {*copies, *copies.values()})
        present = self._parts.keys() - copies.keys()
        for path in [path for path in copies if path in self._parts]:
            if copies[path] in present:
                self.damaged[path] = parts.RENAMED
                del self._parts[path]
            present.add(copies[path])

    def _recovered_manifest(self) -> Manifest:
        """Return the copied or rebuilt manifest under which most rows count. A copy wins a tie."""

        def rows_under(manifest: Manifest) -> int:
            self.adopt(manifest)
            return sum(piece.info.solves for piece in self.inventory.slices)

        found = [*self._manifest_copies.values(), *rebuilt_manifests(self._parts.values())]
        if found:
            return max(found, key=rows_under)
        if self._parts or self.damaged:
            raise InputError(
                f"{self.out} has rows but no {manifests.NAME} that can be read, and its parts "
                "record no settings. Restore that file from a copy, or use another folder."
            )
        raise InputError(f"{self.out} has no {manifests.NAME}. Name the folder that a run wrote.")

    def _admit(self, info: PartInfo) -> str:
        """Add a part's sweep to the manifest and return "", or return why the part is foreign."""
        manifest, sweep = self.manifest, info.sweep
        if sweep is None:
            if manifest.first_format > 1:
                return "it has format 1, which records no settings, and this dataset does not"
            if manifest.sweep_by_point.keys() >= set(info.points):
                return ""
            return "it has format 1, which records no settings, and points that no run asked for"
        if sweep.own and sweep.own.code in manifest.accepted_code.get(sweep.scheme, ()):
            now = next(
                (s.own for s in manifest.sweeps if s.own and s.scheme == sweep.scheme), sweep.own
            )
            sweep = replace(sweep, own=replace(sweep.own, code=now.code, source=now.source))
        if changes := differences(manifest.sweeps, sweep, ("in the dataset", "in the file")):
            return changes[0]
        if not any(known.holds(sweep) for known in manifest.sweeps):
            self.manifest = replace(manifest, sweeps=[sweep, *manifest.sweeps])
        return ""

    def _forget(self, paths: Collection[str]) -> None:
        if paths:
            self._parts = {p: info for p, info in self._parts.items() if p not in paths}
            self.adopt(self.manifest)

    # Warnings

    @cached_property
    def conflicts(self) -> dict[str, str]:
        """A warning for each scheme of which two parts hold the same row, and disagree."""
        return find_conflicts(self.out, self.inventory, set(self.outdated))

    def describe_problem(self, path: str, why: str, kind: str = DAMAGED) -> str:
        """Return the warning for a file that is `DAMAGED` or `FOREIGN`, for the reason given."""
        if why == parts.REMOVED:
            return (
                f"{self.out}/{path} has gone since the dataset was opened, as it does in a run "
                "with redo=. It is left out: open the dataset again with swipt.load."
            )
        advice = f" `swipt run --verify` moves it to {kind}/." if self._may_move(path) else ""
        return f"{self.out}/{path} is {kind}: {why}. It is left out.{advice}"

    def problems(self) -> Iterator[str]:
        """Yield the warnings that every reader must show, and a run before it calls `tidy`."""
        if self.is_recovered:
            yield (
                f"{self.out}/{manifests.NAME} is missing or damaged, so the settings come from a "
                "copy of it or from the parts. The warnings of earlier runs may be lost. A run "
                "writes it again."
            )
        for name in self._manifest_copies:
            yield f"{self.out}/{name} is a copy of {manifests.NAME}. A run moves it to {REPLACED}/."
        for kind, reasons in (DAMAGED, self.damaged), (FOREIGN, self.foreign):
            for path in list(reasons)[:_MOST_NAMED]:
                yield self.describe_problem(path, reasons[path], kind)
            if len(reasons) > _MOST_NAMED:
                yield f"{len(reasons) - _MOST_NAMED:,} more files are {kind}."
        yield from self._retired_warnings
        yield from self._outdated_warnings(self.outdated)
        lasting = (text for texts in self.manifest.scheme_warnings.values() for text in texts)
        yield from dict.fromkeys([*lasting, *self.conflicts.values()])

    def warnings(self) -> list[str]:
        """Return all warnings about the dataset: those of its runs, and the `problems`."""
        peak_gain = max((piece.info.peak_gain for piece in self.inventory.slices), default=0)
        found = [text for sweep in self.manifest.sweeps for text in sweep.warnings]
        found += [*self.manifest.warnings, *passivity_warnings(peak_gain), *self.problems()]
        found += [
            f"A run has set {count:,} file{'s' * (count > 1)} aside in {self.out}/{folder}/. No "
            "curve uses them; deleting that folder ends this warning."
            for folder in (DAMAGED, FOREIGN)
            if (count := len(self.out.files(folder)))
        ]
        return list(dict.fromkeys(found))

    def _outdated_warnings(self, paths: Iterable[str]) -> Iterator[str]:
        """Yield one warning for each scheme and reason among these outdated parts."""
        groups: dict[tuple[str, str], list[Point]] = defaultdict(list)
        for path in paths:
            groups[self._parts[path].scheme, self.outdated[path]] += self._parts[path].points
        for (scheme, why), points in groups.items():
            yield (
                f"At {len(set(points)):,} of its points, such as {points[0]}, {self.out} holds "
                f"outdated rows of {scheme}: {why}. A run of the command that made them moves "
                f"them to {REPLACED}/, and solves them again."
            )

    # Writing

    def save_manifest(self) -> None:
        """Write the manifest, unless the file holds the same. A damaged file is moved first."""
        try:
            on_disk = manifests.read(self.out)
        except DamagedManifestError:
            on_disk = None
            self._set_aside(manifests.NAME, REPLACED)
        if self.manifest != on_disk:
            self.manifest.write(self.out)

    def warn_of(self, scheme: str, text: str) -> None:
        """Store a warning about a scheme's rows, which lasts until they are solved again."""
        known = self.manifest.scheme_warnings
        texts = list(dict.fromkeys([*known.get(scheme, ()), text]))
        self.manifest = replace(self.manifest, scheme_warnings=known | {scheme: texts})
        self.save_manifest()

    def tidy(self) -> None:
        """Leave just the rows that count in the tables' folders, for users' own queries.

        Raises:
            DamagedError: A part that must be cut turns out to be damaged.
        """
        for scheme, text in self.conflicts.items():
            self.warn_of(scheme, text)  # This comes first, because the evidence is about to go.
        for name in self._manifest_copies:
            self._set_aside(name, REPLACED)
        self._manifest_copies, self._retired_warnings = {}, []
        self.is_recovered = False
        self.move(list(filter(self._may_move, self.damaged)), DAMAGED)
        self.move(list(filter(self._may_move, self.foreign)), FOREIGN)
        doubled = {info.path for info in self.inventory.overlapping}
        for piece in [piece for piece in self.inventory.slices if piece.part.path in doubled]:
            info, content = parts.encode(piece.info, piece.rows(self.out))
            self.out.replace(info.path, bytes(content))
            self._parts[info.path] = info
            doubled.discard(info.path)
        self.move(doubled, REPLACED)
        copies = [s.part for s in self.inventory.slices if s.part.path != s.part.original_path]
        for info in copies:
            self.out.move(info.path, info.original_path)
            self._parts[info.original_path] = replace(info, path=info.original_path)
        self._forget({info.path for info in copies})

    def move(self, paths: Collection[str], folder: str) -> None:
        """Move files from the tables to `DAMAGED`, `FOREIGN` or `REPLACED`, and forget them."""
        moved = set(paths)
        for path in paths:
            self._set_aside(path, folder)
            self.damaged.pop(path, None)
        self.retired = [path for path in self.retired if path not in moved]
        self._forget(moved)

    def _set_aside(self, path: str, folder: str) -> None:
        target = Path(folder, path)
        while self.out.exists(target.as_posix()):
            target = target.with_stem(f"{target.stem}+")
        if self.out.exists(path):
            self.out.move(path, target.as_posix())

    def _may_move(self, path: str) -> bool:
        """Return whether a run may set aside a file that does not count.

        Where a table's folder is a link out of OUT, a foreign part or a file with another kind of
        name may belong to something else there.
        """
        is_ours = path not in self.foreign and parts.NAME_PATTERN.search(path)
        return bool(is_ours) or not self.out.is_outside(path)


def stamps(out: Folder) -> dict[str, str]:
    """Return the size and time of each file in the tables' folders, as text by the file's path.

    Raises:
        InputError: A table's folder is a link to a place that does not exist.
    """
    for path in (Path(out.path(table)) for table in COLUMNS if out.is_local):
        # To go on would be to take the dataset for empty, and a run would replace its manifest.
        if path.is_symlink() and not path.exists():
            raise InputError(
                f"{out}/{path.name} is a link to {path.readlink()}, which does not exist. Mount "
                "that disk. If its rows are gone for good, remove the link."
            )
    found = (item for table in COLUMNS for item in out.stamps(table).items())
    return {path: stamp for path, stamp in sorted(found) if "/." not in path}


def passivity_warnings(peak_gain: float) -> list[str]:
    """Return a warning if the largest channel gain is above 1, and otherwise an empty list."""
    if peak_gain <= 1:
        return []
    return [
        f"The channel is not passive: a gain of {peak_gain:.3g} delivers more power than was sent. "
        "It is solved as given. Check channel.distance_m, channel.carrier_hz and "
        "channel.antenna_gain_db, or a file's channel.normalize."
    ]
