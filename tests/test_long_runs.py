"""Faults that need many steps to show: a clock in float32, and a cap on the number of steps."""

import numpy as np
import pytest

import randem
from tests.zoo.paper import correct_draws, faulty_tau_dependence, parts


def failures(result):
    return [finding.id for finding in result.checks if finding.verdict == "fail"]


def euler_in_float32(adds_up):
    def solve(drift, diffusion, x0, times, rng):
        h, x = np.float32(times[1] - times[0]), np.float32(x0)
        t, states = np.float32(times[0]), [x]
        for j in range(1, len(times)):
            g = diffusion(t, x)
            dW = np.sqrt(h) * rng.standard_normal((len(x), g.shape[2], 1))
            states.append(x := np.float32(x + h * drift(t, x) + (g @ dW)[..., 0]))
            t = t + h if adds_up else np.float32(times[0]) + j * h
        return np.stack(states, axis=1)

    return solve


def end_state_in_float32(adds_up):
    def solve(drift, x0, n, rng):
        h, t, x = np.float32(1 / n), np.float32(0), np.float32(x0)
        for j in range(1, n + 1):
            f = drift(t + h * rng.random(len(x)), x)
            x = np.float32(x + h * f + np.sqrt(h) * rng.standard_normal(x.shape))
            t = t + h if adds_up else j * h
        return x

    return solve


@pytest.mark.parametrize("adds_up", [True, False])
@pytest.mark.parametrize(
    ("solver", "options"),
    [
        (euler_in_float32, {"weak_order": 1}),
        pytest.param(end_state_in_float32, {"claim": "rate"}, marks=pytest.mark.slow),
    ],
)
def test_a_clock_that_adds_up_its_steps_in_float32_fails(solver, options, adds_up, seed):
    (finding,) = randem.check(solver(adds_up), only="interface.output", seed=seed, **options).checks
    assert finding.verdict == ("fail" if adds_up else "pass")
    assert ("adds up its steps in float32" in finding.message) == adds_up


def capped(most):
    def solve(drift, x0, times, rng):
        own = np.linspace(times[0], times[-1], min(len(times), most + 1))
        X = parts.scheme(drift, x0, own, parts.brownian(rng, x0, own), rng)
        if len(own) == len(times):
            return X
        return np.apply_along_axis(lambda path: np.interp(times, own, path), 1, X)

    return solve


@pytest.mark.parametrize("most", [16, 256, 4096, 10_000])
def test_interpolation_is_found_at_whatever_length_it_starts(most, seed):
    (finding,) = randem.check(capped(most), only="noise.interpolation", seed=seed).checks
    assert finding.verdict == "fail" and "is their number capped?" in finding.message


@pytest.mark.slow
@pytest.mark.parametrize("claim", [{}, {"claim": "rate"}, {"strong_order": 1}])
def test_interpolation_past_256_steps_is_one_failure(claim, seed):
    assert failures(randem.check(capped(256), seed=seed, **claim)) == ["noise.interpolation"]


def test_only_a_lagged_fibonacci_tau_with_dependent_pairs_changes_the_error():
    """The reason for the labels of these two. One is in the zoo's correct ones."""
    paths, n, finer, rng = 2048, 288, 16, np.random.default_rng(1)

    def drift(t, x):  # it swings once in a step, so the error is that of tau
        return np.sin(2 * np.pi * n * np.reshape(t, (-1, 1))) - np.tanh(x)

    x0, fine = np.zeros((paths, 1)), np.linspace(0, 1, n * finer + 1)
    dW = parts.brownian(rng, x0, fine)
    reference = parts.march(drift, x0, fine, dW, 0.5)[:, -1]
    coarse = dW.reshape(paths, n, finer, 1).sum(axis=2)

    def error(solve):
        return np.sqrt(
            np.mean((solve(drift, x0, fine[::finer], coarse, rng)[:, -1] - reference) ** 2)
        )

    independent = error(parts.scheme)
    harmless = error(correct_draws.tau_from_additive_lagged_fibonacci_along_each_path)
    periodic = error(faulty_tau_dependence.tau_from_lagged_fibonacci_with_a_short_period)
    chance = 5 / np.sqrt(paths)  # five standard errors of a ratio of two such errors
    assert abs(harmless / independent - 1) < chance < abs(periodic / independent - 1)
