"""Scripts in the styles that students and researchers write, named by their file alone."""

import re

import pytest

import randem
from randem.arguments import UsageError

pytestmark = pytest.mark.slow

OU = "dX = -k X dt + s dW"
TOP = """
import matplotlib.pyplot as plt
import numpy as np

k, s, X0 = 2.0, 0.5, 1.0
T, n_steps, n_paths = 1.0, 50, 20
dt = T / n_steps
"""
STEP = "- k * {0} * dt + GAIN * s * np.sqrt(dt) * np.random.randn({1})"

ANOTHER_NAME = f"""
traj = np.full((n_steps + 1, n_paths), X0)
for j in range(n_steps):
    traj[j + 1] = traj[j] {STEP.format("traj[j]", "n_paths")}
average = traj.mean(axis=1)
final = traj[-1]
x = np.linspace(-1, 1, 30)
plt.plot(x, np.exp(-x**2))
"""
APPENDED = f"""
levels = [X0]
for _ in range(n_steps):
    new = levels[-1] {STEP.format("levels[-1]", "")}
    levels.append(new)
plt.plot(levels)
"""
IN_A_FRAME = f"""
import pandas as pd
columns = dict()
for i in range(n_paths):
    level = X0
    history = [level]
    for _ in range(n_steps):
        level = level {STEP.format("level", "")}
        history.append(level)
    columns[i] = history
table = pd.DataFrame(columns)
"""
OVERWRITTEN = f"""
cloud = np.full(n_paths, X0)
for _ in range(n_steps):
    cloud += {STEP.format("cloud", "n_paths")}
plt.hist(cloud)
"""
EACH_PLOTTED = f"""
for i in range(n_paths):
    X = np.zeros(n_steps + 1)
    X[0] = X0
    for j in range(n_steps):
        X[j + 1] = X[j] {STEP.format("X[j]", "")}
    plt.plot(X)
"""
FUNCTION = f"""
def simulate(X0, k, s, dt, n_steps):
    y = [X0]
    for _ in range(n_steps):
        y.append(y[-1] {STEP.format("y[-1]", "")})
    return np.arange(n_steps + 1) * dt, np.array(y)
"""
BY_A_FUNCTION = FUNCTION + "t, result = simulate(X0, k, s, dt, n_steps)\nplt.plot(t, result)"
ONLY_PLOTTED = FUNCTION + "for _ in range(3):\n    plt.plot(*simulate(X0, k, s, dt, n_steps))"
BESIDE_THE_SOLUTION = """
dW = np.sqrt(dt) * np.random.randn(n_steps, n_paths)
W = np.cumsum(dW, axis=0)
t = dt * np.arange(1, n_steps + 1)[:, None]
exact = np.exp(-k * t) * (X0 + s * np.cumsum(np.exp(k * t) * dW, axis=0))
euler = np.full((n_steps + 1, n_paths), X0)
for j in range(n_steps):
    euler[j + 1] = euler[j] - k * euler[j] * dt + GAIN * s * dW[j]
error = np.abs(euler[1:] - exact)
"""
REUSED = (
    ANOTHER_NAME.replace("traj", "X")
    + """
dt = 0.5
X = np.cumsum(np.random.randn(40))
X = np.linspace(0, 1, 51)
"""
)
TWO_ARRAYS = f"""
vel = np.full((n_steps + 1, n_paths), X0)
pos = np.ones((n_steps + 1, n_paths))
for j in range(n_steps):
    vel[j + 1] = vel[j] {STEP.format("vel[j]", "n_paths")}
    pos[j + 1] = pos[j] + vel[j] * dt
"""
OUTER_LOOP_OF_MODELS = f"""
for i in range(3):
    size = [3.0, 2.0, 1.0][i]
    X = np.full(n_paths, X0)
    for _ in range(n_steps):
        X += {STEP.format("X", "n_paths")} * size
"""
ANOTHER_MODEL_LATER = f"""
X = np.full(n_paths, X0)
for _ in range(n_steps):
    X += {STEP.format("X", "n_paths")}
push = 3.0
X = np.full(n_paths, X0)
for _ in range(n_steps):
    X += push * dt {STEP.format("X", "n_paths")}
"""
IN_CLOSED_FORM = """
for _ in range(n_paths):
    walk = np.concatenate([[0], np.cumsum(np.sqrt(dt) * np.random.randn(n_steps))])
    price = X0 * np.exp((k - s**2 / 2) * dt * np.arange(n_steps + 1) + s * walk)
    plt.plot(price)
"""

