"""States that are kept on objects, in dicts or in a generator."""

import itertools

import numpy as np
import pytest

import randem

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
