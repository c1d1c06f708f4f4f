"""Simulators of kinds that are easily misread or misjudged."""

import numpy as np

from .registry import correct, faulty

GBM = "dS = mu S dt + sigma S dW"
OU = "dx = -theta x dt + sigma dW"


@correct(GBM)
def step_that_broadcasts(t, S, mu, sigma, dt, dW):
    """Given the increments of a whole run, it would return one value for each."""
    return S * (1 + mu * dt + sigma * dW)


@correct(GBM, profile="quick")
def binomial_tree(S0, mu, sigma, T, n_steps, n_paths, rng):
    """The chance of a branch carries its drift, so each path jumps as the step changes."""
    dt = T / n_steps
    up = np.exp(sigma * dt**0.5)
    chance = (up * np.exp(mu * dt) - 1) / (up**2 - 1)
    return S0 * up ** np.sign(chance - rng.random((n_steps, n_paths))).sum(axis=0)


@correct("dx = -k x dt + sqrt(2 D) dW")
def random_walk_metropolis(x0, k, D, dt, n_steps, n_paths, rng):
    """Its rejections carry its drift."""
    X = [np.full(n_paths, x0)]
    for _ in range(n_steps):
        x = X[-1]
        y = x + np.sqrt(2 * D * dt) * rng.standard_normal(n_paths)
        X.append(np.where(np.log(rng.random(n_paths)) < k * (x * x - y * y) / (2 * D), y, x))
    return np.array(X)


@correct(OU, weak_order=2)
def exact_in_float32(x0, theta, sigma, T, n_steps, n_paths, rng):
    decay, x = np.exp(np.float32(-theta * T / n_steps)), np.full(n_paths, x0, np.float32)
    size = np.float32(sigma) * np.sqrt((1 - decay**2) / np.float32(2 * theta))
    for _ in range(n_steps):
        x = decay * x + size * rng.standard_normal(n_paths, np.float32)
    return x


@correct("dv = (v - w) dt + sigma dW; dw = eps v dt")
def last_variable_without_noise(v0, w0, sigma, eps, dt, n_steps, n_paths, rng):
    X = [np.outer([v0, w0], np.ones(n_paths))]
    for dW in rng.normal(0, dt**0.5, (n_steps, n_paths)):
        v, w = X[-1]
        X.append([v + (v - w) * dt + sigma * dW, w + eps * v * dt])
    return np.array(X)


@faulty(OU, "independence", "x")
def end_state_of_one_draw(x0, theta, sigma, T, n_steps, n_paths, rng):
    dt, x, z = T / n_steps, x0, rng.standard_normal(n_paths)
    for _ in range(n_steps):
        x = x - theta * x * dt + sigma * dt**0.5 * z
    return x


@faulty("dx = (A cos(omega t) - x) dt + dW", "drift", "x", bind={"omega": 0.3})
def slow_forcing_frozen(x0, A, omega, dt, n_steps, n_paths, rng, t=0):
    """Its forcing is level at the start, so only a long run shows that t stands still."""
    X = [np.full(n_paths, x0)]
    for dW in rng.normal(0, dt**0.5, (n_steps, n_paths)):
        X.append(X[-1] + (A * np.cos(omega * t) - X[-1]) * dt + dW)
    return np.array(X)


@correct("dr = k (theta - r) dt + sigma sqrt(r) dW", bind={"r0": 0.02, "theta": 0.02})
def raises_below_zero(r0, k, theta, sigma, dt, n_steps, n_paths, rng):
    """Near the boundary, a few of Euler's paths cross it at any step of ordinary size."""
    R = [np.full(n_paths, r0)]
    for dW in rng.normal(0, dt**0.5, (n_steps, n_paths)):
        with np.errstate(invalid="raise"):
            R.append(R[-1] + k * (theta - R[-1]) * dt + sigma * np.sqrt(R[-1]) * dW)
    return np.array(R)


@correct("dx = -k x dt + sigma x^0.1 dW")
def nan_below_zero(x0, k, sigma, dt, n_steps, n_paths, rng):
    """Its coefficients change slowly right up to the boundary."""
    X = [np.full(n_paths, x0)]
    for dW in rng.normal(0, dt**0.5, (n_steps, n_paths)):
        with np.errstate(invalid="ignore"):
            X.append(X[-1] * (1 - k * dt) + sigma * X[-1] ** 0.1 * dW)
    return np.array(X)


def _ou(x0, theta, sigma, dt, noise):
    X = [np.full(noise.shape[1:], x0)]
    for z in noise:
        X.append(X[-1] * (1 - theta * dt) + sigma * dt**0.5 * z)
    return np.array(X)


@correct(OU)
def first_and_last_beside_an_average(x0, theta, sigma, T, n_steps, n_paths, rng):
    X = _ou(x0, theta, sigma, T / n_steps, rng.standard_normal((n_steps, n_paths)))
    return {"area": T * X.mean(axis=0), "x": X[[0, -1]]}


@correct(OU)
def states_stacked_on_times(x0, theta, sigma, dt, n_steps, n_paths, rng):
    X = _ou(x0, theta, sigma, dt, rng.standard_normal((n_steps, n_paths)))
    return np.array([X, np.outer(dt * np.arange(len(X)), np.ones(n_paths))])


@correct("dx = -theta x dt + sigma dW")
def fixed_start_and_global_draws(theta, sigma, dt, n):
    """No argument differs from path to path. Its n counts points."""
    return _ou(0.5, theta, sigma, dt, np.random.randn(n - 1))


@correct("dx = y dt; dy = -k x dt + sigma dW")
def whole_start_named_as_one_variable(y0, k, sigma, dt, n_steps, rng):
    Y = [np.array(y0)]
    for dW in rng.normal(0, dt**0.5, n_steps):
        x, y = Y[-1]
        Y.append(np.array([x + y * dt, y - k * x * dt + sigma * dW]))
    return np.array(Y)
