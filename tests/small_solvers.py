"""Small solvers as people write them, and a quick check, for the tests of the reading."""

import numpy as np

import randem


def check(solve, **options):
    return randem.check(solve, profile="quick", **options)


def verdicts(result):
    return {finding.id: finding.verdict for finding in result.checks}


def loop(f, sigma, x, dt, steps):
    """The states of so many steps of Euler-Maruyama, with the start."""
    X = [x]
    for _ in range(steps):
        X.append(X[-1] + f(X[-1]) * dt + sigma * dt**0.5 * np.random.randn(*np.shape(x)))
    return np.array(X)


def counts_points(f, sigma, x0, T, N):
    return loop(f, sigma, x0, T / (N - 1), N - 1)


def theta_method(f, g, x0, dt, noise, theta):
    guess = x0 + f(x0) * dt
    return x0 + (theta * f(guess) + (1 - theta) * f(x0)) * dt + g(x0) * noise
