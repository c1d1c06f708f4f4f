"""`paths.jumps` gives a verdict on its own, and where few jumps stand out from the noise."""

import numpy as np
import pytest

import randem
from tests.small_recordings import draws, said, walk


@pytest.mark.slow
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


def test_jumps_that_the_stated_ones_would_hide_in_the_noise_fail(rng):
    """They have the deviation sqrt(0.2). With 0.2, so few would show that no size has a rank."""
    z = draws(rng, paths=1000)
    sizes = np.sqrt(0.2) * draws(rng, paths=1000) * rng.poisson(1 / 128, z.shape)
    paths = walk(z) + np.cumulative_sum(sizes, axis=1, include_initial=True)
    equation = "dX = dW + J dN; dN ~ Poisson(1 dt); J ~ Normal(0, 0.2)"
    result = randem.check(paths, equation=equation, bind={"T": 1}, only="paths.jumps")
    assert result.verdict == "fail", result
    assert "It draws J with the root of the deviation in its place" in said(result)
