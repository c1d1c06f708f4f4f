"""Classes, parameter objects, module constants and scripts: their readings and refusals."""

import json
import re
import shlex
import sys
import textwrap
import tracemalloc
from collections import namedtuple

import nbformat
import numpy as np
import pandas as pd
import pytest

import randem
from randem.api import checking
from randem.code.script import Script
from randem.opening import targets
from randem.reading import bindings

OU = "dx = -k x dt + s dW"
DT, S = 0.01, 0.5
NOISE = S * np.sqrt(DT)


def quick(code, seed, equation=OU, **options):
    return randem.check(code, equation=equation, profile="quick", seed=seed, **options)


def paths(x0, k, s, dt, n_steps, n_paths):
    X = [x0 + np.zeros(n_paths)]
    for _ in range(n_steps):
        X.append(X[-1] - k * X[-1] * dt + s * dt**0.5 * np.random.randn(n_paths))
    return np.array(X)


class Reverting:
    def __init__(self, x0=1.0, k=2.0, s=0.5, gain=1.0):
        self.x0, self.k, self.s, self.gain, self.runs = x0, k, s, gain, 0

    def simulate(self, T=1.0, n_steps=100, n_paths=4):
        self.runs += 1
        return paths(self.x0, self.gain * self.k, self.s, T / n_steps, n_steps, n_paths)


too_fast = Reverting(gain=1.01)


def test_an_object_is_judged_as_it_is_and_stays_so(seed):
    result = quick(too_fast.simulate, seed)
    assert "The drift of x is too large by a factor of 1.01" in result.checks[0].message
    assert "at k = 2, s = 0.5" in repr(result)
    assert too_fast.runs == 0


@randem.testing.parametrize_with_checks(Reverting.simulate, equation=OU, profile="quick")
def test_a_class_serves_the_decorator(check):
    check()


def test_a_class_serves_identify():
    report = randem.identify(Reverting.simulate, profile="quick")
    assert (*report.drift, *report.covariance[0]) == pytest.approx((-2, 0.25), rel=0.03)


@pytest.mark.slow
def test_a_failure_of_an_object_replays(tmp_path, seed):
    first = quick(too_fast.simulate, seed, json=tmp_path / "run.json")
    again = checking.replay(str(tmp_path / "run.json"), print)
    assert again.candidate.target.endswith(":too_fast.simulate")
    assert again.checks[0].message == first.checks[0].message


def with_constants(x0, k, n_steps, n_paths):
    X = [np.full(n_paths, x0)]
    for _ in range(n_steps):
        X.append(X[-1] - k * X[-1] * DT + NOISE * np.random.randn(n_paths))
    return np.array(X)


def test_what_is_worked_out_from_a_constant_follows_it(seed):
    result = quick(with_constants, seed, "dx = -k x dt + S dW")
    assert result and "DT as the step" in repr(result), result
    assert (DT, S, NOISE) == (0.01, 0.5, 0.05)


def test_a_constant_that_was_changed_since_is_not_varied(seed, monkeypatch):
    monkeypatch.setattr(sys.modules[__name__], "NOISE", 0.06)
    result = quick(with_constants, seed, "dx = -k x dt + S dW")
    assert "The paths imply S = 0.6" in result.checks[0].message


Values = namedtuple("Values", "x0 k s", defaults=[1.0, 2.0, 0.5])
OWN = Values()._asdict()


def by_default(p=OWN, dt=0.01, n_steps=50, n_paths=4):
    return paths(p["x0"], p["k"], p["s"], dt, n_steps, n_paths)


def by_use(p, dt, n_steps, n_paths):
    return paths(p.x0, p.k, p.s, dt, n_steps, n_paths)


@pytest.mark.parametrize("simulate", [by_default, by_use])
def test_a_field_is_a_parameter(simulate, seed):
    result = quick(simulate, seed, bind={"k": 3}, only="order.weak")
    assert result and "k = 3 and s from" in repr(result), result


