"""Code that is costly to run still gets a verdict, or advice that its user can follow."""

import numpy as np
import pytest

import randem
from randem.solvers.function import FunctionCandidate

pytestmark = pytest.mark.slow

DECAY = "dx = -k x dt + s dW"


def walks(size=1.0):
    def run():
        x = np.cumsum(size * 0.1 * np.random.standard_normal((50, 100)), axis=1)
        return np.arange(101) * 0.01, np.hstack([np.zeros((50, 1)), x])

    return run


def checked_at_a_cost(monkeypatch, code, seconds_a_path, seed, **options):
    """The result if each path took so long. The clock is a stand-in, so that no test waits."""
    clock = [0.0]
    real = FunctionCandidate.answer

    def answer(self, inputs, on_path):
        result = real(self, inputs, on_path)
        result.seconds = seconds_a_path * len(result.states)
        clock[0] += result.seconds
        return result

    class Time:
        monotonic = staticmethod(lambda: clock[0])

    monkeypatch.setattr(FunctionCandidate, "answer", answer)
    monkeypatch.setattr("randem.whole_runs.repeated.time", Time)
    return randem.check(code, equation="dx = dW", seed=seed, **options), clock[0]


def test_slow_code_gets_more_time_if_that_settles_it(monkeypatch, seed):
    result, seconds = checked_at_a_cost(monkeypatch, walks(), 0.012, seed)
    assert result, result
    assert 18 < seconds < 91


def test_slow_faulty_code_fails(monkeypatch, seed):
    result, _ = checked_at_a_cost(monkeypatch, walks(size=1.1), 0.012, seed)
    assert result.verdict == "fail", result


@pytest.mark.parametrize(("cost", "advice"), [(0.05, "--profile thorough"), (0.2, "numpy.save")])
def test_code_that_is_too_slow_stops_early_and_says_what_to_do(monkeypatch, cost, advice, seed):
    result, seconds = checked_at_a_cost(monkeypatch, walks(), cost, seed)
    assert result.verdict == "inconclusive" and advice in repr(result), result
    assert seconds < 21


def test_the_advised_profile_settles_it(monkeypatch, seed):
    result, _ = checked_at_a_cost(monkeypatch, walks(), 0.05, seed, profile="thorough")
    assert result, result


def with_substeps(noise_follows_them):
    def sample(x0, times, k, s, n_paths, rng, steps=500):
        rows = [np.full(n_paths, float(x0))]
        for gap in np.diff(times):
            x = rows[-1]
            h = gap / steps
            size = s * np.sqrt(h if noise_follows_them else gap)
            for _ in range(steps):
                x = x - k * x * h + size * rng.standard_normal(n_paths)
            rows.append(x)
        return np.array(rows)

    return sample


def test_a_count_of_substeps_is_held_fixed(seed):
    result = randem.check(with_substeps(True), equation=DECAY, profile="quick", seed=seed)
    assert result and "steps = 2" in repr(result), result


def test_substeps_with_the_noise_of_a_whole_step_fail(seed):
    result = randem.check(with_substeps(False), equation=DECAY, profile="quick", seed=seed)
    assert result.verdict == "fail", result


@pytest.mark.parametrize("counts", ["the loop", "the step"])
def test_a_count_that_must_match_the_grid_is_the_number_of_steps(counts):
    def sample(x0, times, k, s, n_paths, rng, steps=100):
        x = np.full((len(times), n_paths), float(x0))
        h = (times[-1] - times[0]) / steps if counts == "the step" else times[1] - times[0]
        for j in range(steps if counts == "the loop" else len(times) - 1):
            x[j + 1] = x[j] - k * x[j] * h + s * np.sqrt(h) * rng.standard_normal(n_paths)
        return x

    result = randem.check(sample, equation=DECAY, only=["interface.output"])
    assert "steps as the number of steps" in repr(result), result
