"""Writes stay inside OUT, and work with the limits of Windows."""

import errno
import os
import shutil
from pathlib import Path
from types import SimpleNamespace

import polars as pl
import pyarrow.dataset
import pytest

from pipeline.errors import InputError
from pipeline.store import folder
from pipeline.store.folder import Folder, WriteError
from pipeline.store.names import escaped
from tests.running import ROOT, assert_same_rows, curves, rows

SMALL = ("p_max_dbm=20", "inr_db=0", "scheme=capacity", "realizations=10")


def contents(root):
    return {path: path.read_bytes() for path in root.rglob("*") if path.is_file()}


@pytest.fixture
def elsewhere(tmp_path):
    """A folder outside OUT, with a file of the user's."""
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "elsewhere/thesis.txt").write_text("mine")
    return tmp_path / "elsewhere"


@pytest.mark.parametrize("method", ["write", "replace", "write_in_place"])
def test_a_write_replaces_a_link_to_a_file(tmp_path, elsewhere, method):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/file").symlink_to(elsewhere / "thesis.txt")
    getattr(Folder.named(str(tmp_path / "out")), method)("file", b"new")
    assert (tmp_path / "out/file").read_text() == "new"
    assert (elsewhere / "thesis.txt").read_text() == "mine"


@pytest.mark.parametrize("path", ["figures", "../elsewhere", "solves/../../elsewhere"])
def test_nothing_is_changed_through_a_linked_subfolder(tmp_path, elsewhere, path):
    out, before = Folder.named(str(tmp_path / "out")), contents(elsewhere)
    out.write("solves/file", b"new")
    (tmp_path / "out/figures").symlink_to(elsewhere)
    for change in (
        lambda: out.write(f"{path}/thesis.txt", b"new"),
        lambda: out.write(f"{path}/deeper/file", b"new"),
        lambda: out.remove(f"{path}/thesis.txt"),
        lambda: out.move(f"{path}/thesis.txt", "taken"),
        lambda: out.move("solves/file", f"{path}/thesis.txt"),
    ):
        with pytest.raises(WriteError, match="writes only inside"):
            change()
    assert contents(elsewhere) == before
    assert not (elsewhere / "deeper").exists()


def test_out_itself_may_be_a_link(solve_into, tmp_path, elsewhere):
    (tmp_path / "a").symlink_to(elsewhere)
    solve_into("a", *SMALL)
    assert len(rows(elsewhere)) == 10


@pytest.mark.parametrize("name", [".summaries", ".staging", ".leases", ".lock"])
def test_a_run_and_a_reader_follow_no_hidden_link(solve_into, tmp_path, elsewhere, name):
    (tmp_path / "a").mkdir()
    (tmp_path / "a" / name).symlink_to(elsewhere / "thesis.txt" if name == ".lock" else elsewhere)
    before = contents(elsewhere)
    assert curves(solve_into("a", *SMALL))["realizations"].item() == 10
    assert contents(elsewhere) == before


def test_solves_may_be_a_link_to_another_disk(solve_into, tmp_path, elsewhere, monkeypatch):
    def replace(source, target, rename=Path.replace):
        if len({path.resolve().is_relative_to(elsewhere) for path in (source, target)}) > 1:
            raise OSError(errno.EXDEV, os.strerror(errno.EXDEV))
        return rename(source, target)

    monkeypatch.setattr(Path, "replace", replace)
    (tmp_path / "a").mkdir()
    (elsewhere / "rows").mkdir()
    (tmp_path / "a/solves").symlink_to(elsewhere / "rows")
    whole = rows(out := solve_into("a", *SMALL))
    [part] = elsewhere.rglob("*.parquet")

    # A run repairs its own part there, but takes away no other dataset's parts or other files.
    shutil.copytree(ROOT / "tests/data/format_2/solves", elsewhere / "rows", dirs_exist_ok=True)
    shutil.copy(elsewhere / "thesis.txt", elsewhere / "rows")
    theirs = {path: content for path, content in contents(elsewhere).items() if path != part}
    part.write_bytes(b"cut")
    solve_into("a", *SMALL)
    assert theirs.items() < contents(elsewhere).items()
    assert [path.read_bytes() for path in out.glob("damaged/**/*.*")] == [b"cut"]
    for path in theirs:
        path.unlink()
    assert_same_rows(rows(out), whole)


