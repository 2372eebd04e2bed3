"""Open a dataset: find its parts, decide which of them count, and set the others aside."""

from collections.abc import Callable, Collection, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from pipeline.errors import DamagedError, InputError
from pipeline.store import parts
from pipeline.store.columns import COLUMNS, SOLVES, TRACE, column_types
from pipeline.store.compatibility import differences
from pipeline.store.conflicts import find_conflicts
from pipeline.store.folder import Folder
from pipeline.store.inventory import Inventory
from pipeline.store.manifest import MANIFEST, DamagedManifestError, Manifest, read_manifest
from pipeline.store.measures import Measure, measures_with
from pipeline.store.outdated import find_outdated
from pipeline.store.parts import PartInfo
from pipeline.store.points import Point
from pipeline.store.recovery import manifest_copies, rebuilt_manifests, recorded_sweeps
from pipeline.store.sweep import Sweep

T = TypeVar("T")

DAMAGED, FOREIGN, REPLACED = "damaged", "foreign", "replaced"
"""The folders to which a run moves the files that don't count. It deletes nothing."""


class Store:
    """A dataset's manifest and parts, as found in OUT. `Store.open` returns one.

    A part counts if readers use its rows. Damaged parts don't count, and neither do foreign ones,
    which were made with other settings than the dataset's.

    Reading needs no lock. Only the run that holds the lock may call `save_manifest`,
    `save_warning`, `move_replaced` and `tidy`, which write.

    Args:
        out: The dataset's folder.
        manifest: Its manifest, or None to recover one from a copy or from the parts.
        paths: The files in the tables' folders. The footer of each is read and verified.

    Attributes:
        parts: The undamaged parts by their paths, the foreign ones too.
        inventory: The rows that count.
        damaged: The reason why each file is corrupt, a copy or no part at all, by its path.
        foreign: The reason why each foreign part does not belong, by its path.
        outdated: The reason why a part that still counts must be solved again, by its path.
        replaced: The paths that `mark_replaced` has left out, and that are yet to be moved.
        replaced_as_outdated: The outdated parts among those, each with the reason.
        manifest_copies: The copies of the manifest that a sync tool has left, by their names.
        is_recovered: Whether manifest.json was lost or damaged. `tidy` resets these last three.

    Raises:
        InputError: There is no manifest, and none can be recovered.
    """

    def __init__(self, out: Folder, manifest: Manifest | None, paths: Iterable[str]) -> None:
        self.out = out
        self.damaged: dict[str, str] = {}
        self.replaced: list[str] = []
        self.is_recovered = manifest is None
        self.replaced_as_outdated: list[tuple[PartInfo, str]] = []
        self.parts = self._check_files(lambda path: parts.inspect(out, path), paths)
        self._leave_out_copies()
        self.manifest_copies = manifest_copies(out)
        self.set_manifest(manifest or self._recovered_manifest())

    @staticmethod
    def open(out: Folder) -> "Store":
        """Open the dataset in a folder. Nothing is written, and no code of the dataset runs.

        Raises:
            InputError: The folder holds no dataset that this version can read.
        """
        # A run may be writing. The parts are listed first, so that the manifest covers them all.
        paths = list(table_files(out))
        try:
            manifest = read_manifest(out)
        except DamagedManifestError:
            if not paths:
                raise
            manifest = None
        return Store(out, manifest, paths)

    @property
    def measures(self) -> tuple[Measure, ...]:
        """The dataset's measures: the declared ones, and then those that its schemes report.

        An optional measure is included only if some part has its column.
        """
        layouts = {piece.part.columns for piece in self.inventory.slices if piece.part.solves}
        not_measures = {*COLUMNS[SOLVES], TRACE, *self.manifest.axes}
        names = [name for layout in sorted(layouts) for name in layout if name not in not_measures]
        return tuple(m for m in measures_with(names) if m.name in names or not m.optional)

    @property
    def outdated_points(self) -> set[Point]:
        """The points of the outdated parts."""
        return {point for path in self.outdated for point in self.parts[path].points}

    def fingerprint(self) -> str:
        """Return a digest of which rows count. It is the same for a copy of the dataset."""
        slices = sorted(
            (piece.part.original_path, piece.info.start, piece.info.stop, piece.info.points_json)
            for piece in self.inventory.slices
        )
        return parts.checksum(repr(slices).encode())

    def has_changed(self) -> bool:
        """Return whether something else has added or removed parts since the store was opened."""
        return table_files(self.out).keys() != {*self.parts, *self.damaged, *self.replaced}

    def rows_at(self, point: Point, start: int, stop: int) -> dict[str, Any]:
        """Return the stored rows of a point, from realization `start` to `stop` (excluded).

        Returns:
            A NumPy array for each column but the axes. NaN stands for null, and for a column that
            a part lacks.

        Raises:
            DamagedError: A part has changed, or is gone.
        """
        slices = (piece.cut({point}, start, stop) for piece in self.inventory.slices_of(SOLVES))
        tables = [piece.rows(self.out) for piece in slices if piece]
        return {
            name: np.concatenate(
                [
                    table[name] if name in table.column_names else np.full(len(table), np.nan)
                    for table in tables
                ]
                or [np.zeros(0)]
            )
            for name in column_types(SOLVES, self.measures)
        }

    # Which parts count

    def set_manifest(self, manifest: Manifest) -> None:
        """Adopt a manifest, and work out again which parts are foreign, outdated or counted.

        A part that was copied in from another run may record a sweep that the manifest lacks. If
        its settings fit, that sweep is added. Nothing is written.
        """
        self.manifest = manifest
        reasons: dict[tuple[bytes, str], str] = {}
        self.foreign: dict[str, str] = {}
        sweeps = recorded_sweeps(self.parts.values())
        for path, info in self.parts.items():
            key = info.sweep_json or info.points_json, info.scheme
            if key not in reasons:
                reasons[key] = self._admit_or_explain(info, sweeps.get(info.sweep_json))
            if reasons[key]:
                self.foreign[path] = reasons[key]
        belonging = [info for path, info in self.parts.items() if path not in self.foreign]
        self.outdated = find_outdated(belonging)
        self.inventory = Inventory(belonging, low_priority=self.outdated)
        vars(self).pop("conflicts", None)  # They are found again when they are next needed.

    def add(self, info: PartInfo) -> None:
        """Count a part that this run has just committed."""
        if info.path not in self.parts:
            self.parts[info.path] = info
            self.inventory.add(info)

    def mark_replaced(self, schemes: Collection[str] = (), points: Collection[Point] = ()) -> None:
        """Stop counting the parts that a run is to solve again, and add them to `replaced`.

        Args:
            schemes: All parts of these schemes are marked.
            points: So is each outdated part that holds any of these points.
        """
        wanted = set(points)
        outdated = [path for path in self.outdated if wanted.intersection(self.parts[path].points)]
        self.replaced_as_outdated += [(self.parts[path], self.outdated[path]) for path in outdated]
        of_schemes = [
            path
            for path, info in self.parts.items()
            if info.scheme in schemes and path not in self.foreign
        ]
        self.replaced += dict.fromkeys([*of_schemes, *outdated])
        self._forget(set(self.replaced))

    def verify(self) -> None:
        """Read every part in full, and add those that fail their checksums to `damaged`."""
        self._verify(self.parts)
        self.set_manifest(self.manifest)

    def _verify(self, paths: Iterable[str]) -> None:
        """Read some parts in full, and move those that fail from `parts` to `damaged`."""
        self._check_files(lambda path: len(parts.read(self.out, self.parts[path])), paths)
        self.parts = {p: info for p, info in self.parts.items() if p not in self.damaged}

    def _check_files(self, check: Callable[[str], T], paths: Iterable[str]) -> dict[str, T]:
        """Call `check` on each path, on several threads, and return its results by path.

        A file for which it raises `DamagedError` is left out and added to `damaged`. One that is
        gone is only left out.
        """
        paths = list(paths)

        def attempt(path: str) -> T | Exception:
            try:
                return check(path)
            except (DamagedError, FileNotFoundError) as error:  # A run may have just moved it.
                return error

        with ThreadPoolExecutor(2 if self.out.is_local else 32) as pool:
            found = dict(zip(paths, pool.map(attempt, paths), strict=True))
        self.damaged |= {
            path: str(result) for path, result in found.items() if isinstance(result, DamagedError)
        }
        return {path: result for path, result in found.items() if not isinstance(result, Exception)}

    def _leave_out_copies(self) -> None:
        """Keep one file of each part that a sync tool has copied, and mark the others as damaged.

        The original is the one that is kept, unless it is damaged or gone.
        """
        copies = {p: info.original_path for p, info in self.parts.items()}
        copies = {path: original for path, original in copies.items() if path != original}
        self._verify(self.parts.keys() & {*copies, *copies.values()})
        present = self.parts.keys() - copies.keys()
        for path in [path for path in copies if path in self.parts]:
            if copies[path] in present:
                self.damaged[path] = parts.RENAMED
                del self.parts[path]
            present.add(copies[path])

    def _recovered_manifest(self) -> Manifest:
        """Return the copied or rebuilt manifest under which most rows count. A copy wins a tie."""

        def rows_under(manifest: Manifest) -> int:
            self.set_manifest(manifest)
            return sum(piece.info.solves for piece in self.inventory.slices)

        found = [*self.manifest_copies.values(), *rebuilt_manifests(self.parts.values())]
        if found:
            return max(found, key=rows_under)
        if self.parts or self.damaged:
            raise InputError(
                f"{self.out} has rows but no {MANIFEST} that can be read, and its parts "
                "record no settings. Restore that file from a copy, or use another folder."
            )
        raise InputError(f"{self.out} has no {MANIFEST}. Name the folder that a run wrote.")

    def _admit_or_explain(self, info: PartInfo, sweep: Sweep | None) -> str:
        """Add a part's sweep to the manifest and return "", or return why the part is foreign."""
        manifest = self.manifest
        if sweep is None:
            if manifest.first_format > 1:
                return "it has format 1, which records no settings, and this dataset does not"
            if manifest.sweep_by_point.keys() >= set(info.points):
                return ""
            return "it has format 1, which records no settings, and points that no run asked for"
        if sweep.function and sweep.function.code in manifest.accepted_code.get(sweep.scheme, ()):
            now = next(
                (s.function for s in manifest.sweeps if s.function and s.scheme == sweep.scheme),
                sweep.function,
            )
            sweep = replace(
                sweep, function=replace(sweep.function, code=now.code, source=now.source)
            )
        # An entry may since have taken the name of another scheme in the part's sweep. That scheme
        # is left out of the comparison, since this part holds none of its rows.
        taken = {s.scheme for s in manifest.sweeps if s.entry} - {info.scheme}
        sweep = sweep.with_schemes(set(sweep.schemes) - taken) or sweep
        if changes := differences(manifest.sweeps, sweep, ("in the dataset", "in the file")):
            return changes[0]
        if not any(known.holds(sweep) for known in manifest.sweeps):
            self.manifest = replace(manifest, sweeps=[sweep, *manifest.sweeps])
        return ""

    def _forget(self, paths: Collection[str]) -> None:
        """Remove some paths from `parts`, and work out again which of the others count."""
        if paths:
            self.parts = {p: info for p, info in self.parts.items() if p not in paths}
            self.set_manifest(self.manifest)

    @cached_property
    def conflicts(self) -> dict[str, str]:
        """A warning for each scheme of which two parts hold the same row, and disagree."""
        return find_conflicts(self.out, self.inventory, set(self.outdated))

    # Writing

    def save_manifest(self) -> None:
        """Write the manifest, unless the file holds the same. A damaged file is moved first."""
        try:
            on_disk = read_manifest(self.out)
        except DamagedManifestError:
            on_disk = None
            self._set_aside(MANIFEST, REPLACED)
        if self.manifest != on_disk:
            self.manifest.write(self.out)

    def save_warning(self, text: str, scheme: str | None = None) -> None:
        """Add a warning to the manifest, and write the manifest.

        Args:
            text: The warning.
            scheme: The scheme whose rows it is about. The warning then lasts only until those rows
                are solved again. With None it is about the whole dataset, and stays.
        """
        manifest = self.manifest
        if scheme:
            texts = list(dict.fromkeys([*manifest.scheme_warnings.get(scheme, ()), text]))
            by_scheme = manifest.scheme_warnings | {scheme: texts}
            self.manifest = replace(manifest, scheme_warnings=by_scheme)
        elif text not in manifest.warnings:
            self.manifest = replace(manifest, warnings=[*manifest.warnings, text])
        self.save_manifest()

    def move_replaced(self) -> None:
        """Move the parts that `mark_replaced` has left out to `REPLACED`."""
        while self.replaced:
            self._set_aside(self.replaced.pop(), REPLACED)

    def tidy(self) -> None:
        """Move every file and row that does not count out of the tables' folders.

        A query that reads those folders directly, as with DuckDB, then sees the same rows as swipt.
        A part that overlaps another is written again without the repeated rows, and a copy that
        stands in for a lost part gets that part's name.

        Raises:
            DamagedError: A part that must be cut turns out to be damaged.
        """
        for scheme, text in self.conflicts.items():
            self.save_warning(text, scheme)  # First, since one of the two parts is moved below.
        for name in self.manifest_copies:
            self._set_aside(name, REPLACED)
        self.manifest_copies, self.replaced_as_outdated = {}, []
        self.is_recovered = False
        self._move(list(filter(self.may_move, self.damaged)), DAMAGED)
        self._move(list(filter(self.may_move, self.foreign)), FOREIGN)
        overlapping = {info.path for info in self.inventory.overlapping}
        for piece in [piece for piece in self.inventory.slices if piece.part.path in overlapping]:
            info, content = parts.encode(piece.info, piece.rows(self.out))
            self.out.replace(info.path, bytes(content))
            self.parts[info.path] = info
            overlapping.discard(info.path)
        self._move(overlapping, REPLACED)
        copies = [
            piece.part
            for piece in self.inventory.slices
            if piece.part.path != piece.part.original_path
        ]
        for info in copies:
            self.out.move(info.path, info.original_path)
            self.parts[info.original_path] = replace(info, path=info.original_path)
        self._forget({info.path for info in copies})

    def _move(self, paths: Collection[str], folder: str) -> None:
        """Move files from the tables to `DAMAGED`, `FOREIGN` or `REPLACED`, and forget them."""
        for path in paths:
            self._set_aside(path, folder)
            self.damaged.pop(path, None)
        self._forget(set(paths))

    def _set_aside(self, path: str, folder: str) -> None:
        """Move a file into a subfolder of OUT, under a name that no file there has yet."""
        target = Path(folder, path)
        while self.out.exists(target.as_posix()):
            target = target.with_stem(f"{target.stem}+")
        if self.out.exists(path):
            self.out.move(path, target.as_posix())

    def may_move(self, path: str) -> bool:
        """Return whether a run may set aside a file that does not count.

        Where a table's folder is a link out of OUT, a foreign part or a file with another kind of
        name may belong to something else there.
        """
        is_ours = path not in self.foreign and parts.NAME_PATTERN.search(path)
        return bool(is_ours) or not self.out.is_outside(path)


def table_files(out: Folder) -> dict[str, str]:
    """Return a text "SIZE:TIME" for each file in the tables' folders, by the file's path.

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
    found = (item for table in COLUMNS for item in out.listing(table).items())
    return {path: state for path, state in sorted(found) if "/." not in path}
