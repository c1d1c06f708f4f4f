"""Euler-Maruyama as a textbook has it. randem reads it as it stands:

randem check examples/textbook.py:euler_maruyama
"""

import numpy as np


def euler_maruyama(f, g, x0, T, N):
    dt, X = T / N, [x0]
    for i in range(N):
        dW = np.sqrt(dt) * np.random.randn()
        X.append(X[i] + f(X[i], i * dt) * dt + g(X[i], i * dt) * dW)
    return np.array(X)
