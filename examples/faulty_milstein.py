"""The solver of milstein.py with the Itô correction forgotten, for randem to find.

    randem check examples/faulty_milstein.py:solve --strong-order 1

The paths look right and settle as the step shrinks, but on the solution of another equation:
the Stratonovich one with the same f and g.
"""

import numpy as np


def solve(drift, diffusion, x0, times, dW, dA):
    x, states = x0, [x0]
    for j, h in enumerate(np.diff(times)):
        t, w = times[j], dW[:, j]
        g = diffusion(t, x)
        integrals = w[:, :, None] * w[:, None, :] / 2 + dA[:, j]  # The fault: no -h.
        correction = np.einsum("pibk,pkb->pi", diffusion.jacobian(t, x), g @ integrals)
        x = x + h * drift(t, x) + np.einsum("pia,pa->pi", g, w) + correction
        states.append(x)
    return np.stack(states, axis=1)
