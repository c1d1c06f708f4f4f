"""A returned 0, 1, 2 and so on, which may be wrong times or only count the steps."""

import numpy as np
import pytest

from tests.euler_paths import finding, path

pytestmark = pytest.mark.slow


def floats_named_as_times(x0, k, s, dt=0.05, n_steps=60):
    times = np.arange(n_steps + 1.0)
    return times, path(x0, k, s, dt, n_steps)


def integers_named_as_times(x0, k, s, dt=0.05, n_steps=60):
    return {"t": np.arange(n_steps + 1), "x": path(x0, k, s, dt, n_steps)}


def floats_named_as_steps(x0, k, s, dt=0.05, n_steps=60):
    steps = np.arange(n_steps + 1.0)
    return steps, path(x0, k, s, dt, n_steps)


def unnamed_integers(x0, k, s, dt=0.05, n_steps=60):
    return np.arange(n_steps + 1), path(x0, k, s, dt, n_steps)


@pytest.mark.parametrize(
    ("code", "bind", "verdict"),
    [
        (floats_named_as_times, {}, "fail"),
        (floats_named_as_times, {"dt": 1.0}, "pass"),
        (integers_named_as_times, {}, "inconclusive"),
        (floats_named_as_steps, {}, "pass"),
        (unnamed_integers, {}, "pass"),
    ],
)
def test_step_numbers_pass_only_if_they_are_no_wrong_times(code, bind, verdict, seed):
    assert finding(code, "interface.clock", seed, bind=bind).verdict == verdict


def test_step_numbers_are_judged_as_times_in_a_run_as_it_is(seed):
    def fixed(x0=1.0, k=0.1, s=0.5):
        dt = 0.05
        t = np.linspace(0, 100, 101)
        return t, path(x0, k, s, dt, 100)

    assert finding(fixed, "paths.covariance", seed).verdict == "fail"
