"""Read MATLAB's .mat files: up to version 7 with SciPy, and version 7.3 with h5py.

A file is a tree of structs and cells. Its leaves are arrays, which get dotted names such as run.H.
The cells of a cell array, and the elements of a struct array, share one name. They are called
packets here, as in a Wi-Fi capture, and are stacked along a new first axis.
"""

import math
import re
import subprocess
import sys
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import h5py
import numpy as np
import scipy.io
from numpy.typing import NDArray

from pipeline.readers._array import Array, Shape, holds_numbers, to_complex
from pipeline.readers._headings import delays_in, names_delays
from pipeline.readers._input_file import InputFile

_TRIAL_LOAD = """
import sys, scipy.io
scipy.io.loadmat(open(sys.argv[1], "rb"), variable_names=sys.argv[2:] or None)
"""
_NUMBERED = re.compile(r"[{(](\d+)[})]")
_NUMERIC_CLASSES = {"double", "single"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


class _Element(NamedTuple):
    """One of the cells of a cell array, or of the structs of a struct array."""

    container: str
    number: int
    """Its number from 1, as in MATLAB."""
    total: int


@dataclass(frozen=True)
class _Leaf:
    """One array in the file, which is loaded only if it is chosen."""

    name: str
    shape: Shape = (0, 0)
    """The shape as MATLAB shows it. Whatever is not numbers counts as empty."""
    load: Callable[[], NDArray[Any]] = lambda: np.empty((0, 0))
    within: tuple[_Element, ...] = ()
    """The cells and structs that it lies in, the outermost first."""


def read_mat(source: InputFile) -> Array:
    """Return the variable or field that `variable` names, or the only one that holds numbers."""
    with source.reading("a MATLAB file"), warnings.catch_warnings(action="ignore"):
        if not h5py.is_hdf5(source.file):
            return _chosen_array(source, partial(_v7_leaves, source))
        with h5py.File(source.file, "r", locking=False) as file:
            return _chosen_array(source, partial(_v73_leaves, file))


def _chosen_array(source: InputFile, walk: Callable[[str | None], Iterator[_Leaf]]) -> Array:
    """Return the variable that the settings choose, with its packets stacked along axis 0.

    `walk(name)` yields the file's leaves of that name, and `walk(None)` yields all of them.
    """
    wanted = source.variable and _NUMBERED.sub("", source.variable)
    groups = _by_name(walk(wanted))
    if wanted and wanted not in groups:  # to list what there is
        groups = _by_name(walk(None))
    shapes = {name: _padded_shape(_packet_shapes(packets)) for name, packets in groups.items()}
    name = replace(source, variable=wanted).choose(shapes, "variable")
    packets = _picked_by_number(source, groups[name])
    sizes = _packet_shapes(packets)
    shape = _padded_shape(sizes)
    source.check_value_count(math.prod(shape))
    values = packets[0].load() if len(packets) == 1 else _stack(packets, sizes, shape)
    return Array(
        values=lambda: values,
        origin=f"MATLAB variable {source.variable or name}",
        notes=_pooling_notes(source, packets),
        is_matlab_matrix=len(packets) == 1 and len(shape) == 2,
        packet_shapes=sizes if np.any(sizes != sizes[0]) else None,
        delays=delays_in(shapes),
    )


def _by_name(leaves: Iterator[_Leaf]) -> dict[str, list[_Leaf]]:
    """Group the leaves by name, and drop the names that hold only scalars."""
    groups = defaultdict(list)
    for leaf in leaves:
        groups[leaf.name].append(leaf)
    return {
        name: group
        for name, group in groups.items()
        if any(math.prod(leaf.shape) > 1 for leaf in group)
    }


def _picked_by_number(source: InputFile, packets: list[_Leaf]) -> list[_Leaf]:
    """Return the packets that the indices in a variable such as sites{2}.users(5).h select."""
    for match in _NUMBERED.finditer(source.variable or ""):
        container, number = _NUMBERED.sub("", match.string[: match.start()]), int(match[1])
        packets = [
            packet
            for packet in packets
            if number == next((e.number for e in packet.within if e.container == container), 1)
        ]
        if not any(math.prod(packet.shape) for packet in packets):
            raise source.error(f"{container} has no element {number} with numbers. Count from 1.")
    return packets


def _packet_shapes(packets: list[_Leaf]) -> NDArray[np.intp]:
    """Return the packets' shapes, with as many axes each, and zeros for an empty one."""
    shapes = {packet.shape for packet in packets if math.prod(packet.shape)}
    full = max(shapes, key=lambda shape: (len(shape), math.prod(shape)))
    are_vectors = len(packets) > 1 and all(len(shape) == 2 and 1 in shape for shape in shapes)

    def aligned(shape: Shape) -> Shape:
        if are_vectors:
            return (math.prod(shape),)
        # MATLAB drops a last axis of length 1, and `squeeze` a first one.
        ones = (1,) * (len(full) - len(shape))
        return min(shape + ones, ones + shape, key=lambda each: np.not_equal(each, full).sum())

    known = {shape: aligned(shape) for shape in shapes}
    return np.array([known.get(p.shape, (0,) * len(known[full])) for p in packets], np.intp)


def _padded_shape(sizes: NDArray[np.intp]) -> Shape:
    """Return the shape of the array that holds packets of these sizes."""
    largest: Shape = tuple(sizes.max(axis=0).tolist())
    return largest if len(sizes) == 1 else (len(sizes), *largest)


def _stack(packets: list[_Leaf], sizes: NDArray[np.intp], shape: Shape) -> NDArray[Any]:
    """Load the packets into one array, and pad the smaller ones with zeros."""
    loaded = {i: packet.load() for i, packet in enumerate(packets) if sizes[i].all()}
    values = np.zeros(shape, np.result_type(*{packet.dtype for packet in loaded.values()}))
    for i, packet in loaded.items():
        values[i][tuple(map(slice, sizes[i]))] = packet.reshape(sizes[i])
    return values


def _pooling_notes(source: InputFile, packets: list[_Leaf]) -> tuple[str, ...]:
    """Return a note if axis 0 mixes several sites or users, and is no plain series of packets."""
    name = packets[0].name
    pooled = [e for e in packets[0].within if any(e not in packet.within for packet in packets)]
    if not pooled or (len(pooled) == 1 and pooled[0].container.count(".") + 1 >= name.count(".")):
        return ()
    counts = " and, in the first, ".join(f"the {e.total:,} of {e.container}" for e in pooled)
    fields = (source.variable or name).split(".")
    fields[pooled[0].container.count(".")] += "{1}"
    return (
        f"Axis 0 pools several elements, such as base stations or users: {counts}. For one of "
        f'them, set "{source.key("variable")}={".".join(fields)}".',
    )


def _needs_reading(wanted: str | None, name: str) -> bool:
    """Return whether a variable or field has to be read in order to find the wanted one.

    That holds for the wanted variable and the structs around it, and for all if `wanted` is None.
    Delays are read too, since they cause a warning about impulse responses.
    """
    is_on_the_way = wanted is None or f"{wanted}.".startswith(f"{name}.")
    return is_on_the_way or names_delays(name)


def _leaves_of_elements(container: str, elements: list[Iterator[_Leaf]]) -> Iterator[_Leaf]:
    """Yield the leaves of each element of a container, marked with that element's number."""
    for number, leaves in enumerate(elements, start=1):
        here = (_Element(container, number, len(elements)),) if len(elements) > 1 else ()
        yield from (replace(leaf, within=here + leaf.within) for leaf in leaves)


def _v7_leaves(source: InputFile, wanted: str | None) -> Iterator[_Leaf]:
    """Yield the leaves of a file up to version 7. A cell or a struct has to be loaded whole."""
    try:
        listed = scipy.io.whosmat(str(source.file), appendmat=False)
        variables = [each for each in listed if _needs_reading(wanted, each[0])]
    except TypeError:  # SciPy cannot list a string, a datetime or a table, but can load beside it
        variables, loaded = [], _load_v7(source, [])
    else:
        containers = [name for name, _, kind in variables if kind in ("cell", "struct")]
        loaded = _load_v7(source, containers) if containers else {}
    for name, shape, kind in variables:  # each stays on disk until it is chosen
        if kind in _NUMERIC_CLASSES and not name.startswith("__"):
            yield _Leaf(name, shape, partial(lambda one: _load_v7(source, [one])[one], name))
    for name, node in loaded.items():
        if not name.startswith("__"):
            yield from _walk_v7(name, node, wanted)


def _load_v7(source: InputFile, names: list[str]) -> dict[str, NDArray[Any]]:
    """Load these variables, or all if none is named.

    A damaged type code crashes SciPy's reader, so a child process tries the file first.
    """
    trial = [sys.executable, "-P", "-c", _TRIAL_LOAD, str(source.file), *names]
    if subprocess.run(trial, capture_output=True, check=False).returncode not in (0, 1):
        raise ValueError("its structure is corrupt")
    return dict(scipy.io.loadmat(str(source.file), appendmat=False, variable_names=names or None))


def _walk_v7(name: str, node: Any, wanted: str | None) -> Iterator[_Leaf]:
    """Yield the leaves of a variable that SciPy has loaded."""
    if not _needs_reading(wanted, name):
        return
    if type(node) is not np.ndarray:  # sparse matrices, objects and function handles
        yield _Leaf(name)
    elif node.dtype.names:
        for field in node.dtype.names:
            fields = [_walk_v7(f"{name}.{field}", e, wanted) for e in node[field].ravel("F")]
            yield from _leaves_of_elements(name, fields)
    elif node.dtype.hasobject:
        yield from _leaves_of_elements(
            name, [_walk_v7(name, cell, wanted) for cell in node.ravel("F")]
        )
    else:
        yield (_Leaf(name, node.shape, lambda: node) if holds_numbers(node.dtype) else _Leaf(name))


def _v73_leaves(file: Any, wanted: str | None) -> Iterator[_Leaf]:
    """Yield the leaves of a v7.3 file. It stores axes in reverse, and cells as references."""

    def walk(name: str, group: Any, key: Any) -> Iterator[_Leaf]:
        if not _needs_reading(wanted, name):
            return
        node = group[key]
        kind = node.attrs.get("MATLAB_class", "")
        kind = kind.decode() if isinstance(kind, bytes) else kind
        if node.attrs.get("MATLAB_empty") or kind not in {"", "cell", "struct", *_NUMERIC_CLASSES}:
            yield _Leaf(name)
        elif isinstance(node, h5py.Group):
            if "MATLAB_sparse" not in node.attrs:
                for field in node:
                    yield from walk(f"{name}.{field}", node, field)
        elif h5py.check_ref_dtype(node.dtype):
            container = name if kind == "cell" else name.rpartition(".")[0]
            yield from _leaves_of_elements(
                container, [walk(name, file, each) for each in node[...].ravel()]
            )
        elif holds_numbers(node.dtype):
            yield _Leaf(name, node.shape[::-1], lambda: to_complex(node[...]).T)
        else:
            yield _Leaf(name)

    for name in file:
        if not name.startswith("#"):
            yield from walk(name, file, name)
