"""When a function that is read is given many paths at once."""

import numpy as np
import pytest

from randem.opening.candidates import open_candidate
from tests.reverting_paths import reverted
from tests.small_simulators import OU, quick
from tests.small_solvers import check


def kruse_wu(half=0.5, at=1.0):
    """Their randomised Milstein method, for one coordinate and a vector of paths."""

    def solve(f, g, dg, x0, T, N, dW, rng):
        h, X = T / N, np.empty((len(dW), N + 1))
        X[:, 0] = x0
        for j in range(N):
            t, x, w, tau = j * h, X[:, j], dW[:, j], rng.random(len(dW))
            part = tau * w + np.sqrt(tau * (1 - tau) * h) * rng.standard_normal(len(dW))
            y = x + tau * h * f(t, x) + g(t, x) * part
            drift = f(at * t + tau * h, y)
            X[:, j + 1] = x + h * drift + g(t, x) * w + half * g(t, x) * dg(t, x) * (w**2 - h)
        return X

    return solve


def randomised_euler_of_many_starts(f, g, x0, T, N):
    h, x = T / N, np.array(x0)
    for j in range(N):
        t = h * (j + np.random.rand(len(x)))
        x = x + h * f(t, x) + g(j * h, x) * h**0.5 * np.random.randn(len(x))
    return x


@pytest.mark.parametrize("solve", [kruse_wu(), randomised_euler_of_many_starts])
def test_entries_that_each_have_a_time_are_paths(solve):
    traits = open_candidate(solve).traits
    assert (traits.dim, traits.per_path) == (1, False)


def test_rows_of_dW_are_paths_in_one_dimension_unless_they_act_on_each_other():
    def with_one_time_for_all(tamed):
        def solve(f, g, x0, T, N, dW, rng):
            h, X = T / N, np.empty((len(dW), N + 1))
            X[:, 0] = x0
            for j in range(N):
                drift = f((j + rng.random()) * h, X[:, j])
                taming = 1 + tamed * h * np.linalg.norm(drift)
                X[:, j + 1] = X[:, j] + h * drift / taming + g(j * h, X[:, j]) * dW[:, j]
            return X

        return open_candidate(solve, dim=1).traits

    assert not with_one_time_for_all(tamed=False).per_path
    assert with_one_time_for_all(tamed=True).per_path


@pytest.mark.slow
def test_a_random_time_for_each_path_is_judged_like_any_other_step(seed):
    assert (result := check(kruse_wu(), strong_order=1, seed=seed)), result
    for faulty in (kruse_wu(half=0.0), kruse_wu(at=0.0)):
        assert check(faulty, strong_order=1, seed=seed).verdict == "fail"


@pytest.mark.slow
def test_a_simulator_of_one_path_with_a_key_is_read_in_jax_and_mapped(need):
    need(module="jax")
    import jax

    def walk(key, x0, dt, n_steps):
        return x0 + dt**0.5 * jax.random.normal(key, (n_steps,)).cumsum()

    result = check(walk, equation="dx = dW", only="interface.output")
    assert "one path a call, in JAX" in result.candidate.reading[2]
    assert not any("one path a call" in note for note in result.notes)


@pytest.mark.slow
@pytest.mark.parametrize(("gain", "verdict"), [(1.0, "pass"), (1.3, "fail")])
def test_a_loop_over_paths_gets_the_samples_of_single_paths(gain, verdict, seed):
    steps_taken = []

    def nested(x0=1.0, k=1.0, s=0.5, dt=0.01, n_steps=50, n_paths=10):
        steps_taken.append(n_steps * n_paths)
        return np.array([reverted(x0, gain * k, s, dt, n_steps) for _ in range(n_paths)])

    def batched(x0=1.0, k=1.0, s=0.5, dt=0.01, n_steps=50, n_paths=10):
        steps_taken.append(n_steps * n_paths)
        return reverted(x0, gain * k, s, dt, n_steps, n_paths)

    totals = []
    for code in (nested, batched):
        steps_taken.clear()
        assert quick(code, OU, seed, only="order.weak").verdict == verdict
        totals.append(sum(steps_taken))
    assert totals[0] < totals[1]
