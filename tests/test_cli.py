"""Exit codes, messages for bad input, and what reaches a terminal."""

import json
import os
import pty
import sys
from contextlib import suppress

import pytest
from click.testing import CliRunner

from randem.cli import commands
from randem.solvers.command import split


def test_a_failure_leads_with_its_root_cause(project):
    job = ["check", "bad:solve", "--profile", "quick", "--json", "r.json"]
    said = project.randem(*job, code=1, stderr=None)  # a first run says there that it compiles
    assert said.split("\n")[2] == "FAIL  tau.independent-steps"
    assert "Each path uses one tau for all of its steps" in said
    assert "Again: randem check bad:solve --profile quick --only tau.independent-steps" in said
    assert "\x1b" not in said and "\r" not in said
    report = json.loads(project.read("r.json"))
    assert [report[key] for key in ("schema", "verdict", "claim", "seed")] == [
        1,
        "fail",
        "randomised-euler",
        0,
    ]


def test_inconclusive_exits_with_3(project):
    assert "INCONCLUSIVE" in project.randem("check", "good.py:solve", "--only", "noise.law", code=3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "says"),
    [
        ("check", "name one solver"),
        ("check good", "path/to/file.py:name"),
        ("check good.py", "good.py:solve"),
        ("check absent.py:solve", "no file 'absent.py'"),
        ("check good.py:slove", "Its functions: solve"),
        ("check broken.py:solve", "SyntaxError"),
        ("check good.py:solve --only tau.lav", "Did you mean tau.law?"),
        ("check good.py:solve --claim milstein", "milstein"),
        ("check good.py:solve --seed -1", "seed='-1'"),
        ("check good.py:solve --false-alarm nan", "false_alarm=nan"),
        ("check good.py:solve --timeout 0", "timeout=0"),
        ("check good.py:solve --dim 100000", "dim=100000"),
        ("check good.py:solve --own-noise", "is for a --command"),
        ("check --command ./absent", "no such executable"),
        ("check absent.py:solve --json absent/r.json", "cannot write 'absent/r.json'"),
        ("check good.py:solve --html .", "it is a folder"),
        ("check good.py:solve --json good.py", "also reads or writes"),
        ("check good.py:solve --json r --html r", "also reads or writes"),
        ("order --alpha 0.5", "both alpha and beta"),
        ("fit absent.csv", "absent.csv"),
        ("replay absent.json", "cannot read"),
    ],
)
def test_a_job_that_cannot_start_exits_with_2(project, monkeypatch, words, says):
    project.write("broken.py", "def solve(")
    monkeypatch.chdir(project.folder)
    result = CliRunner().invoke(commands.program, words.split())
    assert result.exit_code == 2
    assert says in result.stderr


@pytest.mark.parametrize(
    ("command", "windows", "words"),
    [
        (
            r'"C:\Program Files\R.exe" my\solver.R',
            True,
            [r"C:\Program Files\R.exe", r"my\solver.R"],
        ),
        (r'run --in="\\host\a b" "" #1', True, ["run", r"--in=\\host\a b", "", "#1"]),
        (r"C:\O'Brien\solver.exe", True, [r"C:\O'Brien\solver.exe"]),
        (r"""'a b' c\ d "e'f" #1""", False, ["a b", "c d", "e'f", "#1"]),
    ],
)
def test_a_command_is_split_as_its_system_does(command, windows, words):
    assert split(command, windows) == words


@pytest.mark.parametrize("no_color", ["", "1"])
def test_a_terminal_gets_progress_and_colour(project, no_color):
    ours, theirs = pty.openpty()
    words = ["check", "good.py:solve", "--only", "interface.output"]
    project.randem(*words, stdout=theirs, env={"NO_COLOR": no_color})
    os.close(theirs)
    shown = b""
    with open(ours, "rb", buffering=0) as terminal, suppress(OSError):
        while chunk := terminal.read(4096):
            shown += chunk
    assert b"[1/1] interface.output" in shown
    assert (b"\x1b[" in shown) == (not no_color)


@pytest.mark.parametrize("module", ["randem.cli", "randem.pytest_plugin"])
def test_the_doors_load_nothing_heavy(project, module):
    loaded = project.run(sys.executable, "-c", f"import sys, {module}; print(*sys.modules)").split()
    assert module in loaded
    assert not {"numpy", "scipy", "numba", "hypothesis", "matplotlib"} & set(loaded)
