"""Solvers as people write them: on floats, or with a constant sigma and only an end state."""

from itertools import pairwise
from math import sqrt

import numpy as np

from .control import SHORTEST, SLACK
from .registry import correct, faulty


@correct(noise="scalar", dim=1)
def platen_on_floats(f, g, y0, t_eval, rtol=1e-3, atol=1e-3, seed=None):
    """Derivative-free Milstein with step doubling and a stack of Brownian increments."""
    rng = np.random.default_rng(seed)

    def step(t, y, h, dW):
        a, b = f(t, y), g(t, y)
        slope = (g(t, y + a * h + b * sqrt(h)) - b) / sqrt(h)
        return y + a * h + b * dW + slope * (dW**2 - h) / 2

    y = float(y0)
    ys = [y]
    for start, stop in pairwise(t_eval):
        stack = [(start, stop - start, rng.normal(0, sqrt(stop - start)))]
        while stack:
            t, h, dW = stack.pop()
            first = rng.normal(dW / 2, sqrt(h) / 2)
            fine = step(t + h / 2, step(t, y, h / 2, first), h / 2, dW - first)
            if h > SHORTEST and abs(fine - step(t, y, h, dW)) > atol + rtol * abs(y):
                stack += [(t + h / 2, h / 2, dW - first), (t, h / 2, first)]
            else:
                y = fine
        ys.append(y)
    return np.array(ys)


@faulty("increments", noise="scalar", calculus="stratonovich", dim=1)
def heun_on_floats_redrawn(f, g, y0, t_eval, rtol=1e-3, atol=1e-3, seed=None):
    """An ODE controller around Heun: each attempt draws a new increment."""
    rng = np.random.default_rng(seed)
    t, y, proposed = t_eval[0], float(y0), 0.1
    ys = [y]
    for stop in t_eval[1:]:
        while t < stop:
            end = min(t + proposed, stop)
            h = end - t
            dW = rng.normal(0, sqrt(h))
            k1 = f(t, y) * h + g(t, y) * dW
            k2 = f(end, y + k1) * h + g(end, y + k1) * dW
            if h > SHORTEST and abs(k2 - k1) / 2 > SLACK * (atol + rtol * abs(y)):
                proposed = h / 2
            else:
                t, y, proposed = end, y + (k1 + k2) / 2, max(proposed, 1.5 * h)
        ys.append(y)
    return np.array(ys)


def _bisect(f, sigma, x0, T, tol, normal, midpoint_variance):
    """Heun for constant noise with an embedded Euler estimate, bisecting [0, T] where it fails."""
    x = np.array(x0, dtype=float)
    stack = [(0.0, T, sqrt(T) * normal(x.shape))]
    while stack:
        t, h, dW = stack.pop()
        f0 = f(t, x)
        predictor = x + f0 * h + sigma * dW
        error = (f(t + h, predictor) - f0) * h / 2
        # The second bound keeps a long step from passing because f agrees at its two ends.
        if h > SHORTEST and max(np.max(np.abs(error)), h**3) > tol:
            first = dW / 2 + sqrt(midpoint_variance * h) * normal(x.shape)
            stack += [(t + h / 2, h / 2, dW - first), (t, h / 2, first)]
        else:
            x = predictor + error
    return x


@correct()
def heun_end_state(f, sigma, x0, T, tol, seed=None):
    """Heun for constant noise, with bisection by a Brownian bridge."""
    return _bisect(f, sigma, x0, T, tol, np.random.default_rng(seed).standard_normal, 1 / 4)


@faulty("bridge")
def end_state_bridge_variance_doubled(f, sigma, x0, T, tol):
    """The midpoint has a free half step's variance h/2, not h/4. Uses the global generator."""
    return _bisect(f, sigma, x0, T, tol, np.random.standard_normal, 1 / 2)


@correct(calculus="stratonovich")
def midpoint_on_its_own_grid(a, b, x0, T, tol, rng):
    """It returns the times that it chose."""
    times, states, stack = [0.0], [x0], [(T, sqrt(T) * rng.normal())]
    while stack:
        (h, dW), t, x = stack.pop(), times[-1], states[-1]
        euler = a(t, x) * h + b(t, x) * dW
        move = a(t + h / 2, x + euler / 2) * h + b(t + h / 2, x + euler / 2) * dW
        if abs(move - euler) > tol:
            first = rng.normal(dW / 2, sqrt(h) / 2)
            stack += [(h / 2, dW - first), (h / 2, first)]
        else:
            times.append(t + h)
            states.append(x + move)
    return times, states


@faulty("increments", calculus="stratonovich")
def doubling_on_floats_redrawn(f, g, x0, T, tol, rng):
    """Each attempt draws both half steps anew."""

    def heun(t, x, h, dW):
        euler = f(t, x) * h + g(t, x) * dW
        return x + (euler + f(t + h, x + euler) * h + g(t + h, x + euler) * dW) / 2

    t, x, h = 0.0, x0, T / 10
    while (h := min(h, T - t)) > SHORTEST:
        first, second = rng.normal(0, sqrt(h / 2), 2).tolist()
        fine = heun(t + h / 2, heun(t, x, h / 2, first), h / 2, second)
        if abs(fine - heun(t, x, h, first + second)) < tol:
            t, x, h = t + h, fine, 1.5 * h
        else:
            h /= 2
    return x
