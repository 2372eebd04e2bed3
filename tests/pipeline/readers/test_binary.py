"""NumPy, MATLAB, HDF5 and Parquet files, whole and damaged."""

import gzip
import json
import pickle
import struct
import zipfile
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io

from pipeline.errors import InputError
from pipeline.readers import InputFile
from pipeline.readers._formats import read_array
from tests.pipeline.channels.models import draw_file, gains

RNG = np.random.default_rng(3)
PACKETS = RNG.normal(size=(4, 2, 3, 5)) + 1j * RNG.normal(size=(4, 2, 3, 5))
H = PACKETS[:, 0, 0]
POWER = abs(H) ** 2


def values_of(path, variable=None):
    return read_array(InputFile(path=str(path), prefix="channel.", variable=variable)).values()


def save_v5(path, variables, **options):
    """Write lists as cell arrays, dicts as structs, and tuples of dicts as struct arrays."""

    def convert(value):
        if isinstance(value, list):
            cells = np.empty((len(value), 1), object)
            for index, item in enumerate(value):
                cells[index, 0] = convert(item)
            return cells
        if isinstance(value, tuple):
            structs = np.empty(len(value), [(field, object) for field in value[0]])
            for index, item in enumerate(value):
                structs[index] = tuple(item.values())
            return structs
        return {k: convert(v) for k, v in value.items()} if isinstance(value, dict) else value

    scipy.io.savemat(path, convert(variables), **options)
    return path


def save_v73(path, variables):
    """Write the same in the HDF5 layout of MATLAB's `save -v7.3`."""

    def references(group, name, items):
        store = group.file["#refs#"]
        written = [write(store, str(len(store)), item).ref for item in items]
        return group.create_dataset(name, data=[written], dtype=h5py.ref_dtype)

    def write(group, name, value):
        if isinstance(value, list):
            node, kind = references(group, name, value), "cell"
        elif isinstance(value, tuple):
            node, kind = group.create_group(name), "struct"
            for field in value[0]:
                references(node, field, [item[field] for item in value])
        elif isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for field, item in value.items():
                write(node, field, item)
        elif isinstance(value, str):
            codes = np.array([[ord(letter)] for letter in value], np.uint16)
            node, kind = group.create_dataset(name, data=codes), "char"
        else:
            stored = np.atleast_2d(value).T
            if np.iscomplexobj(stored):
                stored = np.rec.fromarrays([stored.real, stored.imag], names="real,imag")
            node, kind = group.create_dataset(name, data=stored), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_group("#refs#")
        for name, value in variables.items():
            write(file, name, value)
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path


@pytest.fixture(params=[save_v5, save_v73])
def mat(request, tmp_path):
    return lambda **variables: request.param(tmp_path / "h.mat", variables)


@pytest.mark.parametrize("values", [POWER, PACKETS.astype(np.complex64)])
def test_matlab_arrays_beside_scalars_and_text(mat, values):
    assert np.array_equal(values_of(mat(H=values, fc=2.4e9, site="the lab")), values)


def test_matlab_fields_of_structs(mat):
    path = mat(run={"setup": {"fc": 2.4e9, "name": "lab"}, "data": {"H": H}})
    assert np.array_equal(values_of(path, "run.data.H"), H)


def test_matlab_cells_of_packets_and_of_structs(mat):
    """The layout of the Intel 5300 tool."""
    structs = [{"rssi": 40.0, "perm": np.array([1.0, 3, 2]), "csi": 2 * p} for p in PACKETS]
    path = mat(csi=structs, csi_scaled=list(PACKETS))
    with pytest.raises(InputError, match=r"csi_scaled \(4 × 2 × 3 × 5\).*channel\.variable") as why:
        values_of(path)
    assert "rssi" not in str(why.value)
    assert np.array_equal(values_of(path, "csi.csi"), 2 * PACKETS)
    expected = abs(PACKETS.reshape(-1, 5)) ** 2
    assert gains(path, variable="csi_scaled", subcarrier_axis=-1) == pytest.approx(expected)


def test_matlab_struct_arrays_and_cells_of_vectors(mat):
    assert np.array_equal(values_of(mat(log=tuple({"t": 1.0, "h": row} for row in H))), H)
    assert np.array_equal(values_of(mat(columns=[row[:, None] for row in H])), H)


