"""States with more axes than paths and times, and counts whose names propose no role."""

import numpy as np
import pytest

import randem
from randem import recorded
from randem.arguments import UsageError
from randem.calling import calls
from randem.reading import names

EQUATION = "dx = -k x dt + s dW"


def walks(*shape):
    return np.random.default_rng(0).standard_normal(shape).cumsum(axis=0)


@pytest.mark.parametrize("paths", [slice(None), slice(5, 40), slice(1, None, 4), slice(0, 50, 9)])
def test_each_entry_is_a_path(paths, tmp_path):
    X = walks(100, 12, 2, 3)
    np.save(tmp_path / "X.npy", X)
    for source in (X, tmp_path / "X.npy"):
        recording = recorded.read(source, ("x",), {"dt": 0.1})
        expected = X.reshape(100, -1).T[paths, 3:9, None]
        assert np.array_equal(recording.states(paths, slice(3, 9)), expected)
        assert any("independent path" in line for line in recording.lines)


def test_entries_of_unlike_quantities_are_refused():
    with pytest.raises(UsageError, match="do not move alike"):
        recorded.read(walks(100, 12, 2) * [1, 30], ("x",), {"dt": 0.1})


@pytest.mark.parametrize("given", [{}, {"time_axis": 0}])
def test_an_entry_with_somewhat_more_noise_is_refused(given):
    with pytest.raises(UsageError, match=r"such as \[:, :, 0\]"):
        recorded.read(walks(100, 200, 2) * [1, 1.3], ("x",), {"dt": 0.1} | given)


def test_entries_may_start_apart_with_a_noise_that_depends_on_the_state(rng):
    logarithms = rng.normal(0, 0.03, (100, 200, 3)).cumsum(axis=0)
    assert recorded.read(np.exp(logarithms) * [1, 1.3, 2], ("x",), {"dt": 0.1}).paths == 600


def trapped(width=3, gain=1.0, pull=0.0):
    def simulate(k=1.0, s=0.5, dt=0.01, n_steps=200, n_particles=50):
        x = np.ones((n_steps + 1, n_particles, 3))
        for j in range(n_steps):
            kick = gain * s * dt**0.5 * np.random.randn(n_particles, width)
            x[j + 1] = x[j] - (k * x[j] + pull * (x[j] - x[j].mean())) * dt + kick
        return x

    return simulate


def in_space(k=1.0, s=0.5, dt=0.01, n_steps=500):
    x = np.ones((n_steps + 1, 3))
    for j, z in enumerate(np.random.randn(n_steps, 3)):
        x[j + 1] = x[j] - k * x[j] * dt + s * dt**0.5 * z
    return x


def counted(gain):
    def simulate(k=1.0, s=0.5, dt=0.01, n_steps=100, crowd=2_000_000):
        x = np.ones((n_steps + 1, crowd))
        for j in range(n_steps):
            x[j + 1] = x[j] - k * x[j] * dt + gain * s * dt**0.5 * np.random.randn(crowd)
        return x

    return simulate


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "is_right", "words"),
    [
        (trapped(), True, "independent path"),
        (in_space, True, "independent path"),
        (trapped(gain=1.2), False, "variance"),
        (trapped(width=1), False, "share their noise"),
        (trapped(pull=3.0), False, "if they are coupled"),
        (counted(1.0), True, "crowd as the number of paths"),
        (counted(1.2), False, "crowd as the number of paths"),
    ],
)
def test_the_verdict(code, is_right, words):
    report = randem.check(code, equation=EQUATION)
    assert str(report).splitlines()[-1].startswith("PASS" if is_right else "FAIL"), str(report)
    assert words in str(report)


def test_starts_in_words():
    assert names.variable_in_words("initial_position", ("V", "X")) == "X"
    assert names.variable_in_words("vel0", ("x", "v")) == "v"
    assert names.variable_in_words("initial_position", ("x", "y")) is None


@pytest.mark.slow
@pytest.mark.parametrize("line", ["import pylab as p", "from matplotlib import pylab as p"])
def test_pylab_draws_nothing(line, need):
    need(module="matplotlib")
    namespace = {}
    exec(line, namespace)
    with calls.harmless():
        exec("p.figure(); p.plot([1, 2]); p.show()", namespace)
    assert not namespace["p"].get_fignums()
