"""A call that seems to be one step, and is a loop of a fixed length."""

import random

import numpy as np
import pytest

from randem.arguments import UsageError
from tests.euler_paths import euler, finding
from tests.small_simulators import FORCED, OU, quick

pytestmark = pytest.mark.slow


def forty_steps(gain):
    def settle(x0, dt=0.01, k=1.0, s=0.5):
        for _ in range(40):
            x0 = euler(x0, k, gain * s, dt, np.random.randn(*np.shape(x0)))
        return x0

    return settle


@pytest.mark.parametrize(("gain", "verdict"), [(1.0, "pass"), (1.2, "fail")])
def test_a_hidden_loop_is_judged_over_its_span(gain, verdict, seed):
    """It never passes as a whole, as it may be substeps that forget to divide dt."""
    result = quick(forty_steps(gain), OU, seed)
    verdicts = {check.id: check.verdict for check in result.checks}
    assert verdicts["order.weak"] == verdict, result
    assert verdicts["interface.clock"] == "inconclusive"
    assert "40 steps of" in str(result)


def with_an_unused_draw(x0, dt, k, s):
    z = np.random.randn(31)
    for j in range(1, 31):
        x0 = euler(x0, k, s, dt, z[j])
    return x0


def in_a_while_loop(x0, dt, k, s):
    left = 30
    while left:
        x0 = euler(x0, k, s, dt, random.gauss(0, 1))
        left -= 1
    return x0


def without_a_loop(x0, dt, k, s):
    rng = np.random.default_rng()
    decay = (1 - k * dt) ** np.arange(31)
    return x0 * decay[-1] + rng.normal(0, s * dt**0.5, 30) @ decay[:-1]


@pytest.mark.parametrize("code", [with_an_unused_draw, in_a_while_loop, without_a_loop])
def test_the_steps_of_a_call_are_counted_exactly(code, seed):
    assert "30 steps of" in str(quick(code, OU, seed, only=["interface.output"]))


def test_substeps_are_one_step(seed):
    def advance(x, dt, k, s):
        for _ in range(10):
            x = euler(x, k, s, dt / 10, np.random.randn(*np.shape(x)))
        return x

    assert finding(advance, "order.weak", seed).verdict == "pass"


def test_one_step_that_is_forty_times_too_long_fails(seed):
    def advance(x, dt, k, s):
        return euler(x, k, s, 40 * dt, np.random.randn(*np.shape(x)))

    assert finding(advance, "order.weak", seed).verdict == "fail"


def test_a_hidden_loop_with_its_own_time_is_refused(seed):
    def driven(x0, dt, w, s):
        for j in range(40):
            x0 = euler(x0, 1, s, dt, np.random.randn()) + np.cos(w * j * dt) * dt
        return x0

    with pytest.raises(UsageError, match="40 steps of dt from a time that cannot be set"):
        quick(driven, FORCED, seed)
