"""A guard counts only where the user's own values lead, and drawn values cover what those hide."""

import numpy as np
import pytest

from tests.small_recordings import said
from tests.small_simulators import quick, step


def test_a_clip_that_the_solution_never_meets_is_no_fault(seed):
    def capped(x0=5.0, k=1.0, s=0.5, N=20.0, dt=0.01, n_steps=100, n_paths=1, rng=None):
        X = [np.full(n_paths, x0)]
        for _ in range(n_steps):
            X.append(np.minimum(N / 4 + step(X[-1] - N / 4, dt, rng, k, s), N))
        return np.array(X)

    equation = "dx = k (N / 4 - x) dt + s dW"
    assert quick(capped, equation, seed)
    assert quick(capped, equation, seed, bind={"x0": 0.1, "N": 0.4}).verdict == "fail"


@pytest.mark.parametrize("returned", [np.s_[:], -1], ids=["paths", "ends"])
def test_a_floor_that_only_drawn_values_would_reach_is_no_fault(returned, seed):
    def floored(r0=0.05, a=0.5, b=0.05, s=0.005, T=10.0, n_steps=120, n_paths=1, rng=None):
        r = [np.full(n_paths, r0)]
        for _ in range(n_steps):
            r.append(np.maximum(b + step(r[-1] - b, T / n_steps, rng, a, s), 0))
        return np.array(r)[returned]

    equation = "dr = a (b - r) dt + s dW"
    assert quick(floored, equation, seed)  # the floor is ten standard deviations away
    assert quick(floored, equation, seed, bind={"s": 0.1}).verdict == "fail"


def test_a_start_is_not_tried_above_a_smaller_capacity(seed):
    def shrinking(x0=950.0, k=0.5, s=4.0, N=1000.0, T=2.0, n_steps=100, n_paths=1, rng=None):
        rng.random(hash(T) % 7)  # its paths jump as h changes, so other values are tried too
        X = [np.full(n_paths, x0)]
        for _ in range(n_steps):
            X.append(np.minimum(N / 4 + step(X[-1] - N / 4, T / n_steps, rng, k, s), N))
        return np.array(X)

    assert quick(shrinking, "dx = k (N / 4 - x) dt + s dW", seed)


def test_a_cap_in_a_coefficient_counts_only_where_its_own_paths_go(seed):
    def capped(x0=0.02, k=3.0, m=0.02, s=0.1, T=1.0, n_steps=100, n_paths=1, rng=None):
        X, dt = [np.full(n_paths, x0)], T / n_steps
        for dW in rng.normal(0, dt**0.5, (n_steps, n_paths)):
            X.append(X[-1] + k * (m - X[-1]) * dt + s * np.sqrt(X[-1].clip(0, 0.1)) * dW)
        return np.array(X)

    equation = "dx = k (m - x) dt + s sqrt(x) dW"
    assert quick(capped, equation, seed)
    assert quick(capped, equation, seed, bind={"m": 0.3}).verdict == "fail"


def test_a_correlation_is_drawn_with_either_sign(seed):
    def pair(X, Y, rho, dt, rng):
        a, b = rng.normal(0, dt**0.5, (2, *np.shape(X)))
        return X + a, Y + abs(rho) * a + np.sqrt(1 - rho**2) * b

    for equation in ("dY = dW2; dW1 dW2 = rho dt", "dY = rho dW1 + sqrt(1 - rho^2) dW2"):
        result = quick(pair, f"dX = dW1; {equation}", seed, only="order.weak")
        assert "The correlation of X and Y has the wrong sign" in said(result), result