def test_matlab_faults(mat):
    with pytest.raises(InputError, match=r"packet 1 is \(5\) and packet 3 is \(4\)"):
        gains(mat(h=[H[0], H[1], H[2, :4]]))
    with pytest.raises(InputError, match="Scalars and text do not count"):
        values_of(mat(fc=2.4e9, site="the lab"))
    with pytest.raises(InputError, match=r"channel\.variable=G.*H \(4 × 5\)"):
        values_of(mat(H=H), "G")


def test_matlab_packets_may_differ_in_their_antennas(mat):
    """MATLAB drops a last axis of length 1, `squeeze` a first, and a log may end in empty cells."""
    first, second, third, _ = PACKETS
    packets = [first, second[0], third[:1, :2]]
    expected = np.vstack([abs(packet.reshape(-1, 5)) ** 2 for packet in packets])
    assert gains(mat(h=[*packets, ""]), subcarrier_axis=3) == pytest.approx(expected)
    packets = [first.T, second.T[..., 0]]
    expected = np.vstack([abs(packet.reshape(5, -1).T) ** 2 for packet in packets])
    assert gains(mat(h=packets), subcarrier_axis=1) == pytest.approx(expected)


def test_matlab_elements_are_pooled_with_a_note_or_chosen_by_number(mat):
    sites = [{"user": tuple({"h": row} for row in site)} for site in (H[:2], H[2:])]
    survey, draw = draw_file(path := mat(site=sites))
    assert draw.gain == pytest.approx(POWER)
    assert '"channel.variable=site{1}.user.h"' in " ".join(survey.notes)
    assert np.array_equal(values_of(path, "site{2}.user(1).h"), H[2:3])
    with pytest.raises(InputError, match="site has no element 3"):
        values_of(path, "site{3}.user.h")


def test_matlab_delays_beside_the_field_are_noticed(mat):
    path = mat(c={"coeff": H, "delay": POWER})
    assert "c.delay" in draw_file(path, variable="c.coeff")[0].warnings[0]


def test_only_the_named_field_of_version_73_is_opened(tmp_path):
    path = save_v73(tmp_path / "h.mat", {"user": [{"h": row} for row in H]})
    with h5py.File(path, "r+") as file:
        for reference in file["user"][0]:
            file[reference]["paths"] = h5py.SoftLink("/nowhere")
    assert np.array_equal(values_of(path, "user.h"), H)


def test_matlab_arrays_beside_a_string_object(tmp_path):
    def element(kind, content):
        return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)

    numbers = save_v5(tmp_path / "h.mat", {"x": np.ones((6, 1), np.uint32)}).read_bytes()[128:]
    names = b"".join(element(1, name) for name in (b"site", b"MCOS", b"string"))
    opaque = element(14, element(6, struct.pack("<II", 17, 0)) + names + numbers)
    stored = save_v5(tmp_path / "h.mat", {"H": H}).read_bytes()
    (tmp_path / "h.mat").write_bytes(stored[:128] + opaque + stored[128:] + opaque)
    assert np.array_equal(values_of(tmp_path / "h.mat"), H)


def test_matlab_version_4_and_ascii(tmp_path):
    assert np.array_equal(values_of(save_v5(tmp_path / "4.mat", {"H": H}, format="4")), H)
    np.savetxt(tmp_path / "ascii.mat", POWER, fmt="%25.16e")
    assert np.array_equal(values_of(tmp_path / "ascii.mat"), POWER)


def test_a_type_code_that_crashes_scipy_is_reported(tmp_path):
    stored = bytearray(save_v5(tmp_path / "h.mat", {"h": POWER}).read_bytes())
    stored[-POWER.nbytes - 8] = 0
    (tmp_path / "h.mat").write_bytes(stored)
    with pytest.raises(InputError, match="damaged"):
        values_of(tmp_path / "h.mat")


def save_hdf5(path, datasets, **options):
    with h5py.File(path, "w", **options) as file:
        file.update(datasets)
    return path


@pytest.mark.parametrize("user_block", [0, 512, 2048])
@pytest.mark.parametrize("name", ["h.h5", "h.mat"])
def test_plain_hdf5_keeps_its_axes_under_any_name(tmp_path, name, user_block):
    datasets = {"run/H": H, "fc": 2.4e9, "sites": [b"a", b"b"], "none": h5py.Empty("f")}
    survey, draw = draw_file(save_hdf5(tmp_path / name, datasets, userblock_size=user_block))
    assert draw.gain == pytest.approx(POWER)
    assert "MATLAB" not in " ".join(survey.notes)


