"""Convert an opened `Store` into the input of the statistics, or into a query of its rows."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import polars as pl
from polars.io.plugins import register_io_source

from analysis.dataset import DatasetFiles, Part
from analysis.statistics import POINT, Design, PartReader, bounds_of
from pipeline.errors import DamagedError
from pipeline.observer import Observer
from pipeline.store import (
    BOUND,
    BOUNDS,
    CONVERGENCE,
    SOLVES,
    Store,
    all_warnings,
    column_types,
    describe_problem,
    table_files,
)

_TYPES = {"float": pl.Float64(), "int": pl.Int64(), "bool": pl.Boolean(), "str": pl.String()}


def dataset_files(store: Store, labels: Mapping[str, str]) -> DatasetFiles:
    """Return a store's manifest and parts as `DatasetFiles`, without reading any row.

    Args:
        store: The opened dataset.
        labels: A title for each axis.
    """
    file_states = table_files(store.out)

    def parts(table: str) -> list[Part]:
        return [
            Part(
                source=partial(piece.to_parquet, store.out),
                points=piece.info.points,
                start=piece.info.start,
                stop=piece.info.stop,
                stamp=f"{piece.part.path} {file_states.get(piece.part.path)}",
            )
            for piece in store.inventory.slices_of(table)
        ]

    version_texts = dict.fromkeys(piece.info.versions_json for piece in store.inventory.slices)
    versions = [json.loads(text) or store.manifest.versions for text in version_texts]
    distinct = [each for number, each in enumerate(versions) if each not in versions[:number]]
    return DatasetFiles(
        manifest=store.manifest.document() | {"all_versions": distinct},
        targets={p: sweep.realizations for p, sweep in store.manifest.sweep_by_point.items()},
        solves=parts(SOLVES),
        convergence=parts(CONVERGENCE),
        bounds=parts(BOUNDS),
        warnings=all_warnings(store),
        labels=labels,
        measures=store.measures,
    )


def scan_rows(store: Store, observer: Observer) -> pl.LazyFrame:
    """Return a lazy Polars query with one row for each point and realization.

    The axes have the same types as in the curves, so that the two can be joined.

    Args:
        store: The opened dataset.
        observer: Is warned of each damaged part that a query meets. The part is left out.
    """
    data = dataset_files(store, {})
    design = Design(data)
    axes = design.frame(design.points)
    schema = pl.Schema(design.schema | _columns_after_the_axes(store))
    pieces = [*store.inventory.slices_of(SOLVES), *store.inventory.slices_of(BOUNDS)]
    slice_of = dict(zip([*data.solves, *data.bounds], pieces, strict=True))

    def verified(part: Part) -> Part | None:
        """Return the part with its content loaded, or warn and return None if it is damaged."""
        try:
            content = part.source()
        except DamagedError as why:
            observer.warn(describe_problem(store, slice_of[part].part.path, str(why)))
            return None
        return replace(part, source=lambda: content)

    def frames(
        selected: Sequence[str] | None, condition: pl.Expr | None, row_limit: int | None, _: Any
    ) -> Iterator[pl.DataFrame]:
        """Yield the rows of one part at a time. Polars calls this when the query runs.

        It passes the columns that the query selects, its filter, and the most rows to read. Each of
        them may be None. The first frame is empty, so that there is one even without parts.
        """
        names = list(selected or schema)
        yield pl.DataFrame(schema=schema).select(names)
        needed = {*names, *(() if condition is None else condition.meta.root_names())}
        types = pl.Schema({name: dtype for name, dtype in schema.items() if name in needed})
        stored = {"status", *needed} - {"realization", *design.axes}
        for part in filter(None, map(verified, data.solves)):
            bounds = (
                [*filter(None, map(verified, bounds_of(part, data)))] if BOUND in needed else []
            )
            found = PartReader.of(part, design.number, bounds).read(list(stored))[:row_limit]
            found = found.hstack([axes[axis][found[POINT]] for axis in needed & set(design.axes)])
            query = found.lazy().cast(types)
            yield (query if condition is None else query.filter(condition)).select(names).collect()
            if row_limit is not None and (row_limit := row_limit - len(found)) == 0:
                return

    return register_io_source(frames, schema=schema)


def _columns_after_the_axes(store: Store) -> dict[str, pl.DataType]:
    """Return the type of each column of a row that is not an axis, by name.

    The column `bound` is left out if no part has it.
    """
    stored = {name for piece in store.inventory.slices for name in piece.part.columns}
    absent = {BOUND} - stored
    types = column_types(SOLVES, store.measures)
    return {name: _TYPES[kind] for name, kind in types.items() if name not in absent}
