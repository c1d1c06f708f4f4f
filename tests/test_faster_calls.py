"""A way of calling a solver that randem has chosen for its speed is never held against it."""

import numpy as np
import pytest

from randem.opening.candidates import open_candidate
from randem.reading import trial_inputs
from tests.small_solvers import check, loop


def few_at_most(f, sigma, x0, dt, N):
    """It takes the batches of the trials, and no large one."""
    if np.size(x0) > 400:
        raise MemoryError("too many coordinates")
    return loop(f, sigma, x0, dt, N)


def few_at_most_and_too_noisy(f, sigma, x0, dt, N):
    return few_at_most(f, 1.5 * sigma, x0, dt, N)


@pytest.mark.slow
def test_a_batch_that_raises_is_run_again_path_by_path():
    assert not open_candidate(few_at_most).traits.per_path
    only = ["interface.output", "noise.moments"]
    assert check(few_at_most, only=only).verdict == "pass"
    assert check(few_at_most_and_too_noisy, only=only).checks[0].verdict == "fail"


def test_code_that_loops_over_a_batch_itself_gets_one_path():
    def solve(f, sigma, x0, dt, N):
        if np.ndim(x0) == 2:
            return np.stack([loop(f, sigma, x, dt, N) for x in x0], axis=1)
        return loop(f, sigma, x0, dt, N)

    assert open_candidate(solve).traits.per_path


def test_code_that_mistakes_a_small_batch_gets_one_path():
    def step(f, g, x, dt, dW):
        if x.shape[0] == x.shape[-1]:  # true of a vector, and of as many paths as coordinates
            dW = dW.T
        return x + f(x) * dt + g(x) * dW

    assert open_candidate(step).traits.per_path


@pytest.mark.slow
def test_one_path_is_not_mapped_and_keeps_its_draws():
    pytest.importorskip("jax")
    from tests.zoo.written.in_jax import rollout

    candidate = open_candidate(rollout)
    inputs = next(trial_inputs.with_one_path_apart(candidate))
    alone = inputs.rows(slice(1))
    assert candidate._is_slower_for(alone)
    mapped = candidate.under(candidate.reading)
    np.testing.assert_allclose(candidate.states(alone), mapped.states(alone), atol=1e-5)