def test_a_frames_names_say_which_variable_is_which(seed):
    def pair(x0, y0, k, s, dt, n_steps, n_paths=1, names="yx"):
        x = paths(x0, k, s, dt, n_steps, 1)[:, 0]
        y = paths(y0, 0, s, dt, n_steps, 1)[:, 0]
        return pd.DataFrame(dict(zip(names, (y, x), strict=True)))

    options = {"equation": "dx = -k x dt + s dW1; dy = s dW2", "only": "interface.output"}
    assert "in result['x'], result['y']" in repr(quick(pair, seed, **options))
    assert quick(pair, seed, bind={"names": "'xy'"}, **options).verdict == "fail"


@pytest.mark.parametrize(
    "outcome",
    [
        lambda X: np.where(X[-1] > X[0], 1, -1),
        lambda X: np.maximum(X[-1] - 0.1, 0) + 5,
        lambda X: np.log(np.abs(X)),
    ],
    ids=["choices", "payoffs", "logarithms"],
)
def test_a_result_that_may_be_no_state_is_a_doubt(outcome, seed):
    def simulate(x0=1.5, k=1.0, s=0.5, dt=0.01, n_steps=100, n_paths=10):
        return outcome(paths(x0, k, s, dt, n_steps, n_paths))

    with pytest.raises(ValueError, match="cannot read the code"):
        quick(simulate, seed)


def test_an_end_state_that_is_far_for_a_fault_still_fails(seed):
    def without_a_root(x0, k, s, dt, n_steps, n_paths):
        return paths(x0, k, s / dt**0.5, dt, n_steps, n_paths)[-1]

    assert quick(without_a_root, seed).verdict == "fail"


def test_a_shape_error_of_our_call_is_a_doubt(seed):
    def squeezing(f, g, x0, T, N):
        X = [np.squeeze(x0)]
        for _ in range(N):
            dW = (T / N) ** 0.5 * np.random.randn(X[-1].shape[0])
            X.append(X[-1] + f(X[-1]) * T / N + g(X[-1]) * dW)
        return np.array(X)

    with pytest.raises(ValueError, match="may have misread"):
        randem.check(squeezing, profile="quick", seed=seed)


@pytest.mark.slow
def test_a_count_that_is_not_recognised_is_stopped_and_tried_as_the_paths(seed):
    def simulate(x0=1.0, k=1.0, s=0.5, T=1.0, n_steps=50, crowd=10_000_000):
        return paths(x0, k, s, T / n_steps, n_steps, crowd)

    tracemalloc.start()
    assert "crowd as the number of paths" in str(quick(simulate, seed))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 10_000_000  # one step of them all
    assert quick(simulate, seed, bind={"crowd": "paths"}, only="order.weak")


def test_no_tiny_step_is_tried_over_its_own_horizon(seed):
    steps = []

    def simulate(x0=1.0, k=1.0, s=0.5, dt=0.01, n_paths=4):
        steps.append(round(5 / dt))
        return paths(x0, k, s, dt, steps[-1], n_paths)

    result = randem.check(simulate, equation=OU, seed=seed)
    assert result and "only whole runs were judged" in repr(result), result
    assert max(steps) < 20_000


@pytest.mark.parametrize(("gain", "verdict"), [(1.0, "pass"), (1.3, "fail")])
@pytest.mark.parametrize("habit", ["random start", "burn-in"])
def test_a_start_that_cannot_be_set_leaves_whole_runs(habit, gain, verdict, seed):
    def simulate(k=1.0, s=0.5, dt=0.01, n_steps=300, n_paths=4, lead=50):
        if habit == "burn-in":
            return paths(1.0, gain * k, s, dt, lead + n_steps, n_paths)[lead:]
        return paths(np.random.randn(n_paths), gain * k, s, dt, n_steps, n_paths)

    result = randem.check(simulate, equation=OU, seed=seed)
    assert result.verdict == verdict and "Its start cannot be set" in repr(result), result


