"""A file as the TARGET: what it lists, how it is named, and why it is refused."""

import json
import re
import shlex
import sys
import textwrap

import nbformat
import pytest

import randem
from randem.code.script import Script
from randem.opening import targets
from randem.reading import bindings
from tests.reverting_paths import paths

LECTURE = """
    import time
    import numpy as np

    class Walk:
        def __init__(self, x0, sigma):
            self.x0, self.sigma = x0, sigma

        def run(self, dt, n_steps, n_paths=1, scale=abs):
            moves = scale(self.sigma) * dt**0.5 * np.random.randn(n_steps, n_paths)
            return self.x0 + moves.cumsum(axis=0)

        def variance(self, t):
            return self.sigma**2 * t

    def doubled(sigma):
        return 2 * sigma

    dt, n_steps, n_paths, sigma = 0.01, 100, 4, 0.3
    X = np.zeros((n_steps + 1, n_paths))
    for j in range(n_steps):
        X[j + 1] = X[j] + sigma * np.random.normal(0, dt, n_paths)
"""
WALK = ["--equation", "dX = sigma dW", "--profile", "quick"]


@pytest.mark.slow
def test_a_file_lists_commands_that_work_and_a_scripts_failure_replays(project):
    project.write("lecture.py", LECTURE)
    listed = re.findall(r"randem (check .*?)  ", project.randem("check", "lecture.py", code=2))
    commands = [shlex.split(line.replace("...", WALK[1])) for line in listed]
    assert [words[1] for words in commands] == ["lecture.py:Walk.run", "lecture.py:X"]
    project.randem(*commands[0], *WALK[2:])
    project.randem(*commands[0], *WALK[2:], "--bind", "scale=lecture.py:doubled", code=1)
    project.randem(*commands[1], "--json", "run.json", code=1)
    message = json.loads(project.read("run.json"))["checks"][0]["message"]
    assert message.split("\n")[0] in project.randem("replay", "run.json", code=1)
    assert "covariance" in project.randem("identify", "lecture.py:X", "--profile", "quick")


@pytest.mark.slow
def test_a_heavy_trial_after_the_code_is_left_out_and_a_slow_import_times_out(project):
    project.write("lecture.py", f"{LECTURE}\n    while True:\n        Walk(0, 1).run(1, 1)")
    project.randem("check", "lecture.py:Walk.run", *WALK, "--only", "interface.output")
    project.write("lecture.py", f"\n    import time; time.sleep(999){LECTURE}")
    output = project.randem("check", "lecture.py:Walk.run", *WALK, "--timeout", "1", code=2)
    assert "while it was imported" in output and "timed out" in output


def test_a_suffix_may_be_in_capitals(tmp_path):
    source = textwrap.dedent(LECTURE)
    book = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)])
    (tmp_path / "LECTURE.PY").write_text(source)
    (tmp_path / "BOOK.IPYNB").write_text(json.dumps(book))
    for name in ("LECTURE.PY", "BOOK.IPYNB"):
        with pytest.raises(ValueError, match=f"{name}:Walk.run"):
            targets.load(f"{tmp_path / name}")
        assert isinstance(targets.load(f"{tmp_path / name}:X"), Script)
        (value,) = bindings.parsed(f"scale={tmp_path / name}:doubled").values.values()
        assert bindings.loaded(value)(1) == 2


def test_a_file_on_another_drive_keeps_its_whole_path(monkeypatch):
    def across_drives(*paths):
        raise ValueError("path is on mount 'D:', start on mount 'C:'")

    monkeypatch.setattr("os.path.relpath", across_drives)
    monkeypatch.setattr(paths, "__module__", "a_script")
    monkeypatch.setitem(sys.modules, "a_script", sys.modules[__name__])
    assert targets.locate(paths) == f"{__file__}:paths"


@pytest.mark.parametrize(
    ("name", "text", "says"),
    [
        ("book.ipynb", "{", "no Jupyter notebook"),
        ("book.ipynb", "[1]", "no Jupyter notebook"),
        ("script.py", "X = open('lost.csv')", "FileNotFoundError"),
        ("script.py", "Y = 1", "has no top-level variable X"),
        ("script.py", "X = (", "SyntaxError"),
    ],
)
def test_a_file_that_cannot_be_run_is_refused_with_the_cause(tmp_path, name, text, says):
    (tmp_path / name).write_text(text)
    with pytest.raises(ValueError, match=says):
        randem.check(str(tmp_path / name), equation="dX = dW")
