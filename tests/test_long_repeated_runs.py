"""Code whose paths are so long that too few of them would fit in memory."""

import numpy as np
import pytest

import randem
from tests.small_recordings import said
from tests.small_simulators import OU, quick

pytestmark = pytest.mark.slow


def ticker(trend):
    """A simulator of a price at 20,000 fixed times, whose logarithm has this trend."""

    def prices():
        dt = 1 / 20_000
        moves = trend * dt + 0.2 * np.sqrt(dt) * np.random.default_rng().standard_normal(20_000)
        return np.arange(20_001) * dt, 50 * np.exp(np.cumulative_sum(moves, include_initial=True))

    return prices


@pytest.mark.parametrize("trend, verdict", [(0.08, "pass"), (0.12, "fail")])
def test_fewer_states_are_kept_so_that_there_is_room_for_enough_paths(trend, verdict, seed):
    result = randem.check(ticker(trend), equation="dS = 0.1 S dt + 0.2 S dW", seed=seed)
    assert result.verdict == verdict, result
    assert "To have room for more" in said(result)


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
