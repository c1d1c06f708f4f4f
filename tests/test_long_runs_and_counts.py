"""Simulators with a burn-in, a step that takes its index, or counts and starts with vague names."""

import numpy as np
import pytest

from randem.reading import in_words, names
from randem.simulators.bound import split
from randem.solvers.how_to_call import Bindings
from tests.small_simulators import OU, quick

slow = pytest.mark.slow
TWINS = pytest.mark.parametrize(("gain", "verdict"), [(1.0, "pass"), (1.3, "fail")])


def reverted(x, k, s, dt, steps, paths=()):
    X = [np.full(paths, x, float)]
    for _ in range(steps):
        X.append(X[-1] - k * X[-1] * dt + s * np.sqrt(dt) * np.random.standard_normal(paths))
    return np.array(X)


def reading_of(result):
    return "\n".join(result.candidate.reading)


@pytest.mark.parametrize("name", ["burn_in", "n_equil", "warmupSteps", "t_transient", "eq_steps"])
def test_a_burn_in_is_known_by_its_name(name):
    assert names.value_to_keep_every_state(name, 500) == 0
    assert names.harmless_value(name) == 0


@pytest.mark.parametrize("name", ["x_eq", "T_eq", "t_relax", "equilibrium", "burn_rate"])
def test_a_models_constant_is_no_burn_in(name):
    assert names.value_to_keep_every_state(name, 500) is None


@slow
@TWINS
def test_a_long_burn_in_is_switched_off(gain, verdict, seed):
    def sample(x0=1.0, k=1.0, s=0.5, dt=0.01, n_steps=100, n_paths=50, n_warmup=50_000):
        return reverted(x0, gain * k, s, dt, n_warmup + n_steps, n_paths)[n_warmup:]

    result = quick(sample, OU, seed, only="order.weak")
    assert result.verdict == verdict and "n_warmup = 0" in reading_of(result), result


@slow
def test_a_burn_in_that_the_code_insists_on_is_kept(seed):
    def sample(k=1.0, s=0.5, dt=0.01, n_steps=300, n_paths=4, burn_in=50):
        assert burn_in > 0
        return reverted(1.0, k, s, dt, burn_in + n_steps, n_paths)[burn_in:]

    assert "burn_in = 50" in reading_of(quick(sample, OU, seed, only="paths.finite"))


class Forward:
    gain = 1.0

    def __init__(self, x0=1.0, k=1.0, s=0.5, dt=0.01, n_steps=100, n_paths=50):
        self.k, self.s, self.dt = k, s, dt
        self.x = np.zeros((n_steps + 1, n_paths))
        self.x[0] = x0

    def moved(self, x):
        noise = self.s * np.sqrt(self.dt) * np.random.randn(*x.shape)
        return x - self.gain * self.k * x * self.dt + noise

    def advance(self, frame):
        self.x[frame + 1, :] = self.moved(self.x[frame, :])


class Backward(Forward):
    def advance(self, t):
        self.x[t] = self.moved(self.x[t - 1])


@slow
@TWINS
@pytest.mark.parametrize("kind", ["Forward", "Backward"])
def test_a_step_that_takes_its_index_is_looped(kind, gain, verdict, seed, monkeypatch):
    monkeypatch.setattr(Forward, "gain", gain)
    result = quick(globals()[kind]().advance, OU, seed)
    assert result.verdict == verdict and "until its arrays are full" in reading_of(result), result


def in_pairs(x0, k, s, T, steps, paths):
    X = np.full((steps + 1, paths), float(x0))
    for j in range(steps):
        z = np.random.randn(paths // 2)
        X[j + 1] = X[j] * (1 - k * T / steps) + s * np.sqrt(T / steps) * np.append(z, -z)
    return X


@slow
@pytest.mark.parametrize(
    "simulate",
    [
        lambda x0, k, s, T, M, J: in_pairs(x0, k, s, T, M, J),
        lambda x0, k, s, T=1.0, M=50, I=10_000: in_pairs(x0, k, s, T, M, I),  # noqa: E741
    ],
)
def test_m_counts_the_steps_beside_another_count(simulate, seed):
    result = quick(simulate, OU, seed, only="order.weak")
    assert result.verdict == "pass" and "as the number of paths" in reading_of(result), result
    assert "M as the number of steps" in reading_of(result)


@slow
@TWINS
def test_a_whole_run_bears_out_a_start_with_a_vague_name(gain, verdict, seed):
    def daily(today, k, s, days, n_paths):
        dt = 1 / 252
        return reverted(today, k, gain * s, dt, days, n_paths)

    result = quick(daily, OU, seed, bind={"k": 20.0})
    assert result.verdict == verdict and "today as the start" in reading_of(result), result


def first_passages(k, s, ndt, dt=0.01, max_rt=1.0):
    x = np.ones(k.shape)
    latest = np.zeros(k.shape)
    for j in range(round(max_rt / dt)):
        x = x - k * x * dt + s * np.sqrt(dt) * np.random.randn(*k.shape)
        latest[x > 1] = j * dt + ndt[x > 1]
    return latest.mean()


@slow
def test_an_idle_array_is_no_count_though_its_name_sounds_so(seed):
    result = quick(first_passages, OU, seed, only="interface.output")
    assert result.verdict == "pass" and "ndt set to 1" in reading_of(result), result


def test_a_start_of_only_some_variables_goes_to_the_code():
    for_the_equation, rest = split(Bindings({}, {"ic": [0.5]}), ("q", "p"), ())
    assert not for_the_equation and rest.values == {"ic": [0.5]}


def test_a_bound_module_is_shown_by_its_name():
    assert in_words._brief(np) == "numpy"