THROUGH_A_HELPER = f"""
levels = np.full(n_steps + 1, X0)
for _ in range(3):
    for j in range(n_steps):
        X = levels[j]
        levels[j + 1] = X {STEP.format("X", "")}
    plt.plot(levels)
"""
THROUGH_A_COLUMN = f"""
levels = np.full((n_paths, n_steps + 1), X0)
for j in range(n_steps):
    X = levels[:, j]
    levels[:, j + 1] = X {STEP.format("X", "n_paths")}
"""
UNDER_ITS_NAME = ANOTHER_NAME.replace("traj", "X")
STYLES = {
    "through a column": (THROUGH_A_COLUMN, OU, "(path, time) in levels"),
    "then its end": (UNDER_ITS_NAME + "X = X[-1]", OU, "(time, path) in X"),
    "then a part, turned": (UNDER_ITS_NAME + "X = X[30:]\nX = X.T", OU, "(time, path) in X"),
    "through a helper": (THROUGH_A_HELPER, OU, "(time) in levels"),
    "another model later": (ANOTHER_MODEL_LATER, OU, "only that of line 10"),
    "in closed form": (IN_CLOSED_FORM, "dX = k X dt + s X dW", "(path, time) in price"),
    "another name": (ANOTHER_NAME, OU, "traj taken for X"),
    "appended": (APPENDED, OU, "levels taken for X"),
    "in a frame": (IN_A_FRAME, OU, "(path, time) in level"),
    "overwritten": (OVERWRITTEN, OU, "(time, path) in cloud"),
    "each plotted": (EACH_PLOTTED, OU, "(path, time) in X"),
    "a few plotted": (EACH_PLOTTED.replace("n_paths", "3"), OU, "(time) in X"),
    "by a function": (BY_A_FUNCTION, OU, "result taken for X"),
    "only plotted": (ONLY_PLOTTED, OU, "own values from the call"),
    "beside the solution": (BESIDE_THE_SOLUTION, OU, "the paths in exact"),
    "a name with ref in it": (
        BESIDE_THE_SOLUTION.replace("euler", "refined"),
        OU,
        "refined taken for X",
    ),
    "reused": (REUSED, OU, "(time, path) in X"),
    "two arrays": (TWO_ARRAYS, "dx = v dt; dv = -k v dt + s dW", "pos, vel taken for x, v"),
    "outer loop of models": (OUTER_LOOP_OF_MODELS, OU, "(time, path) in X"),
}


@pytest.fixture
def check(tmp_path, seed):
    def checked(source, equation=OU, member="", gain=1.0, only="order.weak", **options):
        file = tmp_path / "script.py"
        file.write_text(TOP + source.replace("GAIN", str(gain)))
        options |= {"profile": "quick", "seed": seed, "only": [only] if only else None}
        return randem.check(f"{file}{member}", equation=equation, **options)

    return checked


def failures(result):
    return [finding.message for finding in result.checks if finding.verdict == "fail"]


@pytest.mark.parametrize("style", STYLES)
def test_the_paths_are_found(check, style):
    source, equation, words = STYLES[style]
    result = check(source, equation, only="interface.output")
    assert result and words in repr(result), result


@pytest.mark.parametrize(
    "style",
    ["another name", "overwritten", "beside the solution", "reused", "through a helper"],
)
def test_the_verdict_is_on_those_paths(check, style):
    source, equation, _ = STYLES[style]
    assert check(source, equation)
    assert "variance of X is too large" in failures(check(source, equation, gain=1.3))[0]


def test_of_two_methods_none_is_picked_and_each_offer_works(check):
    source = ANOTHER_NAME + ANOTHER_NAME.replace("traj", "second")
    with pytest.raises(UsageError, match="some in each of traj, second") as refusal:
        check(source)
    members = re.findall(r"script\.py(:\w+) --equation", str(refusal.value))
    assert members == [":traj", ":second"]
    assert all(check(source, member=member, only="interface.output") for member in members)


WITH_A_HELPER = """
def dW(size):
    return GAIN * np.sqrt(dt) * np.random.randn(size)

def simulate(X0, k, s, STEP, n_steps, n_paths):
    X = np.full((n_steps + 1, n_paths), X0)
    for j in range(n_steps):
        X[j + 1] = X[j] - k * X[j] * STEP + s * dW(n_paths)
    return X

plt.plot(simulate(X0, k, s, dt, n_steps, n_paths))
"""


@pytest.mark.parametrize("step", ["dt", "h"])
def test_a_top_level_name_follows_the_argument_that_it_supplies(check, step):
    source = WITH_A_HELPER.replace("STEP", step)
    assert (result := check(source, member=":simulate")), result
    assert "variance of X is too large" in failures(check(source, member=":simulate", gain=1.3))[0]


def test_a_top_level_name_of_another_value_does_not_follow(check):
    source = WITH_A_HELPER.replace("STEP", "dt").replace("dt, n_steps, n_paths))", "0.1, 50, 20))")
    assert failures(check(source, member=":simulate"))


def test_a_top_level_name_does_not_follow_if_another_call_passes_another_value(check):
    source = WITH_A_HELPER.replace("STEP", "dt") + "finer = simulate(X0, k, s, dt / 10, 500, 20)"
    assert failures(check(source, member=":simulate"))


@pytest.mark.parametrize("step", ["1 / 50", "T / n_steps"])
def test_a_top_level_name_follows_if_another_call_works_out_its_value(check, step):
    source = WITH_A_HELPER.replace("STEP", "dt") + f"again = simulate(X0, k, s, {step}, 50, 20)"
    assert (result := check(source, member=":simulate")), result


def test_a_path_that_is_never_filled_fails(check):
    source = f"""
def run(n_paths):
    X = np.zeros((n_paths + 1, 41))
    X[:, 0] = X0
    for j in range(40):
        X[1:, j + 1] = X[1:, j] {STEP.format("X[1:, j]", "n_paths").replace("dt", "0.01")}
    return np.arange(41) * 0.01, X
"""
    (message,) = failures(check(source, member=":run", only="paths.finite"))
    assert "path 0, counted from 0, never moves" in message


def test_a_column_of_times_may_stand_beside_the_paths(check):
    source = ANOTHER_NAME + "table = np.column_stack([dt * np.arange(n_steps + 1), traj])"
    result = check(source, member=":table")
    assert result and "(time, path) in table[:, 1:]" in repr(result), result
    assert failures(check(source, member=":table", gain=1.3))