def test_matlabs_layout_is_known_without_its_header(tmp_path):
    stored = save_v73(tmp_path / "h.h5", {"H": H}).read_bytes()
    (tmp_path / "h.h5").write_bytes(bytes(128) + stored[128:])
    assert np.array_equal(values_of(tmp_path / "h.h5"), H)


@pytest.mark.parametrize("kind", ["<i2", ">f4", "<f8"])
@pytest.mark.parametrize("fields", ["real imag", "Re Im", "r i", "imag real", "Real Imaginary"])
def test_hdf5_compound_types_are_complex(tmp_path, fields, kind):
    expected = np.round(1000 * H)
    stored = np.empty(H.shape, [(field, kind) for field in fields.split()])
    for field in fields.split():
        stored[field] = expected.real if field[0] in "rR" else expected.imag
    assert np.array_equal(values_of(save_hdf5(tmp_path / "h.h5", {"H": stored})), expected)


def test_hdf5_with_several_datasets(tmp_path):
    path = save_hdf5(tmp_path / "h.h5", {"run.1/H": H, "run.1/tau": np.arange(5)})
    with pytest.raises(InputError, match=r"run.1/H \(4 × 5\), run.1/tau \(5\).*channel\.variable"):
        values_of(path)
    assert np.array_equal(values_of(path, "/run.1/H"), H)
    assert "delays, run.1/tau" in draw_file(path, variable="run.1/H")[0].warnings[0]


def test_hdf5_values_in_other_files_are_refused(tmp_path):
    layout = h5py.VirtualLayout(POWER.shape, float)
    layout[:] = h5py.VirtualSource(str(tmp_path / "gone.h5"), "h", POWER.shape)
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file.create_virtual_dataset("h", layout)
    with pytest.raises(InputError, match="in other files"):
        values_of(tmp_path / "h.h5")


def test_npz(tmp_path):
    np.savez_compressed(tmp_path / "one.npz", H=H, fc=2.4e9, sites=["a", "b"], more={"a": 1})
    assert np.array_equal(values_of(tmp_path / "one.npz"), H)
    np.savez(tmp_path / "two.npz", H=H, f=np.arange(5))
    with pytest.raises(InputError, match=r"H \(4 × 5\), f \(5\).*channel\.variable"):
        values_of(tmp_path / "two.npz")
    assert np.array_equal(values_of(tmp_path / "two.npz", "H"), H)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_nothing_is_unpickled(tmp_path):
    trap = np.array([Trap(tmp_path / "sprung")] * 2)
    np.save(tmp_path / "a.npy", trap)
    np.savez(tmp_path / "b.npz", h=trap)
    (tmp_path / "c.npy").write_bytes(pickle.dumps(trap))
    for name in ["a.npy", "b.npz", "c.npy"]:
        with pytest.raises(InputError, match="pickle"):
            values_of(tmp_path / name)
    assert not (tmp_path / "sprung").exists()


def parquet(path, columns, metadata=None):
    pq.write_table(pa.table(columns, metadata=metadata), path, row_group_size=3)
    return path


def pairs(row):
    return [{"real": value.real, "imag": value.imag} for value in row]


WIDE = {str(index): column for index, column in enumerate(POWER.T)}


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        (WIDE, POWER),
        ({"realization": [0, 1, 2, 3], **WIDE, "site": list("abcd")}, POWER),
        ({f"h{i}": list(map(str, column)) for i, column in enumerate(H.T)}, H),
        ({f"h{i}": pairs(column) for i, column in enumerate(H.T)}, H),
        ({"id": [1, 2, 3, 4], "gain": POWER.tolist()}, POWER),
        ({"gain": pa.array(POWER.tolist(), pa.list_(pa.float64(), 5))}, POWER),
        ({"freq_hz": [[1, 2]] * 4, "power": POWER.tolist(), "phase": H.imag.tolist()}, POWER),
        ({"position": [[1, 2, 3]] * 4, **WIDE}, POWER),
        ({"h": [pairs(row) for row in H]}, H),
        (
            {
                "h": pa.array(
                    map(pairs, H),
                    pa.list_(pa.struct(dict.fromkeys(["imag", "real"], pa.float64()))),
                )
            },
            H,
        ),
        ({"h": PACKETS.real.tolist()}, PACKETS.real),
    ],
)
def test_parquet_layouts(tmp_path, columns, expected):
    assert np.array_equal(values_of(parquet(tmp_path / "h.parquet", columns)), expected)


