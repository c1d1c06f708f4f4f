"""Rößler's Runge-Kutta method SRI1W1, of strong order 1.5 for diagonal or scalar Itô noise.

    randem check examples/runge_kutta.py:solve --strong-order 1.5 --noise diagonal
    randem check examples/runge_kutta.py:solve --strong-order 1.5 --noise scalar

It needs no derivatives. With I1, I11, I10 and I111 the iterated Itô integrals of each noise,

    f[i] = f(t + C0[i] h, X + sum over k of A0[i, k] f[k] h + B0[i, k] g[k] I10/h)
    g[i] = g(t + C1[i] h, X + sum over k of A1[i, k] f[k] h + B1[i, k] g[k] sqrt(h))
    next X = X + sum over i of ALPHA[i] f[i] h + g[i] (I1, I11/sqrt(h), I10/h, I111/h) . BETA[:, i]

Shapes: x0 (paths, d), times (n + 1,), dW and dH (paths, n, m).
"""

import numpy as np

C0 = [0, 3 / 4, 0, 0]
A0 = [[], [3 / 4], [0, 0], [0, 0, 0]]
B0 = [[], [3 / 2], [0, 0], [0, 0, 0]]
C1 = [0, 1 / 4, 1, 1 / 4]
A1 = [[], [1 / 4], [1, 0], [0, 0, 1 / 4]]
B1 = [[], [1 / 2], [-1, 0], [-5, 3, 1 / 2]]
ALPHA = [1 / 3, 2 / 3, 0, 0]
BETA = [
    [-1, 4 / 3, 2 / 3, 0],
    [-1, 4 / 3, -1 / 3, 0],
    [2, -4 / 3, -2 / 3, 0],
    [-2, 5 / 3, -2 / 3, 1],
]


def combine(weights, stages):
    return sum(weight * stage for weight, stage in zip(weights, stages, strict=True))


def solve(drift, diffusion, x0, times, dW, dH):
    x, states = x0, [x0]
    for j, h in enumerate(np.diff(times)):
        t, w, root = times[j], dW[:, j], np.sqrt(h)
        I11, I10, I111 = (w**2 - h) / 2, h * (w / 2 + dH[:, j]), (w**3 - 3 * h * w) / 6
        f, g = [], []
        for i in range(len(ALPHA)):
            for_drift = x + combine(A0[i], f) * h + combine(B0[i], g) * I10 / h
            for_noise = x + combine(A1[i], f) * h + combine(B1[i], g) * root
            f.append(drift(t + C0[i] * h, for_drift))
            # Each coordinate has one noise, so a row of the diffusion has one entry to keep.
            g.append(diffusion(t + C1[i] * h, for_noise).sum(axis=2))
        noise = combine([w, I11 / root, I10 / h, I111 / h], [combine(row, g) for row in BETA])
        x = x + combine(ALPHA, f) * h + noise
        states.append(x)
    return np.stack(states, axis=1)
