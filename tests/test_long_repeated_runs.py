"""Code whose paths are so long that too few of them would fit in memory."""

import numpy as np
import pytest

import randem
from tests.small_recordings import said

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
