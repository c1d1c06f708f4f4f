"""One factor on the drift and the variance, as from another unit of time."""

import shlex

import numpy as np
import pytest

from tests.small_simulators import checked

pytestmark = pytest.mark.slow


REVERTING = "dx = k (1 - x) dt + s dW"


def with_factors(on_drift, on_variance):
    def simulate(x0, k, s, dt, n_steps, n_paths, rng):
        x = np.full((n_steps + 1, n_paths), x0)
        for j in range(n_steps):
            noise = s * np.sqrt(on_variance * dt) * rng.standard_normal(n_paths)
            x[j + 1] = x[j] + on_drift * k * (1 - x[j]) * dt + noise
        return x

    return simulate


@pytest.mark.parametrize(
    ("factor", "words"),
    [(1 / 365, "of 365,"), (365, "of 365,"), (1 / 365.25, "365.25,"), (1000, "of 1000,")],
)
def test_a_usual_unit_is_inconclusive_until_it_is_stated(factor, words):
    simulate = with_factors(factor, factor)
    result = checked(simulate, REVERTING)
    assert result.verdict == "inconclusive"
    (message,) = (check.message for check in result.checks if check.verdict == "inconclusive")
    assert words in message
    _, advised = shlex.split(next(line for line in message.splitlines() if "--equation" in line))
    assert checked(simulate, advised)


def test_another_common_factor_fails_and_is_named():
    result = checked(with_factors(0.01, 0.01), REVERTING, only="order.weak")
    assert "too small by a factor of 100, as is all" in result.root_cause.message


@pytest.mark.parametrize("factors", [(1 / 365, 1), (1, 1 / 365), (0, 1 / 12), (1 / 252, 1 / 365)])
def test_unequal_factors_fail(factors):
    result = checked(with_factors(*factors), REVERTING, only="order.weak")
    assert "as is all" not in result.root_cause.message
