"""States that are kept on objects, in dicts or in a generator, and refusals that name a cause."""

import itertools
from functools import partial

import numpy as np
import pytest

import randem
from tests.reverting_paths import paths, quick

pytestmark = pytest.mark.slow

PAIR = "dx = -k x dt + s dW1; dy = x dt + s dW2"


def moved(x, y, k, s, dt, gain):
    first, second = gain * s * dt**0.5 * np.random.standard_normal(2)
    return x - k * x * dt + first, y + x * dt + second


class Bead:
    def __init__(self, x, y):
        self._y_trace = [y]
        self._x_trace = [x]


def push(bead, k, s, dt, n_steps, gain):
    for _ in range(n_steps):
        x, y = moved(bead._x_trace[-1], bead._y_trace[-1], k, s, dt, gain)
        bead._x_trace.append(x)
        bead._y_trace.append(y)


def beads(x0, y0, k, s, dt, n_steps, n_paths, gain):
    swarm = [Bead(x0, y0) for _ in range(n_paths)]
    for bead in swarm:
        push(bead, k, s, dt, n_steps, gain)
    return swarm


def forever(x0, y0, k, s, dt, gain):
    state = x0, y0
    for _ in itertools.count():
        yield state
        state = moved(*state, k, s, dt, gain)


def dict_step(where, k, s, dt, gain):
    return dict(zip("xy", moved(where["x"], where["y"], k, s, dt, gain), strict=True))


def dict_run(state, k, s, dt, n_steps, gain):
    rows = [{**state}]
    for _ in range(n_steps):
        rows.append(dict_step(rows[-1], k, s, dt, gain))
    return rows


@pytest.mark.parametrize(("gain", "verdict"), [(1.0, "pass"), (1.3, "fail")])
@pytest.mark.parametrize("code", [push, beads, forever, dict_step, dict_run])
def test_the_states_are_found_and_judged(code, gain, verdict, seed):
    bind = {"gain": gain} | ({"bead": Bead(0.5, 2.0)} if code is push else {})
    options = {"equation": PAIR, "only": "order.weak", "profile": "quick", "seed": seed}
    assert randem.check(code, bind=bind, **options).verdict == verdict
    assert code is not push or bind["bead"]._x_trace == [0.5]


SCRIPT = """
    import numpy as np

    class Cell:
        def __init__(self):
            self._v_hist = [0.0]

        def advance(self):
            v = self._v_hist[-1]
            self._v_hist.append(v - k * v * dt + s * dt**POWER * np.random.randn())

    k, s, dt, n_steps = 1.0, 0.5, 0.01, 100
    cell = Cell()
    for _ in range(n_steps):
        cell.advance()
"""


@pytest.mark.parametrize(("power", "code"), [("0.5", 0), ("0.45", 1)])
def test_a_scripts_paths_are_found_on_its_object(power, code, project):
    project.write("cell.py", SCRIPT.replace("POWER", power))
    options = ["--equation", "dv = -k v dt + s dW", "--profile", "quick", "--only", "order.weak"]
    assert "cell._v_hist" in project.randem("check", "cell.py", *options, code=code)


def test_a_hidden_variable_with_a_random_start_is_read_where_the_refusal_says(project):
    project.write(
        "hidden.py",
        """
        import numpy as np

        def simulate(x0, s=0.5, dt=0.01, n_steps=100):
            x, level = [x0], np.random.randn()
            for _ in range(n_steps):
                x.append(x[-1] + np.exp(level) * dt + s * dt**0.5 * np.random.randn())
                level += s * dt**0.5 * np.random.randn()
            return x
        """,
    )
    options = ["--equation", "dx = exp(y) dt + s dW1; dy = s dW2", "--profile", "quick"]
    assert "at random" in project.randem("check", "hidden.py:simulate", *options, code=2)
    project.randem("check", "hidden.py:simulate.x,level", *options, "--only", "paths.finite")


def along_a_path(f, g, x0, times, W, gain):
    X = [x0]
    for t, h, dW in zip(times, np.diff(times), np.diff(W, axis=0), strict=False):
        X.append(X[-1] + f(t, X[-1]) * h + gain * g(t, X[-1]) * dW)
    return np.array(X)


@pytest.mark.parametrize(("gain", "verdict"), [(1.0, "pass"), (1.3, "fail")])
def test_the_advice_for_a_brownian_path_works(gain, verdict, seed):
    check = partial(randem.check, along_a_path, only="order.strong", profile="quick", seed=seed)
    with pytest.raises(ValueError, match=r"--bind W=dW or .*--bind W=W"):
        check(bind={"gain": gain})
    result = check(bind={"gain": gain, "W": "W"})
    assert result.verdict == verdict
    assert "W as a Brownian path" in repr(result)


@pytest.mark.slow
def test_increments_that_are_bound_are_not_taken_for_a_path(seed):
    bind = {"gain": 1.0, "W": "dW"}
    result = randem.check(along_a_path, only="order.strong", profile="quick", seed=seed, bind=bind)
    assert result.verdict == "fail"


@pytest.mark.parametrize("number", [float, np.float64])
def test_a_solver_that_fails_only_at_zero_is_told_so(number, seed):
    def milstein(f, g, x0, dt, n_steps):
        X = [number(float(x0))]
        for j in range(n_steps):
            t, x, dW = j * dt, X[-1], dt**0.5 * np.random.randn()
            with np.errstate(invalid="ignore"):
                slope = (g(t, 1.000001 * x) - g(t, x)) / (0.000001 * x)
            X.append(x + f(t, x) * dt + g(t, x) * (dW + slope * (dW**2 - dt) / 2))
        return X

    result = randem.check(milstein, only="interface.output", profile="quick", seed=seed)
    assert result.verdict == "fail"
    assert "the start is exactly 0" in repr(result)


def test_a_solver_of_separate_variables_is_told_how_to_be_checked():
    def planar(f, g, x0, y0, dt):
        dW = dt**0.5 * np.random.randn()
        return x0 + f(x0, y0) * dt, y0 + g(x0, y0) * dt + dW

    with pytest.raises(ValueError, match=r"(?s)separate variables.*--bind f=file\.py:NAME"):
        randem.check(planar)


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


def test_states_without_noise_do_not_pass_for_the_array_beside_them(seed):
    def beside(x0, k, s, dt, n_steps, n_paths):
        return paths(x0, k, 0, dt, n_steps, n_paths), paths(x0, k, s, dt, n_steps, n_paths)

    with pytest.raises(ValueError, match=r"If result\[0\] is the simulation, it lacks its noise"):
        quick(beside, seed)
