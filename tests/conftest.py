"""Fixtures for tests that use randem as a user does, from a folder outside the checkout."""

import os
import shutil
import subprocess
import sys
import textwrap
import time
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import psutil
import pytest


class Project:
    """A user's folder, with `good.py:solve` and `bad.py:solve`, whose paths keep one tau."""

    def __init__(self, folder, examples):
        self.folder = folder
        shutil.copy(examples / "numpy_solver.py", folder / "good.py")
        shutil.copy(examples / "faulty_solver.py", folder / "bad.py")

    def write(self, name, text):
        (self.folder / name).write_text(textwrap.dedent(text), encoding="utf-8")

    def read(self, name):
        return (self.folder / name).read_text(encoding="utf-8")

    def start(self, *argv, env=(), **options):
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("PYTEST_")}
        inherited["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
        env = {**inherited, **dict(env)}
        return subprocess.Popen(argv, cwd=self.folder, env=env, **{**streams, **options})

    def run(self, *argv, code=0, **options):
        """The output, once the exit code is as expected."""
        with self.start(*argv, **options) as process:
            output = process.communicate()[0]
        assert process.returncode == code, output
        return output

    def randem(self, *words, **options):
        return self.run(sys.executable, "-P", "-m", "randem", *words, **options)

    def wait_for(self, pattern):
        wait_until(lambda: any(self.folder.glob(pattern)))

    def assert_no_process_is_left(self):
        def running():
            for process in psutil.process_iter():
                with suppress(psutil.Error):
                    if process.pid != os.getpid() and Path(process.cwd()) == self.folder:
                        yield process

        wait_until(lambda: not any(running()), 10)


def wait_until(holds, seconds=120):
    """The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not holds():
        assert time.monotonic() < deadline, "it never came to hold"
        time.sleep(0.05)


@pytest.fixture(scope="session")
def root(pytestconfig):
    return pytestconfig.rootpath


@pytest.fixture
def project(tmp_path, root):
    return Project(tmp_path.resolve(), root / "examples")


@pytest.fixture
def notes(project, monkeypatch):
    """The folder `notes`, in which a solver can leave a sign. randem takes it for a cache, and
    lets a solver write nowhere else."""
    (folder := project.folder / "notes").mkdir()
    monkeypatch.setenv("JAX_COMPILATION_CACHE_DIR", str(folder))
    return folder


@pytest.fixture(scope="session")
def need():
    """Finds a program or a module. Without it a test skips, unless `.ci/run` forbids that."""

    def find(program=None, module=None):
        found = shutil.which(program) if program else find_spec(module)
        if not found:
            give_up = pytest.fail if os.environ.get("RANDEM_SKIP_NOTHING") else pytest.skip
            give_up(f"{program or module} is not installed")
        return found

    return find


@pytest.fixture
def saved(tmp_path):
    """Saves text, bytes or an array of recorded paths, and returns the file."""
    from tests.recorded_sources import save  # only here, since that module loads pandas

    return partial(save, tmp_path)
