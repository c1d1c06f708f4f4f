"""The diffusions of a replay: those that give dW away, and what any of them adds to a step."""

from dataclasses import replace

import numpy as np

from randem.arrays import Array
from randem.candidates.base import Problem
from randem.drifts.cosine import CosineDrift
from randem.equations.diffusion import CosineDiffusion, constant


def selector(d: int, m: int, kind: str, first: int = 0) -> CosineDiffusion:
    """Coordinate i gets the bare noise first + i, counted modulo m. For m = d that is g = I."""
    return constant(np.eye(m)[(first + np.arange(d)) % m], kind)


def bare(problem: Problem, first: int = 0) -> Problem:
    """With a selector for its diffusion. The shapes stay, and so do a candidate's own draws."""
    if (g := problem.diffusion) is None:
        return problem
    return replace(problem, diffusion=selector(g.dim, g.noises, g.noise, first))


def frozen(g: CosineDiffusion) -> CosineDiffusion:
    """The constant that it is at t = 0 and x = 0."""
    return constant(g(0.0, np.zeros(g.dim)), g.noise)


def envelope(g: CosineDiffusion) -> CosineDrift:
    """A drift whose bounds hold for g dW, where no entry of dW exceeds 1."""
    return CosineDrift(np.abs(g.amplitude).sum(axis=2), g.omega, g.xi, g.phase)


def term(g: CosineDiffusion, t: Array, x: Array, dW: Array) -> Array:
    """g(t, x) dW, (paths, n, d), wave by wave: g itself would be m times as large."""
    total = np.zeros((*dW.shape[:2], g.dim))
    for amplitude, omega, xi, phase in zip(g.amplitude, g.omega, g.xi, g.phase, strict=True):
        angle = phase + (omega * t if omega else 0) + (x @ xi if xi.any() else 0)
        total += np.cos(angle)[..., None] * (dW @ amplitude.T)
    return total


def kicks(problem: Problem, X: Array, dW: Array) -> Array:
    """The noise terms g(t[j], X[j]) dW[j]. End states serve as `X` only for a constant g."""
    if problem.diffusion is None:
        return dW
    return term(problem.diffusion, problem.times[:-1], X[:, :-1], dW)
