"""Tell a file's format from its content, and hand it to the reader of that format."""

import zipfile
from dataclasses import replace
from pkgutil import resolve_name

from pipeline.readers._array import Array
from pipeline.readers._input_file import USE_NPY, InputFile
from pipeline.readers._matrix import to_array
from pipeline.readers._table import Table

MAX_MEBIBYTES = {
    ".npy": 65_536,
    ".npz": 1024,
    ".mat": 1024,
    ".parquet": 1024,
    ".xlsx": 32,
    "text": 512,
}

_ARRAYS = {
    ".npy": "_numpy:read_npy",
    ".npz": "_numpy:read_npz",
    ".mat": "_matlab:read",
    ".parquet": "_parquet:read_lists",
}
_TABLES = {"text": "_text", ".xlsx": "_excel", ".parquet": "_parquet"}
"""The readers are named, as their libraries are slow to import."""

_HDF5 = b"\x89HDF\r\n\x1a\n"
_REFUSED = {
    b"\xd0\xcf\x11\xe0": "it is an old or encrypted Excel workbook. Save it as .xlsx or .csv.",
    b"\x1f\x8b": "it is compressed with gzip. Unpack it.",
    b"version https://git-lfs": "it is a Git LFS pointer. Fetch the data with `git lfs pull`.",
    b"# Created by Octave": "it is in Octave's own format. Save it with `save -v7`.",
    _HDF5: "it is HDF5, but not from MATLAB. Save the array as .npy.",
    **dict.fromkeys(
        (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"),
        "it is a pickle, which is never loaded as it can run code. Save it with numpy.save.",
    ),
}


def read_array(source: InputFile) -> Array:
    form = _format_of(source)
    array: Array | None = None
    if form in _ARRAYS:
        array = resolve_name(f"{__package__}.{_ARRAYS[form]}")(source)
    if array is None:
        table = resolve_name(f"{__package__}.{_TABLES[form]}:read")(source)
        return to_array(table, is_sheet=form == ".xlsx")
    idle = source.idle(("header", "index_column", "decimal"), "is not a table")
    return replace(array, warnings=idle)


def read_table(source: InputFile) -> Table:
    form = _format_of(source)
    if form not in _TABLES:
        raise source.error(f"a {form} file is not a table. Save it as CSV, .xlsx or Parquet.")
    table: Table = resolve_name(f"{__package__}.{_TABLES[form]}:read")(source)
    idle = () if form == ".xlsx" else source.idle([source.part_key], "is not a workbook")
    return replace(table, warnings=table.warnings + idle)


def _format_of(source: InputFile) -> str:
    size = source.stat().st_size
    with source.reading("a file"), source.file.open("rb") as stream:
        form = _sniff(source, stream.read(1024))
    if size > MAX_MEBIBYTES[form] * 2**20:
        raise source.error(
            f"it has {size / 2**20:,.0f} MiB, and the limit for {form} files is "
            f"{MAX_MEBIBYTES[form]:,} MiB. {'Split it.' if form == '.npy' else USE_NPY}"
        )
    return form


def _sniff(source: InputFile, start: bytes) -> str:
    suffix = source.file.suffix.lower()
    if start.startswith(b"\x93NUMPY"):
        return ".npy"
    if start.startswith(b"PAR1") and b"\0" in start:
        return ".parquet"
    if start.startswith(b"PK") and start[2:4] in (b"\x03\x04", b"\x05\x06"):
        return _inside_zip(source)
    if start[124:128] in (b"\0\1IM", b"\1\0MI", b"\0\2IM") or start[512:].startswith(_HDF5):
        return ".mat"
    if suffix == ".mat" and (b"\0" in start[:4] or start.startswith((b"MATLAB", _HDF5))):
        return ".mat"  # version 4 has no signature; `save -ascii` writes text under this suffix
    for signature, refusal in _REFUSED.items():
        if start.startswith(signature):
            raise source.error(refusal)
    if suffix in MAX_MEBIBYTES and suffix != ".mat":
        raise source.error(
            f"it is not a {suffix} file, whatever its name. Save it again, or if it is text, "
            "rename it to .csv."
        )
    return "text"


def _inside_zip(source: InputFile) -> str:
    with source.reading("a .npz or .xlsx file"), zipfile.ZipFile(source.file) as archive:
        members = archive.infolist()
    if any(member.filename.startswith("xl/") for member in members):
        if sum(member.file_size for member in members) > MAX_MEBIBYTES["text"] * 2**20:
            raise source.error(f"it unpacks to more than {MAX_MEBIBYTES['text']} MiB. {USE_NPY}")
        return ".xlsx"
    if any(member.filename.endswith(".npy") for member in members):
        return ".npz"
    raise source.error(
        "it is a zip archive with neither NumPy arrays nor an Excel workbook. Unpack it, or save "
        "the data as .npz, .xlsx or .csv."
    )
