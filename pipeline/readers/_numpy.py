"""Read NumPy's .npy and .npz files. Nothing is ever unpickled, since a pickle can run code."""

import math
import warnings
import zipfile
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from pipeline.readers._array import NUMERIC_KINDS, Array, Shape
from pipeline.readers._headings import delays_in
from pipeline.readers._input_file import InputFile

_PICKLED = "holds Python objects, which are never unpickled. Save a plain array of numbers."


def read_npy(source: InputFile) -> Array:
    """Return the array of a .npy file. It is memory-mapped, so it may be larger than the memory."""
    with source.reading("a .npy file"), source.file.open("rb") as stream:
        shape, is_fortran, dtype = _header(stream)
        offset = stream.tell()
    if dtype.hasobject:
        raise source.error(f"it {_PICKLED}")
    if dtype.kind not in NUMERIC_KINDS or not shape or 0 in shape:
        raise source.error(f"it holds no array of numbers, but {dtype} of shape {shape}.")
    if source.variable is not None:
        raise source.error(f"a .npy file has one array. Leave out {source.key('variable')}.")

    def mapped() -> Any:
        with source.reading("a .npy file"):
            return np.memmap(source.file, dtype, "r", offset, shape, "F" if is_fortran else "C")

    return Array(values=mapped, origin="NumPy array")


def read_npz(source: InputFile) -> Array:
    """Return the array that `variable` names, or the only one. The others are not unpacked."""
    with source.reading("a .npz file"), zipfile.ZipFile(source.file) as archive:
        headers = {
            member.removesuffix(".npy"): _header(archive.open(member))
            for member in archive.namelist()
            if member.endswith(".npy")
        }
        pickled = [name for name, (_, _, dtype) in headers.items() if dtype.hasobject]
        shapes = {
            name: shape
            for name, (shape, _, dtype) in headers.items()
            if dtype.kind in NUMERIC_KINDS and math.prod(shape) > 1
        }
        if source.variable in pickled or (pickled and not shapes):
            raise source.error(f"{source.variable or pickled[0]} {_PICKLED}")
        name = source.choose(shapes, "array")
        source.check_value_count(math.prod(shapes[name]))
        values = npy.read_array(archive.open(f"{name}.npy"), allow_pickle=False)
    return Array(values=lambda: values, origin=f"NumPy array {name}", delays=delays_in(shapes))


def _header(stream: IO[bytes]) -> tuple[Shape, bool, np.dtype[Any]]:
    """Return an array's shape, whether it is in Fortran order, and its type."""
    is_version_1 = npy.read_magic(stream) == (1, 0)
    with warnings.catch_warnings(action="ignore"):  # NumPy warns of headers from Python 2
        return (npy.read_array_header_1_0 if is_version_1 else npy.read_array_header_2_0)(stream)
