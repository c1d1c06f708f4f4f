"""Code that takes a rate or a whole end time, stops its paths, or hands a control on to f."""

import numpy as np
import pytest

import randem
from randem.arguments import UsageError
from randem.code.base import parameter
from randem.reading import names
from tests.small_simulators import OU, quick

slow = pytest.mark.slow
TWINS = pytest.mark.parametrize(("gain", "verdict"), [(1.0, "pass"), (1.3, "fail")])
BOUNDED = "dx = v dt + s dW; while abs(x) < 1"


def reverted(x, k, s, dt, steps, paths=()):
    X = [np.full(paths, x, float)]
    for _ in range(steps):
        X.append(X[-1] - k * X[-1] * dt + s * np.sqrt(dt) * np.random.standard_normal(paths))
    return np.array(X)


def stopped(v, s, dt, most_steps=10**6):
    x = np.cumsum(np.append(0, v * dt + s * np.sqrt(dt) * np.random.randn(min(most_steps, 4000))))
    is_outside = np.abs(x) >= 1
    return x[: is_outside.argmax() + 1] if is_outside.any() else x


def reading_of(result):
    return "\n".join(result.candidate.reading)


@pytest.mark.parametrize("name", ["steps_per_year", "trading_days", "sampleRate", "fs", "freq"])
def test_a_name_proposes_a_rate(name):
    assert names.is_a_rate(name)


@pytest.mark.parametrize("name", ["rng_brownian", "noise_key", "key_dw", "subkey", "prng"])
def test_a_name_proposes_a_key(name):
    assert "key" in names.proposed(parameter(name), [])


@slow
@TWINS
def test_a_rate_sets_the_step(gain, verdict, seed):
    def trace(x0=1.0, k=1.0, s=0.5, duration=3, fs=49, n_trials=10):
        return reverted(x0, gain * k, s, 1 / fs, int(duration * fs), n_trials)

    result = quick(trace, OU, seed)
    assert result.verdict == verdict, result
    assert "fs as the steps in a unit of time" in reading_of(result)


@slow
def test_a_rate_that_sets_no_step_is_left_alone(seed):
    def trace(x0=1.0, k=1.0, s=0.5, T=1.0, freq=5.0, n_paths=10):
        X = reverted(x0, k, s, T / 200, 200, n_paths)
        return {"x": X, "stimulus": np.sin(freq * np.arange(3))}

    result = quick(trace, OU, seed, only="paths.finite")
    assert "freq as" not in reading_of(result)


@slow
@TWINS
def test_an_end_time_may_have_to_be_whole(gain, verdict, seed):
    def trace(years, x0=1.0, k=1.0, s=0.5, n_paths=10):
        return reverted(x0, gain * k, s, 1 / 250, 250 * years, n_paths)

    result = quick(trace, OU, seed)
    assert result.verdict == verdict, result


@slow
@TWINS
@pytest.mark.parametrize("form", ["list", "one path", "one path with a limit"])
def test_stopped_paths_are_judged(form, gain, verdict, seed):
    def listed(v=1.0, s=0.7, n_trials=20):
        dt = 0.005
        return {"traces": [stopped(v, gain * s, dt) for _ in range(n_trials)]}

    def single(v=1.0, s=0.7):
        x = stopped(v, gain * s, 0.005)
        return 0.005 * np.arange(len(x)), x

    def limited(v=1.0, s=0.7, dt=0.005, n_steps=200):
        return stopped(v, gain * s, dt, n_steps)

    code = {"list": listed, "one path": single, "one path with a limit": limited}[form]
    bind = {"dt": 0.005} if form == "list" else {}
    result = quick(code, BOUNDED, seed, bind=bind)
    assert result.verdict == verdict, result


@slow
@pytest.mark.parametrize("lacking", [1, 150])
def test_a_domain_excuses_no_run_that_is_cut_short(lacking, seed):
    def capped(x0=1.0, k=1.0, s=0.5, dt=0.01, n_steps=200):
        return reverted(x0, k, s, dt, min(n_steps, 200 - lacking))

    result = quick(capped, f"{OU}; while x < 9", seed, only="paths.finite")
    assert result.verdict == "fail" and "well inside the domain" in str(result), result


@slow
def test_stopped_paths_need_a_domain(seed):
    def listed(v=1.0, s=0.7, n_trials=20):
        return [stopped(v, s, 0.005) for _ in range(n_trials)]

    with pytest.raises(UsageError, match="while x < 1"):
        quick(listed, "dx = v dt + s dW", seed, bind={"dt": 0.005})


@slow
@pytest.mark.parametrize(("gain", "verdict"), [(1.0, "pass"), (1.3, "fail")])
def test_a_control_is_handed_on_to_the_drift(gain, verdict, seed):
    def steered(f, g, x0, ts, inputs, dW):
        X = [x0]
        for j, h in enumerate(np.diff(ts)):
            X.append(X[-1] + gain * h * f(ts[j], X[-1], inputs[j]) + g(ts[j], X[-1]) @ dW[j])
        return np.array(X)

    result = randem.check(steered, strong_order=0.5, seed=seed, profile="quick")
    assert result.verdict == verdict and "for inputs" in reading_of(result), result


@slow
@TWINS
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
