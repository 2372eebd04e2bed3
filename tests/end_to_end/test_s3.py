"""A dataset in an object store: moto's S3 server, on loopback."""

import contextlib
import hashlib
import pickle
import signal
import threading
from pathlib import Path
from types import SimpleNamespace

import pyarrow as pa
import pytest
from moto.server import ThreadedMotoServer
from pyarrow import fs

from pipeline.errors import InputError, RunError
from pipeline.store import lock
from pipeline.store.folder import Folder
from pipeline.store.parts import PartInfo
from pipeline.store.staging import open_staging
from swipt.cli.export import export
from tests.running import assert_same_rows, rows, swipt

SMALL = ("p_max_dbm=[8,30]", "inr_db=[0,2.5]")


@pytest.fixture(scope="module")
def s3():
    server = ThreadedMotoServer("127.0.0.1", port=0, verbose=False)
    server.start()
    endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("AWS_ACCESS_KEY_ID", "test")
        patch.setenv("AWS_SECRET_ACCESS_KEY", "test")
        patch.setenv("AWS_REGION", "us-east-1")
        patch.setenv("AWS_ENDPOINT_URL", endpoint)
        system = fs.S3FileSystem(endpoint_override=endpoint, allow_bucket_creation=True)
        system.create_dir("bucket")
        yield system
    server.stop()


def test_run_extend_and_repair(s3, tmp_path, solve_into):
    out = "s3://bucket/study"
    swipt("run", *SMALL, "realizations=30", f"out={out}", cwd=tmp_path)
    stored = Folder.named(out)
    stored.write(stored.files("solves")[0], b"PAR1")
    assert "Damaged files: 1" in swipt("status", out).stdout
    with contextlib.chdir(tmp_path):
        solve_into("unused", *SMALL, "realizations=50", f"out={out}")
    assert not list(tmp_path.iterdir())
    assert stored.exists("figures/efficiency.pdf")

    for path in stored.files("solves"):
        Folder.named(str(tmp_path / "copy")).write(path, stored.read(path))
    assert_same_rows(rows(tmp_path / "copy"), rows(solve_into("local", *SMALL, "realizations=50")))


def test_export_writes_to_the_store(s3, tmp_path, solve_into, monkeypatch):
    out = solve_into("out", *SMALL, "realizations=5")
    monkeypatch.chdir(tmp_path)
    export(str(out), "here.csv", [])
    export(str(out), "s3://bucket/exports/a#1.csv", [])
    assert s3.open_input_file("bucket/exports/a#1.csv").read() == Path("here.csv").read_bytes()
    with pytest.raises(InputError, match=r"(?s)Cannot write s3://nowhere/a\.csv: .*bucket"):
        export(str(out), "s3://nowhere/a.csv", [])
    for mistaken in ("gs://bucket/a.csv", "s3:/bucket/a.csv"):
        with pytest.raises(InputError, match="s3://BUCKET/PATH"):
            export(str(out), mistaken, [])
    assert sorted(path.name for path in tmp_path.iterdir()) == ["here.csv", "out"]


def test_a_small_file_takes_one_request(s3):
    out = Folder.named("s3://bucket/small")
    out.write("manifest.json", b"{}")
    # The server gives a multipart upload a tag that ends in the number of its parts.
    with out.open("manifest.json") as file:
        assert file.metadata()["ETag"].strip(b'"').decode() == hashlib.md5(b"{}").hexdigest()


@pytest.mark.parametrize("path", ["run#1", "run#2", "é 50%", "a+b;c=d&e", "me@host/x"])
def test_a_url_is_taken_as_typed(s3, path):
    out = Folder.named(f"s3://bucket/typed/{path}/")
    out.write("solves/file", path.encode())
    assert s3.open_input_file(f"bucket/typed/{path}/solves/file").read() == path.encode()
    assert (str(out), out.files("solves")) == (f"s3://bucket/typed/{path}", ["solves/file"])


