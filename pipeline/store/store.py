"""A dataset as it lies in OUT: its manifest, the parts that count, and those that don't."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from pipeline.errors import DamagedError, InputError
from pipeline.store import manifest as manifests
from pipeline.store import parts
from pipeline.store.columns import BOUNDS, COLUMNS, SOLVES
from pipeline.store.compatibility import differences
from pipeline.store.folder import Folder
from pipeline.store.inventory import Inventory, length
from pipeline.store.manifest import Manifest
from pipeline.store.parts import PartInfo
from pipeline.store.points import Point

T = TypeVar("T")

DAMAGED, FOREIGN, REPLACED = "damaged", "foreign", "replaced"
"""The folders that a run moves parts to. Nothing is deleted."""

_MOST_NAMED = 200


class Store:
    """Reading needs no lock. The methods that move or write files are for the run that has it."""

    def __init__(self, out: Folder, manifest: Manifest, paths: Iterable[str]) -> None:
        self.out = out
        self.damaged: dict[str, str] = {}
        self.foreign: dict[str, str] = {}
        """Like `damaged`: the reason, by the file's path."""
        self.retired: list[str] = []
        """The parts of schemes that are to be solved again."""
        self._parts = self._sound(lambda path: parts.inspect(out, path), {p: p for p in paths})
        self.adopt(manifest)

    @staticmethod
    def open(out: Folder) -> "Store":
        paths = list(stamps(out))  # first, so that the manifest knows all of these files
        manifest = manifests.read(out)
        if manifest is None:
            raise InputError(f"{out} has no {manifests.NAME}. Name the folder that a run wrote.")
        return Store(out, manifest, paths)

    def adopt(self, manifest: Manifest) -> None:
        """Judge every part by this manifest, and add the sweeps of parts that were copied in."""
        self.manifest = manifest
        verdicts: dict[bytes, str] = {}
        self.foreign = {}
        for path, info in self._parts.items():
            key = info.sweep_json or info.points_json
            if key not in verdicts:
                verdicts[key] = self._join(info)
            if verdicts[key]:
                self.foreign[path] = verdicts[key]
        self.inventory = Inventory(x for p, x in self._parts.items() if p not in self.foreign)

    def _join(self, info: PartInfo) -> str:
        """Take in a part's points, or return why it is foreign."""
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
        if changes := differences(manifest.sweeps, sweep):
            return changes[0].replace(" there", " in the dataset").replace(" here", " in the file")
        if not any(known.holds(sweep) for known in manifest.sweeps):
            self.manifest = replace(manifest, sweeps=[sweep, *manifest.sweeps])
        return ""

    def add(self, info: PartInfo) -> None:
        if info.path not in self._parts:
            self._parts[info.path] = info
            self.inventory.add(info)

    def retire(self, schemes: Collection[str]) -> None:
        sound = (info for path, info in self._parts.items() if path not in self.foreign)
        self.retired = [info.path for info in sound if info.points[0]["scheme"] in schemes]
        self._forget(set(self.retired))

    def verify(self) -> bool:
        """Read every part in full, and leave out the damaged. Return whether there were any."""
        sound = self._sound(lambda info: len(parts.read(self.out, info)), self._parts)
        found = len(sound) < len(self._parts)
        self._forget(self.damaged)
        return found

    def _sound(self, check: Callable[[Any], T], by_path: Mapping[str, Any]) -> dict[str, T]:
        def attempt(item: Any) -> T | Exception:
            try:
                return check(item)
            except (DamagedError, FileNotFoundError) as error:  # a run may have moved it just now
                return error

        with ThreadPoolExecutor(2 if self.out.is_local else 32) as pool:
            found = dict(zip(by_path, pool.map(attempt, by_path.values()), strict=True))
        self.damaged |= {p: str(x) for p, x in found.items() if isinstance(x, DamagedError)}
        return {path: x for path, x in found.items() if not isinstance(x, Exception)}

    def _forget(self, paths: Collection[str]) -> None:
        if paths:
            self._parts = {p: info for p, info in self._parts.items() if p not in paths}
            self.adopt(self.manifest)

    def rows_at(self, point: Point, start: int, stop: int) -> dict[str, Any]:
        """A point's stored rows among these realizations, as NumPy columns with NaN for null."""
        pieces = []
        for piece in self.inventory.of(SOLVES):
            info = piece.info
            first, last = max(start, info.start), min(stop, info.stop)
            if first < last and point in info.points:
                offset = info.points.index(point) * (info.stop - info.start) - info.start
                rows = parts.decode(piece.read(self.out))[offset + first : offset + last]
                pieces.append({name: np.array(rows[name]) for name in COLUMNS[SOLVES]})
        return {
            name: np.concatenate([p[name] for p in pieces] or [np.zeros(0)])
            for name in COLUMNS[SOLVES]
        }

    def export_target(self, file: str) -> tuple[Folder, str]:
        """The folder and name of a file that a user asks for, unless it is the dataset's own."""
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

    def describe_problem(
        self, path: str, why: str, kind: str = DAMAGED, moving: bool = False
    ) -> str:
        if why == parts.REMOVED and not moving:
            return (
                f"{self.out}/{path} has gone since the dataset was opened, as it does in a run "
                "with redo=. It is left out: open the dataset again with swipt.load."
            )
        advice = " `swipt run --verify` solves it again." if kind == DAMAGED else ""
        outcome = f"It goes to {kind}/." if moving else f"It is left out.{advice}"
        return f"{self.out}/{path} is {kind}: {why}. {outcome}"

    def problems(self, moving: bool = False) -> Iterator[str]:
        """Name the parts that are left out, or that a run is about to move."""
        for kind, reasons in (DAMAGED, self.damaged), (FOREIGN, self.foreign):
            for path in list(reasons)[:_MOST_NAMED]:
                yield self.describe_problem(path, reasons[path], kind, moving)
            if len(reasons) > _MOST_NAMED:
                yield f"{len(reasons) - _MOST_NAMED:,} more files are {kind}."
        held = self.inventory.stored
        own = (point for point, sweep in self.manifest.sweep_by_point.items() if sweep.own)
        unbounded = sum(length(held(SOLVES, p)) > length(held(BOUNDS, p)) for p in own)
        if unbounded and not moving:
            yield (
                f"At {unbounded:,} of its points, {self.out}/{BOUNDS}/ lacks rows that {SOLVES}/ "
                "has, so `gap` rests on fewer. Copy that folder too, or let `swipt run` fill it."
            )

    def warnings(self) -> list[str]:
        """All that the runs warned of, and what is wrong with the files."""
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

    def tidy(self) -> None:
        """Leave in the tables' folders just the rows that count, so any reader can take them."""
        self.move(self.damaged, DAMAGED)
        self.move(self.foreign, FOREIGN)
        self.damaged = {}
        doubled = {info.path for info in self.inventory.overlapping}
        rests = [piece for piece in self.inventory.slices if piece.part.path in doubled]
        for piece in rests:
            info, content = piece.cut_out(self.out)
            self.out.replace(info.path, bytes(content))
            self._parts[info.path] = info
            doubled.discard(info.path)
        self.move(doubled, REPLACED)

    def move(self, paths: Collection[str], folder: str) -> None:
        for path in filter(self.out.exists, paths):
            target = f"{folder}/{path}"
            while self.out.exists(target):
                target = target.removesuffix(".parquet") + "+.parquet"
            self.out.move(path, target)
        self._forget(set(paths))


def stamps(out: Folder) -> dict[str, str]:
    """The size and time of each file in the tables' folders, by its path."""
    found = (item for table in COLUMNS for item in out.stamps(table).items())
    return {path: stamp for path, stamp in sorted(found) if "/." not in path}


def passivity_warnings(peak_gain: float) -> list[str]:
    if peak_gain <= 1:
        return []
    return [
        f"The channel is not passive: a gain of {peak_gain:.3g} delivers more power than was sent. "
        "It is solved as given. Check channel.distance_m, channel.carrier_hz and "
        "channel.antenna_gain_db, or a file's channel.normalize."
    ]
