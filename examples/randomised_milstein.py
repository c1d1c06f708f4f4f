"""Kruse and Wu's drift-randomised Milstein method, for an Itô equation with any noise.

    randem check examples/randomised_milstein.py:solve --strong-order 1

It is Milstein's method with the drift read at a uniform time t + tau h, at an Euler guess of the
state there. If the drift is only alpha-Hölder in time, it has strong order min(1/2 + alpha, 1),
where Milstein's has alpha.

The guess needs W at that time, which is drawn from the Brownian bridge that ends at dW. The bridge
ignores dA. That moves a step by h^1.5 with mean zero, which order 1 allows.

Shapes: x0 (paths, d), times (n + 1,), dW (paths, n, m), dA (paths, n, m, m), g (paths, d, m).
"""

import numpy as np


def solve(drift, diffusion, x0, times, dW, dA, rng):
    x, states = x0, [x0]
    paths, _, m = dW.shape
    for j, h in enumerate(np.diff(times)):
        t, w, tau = times[j], dW[:, j], rng.random((paths, 1))
        g = diffusion(t, x)
        bridge = tau * w + np.sqrt(tau * (1 - tau) * h) * rng.standard_normal((paths, m))
        guess = x + tau * h * drift(t, x) + np.einsum("pia,pa->pi", g, bridge)
        integrals = (w[:, :, None] * w[:, None, :] - h * np.eye(m)) / 2 + dA[:, j]
        correction = np.einsum("pibk,pkb->pi", diffusion.jacobian(t, x), g @ integrals)
        x = x + h * drift(t + tau * h, guess) + np.einsum("pia,pa->pi", g, w) + correction
        states.append(x)
    return np.stack(states, axis=1)
