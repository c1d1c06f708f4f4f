"""Starts with odd names or shapes, and numbers that only seem to be starts."""

from contextlib import suppress

import numpy as np
import pytest

from randem.arguments import UsageError
from randem.opening import targets
from randem.reading import forms
from tests.small_simulators import checked

pytestmark = pytest.mark.slow


PAIR = "dx = -x dt + y dW1; dy = -y dt + s dW2"


def steps_of_a_pair(start, s, dt, n_steps, n_paths, rng):
    rows = [np.zeros((n_paths, 2)) + start]
    for _ in range(n_steps):
        state = rows[-1]
        g = np.stack([state[:, 1], np.full(n_paths, s)], axis=1)
        rows.append(state - state * dt + g * dt**0.5 * rng.standard_normal((n_paths, 2)))
    return np.array(rows)


@pytest.mark.parametrize("gain", [1, 1.3])
@pytest.mark.parametrize("form", ["renamed", "matrix"])
def test_odd_starts_are_read(form, gain):
    def renamed(x0, level, s, dt, n_steps, n_paths, rng):
        return steps_of_a_pair([x0, level], gain * s, dt, n_steps, n_paths, rng)

    def matrix(initial_state, s, dt, n_steps, rng):
        copies, _ = initial_state.shape
        return steps_of_a_pair(initial_state, gain * s, dt, n_steps, copies, rng)

    code = {"renamed": renamed, "matrix": matrix}[form]
    result = checked(code, PAIR, only="order.weak")
    assert result.verdict == ("pass" if gain == 1 else "fail")


def test_no_value_is_made_up_for_a_number_that_moves_the_start():
    def simulate(turn, s, dt, n_steps, n_paths, rng):
        return steps_of_a_pair([np.cos(turn), np.sin(turn)], turn * s, dt, n_steps, n_paths, rng)

    with pytest.raises(UsageError, match="--bind turn=VALUE"):
        checked(simulate, PAIR, only="interface.output")


def test_a_start_that_another_number_sets_is_no_fault():
    def simulate(spot, s, dt, n_steps, rng, level=3.0):
        return np.cumsum(np.append(level**2, s * dt**0.5 * rng.standard_normal(n_steps)))

    with suppress(UsageError):
        assert checked(simulate, "dv = s dW").verdict != "fail"


def test_a_constant_of_the_model_is_not_taken_for_a_start():
    def simulate(x0, level, s, dt, n_steps, n_paths, rng):
        return steps_of_a_pair([x0, 0.5], level * s, dt, n_steps, n_paths, rng)

    with pytest.raises(UsageError, match="level"):
        checked(simulate, PAIR, only="interface.output")


class Copies:
    def __init__(self, initial_state, s=0.5, offset=0.0):
        self.copies, self.d = initial_state.shape
        self.state = initial_state
        self.s = s

    def run(self, dt, n_steps, offset):
        rows = [self.state + offset]
        for _ in range(n_steps):
            dW = dt**0.5 * np.random.randn(self.copies, self.d)
            rows.append(rows[-1] * (1 - dt) + self.s * dW)
        return np.array(rows)


def test_one_variable_may_start_from_a_matrix():
    assert checked(Copies.run, "dx = -x dt + s dW", only="order.weak")
    assert checked(Copies.run, "dx = -x dt + 2 s dW", only="order.weak").verdict == "fail"


NAMED_LIKE_A_START = """
import numpy as np
U0, dt, n = 0.5, 0.01, 200
X = np.ones(n + 1)
for j in range(n):
    X[j + 1] = X[j] - 2 * U0 * X[j] * dt + np.sqrt(dt) * np.random.randn()
"""


@pytest.mark.parametrize(("rate", "verdict"), [(3, "pass"), (1, "fail")])
def test_a_bound_constant_that_is_named_like_a_start_reaches_the_code(tmp_path, rate, verdict):
    script = tmp_path / "well.py"
    script.write_text(NAMED_LIKE_A_START)
    result = checked(str(script), f"dX = -{rate} X dt + dW", bind={"U0": 1.5}, only="order.weak")
    assert result.verdict == verdict


NAMED_LIKE_ROLES = """
import numpy as np
UT, H, N = 0.85, 13, 400

def simulate():
    X = np.full(N + 1, 5.0)
    for j in range(N):
        X[j + 1] = X[j] - UT * H / 10 * X[j] * 4 / N + np.sqrt(4 / N) * np.random.randn()
    return np.linspace(0, 4, N + 1), X
"""


def test_to_disprove_the_role_of_a_constant_takes_no_patience(tmp_path, monkeypatch):
    file = tmp_path / "estuary.py"
    file.write_text(NAMED_LIKE_ROLES)
    monkeypatch.setattr(forms, "_has_run_out", lambda patience, seconds: True)
    simulate = targets.load(f"{file}:simulate", has_equation=True)
    result = checked(simulate, "dX = -1.105 X dt + dW", only="paths.finite")
    assert "N as the number of steps" in str(result)
    assert "UT" not in str(result)
