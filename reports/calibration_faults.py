"""Simulators, recordings and adaptive solvers with one fault, whose size can be chosen.

Each function takes that size, and is correct at size 0.
"""

from functools import partial
from typing import Any

import numpy as np

from examples.simulators import prices
from tests.zoo import recordings
from tests.zoo.adaptive.brownian import halves, increment
from tests.zoo.adaptive.control import doubling
from tests.zoo.adaptive.methods import milstein
from tests.zoo.models.jumps import merton

PAIR = "dX = -a X dt + dW1; dY = -a Y dt + dW2; dW1 dW2 = rho dt"


def _factor(size: float, is_wrong: Any) -> Any:
    """1 + size where the fault acts, and 1 elsewhere."""
    return 1 + size * is_wrong


def pair(size: float, wrong: str) -> Any:
    """Two correlated Ornstein-Uhlenbeck processes, with a wrong drift, variance or correlation."""

    def simulate(X0: Any, Y0: Any, a: Any, rho: Any, dt: Any, n: int, paths: int, rng: Any) -> Any:
        pull = a * _factor(size, wrong == "drift")
        scale = _factor(size, wrong == "variance") ** 0.5
        rho = rho - size * (wrong == "correlation")
        states = [np.outer([X0, Y0], np.ones(paths))]
        for one, other in rng.normal(0, scale * dt**0.5, (n, 2, paths)):
            dW = [one, rho * one + np.sqrt(1 - rho**2) * other]
            states.append(states[-1] * (1 - pull * dt) + dW)
        return np.array(states)

    return simulate


def ito_correction(size: float) -> Any:
    """Prices, one path a call, with an Itô correction that is too large."""

    def simulate(S0: Any, mu: Any, sigma: Any, T: Any, n_steps: int, rng: Any) -> Any:
        return prices(S0, mu - size * sigma**2 / 2, sigma, T, n_steps, rng)

    return simulate


def late(size: float, wrong: str) -> Any:
    """An Ornstein-Uhlenbeck process whose drift or variance is wrong from t = 2 on.

    Tiny steps from t = 0 cannot see that, so only whole runs can.
    """

    def simulate(
        x0: float = 1.0,
        k: float = 2.0,
        sigma: float = 0.5,
        T: float = 4.0,
        n_steps: int = 800,
        n_paths: int = 100,
        rng: Any = None,
    ) -> Any:
        h = T / n_steps
        x = [np.full(n_paths, x0)]
        for j, dW in enumerate(rng.normal(0, h**0.5, (n_steps, n_paths))):
            is_late = j * h >= 2
            pull = k * _factor(size, is_late and wrong == "drift")
            scale = sigma * _factor(size, is_late and wrong == "variance") ** 0.5
            x.append(x[-1] - pull * x[-1] * h + scale * dW)
        return np.array(x)

    return simulate


REVERTING = {"k": 1.0, "sigma": 1.0, "dt": 0.01}


def recording(size: float, wrong: str, rng: Any) -> Any:
    """5,000 paths of 500 steps of the process `REVERTING`, with a wrong drift or variance."""
    k = REVERTING["k"] * _factor(size, wrong == "drift")
    sigma = REVERTING["sigma"] * _factor(size, wrong == "variance") ** 0.5
    return recordings.reverting(rng, 5000, 500, REVERTING["dt"], k, sigma)


def jumping(size: float, wrong: str) -> Any:
    """Merton's model with too high a rate of jumps, or too wide a law of their sizes."""

    def simulate(
        S0: float = 50.0,
        r: float = 0.02,
        sigma: float = 0.25,
        lam: float = 2.0,
        a: float = -0.05,
        b: float = 0.2,
        T: float = 1.0,
        n_steps: int = 200,
        n_paths: int = 8,
        rng: Any = None,
    ) -> Any:
        rate = lam * _factor(size, wrong == "rate")
        width = b * _factor(size, wrong == "width")
        # Between jumps the drift is to stay the equation's, r - lam (exp(a + b^2 / 2) - 1).
        r += rate * np.expm1(a + width**2 / 2) - lam * np.expm1(a + b**2 / 2)
        return merton(S0, r, sigma, rate, a, width, T, n_steps, n_paths, rng)

    return simulate


def step_doubling(size: float, wrong: str) -> Any:
    """Adaptive Milstein steps with a wrong drift, or wrong variances of increments or bridges."""

    def solve(drift: Any, diffusion: Any, x0: Any, times: Any, rng: Any, tol: Any) -> Any:
        def f(t: Any, x: Any) -> Any:
            return drift(t, x) * _factor(size, wrong == "drift")

        def draw(rng: Any, h: float, shape: Any) -> Any:
            return increment(rng, h * _factor(size, wrong == "increments"), shape)

        split = partial(halves, variance=_factor(size, wrong == "bridge"))
        return doubling(milstein, f, diffusion, x0, times, rng, tol, draw=draw, split=split)

    return solve
