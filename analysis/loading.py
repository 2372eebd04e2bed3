"""A dataset in the store, handed to the analysis."""

import json
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import polars as pl
from polars.io.plugins import register_io_source

from analysis.dataset import Dataset, Part
from pipeline.errors import DamagedError
from pipeline.observer import Observer
from pipeline.store.columns import (
    BOUNDS,
    CONVERGENCE,
    FORMAT_2_SOLVES,
    IN_FOLDER_NAMES,
    SOLVES,
    column_types,
)
from pipeline.store.store import Store, stamps

_TYPES = {"float": pl.Float64(), "int": pl.Int64(), "bool": pl.Boolean()}


def dataset(stored: Store, labels: Mapping[str, str]) -> Dataset:
    stamp, slices = stamps(stored.out), stored.inventory.slices

    def parts(table: str) -> list[Part]:
        return [
            Part(
                source=partial(piece.read, stored.out),
                points=piece.info.points,
                start=piece.info.start,
                stop=piece.info.stop,
                stamp=f"{piece.part.path} {stamp.get(piece.part.path)}",
            )
            for piece in stored.inventory.of(table)
        ]

    made_with = dict.fromkeys(piece.info.versions_json for piece in slices)
    versions = [json.loads(text) or stored.manifest.versions for text in made_with]
    distinct = [each for number, each in enumerate(versions) if each not in versions[:number]]
    return Dataset(
        manifest=stored.manifest.document() | {"all_versions": distinct},
        targets={p: sweep.realizations for p, sweep in stored.manifest.sweep_by_point.items()},
        solves=parts(SOLVES),
        convergence=parts(CONVERGENCE),
        bounds=parts(BOUNDS),
        warnings=stored.warnings(),
        labels=labels,
    )


def rows(stored: Store, observer: Observer) -> pl.LazyFrame:
    """Every row once. Each part is verified when a query reads it, and left out if damaged."""
    kinds = stored.manifest.types | {n: column_types(SOLVES)[n] for n in FORMAT_2_SOLVES}
    schema = pl.Schema({name: _TYPES.get(kind, pl.String()) for name, kind in kinds.items()})
    slices = stored.inventory.of(SOLVES)

    def frames(
        names: Sequence[str] | None, keep: pl.Expr | None, most: int | None, _: Any
    ) -> Iterator[pl.DataFrame]:
        yield pl.DataFrame(schema=schema).select(names or pl.all())
        for piece in slices:
            if most is not None and most <= 0:
                return
            try:
                query = pl.scan_parquet(piece.read(stored.out))
            except DamagedError as why:
                observer.warn(stored.describe_problem(piece.part.path, str(why)))
                continue
            first = piece.info.points[0]
            folders = (pl.lit(first[axis], schema[axis]).alias(axis) for axis in IN_FOLDER_NAMES)
            query = query.with_columns(folders).select(list(schema))
            if most is not None:
                query = query.head(most)
                most -= piece.info.solves
            yield (
                (query if keep is None else query.filter(keep)).select(names or pl.all()).collect()
            )

    return register_io_source(frames, schema=schema)