def odd(x, a, b, span_, count):
    return paths(x, a, b, span_ / count, count, 1)


@pytest.mark.slow
def test_no_offered_option_breaks_randem_or_names_a_function_for_a_number(seed):
    options = {"equation": "dy = -y dt + dW", "only": "interface.output"}
    with pytest.raises(ValueError, match="cannot read") as refusal:
        quick(odd, seed, **options)
    offers = re.findall(r"--bind ([a-z_]+=(?!VALUE|file)\w+)", str(refusal.value))
    assert offers
    for bind in [*offers, "x=drift"]:
        with pytest.raises(ValueError, match="cannot read"):
            quick(odd, seed, bind=bind, **options)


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


ANNOTATED = """
    import functools
    from dataclasses import dataclass
    from typing import TYPE_CHECKING, NamedTuple

    import numpy as np

    if TYPE_CHECKING:
        import numpy.typing as npt
        from numpy.random import Generator
        from numpy.typing import NDArray

    K: npt.ArrayLike = 2.0

    @dataclass
    class Config:
        k: float = 2.0
        s: npt.ArrayLike = 0.5

    class Pair(NamedTuple):
        k: NDArray | float = 2.0
        s: float = 0.5

    def step(x: NDArray, k, s, dt, rng: Generator | None = None) -> npt.NDArray[np.float64]:
        return x - k * x * dt + s * dt**0.5 * rng.standard_normal(np.shape(x))

    def configured(x: NDArray, config: Config, dt: float, rng: Generator):
        return step(x, dt=dt, rng=rng, **vars(config))

    def paired(x: NDArray, pair: Pair | None, dt: float, rng: Generator):
        return step(x, *pair, dt, rng)

    def top_level(x: NDArray, s, dt: float, rng: Generator):
        return step(x, K, s, dt, rng)

    @functools.wraps(step)
    def wrapped(*given: NDArray, **named):
        return step(*given, **named)

    fixed = functools.partial(step, k=2.0)

    def made(k: NDArray, s):
        def inner(x: NDArray, dt, rng: Generator):
            return step(x, k, s, dt, rng)

        return inner

    @dataclass
    class Model(Config):
        last: NDArray | None = None

        def advance(self, x: NDArray, dt, rng: Generator) -> NDArray:
            return step(x, self.k, self.s, dt, rng)

    def exact(drift, x0: NDArray, times: NDArray, dW: NDArray) -> NDArray:
        return x0 + np.ptp(times) * drift(times[0], x0) + dW.sum(axis=1)
"""
# Before Python 3.14 such a module needs this line, and from then on it does not.
DEFERRALS = ["from __future__ import annotations"]
if sys.version_info >= (3, 14):
    DEFERRALS.append("")


@pytest.mark.parametrize("deferral", DEFERRALS)
@pytest.mark.parametrize(
    "name", ["step", "configured", "paired", "wrapped", "fixed", "made", "Model.advance"]
)
def test_an_annotation_may_name_what_is_imported_only_for_type_checking(tmp_path, deferral, name):
    file = tmp_path / "annotated.py"
    file.write_text(deferral + textwrap.dedent(ANNOTATED))
    result = quick(targets.find(f"{file}:{name}"), 0, only="interface.output")
    assert result, result
    assert result.candidate.reading


@pytest.mark.slow
@pytest.mark.parametrize("deferral", DEFERRALS)
def test_such_code_reaches_other_processes(tmp_path, deferral):
    file = tmp_path / "annotated.py"
    file.write_text(deferral + textwrap.dedent(ANNOTATED))
    only = {"only": "interface.output", "timeout": 60}
    assert quick(f"{file}:top_level", 0, "dx = -K x dt + s dW", **only)
    assert quick(targets.find(f"{file}:Model")().advance, 0, **only)
    assert randem.check(targets.find(f"{file}:exact"), **only)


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
