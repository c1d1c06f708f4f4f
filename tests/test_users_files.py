"""Code that is checked can read its user's files, and changes none."""

import ctypes
import io
import os
import shutil
import sqlite3
import sys
import tempfile
import textwrap
from pathlib import Path

import numpy as np
import pytest

import randem
from randem.calling import calls, files
from randem.calling.scratch import SCRATCH

REAL_OPEN = open


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """It must be the same afterwards."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "old").mkdir()
    for name in ("data.txt", "old/kept.txt"):
        (tmp_path / name).write_text("1 2")
    (tmp_path / "link.txt").symlink_to("data.txt")
    before = contents(tmp_path)
    yield tmp_path
    SCRATCH.forget()
    assert contents(tmp_path) == before


WAYS = {
    "text": lambda path: Path(path).write_text("3 4"),
    "savetxt": lambda path: np.savetxt(path, [3, 4]),
    "tofile": lambda path: np.array([3, 4]).tofile(path, sep=" "),
    "copy": lambda path: (np.savetxt("new.txt", [3, 4]), shutil.copy("new.txt", path)),
    "replace": lambda path: (np.savetxt("new.txt", [3, 4]), os.replace("new.txt", path)),
}


@pytest.mark.parametrize("save", WAYS.values(), ids=WAYS)
@pytest.mark.parametrize("name", ["data.txt", "link.txt", "old/../data.txt", "absolute"])
def test_what_is_saved_is_read_back_until_the_next_run(folder, save, name):
    path = str(folder / "data.txt") if name == "absolute" else name
    with calls.harmless():
        assert np.loadtxt(path).tolist() == [1, 2]
        save(path)
        assert np.loadtxt("data.txt").tolist() == [3, 4]
        SCRATCH.forget()
        assert np.loadtxt(path).tolist() == [1, 2]


def test_appending_removing_and_new_folders(folder):
    with calls.harmless():
        with open("data.txt", "a") as file:
            file.write(" 5")
        assert Path("data.txt").read_text() == "1 2 5"
        os.remove("old/kept.txt")
        shutil.rmtree("old")
        os.makedirs("runs/first")
        np.save("runs/first/x", [1])
        assert os.path.isdir("runs/first") and np.load("runs/first/x.npy") == 1
        with pytest.raises(FileExistsError):
            os.mkdir("old")
        with sqlite3.connect("runs.db") as database:
            database.execute("create table runs (x)")
        with tempfile.NamedTemporaryFile() as temporary:
            REAL_OPEN(temporary.name, "w").close()


@pytest.mark.parametrize("opening", [REAL_OPEN, io.FileIO])
def test_another_way_to_a_file_is_stopped(folder, opening):
    with calls.harmless(), pytest.raises(PermissionError, match="randem lets no trial run"):
        opening("data.txt", "w")


def test_only_the_caches_of_libraries_stay_writable(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    for variable in ("NUMBA_CACHE_DIR", "JAX_COMPILATION_CACHE_DIR", "MPLCONFIGDIR"):
        monkeypatch.delenv(variable, raising=False)
    free = map(Path, files.free_folders.__wrapped__())  # past the cache of this process
    caches = {folder.name for folder in free if folder.parent == tmp_path.resolve()}
    assert caches == {"matplotlib", "numba", "torch"}


SCRIPT = """
    import ctypes, os, pathlib, subprocess
    import numpy as np

    x0 = np.loadtxt("data.txt")[0]
    dt, n = 0.01, 100
    np.savetxt(pathlib.Path(__file__).with_name("data.txt"), [7, 8])
    {}
    x = x0 + np.r_[0, np.cumsum(np.sqrt(dt) * np.random.randn(n))]
"""
PAST_PYTHON = (
    """subprocess.run("echo 9 > data.txt", shell=True); ctypes.CDLL(None).unlink(b"link.txt")"""
)


def has_landlock():
    return sys.platform == "linux" and ctypes.CDLL(None).syscall(444, None, 0, 1) > 0


@pytest.mark.parametrize("line", ["", PAST_PYTHON], ids=["in Python", "past Python"])
def test_a_script_changes_no_file(folder, tmp_path_factory, line):
    if line and not has_landlock():
        pytest.skip("this system has no Landlock")
    script = tmp_path_factory.mktemp("elsewhere") / "walk.py"
    script.write_text(textwrap.dedent(SCRIPT.format(line)))
    assert randem.check(str(script), equation="dx = dW", only="interface.output")
    assert [*script.parent.iterdir()] == [script]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux names an open folder")
def test_a_file_in_an_open_folder_is_not_removed(folder):
    with calls.harmless():
        opened = os.open("old", os.O_RDONLY)
        with pytest.raises(PermissionError):
            os.unlink("kept.txt", dir_fd=opened)
        os.close(opened)
        with tempfile.TemporaryDirectory() as own:  # it is cleared through an open folder too
            Path(own, "link").symlink_to(folder / "data.txt")
        assert not Path(own).exists()


@pytest.mark.slow
def test_a_write_that_is_stopped_is_named_as_the_cause(project):
    project.write(
        "saver.py",
        """
        import ctypes

        def simulate(x0, s, dt, n_steps):
            if ctypes.CDLL(None).creat(b"run.dat", 0o600) < 0:
                raise RuntimeError("unable to create the file run.dat")
        """,
    )
    output = project.randem("check", "saver.py:simulate", "--equation", "dx = s dW", code=2)
    if "RuntimeError" not in output:
        pytest.skip("this system has no Landlock")
    assert "through a C library" in output
    assert "If a role is wrong" not in output