@pytest.mark.parametrize(
    "url",
    ["s3://b/a//c", "s3://b/a/../c", "s3://b/a%231", "s3://b/a?1", "s3://b/a?", "s3://b/a?n=1"],
)
def test_a_url_that_could_mean_another_is_refused(s3, url):
    with pytest.raises(InputError, match=r"s3://b/a|URL is not valid"):
        Folder.named(url).path("")


@pytest.mark.parametrize("secret", ["plain", "with/slash", "with?mark"])
def test_credentials_in_a_url_are_refused_and_not_repeated(secret):
    with pytest.raises(InputError, match="AWS_SECRET_ACCESS_KEY") as refusal:
        Folder.named(f"s3://KEY:{secret}@bucket/path")
    assert secret not in str(refusal.value)


@pytest.mark.parametrize("endpoint", ["http://127.0.0.1:1/path", "127.0.0.1:1", "localhost:1"])
def test_no_part_of_an_endpoint_is_dropped(endpoint, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", endpoint)
    with pytest.raises(InputError, match=r"AWS_ENDPOINT_URL .* no path"):
        Folder.named("s3://bucket/study")


def test_a_missing_bucket_is_bad_input(s3):
    assert "bucket exists" in swipt("run", "out=s3://nowhere/study", status=2).stderr


@pytest.mark.parametrize("remote", [True, False])
def test_workers_write_directly_until_their_run_is_over(s3, tmp_path, remote):
    out = Folder.named("s3://bucket/staging" if remote else str(tmp_path))
    part, content = (
        PartInfo(table="solves", start=0, stop=1, points_json=b"[]", path="solves/a"),
        pa.py_buffer(b"rows"),
    )
    with open_staging(out) as staging:
        worker = pickle.loads(pickle.dumps(staging))
        pending = worker.send(part, content)
        assert pending.content is None
        staging.commit(pending)
    assert out.read(part.path) == b"rows"
    assert worker.send(part, content).content == b"rows"


def test_a_run_that_slept_through_its_lease_commits_nothing(s3):
    out = Folder.named("s3://bucket/asleep")
    part, content = (
        PartInfo(table="solves", start=0, stop=1, points_json=b"[]", path="solves/a"),
        pa.py_buffer(b"rows"),
    )
    with contextlib.ExitStack() as first_run:
        first = first_run.enter_context(open_staging(out))
        with open_staging(out) as second:
            with pytest.raises(RunError, match="taken over"):
                first.commit(first.send(part, content))
            assert not out.exists(part.path)
            first_run.close()
            assert second.send(part, content).content is None


def test_ctrl_c_during_an_upload_leaves_the_file_whole(s3, monkeypatch):
    out, content = Folder.named("s3://bucket/interrupted"), b"a manifest"

    def open_then_interrupt(*arguments, **options):
        stream = s3.open_output_stream(*arguments, **options)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        return stream

    with monkeypatch.context() as patch:
        patch.setattr(Folder, "_system", SimpleNamespace(open_output_stream=open_then_interrupt))
        inherited = signal.signal(signal.SIGINT, signal.default_int_handler)  # `&` ignores it
        try:
            with pytest.raises(KeyboardInterrupt):
                out.replace("manifest.json", content)
        finally:
            signal.signal(signal.SIGINT, inherited)
    assert out.read("manifest.json") == content


def test_a_live_run_blocks_and_a_dead_one_does_not(s3, monkeypatch):
    monkeypatch.setattr(lock, "_BEAT_S", 0.1)
    out = Folder.named("s3://bucket/locked")
    with lock.exclusive(out), pytest.raises(InputError, match="Another run"), lock.exclusive(out):
        pass
    monkeypatch.setattr(lock, "_SILENCE_S", 0.5)
    out.write(".leases/dead", b"its last beat")
    with lock.exclusive(out):
        assert not out.exists(".leases/dead")
