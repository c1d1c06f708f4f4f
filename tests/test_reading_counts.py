"""Steps against paths, one step against a whole run, and times against states."""

import numpy as np
import pytest

import randem
from randem.arguments import UsageError
from tests.small_simulators import OU, quick

pytestmark = pytest.mark.slow


def report(solve, seed, only="interface.output", **options):
    return quick(solve, OU, seed, only=[only], **options)


def test_a_method_that_takes_one_step_of_its_run_is_looped(tmp_path, seed):
    source = """
import numpy as np

class Bead:
    def __init__(self, x0, k, s, T, n_steps):
        self.x = x0
        self.decay = k * T / n_steps
        self.kick = GAIN * s * (T / n_steps) ** 0.5

    def advance(self):
        self.x += self.kick * np.random.randn() - self.decay * self.x
"""
    for gain, verdict in (("1", "pass"), ("2", "fail")):
        file = tmp_path / f"bead_{gain}.py"
        file.write_text(source.replace("GAIN", gain))
        result = report(f"{file}:Bead.advance", seed, "order.weak")
        assert "one step of one path a call" in str(result)
        assert result.verdict == verdict


def leaves_its_loop(x0, k, s, T, n_steps):
    dt = T / n_steps
    for _ in range(n_steps):
        return x0 - k * x0 * dt + s * dt**0.5 * np.random.randn()


def exact_ends(x0, k, s, T, n):
    return x0 * np.exp(-k * T) + s * np.sqrt(-np.expm1(-2 * k * T) / (2 * k)) * np.random.randn(n)


def in_parts(x0, k, s, dt, n):
    x = x0
    for z in np.random.randn(n):
        x += s * (dt / n) ** 0.5 * z - k * x * dt / n
    return x


@pytest.mark.parametrize("solve", [leaves_its_loop, in_parts])
def test_code_whose_count_is_in_doubt_is_refused(solve, seed):
    with pytest.raises(UsageError, match=r"takes a single step|may count paths|may divide"):
        quick(solve, OU, seed)


def test_the_advised_options_settle_the_doubt(seed):
    assert report(exact_ends, seed, "order.weak", bind={"n": "paths", "T": "dt"})
    assert report(in_parts, seed, "order.weak", bind={"dt": "T"})


def test_steps_that_are_not_added_up_still_fail(seed):
    def forgetful(x0, k, s, T, n):
        return x0 - k * x0 * T / n + s * (T / n) ** 0.5 * np.random.randn(n)

    assert quick(forgetful, OU, seed).verdict == "fail"


def test_one_draw_for_all_paths_still_fails(seed):
    def step(x0, k, s, dt, m):
        return np.full(m, x0 - k * x0 * dt + s * dt**0.5 * np.random.randn())

    assert quick(step, OU, seed).verdict == "fail"


def test_the_states_of_one_path_are_not_taken_for_paths(seed):
    def in_the_plane(f, g, x0, dt, n):
        X = np.zeros((n, len(x0))) + x0
        for j in range(1, n):
            u, v = X[j - 1, :2]
            X[j] = X[j - 1] + f(u, v) * dt + g(u, v) * dt**0.5 * np.random.randn(len(x0))
        return X[:, 0]

    with pytest.raises(UsageError):
        randem.check(in_the_plane, only=["interface.output"], seed=seed)


@pytest.mark.parametrize(("gain", "verdict"), [(1, "pass"), (2, "fail")])
def test_the_states_are_in_the_array_with_noise(gain, verdict, seed):
    def beside_a_count(k, s, dt, n_steps):
        X = np.zeros(n_steps + 1)
        for j in range(n_steps):
            X[j + 1] = X[j] - k * X[j] * dt + gain * s * dt**0.5 * np.random.randn()
        return np.arange(n_steps + 1), X

    result = report(beside_a_count, seed, "order.weak")
    assert result.verdict == verdict
    assert "in result[1]" in str(result)


def test_each_path_of_a_single_step_goes_on_from_its_own_state(seed):
    def step(x, k, s, dt, n_paths):
        return x - k * x * dt + s * dt**0.5 * np.random.randn(n_paths)

    assert (result := report(step, seed, "order.weak")), result
