"""Code that takes so many steps in each unit of time, as with `fs` or 250 days a year."""

import numpy as np
import pytest

from randem.reading import names
from tests.reverted import reading_of
from tests.reverting_paths import reverted
from tests.small_simulators import OU, quick


@pytest.mark.parametrize("name", ["steps_per_year", "trading_days", "sampleRate", "fs", "freq"])
def test_a_name_proposes_a_rate(name):
    assert names.is_a_rate(name)


@pytest.mark.slow
@pytest.mark.parametrize(("gain", "verdict"), [(1.0, "pass"), (1.3, "fail")])
def test_a_rate_sets_the_step(gain, verdict, seed):
    def trace(x0=1.0, k=1.0, s=0.5, duration=3, fs=49, n_trials=10):
        return reverted(x0, gain * k, s, 1 / fs, int(duration * fs), n_trials)

    result = quick(trace, OU, seed)
    assert result.verdict == verdict, result
    assert "fs as the steps in a unit of time" in reading_of(result)


@pytest.mark.slow
def test_a_rate_that_sets_no_step_is_left_alone(seed):
    def trace(x0=1.0, k=1.0, s=0.5, T=1.0, freq=5.0, n_paths=10):
        X = reverted(x0, k, s, T / 200, 200, n_paths)
        return {"x": X, "stimulus": np.sin(freq * np.arange(3))}

    result = quick(trace, OU, seed, only="paths.finite")
    assert "freq as" not in reading_of(result)


@pytest.mark.slow
@pytest.mark.parametrize(("gain", "verdict"), [(1.0, "pass"), (1.3, "fail")])
def test_an_end_time_may_have_to_be_whole(gain, verdict, seed):
    def trace(years, x0=1.0, k=1.0, s=0.5, n_paths=10):
        return reverted(x0, gain * k, s, 1 / 250, 250 * years, n_paths)

    result = quick(trace, OU, seed)
    assert result.verdict == verdict, result
