"""Solvers whose states are of one entry, or whose last state alone is off its time."""

import numpy as np
import pytest

from randem.opening.candidates import open_candidate
from tests.small_solvers import check, loop, verdicts


def test_a_state_of_one_entry_must_not_gain_axes():
    def solve(f, g, x0, dt, N):
        states = np.empty((N + 1, len(x0)))
        states[0] = x = x0
        for j in range(N):
            x = x + f(j * dt, x) * dt + g(j * dt, x) * np.random.normal(0, dt**0.5)
            states[j + 1] = x
        return states

    assert "(elementwise)" in open_candidate(solve, dim=1).traits.read.lines[0]


def overshoots(f, sigma, x0, dt, N):
    return np.delete(loop(f, sigma, x0, dt, N + 1), N, axis=0)


def repeats_a_state(f, sigma, x0, dt, N):
    states = loop(f, sigma, x0, dt, N - 1)
    return np.concatenate([states, states[-1:]])


@pytest.mark.slow
@pytest.mark.parametrize(("solve", "time"), [(overshoots, 1.12), (repeats_a_state, 0.875)])
def test_a_last_state_off_its_time_fails_the_clock_alone(solve, time):
    result = check(solve)
    assert f"it stops at {time}, not at 1" in result.checks[0].message
    assert [id for id, verdict in verdicts(result).items() if verdict == "fail"] == [
        "interface.clock"
    ]
