"""Milstein's method for an Itô equation with any noise. It has strong order 1.

    randem check examples/milstein.py:solve --strong-order 1

X[j+1] = X[j] + h f + g dW + sum over a, b of g_b' g_a I[a, b], where g_a is a column of g, and
I = (dW dW^T - h)/2 + dA holds the Itô integrals of W_a dW_b over the step.

Shapes: x0 (paths, d), times (n + 1,), dW (paths, n, m), dA (paths, n, m, m), g (paths, d, m).
"""

import numpy as np


def solve(drift, diffusion, x0, times, dW, dA):
    x, states, m = x0, [x0], dW.shape[2]
    for j, h in enumerate(np.diff(times)):
        t, w = times[j], dW[:, j]
        g = diffusion(t, x)
        integrals = (w[:, :, None] * w[:, None, :] - h * np.eye(m)) / 2 + dA[:, j]
        correction = np.einsum("pibk,pkb->pi", diffusion.jacobian(t, x), g @ integrals)
        x = x + h * drift(t, x) + np.einsum("pia,pa->pi", g, w) + correction
        states.append(x)
    return np.stack(states, axis=1)
