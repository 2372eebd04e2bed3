"""Read HDF5 files that MATLAB did not write. Their axes are taken as they are stored."""

from dataclasses import replace
from typing import Any

import h5py

from pipeline.readers import _matlab
from pipeline.readers._array import Array, holds_numbers, to_complex
from pipeline.readers._headings import delays_in
from pipeline.readers._input_file import InputFile


def read_hdf5(source: InputFile) -> Array:
    """Return the dataset that `variable` names by its path, such as run/H, or the only one."""
    nodes: dict[str, Any] = {}
    with source.reading("an HDF5 file"), h5py.File(source.file, "r", locking=False) as file:
        file.visititems(nodes.__setitem__)  # it follows no links to other files
        if any("MATLAB_class" in node.attrs for node in nodes.values()):
            return _matlab.read_mat(source)  # MATLAB's layout, without its header
        shapes = {
            name: node.shape
            for name, node in nodes.items()
            if isinstance(node, h5py.Dataset) and (node.size or 0) > 1 and holds_numbers(node.dtype)
        }
        path = source.variable and source.variable.lstrip("/")
        name = replace(source, variable=path).choose(shapes, "dataset")
        if nodes[name].is_virtual or nodes[name].external:
            # HDF5 fills in zeros if such a file is missing, and our checksum would not cover it.
            raise source.error(f"the values of {name} are in other files. Save them as .npy.")
        source.check_value_count(nodes[name].size)
        values = to_complex(nodes[name][...])
    return Array(values=lambda: values, origin=f"HDF5 dataset {name}", delays=delays_in(shapes))