def test_parquet_leaves_out_the_index_of_pandas(tmp_path):
    metadata = {"pandas": json.dumps({"index_columns": ["7"]})}
    path = parquet(tmp_path / "h.parquet", WIDE | {"7": [5, 1, 8, 2]}, metadata)
    assert np.array_equal(values_of(path), POWER)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"h": [[1, 2], [3, 4], [5]]}, "ragged: row 3"),
        ({"h": [[1, 2], None]}, "ragged: row 2"),
        ({"h": [[1, 2], [3, None]]}, r"\[1, 1\].*NaN"),
        ({"a": [0.5, 0.1], "b": [0.3, None]}, 'row 2, column 2 "b".*NaN'),
        ({"a": [[1, 2]], "b": [[3, 4]]}, r"channel\.variable"),
        ({"a": pa.array([], pa.float64())}, "no rows"),
    ],
)
def test_parquet_faults(tmp_path, columns, message):
    with pytest.raises(InputError, match=message):
        gains(parquet(tmp_path / "h.parquet", columns), kind="power")


def save_xlsx(path):
    book = openpyxl.Workbook()
    for row in POWER.tolist():
        book.active.append(row)
    book.save(path)


WRITERS = {
    "h.npy": lambda path: np.save(path, POWER),
    "h.npz": lambda path: np.savez_compressed(path, h=POWER),
    "h.mat": lambda path: save_v5(path, {"h": list(POWER)}),
    "packed.mat": lambda path: save_v5(path, {"h": POWER}, do_compression=True),
    "hdf5.mat": lambda path: save_v73(path, {"h": POWER}),
    "h.h5": lambda path: save_hdf5(path, {"h": POWER}),
    "h.parquet": lambda path: parquet(path, WIDE),
    "h.xlsx": save_xlsx,
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_truncated_file_is_refused(tmp_path, name):
    WRITERS[name](tmp_path / name)
    whole = (tmp_path / name).read_bytes()
    for length in [0, 3, 9, *range(70, len(whole), len(whole) // 4), len(whole) - 1]:
        (path := tmp_path / f"{length}-{name}").write_bytes(whole[:length])
        with pytest.raises(InputError, match=r"channel\.path="):
            gains(path, kind="power")


@pytest.mark.parametrize("name", WRITERS)
def test_the_content_tells_the_format(tmp_path, name):
    WRITERS[name](tmp_path / name)
    assert values_of((tmp_path / name).rename(tmp_path / "h.csv")) == pytest.approx(
        POWER, rel=1e-15
    )


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("h.npy", b"1,2,3\n", "not a .npy file"),
        ("h.xlsx", b"<html>Sign in</html>", "not a .xlsx file"),
        ("h.xls", b"\xd0\xcf\x11\xe0" + bytes(99), r"Save it as \.xlsx"),
        ("h.csv.gz", gzip.compress(b"1,2,3"), "Unpack"),
        ("h.dat", POWER.tobytes(), "binary"),
        ("h.csv", bytes(999), "binary"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_files_are_refused(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        values_of(tmp_path / name)


def test_folders_and_missing_files(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        values_of(tmp_path)
    with pytest.raises(InputError, match="no such file"):
        values_of(tmp_path / "absent.csv")


def test_sizes_are_checked_before_reading(tmp_path):
    with (tmp_path / "h.csv").open("w") as stream:
        stream.write("1,2,3\n" * 200)
        stream.truncate(2**29 + 1)
    with pytest.raises(InputError, match="limit for text files is 512 MiB"):
        values_of(tmp_path / "h.csv")
    with zipfile.ZipFile(tmp_path / "h.npz", "w") as archive, archive.open("h.npy", "w") as member:
        header = {"descr": "<f8", "fortran_order": False, "shape": (2**20, 2**20)}
        np.lib.format.write_array_header_1_0(member, header)
    with pytest.raises(InputError, match="limit of 33,554,432 values"):
        values_of(tmp_path / "h.npz")
