"""Platen's explicit scheme for an Itô equation with any noise. It has weak order 2.

    randem check examples/weak_order_2.py:solve --weak-order 2

Only moments count, so it draws no normals. An increment is 0 with probability 2/3 and otherwise
±sqrt(3h), which has a normal's first five moments. A Lévy area is ±h/2. Differences over
±sqrt(h) g_a, along each column g_a of g, stand in for derivatives.

Shapes: x0 (paths, d), times (n + 1,), g (paths, d, m), w (paths, m), integrals (paths, m, m).
"""

import numpy as np


def draw(rng, h, paths, m):
    """Stand-ins for dW and for the integrals of W_a dW_b."""
    w = np.sqrt(3 * h) * rng.choice([-1, 0, 1], size=(paths, m), p=[1 / 6, 2 / 3, 1 / 6])
    above = np.triu(rng.choice([-h, h], size=(paths, m, m)), 1)
    V = above - above.swapaxes(1, 2) - h * np.eye(m)
    return w, (w[:, :, None] * w[:, None, :] + V) / 2


def solve(drift, diffusion, x0, times, rng):
    x, states = x0, [x0]
    for t, h in zip(times[:-1], np.diff(times), strict=True):
        f, g, root = drift(t, x), diffusion(t, x), np.sqrt(h)
        paths, _, m = g.shape
        w, integrals = draw(rng, h, paths, m)
        noise = np.einsum("pia,pa->pi", g, w)
        change = h * (f + drift(t + h, x + h * f + noise)) / 2 + noise
        for a, b in np.ndindex(m, m):
            # How column b changes along column a. Its change with time and drift counts once.
            s, centre = (t + h, x + h * f) if a == b else (t, x)
            up = diffusion(s, centre + root * g[:, :, a])[:, :, b]
            down = diffusion(s, centre - root * g[:, :, a])[:, :, b]
            change += (up + down - 2 * g[:, :, b]) * w[:, b, None] / 4
            change += (up - down) * integrals[:, a, b, None] / (2 * root)
        x = x + change
        states.append(x)
    return np.stack(states, axis=1)
