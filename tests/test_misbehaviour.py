"""A candidate that misbehaves fails a check. Reports are written, and no process is left."""

import json
import shlex
import signal
import sys

import pytest

import randem
from randem.solvers import spawning

SOLVER = """
import ctypes, os, pathlib, subprocess, sys, time
import good

def solve(drift, x0, times, dW, rng):
    {}
    return good.solve(drift, x0, times, dW, rng)
"""
SPAWN = "subprocess.Popen([sys.executable, '-c', 'import time; time.sleep(999)'])"
SIGN = "os.makedirs('notes', exist_ok=True); pathlib.Path('notes/hanging').touch()"
HANG = f"{SPAWN}; {SIGN}; time.sleep(999)"


def timeout_for(line):
    """A short limit for code that hangs. Other code must not meet one on a busy machine."""
    return ["--timeout", "1"] if line == HANG else []


def assert_fails(project, words, says):
    project.randem("check", *words, "--json", "r.json", "--junit", "r.xml", code=1)
    root = json.loads(project.read("r.json"))["checks"][0]
    assert root["verdict"] == "fail"
    for phrase in [*says, "Input: paths="]:
        assert phrase in root["message"]
    assert "<failure" in project.read("r.xml")
    project.assert_no_process_is_left()


@pytest.mark.parametrize(
    ("line", "says"),
    [
        ("raise KeyError('lost')", ["KeyError", 'solver.py", line 6']),
        (HANG, ["timed out", 'solver.py", line 6']),
        ("sys.exit(0)", ["exited with code 0"]),
        ("print('last words'); os._exit(0)", ["exited with code 0", "last words"]),
        ("ctypes.string_at(0)", ["crashed with signal 11", 'solver.py", line 6']),
        ("while True: print('x' * 9999)", ["flooded"]),
        ("return None", ["returned None"]),
    ],
    ids=["raises", "hangs", "exits", "dies", "crashes", "floods", "none"],
)
def test_python(project, line, says):
    project.write("solver.py", SOLVER.format(line))
    assert_fails(project, ["solver.py:solve", *timeout_for(line)], says)


def test_a_python_candidate_may_print_and_read(project):
    project.write("solver.py", SOLVER.format("print('hi'); os.write(1, b'hi'); sys.stdin.read()"))
    project.randem("check", "solver.py:solve", "--only", "interface.output")


REPLY = "head = sys.stdin.buffer.read(56); paths, n, d = map(int, struct.unpack('<3d', head[8:32]))"


def program(line):
    source = f"import os, pathlib, struct, subprocess, sys, time\n{line}"
    return ["--command", shlex.join([sys.executable, "-u", "-c", source])]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "says"),
    [
        ("pass", ["exited with code 0"]),
        ("sys.exit('no licence')", ["exited with code 1", "no licence"]),
        (HANG, ["timed out"]),
        ("os.abort()", ["crashed with signal 6"]),
        ("print('Starting the solver'); time.sleep(999)", ["printed text", "Starting"]),
        ("while True: os.write(1, bytes(9999))", ["broke the protocol"]),
        ("while True: os.write(2, b'x' * 9999)", ["flooded"]),
        (f"{REPLY}; os.write(1, head[8:40])", ["before completing reply 1"]),
        (f"{REPLY}; os.write(1, head[8:32] + b'\\xff' * 8 * paths * (n + 1) * d)", ["NaN"]),
    ],
    ids=["exits", "dies", "hangs", "crashes", "prints", "babbles", "floods", "short", "nan"],
)
def test_program(project, line, says):
    assert_fails(project, program(line) + timeout_for(line), says)


@pytest.mark.parametrize(
    ("kind", "how"),
    [
        ("python", signal.SIGINT),
        ("program", signal.SIGINT),
        pytest.param("python", signal.SIGTERM, marks=pytest.mark.slow),
        pytest.param("workers", signal.SIGINT, marks=pytest.mark.slow),
    ],
)
def test_an_interrupt_leaves_no_process(project, notes, kind, how):
    # Workers take over after the first few calls, which are small.
    project.write("solver.py", SOLVER.format(f"if len(x0) > 999: {HANG}"))
    words = program(HANG) if kind == "program" else ["solver.py:solve"]
    argv = [sys.executable, "-m", "randem", "check", *words]
    if kind == "workers":
        argv += ["--workers", "2"]
    with project.start(
        *argv, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as run:
        project.wait_for("notes/hanging")
        run.send_signal(how)
        assert "Traceback" not in run.communicate()[0]
    assert run.returncode == 128 + how
    project.assert_no_process_is_left()


def test_an_interrupt_while_a_program_starts_ends_it_too(monkeypatch):
    started = []
    start = spawning.start

    def interrupted(*given):
        started.append(start(*given))
        signal.raise_signal(signal.SIGINT)
        return started[0]

    monkeypatch.setattr(spawning, "start", interrupted)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            randem.check(command=shlex.join([sys.executable, "-c", "import time; time.sleep(20)"]))
    finally:
        signal.signal(signal.SIGINT, before)
    assert started[0].poll() is not None