def test_a_link_to_a_missing_disk_is_not_taken_for_an_empty_dataset(solve_into, tmp_path):
    out = shutil.copytree(ROOT / "tests/data/format_2", tmp_path / "a")
    for table in ("solves", "convergence"):
        shutil.rmtree(out / table)
        (out / table).symlink_to(tmp_path / "scratch" / table)
    before = contents(out)
    with pytest.raises(InputError, match=r"which does not exist\. Mount"):
        solve_into("a", *SMALL)
    assert contents(out) == before


@pytest.mark.parametrize(("refusals", "is_written"), [(2, True), (99, False)])
def test_a_file_that_stays_open_is_named(tmp_path, monkeypatch, refusals, is_written):
    out, attempts = Folder.named(str(tmp_path)), []
    out.write("curves.csv", b"old")

    def replace(source, target, rename=Path.replace):
        attempts.append(target)
        if len(attempts) <= refusals:
            raise PermissionError(errno.EACCES, "Access is denied")
        return rename(source, target)

    monkeypatch.setattr(Path, "replace", replace)
    monkeypatch.setattr(folder, "_RETRY_WAITS_S", (0, 0, 0))
    if is_written:
        out.replace("curves.csv", b"new")
    else:
        with pytest.raises(WriteError, match=r"curves\.csv is open in another program.*Close it"):
            out.replace("curves.csv", b"new")
    assert contents(tmp_path) == {tmp_path / "curves.csv": b"new" if is_written else b"old"}


def test_windows_refuses_its_forbidden_characters_in_out(monkeypatch):
    monkeypatch.setattr(folder, "sys", SimpleNamespace(platform="win32"))
    for name in (r"C:\my results\a", r"\\?\C:\a", r"\\server\share\a", "results/a=1,b"):
        assert str(Folder.named(name)) == name
    for name in (r"C:\results\12:30", "why?", 'a"b', "a|b", "m<3"):
        with pytest.raises(InputError, match="which Windows forbids"):
            Folder.named(name)


def test_a_path_that_is_too_long_for_windows_is_named(tmp_path, monkeypatch):
    def replace(*_):
        raise FileNotFoundError(errno.ENOENT, "The system cannot find the path specified")

    out = Folder.named(str(tmp_path / ("x" * 200)))
    out.write("staged", b"")
    monkeypatch.setattr(folder, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(Path, "replace", replace)
    with pytest.raises(WriteError, match=r"longer than the 259 characters.*shorter path"):
        out.move("staged", f"solves/{'0' * 60}.parquet")


def test_any_name_gives_one_legal_folder_that_readers_decode(tmp_path):
    names = ["efficiency", "α", "a/b", r"Fixed $\rho$", "50%", 'a:b*?"<>|', "x=1, y.", "end "]
    for name in names:
        path = tmp_path / f"scheme={escaped(name)}"
        assert not set(path.name) & set('<>:"\\|?*')
        assert not path.name.endswith((".", " "))
        path.mkdir()
        pl.DataFrame({"name": [name]}).write_parquet(path / "part.parquet")
    assert (tmp_path / "scheme=α").is_dir()  # Released datasets have such folders.
    arrow = pl.from_arrow(pyarrow.dataset.dataset(tmp_path, partitioning="hive").to_table())
    for frame in (arrow, pl.read_parquet(tmp_path, hive_partitioning=True)):
        assert sorted(frame["scheme"]) == sorted(names)
        assert frame["scheme"].equals(frame["name"], check_names=False)


def test_files_are_relative_where_arrow_turns_the_slashes_round(monkeypatch):
    listed = SimpleNamespace(path="C:/out/solves/a.parquet", is_file=True, size=1, mtime_ns=2)
    windows = SimpleNamespace(get_file_info=lambda _: [listed])
    monkeypatch.setattr(folder, "_connect", lambda root: (windows, root))
    assert Folder("out", "C:\\out").files("solves") == ["solves/a.parquet"]
