"""MATLAB's .mat files: up to version 7 through SciPy, and version 7.3 through h5py.

Both are walked into leaves with dotted names. The cells of a cell array and the elements of a
struct array share a name, and become packets along a new first axis.
"""

import math
import subprocess
import sys
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import h5py
import numpy as np
import scipy.io
from numpy.typing import NDArray

from pipeline.readers._array import NUMERIC, Array, Index, shape_text
from pipeline.readers._input_file import InputFile

_TRIAL = """
import sys, scipy.io
scipy.io.loadmat(open(sys.argv[1], "rb"), variable_names=sys.argv[2:])
"""
_NUMERIC_CLASSES = {"double", "single"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


@dataclass(frozen=True)
class _Leaf:
    name: str
    shape: Index = (0, 0)
    """As MATLAB shows it. Whatever is not numbers counts as empty."""
    load: Callable[[], NDArray[Any]] = lambda: np.empty((0, 0))


def read(source: InputFile) -> Array:
    with source.reading("a MATLAB file"), warnings.catch_warnings(action="ignore"):
        if not h5py.is_hdf5(source.file):
            return _gather(source, _classic_leaves(source))
        with h5py.File(source.file, "r", locking=False) as file:
            names = [name for name in file if not name.startswith("#")]
            return _gather(source, (leaf for n in names for leaf in _walk_hdf5(n, file[n])))


def _gather(source: InputFile, leaves: Iterable[_Leaf]) -> Array:
    groups = defaultdict(list)
    for leaf in leaves:
        groups[leaf.name].append(leaf)
    candidates = {}
    for name, packets in groups.items():
        largest = max((packet.shape for packet in packets), key=math.prod)
        if math.prod(largest) > 1:
            candidates[name] = shape_text(_stacked_shape(len(packets), largest))
    name = source.choose(candidates, "variable")
    packets = groups[name]
    source.check_values(sum(math.prod(packet.shape) for packet in packets))
    values = packets[0].load() if len(packets) == 1 else _stack(source, packets)
    return Array(values=lambda: values, origin=f"MATLAB variable {name}")


def _stack(source: InputFile, packets: list[_Leaf]) -> NDArray[Any]:
    first = packets[0]
    for number, packet in enumerate(packets, start=1):
        if packet.shape != first.shape:
            raise source.error(
                f"the packets of {first.name} differ in size: packet 1 is "
                f"{shape_text(first.shape)} and packet {number} is {shape_text(packet.shape)}. "
                f"Save packets of one size, or choose another {source.key('variable')}."
            )
    values = np.stack([packet.load() for packet in packets])
    return values.reshape(_stacked_shape(len(packets), first.shape))


def _stacked_shape(packets: int, shape: Index) -> Index:
    if packets == 1:
        return shape
    is_vector = len(shape) == 2 and 1 in shape
    return (packets, math.prod(shape)) if is_vector else (packets, *shape)


def _classic_leaves(source: InputFile) -> Iterator[_Leaf]:
    with source.file.open("rb") as stream:
        variables = scipy.io.whosmat(stream)
    containers = []
    for name, shape, kind in variables:
        if kind in ("cell", "struct"):
            containers.append(name)
        elif kind in _NUMERIC_CLASSES and not name.startswith("__"):
            yield _Leaf(name, shape, partial(_load_one, source, name))  # on disk until chosen
    if containers:
        loaded = _load_classic(source, containers)
        for name in containers:
            yield from _walk_classic(name, loaded[name])


def _load_one(source: InputFile, name: str) -> NDArray[Any]:
    return _load_classic(source, [name])[name]


def _load_classic(source: InputFile, names: list[str]) -> dict[str, NDArray[Any]]:
    """A damaged type code crashes SciPy's reader, so a child process tries the file first."""
    trial = [sys.executable, "-P", "-c", _TRIAL, str(source.file), *names]
    if subprocess.run(trial, capture_output=True, check=False).returncode not in (0, 1):
        raise ValueError("its structure is corrupt")
    with source.file.open("rb") as stream:
        return dict(scipy.io.loadmat(stream, variable_names=names))


def _walk_classic(name: str, node: Any) -> Iterator[_Leaf]:
    if type(node) is not np.ndarray:  # sparse matrices, objects and function handles
        yield _Leaf(name)
    elif node.dtype.names:
        for element in node.ravel(order="F"):
            for field in node.dtype.names:
                yield from _walk_classic(f"{name}.{field}", element[field])
    elif node.dtype.hasobject:
        for element in node.ravel(order="F"):
            yield from _walk_classic(name, element)
    else:
        yield _Leaf(name, node.shape, lambda: node) if node.dtype.kind in NUMERIC else _Leaf(name)


def _walk_hdf5(name: str, node: Any) -> Iterator[_Leaf]:
    """HDF5 holds MATLAB's axes in reverse order, and cells as references."""
    kind = node.attrs.get("MATLAB_class", "")
    kind = kind.decode() if isinstance(kind, bytes) else kind
    if node.attrs.get("MATLAB_empty") or kind not in {"", "cell", "struct", *_NUMERIC_CLASSES}:
        yield _Leaf(name)
    elif isinstance(node, h5py.Group):
        if "MATLAB_sparse" not in node.attrs:
            for field in node:
                yield from _walk_hdf5(f"{name}.{field}", node[field])
    elif h5py.check_ref_dtype(node.dtype):
        for reference in node[...].ravel():
            yield from _walk_hdf5(name, node.file[reference])
    elif node.dtype.kind in NUMERIC or node.dtype.names == ("real", "imag"):
        yield _Leaf(name, node.shape[::-1], lambda: _as_numbers(node[...]).T)
    else:
        yield _Leaf(name)


def _as_numbers(stored: NDArray[Any]) -> NDArray[Any]:
    if stored.dtype.names is None:
        return stored
    part = np.result_type(stored.dtype["real"], np.float32)
    pairs = stored.astype([("real", part), ("imag", part)], copy=False)
    return pairs.view(np.result_type(part, np.complex64))
