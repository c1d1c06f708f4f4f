"""Heun's method with adaptive steps, for a Stratonovich equation whose noise commutes.

    randem check examples/adaptive.py:solve --adaptive --noise scalar --calculus stratonovich

A step is rejected if it lies too far from Euler's. Its increment is then kept, and split by a
Brownian bridge: given dW over h, the first half is normal with mean dW / 2 and variance h / 4.
All paths of a call share their steps.
"""

from itertools import pairwise

import numpy as np


def solve(drift, diffusion, x0, times, rng, tol):
    def move(t, x, h, dW):
        return h * drift(t, x) + np.einsum("pij,pj->pi", diffusion(t, x), dW)

    def advance(t, x, h, dW):
        euler = move(t, x, h, dW)
        heun = (euler + move(t + h, x + euler, h, dW)) / 2
        if np.sqrt(np.mean((heun - euler) ** 2)) <= tol:
            return x + heun
        first = dW / 2 + np.sqrt(h / 4) * rng.standard_normal(dW.shape)
        return advance(t + h / 2, advance(t, x, h / 2, first), h / 2, dW - first)

    states, shape = [x0], (len(x0), diffusion(times[0], x0).shape[2])
    for t, end in pairwise(times):
        states.append(advance(t, states[-1], end - t, rng.normal(0, np.sqrt(end - t), shape)))
    return np.stack(states, axis=1)
