"""Tell a file's format from its content, and pass the file to the reader of that format."""

import zipfile
from dataclasses import replace
from pkgutil import resolve_name

from pipeline.readers._array import Array
from pipeline.readers._gain_columns import gains_of_table
from pipeline.readers._input_file import USE_NPY, InputFile
from pipeline.readers._table import Table

FORMATS = {
    ".npy": (65_536, "_numpy:read_npy", None),
    ".npz": (1024, "_numpy:read_npz", None),
    ".mat": (1024, "_matlab:read_mat", None),
    "HDF5": (1024, "_hdf5:read_hdf5", None),
    ".parquet": (1024, "_parquet:read_lists", "_parquet:read_columns"),
    ".xlsx": (32, None, "_excel:read_sheet"),
    "text": (512, None, "_text:read_text"),
}
"""Each format's size limit in MiB, its reader of arrays and its reader of tables.

The readers are given by name and imported on demand, since their libraries are slow to import.
"""

_HDF5 = b"\x89HDF\r\n\x1a\n"
_REFUSED = {
    b"\xd0\xcf\x11\xe0": "it is an old or encrypted Excel workbook. Save it as .xlsx or .csv.",
    b"\x1f\x8b": "it is compressed with gzip. Unpack it.",
    b"version https://git-lfs": "it is a Git LFS pointer. Fetch the data with `git lfs pull`.",
    b"# Created by Octave": "it is in Octave's own format. Save it with `save -v7`.",
    **dict.fromkeys(
        (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"),
        "it is a pickle, which is never loaded as it can run code. Save it with numpy.save.",
    ),
}
"""The first bytes of the formats that are not read, and what to say about each."""


def read_array(source: InputFile) -> Array:
    """Return the array that `source.variable` names, or the only one, from a file in any format.

    If the file is a table, the array holds its columns of gains.
    """
    format_name = _checked_format(source)
    _, array_reader, table_reader = FORMATS[format_name]
    array: Array | None = (
        resolve_name(f"{__package__}.{array_reader}")(source) if array_reader else None
    )
    if array is None:
        table = resolve_name(f"{__package__}.{table_reader}")(source)
        return gains_of_table(table, is_sheet=format_name == ".xlsx")
    unused = source.unused_settings(("header", "index_column", "decimal"), "is not a table")
    return replace(array, warnings=unused)


def read_table(source: InputFile) -> Table:
    """Return all columns of a text, Excel or Parquet file."""
    format_name = _checked_format(source)
    _, _, reader = FORMATS[format_name]
    if reader is None:
        raise source.error(f"{format_name} files hold no table. Save it as CSV, .xlsx or Parquet.")
    table: Table = resolve_name(f"{__package__}.{reader}")(source)
    unused = source.unused_settings(
        ["variable"] if format_name != ".xlsx" else [], "is not a workbook"
    )
    return replace(table, warnings=table.warnings + unused)


def _checked_format(source: InputFile) -> str:
    """Return the file's format, after checking the file against that format's size limit."""
    size_mib = source.stat().st_size / 2**20
    format_name = _format_of(source, source.first_bytes(8192))
    if size_mib > (limit_mib := FORMATS[format_name][0]):
        raise source.error(
            f"it has {size_mib:,.0f} MiB, and the limit for {format_name} files is "
            f"{limit_mib:,} MiB. {'Split it.' if format_name == '.npy' else USE_NPY}"
        )
    return format_name


def _format_of(source: InputFile, start: bytes) -> str:
    """Return the key in `FORMATS` that a file's first bytes show, or "text" if they show none.

    Raises:
        InputError: The format is one that is never read, or the suffix claims a binary format that
            the content does not have.
    """
    suffix = source.file.suffix.lower()
    if start.startswith(b"\x93NUMPY"):
        return ".npy"
    if start.startswith(b"PAR1") and b"\0" in start:
        return ".parquet"
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _format_of_zip(source)
    if start[124:128] in (b"\0\1IM", b"\1\0MI", b"\0\2IM"):
        return ".mat"
    if any(start.startswith(_HDF5, offset) for offset in (0, 512, 1024, 2048, 4096)):
        return "HDF5"  # a writer may put a block of its own before the signature
    if suffix == ".mat" and (b"\0" in start[:4] or start.startswith(b"MATLAB")):
        return ".mat"  # version 4 has no signature; `save -ascii` writes text under this suffix
    if refusal := next((why for mark, why in _REFUSED.items() if start.startswith(mark)), None):
        raise source.error(refusal)
    if suffix in FORMATS and suffix != ".mat":
        raise source.error(
            f"it is not a {suffix} file, whatever its name. Save it again, or if it is text, "
            "rename it to .csv."
        )
    return "text"


def _format_of_zip(source: InputFile) -> str:
    """Return ".npz" or ".xlsx" for a zip archive, by its members. Refuse any other archive."""
    with source.reading("a .npz or .xlsx file"), zipfile.ZipFile(source.file) as archive:
        members, limit_mib = archive.infolist(), FORMATS["text"][0]
    if any(member.filename.startswith("xl/") for member in members):
        if sum(member.file_size for member in members) > limit_mib * 2**20:
            raise source.error(f"it unpacks to more than {limit_mib} MiB. {USE_NPY}")
        return ".xlsx"
    if any(member.filename.endswith(".npy") for member in members):
        return ".npz"
    raise source.error(
        "it is a zip archive with neither NumPy arrays nor an Excel workbook. Unpack it, or save "
        "the data as .npz, .xlsx or .csv."
    )
