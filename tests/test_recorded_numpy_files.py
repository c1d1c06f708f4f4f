"""Recorded paths in NumPy's files are read in blocks, and a bad file is refused."""

import io
import pickle
import subprocess
import sys
import zipfile

import numpy as np
import pytest

from randem.arguments import MAX_RECORDED_BYTES
from randem.recorded import read, stored
from tests.recorded_sources import (
    ALL,
    BOTH,
    TWO,
    S,
    assert_reads,
    refusal,
    t,
    v,
)


def npz(*arrays, **entries):
    file = io.BytesIO()
    np.savez_compressed(file, *arrays, **entries)
    return file.getvalue()


def npy_header(shape):
    file = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file, header)
    return file.getvalue()


def test_archives_and_records(saved):
    for content in (npz(t=t, S=S, v=v, notes=np.array({})), npz(t, S, v), npz(t=t, paths=BOTH)):
        assert_reads(saved(content, "a.npz"), BOTH, variables=TWO)
    assert_reads(saved(npz(anything=S), "a.NPZ"), S, T=0.8)
    records = np.zeros(21, [("t", ">f8"), ("flag", "u1"), ("S", "f8", 7)])
    records["t"], records["S"] = t, S.T
    assert_reads(saved(records), S)


def test_blocks_of_a_file_are_those_of_the_array(saved, monkeypatch):
    monkeypatch.setattr(stored, "_MAPPED_SPAN", 200)
    recording = pickle.loads(pickle.dumps(read(saved(BOTH.transpose(2, 1, 0)), TWO, {"T": 1})))
    for index in [(ALL, ALL), (slice(2, 99), slice(1, None, 3)), (slice(None, None, -2), slice(1))]:
        assert (recording.states(*index) == BOTH[index]).all()


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak of resident memory in /proc")
def test_memory_does_not_grow_with_the_file(tmp_path):
    path = tmp_path / "large.npy"
    np.lib.format.open_memmap(path, "w+", float, (100_000, 251))  # 200 MB, none of it written
    script = f"""
import re
from randem.recorded import read
peak = lambda: int(re.search(r"VmHWM:\\s+(\\d+)", open("/proc/self/status").read())[1])
before = peak()
read({str(path)!r}, ("S",), {{"dt": 1, "time_axis": 1}}).states(slice(None), slice(1))
assert peak() - before < 60_000
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_bad_files_are_refused(saved, tmp_path):
    cases = [
        (b"", "empty"),
        (pickle.dumps(S), "not in NumPy's format"),
        (npy_header((10, 10)) + bytes(80), "cut short"),
        (npy_header((2**20, 2**20)), "the limit is"),
        (npy_header((10, 10))[:30], "damaged"),
        (npz(S=S)[:-40], "damaged"),
        (npz(S=S)[:200] + bytes(20) + npz(S=S)[220:], "damaged"),
        (npz(S=np.array([S, None], object)), "never loaded"),
    ]
    for content, words in cases:
        assert words in refusal(saved(content, "a.npz"), T=1)
    assert "never loaded" in refusal(saved(np.array({"S": S})), T=1)
    assert "no such file" in refusal(tmp_path / "none.csv")
    (tmp_path / "folder.npy").mkdir()
    assert "folder" in refusal(tmp_path / "folder.npy")


def test_large_files_are_refused_unread(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.writestr("S.npy", npy_header((2**14, 2**14)))
        archive.getinfo("S.npy").file_size = 2 * MAX_RECORDED_BYTES
    assert "unpacks to" in refusal(tmp_path / "a.npz")
    with open(tmp_path / "a.csv", "wb") as file:
        file.truncate(MAX_RECORDED_BYTES + 1)
    assert "numpy.save" in refusal(tmp_path / "a.csv")
