"""`paths.jumps` gives a verdict on its own, and where few jumps stand out from the noise."""

import numpy as np
import pytest

import randem
from tests.small_recordings import draws, said, walk


@pytest.mark.parametrize(("rate", "verdict"), [(1, "pass"), (2, "fail")])
def test_jumps_alone_are_judged_in_code_that_runs_as_it_is(rate, verdict, seed):
    def simulate():
        moves = 0.1 * np.random.randn(2000) + 2 * np.random.poisson(rate / 100, 2000)
        return np.cumulative_sum(moves, include_initial=True)

    result = randem.check(
        simulate,
        equation="dx = dW + 2 dN; dN ~ Poisson(1 dt)",
        bind={"dt": 0.01},
        only="paths.jumps",
        profile="quick",
        seed=seed,
    )
    assert result.verdict == verdict, result
