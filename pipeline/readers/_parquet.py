"""Read Parquet files: either a plain table, or one column whose cells are lists of numbers."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.readers._array import Array, Numbers, are_complex_fields
from pipeline.readers._cells import parse_cells
from pipeline.readers._headings import delays_in, names_other_quantity
from pipeline.readers._input_file import InputFile
from pipeline.readers._table import Table


def read_columns(source: InputFile) -> Table:
    """Return all columns, except an index that pandas has stored."""
    with source.reading("a Parquet file"):
        stored = _load(source)
        pandas_index = (stored.schema.pandas_metadata or {}).get("index_columns", [])
        stored = stored.drop_columns([name for name in pandas_index if isinstance(name, str)])
        if 0 in stored.shape:
            raise source.error("it holds no rows of numbers.")
        columns = [_column_values(column.combine_chunks()) for column in stored.columns]
    return Table(
        source=source,
        origin="Parquet table",
        names=tuple(stored.column_names),
        values=np.column_stack([values for values, _ in columns]),
        rows=np.arange(1, stored.num_rows + 1),
        widths=np.full(stored.num_rows, stored.num_columns),
        texts={index: texts for index, (_, texts) in enumerate(columns) if texts},
        warnings=source.unused_settings(("header", "decimal"), "is a Parquet file"),
    )


def read_lists(source: InputFile) -> Array | None:
    """Return a column of lists as an array, or None if the file is to be read as a plain table."""
    with source.reading("a Parquet file"):
        with source.file.open("rb") as stream:
            schema = pq.read_schema(stream)
        lists = [field.name for field in schema if _is_list_of_numbers(field.type)]
        candidates = {name: () for name in lists if not names_other_quantity(name)}
        if not candidates or (source.variable in schema.names and source.variable not in lists):
            return None
        name = source.choose(candidates, "list column")
        column = _load(source, [name]).column(0).combine_chunks()
        shape = [len(column)]
        while _is_list_of_numbers(column.type) and len(column):
            lengths = column.value_lengths().fill_null(0).to_numpy()
            if odd := int(np.argmax(lengths != lengths[0])):
                raise source.error(
                    f"the lists of {name} are ragged: row {odd * shape[0] // len(lengths) + 1} "
                    f"has {lengths[odd]} values where row 1 has {lengths[0]}. Make them equal."
                )
            shape.append(int(lengths[0]))
            column = column.flatten()
        if not len(column):
            raise source.error(f"its column {name} holds no numbers.")
        values = _column_values(column)[0].reshape(shape)
    beside = dict.fromkeys(lists, values.shape)
    return Array(values=lambda: values, origin=f"Parquet column {name}", delays=delays_in(beside))


def _load(source: InputFile, names: list[str] | None = None) -> Any:
    """Return these columns, or all, as an Arrow table, after checking the file's size."""
    with source.file.open("rb") as stream:
        file = pq.ParquetFile(stream)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        source.check_value_count(
            sum(group.column(i).num_values for group in groups for i in range(group.num_columns))
        )
        return file.read(names, use_threads=False)


def _column_values(column: Any) -> tuple[Numbers, dict[int, str]]:
    """Return a column's numbers, with NaN for other cells, and those cells' texts by row from 1."""
    if _is_real(column.type):
        return column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False), {}
    if _is_complex(column.type):
        order = -1 if column.type[0].name.lower().startswith("i") else 1
        parts = [_column_values(part)[0] for part in column.flatten()[::order]]
        return np.column_stack(parts).view(np.complex128)[:, 0], {}
    # Parquet has no complex type, so some programs write complex numbers as text.
    cells = column.to_pylist() if "string" in str(column.type) else [column.type] * len(column)
    texts = ["" if cell is None else str(cell) for cell in cells]
    values, failed = parse_cells(texts, comma=False)
    return values, {row + 1: texts[row] for row in failed}


def _is_real(kind: Any) -> bool:
    """Return whether an Arrow type holds real numbers."""
    return bool(
        pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    )


def _is_complex(kind: Any) -> bool:
    """Return whether an Arrow type is a struct of a real and an imaginary part."""
    return pa.types.is_struct(kind) and are_complex_fields(field.name for field in kind)


def _is_list_of_numbers(kind: Any) -> bool:
    """Return whether an Arrow type is a list of numbers, or a list of such lists."""
    if not (
        pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind)
    ):
        return False
    inner = kind.value_type
    return _is_real(inner) or _is_complex(inner) or _is_list_of_numbers(inner)
