"""A function's end states beside the solution's: their faults, and the bias of its step."""

import re

import numpy as np
import pytest

import randem
from tests.small_recordings import said
from tests.small_simulators import FORCED, OU, quick, reverting


def test_a_variable_that_stands_still_may_be_rounded(seed):
    def with_a_constant(x0=1.0, c0=0.1, T=1.0, n_steps=50, n_paths=1, seed=None):
        x = reverting(x0, 1.0, 0.5, T, n_steps, n_paths, seed)[-1].astype(np.float32)
        return x, np.full(n_paths, c0, np.float32)

    equation = "dx = -x dt + 0.5 dW; dc = 0 dt"
    assert quick(with_a_constant, equation, seed, only="order.simulated")


@pytest.mark.slow
def test_a_coarse_step_passes_and_the_verdict_s_line_gives_its_bias_and_a_better_one(seed):
    result = randem.check(reverting, equation=OU, seed=seed, bind={"T": 10, "n_steps": 40})
    line = repr(result).splitlines()[-1]
    assert result and line.startswith("PASS") and "the step of 0.25 is too coarse" in line
    found = re.search(r"spread of x at t = 10 is too large by (\S+)%. A step of (\S+) would", line)
    size, better = map(float, found.groups())

    def bias(h):
        """Euler's stationary variance is s^2 / (2 k - k^2 h)."""
        return 100 * ((1 - h / 2) ** -0.5 - 1)

    assert abs(size - bias(0.25)) < 2.5  # five standard errors, of 2^16 paths beside 2^14
    assert 0.4 < bias(better) < 1.3
    assert "Bias against the step" in result._repr_html_() and "too coarse" in result._repr_html_()


def test_end_states_are_also_compared_where_a_period_is_not_complete(seed):
    def frozen(x0=1.0, w=0.1, s=0.5, T=20 * np.pi, n_steps=1000, n_paths=1, seed=None):
        """At its end time the forcing is 1 again."""
        return 1 + reverting(x0 - 1, 1.0, s, T, n_steps, n_paths, seed)[-1]

    result = quick(frozen, FORCED, seed)
    assert result.verdict == "fail" and "The mean of x at t = 23.2" in said(result), result


def test_a_reference_that_is_not_good_enough_settles_nothing(seed):
    def oscillator(x0=1.0, v0=0.0, T=3000.0, n_steps=300, n_paths=1, seed=None):
        """Exact rotations. A reference would need a million steps to follow them."""
        dt, z = T / n_steps, np.full(n_paths, x0 - 1j * v0)
        for a, b in np.random.default_rng(seed).normal(0, 0.01 * dt**0.5, (n_steps, 2, n_paths)):
            z = z * np.exp(1j * dt) + a + 1j * b
        return z.real, -z.imag

    equation = "dx = v dt + 0.01 dW1; dv = -x dt + 0.01 dW2"
    assert quick(oscillator, equation, seed, only="order.simulated").verdict == "inconclusive"


def test_a_stiff_run_is_compared_over_its_first_steps(seed):
    def exponential(x0=1.0, k=2000.0, s=1.0, T=10.0, n_steps=100, n_paths=1, seed=None):
        """Its decay is exact, and its noise is Euler's: right, but only for far smaller steps."""
        dt, X = T / n_steps, [np.full(n_paths, x0)]
        for dW in np.random.default_rng(seed).normal(0, dt**0.5, (n_steps, n_paths)):
            X.append(X[-1] * np.exp(-k * dt) + s * dW)
        return np.array(X)

    line = repr(quick(exponential, OU, seed)).splitlines()[-1]
    # Its spread is the root of 2 k dt, or 20, times the solution's.
    assert re.search(
        r"too coarse: the spread of x at t = 0.1 is too large by (1[7-9]|2[01])\d0%", line
    )


def test_paths_that_share_a_hidden_noise_or_a_seed_fail(seed):
    def hidden(x0=0.0, y0=0.0, T=4.0, n_steps=100, n_paths=1, seed=None):
        """One path of y serves all paths of x."""
        dt, rng, X, y = T / n_steps, np.random.default_rng(seed), [np.full(n_paths, x0)], y0
        for dW in rng.normal(0, dt**0.5, (n_steps, n_paths)):
            X.append(X[-1] + y * dt + dW)
            y += rng.normal(0, dt**0.5)
        return np.array(X)

    def chunks(x0, k, s, T, n_steps, n_paths, seed):
        return np.tile(reverting(x0, k, s, T, n_steps, 100, seed), n_paths // 100 + 1)[:, :n_paths]

    result = quick(hidden, "dx = y dt + dW1; dy = dW2", seed, only="order.simulated")
    assert "differs from call to call" in said(result), result
    assert "of them repeat another" in quick(chunks, OU, seed).checks[0].message
