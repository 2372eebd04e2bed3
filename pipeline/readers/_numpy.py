"""NumPy's .npy and .npz. Nothing is ever unpickled."""

import math
import warnings
import zipfile
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from pipeline.readers._array import NUMERIC, Array, Index, delays_in, shape_text
from pipeline.readers._input_file import InputFile

_PICKLED = "holds Python objects, which are never unpickled. Save a plain array of numbers."


def read_npy(source: InputFile) -> Array:
    with source.reading("a .npy file"), source.file.open("rb") as stream:
        shape, fortran, dtype = _header(stream)
        offset = stream.tell()
    if dtype.hasobject:
        raise source.error(f"it {_PICKLED}")
    if dtype.kind not in NUMERIC or not shape or 0 in shape:
        raise source.error(f"it holds no array of numbers, but {dtype} of shape {shape}.")
    if source.part is not None:
        raise source.error(f"a .npy file has one array. Leave out {source.key('variable')}.")

    def mapped() -> NDArray[Any]:
        with source.reading("a .npy file"):
            return np.memmap(source.file, dtype, "r", offset, shape, "F" if fortran else "C")

    return Array(values=mapped, origin="NumPy array")


def read_npz(source: InputFile) -> Array:
    with source.reading("a .npz file"), zipfile.ZipFile(source.file) as archive:
        shapes, pickled = {}, []
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as stream:
                    shape, _, dtype = _header(stream)
                if dtype.hasobject:
                    pickled.append(member.removesuffix(".npy"))
                elif dtype.kind in NUMERIC and math.prod(shape) > 1:
                    shapes[member.removesuffix(".npy")] = shape
        if source.part in pickled or (pickled and not shapes):
            raise source.error(f"{source.part or pickled[0]} {_PICKLED}")
        name = source.choose({name: shape_text(shape) for name, shape in shapes.items()}, "array")
        source.check_values(math.prod(shapes[name]))
        with archive.open(f"{name}.npy") as stream:
            values = npy.read_array(stream, allow_pickle=False)
    return Array(values=lambda: values, origin=f"NumPy array {name}", delays=delays_in(shapes))


def _header(stream: IO[bytes]) -> tuple[Index, bool, np.dtype[Any]]:
    first_version = npy.read_magic(stream) == (1, 0)
    with warnings.catch_warnings(action="ignore"):  # of headers from Python 2
        return (npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0)(stream)
