"""A stored dataset, opened for the analysis."""

import contextlib
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from pipeline.errors import InputError, RunError
from pipeline.store import manifest
from pipeline.store.folder import Folder
from pipeline.store.manifest import Manifest
from pipeline.store.parts import CONVERGENCE, SOLVES, Inventory
from pipeline.store.sweep import Point
from swipt.cli._terminal import warn

if TYPE_CHECKING:
    import analysis


@dataclass(frozen=True)
class Stored:
    out: Folder
    manifest: Manifest
    inventory: Inventory

    @staticmethod
    def open(name: str) -> "Stored":
        """Open for reading, which needs no lock."""
        out = Folder.named(name)
        inventory = Inventory(out)  # first, so that the manifest knows all of these files
        stored = Stored(out, manifest.require(out), inventory)
        for path, why in inventory.damaged.items():
            warn(f"{out}/{path} is damaged and left out: {why}. `swipt run` solves it again.")
        return stored

    def dataset(self) -> "analysis.Dataset":
        import analysis

        def parts(table: str) -> list[analysis.Part]:
            source = self.out.path if self.out.is_local else self.out.read
            return [
                analysis.Part(
                    source=partial(source, p.path), points=p.points, start=p.start, stop=p.stop
                )
                for p in self.inventory.of(table)
            ]

        sweeps = self.manifest.sweep_by_point()
        return analysis.Dataset(
            manifest=self.manifest.document(),
            targets={point: sweep.realizations for point, sweep in sweeps.items()},
            solves=parts(SOLVES),
            convergence=parts(CONVERGENCE),
        )

    def precise(self, points: Collection[Point], realizations: int, precision: float) -> set[Point]:
        import analysis

        with self.analysing():
            return analysis.precise(self.dataset(), points, realizations, precision)

    def summarise(self) -> "analysis.Summary":
        import analysis

        with self.analysing():
            return analysis.summarise(self.dataset())

    def write(self, files: Mapping[str, bytes]) -> None:
        for path, content in files.items():
            self.out.replace(path, content)

    @contextlib.contextmanager
    def analysing(self) -> Iterator[None]:
        """Put the analysis's failures into the user's terms."""
        from polars.exceptions import PanicException, PolarsError

        import analysis

        try:
            yield
        except analysis.AnalysisError as error:
            raise InputError(str(error)) from None
        except (PolarsError, PanicException, OSError) as error:
            damaged = Inventory(self.out, thorough=True).damaged.keys() - self.inventory.damaged
            if not damaged:
                raise
            listed = ", ".join(f"{self.out}/{path}" for path in sorted(damaged))
            raise RunError(
                f"Damaged inside: {listed}. Delete that, and `swipt run` solves it again."
            ) from error
