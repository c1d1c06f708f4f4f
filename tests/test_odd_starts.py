"""Starts with odd names or shapes, and numbers that only seem to be starts."""

from contextlib import suppress

import numpy as np
import pytest

from randem.arguments import UsageError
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
