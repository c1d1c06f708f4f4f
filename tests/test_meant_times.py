"""The time that a simulator's states are meant for, where its result does not state it."""

import random

import numpy as np
import pytest

import randem
from randem.arguments import UsageError
from tests.small_simulators import FORCED, OU, quick

pytestmark = pytest.mark.slow


def euler(x, k, s, dt, z):
    return x - k * x * dt + s * dt**0.5 * z


def path(x0, k, s, dt, steps):
    X = [x0]
    for z in np.random.randn(steps):
        X.append(euler(X[-1], k, s, dt, z))
    return np.array(X)


def finding(code, check, seed, equation=OU, **options):
    (only,) = quick(code, equation, seed, only=[check], **options).checks
    return only


# A loop of a fixed length.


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


# A returned 0, 1, 2 and so on.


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


# A path that ends early, or begins elsewhere.


@pytest.mark.parametrize(("points", "verdict"), [(12, "fail"), (20, "pass"), (1000, "pass")])
def test_a_short_path_fails_if_it_lacks_much_of_its_horizon(points, verdict, seed):
    def monthly(x0, k, s, T=1.0, N=points):
        return path(x0, k, s, T / N, N - 1)

    clock = finding(monthly, "interface.clock", seed)
    assert clock.verdict == verdict
    assert ("11 of 12 steps" in clock.message) == (verdict == "fail")


@pytest.mark.parametrize(("end", "verdict"), [(0.7, "fail"), (0.8, "pass")])
def test_a_floored_count_fails_if_it_loses_one_of_a_few_steps(end, verdict, seed):
    def floored(x0, k, s, T=end, dt=0.1):
        return path(x0, k, s, dt, int(T / dt))

    assert finding(floored, "interface.clock", seed).verdict == verdict


@pytest.mark.parametrize(("heeded", "verdict"), [(1, "pass"), (0, "fail")])
def test_a_solver_that_ignores_its_first_time_fails_the_clock(heeded, verdict, seed):
    def solve(f, g, x, t0, T, n_steps):
        dt = (T - heeded * t0) / n_steps
        for t in heeded * t0 + dt * np.arange(n_steps):
            x = x + f(t, x) * dt + g(t, x) * dt**0.5 * np.random.randn()
        return x

    (clock,) = randem.check(solve, only="interface.clock", seed=seed).checks
    assert clock.verdict == verdict
    assert ("as if it began at 0" in clock.message) == (verdict == "fail")


@pytest.mark.parametrize(("more", "verdict"), [(-1, "fail"), (1, "inconclusive")])
def test_a_step_off_does_not_pass_if_its_count_is_unknown(more, verdict, seed):
    def miscounted(x0, k, s, dt, n_steps):
        return path(x0, k, s, dt, n_steps + more)[-1]

    clock = finding(miscounted, "interface.clock", seed)
    assert clock.verdict == verdict
    assert ("--bind n_steps=" in clock.message) == (verdict == "inconclusive")


def test_a_lost_start_is_not_blamed_on_the_step(seed):
    def from_zero(x0, k, s, dt, n_steps):
        return np.append(x0, path(0.0, k, s, dt, n_steps)[1:])

    assert "The start of x is lost" in finding(from_zero, "order.weak", seed).message


def test_iterations_may_count_the_paths(seed):
    def ensemble(x0, k, s, t, n_steps, n_iterations):
        return np.array([path(x0, k, s, t / n_steps, n_steps) for _ in range(n_iterations)])

    text = " ".join(str(quick(ensemble, OU, seed, only=["interface.output"])).split())
    assert "t as the end time" in text
    assert "n_iterations as the number of paths" in text


def test_step_numbers_are_judged_as_times_in_a_run_as_it_is(seed):
    def fixed(x0=1.0, k=0.1, s=0.5):
        dt = 0.05
        t = np.linspace(0, 100, 101)
        return t, path(x0, k, s, dt, 100)

    assert finding(fixed, "paths.covariance", seed).verdict == "fail"


# A very long run.

LONG_RUN = """
import numpy as np
from scipy.signal import lfilter

k = 1.0
s = 0.5
N = 200_000
dt = 2.0 / N
x = lfilter([1], [1, k * dt - 1], np.append(0, GAIN * s * dt**0.5 * np.random.randn(N)))
"""


def long_run(folder, gain):
    file = folder / "long_run.py"
    file.write_text(LONG_RUN.replace("GAIN", str(gain)))
    return str(file)


def test_a_very_long_run_keeps_its_steps(tmp_path, seed):
    result = quick(long_run(tmp_path, 1.0), OU, seed, only=["paths.drift"])
    assert "200,001 states a path" in str(result)
    assert "--bind N=4000" in " ".join(str(result).split())


@pytest.mark.parametrize(("gain", "verdict"), [(1.0, "pass"), (1.1, "fail")])
def test_a_count_that_sets_the_step_may_be_bound(gain, verdict, tmp_path, seed):
    result = quick(long_run(tmp_path, gain), OU, seed, bind={"N": 4000}, only=["paths.covariance"])
    assert "4,001 states a path, from t = 0 to 2" in str(result)
    assert result.verdict == verdict
