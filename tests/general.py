"""Problems with each kind of noise, and schemes written out to compare candidates with."""

import numpy as np

from randem.brownian import areas, noise
from randem.drifts import CosineDrift
from randem.equations.diffusion import CosineDiffusion
from randem.solvers.inputs import Inputs

UNEVEN = np.array([0.3, 0.31, 0.4, 0.45, 0.7])
# A step's few dozen operations on numbers near 1, over at most a hundred steps.
ROUNDING = 1e-12


def problem(kind, rng, times=UNEVEN, paths=3, terms=4, given=True, seed=0):
    d, m = 3, {"scalar": 1, "diagonal": 3, "commutative": 3}.get(kind, 2)
    drift = CosineDrift(*(rng.uniform(-1, 1, s) for s in [(terms, d), terms, (terms, d), terms]))
    a, omega, xi, phase = (rng.uniform(-1, 1, s) for s in [(d, d, m), d, (d, d), d])
    if kind == "additive":
        xi *= 0
    if kind in ("diagonal", "commutative"):
        a, xi = a * np.eye(d) * np.eye(d)[:, None], xi * np.eye(d)
    if kind == "commutative":
        a = a @ rng.uniform(-1, 1, (m, m))
    levy = areas.draw(noise.increments(times, paths, m, rng), times, rng) if given else [None] * 3
    dW, dH, dA = levy
    diffusion = CosineDiffusion(a, omega, xi, phase, kind)
    x0 = rng.standard_normal((paths, d))
    return Inputs(drift, x0, times, dW, None, seed, diffusion=diffusion, dH=dH, dA=dA)


def run(step, p):
    """The states of a scheme step(f, g, t, h, x, W, H, A)."""
    X = [p.x0]
    for j, h in enumerate(np.diff(p.times)):
        given = p.dW[:, j], p.dH[:, j], p.dA[:, j]
        X.append(step(p.drift, p.diffusion, p.times[j], h, X[-1], *given))
    return np.stack(X, axis=1)


def _times(matrix, vector):
    return np.einsum("pim,pm->pi", matrix, vector)


def _second(g, t, x, integrals):
    return np.einsum("pikl,plj,pjk->pi", g.jacobian(t, x), g(t, x), integrals)


def euler(f, g, t, h, x, W, H, A):
    return x + h * f(t, x) + _times(g(t, x), W)


def heun(f, g, t, h, x, W, H, A):
    guess = euler(f, g, t, h, x, W, H, A)
    return (x + euler(f, g, t + h, h, guess, W, H, A)) / 2


def stratonovich_milstein(f, g, t, h, x, W, H, A):
    return euler(f, g, t, h, x, W, H, A) + _second(g, t, x, W[:, :, None] * W[:, None] / 2 + A)


def milstein(f, g, t, h, x, W, H, A):
    return stratonovich_milstein(f, g, t, h, x, W, H, A - h * np.eye(W.shape[1]) / 2)


def log_ode(f, g, t, h, x, W, H, A):
    s, middle = t + h / 2, (x + euler(f, g, t, h, x, W, H, A)) / 2
    return x + h * f(s, middle) + _times(g(s, middle), W) + _second(g, s, middle, A)


def sra1(f, g, t, h, x, W, H, A):
    """Rößler's method of order 1.5 for additive noise."""
    start, end, height = g(t, x), g(t + h, x), W / 2 + H
    stage = x + 0.75 * h * f(t, x) + 1.5 * _times(end, height)
    moved = h * (f(t, x) + 2 * f(t + 0.75 * h, stage)) / 3
    return x + moved + _times(end, W - height) + _times(start, height)
