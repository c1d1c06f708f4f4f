"""Benchmarks of classes and scripts: `pytest regression/test_holders.py --benchmark-only`.

They assert each exit code, and ratios within one run, never a time.
"""

import shlex
import subprocess
import sys
import time
from statistics import median

import pytest

from regression import jobs

pytestmark = [pytest.mark.timing, pytest.mark.benchmark(group="code as people hold it")]

SLOWEST = 1.2  # times the same code as a function
EQUATION = shlex.quote("dx = -k x dt + s dW")
BOTH = """
import numpy as np

def function(x0, k, s, T, n_steps{paths}):
    dt, x = T / n_steps, [{start}]
    for j in range(n_steps):
        x.append(x[j] - k * x[j] * dt + s * dt**0.5 * np.random.standard_normal({size}))
    return np.array(x)

class Model:
    def __init__(self, x0, k, s):
        self.x0, self.k, self.s = x0, k, s

    def run(self, T, n_steps{paths}):
        return function(self.x0, self.k, self.s, T, n_steps{paths})
"""
FORMS = {
    "batch": {"paths": ", n_paths", "start": "np.full(n_paths, x0)", "size": "n_paths"},
    "one path": {"paths": "", "start": "x0", "size": ""},
}
SCRIPT = """
import matplotlib.pyplot as plt
import numpy as np
k, s, dt, n_steps, n_paths = 1.0, 0.5, 0.01, {steps}, {paths}
x = np.ones((n_steps + 1, n_paths))
{loop}
plt.plot(x[:, 0])
"""
STEP = "x[j + 1, i] = x[j, i] - k * x[j, i] * {dt} + s * {dt}**0.5 * np.random.randn({size})"
IN_A_BATCH = "i = slice(None)\nfor j in range(n_steps):\n    " + STEP.format(
    dt="dt", size="n_paths"
)
ONE_BY_ONE = "for i in range(n_paths):\n  for j in range(n_steps):\n    "
SCRIPTS = {
    "in a batch": (1000, 50_000, IN_A_BATCH),
    "path by path": (1000, 1000, ONE_BY_ONE + STEP.format(dt="dt", size="")),
    "one long path": (1_000_000, 1, ONE_BY_ONE + STEP.format(dt="dt", size="")),
    "a fixed step": (1000, 1000, ONE_BY_ONE + STEP.format(dt="0.01", size="")),
}
REFUSED = {
    "a count": "def f(x0, k, s, T, n, crowd=10_000_000):\n"
    "    return x0 + np.random.randn(n, crowd).mean(axis=1).cumsum()",
    "no paths": "def f(k=1.0, s=1.0, dt=0.01):\n"
    "    return np.mean([np.random.randn(1000).mean() for _ in range(round(10 / dt))])",
    "a role": "def f(x0, k, s, T, n, what): ...",
}


def show(pytestconfig, line):
    with pytestconfig.pluginmanager.getplugin("capturemanager").global_and_fixture_disabled():
        print(f"\n{line}")


@pytest.mark.parametrize("form", FORMS)
def test_a_class_beside_a_function(benchmark, pytestconfig, tmp_path, form):
    (file := tmp_path / "both.py").write_text(BOTH.format(**FORMS[form]))
    functions, classes = [], []
    benchmark.pedantic(
        lambda: classes.append(jobs.run(f"randem check {file}:Model.run --equation {EQUATION}")),
        setup=lambda: functions.append(
            jobs.run(f"randem check {file}:function --equation {EQUATION}")
        ),
        rounds=5,
    )
    ratio = median(a.seconds / b.seconds for a, b in zip(classes, functions, strict=True))
    show(pytestconfig, f"{form}: a class takes {ratio:.2f} times as long as a function")
    assert {cost.code for cost in classes + functions} == {0}
    assert ratio <= SLOWEST


@pytest.mark.parametrize("name", SCRIPTS)
def test_a_script(benchmark, pytestconfig, tmp_path, name):
    steps, paths, loop = SCRIPTS[name]
    (file := tmp_path / "script.py").write_text(SCRIPT.format(steps=steps, paths=paths, loop=loop))
    began = time.time()
    subprocess.run([sys.executable, file], check=True)
    alone = time.time() - began
    job = f"randem check {file} --equation {EQUATION} --bind dt=0.01"
    cost = benchmark.pedantic(jobs.run, [job, jobs.ROOT], rounds=1)
    show(pytestconfig, f"{name}: {alone:.1f} s alone, and {cost.seconds:.1f} s for its verdict")
    assert cost.code == 0


@pytest.mark.parametrize("name", REFUSED)
def test_a_refusal(benchmark, pytestconfig, tmp_path, name):
    (file := tmp_path / "code.py").write_text(f"import numpy as np\n{REFUSED[name]}")
    job = f"randem check {file}:f --equation {EQUATION}"
    cost = benchmark.pedantic(jobs.run, [job, jobs.ROOT], rounds=1)
    show(pytestconfig, f"{name}: refused in {cost.seconds:.1f} s and {cost.megabytes:.0f} MB")
    assert cost.code == 2
